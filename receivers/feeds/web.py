"""HTTP and WebSocket clients with the limits and the watchdog that every feed needs."""

import asyncio
import ipaddress
import ssl
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import httpx
import orjson
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.typing import Subprotocol

from receivers.feeds.line import Line
from receivers.feeds.status import FeedError, Silence
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.formats.decoder import MAX_JSON_OBJECTS

USER_AGENT = "eewfleet"
REQUEST_LIMIT_S = 10
#: A dead link is noticed within their sum, and a second for closing. With the grace for reconnecting and
#: the second between health checks, the displays must know within 14 s.
PING_EVERY_S, PONG_WITHIN_S = 4, 4
REFUSED_WAIT_S = 30


class Answer(NamedTuple):
    status: int
    headers: httpx.Headers
    content: bytes


@dataclass(frozen=True, slots=True)
class Keepalive:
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


async def http_client(url: str, headers: Mapping[str, str] | None = None) -> httpx.AsyncClient:
    """It follows no redirect, so a key goes only where it was sent."""
    # In a thread, since reading the certificates would hold up alerts.
    return await asyncio.to_thread(
        lambda: httpx.AsyncClient(
            headers={"User-Agent": USER_AGENT, **(headers or {})},
            verify=_tls(),
            trust_env=not is_loopback(urlsplit(url).hostname),
            timeout=None,
        )
    )


async def fetch(
    client: httpx.AsyncClient, url: str, method: str = "GET", limit: int = MAX_TELEGRAM_BYTES, **options: Any
) -> Answer:
    content = bytearray()
    async with asyncio.timeout(REQUEST_LIMIT_S), client.stream(method, url, **options) as response:
        async for chunk in response.aiter_bytes():
            content += chunk
            if len(content) > limit:
                raise TooLarge(f"応答が {limit:,} バイトを超えています", f"an answer is over {limit:,} bytes")
    return Answer(response.status_code, response.headers, bytes(content))


class TooLarge(FeedError):
    pass


class Refusal(FeedError):
    def __init__(self, status: int, detail: str = "") -> None:
        words = f"HTTP {status} {detail}".strip()
        wait_s = REFUSED_WAIT_S if status in (401, 402, 403, 429) else 0
        super().__init__(f"拒否されました ({words})", f"it refused ({words})", wait_s=wait_s)
        self.status = status
        self.detail = detail


def parse_json(content: bytes) -> Any:
    """None for what is not JSON."""
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(content) if content.count(b"{") <= MAX_JSON_OBJECTS else None
    return None


@asynccontextmanager
async def open_socket(
    url: str, headers: Mapping[str, str] | None = None, subprotocols: Sequence[str] = ()
) -> AsyncIterator[ClientConnection]:
    address = urlsplit(url)
    try:
        async with connect(
            url,
            additional_headers=headers,
            subprotocols=[Subprotocol(name) for name in subprotocols] or None,
            user_agent_header=USER_AGENT,
            proxy=None if is_loopback(address.hostname) else True,
            ssl=await asyncio.to_thread(_tls) if address.scheme == "wss" else None,
            open_timeout=REQUEST_LIMIT_S,
            ping_interval=PING_EVERY_S,
            ping_timeout=PONG_WITHIN_S,
            close_timeout=1,
            max_size=MAX_TELEGRAM_BYTES,
        ) as socket:
            yield socket
    except InvalidStatus as error:
        raise Refusal(error.response.status_code) from None
    except ConnectionClosed as error:
        raise FeedError(f"接続が閉じられました ({error})", f"the connection was closed ({error})") from None


async def read_frames(
    line: Line,
    socket: ClientConnection,
    handle: Callable[[dict[str, Any], bytes], str | None],
    keepalive: Keepalive | None = None,
) -> None:
    """Hand over each JSON object, and send any reply, until the socket closes or falls silent."""
    allowed_s = keepalive.patience_s if keepalive else None
    loop = asyncio.get_running_loop()
    pinging = asyncio.create_task(_ping(socket, keepalive.ping)) if keepalive else None
    try:
        async with asyncio.timeout(allowed_s) as watchdog:
            while True:
                content = await socket.recv(decode=False)
                if isinstance(frame := parse_json(content), dict):
                    if keepalive and frame.get("type") == "pong":
                        allowed_s = PING_EVERY_S + PONG_WITHIN_S
                    watchdog.reschedule(allowed_s and loop.time() + allowed_s)
                    if reply := handle(frame, content):
                        await socket.send(reply)
                else:
                    line.note_bad_message("not a JSON object")
                await line.pace(len(content))
    except TimeoutError:
        raise Silence(allowed_s or 0) from None
    finally:
        if pinging:
            pinging.cancel()


async def _ping(socket: ClientConnection, ping: str) -> None:
    with suppress(ConnectionClosed):
        while True:
            await socket.send(ping)
            await asyncio.sleep(PING_EVERY_S)
