import codecs
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasts.spreadsheets import limits
from forecasts.spreadsheets.cells import BrokenCell
from forecasts.spreadsheets.errors import SheetError
from forecasts.spreadsheets.table import read_table
from tests.forecasts.spreadsheets.workbooks import edited, workbook

SHEET = "xl/worksheets/sheet1.xml"


def read(content):
    return read_table(content, "t", lambda heading: heading in ("a", "b", "c", "名前"))


def cells(content):
    return [row for _, row in read(content).rows]


@pytest.mark.parametrize("delimiter", ",\t;")
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp932", "euc_jp", "iso2022_jp", "utf-16", "utf-16-le", "utf-16-be"]
)
def test_text_is_read_however_it_was_saved(encoding, newline, delimiter):
    text = '拠点一覧, 総務部\n\na|名前|\n 1 |"表, ソ;\t能"|\n||\n2|さくら　\n'
    table = read(text.replace("|", delimiter).replace("\n", newline).encode(encoding))
    assert (table.header_row, table.headings) == (3, ["a", "名前"])
    assert table.rows == [(4, ["1", "表, ソ;\t能"]), (6, ["2", "さくら"])]


@pytest.mark.parametrize("name", ["髙島屋①㈱", "A棟", "ﾄｳｷｮｳ", "東"])
def test_cp932_has_its_own_letters(name):
    assert cells(f"a,b\n1,{name}".encode("cp932")) == [["1", name]]


@pytest.mark.parametrize(
    "content",
    [
        "a,b\n1,Montréal".encode("cp1252"),
        "a,b\n1,東京本社".encode() + b"\x81A",
        codecs.BOM_UTF8 + "a,b\n1,東京".encode("cp932"),
        "a,b\n1,あい".encode("euc_jp"),
    ],
)
def test_an_unclear_encoding_is_refused_rather_than_garbled(content):
    with pytest.raises(SheetError, match="CSV UTF-8"):
        read(content)


def test_repeated_headers_and_footnotes_are_passed_over():
    assert cells("a,b\n1,2\na,b\n3,4\n※ 4月現在\n# end".encode()) == [["1", "2"], ["3", "4"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no header"),
        (b'a,b\n1,2\n3,"4\n5,6\n', "row 3: a quotation mark"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls file or has a password"),
        (b"PK\x03\x04 torn", "damaged"),
    ],
)
def test_what_is_no_table_is_refused_with_its_cause(content, message):
    with pytest.raises(SheetError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("piece", "times", "message"),
    [
        (b"x", limits.MAX_BYTES, "25 MB"),
        (b"1\n", limits.MAX_ROWS + 1, "row 100002: .*100,000 rows"),
        (b"\n", limits.GRID_ROWS, "100,000 rows"),
        (b"1,", limits.MAX_COLUMNS + 1, "200 columns"),
        (b",", limits.GRID_COLUMNS, "200 columns"),
    ],
)
def test_text_past_a_limit_is_refused(piece, times, message):
    with pytest.raises(SheetError, match=message):
        read(b"a,b\n" + piece * times)


def test_a_workbook_that_unpacks_too_far_is_refused():
    swollen = edited(workbook([["a"]]), {SHEET: lambda xml: xml + " " * 2**24})
    with pytest.raises(SheetError, match="unpacks to more than"):
        read(swollen)


def test_an_entity_in_a_workbook_is_not_expanded(tmp_path):
    (tmp_path / "private").write_text("private")
    doctype = f'<!DOCTYPE worksheet [<!ENTITY e SYSTEM "{(tmp_path / "private").as_uri()}">]>'
    content = edited(workbook([["a"], ["xHERE"]]), {SHEET: lambda xml: doctype + xml.replace("HERE", "&e;")})
    assert cells(content) == [["x"]]


def test_cells_are_read_as_excel_shows_them():
    def adjust(sheet):
        sheet["A2"].number_format = "0000"
        sheet["C2"].number_format = '0.0"m/s"'
        sheet.merge_cells("B2:B3")

    content = workbook([["a", "b", "c"], [12, "関東", 1.5], [0, None, True]], adjust)
    assert cells(content) == [["0012", "関東", 1.5], [0, "関東", True]]


def test_japanese_excels_built_in_date_format_is_a_date():
    content = workbook([["a"], [46024]], lambda sheet: setattr(sheet["A2"], "number_format", "0.00"))
    content = edited(content, {"xl/styles.xml": lambda xml: xml.replace('numFmtId="2"', 'numFmtId="56"')})
    assert cells(content) == [[date(2026, 1, 2)]]


def test_a_shared_string_loses_its_furigana():
    strings = "<sst><si><r><t>東</t></r><r><t>京</t></r><rPh><t>トウキョウ</t></rPh></si></sst>"
    link = '<Relationship Id="s" Type="x/sharedStrings" Target="strings.xml"/></Relationships>'
    edits = {
        "xl/strings.xml": lambda _: strings,
        "xl/_rels/workbook.xml.rels": lambda xml: xml.replace("</Relationships>", link),
        SHEET: lambda xml: xml.replace('t="n"', 't="s"'),
    }
    assert cells(edited(workbook([["a"], [0]]), edits)) == [["東京"]]


@pytest.mark.parametrize("value", ["=1+1", "#N/A"])
def test_a_formula_without_a_value_is_not_an_empty_cell(value):
    [[cell]] = cells(workbook([["a"], [value]]))
    assert isinstance(cell, BrokenCell)


def test_the_table_is_found_among_the_sheets_unless_there_are_two():
    def adding(state):
        def adjust(sheet):
            for name in ("east", "west"):
                added = sheet.parent.create_sheet(name)
                added.append(["a", "b"])
                added.append([name, 1])
            added.sheet_state = state

        return workbook([["Read me"], ["a", "is the first column"]], adjust)

    assert cells(adding("hidden")) == [["east", 1]]
    with pytest.raises(SheetError, match=r'several sheets .*"east", "west"'):
        read(adding("visible"))


SAMPLE = workbook([["a", "b"], ["東京", 1.5], [date(2030, 1, 1), True]], lambda s: s.merge_cells("A3:A4"))


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.sampled_from([None, SHEET, "xl/workbook.xml", "xl/styles.xml", "xl/_rels/workbook.xml.rels"]),
    st.floats(0, 1),
    st.text('09Az"<-', max_size=3),
)
def test_a_damaged_workbook_is_read_or_refused(part, where, junk):
    def damage(whole, piece=junk):
        at = int(where * len(whole))
        return whole[:at] + piece + whole[at + 1 :]

    try:
        table = read(edited(SAMPLE, {part: damage}) if part else damage(SAMPLE, junk.encode()))
    except SheetError as error:
        assert str(error).startswith("t: ")
    else:
        assert {"a", "b"} & set(table.headings)
