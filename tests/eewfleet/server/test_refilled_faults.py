"""What a process that starts later is told of late and unreadable lines."""

import pytest

from receivers.runtime.checks import Level
from receivers.unreadable import ONE_COUNTS_S, UnreadableLines
from tests.eewfleet.server.test_doubtful_clocks import Process, _time_stands_still, let_pass, old  # noqa: F401


def refill(one, other):
    one.sent.clear()
    one.peers.beat()
    other.hear_from(one)
    one.hear_from(other)
    other.hear_from(one)


@pytest.mark.parametrize("is_mended", [False, True])
def test_it_judges_a_late_line_as_the_first_process_does(monkeypatch, is_mended):
    one = Process(ntp=0)
    assert one.deliver(old(200).forecast()) == "stale"
    let_pass(monkeypatch, 10)
    if is_mended:
        one.deliver(old(0).forecast(), "ingest:branch")
    let_pass(monkeypatch, 700)
    refill(one, later := Process("b", ntp=0))
    assert later.check().level == one.check().level == (Level.DEGRADED if is_mended else Level.UNRELIABLE)
    assert later.screen() == []


@pytest.mark.parametrize(("after_s", "sources"), [(10, {"ingest:office"}), (ONE_COUNTS_S + 1, set())])
def test_an_unreadable_warning_keeps_its_age(monkeypatch, after_s, sources):
    one = Process()
    one.deliver(old(0).forecast()[:-50])
    let_pass(monkeypatch, after_s)
    later = Process("b")
    lines = UnreadableLines(later.clock)
    later.pipeline.on_arrival.append(lines.note_arrival)
    refill(one, later)
    assert later.arrivals
    assert lines.sources() == sources
