from receivers.models.journal import JournalProgress, UnarchivedRecord
from receivers.models.telegrams import Reception, StoredReport, Telegram
from receivers.models.tokens import IngestToken

__all__ = ["IngestToken", "JournalProgress", "Reception", "StoredReport", "Telegram", "UnarchivedRecord"]
