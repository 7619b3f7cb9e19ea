import asyncio
import csv
import io
import threading
from datetime import UTC, date, datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasts.spreadsheets import xlsx_writer
from forecasts.spreadsheets.cells import defuse, restore
from forecasts.spreadsheets.csv_writer import csv_chunks, csv_lines
from forecasts.spreadsheets.output import TableDownload, write_table
from forecasts.spreadsheets.xlsx_writer import xlsx_chunks

FORMULAS = ["=1+1", "+A1", "-A1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", " =1", "＝1+1"]


def opened(header, rows):
    return openpyxl.load_workbook(io.BytesIO(b"".join(xlsx_chunks(header, rows))))


def test_csv_leaves_intensities_numbers_and_times_as_they_are():
    row = ["5-", "5+", -1.5, "-0.25", "-1e-05", None, True, datetime(2030, 1, 1, tzinfo=UTC), 'a,"b"']
    assert list(csv_lines(["h"], [row])) == [
        "h\r\n",
        '5-,5+,-1.5,-0.25,-1e-05,,true,2030-01-01T00:00:00+00:00,"a,""b"""\r\n',
    ]


def test_csv_defuses_formulas_also_in_the_header():
    assert list(csv.reader(csv_lines(FORMULAS, [FORMULAS]))) == [[f"'{text}" for text in FORMULAS]] * 2


@settings(derandomize=True, deadline=None)
@given(st.text("'=-+@ \t1a."))
def test_defusing_can_be_undone(text):
    assert restore(defuse(text)) == text


def test_a_csv_file_is_marked_as_utf8():
    assert b"".join(csv_chunks(["名"], [["前"]])) == "\ufeff名\r\n前\r\n".encode()


def test_xlsx_keeps_each_type_and_gives_times_in_japan_time():
    row = [
        "007",
        "5-",
        "<&>",
        -1.5,
        0,
        False,
        None,
        date(2030, 1, 2),
        datetime(2030, 1, 1, 15, 30, tzinfo=UTC),
    ]
    sheet = opened(list("abcdefghi"), [row]).active
    times = [datetime.fromisoformat("2030-01-02"), datetime.fromisoformat("2030-01-02 00:30")]
    assert [cell.value for cell in sheet[2]] == [*row[:7], *times]
    assert (sheet["A2"].number_format, sheet.freeze_panes) == ("@", "A2")


def test_xlsx_holds_no_formula_and_nothing_that_xml_forbids():
    sheet = opened(["a"], [[text] for text in [*FORMULAS, "\0\ud800", float("nan")]]).active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert sheet["A2"].value == "=1+1"


@pytest.mark.parametrize(("rows", "sheets"), [(0, [[]]), (2, [[0, 1]]), (5, [[0, 1], [2, 3], [4]])])
def test_xlsx_goes_on_to_another_sheet(monkeypatch, rows, sheets):
    monkeypatch.setattr(xlsx_writer, "ROWS_PER_SHEET", 2)
    book = opened(["n"], ([number] for number in range(rows)))
    assert [[cell.value for cell in sheet["A"]] for sheet in book] == [["n", *each] for each in sheets]


@pytest.mark.parametrize("name", ["履歴.csv", "履歴.xlsx"])
def test_a_download_is_sent_as_it_is_made_and_closed_when_abandoned(name):
    closed_in = []

    def endless():
        try:
            for number in range(10**6):
                yield [number]
            pytest.fail("the whole table was read")
        finally:
            closed_in.append(threading.current_thread())

    async def take_three(response):
        chunks = aiter(response)
        taken = [await anext(chunks) for _ in range(3)]
        await chunks.aclose()
        return taken

    response = TableDownload(name, ["n"], endless())
    assert all(asyncio.run(take_three(response)))
    assert len(closed_in) == 1
    assert closed_in[0] is not threading.current_thread()
    assert "attachment; filename*=utf-8''%E5%B1%A5" in response["Content-Disposition"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError):
        write_table(path, ["n"], ([1 / number] for number in (1, 0)))
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]
