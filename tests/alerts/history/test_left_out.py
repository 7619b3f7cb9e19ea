"""The accuracy report says what it lacks."""

import pytest

from alerts.history.comparison import compare_pending
from alerts.models import PastEvent
from eewfleet.archive.years import archive_year, load_year
from tests.alerts.history.archive import felt, past_quake

QUAKE, REPORT = past_quake(), "/history/accuracy/"


def test_archived_years_are_named_wherever_the_period_touches_them(
    archive, toyama, signed_in, settings, tmp_path
):
    settings.DATA_DIR, client = tmp_path, signed_in("staff", sites=[toyama])
    archive.receive(QUAKE.forecast())
    archive_year(2025)

    def says_so(address):
        return "archived to files, and are left out: 2025" in client.get(address).text

    what_if = "/history/sites/toyama/what-if/?min_intensity=2"
    for address in (f"{REPORT}?by=site", "/history/?q=", what_if):
        assert says_so(address) and says_so(f"{address}&first_day=2025-12-31")
        assert not says_so(f"{address}&first_day=2026-01-01") and not says_so(
            f"{address}&last_day=2024-12-31"
        )
    assert says_so("/history/corrections/")
    assert "all time" not in client.get(REPORT).text
    load_year(2025)
    assert not says_so(REPORT) and "all time" in client.get(REPORT).text


def fail(*_):
    raise ValueError("made to fail")


@pytest.mark.parametrize(
    ("broken", "note"),
    [
        ("linking.summarise", "Reports not yet linked to an event: 2"),
        ("outcomes.summarise_decisions", "Events whose comparison failed: 1"),
    ],
)
def test_what_could_not_be_compared_is_counted(archive, toyama, signed_in, monkeypatch, broken, note):
    monkeypatch.setattr(f"alerts.history.{broken}", fail)
    archive.receive(QUAKE.forecast(), felt(QUAKE, "4"))
    client = signed_in()
    assert note in client.get(REPORT).text
    for elsewhere in ("first_day=2025-03-02", "mode=test"):
        assert "incomplete" not in client.get(f"{REPORT}?{elsewhere}").text


def test_what_waits_for_the_worker_is_counted_until_it_is_compared(archive, toyama, signed_in):
    client = signed_in("staff", sites=[toyama])
    archive.receive(QUAKE.forecast())
    PastEvent.objects.update(stale=True)
    archive.receive(felt(QUAKE, "4"), compare=False)
    page = client.get(REPORT)
    assert page.context["backlog"] == {"waiting": 1, "failed": 0, "unlinked": 1}
    assert "Events waiting to be compared: 1" in page.text
    compare_pending()
    assert "incomplete" not in client.get(REPORT).text
