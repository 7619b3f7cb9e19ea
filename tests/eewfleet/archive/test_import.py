"""`import_telegrams`, and the demo's history."""

import gzip
import io
import os
import tarfile

import pytest
from django.core.management import CommandError, call_command

from alerts.models import Decision, Evaluation, PastEvent, SiteOutcome
from alerts.rules.decisions import Action
from eewfleet.archive import telegram_sources
from eewfleet.archive.importing import Import
from eewfleet.archive.telegram_sources import Found
from eewfleet.archive.verification import Verification
from eewfleet.archive.years import archive_year
from eewfleet.demo.first_data import prepare_demo
from eewfleet.demo.history import add_demo_history
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.models import Reception, Telegram
from tests.alerts.history.archive import Archive
from tests.eewfleet.archive.past import every_row, quake_of, story

FIRST, SECOND, OBSERVED = story(2021)


@pytest.fixture
def run(toyama, capsys):
    """Returns the status, the output and the errors."""

    def run_import(*paths):
        try:
            call_command("import_telegrams", *paths)
        except CommandError as error:
            out, err = capsys.readouterr()
            return error.returncode, out, f"{err}{error}"
        return 0, *capsys.readouterr()

    return run_import


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()

    def holding(files):
        for name, content in files.items():
            (tmp_path / "in" / name).parent.mkdir(exist_ok=True)
            (tmp_path / "in" / name).write_bytes(content)
        return tmp_path / "in"

    return holding


def tar(files, **attributes):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            for attribute, value in {**attributes, "size": len(content)}.items():
                setattr(member, attribute, value)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def test_files_folders_and_archives_in_any_order_are_evaluated_compared_and_sealed_once(run, folder):
    day = {"telegrams.json": b"[]", "./../late.xml": FIRST, "osaka.xml": FIRST + b"\n", "._late.xml": b"?"}
    path = folder({"a.xml.gz": gzip.compress(OBSERVED), "b/2.xml": SECOND, "day": gzip.compress(tar(day))})
    (path / "loop").symlink_to(path)

    status, out, err = run(path)

    assert (status, out) == (0, "Telegrams: 4 new. Events evaluated: 1.\n")
    assert err.startswith("Telegrams read: 1")
    evaluations = Evaluation.objects.order_by("id").values_list("report__serial", "server", "set_aside")
    assert list(evaluations) == [(1, "import", None), (2, "import", None)]
    assert Decision.objects.get(action=Action.ALERT).evaluation.decided_at == quake_of(2021).at(5)
    assert SiteOutcome.objects.get().verdict == "hit"
    assert Reception.objects.filter(source__endswith="/in/day:./../late.xml").exists()
    assert not (path.parent / "late.xml").exists()
    found = Verification()
    assert (list(found.problems()), found.unsealed_rows) == ([], 0)

    rows = every_row()
    assert run(path)[:2] == (0, "Telegrams: 0 new, 4 already in the history. Events evaluated: 0.\n")
    assert every_row() == rows


def test_a_second_run_finishes_a_broken_one(run, folder):
    Import().add(Found("1.xml", FIRST, len(FIRST)))
    assert run(folder({"1.xml": FIRST}))[1].endswith("Events evaluated: 1.\n")


@pytest.mark.parametrize("decided", [True, False])
def test_an_event_that_was_received_stays_as_it_happened(run, folder, decided):
    Archive().receive(SECOND, decide=decided)
    assert run(folder({"1.xml": FIRST, "2.xml": SECOND}))[0] == 0
    assert Telegram.objects.count() == 2
    assert not Evaluation.objects.filter(server="import").exists()


def test_bad_ones_are_kept_and_named_and_stop_nothing(run, folder):
    huge = b"<" * (MAX_TELEGRAM_BYTES + 9)
    path = folder(
        {"a.xml": FIRST[:300], "b": b"", "c.tgz": tar({"d\udcff\n": b"?", "e": huge}), "z.xml": FIRST}
    )
    os.mkfifo(path / "pipe")

    status, out, err = run(path)

    assert (status, out) == (2, "Telegrams: 1 new, 4 bad. Events evaluated: 1.\n")
    for named in ("a.xml: ", "b: the telegram is empty", "c.tgz:d??: ", "c.tgz:e: ", "pipe: not a regular"):
        assert f"{path}/{named}" in err
    assert Telegram.objects.exclude(error="").count() == 4
    assert Telegram.objects.filter(size=len(huge)).exists()


def _claiming_a_terabyte():
    member = tarfile.TarInfo("zeros")
    member.size = 2**40
    return (
        tar({"1.xml": FIRST}).rstrip(b"\0").ljust(-(-len(FIRST) // 512) * 512 + 512, b"\0") + member.tobuf()
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: gzip.compress(_claiming_a_terabyte()), "unpacks to more than 64 MiB"),
        (lambda: gzip.compress(tar({"1.xml": FIRST}, uname="u" * 2**20)), "a header or a tail of more"),
        (lambda: gzip.compress(tar({"1.xml": FIRST}) + bytes(2**20)), "a header or a tail of more"),
        (lambda: tar(dict.fromkeys("abcd", FIRST)), "more than 3 members"),
        (lambda: gzip.compress(tar({"1.xml": FIRST}))[:-20], "damaged"),
        (lambda: gzip.compress(tar({"1.xml": FIRST}))[:-8] + bytes(8), "damaged: CRC"),
        (lambda: tar({"1.xml": FIRST, "second": SECOND}).replace(b"second", b"sec0nd"), "damaged"),
        (lambda: b"429 Too Many Requests", "damaged"),
    ],
)
def test_a_bomb_or_a_damaged_archive_gives_nothing(run, folder, monkeypatch, content, cause):
    monkeypatch.setattr(telegram_sources, "MAX_MEMBERS", 3)
    status, _, err = run(folder({"day.tar.gz": content()}))
    assert status == 2
    assert cause in err
    assert not Telegram.objects.exists()


def test_a_missing_path_or_an_empty_folder_is_bad_input(run, folder):
    assert run(folder({}))[0] == 2
    path = folder({"1.xml": FIRST})
    assert run(path, path / "no") == (2, "", f"{path}/no: No such file or directory")
    assert not Telegram.objects.exists()


def test_an_archived_year_is_not_imported_again(run, folder):
    run(path := folder({"1.xml": FIRST}))
    archive_year(2021)
    assert "2021 is archived" in run(path)[2]
    assert not Telegram.objects.exists()


def test_the_demo_has_a_hit_a_near_miss_and_a_cancelled_false_alarm_once(db):
    prepare_demo()
    rows = every_row()
    prepare_demo()
    add_demo_history()
    assert every_row() == rows

    def verdicts(event_id):
        return set(SiteOutcome.objects.filter(event__event_id=event_id).values_list("verdict", flat=True))

    assert verdicts("made-up-hit") == {"hit", "quiet"}
    assert verdicts("made-up-near-miss") == {"hit", "miss", "quiet"}
    assert verdicts("made-up-false-alarm") == {"false_alert", "quiet"}
    assert PastEvent.objects.get(cancelled=True).event_id == "made-up-false-alarm"
    assert PastEvent.objects.filter(name__contains="架空").filter(name__contains="Made-up").count() == 3
