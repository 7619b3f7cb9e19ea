"""For a command that must see everything this machine has accepted, whether or not a worker runs."""

from importlib import import_module

from django.conf import settings

from eewfleet.server.node import journal_folder
from receivers.journal.archiving import archive_folder


def archive_own_journal() -> None:
    # The wiring imports every kind of journal entry. One that is unknown would be set aside.
    import_module("eewfleet.server.wiring")
    archive_folder(journal_folder(settings.DATA_DIR))
