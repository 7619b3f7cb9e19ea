import asyncio
import errno
import os
import time
from math import inf
from typing import ClassVar

import pytest

from receivers.journal import shipper, writer
from receivers.journal.archiving import archive_batch, archive_folder, next_batch
from receivers.journal.entries import Entry, Record
from receivers.journal.segments import OpenSegment, frame, is_open, list_segments, read_records
from receivers.journal.writer import Journal
from receivers.models import IngestToken, UnarchivedRecord


class Note(Entry):
    kind: ClassVar[str] = "test note"
    text: str

    def archive(self):
        IngestToken.objects.create(name=self.text, digest=os.urandom(8).hex())


def write(journal, *batches, between=lambda: None):
    async def main():
        running = asyncio.create_task(journal.run())
        results = []
        for texts in batches:
            results += await asyncio.gather(*(journal.append(Note(text)) for text in texts))
            between()
        running.cancel()
        return results

    return asyncio.run(main())


def texts_in(folder):
    return [record.entry().text for segment in list_segments(folder) for _, record in read_records(segment)]


def segment_of(folder, *texts):
    segment = folder / "1.journal"
    segment.write_bytes(b"".join(frame(Record.of(Note(text))) for text in texts))
    return segment


def test_entries_keep_their_order_across_segments_and_only_the_last_stays_locked(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "SEGMENT_BYTES", 1)
    journal = Journal(tmp_path)
    assert write(journal, "ab", "c", "d") == [True] * 4
    assert texts_in(tmp_path) == list("abcd")
    assert [is_open(segment) for segment in list_segments(tmp_path)] == [False, False, True]


def test_a_tail_torn_anywhere_loses_only_the_last_record(tmp_path):
    segment = segment_of(tmp_path, "a", "b")
    whole = segment.read_bytes()
    for length in range(len(whole) // 2, len(whole)):
        segment.write_bytes(whole[:length])
        assert texts_in(tmp_path) == ["a"]


def test_a_byte_damaged_anywhere_loses_only_its_record(tmp_path):
    segment = segment_of(tmp_path, "a", "b", "c")
    whole = segment.read_bytes()
    for place in range(len(whole) // 3, 2 * len(whole) // 3):
        segment.write_bytes(whole[:place] + bytes([whole[place] ^ 0xFF]) + whole[place + 1 :])
        assert texts_in(tmp_path) == ["a", "c"]


def test_what_a_full_disk_refuses_is_reported_and_written_once_later(tmp_path, monkeypatch):
    real_write, room = os.write, [10]

    def write_while_there_is_room(descriptor, data):
        if not data.startswith(b"EEW1") and room[0] == 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        length, room[0] = min(len(data), room[0]), max(room[0] - len(data), 0)
        return real_write(descriptor, data[:length])

    monkeypatch.setattr("receivers.journal.segments.os.write", write_while_there_is_room)
    journal, errors = Journal(tmp_path), []

    def make_room():
        errors.append(journal.error)
        room[0] = 10_000

    assert write(journal, "a", "b", between=make_room) == [False, True]
    assert errors == ["No space left on device", None]
    assert texts_in(tmp_path) == ["a", "b"]


@pytest.mark.django_db
def test_batches_that_repeat_or_overlap_are_archived_once(tmp_path):
    segment = segment_of(tmp_path, "a", "b", "c")
    batch = next_batch(segment, 0, inf)
    for part in (batch[:2], batch[:1], batch, batch):
        archive_batch(segment.name, part)
    archive_folder(tmp_path)
    assert sorted(IngestToken.objects.values_list("name", flat=True)) == ["a", "b", "c"]


@pytest.mark.django_db
def test_a_record_that_cannot_be_archived_is_kept_and_holds_up_no_other(tmp_path):
    segment = segment_of(tmp_path, "a", "too long" * 100, "c")
    segment.write_bytes(segment.read_bytes() + frame(Record("from a later release", 0, b"\x01")))
    archive_folder(tmp_path)
    assert sorted(IngestToken.objects.values_list("name", flat=True)) == ["a", "c"]
    assert sorted(UnarchivedRecord.objects.values_list("kind", flat=True)) == [
        "from a later release",
        "test note",
    ]


def test_a_write_that_fails_in_any_way_is_answered_and_made_later(tmp_path, monkeypatch):
    def fail(segment, frames):
        raise MemoryError

    monkeypatch.setattr(OpenSegment, "append", fail)
    journal, errors = Journal(tmp_path), []

    def mend():
        errors.append(journal.error)
        monkeypatch.undo()

    assert write(journal, "a", "b", between=mend) == [False, True]
    assert errors == ["MemoryError()", None]
    assert texts_in(tmp_path) == ["a", "b"]


def test_a_shipper_that_hangs_with_nothing_to_send_is_behind(tmp_path, monkeypatch):
    os.utime(segment_of(tmp_path), (0, 0))
    shipping, behind_s = shipper.Shipper(Journal(tmp_path), print), []

    def slow_query(name):
        time.sleep(0.01)
        behind_s.append(shipping.behind_s)
        return 0

    monkeypatch.setattr(shipper, "archived_up_to", slow_query)
    shipping._ship_next()
    assert behind_s[0] >= 0.01
    assert shipping.behind_s == 0
