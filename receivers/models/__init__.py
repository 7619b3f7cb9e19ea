# ruff: noqa: F401
from receivers.models.feeds import Feed, FeedPoll, FeedReport, FetchedEntry
from receivers.models.journal import JournalProgress, RecoveredRecord, UnarchivedRecord
from receivers.models.telegrams import Reception, StoredReport, Telegram
from receivers.models.tokens import IngestToken
