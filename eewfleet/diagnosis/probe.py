"""A made-up earthquake through decode, forecast, decide and a socket, which touches no screen or history."""

import asyncio
import logging
import secrets
import socket
import time
from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, Self

import orjson
from websockets.asyncio.client import connect

from alerts.displays.consumers import DisplayConsumer, DisplayGate, Kiosk
from alerts.displays.hub import DisplayHub
from alerts.displays.sessions import Sessions
from alerts.rules.engine import Engine, Fleet
from eewfleet.server.node import Node
from forecasts.methods.reference import Reference
from forecasts.sites.spec import SiteSpec
from receivers.formats import decode
from receivers.reports import Mode
from receivers.runtime.checks import Check, Level
from receivers.runtime.keyring import Keyring, digest_of
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)

EVERY_S, AGAIN_S, LIMIT_S = 60, 5, 10
#: One failure may be a machine that was busy for a moment.
FAILURES_TO_BELIEVE = 2

#: No real site can have it.
CODE = "(probe)"
_SITE = SiteSpec(CODE, "probe", 35.5, 135.0, accept_test=True)
_TELEGRAM = (
    '<Report xmlns="http://xml.kishou.go.jp/jmaxml1/"><Control><Title>緊急地震速報（地震動予報）</Title>'
    "<DateTime>{now}</DateTime><Status>試験</Status></Control><Head><ReportDateTime>{now}</ReportDateTime>"
    "<EventID>probe</EventID><InfoType>発表</InfoType><Serial>1</Serial></Head><Body><Earthquake>"
    "<OriginTime>{now}</OriginTime><Hypocenter><Area><Coordinate>+35.0+135.0-10000/</Coordinate></Area>"
    '<Accuracy><Epicenter rank="4"/></Accuracy></Hypocenter><Magnitude>7.0</Magnitude>'
    "</Earthquake></Body></Report>"
)


class Probe:
    """Its site and engine are its own. The hub, its queue and its sending loop are the real ones."""

    def __init__(self, node: Node) -> None:
        #: From its telegram to its alert, at the last success.
        self.latency_s: float | None = None
        self._node = node
        self._failures = 0
        self._gate = DisplayGate(node.displays, Keyring(_nothing), Sessions(), _nothing)

    def socket_application(self) -> Any:
        return DisplayConsumer.as_asgi(gate=self._gate)

    def checks(self) -> Iterator[Check]:
        if self._failures >= FAILURES_TO_BELIEVE:
            japanese = "自己試験の地震が画面まで届きませんでした。サーバーを再起動してください。"
            yield Check(
                "probe",
                "",
                Level.UNABLE,
                Text(japanese, "The self-test did not reach its display. Restart the server."),
            )
        elif self.latency_s is not None:
            milliseconds = f"{self.latency_s * 1000:.0f} ms"
            texts = f"自己試験の地震は {milliseconds} で届きました。", f"The self-test took {milliseconds}."
            yield Check("probe", "", Level.OK, Text(*texts))

    async def run(self) -> None:
        while True:
            try:
                async with asyncio.timeout(LIMIT_S):
                    self.latency_s, self._failures = await self._try(), 0
            except Exception:
                self._failures += 1
                logger.exception("The self-test has failed")
            await asyncio.sleep(AGAIN_S if self._failures else EVERY_S)

    async def _try(self) -> float:
        hub = self._node.displays
        engine = hub.guests[CODE] = Engine(Fleet([_SITE], Reference()))
        async with self._open_display() as display:
            await display.recv()
            start, now = time.perf_counter(), self._node.clock.now()
            issued_at = datetime.fromtimestamp(int(now), UTC).isoformat()
            [report] = decode(_TELEGRAM.format(now=issued_at).encode())
            # In the queue of real alerts: that is the one to try, and a storm of them starves the others.
            decisions = replace(engine.decide(report, now), report=replace(report, mode=Mode.REAL))
            hub.alerts_changed([CODE], decisions)
            alerts = None
            while not alerts:
                alerts = orjson.loads(await display.recv()).get("alerts")
            [alert], latency_s = alerts, time.perf_counter() - start
        if alert["stage"] != "alert" or not alert["arrival"]:
            raise ValueError(f"the wrong alert came: {alert}")
        # The real sites' data must stand a forecast too.
        Engine(self._node.engine.fleet).decide(report, now)
        return latency_s

    def _open_display(self) -> AbstractAsyncContextManager[Any]:
        if self._node.adopt is None:
            return _Socketless(self._node.displays)
        token = secrets.token_hex()
        self._gate.tokens.replace({digest_of(token): Kiosk(0, _SITE.code, "")})
        headers = {"Authorization": f"Bearer {token}"}
        own_socket, server_socket = _connected_pair()
        self._node.adopt(server_socket)
        return connect("ws://localhost/ws/probe/", sock=own_socket, additional_headers=headers)


class _Socketless:
    """The self-test's display under a plain `daphne`, which has no way to take a socket."""

    site_code = CODE

    def __init__(self, hub: DisplayHub) -> None:
        self._hub = hub
        self._heard: asyncio.Queue[str] = asyncio.Queue()

    async def __aenter__(self) -> Self:
        await self._hub.attach(self)
        return self

    async def __aexit__(self, *_: object) -> None:
        self._hub.detach(self)

    async def push(self, text: str) -> None:
        self._heard.put_nowait(text)

    async def recv(self) -> str:
        return await self._heard.get()

    def revoked(self) -> None:
        pass


def _connected_pair() -> tuple[socket.socket, socket.socket]:
    """Not through the public port, where a sibling process might answer."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return socket.create_connection(listener.getsockname()), listener.accept()[0]


async def _nothing() -> None:
    pass
