"""No test here may touch the database: `simulate` reads a sheet without one."""

from datetime import date, datetime

import pytest
from django.utils import translation
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasts.sites.headings import COLUMNS, column_of, heading_of, label_of
from forecasts.sites.sheet import MAX_PROBLEMS, SheetError, read_site_file, read_site_sheet
from forecasts.sites.spec import SiteSpec
from forecasts.spreadsheets.csv_writer import csv_chunks
from tests.forecasts.spreadsheets.workbooks import workbook

SITE = {"code": "a", "name": "A", "latitude": "35.5", "longitude": "139.5"}
HEADER = "code,name,latitude,longitude"
END_OF_DAY = datetime.fromisoformat("2030-09-01T23:59:59+09:00")
FIVE_PM = datetime.fromisoformat("2030-09-01T17:00+09:00")


def read_cell(column, text):
    row = SITE | {column: text}
    return (
        read_site_sheet(b"".join(csv_chunks(list(row), [list(row.values())])), "s.csv").rows[0].values[column]
    )


def refusal(content):
    with pytest.raises(SheetError) as raised:
        read_site_sheet(content.encode() if isinstance(content, str) else content, "s.csv")
    return str(raised.value)


def test_a_list_from_a_japanese_office(tmp_path):
    path = tmp_path / "拠点.csv"
    text = """拠点一覧（2026年4月）,,

No.,拠点コード,拠点名,住所,緯度（度）,経度,震度閾値,訓練報を受ける,廃止
1,Ｔ－０１,髙島ビル　本館,東京都,北緯３５度３０分,139°45′36″E,５弱,○,
,,,
2,T-02,旧倉庫,千葉県,35.6,140.1,,,はい
"""
    path.write_bytes(text.encode("cp932"))
    assert read_site_file(path) == [
        SiteSpec("T-01", "髙島ビル　本館", 35.5, 139.76, min_intensity="5-", accept_training=True)
    ]


def test_empty_cells_take_the_defaults_of_a_spec(tmp_path):
    path = tmp_path / "s.csv"
    path.write_text(f"{','.join(COLUMNS)}\na,A,35.5,139.5")
    assert read_site_file(path) == [SiteSpec("a", "A", 35.5, 139.5)]


def test_commands_get_one_english_line(tmp_path):
    path = tmp_path / "s.csv"
    with translation.override("ja"):
        with pytest.raises(SheetError, match=r"s\.csv: No such file"):
            read_site_file(path)
        path.write_text("code,latitude,longitude\n")
        with pytest.raises(SheetError, match=r"s\.csv: row 1: missing column: name$"):
            read_site_file(path)


@pytest.mark.parametrize("language", ["ja", "en"])
def test_every_column_answers_to_its_name_and_label(language):
    with translation.override(language):
        for column in COLUMNS:
            assert {column_of(name) for name in (heading_of(column), label_of(column), column.upper())} == {
                column
            }


@pytest.mark.parametrize(
    ("column", "texts", "value"),
    [
        ("code", ["007", "００７", "'007"], "007"),
        ("code", ["MAR-01"], "MAR-01"),
        ("name", ["東\n京", "東\r\n  京"], "東 京"),
        ("latitude", ["35.51", "３５．５１", "35,51", "N35.51°", "35°30'36\"", "35度30分36秒"], 35.51),
        ("latitude", ["35:30:36", "35 30 36 N", "35°30.6′", "35.30.36.0", "35d30m36s", "35゜30’36”"], 35.51),
        ("correction", ["-0.2", "−０．２", "▲0.2", "-.2"], -0.2),
        ("arv400", ["1,250"], 1.25),
        ("avs30", ["1,250.5", "1.250,5", "1 250,5", "1250.5 m/s"], 1250.5),
        ("avs30", ["", "-", "なし"], None),
        ("hold_s", ["30", "30.0", "３０秒"], 30),
        ("min_magnitude", ["M6.5"], 6.5),
        ("min_intensity", ["5-", "5弱", "震度５弱以上", "５－", "5ー", "-5", "5 Lower"], "5-"),
        ("min_intensity", ["6+", "6強", "６＋"], "6+"),
        ("min_intensity", ["4", "4.0", "震度4"], "4"),
        ("min_long_period_class", ["off", "OFF", "なし", "使わない"], None),
        ("min_long_period_class", ["", "3", "階級３"], 3),
        ("profile", ["MACHINE", "設備を止める", "Stop equipment"], "machine"),
        ("trigger", ["Threshold or warning", "threshold-or-warning"], "threshold_or_warning"),
        ("trigger", ["", "-", "用途に従う"], ""),
        ("accept_test", ["はい", "○", "〇", "TRUE", "Yes", "１"], True),
        ("accept_test", ["いいえ", "×", "FALSE", "0", "－", ""], False),
        ("numbers", ["no", "いいえ"], False),
        ("numbers", [""], None),
        ("accept_test_until", ["2030-09-01", "2030/9/1", "２０３０年９月１日(日)", "R12.9.1"], END_OF_DAY),
        ("accept_test_until", ["2030/9/1 17:00", "令和12年9月1日 17時", "2030-09-01T08:00:00Z"], FIVE_PM),
    ],
)
def test_a_value_is_read_however_it_was_typed(column, texts, value):
    assert [read_cell(column, text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("column", "texts", "cause"),
    [
        ("name", [""], "must not be empty"),
        ("name", ["a\0b", "\x1b[0m"], "control character"),
        ("name", ["#NAME?"], "formula's error"),
        ("name", ["x" * 201], "at most 200"),
        ("code", ["a b", "a/b"], "only letters"),
        ("code", ["1月2日", "2-Jan", "Mar-01", "2026/1/2"], "into a date"),
        ("code", ["1.23E+11"], "Excel has rounded"),
        ("latitude", ["nan", "inf", "35°61′", "35°30′36″S", "35_5"], "not a number"),
        ("latitude", ["-35.5", "353036"], "outside Japan"),
        ("min_intensity", ["5"], r"write 5- or 5\+"),
        ("min_intensity", ["0", "4.5", "7+"], "not one of: 1, 2, 3, 4, 5-"),
        ("min_intensity", ["5月1日", "2026-05-01"], "into a date"),
        ("min_long_period_class", ["0", "5", "-"], "not one of: off, 1"),
        ("area_code", ["35"], "three digits"),
        ("arv400", ["0", "400"], "than or equal to"),
        ("hold_s", ["1.5"], "whole number"),
        ("accept_test", ["△"], "neither yes nor no"),
        ("accept_test_until", ["01/09/2030", "2030/2/30", "9月1日", "47727"], "start with the year"),
    ],
)
def test_a_bad_value_is_refused_with_its_place_and_cause(column, texts, cause):
    for text in texts:
        with pytest.raises(SheetError, match=rf"^s\.csv: row 2, column {column}.*{cause}"):
            read_cell(column, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\na,A,139.5,35.5", "row 2, column latitude/longitude: latitude (139.5) and longitude"),
        (f"{HEADER}\na,A,35,139\n\nａ,B,35,139", 'row 4, column code: duplicate code "a", already in row 2'),
        (f"{HEADER},min_intesity\n", 'row 1, column E: unknown column "min_intesity"; did you mean "min_int'),
        ("code,name,lattitude,longitude\n", 'did you mean "latitude"'),
        (f"{HEADER},保持時間(分)\n", "unknown column"),
        (f"{HEADER},緯度\n", '"緯度" repeats the column "latitude"'),
        ("code,latitude\n", "missing column: longitude"),
        (f"{HEADER}\na,Tokyo, east,35,139", 'row 2, column E: "139" stands under no heading'),
    ],
)
def test_a_bad_sheet_is_refused(text, message):
    assert message in refusal(text)


def test_remarks_are_passed_over_and_named():
    assert read_site_sheet("code,備考,#name\na,x,y".encode(), "s").passed_over == ["備考", "#name"]


def test_several_problems_are_found_at_once_up_to_a_limit():
    assert refusal("code\n" + "!\n" * 1000).endswith(f"(and {MAX_PROBLEMS - 1} more)")


def test_a_workbook_gives_typed_cells():
    header = [*SITE, "area_code", "min_intensity", "accept_test", "accept_test_until"]
    [row] = read_site_sheet(workbook([header, [7, 1, 35, 139.5, 350, 4, True, date(2030, 9, 1)]]), "s").rows
    assert list(row.values.values()) == ["7", "1", 35, 139.5, "350", "4", True, END_OF_DAY]


@pytest.mark.parametrize(
    ("cell", "cause"), [(date(2026, 1, 2), "into a date"), ("=B1", "not been calculated")]
)
@pytest.mark.parametrize("column", ["code", "group", "arv400", "min_intensity"])
def test_a_cell_that_excel_has_spoilt_is_named(column, cell, cause):
    row = SITE | {column: cell}
    message = refusal(workbook([list(row), list(row.values())]))
    assert f"row 2, column {column}" in message
    assert cause in message


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.sampled_from(COLUMNS), st.text("0139.,:-/+e°'\"T年²٣ \n") | st.text(max_size=8))
def test_any_cell_is_read_or_refused_in_one_line(column, text):
    try:
        read_cell(column, text)
    except SheetError as error:
        assert len(str(error).splitlines()) == 1
