import pytest

from receivers.formats import decode
from receivers.reports import Area, InvalidTelegram, Source, Station
from tests.receivers.formats.samples import QUAKE, as_bytes, p2p_observation, p2p_warning, read


def first_area(**changes):
    document = p2p_warning()
    document["areas"][0] |= changes
    return read(document).areas[0]


@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        (45, 45, ("5-", "5-")),
        (45.0, "45", ("5-", "5-")),
        (40, 99, ("4", None)),
        (-1, -1, (None, None)),
        (0, 0, ("0", "0")),
    ],
)
def test_scales(lower, upper, expected):
    area = first_area(scaleFrom=lower, scaleTo=upper)
    assert (area.intensity_from, area.intensity_to) == expected


@pytest.mark.parametrize(
    ("kind", "warned"), [("10", True), (19, True), (None, True), ("77", True), ("00", False)]
)
def test_an_area_of_a_warning_is_warned_unless_it_says_not(kind, warned):
    assert first_area(kindCode=kind).warning is warned


def test_a_warning_is_its_own_series_even_with_no_code():
    document = p2p_warning()
    del document["code"]
    assert (read(document).type, read(document).product, read(document).serial) == ("warning", "VXSE43", 1)


def test_a_cancellation():
    report = read(p2p_warning() | {"cancelled": True, "earthquake": None, "areas": None})
    assert (report.type, report.event_id, report.cancelled) == ("warning", QUAKE.event_id, True)


def test_an_assumed_source():
    document = p2p_warning()
    document["earthquake"]["condition"] = "仮定震源要素"
    assert read(document).source == Source(QUAKE.origin, "能登半島沖", 37.5, 137.2, assumed=True)


def test_an_observation_has_names_only():
    report = read(p2p_observation())
    assert (report.product, report.event_id, report.max_intensity, report.corrected) == (
        "VXSE53",
        None,
        "5-",
        False,
    )
    assert report.areas == (Area("", "富山県東部", "5-", "5-", prefecture="富山県"),)
    assert report.stations == (Station(None, "試験町", "4"), Station(None, "試験村", "5-", or_more=True))


def test_sentinels_are_unknown_and_the_time_stays():
    document = p2p_observation()
    document["earthquake"]["hypocenter"] = {
        "name": "",
        "latitude": -200,
        "longitude": -200,
        "depth": -1,
        "magnitude": -1,
    }
    assert read(document).source == Source(QUAKE.at(-50))


def test_other_codes_are_of_no_use_here():
    assert read({"code": 555, "time": "2026/03/01 23:59:55.120", "areas": []}).type == "other"


def test_a_bad_entry_of_an_array_costs_no_other(caplog):
    reports = decode(as_bytes([p2p_observation(), {"code": 556, "issue": {}}, p2p_warning()]))
    assert [report.type for report in reports] == ["observed", "warning"]
    assert "entry 2: the issue time" in caplog.text


@pytest.mark.parametrize(
    ("array", "cause"), [([], "empty"), ([1, 2], "entry 1"), ([{}] * 1001, "more than 1000")]
)
def test_an_array_with_no_report_is_rejected(array, cause):
    with pytest.raises(InvalidTelegram, match=cause):
        read(array)
