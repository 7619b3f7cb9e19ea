"""What an observed report says besides its intensities, in every format that says it."""

import json
from dataclasses import replace

import pytest

from receivers.formats.report_json import report_to_json
from tests.alerts.history.providers import JMAS_OWN, PROVIDERS, bulletin, full, quake_at
from tests.receivers.formats.samples import QUAKE, XML, dmdata, read
from tests.support.telegrams import area

DEEP = quake_at("09:29:15", 55, depth_km=390)
FULL = full(DEEP, 200, noto="3")


@pytest.mark.parametrize("send", PROVIDERS)
@pytest.mark.parametrize("said", [FULL, bulletin(DEEP, 200, noto="3")])
def test_the_second_of_sending_and_the_minute_of_detection(send, said):
    report = read(send(said))
    assert (report.sent_at, report.detected_at) == (DEEP.at(200), DEEP.at(45))


def test_the_issue_time_stays_the_stated_one():
    assert report_to_json(read(FULL.xml()))["issued_at"] == "2025-04-09T09:32:00+09:00"


def test_copies_of_an_early_warning_that_were_sent_a_second_apart_are_equal():
    osaka = XML.replace(b"14:59:55Z", b"14:59:56Z")
    assert osaka != XML and read(osaka) == read(XML)
    assert read(dmdata() | {"pressDateTime": "2026-03-01T14:59:56Z"}) == read(dmdata())


@pytest.mark.parametrize("send", JMAS_OWN)
@pytest.mark.parametrize(("comments", "corrected"), [("0256", True), ("0262 0256", True), ("0262", False)])
def test_a_comment_makes_an_ordinary_report_a_correction(send, comments, corrected):
    assert report_to_json(read(send(replace(FULL, comments=comments))))["corrected"] is corrected


def test_a_distant_earthquake_has_its_detailed_name():
    name = "ペルー沿岸"
    xml = FULL.xml().replace(b"</Area></Hypo", f"<DetailedName>{name}</DetailedName></Area></Hypo".encode())
    document = json.loads(FULL.dmdata())
    document["body"]["earthquake"]["hypocenter"]["detailed"] = {"code": "1", "name": name}
    assert read(xml).source.name == read(document).source.name == name


@pytest.mark.parametrize(("upper", "expected"), [("over", (2, True)), ("3", (3, None))])
def test_a_long_period_class_may_be_only_a_lower_bound(upper, expected):
    xml = QUAKE.forecast(areas=[area("380", "4", long_period_class=2)])
    document = dmdata()
    document["body"]["intensity"]["regions"][0]["forecastMaxLgInt"] = {"from": "2", "to": upper}
    for telegram in (xml.replace(b"<To>2<", f"<To>{upper}<".encode()), document):
        printed = report_to_json(read(telegram))["areas"][0]
        assert (printed["long_period_class"], printed.get("long_period_or_more")) == expected
