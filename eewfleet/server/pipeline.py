"""The alert path: decode, forecast and decide, alert, and only then remember."""

import asyncio
import hashlib
import logging
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

import msgspec

from alerts.history.storage import FleetEntry, PackedDecisions
from alerts.rules.decisions import Decisions, Reason
from alerts.rules.engine import Engine, Fleet
from eewfleet.server.telegram_entry import Outcome, TelegramEntry
from receivers.delivery import SKIPPED_WARNING, Arrival, FirstSight, Receipt, Status
from receivers.formats import MAX_TELEGRAM_BYTES, Decoder, native
from receivers.freshness import IN_TIME_S, STALE_AFTER_S, Doubt
from receivers.journal.writer import Journal
from receivers.reports import InvalidTelegram, Mode, Report
from receivers.runtime.background import spawn
from receivers.runtime.clock import TOLERANCE_S, Clock

logger = logging.getLogger(__name__)

EXPIRY_TICK_S = 0.1
REMEMBERED_TELEGRAMS = 5000

_ANSWERS = {
    None: (Status.ACCEPTED, "evaluated for every site"),
    Reason.OVERTAKEN: (Status.ACCEPTED, "kept; a later report of this event came first"),
    Reason.EVENT_CANCELLED: (Status.ACCEPTED, "kept; this event has been cancelled"),
    Reason.NOT_EARLY_WARNING: (Status.ACCEPTED, "kept; not an early warning"),
    Reason.STALE: (Status.STALE, "kept; issued more than 120 s ago"),
    Reason.REPEAT: (Status.DUPLICATE, "this report has been received before"),
}
_WITHOUT_ROWS = (Reason.REPEAT, Reason.NOT_EARLY_WARNING)
#: How the receipt of a telegram begins when our own code has failed on it.
INTERNAL_ERROR = "internal error"
_DUPLICATE = Receipt(Status.DUPLICATE, "this telegram has been received before")

_Decided = list[tuple[Decisions, Doubt]]


class Pipeline:
    def __init__(
        self,
        server: str,
        engine: Engine,
        clock: Clock,
        journal: Journal,
        alerts_sent: Callable[[], Awaitable[None]],
    ) -> None:
        #: Told the codes of the sites whose alerts have changed, the most urgent first. With the decisions
        #: when a report made them act (even if none did); with None when alerts ended or were relabelled.
        #: They are called on the alert path, so they only take note.
        self.watchers: list[Callable[[Sequence[str], Decisions | None], None]] = []
        #: Told of every arrival, once its alerts are on their way.
        self.on_arrival: list[Callable[[Arrival, Receipt], None]] = []
        #: Told of an arrival that an earlier process journalled, and how many seconds ago it came.
        self.on_recovery: list[Callable[[Arrival, Receipt, float], None]] = []
        #: Each may put another report in the place of a decoded one.
        self.adapters: list[Callable[[Report, float], Report]] = []
        self._server = server
        self._engine = engine
        self._clock = clock
        self._journal = journal
        self._alerts_sent = alerts_sent
        self._decoder = Decoder()
        self._seen: OrderedDict[tuple[str, Mode | None], Status] = OrderedDict()
        self._fleet_entry = FleetEntry.of(engine.fleet.sites)
        self._journalled_fleet: tuple[str, int] | None = None

    def deliver(self, arrival: Arrival) -> Awaitable[Receipt]:
        now = self._clock.now()
        sha256 = hashlib.sha256(arrival.telegram).hexdigest()
        decided: _Decided = []
        before = self._seen.get((sha256, arrival.drill_mode))
        # What was stale gets another chance, since it may come with a better clock.
        receipt = self._act(arrival, now, decided) if before in (None, Status.STALE) else _DUPLICATE
        if before and receipt.status is Status.STALE:
            receipt, decided = _DUPLICATE, []
        if decided:
            self._remember(sha256, arrival, receipt.status)
            if not arrival.relayed:
                arrival = replace(arrival, first=self._first_sight(*decided[0], now))
        for listener in self.on_arrival:
            _notify(listener, arrival, receipt)
        return spawn(
            self._keep(arrival, sha256, now, self._clock.offset_s, receipt, decided, self._fleet_entry)
        )

    def recover(self, entry: TelegramEntry) -> None:
        """Decide again what an earlier process decided, as of then, telling no site."""
        if entry.status is Status.ACCEPTED and any(outcome.decisions for outcome in entry.outcomes):
            self._decide_again(entry)
        if (ago_s := entry.ago_s(self._clock)) >= 0:
            receipt = entry.receipt()
            for listener in self.on_recovery:
                _notify(listener, entry.arrival, receipt, ago_s)

    def _decide_again(self, entry: TelegramEntry) -> None:
        if (entry.sha256, entry.arrival.drill_mode) in self._seen:
            return
        self._remember(entry.sha256, entry.arrival, entry.status)
        ahead_s = self._resume_clock(entry)
        for outcome in entry.outcomes:
            if outcome.decisions and outcome.decisions.set_aside is None:
                report = outcome.report()
                for adapter in self.adapters:
                    adapter(report, entry.received_at - outcome.doubt.shift_s)
                doubt = outcome.doubt._replace(shift_s=outcome.doubt.shift_s + ahead_s)
                self._engine.decide(report, entry.received_at + ahead_s, doubt)

    def replace_fleet(self, fleet: Fleet, entry: FleetEntry) -> None:
        self._engine.replace_fleet(fleet)
        self._fleet_entry = entry

    async def end_alerts_on_time(self) -> None:
        while True:
            self._engine.expire(self._clock.now())
            self._announce_quiet_changes()
            await asyncio.sleep(EXPIRY_TICK_S)

    def _resume_clock(self, entry: TelegramEntry) -> float:
        """Go by the entry's clock, as its alerts do. If that cannot be, say how far ours is ahead of it."""
        offset_s = entry.clock_offset_s
        if offset_s is None or self._clock.machine() + offset_s < entry.received_at - TOLERANCE_S:
            # Unknown, or the machine's clock has been set back since.
            return 0.0
        ahead_s = self._clock.offset_s - offset_s
        if abs(ahead_s) > TOLERANCE_S:
            self._engine.expire(entry.received_at + ahead_s)
            if self._engine.places_with_alerts():
                return ahead_s
        self._clock.offset_s = offset_s
        return 0.0

    def _first_sight(self, decisions: Decisions, doubt: Doubt, now: float) -> FirstSight:
        age_s = now - doubt.shift_s - decisions.report.issued_at.timestamp()
        return FirstSight(self._clock.offset_s - doubt.shift_s, fresh=-STALE_AFTER_S <= age_s <= IN_TIME_S)

    def _act(self, arrival: Arrival, now: float, decided: _Decided) -> Receipt:
        try:
            decoded = self._decoder.decode(arrival.telegram)
            doubts = [self._clock.doubt(report, arrival, now) for report in decoded]
            reports = tuple(
                self._adapt(report, arrival, now - doubt.shift_s)
                for report, doubt in zip(decoded, doubts, strict=True)
            )
            if arrival.keep_only:
                return Receipt(Status.STALE, "kept for the history only", reports)
            for report, doubt in zip(reports, doubts, strict=True):
                decisions = self._engine.decide(report, now, doubt)
                decided.append((decisions, doubt))
                self._announce(decisions.urgent_first(), decisions)
            self._announce_quiet_changes()
        except InvalidTelegram as error:
            logger.warning("A telegram from %s is rejected: %s", arrival.source, error)
            return Receipt(Status.REJECTED, str(error))
        except Exception as error:
            logger.exception("A telegram from %s cannot be processed", arrival.source)
            decided.clear()
            detail = f"{INTERNAL_ERROR} ({type(error).__name__}); see the server's log"
            return Receipt(Status.REJECTED, detail)
        reasons = {decisions.set_aside for decisions, _ in decided}
        status, detail = next(answer for reason, answer in _ANSWERS.items() if reason in reasons)
        if cause := self._decoder.skipped_warning:
            detail += SKIPPED_WARNING + cause
        too_late = any((decisions.reason == Reason.TOO_LATE.value).any() for decisions, _ in decided)
        return Receipt(status, detail, reports, too_late=too_late)

    def _adapt(self, report: Report, arrival: Arrival, now: float) -> Report:
        if report.format == native.FORMAT and arrival.source.startswith("feed:"):
            raise InvalidTelegram("a feed may not send drills or sensor readings")
        if arrival.drill_mode and report.mode is Mode.REAL:
            report = replace(report, mode=arrival.drill_mode)
        for adapter in () if arrival.keep_only else self.adapters:
            report = adapter(report, now)
        return report

    def _announce(self, places: Sequence[int], decisions: Decisions | None) -> None:
        codes = list(map(self._engine.fleet.codes.__getitem__, places))
        for watcher in self.watchers:
            _notify(watcher, codes, decisions)

    def _announce_quiet_changes(self) -> None:
        if places := self._engine.take_quiet_changes():
            self._announce(places, None)

    def _remember(self, sha256: str, arrival: Arrival, status: Status) -> None:
        # With the mode, or a drill feed's copy would make the real feed's a duplicate.
        self._seen[sha256, arrival.drill_mode] = status
        if len(self._seen) > REMEMBERED_TELEGRAMS:
            self._seen.popitem(last=False)

    async def _keep(
        self,
        arrival: Arrival,
        sha256: str,
        now: float,
        offset_s: float,
        receipt: Receipt,
        decided: _Decided,
        fleet: FleetEntry,
    ) -> Receipt:
        if arrival.relayed and receipt.status is Status.DUPLICATE:
            return receipt
        await self._alerts_sent()

        outcomes = [Outcome(msgspec.json.encode(report), None) for report in receipt.reports]
        for outcome, (decisions, doubt) in zip(outcomes, decided, strict=False):
            # What a late copy from a peer was set aside for is not what happened to the sites.
            if decisions.set_aside not in _WITHOUT_ROWS and not (arrival.relayed and decisions.set_aside):
                self._journal_fleet(fleet)
                # The history goes by the clock that the report was judged by, as JMA's own times do.
                unshifted = replace(decisions, forecast=decisions.forecast.shifted(-doubt.shift_s))
                outcome.decisions, outcome.doubt = PackedDecisions.of(unshifted, fleet), doubt
        kept = replace(arrival, telegram=arrival.telegram[:MAX_TELEGRAM_BYTES])
        size = len(arrival.telegram)
        entry = TelegramEntry(
            kept, sha256, size, self._server, now, receipt.status, receipt.detail, outcomes, offset_s
        )
        entry.too_late = receipt.too_late
        if await self._journal.append(entry):
            return receipt
        self._seen.pop((sha256, arrival.drill_mode), None)
        detail = f"{receipt.detail}, but not safe on disk ({self._journal.error}); send it again"
        return Receipt(Status.REJECTED, detail, receipt.reports, on_disk=False)

    def _journal_fleet(self, fleet: FleetEntry) -> None:
        # Once more after any loss, since the fleet may have been among what was lost.
        if self._journalled_fleet != (version := (fleet.digest, self._journal.lost)):
            self._journalled_fleet = version
            self._journal.append(fleet)


def _notify(listener: Callable[..., None], *arguments: object) -> None:
    try:
        listener(*arguments)
    except Exception:
        # A fault in the outputs, say, must not keep an alert from the displays.
        logger.exception("%r has failed on the alert path", listener)
