from dataclasses import replace

import pytest

from receivers.reports import InvalidTelegram, Source
from tests.receivers.formats.samples import CODE, CODE_CANCELLATION, QUAKE, edited, read, wolfx

ONE_STATION = "P 波／S 波レベル超え、IPF 法（1 点）、または仮定震源要素"


def bare(**changes):
    return wolfx() | {"OriginalText": None} | changes


def test_a_warning_stays_in_the_forecast_series():
    report = read(wolfx())
    assert (report.type, report.serial, report.warns) == ("forecast", 3, True)


def test_the_http_form_and_the_corrected_spelling():
    document = wolfx()
    del document["type"]
    assert read(edited(document, "Magunitude", "Magnitude")) == read(wolfx())


@pytest.mark.parametrize("original", [None, "garbled", CODE.replace("380 S5-5-", "380 S5+5+")])
def test_areas_get_no_codes_from_a_code_telegram_that_does_not_match(original):
    by_name = tuple(replace(area, code="", prefecture=None) for area in read(wolfx()).areas)
    assert read(wolfx() | {"OriginalText": original}).areas == by_name


def test_the_code_telegram_supplies_areas_that_the_json_lacks():
    assert read(wolfx() | {"WarnArea": []}).areas == read(CODE).areas
    assert read(wolfx() | {"WarnArea": [], "EventID": "1"}).areas == ()


def test_accuracy_comes_from_the_prose():
    assert read(bare()).accuracy == "multi_station"
    assert read(bare(Accuracy={"Epicenter": ONE_STATION})).accuracy == "single_station"
    assert read(bare(Accuracy={"Magnitude": "P 波／S 波レベル超え"}, Magunitude=0)).accuracy == "level"


def test_an_assumed_source():
    source = read(bare(isAssumption=True, Magunitude=1)).source
    assert source == Source(QUAKE.origin, "能登半島沖", 37.5, 137.2, assumed=True)


@pytest.mark.parametrize("status", ["通常", "取消", "通常の取り消し", "キャンセル"])
def test_a_real_cancellation_stays_real(status):
    for document in (bare(isCancel=True), wolfx() | {"OriginalText": CODE_CANCELLATION}):
        report = read(document | {"Issue": {"Status": status}, "Latitude": None})
        assert (report.cancelled, report.mode) == (True, "real")


def test_with_no_word_on_its_status_it_is_rejected():
    with pytest.raises(InvalidTelegram, match="status"):
        read(bare(Issue=None, isTraining=None))


def test_another_agency_is_not_taken_for_jma():
    with pytest.raises(InvalidTelegram, match="not a telegram"):
        read(wolfx() | {"type": "sc_eew"})
