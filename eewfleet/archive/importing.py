"""Past telegrams into the history. Nothing here reaches a server process, so nobody is alerted."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from enum import StrEnum
from functools import cached_property

from django.db import transaction
from django.db.models import Min, Q, QuerySet
from django.utils import timezone

from alerts.history.linking import EARLY_TYPES
from alerts.history.storage import IMPORT, FleetEntry, PackedDecisions, store_decisions
from alerts.rules.decisions import Reason
from alerts.rules.engine import Engine, Fleet
from alerts.sites import sites_in_force
from eewfleet.archive.telegram_sources import Found
from eewfleet.archive.year_files import years_away
from forecasts.models import Site
from forecasts.reference.store import load_reference, remember_area_names
from receivers.delivery import Status
from receivers.formats import MAX_TELEGRAM_BYTES, Decoder
from receivers.journal.archiving import lock_history
from receivers.models import Reception, StoredReport, Telegram
from receivers.reports import JST, InvalidTelegram, Report
from receivers.storage import store_report, store_telegram

_MAX_SIZE = 2**31 - 1
_MAX_SOURCE_CHARS = 190


class ImportResult(StrEnum):
    NEW = "new"
    KNOWN = "already in the history"
    ARCHIVED = "left out, of an archived year"
    BAD = "bad"


class Import:
    """First `add` every telegram, in any order, and then `evaluate`. A second run finishes a broken one."""

    def __init__(self) -> None:
        self.counts: Counter[ImportResult] = Counter()
        self._decoder = Decoder()
        self._years_away = years_away()
        self._span: tuple[datetime, ...] = ()

    def add(self, found: Found) -> str:
        """Returns what is wrong with the telegram, if anything. A bad one is kept too."""
        try:
            reports, error = self._decoder.decode(found.telegram), ""
        except InvalidTelegram as cause:
            reports, error = [], str(cause).replace("\0", "")
        issued = [report.issued_at for report in reports]
        # It takes its place, and its year, by its issue. Its reception says when it really came.
        dated = min([timezone.now(), *issued])
        if (year := dated.astimezone(JST).year) in self._years_away:
            self.counts[ImportResult.ARCHIVED] += 1
            return f"{year} is archived; first run `archive_history --load {year}`"
        is_new = _store(found, reports, dated, error)
        self.counts[ImportResult.BAD if error else ImportResult.NEW if is_new else ImportResult.KNOWN] += 1
        if moments := [*self._span, *issued]:
            self._span = min(moments), max(moments)
        return error

    def evaluate(self) -> Iterator[str]:
        """Decide for today's sites as if each report had come at its issue. Yields each event's id.

        An event id under which any report came in another way is left as it happened.
        """
        if not self._span or not Site.objects.active().exists():
            return
        early = StoredReport.objects.filter(type__in=EARLY_TYPES).exclude(event_id="")
        waiting = early.filter(issued_at__range=self._span, evaluation=None)
        events = waiting.values_list("mode", "event_id").annotate(first=Min("issued_at")).order_by("first")
        for mode, event_id, _ in events.iterator(500):
            reports = early.filter(mode=mode, event_id=event_id)
            of_event = StoredReport.objects.filter(mode=mode, event_id=event_id)
            came_otherwise = Reception.objects.filter(~Q(server=IMPORT), telegram__reports__in=of_event)
            if not came_otherwise.exclude(status=Status.DUPLICATE).exists() and self._evaluate(reports):
                yield event_id

    def _evaluate(self, reports: QuerySet[StoredReport]) -> bool:
        fleet, fleet_entry = self._fleet
        engine, any_new = Engine(fleet), False
        evaluated = set(reports.exclude(evaluation=None).values_list("id", flat=True))
        for stored in reports.order_by("issued_at", "cancelled", "serial", "id").iterator(20):
            decisions = engine.decide(stored.report(), stored.issued_at.timestamp())
            if stored.id not in evaluated and decisions.set_aside is not Reason.REPEAT:
                packed = PackedDecisions.of(decisions, fleet_entry)
                with transaction.atomic():
                    lock_history()
                    fleet_entry.archive()
                    store_decisions(stored, packed, stored.issued_at, IMPORT)
                any_new = True
        return any_new

    @cached_property
    def _fleet(self) -> tuple[Fleet, FleetEntry]:
        sites = sites_in_force(Site.objects.active())
        return Fleet(sites, load_reference()), FleetEntry.of(sites)


def printable(name: str) -> str:
    """A file's name may hold any bytes."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def _store(found: Found, reports: list[Report], dated: datetime, error: str) -> bool:
    body = found.telegram[:MAX_TELEGRAM_BYTES]
    sha256 = hashlib.sha256(found.telegram).hexdigest()
    with transaction.atomic():
        lock_history()
        if Telegram.objects.filter(sha256=sha256).exists():
            return False
        telegram = store_telegram(sha256, body, min(found.size, _MAX_SIZE), dated, error)
        Reception.objects.create(
            telegram=telegram,
            source=f"{IMPORT}:{printable(found.name[-_MAX_SOURCE_CHARS:])}",
            server=IMPORT,
            received_at=timezone.now(),
            status=Status.REJECTED if error else Status.STALE,
            detail=error or "imported; nobody was alerted",
        )
        for position, report in enumerate(reports):
            store_report(telegram, position, report)
            remember_area_names(report)
    return True
