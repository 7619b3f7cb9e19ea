"""The history shows what an odd report says, and no more."""

import re

from alerts.history.export import history_rows, outcome_rows
from alerts.history.links import event_url
from alerts.history.selection import Selection
from alerts.models import PastEvent
from eewfleet.api import resources
from eewfleet.api.shapes import HistoryQuery
from tests.alerts.history.archive import felt, past_quake
from tests.support.people import make_user
from tests.support.telegrams import area

QUAKE = past_quake()


def test_a_long_period_class_with_no_upper_bound_says_so(archive, toyama, signed_in):
    def forecast(serial, unbounded):
        classes = {"380": 3, "390": 2}
        areas = [area(code, "4", long_period_class=each) for code, each in classes.items()]
        return QUAKE.forecast(serial, areas=areas).replace(b"<To>%d<" % classes[unbounded], b"<To>over<")

    archive.receive(forecast(1, "390"), forecast(2, "380"))
    page = signed_in().get(event_url("real", QUAKE.event_id, "toyama")).text
    assert re.findall(r"long-period (3[^<]*)", page) == ["3", "3 or more"]
    rows = resources.decisions(make_user("auditor"), HistoryQuery()).results
    assert [(row.long_period_class, row.long_period_or_more) for row in rows] == [(3, False), (3, True)]


def test_an_earthquake_with_no_position_has_its_pages_and_exports(archive, toyama, signed_in):
    telegrams = QUAKE.forecast(areas=[area("380", "6-")]), felt(QUAKE, "5+")
    archive.receive(*(re.sub(rb"(<jmx_eb:Coordinate>)[^<]*", rb"\1", each) for each in telegrams))
    event = PastEvent.objects.get(error="")
    assert (event.hypocentre().latitude, event.outcomes.get().observed) == (None, 6)
    client, user = signed_in(), make_user("auditor")
    for code, page in (("", "events"), ("toyama", "events"), ("", "replay"), ("", "replay-data")):
        assert client.get(event_url("real", QUAKE.event_id, code, page=page)).status_code == 200
    assert resources.events(user, HistoryQuery()).results[0].source.latitude is None
    assert len([*history_rows(Selection(user)), *outcome_rows(Selection(user))]) == 2
