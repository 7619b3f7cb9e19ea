"""P2PQuake's relay of JMA's warnings and observations."""

import asyncio
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import httpx
import orjson

from receivers.feeds import web
from receivers.feeds.line import EXTRAS, Line
from receivers.feeds.spec import Provider
from receivers.feeds.status import FeedError
from receivers.formats import fields
from receivers.reports import ReportType
from receivers.runtime.background import run_together
from receivers.runtime.language import Text

OBSERVATION, PEER_COUNT, WARNING = 551, 555, 556
#: How far back each is worth fetching after a gap.
_CATCH_UP_S = {WARNING: 120, OBSERVATION: 3600}
#: Its history runs up to a second behind its socket.
HISTORY_LAG_S = 1.5
#: It has no heartbeat, so a socket that stays quiet is compared with its history this often.
QUIET_S = 30


async def run(line: Line) -> None:
    await line.keep_connected(_Connection(line).receive)


class _Connection:
    def __init__(self, line: Line) -> None:
        self._line = line
        self._seen: deque[object] = deque(maxlen=200)
        self._frames = 0
        #: The last socket was open and brought nothing, so the next counts only once it has.
        self._was_deaf = False

    async def receive(self) -> None:
        async with web.open_socket(self._line) as socket:
            if not self._was_deaf:
                self._line.mark_up()
            # The history is read only once the socket is open, so that nothing falls between the two.
            await run_together(web.read_frames(self._line, socket, self._handle), self._follow_history())

    def _handle(self, frame: dict[str, Any], content: bytes) -> None:
        if _code(frame) is not None:
            self._frames += 1
            self._was_deaf = False
            self._line.mark_up()
        if _code(frame) in _CATCH_UP_S:
            self._seen.append(_id(frame))
            self._line.deliver(content)
        elif _code(frame) == PEER_COUNT and (stamped := fields.moment(frame.get("time"))):
            self._line.note_time(stamped.timestamp())

    async def _follow_history(self) -> None:
        address = urlsplit(self._line.feed.url)
        if self._line.feed.drill or not address.path.endswith("/ws"):
            return
        path = address.path.removesuffix("ws") + "history"
        url = address._replace(scheme=address.scheme.replace("ws", "http"), path=path).geturl()
        try:
            client = await web.http_client(url, self._line)
        except Exception as failure:
            self._note_failure(failure)
            return
        async with client:
            for pause_s, code in ((0, WARNING), (HISTORY_LAG_S, WARNING), (0, OBSERVATION)):
                await asyncio.sleep(pause_s)
                # Whatever the history holds must not cost the socket.
                with suppress(orjson.JSONEncodeError):
                    self._deliver_missed(code, await self._history(client, url, [code], 10))
            await self._wait_until_deaf(client, url)
        self._was_deaf = True
        raise FeedError(
            Text("履歴にある情報がソケットに届きません", "its socket does not bring what its history has")
        )

    async def _wait_until_deaf(self, client: httpx.AsyncClient, url: str) -> None:
        frames, newest = self._frames, None
        while True:
            await asyncio.sleep(QUIET_S)
            if frames == self._frames:
                for document in await self._history(client, url, [OBSERVATION, PEER_COUNT, WARNING], 1):
                    await asyncio.sleep(HISTORY_LAG_S)
                    if frames == self._frames and newest not in (None, _id(document)):
                        return
                    newest = _id(document)
            if frames != self._frames:
                frames, newest = self._frames, None

    async def _history(
        self, client: httpx.AsyncClient, url: str, codes: Sequence[int], limit: int
    ) -> list[dict[str, Any]]:
        """Newest first. The socket does not depend on it, so a failure does not mark the feed."""
        await asyncio.sleep(self._line.rest_s(EXTRAS))
        try:
            answer = await web.fetch(client, url, params={"codes": codes, "limit": limit})
            if answer.status != 200:
                raise answer.refusal(self._line.clock.now())
        except Exception as failure:
            self._note_failure(failure)
            return []
        return fields.mappings(web.parse_json(answer.content))[:limit]

    def _note_failure(self, failure: Exception) -> None:
        error = self._line.note_failure(Text("履歴を取得できません", "its history cannot be read"), failure)
        self._line.rest(error.retry_after_s or error.wait_s, EXTRAS)

    def _deliver_missed(self, code: int, newest_first: list[dict[str, Any]]) -> None:
        """All in one turn of the loop, so that a warning that has been cancelled never reaches a screen."""
        # Either clock may be the right one, and the rules judge again.
        now = min(self._line.clock.machine(), self._line.clock.now())
        for document in reversed(newest_first):
            stamped = fields.moment(document.get("time"))
            recent = stamped and now - stamped.timestamp() < _CATCH_UP_S[code]
            if recent and _code(document) == code and _id(document) not in self._seen:
                self._seen.append(_id(document))
                self._line.deliver(orjson.dumps(document), keep_only=code == OBSERVATION, caught_up=True)


def _code(document: dict[str, Any]) -> int | None:
    return fields.whole_number(document.get("code"), 0, 9999)


def _id(document: dict[str, Any]) -> object:
    return fields.text(document.get("id") or document.get("_id")) or fields.text(document.get("time"))


PROVIDER = Provider(
    "P2PQuake",
    ("wss", "ws"),
    run,
    "wss://api.p2pquake.net/v2/ws",
    (ReportType.WARNING,),
    lacks_area_codes=True,
)
