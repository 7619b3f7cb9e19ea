import csv
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.utils import timezone

from eewfleet.diagnosis.records import StretchLog, availability
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text
from tests.support.people import make_user

START = (timezone.now() - timedelta(days=2)).replace(microsecond=0)


def run_server(name, first, last, feed_down=(), unable=(), level=Level.UNABLE):
    clock = SimpleNamespace()
    log = StretchLog(name, clock, SimpleNamespace(append=lambda entry: entry.archive()))
    for second in range(first, last + 1):
        clock.now = lambda second=second: START.timestamp() + second
        feed = Check("feed", "main", Level.DEGRADED if second in feed_down else Level.OK, Text("", ""))
        log.note([feed, Check("feeds", "", level if second in unable else Level.OK, Text("", ""))])


def test_up_means_up_at_any_server_and_no_server_means_down(db, client):
    run_server("a", 0, 90, feed_down=range(30, 60), unable=range(30, 60))
    run_server("b", 50, 80)
    run_server("c", 140, 200)
    found = availability(START, START + timedelta(seconds=200))
    assert [(row.subject, row.expected_s, row.up_s, row.outages) for row in found] == [
        ("", 200, 130, 2),
        ("main", 200, 130, 2),
    ]

    client.force_login(make_user("auditor"))
    assert "65.000%" in client.get("/status/availability/").text
    download = b"".join(client.get("/status/availability/?format=csv")).decode("utf-8-sig")
    assert [(row["kind"], row["up_s"]) for row in csv.DictReader(download.splitlines())] == [
        ("system", "130"),
        ("feed", "130"),
    ]
    for query in ("first=soon", "last=9999-12-31", "first=2031-01-02&last=2031-01-01"):
        assert client.get(f"/status/availability/?{query}").status_code == 400


@pytest.mark.parametrize(
    ("level", "up_s"), [(Level.DEGRADED, 90), (Level.UNRELIABLE, 30), (Level.UNABLE, 30)]
)
def test_the_system_is_down_whenever_its_displays_say_so(db, level, up_s):
    run_server("a", 0, 90, unable=range(30, 91), level=level)
    system, _ = availability(START, START + timedelta(seconds=90))
    assert (system.expected_s, system.up_s) == (90, up_s)
