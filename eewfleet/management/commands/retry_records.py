from typing import Any

from django.core.management import BaseCommand, CommandError

from alerts.history.comparison import compare_pending
from eewfleet.archive.importing import printable
from eewfleet.archive.journal import archive_own_journal
from eewfleet.archive.sealing import seal_history
from receivers.journal.archiving import retry
from receivers.models import UnarchivedRecord

_MAX_LINE = 500


class Command(BaseCommand):
    help = "Tries again to archive the journal records that were set aside, and says why any still fails."

    def handle(self, **_: Any) -> None:
        archive_own_journal()
        archived = failed = 0
        # Oldest first: decisions need the fleet that was journalled ahead of them.
        for kept in UnarchivedRecord.waiting().order_by("id").iterator(20):
            if error := retry(kept):
                cause = f"Record {kept.id} ({kept.kind}): {type(error).__name__}: {error}"
                self.stderr.write(printable(" ".join(cause.split())[:_MAX_LINE]))
                failed += 1
            else:
                archived += 1
        seal_history()
        compare_pending()
        self.stdout.write(f"Records archived: {archived}.")
        if failed:
            raise CommandError(f"Records that still cannot be archived, each named above: {failed}.")
