"""A made-up earthquake through decode, forecast, decide and a socket, which touches no screen or history."""

import asyncio
import logging
import secrets
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime

import orjson
from websockets.asyncio.client import connect

from alerts.displays.consumers import DisplayConsumer, DisplayGate, Kiosk
from alerts.displays.hub import DisplayHub
from alerts.displays.sessions import Sessions
from alerts.rules.engine import Engine, Fleet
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

    def __init__(
        self, hub: DisplayHub, adopter: Callable[[], Callable[[socket.socket], None] | None]
    ) -> None:
        """`adopter` gives the server's way to take a connected socket. A plain `daphne` has none."""
        #: From its telegram to its alert, at the last success.
        self.latency_s: float | None = None
        self._hub, self._adopter = hub, adopter
        self._failures = 0
        self._gate = DisplayGate(hub, Keyring(_nothing), Sessions(), _nothing)
        self.socket_application = DisplayConsumer.as_asgi(gate=self._gate)

    def checks(self) -> Iterator[Check]:
        if self._failures >= FAILURES_TO_BELIEVE:
            text = Text(
                "自己試験の地震が画面まで届きませんでした。サーバーを再起動してください。",
                "The self-test did not reach its display. Restart the server.",
            )
            yield Check("probe", "", Level.UNABLE, text)
        elif self.latency_s is not None:
            taken = f"{self.latency_s * 1000:.0f} ms"
            text = Text(f"自己試験の地震は {taken} で届きました。", f"The self-test took {taken}.")
            yield Check("probe", "", Level.OK, text)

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
        hub, clock = self._hub, self._hub.clock
        engine = hub.guests[CODE] = Engine(Fleet([_SITE], Reference()))
        async with self._open_display() as receive:
            await receive()
            start, now = clock.monotonic(), clock.now()
            issued_at = datetime.fromtimestamp(int(now), UTC).isoformat()
            [report] = decode(_TELEGRAM.format(now=issued_at).encode())
            # In the queue of real alerts: that is the one to try, and a storm of them starves the others.
            decisions = replace(engine.decide(report, now), report=replace(report, mode=Mode.REAL))
            hub.alerts_changed([CODE], decisions)
            alerts = None
            while not alerts:
                alerts = orjson.loads(await receive()).get("alerts")
            [alert], latency_s = alerts, clock.monotonic() - start
        if alert["stage"] != "alert" or not alert["arrival"]:
            raise ValueError(f"the wrong alert came: {alert}")
        # The real sites' data must stand a forecast too.
        Engine(hub.engine.fleet).decide(report, now)
        return latency_s

    @asynccontextmanager
    async def _open_display(self) -> AsyncIterator[Callable[[], Awaitable[str | bytes]]]:
        if adopt := self._adopter():
            token = secrets.token_hex()
            self._gate.tokens.replace({digest_of(token): Kiosk(0, CODE, "")})
            # Not through the public port, where a sibling process might answer.
            with socket.create_server(("127.0.0.1", 0)) as listener:
                own = socket.create_connection(listener.getsockname())
                adopt(listener.accept()[0])
            headers = {"Authorization": f"Bearer {token}"}
            async with connect("ws://localhost/ws/probe/", sock=own, additional_headers=headers) as client:
                yield client.recv
        else:
            await self._hub.attach(display := _SocketlessDisplay())
            try:
                yield display.get
            finally:
                self._hub.detach(display)


class _SocketlessDisplay(asyncio.Queue[str]):
    site_code = CODE

    async def push(self, text: str) -> None:
        self.put_nowait(text)

    def revoked(self) -> None:
        pass


async def _nothing() -> None:
    pass
