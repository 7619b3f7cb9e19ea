"""HTTP and WebSocket clients with the limits and the watchdog that every feed needs."""

import asyncio
import ipaddress
import ssl
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from contextlib import asynccontextmanager, suppress
from functools import cache
from math import inf
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

import httpx
import orjson
from django.utils.http import parse_http_date_safe
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.protocol import State
from websockets.typing import Subprotocol

from receivers.feeds.line import CLOSED, Line
from receivers.feeds.status import FeedError, Silence
from receivers.formats import MAX_TELEGRAM_BYTES, fields
from receivers.formats.decoder import MAX_JSON_OBJECTS, names_early_warning
from receivers.runtime.background import cancel_firmly, spawn, wait_then_cancel
from receivers.runtime.language import Text

T = TypeVar("T")

USER_AGENT = "eewfleet"
REQUEST_LIMIT_S = 10
#: A dead link is noticed within their sum, and a second for closing. With the grace for reconnecting and
#: the second between health checks, the displays must know within 14 s.
PING_EVERY_S, PONG_WITHIN_S = 4, 4
REFUSED_WAIT_S = 30
#: The longest period over which a provider counts requests. A mistaken header must not cost a day.
LONGEST_RETRY_AFTER_S = 600


class Answer(NamedTuple):
    status: int
    headers: httpx.Headers
    content: bytes

    def refusal(self, now: float, detail: str = "") -> "Refusal":
        return Refusal(self.status, detail, _retry_after_s(self.headers.get_list, now))


class Keepalive(NamedTuple):
    """A provider's own ping, which shows that its application is alive and not just its socket."""

    ping: str
    #: The silence allowed of a server that has not yet answered one.
    patience_s: float


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


@cache
def _tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


async def _in_time(work: Coroutine[Any, Any, T], limit_s: float) -> T:
    task = spawn(work)
    await wait_then_cancel(task, limit_s)
    if not task.done() or task.cancelled():
        raise TimeoutError
    return task.result()


async def _loaded_tls() -> ssl.SSLContext:
    # In a thread, since reading the certificates would hold up alerts. A reconnection waits for none.
    return _tls() if _tls.cache_info().currsize else await _in_time(asyncio.to_thread(_tls), REQUEST_LIMIT_S)


async def http_client(url: str, line: Line | None = None) -> httpx.AsyncClient:
    """With the line's key and on its budget. It follows no redirect, so a key goes only where it was sent."""

    async def note_request(request: httpx.Request) -> None:
        if line:
            line.note_request()

    headers = {"User-Agent": USER_AGENT, **(line.credentials() if line else {})}
    making = asyncio.to_thread(
        lambda: httpx.AsyncClient(
            headers=headers,
            verify=_tls(),
            trust_env=not is_loopback(urlsplit(url).hostname),
            timeout=None,
            event_hooks={"request": [note_request]},
        )
    )
    return await _in_time(making, REQUEST_LIMIT_S)


async def fetch(
    client: httpx.AsyncClient, url: str, method: str = "GET", limit: int = MAX_TELEGRAM_BYTES, **options: Any
) -> Answer:
    return await _in_time(_fetch(client, url, method, limit, options), REQUEST_LIMIT_S)


async def _fetch(client: httpx.AsyncClient, url: str, method: str, limit: int, options: Any) -> Answer:
    content = bytearray()
    async with client.stream(method, url, **options) as response:
        async for chunk in response.aiter_bytes():
            content += chunk
            if len(content) > limit:
                cause = Text(f"応答が {limit:,} バイトを超えています", f"an answer is over {limit:,} bytes")
                raise TooLarge(cause)
    return Answer(response.status_code, response.headers, bytes(content))


class TooLarge(FeedError):
    pass


class Refusal(FeedError):
    def __init__(self, status: int, detail: str = "", retry_after_s: float = 0) -> None:
        cause = Text("拒否されました", "it refused") + " (" + f"HTTP {status} {detail}".strip() + ")"
        wait_s = REFUSED_WAIT_S if status in (401, 402, 403, 429) else 0
        super().__init__(cause, wait_s=wait_s, retry_after_s=retry_after_s)
        self.status = status
        self.detail = detail


def _retry_after_s(header: Callable[[str], list[str]], now: float) -> float:
    """Seconds, or a date, which is by the provider's clock."""
    asked, dated = (next(iter(header(name)), "") for name in ("Retry-After", "Date"))
    until = parse_http_date_safe(asked)
    seconds = until - (parse_http_date_safe(dated) or now) if until else fields.number(asked, 0, inf) or 0
    return min(max(seconds, 0), LONGEST_RETRY_AFTER_S)


def parse_json(content: bytes) -> Any:
    """None for what is not JSON."""
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(content) if content.count(b"{") <= MAX_JSON_OBJECTS else None
    return None


@asynccontextmanager
async def open_socket(
    line: Line, url: str = "", subprotocols: Sequence[str] = ()
) -> AsyncIterator[ClientConnection]:
    """The key goes only to the feed's own URL, which is the default."""
    url, headers = (url, None) if url else (line.feed.url, line.credentials())
    address = urlsplit(url)
    line.note_request()
    try:
        async with connect(
            url,
            additional_headers=headers,
            subprotocols=[Subprotocol(name) for name in subprotocols] or None,
            user_agent_header=USER_AGENT,
            proxy=None if is_loopback(address.hostname) else True,
            ssl=await _loaded_tls() if address.scheme == "wss" else None,
            open_timeout=REQUEST_LIMIT_S,
            ping_interval=PING_EVERY_S,
            ping_timeout=PONG_WITHIN_S,
            close_timeout=1,
            max_size=MAX_TELEGRAM_BYTES,
        ) as socket:
            yield socket
    except InvalidStatus as error:
        retry_after_s = _retry_after_s(error.response.headers.get_all, line.clock.now())
        raise Refusal(error.response.status_code, "", retry_after_s) from None
    except ConnectionClosed as error:
        raise FeedError(CLOSED + f" ({error})") from None


async def read_frames(
    line: Line,
    socket: ClientConnection,
    handle: Callable[[dict[str, Any], bytes], str | None],
    keepalive: Keepalive | None = None,
    connection: str = "",
) -> None:
    """Hand over each JSON object, and send any reply, until the socket closes or falls silent."""
    allowed_s = keepalive.patience_s if keepalive else None
    loop = asyncio.get_running_loop()
    line.expect_word(allowed_s or PING_EVERY_S, connection)
    pinging = spawn(_ping(socket, keepalive.ping) if keepalive else _vouch(line, socket, connection))
    try:
        async with asyncio.timeout(allowed_s) as watchdog:
            while True:
                content = await socket.recv(decode=False)
                if isinstance(frame := parse_json(content), dict):
                    if keepalive and frame.get("type") == "pong":
                        allowed_s = PING_EVERY_S + PONG_WITHIN_S
                    if allowed_s and frame.get("type") != "error":
                        watchdog.reschedule(loop.time() + allowed_s)
                        line.expect_word(allowed_s, connection)
                    if reply := handle(frame, content):
                        await socket.send(reply)
                elif names_early_warning(content):
                    # To be kept, and to count against the feed.
                    line.deliver(content)
                else:
                    line.note_bad_message("not a JSON object")
                await line.pace(len(content))
    except TimeoutError:
        raise Silence(allowed_s or 0) from None
    finally:
        cancel_firmly(pinging)


async def _vouch(line: Line, socket: ClientConnection, connection: str) -> None:
    """The library closes a socket that does not answer its pings."""
    while socket.state is State.OPEN:
        line.expect_word(PING_EVERY_S + PONG_WITHIN_S, connection)
        await asyncio.sleep(PING_EVERY_S)


async def _ping(socket: ClientConnection, ping: str) -> None:
    with suppress(ConnectionClosed):
        while True:
            await socket.send(ping)
            await asyncio.sleep(PING_EVERY_S)
