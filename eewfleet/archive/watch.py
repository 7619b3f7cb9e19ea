"""What a server process says of the history itself: its gaps, and the head that this machine keeps."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from contextlib import suppress

from django.db import Error, connection

from eewfleet.archive import chain, journal  # noqa: F401 - `journal` makes its kind of entry known
from eewfleet.models import HistoryGap
from receivers.journal.writer import Journal

logger = logging.getLogger(__name__)

LOOK_EVERY_S = 2
#: Each of this many gaps is a fault of its own, so that one that lasts does not hide the next.
_MAX_LISTED = 10

#: A subject, and the text in Japanese and in English.
Fault = tuple[str, str, str]


class HistoryWatch:
    def __init__(self, writer: Journal) -> None:
        #: None until the database has answered. While it is away, what was last found stands.
        self.faults: list[Fault] | None = None
        self._journal = writer
        self._newest_gap: int | None = None

    async def run(self) -> None:
        looking, heeded = threading.Thread(), None
        while True:
            if not looking.is_alive():
                # A daemon, since a query to a hung database cannot be interrupted.
                (looking := threading.Thread(target=self._look, name="history", daemon=True)).start()
            await asyncio.sleep(LOOK_EVERY_S)
            if heeded != self._newest_gap:
                heeded = self._newest_gap
                self._journal.count_noted_loss()

    def _look(self) -> None:
        try:
            self._newest_gap = HistoryGap.objects.values_list("id", flat=True).last()
            self.faults = [*_gap_faults(), *_head_faults()]
        except Error:
            pass  # The check of the database tells of it.
        except Exception:
            logger.exception("The history cannot be checked")
            ja, en = (
                "履歴を点検できません。原因はログにあります。",
                "The history cannot be checked; see the log.",
            )
            self.faults = [("unchecked", ja, en)]
        finally:
            with suppress(Error):
                connection.close()


def _gap_faults() -> Iterator[Fault]:
    listed = list(HistoryGap.unacknowledged()[: _MAX_LISTED + 1])
    for gap in listed[:_MAX_LISTED]:
        what = gap.text()
        yield (
            f"gap {gap.id}",
            f"履歴に欠落があります。{what.ja}。管理画面の「履歴の欠落」で確認済みにしてください。",
            f"The history has a gap: {what.en}. Acknowledge it in the admin pages, under History gaps.",
        )
    if listed[_MAX_LISTED:]:
        yield "more gaps", "履歴には他にも欠落があります。", "The history has more gaps than these."


def _head_faults() -> Iterator[Fault]:
    if chain.kept_head_problem():
        yield (
            "head",
            "履歴の最新の封印が、このマシンの控えと合わないか、控えが失われました。"
            "verify_history を実行してください。",
            "The history has lost its head, or this machine its copy of it. Run verify_history.",
        )
