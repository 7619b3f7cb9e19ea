"""P2PQuake's relay of JMA's warnings and observations."""

import asyncio
import time
from collections import deque
from typing import Any
from urllib.parse import urlsplit

import orjson

from receivers.feeds import web
from receivers.feeds.line import Line, explain
from receivers.feeds.spec import Provider
from receivers.feeds.status import Cause
from receivers.formats import fields
from receivers.reports import ReportType

OBSERVATION, PEER_COUNT, WARNING = 551, 555, 556
#: How far back each is worth fetching after a gap.
_CATCH_UP_S = {WARNING: 120, OBSERVATION: 3600}
#: Its history runs up to a second behind its socket.
HISTORY_LAG_S = 1.5


async def run(line: Line) -> None:
    seen: deque[object] = deque(maxlen=200)

    def handle(frame: dict[str, Any], content: bytes) -> None:
        if _code(frame) in _CATCH_UP_S:
            seen.append(_id(frame))
            line.deliver(content)
        elif _code(frame) == PEER_COUNT and (stamped := fields.moment(frame.get("time"))):
            line.note_time(stamped.timestamp())

    async def receive() -> None:
        async with web.open_socket(line.feed.url, line.credentials()) as socket:
            line.mark_up()
            # Only once the socket is open, so that nothing falls between the two.
            catching_up = asyncio.create_task(_catch_up(line, seen))
            try:
                # It has no heartbeat of its own, so WebSocket pings are the watchdog.
                await web.read_frames(line, socket, handle)
            finally:
                catching_up.cancel()

    await line.keep_connected(receive)


async def _catch_up(line: Line, seen: deque[object]) -> None:
    address = urlsplit(line.feed.url)
    if line.feed.drill or not address.path.endswith("/ws"):
        return
    path = address.path.removesuffix("ws") + "history"
    url = address._replace(scheme=address.scheme.replace("ws", "http"), path=path).geturl()
    try:
        async with await web.http_client(url, line.credentials()) as client:
            for pause_s, code in ((0, WARNING), (HISTORY_LAG_S, WARNING), (0, OBSERVATION)):
                await asyncio.sleep(pause_s)
                answer = await web.fetch(client, url, params={"codes": code, "limit": 10})
                if answer.status != 200:
                    raise web.Refusal(answer.status)
                _deliver_missed(line, code, fields.mappings(web.parse_json(answer.content)), seen)
    except Exception as failure:
        japanese, english = explain(failure).cause
        line.note_error(Cause(f"履歴を取得できません: {japanese}", f"its history cannot be read: {english}"))


def _deliver_missed(line: Line, code: int, newest_first: list[dict[str, Any]], seen: deque[object]) -> None:
    """All in one turn of the loop, so that a warning that has been cancelled never reaches a screen."""
    for document in reversed(newest_first):
        stamped = fields.moment(document.get("time"))
        recent = stamped and time.time() - stamped.timestamp() < _CATCH_UP_S[code]
        if recent and _code(document) == code and _id(document) not in seen:
            seen.append(_id(document))
            line.deliver(orjson.dumps(document), keep_only=code == OBSERVATION)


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
