"""Nothing that may be a drill or a test is read as real."""

import pytest

from tests.receivers.formats.samples import CODE, QUAKE, XML, dmdata, edited, frame, p2p_warning, read, wolfx


@pytest.mark.parametrize("telegram", [XML, dmdata(), wolfx()], ids=["xml", "dmdata", "wolfx"])
@pytest.mark.parametrize(
    ("status", "mode"),
    [("通常", "real"), ("訓練", "training"), ("試験", "test"), ("通常外", "test"), ("取消", "test")],
)
def test_statuses(telegram, status, mode):
    assert read(edited(telegram, "通常", status)).mode == mode


@pytest.mark.parametrize("telegram", [CODE, wolfx()], ids=["code", "wolfx"])
@pytest.mark.parametrize(
    ("flag", "mode"),
    [
        ("10", "real"),
        ("01", "training"),
        ("11", "training"),
        ("20", "test"),
        ("30", "test"),
        ("02", "test"),
        ("//", "test"),
    ],
)
def test_code_flags(telegram, flag, mode):
    assert read(edited(telegram, "37 03 00", f"37 03 {flag}")).mode == mode


def test_the_flags_of_relays():
    assert read(wolfx() | {"isTraining": True}).mode == "training"
    assert read(p2p_warning() | {"test": True}).mode == "test"
    assert read(p2p_warning() | {"test": False}).mode == "real"


def test_a_frame_or_its_body_is_enough_to_mark_a_test():
    drill = QUAKE.forecast(mode="training")
    assert read(frame(XML, test=True)).mode == "test"
    assert read(frame(XML) | {"xmlReport": {"control": {"status": "訓練"}}}).mode == "training"
    assert read(frame(drill, test=False)).mode == "training"
    assert read(frame(drill, test=True)).mode == "training"
