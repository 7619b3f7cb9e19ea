"""What a server process says of the history itself: its gaps, and the head that this machine keeps."""

import logging
import threading
from collections.abc import Iterator
from contextlib import suppress

from django.db import Error, connection

from eewfleet.archive import chain, journal  # noqa: F401 - `journal` makes its kind of entry known
from eewfleet.models import HistoryGap
from receivers.journal.writer import Journal
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)

LOOK_EVERY_S = 2
#: Each of this many gaps is a fault of its own, so that one that lasts does not hide the next.
_MAX_LISTED = 10
_UNCHECKED = Text(
    "履歴を点検できません。原因はログにあります。", "The history cannot be checked; see the log."
)
_MORE_GAPS = Text("履歴には他にも欠落があります。", "The history has more gaps than these.")
_NO_HEAD = Text(
    "履歴の最新の封印が、このマシンの控えと合わないか、控えが失われました。"
    "verify_history を実行してください。",
    "The history has lost its head, or this machine its copy of it. Run verify_history.",
)


class HistoryWatch:
    def __init__(self, writer: Journal) -> None:
        #: By subject. None until the database has answered. While it is away, what was last found stands.
        self.faults: dict[str, Text] | None = None
        self._journal = writer
        self._newest_gap: int | None = None
        self._heeded_gap: int | None = None
        self._looking = threading.Thread()

    def look(self) -> None:
        if self._heeded_gap != self._newest_gap:
            self._heeded_gap = self._newest_gap
            self._journal.count_noted_loss()
        if not self._looking.is_alive():
            # A daemon, since a query to a hung database cannot be interrupted.
            self._looking = threading.Thread(target=self._ask_database, name="history", daemon=True)
            self._looking.start()

    def _ask_database(self) -> None:
        try:
            self._newest_gap = HistoryGap.objects.values_list("id", flat=True).last()
            self.faults = dict(_faults())
        except Error:
            pass  # The check of the database tells of it.
        except Exception:
            logger.exception("The history cannot be checked")
            self.faults = {"unchecked": _UNCHECKED}
        finally:
            with suppress(Error):
                connection.close()


def _faults() -> Iterator[tuple[str, Text]]:
    listed = list(HistoryGap.unacknowledged()[: _MAX_LISTED + 1])
    advice = Text(
        "。管理画面の「履歴の欠落」で確認済みにしてください。",
        ". Acknowledge it in the admin pages, under History gaps.",
    )
    for gap in listed[:_MAX_LISTED]:
        yield f"gap {gap.id}", Text("履歴に欠落があります。", "The history has a gap: ") + gap.text() + advice
    if listed[_MAX_LISTED:]:
        yield "more gaps", _MORE_GAPS
    if chain.kept_head_problem():
        yield "head", _NO_HEAD
