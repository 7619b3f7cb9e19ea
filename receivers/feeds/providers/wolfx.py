"""Wolfx's relay of JMA's forecasts."""

import re
from typing import Any
from urllib.parse import urlsplit

from receivers.feeds.line import Line
from receivers.feeds.spec import Provider
from receivers.feeds.status import FeedError
from receivers.feeds.web import REFUSED_WAIT_S, Keepalive, open_socket, read_frames
from receivers.formats import fields, wolfx
from receivers.reports import ReportType
from receivers.runtime.language import Text

#: Its heartbeat comes every minute.
KEEPALIVE = Keepalive("ping", patience_s=70)
#: The answer to our query looks like any report. It comes this soon, and as a rule before the first pong.
ANSWER_WITHIN_S = 10
#: After that pong, a report has to be this old to be taken for the answer and not for a line that is late.
SURELY_OLD_S = 600
_OTHER_CHANNEL = re.compile(r"/(?!jma_eew|all_eew)\w+_(eew|eqlist)/?$")


async def run(line: Line) -> None:
    if _OTHER_CHANNEL.search(urlsplit(line.feed.url).path):
        cause = Text(
            "この URL は気象庁の緊急地震速報を伝えません。/jma_eew を使ってください",
            "this URL carries none of JMA's early warnings; use /jma_eew",
        )
        raise FeedError(cause, wait_s=REFUSED_WAIT_S)
    ponged = False

    def is_answer(report: dict[str, Any]) -> bool:
        issued_at = fields.moment(report.get("AnnouncedTime"))
        surely_old = issued_at is not None and line.clock.now() - issued_at.timestamp() > SURELY_OLD_S
        return line.clock.monotonic() - asked_at < ANSWER_WITHIN_S and (surely_old or not ponged)

    def handle(frame: dict[str, Any], content: bytes) -> None:
        nonlocal ponged
        # A report under a type that we do not know must not go unnoticed.
        if wolfx.recognises(frame) or "AnnouncedTime" in frame:
            line.mark_up()
            line.deliver(content, caught_up=is_answer(frame))
        elif frame.get("type") in ("heartbeat", "pong"):
            line.mark_up()
            ponged = ponged or frame["type"] == "pong"
            if milliseconds := fields.number(frame.get("timestamp"), 1e12, 1e13):
                line.note_time(milliseconds / 1000)

    async with open_socket(line) as socket:
        # The latest report, in case one came while we were away.
        asked_at = line.clock.monotonic()
        await socket.send("query_jmaeew")
        await read_frames(line, socket, handle, KEEPALIVE)


PROVIDER = Provider("Wolfx", ("wss", "ws"), run, "wss://ws-api.wolfx.jp/jma_eew", (ReportType.FORECAST,))
