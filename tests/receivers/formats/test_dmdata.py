import pytest

from receivers.formats import native
from receivers.reports import Area, InvalidTelegram, Source, Station
from tests.receivers.formats.samples import (
    CODE,
    QUAKE,
    XML,
    as_bytes,
    dmdata,
    dmdata_observation,
    edited,
    frame,
    read,
)


def test_a_cancellation_is_not_a_final_report():
    report = read(dmdata() | {"infoType": "取消", "body": {"isCanceled": True, "isLastInfo": True}})
    assert (report.type, report.serial, report.cancelled, report.final) == ("forecast", 3, True, False)


def test_numbers_may_be_numbers():
    assert read(edited(dmdata() | {"serialNo": 3, "eventId": 20260301235952}, '"380"', "380")) == read(
        dmdata()
    )


def test_an_assumed_source():
    document = dmdata()
    document["body"]["earthquake"]["condition"] = "仮定震源要素"
    assert read(document).source == Source(QUAKE.origin, "能登半島沖", 37.5, 137.2, assumed=True)


@pytest.mark.parametrize("key", ["forecastMaxLgInt", "forecastMaxLpgmInt"])
def test_the_long_period_class_under_either_name(key):
    document = dmdata()
    document["body"]["intensity"]["regions"][0][key] = {"from": "2", "to": "3"}
    assert read(document).areas[0].long_period_class == 3


def test_an_observed_report():
    report = read(dmdata_observation())
    assert (report.type, report.product, report.max_intensity) == ("observed", "VXSE53", "4")
    assert report.areas == (Area("380", "富山県東部", "4", "4", 1),)
    assert report.stations == (
        Station("1620130", "試験町", "4"),
        Station("1620131", None, "5-", or_more=True),
    )


def test_text_is_made_fit_to_store():
    name = read(edited(dmdata(), "能登半島沖", "能登\\u0000沖" + "x" * 100)).source.name
    assert name == "能登沖" + "x" * 61


@pytest.mark.parametrize("compression", ["gzip", "zip", None])
@pytest.mark.parametrize("body", [XML, dmdata(), CODE], ids=["xml", "json", "code"])
def test_a_frame_gives_the_report_of_its_body(body, compression):
    assert read(frame(as_bytes(body), compression)) == read(body)


def test_a_binary_frame_is_of_no_use_here():
    assert read(frame(b"BUFR") | {"format": "binary"}).type == "other"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"body": "A"}, "invalid base64"), ({"body": "あ"}, "invalid base64"), ({"body": None}, "missing")],
)
def test_a_bad_body_is_named(changes, cause):
    with pytest.raises(InvalidTelegram, match=f"DMDATA frame: {cause}"):
        read(frame(XML) | changes)


def test_a_frame_cannot_carry_one_of_our_own_telegrams():
    drill = edited(native.write(read(QUAKE.forecast(mode="training"))), "jma_xml", native.FORMAT)
    assert read(drill).format == native.FORMAT
    with pytest.raises(InvalidTelegram, match="not a telegram"):
        read(frame(drill))


@pytest.mark.parametrize("kind", ["start", "ping", "pong", "error", "heartbeat"])
def test_feed_chatter_is_named(kind):
    with pytest.raises(InvalidTelegram, match=f"{kind} frame carries no telegram"):
        read({"type": kind, "code": 4503, "time": "2026-03-01T14:59:00.000Z"})
