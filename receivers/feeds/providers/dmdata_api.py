"""DMDATA.JP's REST API: tickets for its WebSocket, and the connection slots that they take."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import parse_qs, quote, urlsplit

import httpx
from django.utils.crypto import salted_hmac

from receivers.feeds import processes, web
from receivers.feeds.line import Line
from receivers.feeds.status import FeedError
from receivers.formats import fields
from receivers.runtime.language import Text

DOMAIN = ".dmdata.jp"
FORECAST, WARNING, REALTIME = "eew.forecast", "eew.warning", "eew.realtime"
OBSERVED = "telegram.earthquake"
EVERYTHING = (FORECAST, WARNING, REALTIME, OBSERVED)
CLOSE_LIMIT_S = 2
_SMALL_ANSWER_BYTES = 2**16
_MAX_ANSWER_BYTES = 8 * 2**20


class Ticket(NamedTuple):
    socket_id: str
    url: str
    classifications: Sequence[str]


class Term(NamedTuple):
    """One unbroken period of a contract."""

    classification: str
    id: str | None
    start: str | None


class Api:
    def __init__(self, line: Line, client: httpx.AsyncClient) -> None:
        self.client = client
        self.url = line.feed.url.rstrip("/").removesuffix("/socket")
        if not urlsplit(self.url).path:
            self.url += "/v2"
        #: What the contract and the key allow, as far as is known.
        self.classifications: Sequence[str] = EVERYTHING
        self._line = line
        self._in_use: set[str] = set()
        # A ticket that is on its way is not yet known to be in use, and must not be taken for a stale one.
        self._turn = asyncio.Lock()
        # A socket's name says whose it is: this installation's, this feed's, and which process's.
        # It has 23 bytes, since DMDATA's documents both allow and refuse 24.
        self._family = "eew" + salted_hmac("dmdata socket", str(line.feed.id)).hexdigest()[:6]

    async def call(self, path: str, method: str = "GET", **options: Any) -> dict[str, Any]:
        answer = await web.fetch(self.client, self.url + path, method, _MAX_ANSWER_BYTES, **options)
        if len(answer.content) < _SMALL_ANSWER_BYTES:
            # A ticket must not wait for a free thread.
            document = fields.mapping(web.parse_json(answer.content))
        else:
            document = fields.mapping(await asyncio.to_thread(web.parse_json, answer.content))
        if answer.status >= 300 or document.get("status") == "error":
            message = fields.mapping(document, "error").get("message")
            raise answer.refusal(self._line.clock.now(), message if isinstance(message, str) else "")
        if stamped := fields.moment(document.get("responseTime")):
            self._line.note_time(stamped.timestamp())
        return document

    async def take_ticket(self) -> Ticket:
        async with self._turn:
            # The other connection may have just been told to stay away.
            await asyncio.sleep(self._line.rest_s())
            known = self.classifications
            asked = list(known)
            try:
                return await self._ticket_after_making_room(asked)
            except FeedError as error:
                self._line.rest(error.retry_after_s)
                raise
            finally:
                if len(asked) < len(known):
                    self.classifications = asked or EVERYTHING

    async def terms(self) -> set[Term]:
        """The valid contracts for our classifications; none if the key may not list them."""
        try:
            listed = await self.call("/contract")
        except web.Refusal as refusal:
            if refusal.status in (403, 404):
                return set()
            raise
        return {
            Term(name, fields.code(item.get("id")), fields.text(item.get("start")))
            for item in fields.mappings(listed.get("items"))
            for name in EVERYTHING
            # The document's example and its table spell the field differently.
            if item.get("isValid") is True
            and name in (item.get("classification"), item.get("classifications"))
        }

    async def find_allowed(self) -> set[str]:
        """What a new socket would be granted, found by asking for its ticket."""
        asked = list(EVERYTHING)
        try:
            await self.give_back(await self._ticket_for_what_is_allowed(asked))
        except web.Refusal as refusal:
            if refusal.status != 409 and not _is_about_the_contract(refusal):
                raise
        self.classifications = asked or EVERYTHING
        return set(asked)

    async def free_stale_sockets(self) -> None:
        async with self._turn:
            await self._free_stale_sockets()

    async def give_back(self, ticket: Ticket) -> None:
        """A socket that was lost without a closing handshake keeps its slot for two minutes."""
        self._in_use.discard(ticket.socket_id)
        with suppress(FeedError, httpx.HTTPError, TimeoutError):
            await self._close(ticket.socket_id)

    async def _ticket_after_making_room(self, asked: list[str]) -> Ticket:
        try:
            return await self._ticket_for_what_is_allowed(asked)
        except web.Refusal as refusal:
            if refusal.status != 409 or refusal.retry_after_s or not await self._free_stale_sockets():
                raise
        return await self._ticket_for_what_is_allowed(asked)

    async def _ticket_for_what_is_allowed(self, asked: list[str]) -> Ticket:
        """One classification that is not allowed fails the whole request, so it is struck from the list."""
        while True:
            try:
                return await self._ticket(tuple(asked))
            except web.Refusal as refusal:
                if not _is_about_the_contract(refusal):
                    raise
                allowed = [each for each in asked if not _names(refusal, each)]
                if allowed == asked:
                    allowed = [each for each in allowed if await self._is_allowed(each)]
                asked[:] = [] if allowed == asked else allowed
                if not asked:
                    raise

    async def _is_allowed(self, classification: str) -> bool:
        try:
            await self.give_back(await self._ticket([classification]))
        except web.Refusal as refusal:
            if _is_about_the_contract(refusal):
                return False
            if refusal.status != 409:
                raise
        return True

    async def _ticket(self, classifications: Sequence[str]) -> Ticket:
        request = {
            "classifications": classifications,
            # The hourly link test comes only with the other tests.
            "test": "including",
            "appName": self._family + self._line.manager.ownership.tag,
            "formatMode": "raw",
        }
        socket = fields.mapping(await self.call("/socket", "POST", json=request), "websocket")
        url, socket_id = socket.get("url"), fields.code(socket.get("id"))
        if not isinstance(url, str) or not url.startswith(("wss://", "ws://")) or socket_id is None:
            raise FeedError(Text("応答にチケットがありません", "its answer holds no ticket"))
        query = urlsplit(url).query
        self._line.keep_secret(query, *parse_qs(query).get("ticket", ()))
        self._in_use.add(socket_id)
        return Ticket(socket_id, url, classifications)

    async def _free_stale_sockets(self) -> bool:
        try:
            listed = await self.call("/socket", params={"status": "open", "limit": 100})
        except web.Refusal as refusal:
            # Not a reason to retry slowly: a slot may come free at any moment.
            full = Text(
                "接続に空きがなく、古いソケットの確認も",
                "every connection is in use, and when asked for stale ones ",
            )
            raise FeedError(full + refusal.cause, retry_after_s=refusal.retry_after_s) from None
        ownership = self._line.manager.ownership
        owners = {
            socket_id: name[-len(ownership.tag) :]
            for item in fields.mappings(listed.get("items"))
            if (name := fields.text(item.get("appName")) or "").startswith(self._family)
            and (socket_id := fields.code(item.get("id")))
            and socket_id not in self._in_use
        }
        stale = [id for id, tag in owners.items() if tag == ownership.tag or processes.has_ended(tag)]
        if not stale and not self._in_use:
            # Its owner may only have lost Redis, so we take no more than we need to hear anything.
            stale = [id for id, tag in owners.items() if ownership.is_unheard_of(tag)][:1]
        for socket_id in stale:
            await self._close(socket_id)
        return bool(stale)

    async def _close(self, socket_id: str) -> None:
        try:
            async with asyncio.timeout(CLOSE_LIMIT_S):
                await self.call(f"/socket/{quote(socket_id, safe='')}", "DELETE")
        except web.Refusal as refusal:
            if refusal.status != 404:
                raise


def _is_about_the_contract(refusal: web.Refusal) -> bool:
    return refusal.status == 402 or (refusal.status == 403 and "scope" in refusal.detail)


def _names(refusal: web.Refusal, classification: str) -> bool:
    scope = classification.replace(".", ".get.")
    return classification in refusal.detail or scope in refusal.detail
