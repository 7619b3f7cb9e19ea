"""Wolfx's relay of JMA's forecasts."""

from typing import Any

from receivers.feeds.line import Line
from receivers.feeds.spec import Provider
from receivers.feeds.web import Keepalive, open_socket, read_frames
from receivers.formats import fields, wolfx
from receivers.reports import ReportType

#: Its heartbeat comes every minute.
KEEPALIVE = Keepalive("ping", patience_s=70)


async def run(line: Line) -> None:
    def handle(frame: dict[str, Any], content: bytes) -> None:
        line.mark_up()
        if wolfx.recognises(frame):
            line.deliver(content)
        elif frame.get("type") in ("heartbeat", "pong") and (
            milliseconds := fields.number(frame.get("timestamp"), 1e12, 1e13)
        ):
            line.note_time(milliseconds / 1000)

    async with open_socket(line.feed.url, line.credentials()) as socket:
        # The latest report, in case one came while we were away. The rules set an old one aside.
        await socket.send("query_jmaeew")
        await read_frames(line, socket, handle, KEEPALIVE)


PROVIDER = Provider("Wolfx", ("wss", "ws"), run, "wss://ws-api.wolfx.jp/jma_eew", (ReportType.FORECAST,))
