"""This machine's journal, as the history sees it: its gaps, and what no worker has archived yet."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

import msgspec
from django.conf import settings

from eewfleet.models import HistoryGap
from eewfleet.server.node import journal_folder
from receivers.journal.archiving import archive_folder, archived_up_to
from receivers.journal.gaps import Gap, known_segments, read_with_gaps


class GapEntry(Gap):
    def archive(self) -> None:
        self.row().save()

    def row(self) -> HistoryGap:
        since, until = (at and datetime.fromtimestamp(at, UTC) for at in (self.since, self.until))
        return HistoryGap(**msgspec.structs.asdict(self) | {"since": since or None, "until": until})


def gaps_on_their_way(journal: Path) -> Iterator[HistoryGap]:
    """Those that no worker has archived yet."""
    for segment in known_segments(journal):
        # A server removes it only once it is archived.
        with suppress(FileNotFoundError):
            for _, record in read_with_gaps(segment, archived_up_to(segment.name)):
                if record.kind == Gap.kind and isinstance(entry := record.entry(), GapEntry):
                    yield entry.row()


def archive_own_journal() -> None:
    """For a command that must see all that this machine has accepted, whether or not a worker runs."""
    # The wiring imports every kind of journal entry. One that is unknown would be set aside.
    import_module("eewfleet.server.wiring")
    archive_folder(journal_folder(settings.DATA_DIR))
