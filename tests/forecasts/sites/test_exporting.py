from datetime import UTC, datetime

import pytest
from django.core.management import CommandError, call_command
from django.utils import translation
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from forecasts.models import Site
from forecasts.sites.exporting import site_table
from forecasts.sites.headings import COLUMNS, RETIRED, field_of
from forecasts.sites.importing import plan_import
from forecasts.sites.sheet import read_site_sheet
from forecasts.sites.values import one_line
from forecasts.spreadsheets.csv_writer import csv_chunks
from forecasts.spreadsheets.xlsx_writer import xlsx_chunks

NAMES = [
    "=1+1",
    "+81",
    "-5",
    "-x",
    "@a",
    "'=1",
    "'t Hof",
    "3月11日",
    "'2-Jan",
    "#1",
    'a,"b"',
    "_x0041_",
    "𠮷",
]
MOMENT = datetime(2030, 1, 2, 3, 4, 5, 678, tzinfo=UTC)


@pytest.mark.parametrize("language", ["en", "ja"])
@pytest.mark.parametrize("name", ["s.csv", "s.xlsx"])
def test_an_export_imports_as_no_change(add_site, tmp_path, name, language):
    for number, text in enumerate(NAMES):
        add_site(f"{number:03}", name=text, group=text)
    for column in set(COLUMNS) - {RETIRED}:
        for value, _ in field_of(column).flatchoices:
            add_site(f"{column}.{value}".replace("+", "p"), **{column: value})
    add_site("2-Jan", latitude=35.123456789012345, correction=-1e-05, avs30=1234.5, area_code="010")
    add_site("1" * 20, accept_test=True, accept_test_until=MOMENT, retired_at=MOMENT, late_limit_s=0)

    call_command("export_sites", tmp_path / name, "--language", language)

    plan = plan_import(read_site_sheet((tmp_path / name).read_bytes(), name))
    assert (plan.changes, plan.unchanged) == ([], Site.objects.count())


@settings(max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(text=st.text("'=-+@＝ 　\u2003\n\",;1.月日_x", min_size=1, max_size=6))
def test_any_name_that_the_form_takes_comes_back(db, text):
    assume(name := one_line(text))
    Site.objects.update_or_create(code="a", defaults={"name": name, "latitude": 35, "longitude": 139})
    for chunks in (csv_chunks, xlsx_chunks):
        content = b"".join(chunks(*site_table(Site.objects.all())))
        assert read_site_sheet(content, "s").rows[0].values["name"] == name


def test_no_intensity_is_written_so_that_it_could_pass_for_a_number(add_site):
    add_site("a", min_intensity="5+")
    header, [row] = site_table(Site.objects.all())
    assert row[header.index("min_intensity")] == "5 upper"


def test_japanese_rows_stay_japanese_when_they_are_read_later(add_site):
    add_site("a", min_intensity="5-")
    with translation.override("ja"):
        header, rows = site_table(Site.objects.all())
    row = dict(zip(header, next(rows), strict=True))
    assert (row["震度のしきい値"], row["訓練報を受ける"]) == ("5弱", "いいえ")


@pytest.mark.parametrize(("name", "cause"), [("s.xls", "must end in"), ("absent/s.csv", "No such file")])
def test_a_file_that_cannot_be_written_is_bad_input(db, tmp_path, name, cause):
    with pytest.raises(CommandError, match=cause):
        call_command("export_sites", tmp_path / name)
