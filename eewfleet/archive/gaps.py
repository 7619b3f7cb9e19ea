"""The journal's gaps, as rows of the history."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from eewfleet.models import HistoryGap
from receivers.journal.archiving import archived_up_to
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
