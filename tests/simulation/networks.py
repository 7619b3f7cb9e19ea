"""Redis, a data folder's sockets, and a client's WebSocket."""

import asyncio
from contextlib import suppress

LATENCY_S = 0.001


class WriteFailed(OSError):
    pass


class _Network:
    def __init__(self, world, process):
        self.world, self.process = world, process
        self.receive = None
        self._random = world.random(f"{type(self).__name__} {process.name}")
        self._last_arrivals = {}

    async def run(self, receive):
        await asyncio.sleep(self._random.uniform(0.002, 0.03))
        self.receive = receive
        self.connected()
        try:
            await asyncio.Future()
        finally:
            self.receive = None

    def connected(self):
        pass

    def carry(self, packet, end, delay_s):
        """In order, as on any stream."""
        now = self.world.now
        at = self._last_arrivals[end] = max(now + delay_s, self._last_arrivals.get(end, 0) + 1e-6)
        end.process.loop.take_input(at - now, end.take, packet)

    def take(self, packet):
        if self.receive:
            self.receive(packet)


class Redis(_Network):
    """A server that is down refuses at once. A process that has lost it finds out only by the silence."""

    def __init__(self, world, process):
        super().__init__(world, process)
        self._unsent = []

    @property
    def is_up(self):
        return self.receive is not None and not self.world.has("redis down")

    def send(self, packet):
        # A task sends it, so a kill or a freeze can come first.
        if self.receive:
            self.process.loop.call_soon(self._publish, packet)
        else:
            self._unsent.append(packet)

    def connected(self):
        while self._unsent:
            self.send(self._unsent.pop(0))

    def _publish(self, packet):
        world, random, own = self.world, self._random, self.process.place
        if not self.is_up or world.has("redis lost", own):
            return
        for process in world.processes.values():
            end, ends, delay_s = process.redis, (own, process.place), LATENCY_S * (0.5 + random.random())
            if world.faults:
                if world.has("redis lost", process.place):
                    continue
                if world.has("losses", *ends) and random.random() < 0.3:
                    continue
                if world.has("delays", *ends):
                    delay_s += random.uniform(0, 3)
                if world.has("repeats", *ends):
                    process.loop.take_input(delay_s + random.uniform(0.01, 3), end.take, packet)
            if end.receive:
                self.carry(packet, end, delay_s)


class Local(_Network):
    @property
    def is_up(self):
        return not self.world.has("local network down", self.process.machine.name)

    def send(self, packet):
        own = self.process
        for process in self.world.processes.values() if self.receive and self.is_up else ():
            if process.machine is own.machine and process is not own and process.local.receive:
                self.carry(packet, process.local, LATENCY_S / 5)


class Socket:
    """A client's end. The server's end is the real consumer. `hear` gets None when the server closes it."""

    def __init__(self, world, process, path, token, hear):
        self.process = process
        self._world, self._hear = world, hear
        self._is_display = path.startswith("/ws/sites/")
        self._inbox = asyncio.Queue()
        process.sockets.append(self)
        headers = [(b"authorization", f"Bearer {token}".encode())]
        scope = {"type": "websocket", "path": path, "headers": headers}
        process.loop.take_input(LATENCY_S, process.loop.create_task, self._serve(scope))
        self._put({"type": "websocket.connect"})

    def send(self, content):
        self._put({"type": "websocket.receive", "bytes" if isinstance(content, bytes) else "text": content})

    def close(self):
        self._hear = None
        self._put({"type": "websocket.disconnect", "code": 1006})

    def reset(self):
        self._world.outside.call_later(LATENCY_S, self._arrive, None, None)

    def _put(self, message):
        self.process.loop.take_input(LATENCY_S, self._inbox.put_nowait, message)

    async def _serve(self, scope):
        with suppress(asyncio.CancelledError):
            await self.process.router(scope, self._inbox.get, self._write)

    async def _write(self, message):
        if message["type"] == "websocket.send":
            if self._is_display and self._world.has("writes to displays fail", self.process.place):
                raise WriteFailed
            self._world.outside.call_later(LATENCY_S, self._arrive, message["text"], self._world.now)
        elif message["type"] == "websocket.close":
            self.reset()

    def _arrive(self, text, sent_at):
        if self._hear:
            self._hear(text, sent_at)
