"""However accepted records are lost, the history says so until an admin has acknowledged it."""

import asyncio
import errno
import os
import shutil
from io import StringIO

import httpx
import pytest
from django.apps import apps
from django.core.management import CommandError, call_command

from eewfleet.archive.journal import archive_own_journal
from eewfleet.archive.sealing import seal_history
from eewfleet.server.node import journal_folder
from eewfleet.server.telegram_entry import TelegramEntry
from receivers.delivery import Arrival, Status
from receivers.journal import shipper, writer
from receivers.journal.archiving import archive_batch
from receivers.journal.entries import Record
from receivers.journal.segments import frame, list_segments
from receivers.journal.shipper import Shipper
from receivers.journal.writer import Journal
from receivers.models import Telegram
from tests.eewfleet.archive.past import problems, tamper

pytestmark = pytest.mark.django_db


def entry(name):
    return TelegramEntry(Arrival(b"?", "ingest:test"), name, 1, "test", 1.7e9, Status.REJECTED, "bad", [])


RECORD_BYTES = len(frame(Record.of(entry("a"))))


class Server:
    """The journal of a server process."""

    def __init__(self, data_dir):
        self.journal = Journal(journal_folder(data_dir))
        self._runner = asyncio.Runner()
        self._runner.get_loop().create_task(self.journal.run())

    def take(self, names):
        async def one_by_one():
            return [await self.journal.append(entry(name)) for name in names]

        return self._runner.run(one_by_one())

    def die(self):
        self._runner.close()
        if segment := vars(self.journal).pop("_segment", None):
            segment.close()


@pytest.fixture
def server(data_dir):
    yield (server := Server(data_dir))
    server.die()


@pytest.fixture
def segment(server):
    assert server.take("abc") == [True] * 3
    return server.journal.open_segment


@pytest.fixture
def full_disk(monkeypatch):
    """Clear it to make room."""
    full, write = [True], os.write

    def write_if_there_is_room(descriptor, data):
        if full and data.startswith(b"EEW1"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data)

    monkeypatch.setattr(os, "write", write_if_there_is_room)
    return full


def flip(segment, place):
    with segment.open("r+b") as file:
        byte = file.read()[place]
        file.seek(place)
        file.write(bytes([byte ^ 0x10]))


def ship(data_dir):
    """As the next server process and a worker would."""
    shipping = Shipper(Journal(journal_folder(data_dir)), lambda name, batch, _: archive_batch(name, batch))
    while shipping._ship_next():
        pass
    assert (shipping.behind_s, shipping.backlog_bytes()) == (0, 0)


def archived():
    return "".join(Telegram.objects.order_by("id").values_list("sha256", flat=True))


def gaps():
    return apps.get_model("eewfleet.HistoryGap").objects.order_by("id")


LOSSES = {
    "a bit in the middle": (lambda s: flip(s, RECORD_BYTES + 30), "ac", "damaged"),
    "a bit in the last record": (lambda s: flip(s, 3 * RECORD_BYTES - 1), "ab", "damaged"),
    "a bit in the last length": (lambda s: flip(s, 2 * RECORD_BYTES + 5), "ab", "damaged"),
    "cut in a record": (lambda s: os.truncate(s, 3 * RECORD_BYTES - 9), "ab", "cut short"),
    "cut between records": (lambda s: os.truncate(s, RECORD_BYTES), "a", "cut short"),
    "emptied": (lambda s: os.truncate(s, 0), "", "cut short"),
    "removed": (lambda s: s.unlink(), "", "vanished"),
    "its folder removed": (lambda s: shutil.rmtree(s.parent), "", "vanished"),
}


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_is_told_at_once_and_noted_once(server, segment, data_dir, loss, running):
    spoil, left, cause = LOSSES[loss]
    if not running:
        server.die()
    spoil(segment)
    [problem] = problems()
    assert segment.name in problem

    if running:
        archive_own_journal()
        assert server.take("d") == [True]
        server.die()
    ship(data_dir)
    archive_own_journal()
    assert archived() == left + "d" * running
    assert list(gaps().values_list("cause", "size")) == [(cause, (3 - len(left)) * RECORD_BYTES)]
    [problem] = problems()
    assert segment.name in problem


def test_a_segment_replaced_under_its_writer_loses_nothing(server, segment, data_dir):
    shutil.copy(segment, copy := data_dir / "copy")
    copy.replace(segment)
    assert server.take("d") == [True]
    archive_own_journal()
    assert (archived(), problems()) == ("abcd", [])


@pytest.mark.parametrize("tail", [frame(Record.of(entry("d")))[:-1], b"EEW1", b"EEW1" + bytes(500)])
def test_a_write_that_a_kill_tore_is_no_gap(server, segment, data_dir, tail):
    server.die()
    segment.write_bytes(segment.read_bytes() + tail)
    ship(data_dir)
    assert (archived(), problems()) == ("abc", [])


def test_nor_is_the_loss_or_removal_of_what_was_archived(server, segment, data_dir, monkeypatch):
    server.die()
    ship(data_dir)
    flip(segment, 30)
    os.truncate(segment, RECORD_BYTES)
    ship(data_dir)
    monkeypatch.setattr(shipper, "KEEP_ARCHIVED_S", -1)
    ship(data_dir)
    assert (archived(), problems()) == ("abc", [])
    assert [path for path in data_dir.rglob("*") if path.is_file()] == []


@pytest.mark.parametrize("place", [None, 0, 5, 9, 30])
def test_in_a_segment_of_the_first_release_damage_is_told_from_a_torn_tail(data_dir, place):
    journal_folder(data_dir).mkdir()
    segment = journal_folder(data_dir) / "1.journal"
    whole = b"".join(frame(Record.of(entry(name))) for name in "ab")
    segment.write_bytes(whole[:-1] if place is None else whole)
    if place is not None:
        flip(segment, RECORD_BYTES + place)
    ship(data_dir)
    assert (archived(), len(problems())) == ("a", place is not None)


def test_entries_dropped_on_a_full_disk_are_noted_once_it_has_room(server, full_disk, data_dir, monkeypatch):
    monkeypatch.setattr(writer, "MAX_WAITING_BYTES", 1)
    monkeypatch.setattr(writer, "RETRY_AFTER_S", 0.01)
    assert server.take("abc") == [False] * 3
    full_disk.clear()
    server._runner.run(server.journal.flush())
    server._runner.run(server.journal.flush())
    server.die()
    ship(data_dir)
    assert (archived(), len(problems())) == ("a", 1)
    assert list(gaps().values_list("cause", "records")) == [("unwritten", 2)]


@pytest.mark.parametrize("recovers", [False, True])
def test_entries_that_end_in_memory_with_their_process_are_a_gap(server, full_disk, data_dir, recovers):
    assert server.take("ab") == [False] * 2
    assert problems() == []
    if recovers:
        full_disk.clear()
        assert server.take("c") == [True]
    server.die()
    ship(data_dir)
    assert (archived(), len(problems())) == (("abc", 0) if recovers else ("", 1))


def test_the_segment_of_a_frozen_process_is_shipped_by_another_and_kept(segment, data_dir):
    ship(data_dir)
    assert archived() == ""
    os.utime(segment, (0, 0))
    ship(data_dir)
    assert (archived(), list_segments(segment.parent)) == ("abc", [segment])


def acknowledge(client):
    form = {"action": "acknowledge", "_selected_action": list(gaps().values_list("id", flat=True))}
    return client.post("/admin/eewfleet/historygap/", form)


def test_only_an_admin_acknowledges_a_gap_and_its_sealed_note_stays(segment, client, django_user_model):
    flip(segment, 30)
    archive_own_journal()
    for role in ("auditor", "admin", "admin"):
        user, _ = django_user_model.objects.get_or_create(username=role, is_staff=True)
        user.groups.set(apps.get_model("auth.Group").objects.filter(name=role))
        client.force_login(user)
        assert segment.name in client.get("/admin/eewfleet/historygap/").text
        assert client.get(f"/admin/eewfleet/historygap/{gaps().get().id}/change/").status_code == 200
        acknowledge(client)
        if role == "auditor":
            with pytest.raises(CommandError, match="NOT intact"):
                call_command("verify_history", stdout=StringIO())

    call_command("verify_history", stdout=(printed := StringIO()))
    assert "acknowledged by admin" in printed.getvalue()
    assert "The history is intact" not in printed.getvalue()
    seal_history()
    tamper("DELETE FROM eewfleet_gapacknowledgement; DELETE FROM eewfleet_historygap")
    assert [": 1 deleted" in problem for problem in problems()] == [True, True]


def journal_level(web):
    return httpx.get(f"{web.url}/readyz", trust_env=False, timeout=60).json()["checks"].get("journal")


@pytest.mark.django_db(transaction=True)
def test_a_server_shows_a_gap_until_it_is_acknowledged_and_a_lost_head(
    server, segment, data_dir, start_web, admin_client, wait_for
):
    server.die()
    os.truncate(segment, RECORD_BYTES)
    web = start_web(EEWFLEET_DATA=str(data_dir))
    assert wait_for(lambda: journal_level(web)) == "degraded"

    def becomes(level):
        # In the worker's place.
        wait_for(lambda: archive_own_journal() or journal_level(web) == level, web.log)

    wait_for(lambda: archive_own_journal() or "Fault: The history has a gap" in web.log(), web.log)
    acknowledge(admin_client)
    becomes("ok")

    seal_history()
    tamper("DELETE FROM eewfleet_seal")
    wait_for(lambda: archive_own_journal() or "Fault: The history has lost its head" in web.log(), web.log)
    assert journal_level(web) == "degraded"
