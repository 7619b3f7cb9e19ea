"""Where reports come from: a provider that feeds connect to, and a sender on the ingest socket."""

import asyncio
from collections import deque

import orjson

from receivers.feeds.web import PING_EVERY_S, PONG_WITHIN_S
from tests.simulation.machines import EPOCH_S
from tests.simulation.networks import Socket

LATENCY_S = 0.02
SENDER_PATIENCE_S = 8


def is_cut(world, process):
    return world.has("source down") or world.has("source drops", process.machine.name)


class Provider:
    """Like the public ones: it answers pings with its time, and tells a new connection what it has missed."""

    def __init__(self, world):
        self._world = world
        self._issued = []
        self._connections = {}

    def issue(self, report):
        self._issued.append(report)
        for inbox, (process, is_replay) in list(self._connections.items()):
            if is_replay == (report.kind == "replay"):
                self._send(inbox, process, report.telegram)

    def drop_connections(self):
        for inbox, (process, _) in list(self._connections.items()):
            if is_cut(self._world, process):
                process.loop.take_input(LATENCY_S, inbox.put_nowait, ConnectionResetError())
                del self._connections[inbox]

    async def run(self, line):
        world, process, inbox = self._world, self._world.process, asyncio.Queue()
        allowed_s = PING_EVERY_S + PONG_WITHIN_S
        line.note_request()
        await asyncio.sleep(5 * LATENCY_S)
        if world.has("source silent", process.machine.name):
            await asyncio.sleep(allowed_s)
            raise TimeoutError
        if is_cut(world, process):
            raise ConnectionRefusedError
        world.note(process, f"connects the feed {line.feed.name}", "feed connections")
        self._connections[inbox] = process, line.feed.drill
        self._ping(inbox, process)
        try:
            for report in self._issued:
                if line.feed.drill == (report.kind == "replay"):
                    line.deliver(report.telegram, caught_up=True)
            while True:
                line.expect_word(allowed_s)
                async with asyncio.timeout(allowed_s):
                    frame = await inbox.get()
                if isinstance(frame, Exception):
                    raise frame
                line.mark_up()
                if isinstance(frame, bytes):
                    line.deliver(frame)
                else:
                    line.note_time(frame)
                await line.pace(1)
        finally:
            self._connections.pop(inbox, None)

    def _ping(self, inbox, process):
        if inbox in self._connections:
            self._send(inbox, process, EPOCH_S + self._world.now)
            process.loop.call_later(PING_EVERY_S, self._ping, inbox, process)

    def _send(self, inbox, process, frame):
        if self._world.has("source silent", process.machine.name):
            # Nothing after it may arrive either, or the stream would have a hole.
            del self._connections[inbox]
        else:
            process.loop.take_input(LATENCY_S, inbox.put_nowait, frame)


class Sender:
    """It keeps one socket to any server, and sends each report until a server says that it has it."""

    def __init__(self, world):
        self._world, self._random = world, world.random("sender")
        #: When it connected, and to which process.
        self.connections = []
        self._socket = None
        self._unsent, self._unanswered = deque(), deque()
        self._alive_at = 0.0
        self._tend()

    def issue(self, report):
        self._unsent.append(report)
        self._flush()

    def drop_connections(self):
        if self._socket and is_cut(self._world, self._socket.process):
            self._hang_up()

    def _tend(self):
        world = self._world
        world.outside.call_later(0.5, self._tend)
        if self._socket is None:
            serving = [each for each in world.processes.values() if each.is_serving]
            if reachable := [each for each in serving if not is_cut(world, each)]:
                process = self._random.choice(reachable)
                self._socket = Socket(world, process, "/ws/ingest/", "sender", self._hear)
                self._alive_at = world.now
                self.connections.append((world.now, process))
                world.note("sender", f"connects to {process}", "sender connections")
        elif not self._socket.process.loop.is_held:
            self._alive_at = world.now
        elif world.now - self._alive_at > SENDER_PATIENCE_S:
            # Its pings have gone unanswered.
            self._hang_up()
        self._flush()

    def _flush(self):
        while self._socket and self._unsent:
            self._unanswered.append(self._unsent.popleft())
            self._socket.send(self._unanswered[-1].telegram)

    def _hear(self, text, sent_at):
        if text is None:
            self._hang_up()
            return
        report, status = self._unanswered.popleft(), orjson.loads(text)["status"]
        self._world.note("sender", f"is told {status}: {report}", f"answers to the sender: {status}")
        if status == "rejected":
            self._unsent.append(report)
        elif status == "accepted":
            self._socket.process.machine.accepted.setdefault(report, sent_at)

    def _hang_up(self):
        self._socket.close()
        self._socket = None
        self._unsent.extendleft(reversed(self._unanswered))
        self._unanswered.clear()
