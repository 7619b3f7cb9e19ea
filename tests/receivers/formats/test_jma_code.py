import pytest

from receivers.reports import InvalidTelegram, Source
from tests.receivers.formats.samples import (
    CODE,
    CODE_CANCELLATION,
    CODE_REALTIME,
    CODE_WARNING,
    QUAKE,
    edited,
    read,
)


def test_control_bytes_and_a_shift_jis_heading_are_skipped():
    heading = "\x01\nTKCC 12345  ADTK 01145955\n\nﾅｳｷﾔｽﾄ3 ｷｼﾖｳ\n\x02\n\x02".encode("cp932")
    assert read(heading + CODE.replace("\n", "\r\n").encode() + b"\n\x03") == read(CODE)


def test_the_date_rolls_at_midnight_both_ways():
    expected = [None, QUAKE.at(15), QUAKE.at(4), QUAKE.at(30)]
    assert [area.arrival for area in read(CODE).areas] == expected
    assert [area.arrival for area in read(edited(CODE, "260301235955", "260302000002")).areas] == expected


@pytest.mark.parametrize(
    ("word", "serial", "final"),
    [("NCN946", 46, True), ("NCN0A0", 100, False), ("NCN9Z9", 359, True), ("NCN///", None, False)],
)
def test_serials(word, serial, final):
    report = read(edited(CODE, "NCN003", word))
    assert (report.serial, report.final) == (serial, final)


def test_a_warning_counts_its_own_serial_and_warns_every_listed_area():
    report = read(CODE_WARNING)
    assert (report.type, report.serial, report.source.magnitude) == ("warning", 2, 6.8)
    assert [area.code for area in report.areas if area.warning] == ["390", "380", "370", "381"]


def test_a_warning_with_no_forecast_attached():
    report = read(CODE_WARNING.partition("NCP ")[0] + "9999=")
    assert report.source == Source(QUAKE.origin, None, 37.5, 137.2, 10)
    assert (report.accuracy, report.warned_prefectures) == ("multi_station", ("石川", "富山", "新潟"))


@pytest.mark.parametrize(
    ("telegram", "series"),
    [
        (CODE_CANCELLATION, "forecast"),
        (CODE_CANCELLATION.replace("39 03 10", "39 03 00"), "forecast"),
        (CODE.replace("37 03 00", "37 03 10"), "forecast"),
        (CODE_WARNING.replace("47 03 00", "48 03 10"), "warning"),
        (CODE_REALTIME.replace("61 04 00", "61 04 10"), "realtime"),
    ],
)
def test_cancellations(telegram, series):
    report = read(telegram)
    assert (report.type, report.cancelled, report.mode, report.source) == (series, True, "real", None)


def test_real_time_values():
    assert [(s.code, s.value, s.intensity) for s in read(CODE_REALTIME).stations] == [
        ("1720500", 5.6, "6-"),
        ("17204AA", -0.1, "0"),
        ("1720400", -1.4, "0"),
    ]


def test_a_100_gal_report_has_no_origin_time():
    report = read(edited(edited(CODE, "68 6+ RK44444", "// 5- RK118//"), "37 03", "35 03"))
    assert (report.accuracy, report.source) == ("level", Source(None, None, 37.5, 137.2, 10))


@pytest.mark.parametrize("words", ["10 6+ RK11811 RT11///", "10 6+ RK11/11 RT119//"])
def test_an_assumed_source(words):
    report = read(edited(CODE, "68 6+ RK44444 RT11///", words))
    assert report.source == Source(QUAKE.origin, None, 37.5, 137.2, assumed=True)
    assert report.accuracy == "single_station"


def test_south_and_west():
    source = read(edited(CODE, "N375 E1372", "S375 W1372")).source
    assert (source.latitude, source.longitude) == (-37.5, -137.2)


def test_an_odd_entry_costs_no_other():
    report = read(
        edited(edited(CODE, "380 S5-5- 000005 10", "999 S5-5- 996100 10 38 S5"), "RK44444", "RK00000")
    )
    assert [area.code for area in report.areas] == ["390", "999", "370", "420"]
    assert (report.areas[1].warning, report.areas[1].arrival, report.accuracy) == (
        True,
        None,
        "multi_station",
    )


def test_a_link_test_and_an_unknown_type():
    assert read("38 03 20 260301000001 C11 9999\nテスト\n気象庁=".encode("cp932")).type == "link_test"
    assert read(edited(CODE, "37 03", "55 03")).type == "other"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("9999=", "", "cut short"),
        ("ND20260301235952", "", "event id"),
        ("260301235955", "261301235955", "issue time"),
    ],
)
def test_rejections(old, new, cause):
    with pytest.raises(InvalidTelegram, match=cause):
        read(edited(CODE, old, new))
