import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from forecasts.models import Site
from forecasts.sites.changes import sole_writer
from forecasts.sites.importing import import_sheet
from forecasts.sites.sheet import read_site_sheet
from forecasts.sites.signals import sites_changed

HEADER = "code,name,latitude,longitude"
LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)


@pytest.fixture
def run_import(db, tmp_path):
    def run(text, *options):
        (tmp_path / "s.csv").write_text(text, encoding="utf-8")
        output = io.StringIO()
        call_command("import_sites", tmp_path / "s.csv", *options, stdout=output)
        return output.getvalue().splitlines()

    return run


def test_adds_and_updates_by_code_and_says_what_changed(add_site, run_import, signals):
    kept = add_site("a").id
    add_site("b")
    add_site("unlisted")
    assert run_import(f"{HEADER}\na,A,35,139\nb,b,35,139\nc,C,36,140") == [
        "~ a: name a -> A",
        "+ c: C",
        "1 added, 1 updated, 1 unchanged",
    ]
    assert list(Site.objects.active().values_list("name", flat=True)) == ["A", "b", "C", "unlisted"]
    assert Site.objects.get(code="a").id == kept
    [(author, [update, (code, fields, created)])] = signals
    assert (author, update) == (None, ("a", {"name": ("a", "A")}, False))
    assert (code, fields["latitude"], created) == ("c", (None, 36), True)


def test_an_absent_column_is_left_alone_and_an_empty_cell_takes_the_default(add_site, run_import):
    site = add_site("a", min_intensity="6-", hold_s=99, arv400=2)
    run_import("code,min_intensity,arv400\na,,")
    site.refresh_from_db()
    assert (site.min_intensity, site.arv400, site.hold_s) == ("3", None, 99)


def test_a_dry_run_saves_nothing(run_import, signals):
    assert run_import(f"{HEADER}\na,A,35,139", "--dry-run")[-1].startswith("Dry run, nothing saved: 1 added")
    assert not Site.objects.exists()
    assert signals == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\na,changed,35,139\nb,B,139,35", "row 3.*swapped"),
        ("code,name\na,changed\nb,B", "row 3.*new site.*latitude, longitude"),
        (f"{HEADER}\na,changed,35,139\n7,B,35,139", 'row 3.*"007" only in leading zeros'),
        (f"{HEADER}\nA,changed,35,139", "row 2.*letter case"),
    ],
)
def test_one_bad_row_changes_nothing(add_site, run_import, text, message):
    add_site("a")
    add_site("007")
    before = Site.objects.specs()
    with pytest.raises(CommandError, match=message) as raised:
        run_import(text)
    assert raised.value.returncode == 2
    assert Site.objects.specs() == before


def test_similar_codes_are_two_sites_when_both_are_listed(add_site, run_import):
    add_site("007")
    assert run_import(f"{HEADER}\n007,007,35,139\n7,7,35,139")[-1] == "1 added, 0 updated, 1 unchanged"


def test_a_change_that_cannot_be_recorded_is_undone(run_import):
    def fail(**_):
        raise RuntimeError

    sites_changed.connect(fail)
    try:
        with pytest.raises(RuntimeError):
            run_import(f"{HEADER}\na,A,35,139")
    finally:
        sites_changed.disconnect(fail)
    assert not Site.objects.exists()


def test_a_listed_site_is_in_use_unless_the_sheet_retires_it(add_site, run_import):
    add_site("a", retired_at=LONG_AGO)
    assert "Retired sites brought back into use (1): a" in run_import("code\na")
    assert Site.objects.active().count() == 1
    assert "Sites retired, which no longer alert (1): a" in run_import("code,retired\na,yes")
    assert Site.objects.active().count() == 0


def test_what_is_easy_to_miss_is_pointed_out(add_site, run_import):
    add_site("a", area_code="350", accept_training_until=LONG_AGO)
    assert run_import("code,latitude,longitude,accept_training,address\na,43,141,yes,x")[1:-1] == [
        'Columns not read (1): "address"',
        "Sites whose opt-in has already expired (1): a",
        "Sites moved that keep their sub-area code (1): a",
    ]


def test_rows_are_saved_in_batches(run_import, django_assert_max_num_queries):
    for name, summary in (("old", "2500 added"), ("new", "2500 updated")):
        rows = "".join(f"\ns{number},{name},35,139" for number in range(2500))
        with django_assert_max_num_queries(30):
            assert summary in run_import(HEADER + rows)[-1]
        assert Site.objects.filter(name=name).count() == 2500


def test_an_import_waits_for_another_writer_and_builds_on_it(transactional_db, add_site, wait_for):
    def import_a():
        try:
            return import_sheet(read_site_sheet(f"{HEADER}\na,A,35,139".encode(), "s"), None)
        finally:
            connection.close()

    def is_waiting():
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1 FROM pg_locks WHERE NOT granted")
            return cursor.fetchone()

    with ThreadPoolExecutor() as pool:
        with sole_writer():
            importing = pool.submit(import_a)
            wait_for(is_waiting, "the import to wait")
            add_site("a")
        assert (importing.result().added, importing.result().updated) == (0, 1)


def test_the_real_commands_on_a_terminal_without_japanese(run_command, tmp_path):
    path = tmp_path / "s.csv"
    path.write_bytes(f"{HEADER}\na,東京,35,139".encode("cp932"))
    env = {"PYTHONIOENCODING": "ascii"}
    assert run_command("import_sites", path, env=env).stdout.endswith("1 added, 0 updated, 0 unchanged\n")
    assert "a,東京,35.0,139.0" in run_command("export_sites", env=env).stdout
    refused = run_command("import_sites", tmp_path / "absent.csv")
    assert (refused.returncode, refused.stderr.count("\n")) == (2, 1)
