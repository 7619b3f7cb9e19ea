"""eewfleet and a rival take turns at the same alerts, so that the machine's drift falls on both."""

import multiprocessing
import sys
from contextlib import contextmanager

import msgspec

from tests.benchmarks.fleet import median_of_last, quake, show, time_alert
from tests.benchmarks.rivals import PREPARE
from tests.support.crowd import RawSocket
from tests.support.processes import Daemon, free_port


class _Rival(Daemon):
    def is_ready(self):
        return "ready" in self.log()


def _watch_rival(parent, crowd_class, port, tokens, messages):
    """In a process of its own, since one may not have the files for two crowds of 10,000."""
    with crowd_class() as crowd:
        crowd.join(port, tokens)
        ingest = RawSocket(port, "/ws/ingest/").opened()
        parent.send("joined")
        while True:
            event, states = parent.recv()
            messages.write_bytes(msgspec.msgpack.encode(states))
            ingest.send(PREPARE)
            while not ingest.read():
                pass
            parent.recv()
            crowd.listen(0.02)
            timing, sent = time_alert(crowd, ingest, event)
            assert sent == states
            parent.send(timing)


@contextmanager
def racing(fleet, crowd, kind="bare", *arguments):
    """Gives a function that runs so many rounds, and returns our timings and the rival's."""

    def race(rounds, every_s):
        ours, theirs = [], []
        for _ in range(rounds):
            crowd.listen(every_s / 2)
            timing, states = time_alert(crowd, ingest, event := quake())
            ours.append(timing)
            child.send((event, states))
            crowd.listen(every_s / 2)
            with fleet.suspended():
                child.send("go")
                theirs.append(child.recv())
        return ours, theirs

    port, messages, ingest = free_port(), fleet.sheet.with_name("messages"), fleet.ingest()
    command = [sys.executable, "-m", "tests.benchmarks.rivals", kind, messages, port, *arguments]
    server = _Rival(command, {"DJANGO_SETTINGS_MODULE": None}, messages.with_name(f"{kind}.log")).start()
    child, parent = multiprocessing.Pipe()
    watcher = multiprocessing.get_context("spawn").Process(
        target=_watch_rival, args=(parent, type(crowd), port, fleet.tokens, messages)
    )
    with parent:
        watcher.start()
    try:
        while not child.poll():
            crowd.listen(0.1)
        child.recv()
        yield race
    finally:
        watcher.kill()
        server.kill()
        ingest.socket.close()


def show_race(ours, bare, at_most):
    show("eewfleet, ms", median_of_last(ours))
    show("bare websockets, ms", median_of_last(bare))
    show("eewfleet / bare", median_of_last(ours) / median_of_last(bare), at_most=at_most)
