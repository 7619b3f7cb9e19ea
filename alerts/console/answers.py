"""A site's "all safe" or "need help", and the handling of the latter."""

from collections import defaultdict
from datetime import datetime
from typing import Annotated, Any, Literal

import msgspec

from alerts.console.entries import AnswerEntry, HandlingEntry
from alerts.console.identity import key_of, name_of
from alerts.console.last_events import LastEvents
from alerts.console.records import Alerted, Answered, Handled, SiteRecords
from alerts.displays.consumers import DisplayConsumer
from alerts.displays.hub import DisplayHub
from alerts.displays.messages import moment
from alerts.displays.sessions import Viewer
from alerts.models import Answer
from forecasts.sites.spec import SiteSpec
from receivers.journal.writer import Journal
from receivers.reports import Mode
from receivers.runtime.rate import RateLimit

MAX_NOTE = 500
ANSWERS_PER_SECOND, ANSWER_BURST = 1, 20
_TICK_S = 0.001


class _Answer(msgspec.Struct):
    event_id: str
    mode: Mode
    status: Literal["safe", "help"]
    note: Annotated[str, msgspec.Meta(max_length=MAX_NOTE)] | None = None


class Answers:
    def __init__(
        self, hub: DisplayHub, records: SiteRecords, last_events: LastEvents, journal: Journal
    ) -> None:
        self._hub = hub
        self._records = records
        self._last_events = last_events
        self._journal = journal
        self._rates: dict[str, RateLimit] = defaultdict(lambda: RateLimit(ANSWERS_PER_SECOND, ANSWER_BURST))

    def latest(self, code: str) -> list[dict[str, Any]]:
        """The site's latest answer of each mode: what it says in a drill closes no real call for help."""
        by_mode = {answer.mode: answer for answer in reversed(self._records.of(code, Answered))}
        return [
            {
                "event_id": answer.event_id,
                "mode": answer.mode,
                "status": answer.status,
                "note": answer.note,
                "by": answer.by,
                "at": moment(answer.changed_at),
                "handled": (handled := self._handling(answer))
                and {"by": handled.by, "at": moment(handled.changed_at)},
            }
            for answer in by_mode.values()
        ]

    async def take_answer(self, display: DisplayConsumer, message: dict[str, Any]) -> None:
        site = self._hub.site(display.site_code)
        if not (site and display.holder and display.may_act):
            raise ValueError("you may not answer for this site")
        given = msgspec.convert(message, _Answer)
        # PostgreSQL's text cannot hold a NUL.
        note = (given.note or "").replace("\0", "").strip()
        mode = given.mode.value
        self._require_event(site, mode, given.event_id)
        last = self._records.latest(site.code, Answered, mode)
        said = given.event_id, given.status, note
        if last and (last.event_id, last.status, last.note) == said and not self._handling(last):
            # A display repeats its answer until `last_event` confirms it.
            shown = self._last_events.describe(site)
            if shown and (shown["mode"], shown["event_id"]) == (mode, given.event_id):
                return
        if not self._rates[site.code].allows():
            raise ValueError("too many answers; try again in a moment")
        at = self._next_time(site.code)
        self._journal.append(AnswerEntry(site.id, mode, *said, key_of(display.holder), at))
        by = name_of(display.holder)
        self._records.publish(Answered(site.code, mode, given.event_id, at, given.status, note, by))

    def mark_handled(self, site: SiteSpec, mode: str, answered_at: datetime, viewer: Viewer) -> None:
        """`answered_at` names the call, so that nobody closes a newer one that they have not read."""
        call = self._records.latest(site.code, Answered, mode)
        if not call or call.status != Answer.HELP or moment(call.changed_at) != answered_at:
            raise ValueError("the site's answer has changed")
        if not self._handling(call):
            at = self._next_time(site.code)
            self._journal.append(HandlingEntry(site.id, mode, call.event_id, key_of(viewer), at))
            self._records.publish(Handled(site.code, mode, call.event_id, at, name_of(viewer)))

    def _handling(self, answer: Answered) -> Handled | None:
        handled = self._records.latest(answer.code, Handled, answer.mode)
        return handled if handled and handled.changed_at > answer.changed_at else None

    def _next_time(self, code: str) -> float:
        """Now, but after everything that the site has said, even if a clock has stepped back since."""
        earlier = [each.changed_at + _TICK_S for each in self._records.of(code, Answered)]
        earlier += [each.changed_at + _TICK_S for each in self._records.of(code, Handled)]
        return round(max([self._hub.clock.now(), *earlier]), 3)

    def _require_event(self, site: SiteSpec, mode: str, event_id: str) -> None:
        running = self._last_events.note_alerts(site.code)
        if self._records.latest(site.code, Alerted, mode, event_id):
            return
        now = self._hub.clock.now()
        observed = self._hub.state_parts.get("observed", lambda site: None)(site)
        if observed and (Mode.REAL, observed["event_id"]) == (mode, event_id):
            at = datetime.fromisoformat(str(observed["at"])).timestamp()
            name, intensity = observed["name"], observed["intensity"]
        elif any((alert.mode, alert.event_id) == (mode, event_id) for alert in running):
            # It has only prepared, but it is the one that knows whether it shook.
            at, name, intensity = now, None, None
        else:
            raise ValueError("this site has had no such event")
        self._records.publish(Alerted(site.code, mode, event_id, now, at, name, intensity, False))
