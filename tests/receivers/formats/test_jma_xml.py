import re
from datetime import datetime, timedelta

import pytest

from receivers.reports import JST, Accuracy, Area, InvalidTelegram, Mode, Report, ReportType, Source, Station
from tests.receivers.formats.samples import QUAKE, XML, XML_AREAS, edited, read
from tests.support.telegrams import Quake, area, link_test, observed_area, retimed, station


def without(element, telegram=XML):
    shorter = re.sub(rf"<{element}[ >].*?</{element}>".encode(), b"", telegram)
    assert shorter != telegram
    return shorter


def test_a_forecast_is_read_whole():
    assert read(XML) == Report(
        ReportType.FORECAST,
        Mode.REAL,
        datetime(2026, 3, 1, 23, 59, 55, tzinfo=JST),
        "jma_xml",
        "VXSE45",
        "20260301235952",
        3,
        accuracy=Accuracy.MULTI_STATION,
        source=Source(QUAKE.origin, "能登半島沖", 37.5, 137.2, 10, 6.8),
        areas=(
            Area("390", "石川県能登", "6-", "6+", None, True, False, None, "石川"),
            Area("380", "富山県東部", "5-", "5-", None, True, False, QUAKE.at(15), "富山"),
            Area("370", "新潟県上越", "4", None, None, True, True, QUAKE.at(4), "新潟"),
            Area("420", "長野県北部", "3", "4", None, False, False, QUAKE.at(30), "長野"),
        ),
        max_intensity="6+",
        warning_flag=True,
        warned_prefectures=("石川", "富山", "新潟"),
    )


@pytest.mark.parametrize(
    ("telegram", "report_type", "product"),
    [
        (link_test(), "link_test", "VXSE42"),
        (QUAKE.warning(areas=XML_AREAS), "warning", "VXSE43"),
        (QUAKE.forecast(product="VXSE44"), "forecast", "VXSE44"),
        (edited(XML, "（地震動予報）", "(地震動予報)"), "forecast", "VXSE45"),
        *[(QUAKE.observed(product=f"VXSE{n}"), "observed", f"VXSE{n}") for n in (51, 52, 53, 61, 62)],
        (edited(XML, "緊急地震速報（地震動予報）", "津波情報a"), "other", "津波情報a"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_title_decides_the_type(telegram, report_type, product):
    assert (read(telegram).type, read(telegram).product) == (report_type, product)


@pytest.mark.parametrize(
    ("product", "series"),
    [("VXSE45", "forecast"), ("VXSE43", "warning"), ("VXSE47", "realtime"), ("VXSE51", "observed")],
)
def test_a_cancellation_keeps_its_series_and_serial(product, series):
    report = read(QUAKE.cancellation(3, product=product))
    assert (report.type, report.serial, report.cancelled, report.source) == (series, 3, True, None)


def test_final_and_corrected():
    assert read(QUAKE.forecast(final=True)).final
    assert read(QUAKE.observed(corrected=True)).corrected


def test_a_100_gal_report_has_only_a_position():
    report = read(QUAKE.forecast(magnitude=None))
    assert (report.accuracy, report.max_intensity) == ("level", "5-")
    assert report.source == Source(None, "能登半島沖", 37.5, 137.2, 10, None)


def test_one_station_keeps_its_magnitude():
    report = read(QUAKE.forecast(one_station=True))
    assert (report.accuracy, report.source.magnitude) == ("single_station", 6.8)


def test_an_assumed_source_loses_its_placeholders_by_either_sign():
    telegram = QUAKE.forecast(assumed=True, areas=[area("380", "5+", plum=True, arrival=QUAKE.at(3))])
    placeholder = Source(QUAKE.origin, "能登半島沖", 37.5, 137.2, assumed=True)
    for variant in (telegram, without("Condition", telegram), without("Accuracy", telegram)):
        assert read(variant).source == placeholder
        assert read(variant).areas[0].intensity == "5+"


def test_unknown_intensity_is_not_zero():
    report = read(QUAKE.forecast(areas=[area("380", "不明"), area("381", "0", long_period_class=0)]))
    assert [(a.intensity, a.long_period_class) for a in report.areas] == [(None, None), ("0", 0)]
    assert read(QUAKE.forecast(max_intensity="不明")).max_intensity is None


def test_an_open_long_period_range_gives_its_lower_bound():
    telegram = QUAKE.forecast(areas=[area("380", "4", long_period_class=3)])
    assert read(edited(telegram, "<To>3</To>", "<To>4</To>")).areas[0].long_period_class == 4
    assert read(edited(telegram, "<To>3</To>", "<To>over</To>")).areas[0].long_period_class == 3


def test_a_warned_area_that_only_the_headline_names_is_warned():
    item = (
        "<Item><Kind><Code>{}</Code></Kind><Areas><Area><Name>名</Name><Code>{}</Code></Area></Areas></Item>"
    )
    items = item.format("31", "381") + item.format("31", "420") + item.format("00", "400")
    headline = (
        f'<Headline><Information type="緊急地震速報（細分区域）">{items}</Information></Headline></Head>'
    )
    report = read(edited(XML, "</Head>", headline))
    assert [a.code for a in report.areas if a.warning] == ["390", "380", "370", "420", "381"]
    assert len(report.areas) == 5


def test_the_warning_comment_flags_a_warning_with_no_areas():
    comment = "<Comments><WarningComment><Code>0201</Code></WarningComment></Comments></Body>"
    assert not read(QUAKE.forecast()).warns
    assert read(edited(QUAKE.forecast(), "</Body>", comment)).warns


def test_unknown_codes_lose_nothing():
    telegram = edited(edited(XML, "<Code>380<", "<Code>999<"), "<Code>10<", "<Code>77<")
    report = read(edited(telegram, 'rank="4"', 'rank="0"'))
    assert (report.areas[1].code, report.areas[1].warning, report.accuracy) == ("999", True, "multi_station")


@pytest.mark.parametrize(
    "element",
    [
        "Accuracy",
        "Serial",
        "InfoType",
        "Category",
        "ReportDateTime",
        "DateTime",
        "Earthquake",
        "OriginTime",
        "Name",
    ],
)
def test_only_what_a_decision_needs_is_required(element):
    report = read(without(element))
    assert (report.issued_at, report.cancelled) == (QUAKE.at(5), False)
    assert [a.intensity for a in report.areas] == ["6+", "5-", "4", "4"]


@pytest.mark.parametrize(
    ("telegram", "cause"),
    [
        (without("EventID"), "event id is missing"),
        (QUAKE.forecast(event_id="1" * 65), "event id is longer than 64"),
        (without("Status"), "status"),
        (without("Title"), "title"),
        (without("DateTime", without("ReportDateTime")), "issue time"),
        (without("Body"), "no usable position"),
        (b"<html><body/></html>", "not a JMA telegram"),
        (b"<Report>\n<Control></Report>", "malformed XML at line 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_decision_cannot_do_without_is_named(telegram, cause):
    with pytest.raises(InvalidTelegram, match=cause):
        read(telegram)


def test_absurd_numbers_are_unknown_and_the_areas_stay():
    report = read(QUAKE.forecast(2**31, areas=XML_AREAS, magnitude=68, depth_km=9000))
    assert (report.serial, report.source.magnitude, report.source.depth_km) == (None, None, None)
    assert len(report.areas) == 4


def test_a_position_off_the_earth_is_unknown_and_the_rest_stays():
    source = read(QUAKE.forecast(latitude=95.0)).source
    assert (source.latitude, source.longitude, source.magnitude) == (None, None, QUAKE.magnitude)


def test_times_far_ahead_cannot_hold_an_alert():
    report = read(QUAKE.forecast(after=-86_400, areas=XML_AREAS))
    assert report.source.origin_time is None
    assert {a.arrival for a in report.areas} == {None}


def test_a_real_time_report_lists_stations():
    report = read(QUAKE.realtime(stations=[station("1720500", value=4.4, name="珠洲")]))
    assert report.stations == (Station("1720500", "珠洲", "4", 4.4, area_code="390"),)
    assert report.areas == ()


def test_an_observed_report():
    stations = [
        station("1", "4", name="試験町＊", long_period_class=2),
        station("2", "震度５弱以上未入電", name="村"),
    ]
    report = read(QUAKE.observed(None, areas=[observed_area("380", "4", stations, long_period_class=2)]))
    assert (report.serial, report.accuracy, report.max_intensity) == (None, None, "4")
    assert report.areas == (Area("380", "区域380", "4", "4", 2, prefecture="富山県"),)
    assert report.stations == (
        Station("1", "試験町", "4", long_period_class=2, area_code="380"),
        Station("2", "村", "5-", or_more=True, area_code="380"),
    )


@pytest.mark.parametrize(
    ("coordinate", "expected"),
    [
        (">+37.5+137.2+0/", (37.5, 137.2, 0)),
        (">-05.1-072.6/", (-5.1, -72.6, None)),
        (">", (None, None, None)),
        (' type="震源位置（度分）">+3730.0+13712.6-8000/', (37.5, 137.21, 8)),
    ],
)
def test_coordinates(coordinate, expected):
    source = read(edited(QUAKE.observed(), ">+37.5+137.2-10000/", coordinate)).source
    assert (source.latitude, source.longitude, source.depth_km) == expected


def test_comments_and_layout_change_nothing():
    assert read(edited(edited(XML, "><", ">\r\n\t<"), "<Code>380", "<Code><!-- - --> 380")) == read(XML)


def test_retiming_moves_every_time_alike():
    day = timedelta(days=1)
    assert read(retimed(XML, QUAKE.at(5) + day)).areas[1].arrival == QUAKE.at(15) + day
    assert read(without("ReportDateTime", retimed(XML, QUAKE.at(5) + day))).issued_at == QUAKE.at(5) + day
    assert Quake().event_id != Quake().event_id
