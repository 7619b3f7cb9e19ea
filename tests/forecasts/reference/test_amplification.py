import numpy as np
import pytest

from forecasts.reference.amplification import cells_at, cells_of, centre_of
from forecasts.reference.errors import ReferenceDataError
from forecasts.reference.folder import read_folder
from tests.forecasts.reference import made_up
from tests.forecasts.reference.made_up import EAST, WEST, WEST_MESH, site_at, write, zipped


def amplification(folder, *positions):
    return [site.arv400 for site in read_folder(folder).complete([site_at(each) for each in positions])]


@pytest.mark.parametrize(
    ("position", "code"),
    [((35.2974, 136.7505), 5236765031), ((35.6812, 139.7671), 5339461132), ((36, 138), 5438000011)],
)
def test_a_position_and_its_mesh_code_name_one_cell(position, code):
    (cell,) = cells_of(np.array([code]))
    assert cells_at([position, centre_of(cell)]).tolist() == [cell, cell]


def test_the_sixteen_cells_of_a_square_kilometre_lie_where_the_standard_puts_them():
    south_to_north = [[11, 12, 21, 22], [13, 14, 23, 24], [31, 32, 41, 42], [33, 34, 43, 44]]
    corners = [(36 + row / 480, 138 + column / 320) for row in range(4) for column in range(4)]
    assert cells_at(corners).tolist() == cells_of(5438000000 + np.ravel(south_to_north)).tolist()


@pytest.mark.parametrize(
    "files",
    [
        {"j.csv": made_up.jshis_csv()},
        {"j.csv": b"\xef\xbb\xbf" + made_up.jshis_csv().replace(b"\n", b"\r\n") + b"\r\n"},
        {"j.zip": zipped({"Z/j.csv": made_up.jshis_csv(), "Z/notes.pdf": b"%PDF"})},
        {"j.csv": f"CODE,JCODE,AVS,ARV\n{WEST_MESH},10,367.4,1.0752".encode()},
        {"1.csv": made_up.jshis_csv(), "2.csv": made_up.jshis_csv({5339461132: 2})},
    ],
)
def test_a_site_gets_the_value_of_its_cell(tmp_path, files):
    assert amplification(write(tmp_path, files), WEST, (WEST[0] + 0.003, WEST[1]), EAST) == [
        1.0752,
        None,
        None,
    ]


def test_the_sea_is_no_value(tmp_path):
    files = {"j.csv": made_up.jshis_csv({WEST_MESH: 0, 5339461132: 2})}
    assert amplification(write(tmp_path, files), WEST, (35.6812, 139.7671)) == [None, 2]


@pytest.mark.parametrize(
    "row",
    ["5437214619,10,1,1.0,-,0", "54372146,10,1,1.0,-,0", "9" * 30 + ",10,1,1.0,-,0"]
    + [f"{WEST_MESH},10,1,{rest}" for rest in ("high,-,0", "nan,-,0", "-1,-,0", "99,-,0", "1.0")],
)
def test_a_bad_row_is_named_in_whatever_block_it_is(tmp_path, monkeypatch, row):
    monkeypatch.setattr("forecasts.reference.amplification._BLOCK_BYTES", 1000)
    content = made_up.JSHIS_HEADER + f"{WEST_MESH},10,367.4,1.0,-,0\n" * 95 + row
    with pytest.raises(ReferenceDataError, match=rf'j\.csv: row 100: "{row[:10]}'):
        amplification(write(tmp_path, {"j.csv": content.encode()}), WEST)


def test_scattered_rows_cannot_fill_the_memory(tmp_path):
    content = made_up.jshis_csv({primary * 10**6 + 11: 1 for primary in range(3000, 7000)})
    with pytest.raises(ReferenceDataError, match="more than Japan's land"):
        amplification(write(tmp_path, {"j.csv": content}), WEST)
