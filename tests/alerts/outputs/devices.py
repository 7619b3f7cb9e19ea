"""Equipment and recipients on loopback. Each can hang, stop and come back on the same port."""

import asyncio
import email
import email.policy
import json
import threading
import time
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from aiosmtpd.smtp import SMTP
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.processes import free_port


@cache
def _loop():
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="devices", daemon=True).start()
    return loop


def run(coroutine):
    return asyncio.run_coroutine_threadsafe(coroutine, _loop()).result(60)


class Listener:
    def __init__(self, tls=None):
        self.port = free_port()
        #: While set, whatever comes is swallowed and never answered.
        self.hangs = False
        self.connections = 0
        self._tls = tls
        self._server = None
        self._writers = set()

    def start(self):
        self._server = run(asyncio.start_server(self._accept, "127.0.0.1", self.port, ssl=self._tls))
        return self

    def stop(self):
        run(self._stop())

    async def _stop(self):
        if self._server:
            self._server.close()
        for writer in list(self._writers):
            writer.transport.abort()

    async def _accept(self, reader, writer):
        self.connections += 1
        self._writers.add(writer)
        with suppress(OSError, EOFError):
            while True:
                request = await self.read(reader)
                if not self.hangs:
                    writer.write(await self.answer(request))
        self._writers.discard(writer)
        writer.close()


class Relays(Listener):
    """A pymodbus server with 16 coils, behind a front that notes the writes and can misbehave."""

    def __init__(self):
        super().__init__()
        #: (coil, on, when)
        self.writes = []
        self.functions = set()
        self._lock = asyncio.Lock()
        run(self._start_pymodbus())

    def url(self, coil=0):
        return f"modbus://127.0.0.1:{self.port}/1?coil={coil}"

    def history(self, coil=0):
        return [on for number, on, _ in self.writes if number == coil]

    def is_closed(self, coil=0):
        return run(self._ask(bytes([0, 1, 0, 0, 0, 6, 1, 1, 0, coil, 0, 1])))[-1] == 1

    def set_by_hand(self, on, coil=0):
        run(self._ask(bytes([0, 1, 0, 0, 0, 6, 1, 5, 0, coil, 255 * on, 0])))

    def discard(self):
        self.stop()
        run(self._pymodbus.shutdown())

    async def _start_pymodbus(self):
        bits = [[SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2)]
        registers = [[SimData(0, values=[0], datatype=DataType.REGISTERS)] for _ in range(2)]
        address = "127.0.0.1", free_port()
        self._pymodbus = ModbusTcpServer(SimDevice(1, (*bits, *registers)), address=address)
        await self._pymodbus.serve_forever(background=True)
        self._streams = await asyncio.open_connection(*address)

    async def read(self, reader):
        header = await reader.readexactly(6)
        return header + await reader.readexactly(header[5])

    async def answer(self, request):
        answer = await self._ask(request)
        self.functions.add(request[7])
        if answer[7] == 5:
            self.writes.append((int.from_bytes(request[8:10]), request[10] == 255, time.time()))
        return answer

    async def _ask(self, request):
        async with self._lock:
            self._streams[1].write(request)
            return await self.read(self._streams[0])


class Tower(Listener):
    """A PATLITE tower that speaks PNS."""

    def __init__(self, product_id=b"XX"):
        super().__init__()
        self.state = "000000"
        self.frames = []
        self._product_id = product_id

    def url(self, options=""):
        return f"patlite://127.0.0.1:{self.port}?{options}"

    async def read(self, reader):
        header = await reader.readexactly(6)
        return header + await reader.readexactly(int.from_bytes(header[4:]))

    async def answer(self, frame):
        if frame[:4] == self._product_id + b"G\0":
            return bytes(map(int, self.state))
        if frame[:6] != self._product_id + b"S\0\0\6":
            return b"\x15"
        self.frames.append(frame)
        self.state = "".join(
            old if new == 9 else str(new) for old, new in zip(self.state, frame[6:], strict=True)
        )
        return b"\x06"


class Request(NamedTuple):
    method: str
    target: str
    headers: dict
    body: bytes


class Website(Listener):
    def __init__(self, tls=None):
        super().__init__(tls)
        self.requests = []
        self.status, self.headers, self.body, self.delay_s = 200, "", b"Success.", 0

    def url(self, target="/hook"):
        return f"http://127.0.0.1:{self.port}{target}"

    def messages(self, *keys):
        bodies = [json.loads(request.body) for request in self.requests]
        return [tuple(body.get(key) for key in keys) for body in bodies] if keys else bodies

    def types(self):
        return [body["type"] for body in self.messages()]

    async def read(self, reader):
        first, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().strip().split("\r\n")
        headers = {name.lower(): value for name, value in (line.split(": ", 1) for line in lines)}
        return Request(
            *first.split()[:2], headers, await reader.readexactly(int(headers.get("content-length", 0)))
        )

    async def answer(self, request):
        status = self.status
        self.requests.append(request)
        await asyncio.sleep(self.delay_s)
        return (
            f"HTTP/1.1 {status} X\r\n{self.headers}Content-Length: {len(self.body)}\r\n\r\n".encode()
            + self.body
        )


class _MailSession(SMTP):
    async def push(self, status):
        await self.event_handler.greets.wait()
        await super().push(status)


class MailServer(Listener):
    def __init__(self):
        super().__init__()
        self.mails = []
        self.refused = set()
        self.goodbyes = 0
        #: While it is clear, a client waits for the greeting.
        self.greets = asyncio.Event()
        self.greets.set()

    def url(self, to="safety@example.com"):
        return f"mailto://127.0.0.1:{self.port}?from=eew@example.com&to={to}&format=text"

    def start(self):
        listening = _loop().create_server(
            lambda: _MailSession(self, hostname="test", loop=_loop()), "127.0.0.1", self.port
        )
        self._server = run(listening)
        return self

    def subjects(self):
        return [mail["Subject"] for mail in self.mails]

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_QUIT(self, server, session, envelope):
        self.goodbyes += 1
        return "221 Bye"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"
