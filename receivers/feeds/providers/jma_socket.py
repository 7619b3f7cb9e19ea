"""A line that speaks the JMA socket procedure, dialling or listening."""

import asyncio
import ipaddress
import socket
from collections import deque
from collections.abc import Awaitable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from urllib.parse import urlsplit

from receivers.delivery import Receipt
from receivers.feeds.line import Line
from receivers.feeds.providers.jma_records import HEALTH_REPLY, Record, read_record, unwrap
from receivers.feeds.spec import LISTEN, Provider
from receivers.feeds.status import FeedError, Silence, explain
from receivers.formats import decode
from receivers.reports import InvalidTelegram, Report, ReportType
from receivers.runtime.background import cancel_firmly, run_together, spawn
from receivers.runtime.language import Text
from receivers.timekeeping import link_test

DIAL_LIMIT_S = 10
#: The silence allowed until the period of the health checks is known, and the least after that.
LONGEST_SILENCE_S, SHORTEST_SILENCE_S = 150, 10
#: A newer connection replaces the oldest from the same address beyond this many.
CONNECTIONS_PER_PEER = 2
HEALTH_REPLY_WITHIN_S = 1
PROOF_TICK_S = 1
# A peer that vanishes without a word is noticed in 11 s.
_TCP_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 11_000}
_NO_SENDER = Text("送信側からの接続がありません", "no sender is connected")
_UNPROVEN = Text(
    "予報も毎時の配信テストも 1 時間以上届きません。回線の契約を確認してください",
    "it has brought neither a forecast nor the hourly link test for over an hour; check the line's contract",
)


def allowed_networks(listed: str) -> list[ipaddress.IPv4Network | ipaddress.IPv6Network]:
    """With none listed, only this machine. Raises ValueError."""
    return [ipaddress.ip_network(each) for each in listed.replace(",", " ").split() or ("127.0.0.0/8", "::1")]


async def run(line: Line) -> None:
    address, proof = urlsplit(line.feed.url), _Proof(line)
    connect = partial(_listen if line.feed.listens else _dial, line, proof, address.hostname, address.port)
    await run_together(line.keep_connected(connect), proof.watch())


class _Proof:
    """Health checks show that the line is there, and only its telegrams that forecasts are on it."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._at = line.clock.monotonic()

    async def note(self, telegram: bytes, receipt: Awaitable[Receipt]) -> None:
        # The receipt for a copy of what came another way first has no reports.
        reports = (await receipt).reports or _reports(telegram)
        if any(report.type in (ReportType.FORECAST, ReportType.LINK_TEST) for report in reports):
            self._at = self._line.clock.monotonic()

    async def watch(self) -> None:
        line = self._line
        while True:
            on_the_hour = (line.clock.now() + 60) % 3600 < 120
            if on_the_hour and line.carries and not line.connected:
                # This link test is missed for another reason.
                self._at = self._line.clock.monotonic()
            if self._line.clock.monotonic() - self._at < link_test.OVERDUE_S:
                line.carries = PROVIDER.carries
                line.troubles.pop("proof", None)
            elif line.carries and line.connected:
                line.carries = ()
                line.note_trouble(_UNPROVEN, "proof")
            await asyncio.sleep(PROOF_TICK_S)


async def _dial(line: Line, proof: _Proof, host: str | None, port: int | None) -> None:
    line.note_request()
    async with asyncio.timeout(DIAL_LIMIT_S):
        reader, writer = await asyncio.open_connection(host, port)
    connection = _Connection(line, proof, reader, writer)
    line.mark_up()
    try:
        await connection.receive()
    finally:
        if not connection.spoke:
            line.distrusted.add("")


async def _listen(line: Line, proof: _Proof, host: str | None, port: int | None) -> None:
    allowed = allowed_networks(line.feed.allowed_peers)
    senders: dict[asyncio.Task[None], str] = {}
    fell_silent: set[str] = set()

    async def serve(peer: str, name: str, connection: _Connection) -> None:
        if peer not in fell_silent:
            line.mark_up(name)
        fell_silent.discard(peer)
        try:
            await connection.receive(name)
        except Exception as failure:
            if isinstance(failure, Silence) or not connection.spoke:
                fell_silent.add(peer)
            cause = line.note_error(explain(failure).cause)
            if line.connected.keys() <= {name}:
                line.troubles[""] = cause
        finally:
            line.mark_down(name)

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer, peer_port, *_ = writer.get_extra_info("peername")
        if not any(ipaddress.ip_address(peer) in network for network in allowed):
            cause = Text(f"許可のない {peer} からの接続を拒否しました", f"{peer} is not an allowed peer")
            line.note_error(cause)
            writer.transport.abort()
            return
        for older in [task for task, each in senders.items() if each == peer][: 1 - CONNECTIONS_PER_PEER]:
            cancel_firmly(older)
        task = spawn(serve(peer, f"{peer}:{peer_port}", _Connection(line, proof, reader, writer)))
        senders[task] = peer
        task.add_done_callback(senders.pop)
        # A task that is cancelled before it starts runs none of its own clean-up.
        task.add_done_callback(lambda _: writer.close())

    server = await asyncio.start_server(accept, host, port)
    line.troubles[""] = _NO_SENDER
    try:
        await asyncio.Future()
    finally:
        server.close()
        for task in senders:
            cancel_firmly(task)


class _Connection:
    def __init__(
        self, line: Line, proof: _Proof, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        #: A peer that has hung up without a word is not believed again until it says one.
        self.spoke = False
        self._line = line
        self._proof = proof
        self._reader = reader
        self._writer = writer
        self._health_checks: deque[float] = deque(maxlen=10)
        #: Ends once every telegram since the last checkpoint is written, and says whether all are safe.
        self._written: asyncio.Task[bool] | None = None
        self._acknowledged: asyncio.Task[None] | None = None

    async def receive(self, name: str = "") -> None:
        try:
            _keep_alive(self._writer.get_extra_info("socket"))
            while True:
                record = await self._next_record(name)
                self.spoke = True
                self._take(record)
                self._line.mark_up(name)
                await self._line.pace(len(record.payload))
        except asyncio.IncompleteReadError:
            raise FeedError(Text("送信側が接続を閉じました", "the sender closed the connection")) from None
        finally:
            self._writer.close()

    async def _next_record(self, name: str) -> Record:
        allowed_s = self._line.feed.silence_s or self._usual_silence_s()
        self._line.expect_word(allowed_s, name)
        try:
            async with asyncio.timeout(allowed_s) as watchdog:
                # A sender that reads no replies must not fill our memory.
                await self._writer.drain()
                return await read_record(self._reader)
        except TimeoutError:
            if watchdog.expired():
                raise Silence(allowed_s) from None
            raise

    def _usual_silence_s(self) -> float:
        periods = [later - earlier for earlier, later in pairwise(self._health_checks)]
        if len(periods) < 2:
            return LONGEST_SILENCE_S
        return min(max(2.5 * max(periods), SHORTEST_SILENCE_S), LONGEST_SILENCE_S)

    def _take(self, record: Record) -> None:
        if record.holds_telegram:
            contents = unwrap(record.payload)
            unread = contents.other_product and not _reports(contents.telegram)
            receipt = self._line.deliver(
                contents.telegram, test=contents.test, keep_only=unread, caught_up=contents.resent
            )
            spawn(self._proof.note(contents.telegram, receipt))
            self._written = spawn(_all_on_disk(self._written, receipt))
            if not contents.checksum_agrees:
                self._line.note_error(Text("BCH のチェックサムが合いません", "a BCH has a wrong checksum"))
        if record.is_checkpoint:
            written, self._written = self._written, None
            self._acknowledged = spawn(self._acknowledge(record, written, self._acknowledged))
        elif record.is_health_check:
            self._health_checks.append(self._line.clock.monotonic())
            spawn(self._answer_health_check(self._acknowledged))

    async def _acknowledge(
        self, record: Record, written: Awaitable[bool] | None, earlier: Awaitable[None] | None
    ) -> None:
        if earlier:
            await earlier
        if written is None or await written:
            self._send(record.acknowledgement())

    async def _answer_health_check(self, earlier: asyncio.Task[None] | None) -> None:
        # In order where it can be, but a slow disk must not cost the line.
        if earlier:
            await asyncio.wait([earlier], timeout=HEALTH_REPLY_WITHIN_S)
        self._send(HEALTH_REPLY)

    def _send(self, record: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(record)


def _reports(telegram: bytes) -> list[Report]:
    with suppress(InvalidTelegram):
        return decode(telegram)
    return []


async def _all_on_disk(earlier: Awaitable[bool] | None, receipt: Awaitable[Receipt]) -> bool:
    return (await receipt).on_disk and (earlier is None or await earlier)


def _keep_alive(connection: socket.socket) -> None:
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _TCP_KEEPALIVE.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


PROVIDER = Provider(
    "JMA socket", ("tcp", LISTEN), run, carries=(ReportType.FORECAST,), brings_link_tests=True
)
