"""DMDATA.JP's WebSocket, in Tokyo and Osaka at once."""

import asyncio
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import orjson

from receivers.feeds import web
from receivers.feeds.line import Line
from receivers.feeds.providers import dmdata_api
from receivers.feeds.providers.dmdata_api import Api, Ticket
from receivers.feeds.providers.dmdata_backfill import OBSERVED_TYPES, Backfill
from receivers.feeds.providers.dmdata_contract import CARRIED, Contract, Subscription
from receivers.feeds.spec import Provider
from receivers.feeds.status import FeedError
from receivers.formats import fields
from receivers.runtime.background import cancel_firmly, run_together, spawn
from receivers.runtime.language import Text

REGIONS = ("Tokyo", "Osaka")
KEEPALIVE = web.Keepalive('{"type":"ping"}', patience_s=30)
SHARING_TICK_S = 0.5
_FULL = 4409
_ERRORS: dict[int | None, Text] = {
    4400: Text("必要なパラメータがありません", "a parameter is missing"),
    4404: Text("チケットが無効です", "the ticket is invalid"),
    _FULL: Text("契約の接続数がすべて使われています", "every connection of the contract is in use"),
    4503: Text("サーバーが再起動します", "the server is restarting"),
    4640: Text("pong の ID が合いません", "a pong had the wrong id"),
    4641: Text("送ったデータが不正とされました", "it found our data invalid"),
    4807: Text("契約が終了しました。更新してください", "the contract has ended; renew it"),
    4808: Text("アカウントの操作で切断されました", "the socket was closed at the account's request"),
    4891: Text("pong が間に合いませんでした", "our pong came too late"),
}
_NO_SECOND = Text(
    "2 本目の接続に空きがありません。契約が 1 接続なら、接続数を 1 にしてください",
    "there is no room for a second connection; if the contract has one, set connections to 1",
)


class _Full(FeedError):
    pass


async def run(line: Line) -> None:
    async with await web.http_client(line.feed.url, line) as client:
        api = Api(line, client)
        backfill, contract = Backfill(line, api), Contract(line, api)
        works = [backfill.run(), contract.watch()]
        for region in REGIONS if line.feed.connections > 1 else ("",):
            connection = _Connection(line, api, backfill, contract, region)
            works.append(line.keep_connected(connection.receive, region))
        await run_together(*works)


def regional_url(url: str, region: str) -> str:
    """Only DMDATA's own hosts have regions."""
    address = urlsplit(url)
    if region and (address.hostname or "").endswith(dmdata_api.DOMAIN):
        return address._replace(netloc=f"ws-{region.lower()}.api{dmdata_api.DOMAIN}").geturl()
    return url


class _Connection:
    def __init__(self, line: Line, api: Api, backfill: Backfill, contract: Contract, region: str) -> None:
        self._line = line
        self._api = api
        self._backfill = backfill
        self._contract = contract
        self._region = region

    async def receive(self) -> None:
        await _until(lambda: not self._is_spare())
        try:
            await self._use(await self._api.take_ticket())
        except FeedError as error:
            if isinstance(error, _Full):
                await self._api.free_stale_sockets()
            full = isinstance(error, _Full) or (isinstance(error, web.Refusal) and error.status == 409)
            if full and self._other_is_up():
                raise FeedError(_NO_SECOND, wait_s=web.REFUSED_WAIT_S) from None
            raise

    async def _use(self, ticket: Ticket) -> None:
        self._subscription = Subscription(set(ticket.classifications), self._line.clock)
        self._contract.subscriptions[self._region] = self._subscription
        try:
            url = regional_url(ticket.url, self._region)
            async with web.open_socket(self._line, url, ["dmdata.v2"]) as socket:
                closing = spawn(self._close_when_unwanted(socket.close))
                try:
                    await web.read_frames(self._line, socket, self._handle, KEEPALIVE, self._region)
                finally:
                    cancel_firmly(closing)
                    self._line.mark_down(self._region)
                    self._contract.tell_line()
        except Exception:
            await self._api.give_back(ticket)
            raise

    async def _close_when_unwanted(self, close: Callable[[], Any]) -> None:
        await _until(lambda: self._subscription.outdated or self._is_spare())
        await close()

    def _other_is_up(self) -> bool:
        return any(region != self._region for region in self._line.connected)

    def _is_spare(self) -> bool:
        """Processes that cannot pass telegrams on each need a connection, so none keeps two."""
        gives_way = self._region == REGIONS[-1] or self._region not in self._line.connected
        return bool(self._line.manager.ownership.out_of_reach()) and self._other_is_up() and gives_way

    def _handle(self, frame: dict[str, Any], content: bytes) -> str | None:
        reply = None
        match frame.get("type"):
            case "data":
                self._line.deliver(content)
                self._subscription.note_telegram(frame)
                if fields.mapping(frame, "head").get("type") in OBSERVED_TYPES:
                    self._backfill.note_telegram(frame.get("id"))
            case "ping":
                reply = orjson.dumps({"type": "pong", "pingId": frame.get("pingId")}).decode()
            case "start":
                self._start(frame)
            case "error":
                self._fail(frame)
        if frame.get("type") in ("start", "data", "ping", "pong"):
            self._line.mark_up(self._region)
            self._contract.tell_line()
        return reply

    def _start(self, frame: dict[str, Any]) -> None:
        if isinstance(granted := frame.get("classifications"), list):
            self._subscription.classifications = {each for each in dmdata_api.EVERYTHING if each in granted}
        if stamped := fields.moment(frame.get("time")):
            self._line.note_time(stamped.timestamp())
        self._backfill.note_connection()

    def _fail(self, frame: dict[str, Any]) -> None:
        code = fields.whole_number(frame.get("code"), 0, 9999)
        said = str(frame.get("error"))
        cause = _ERRORS.get(code, Text(said, said)) + (f" ({code})" if code else "")
        if frame.get("close") is not False:
            raise (_Full if code == _FULL else FeedError)(cause)
        self._line.note_error(cause)


async def _until(condition: Callable[[], bool]) -> None:
    while not condition():
        await asyncio.sleep(SHARING_TICK_S)


PROVIDER = Provider(
    "DMDATA.JP",
    ("https", "http"),
    run,
    "https://api.dmdata.jp/v2",
    tuple(CARRIED.values()),
    needs_key=True,
    brings_link_tests=True,
)
