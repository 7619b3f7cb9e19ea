"""Each site's latest alert, running or ended."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from alerts.console.records import Alerted, Answered, Record, SiteRecords
from alerts.displays.hub import DisplayHub
from alerts.displays.messages import moment
from alerts.displays.pacing import in_slices
from alerts.rules.alert import Alert, Stage
from alerts.rules.decisions import Decisions
from forecasts.sites.spec import SiteSpec
from receivers.intensity import intensity_at
from receivers.reports import Mode

TICK_S = 0.1
#: A running alert says it all, and a second state right behind it would compete with the next report.
WHILE_RUNNING_S = 5
#: Displays, and then contacts, have the processor to themselves for so long.
AFTER_CONTACTS_S = 0.15
#: For so long a false alarm does not take the place of a real earthquake, which may want an answer.
REAL_STAYS_S = 3600


class LastEvents:
    def __init__(self, hub: DisplayHub, records: SiteRecords) -> None:
        #: Told each running alert of a site whose alerts have changed, once the displays are served.
        self.on_alert: list[Callable[[str, Alert], None]] = []
        self._hub = hub
        self._records = records
        self._changed: list[Sequence[str]] = []
        #: The sites whose displays are yet to be told, and when.
        self._due: dict[str, float] = {}
        records.on_change.append(self._record_changed)

    def alerts_changed(self, codes: Sequence[str], decisions: Decisions | None) -> None:
        self._changed.append(codes)

    def describe(self, site: SiteSpec) -> dict[str, Any] | None:
        """The `last_event` of a site's state."""
        events = self._records.of(site.code, Alerted)
        if not events:
            return None
        answers = {(a.mode, a.event_id): a for a in self._records.of(site.code, Answered)}

        def recency(event: Alerted) -> float:
            # An answer is confirmed here, so answering for an event brings it to the front.
            answer = answers.get((event.mode, event.event_id))
            return answer.changed_at if answer else event.at

        event = max(events, key=recency)
        if event.cancelled and (event.mode, event.event_id) not in answers:
            since = event.at - REAL_STAYS_S
            real = [e for e in events if e.mode == Mode.REAL and not e.cancelled and e.at > since]
            event = max(real, key=recency, default=event)
        answer = answers.get((event.mode, event.event_id))
        return {
            "event_id": event.event_id,
            "mode": event.mode,
            "at": moment(event.at),
            "name": event.name,
            "intensity": event.intensity,
            "cancelled": event.cancelled,
            "answer": answer
            and {"status": answer.status, "note": answer.note, "at": moment(answer.changed_at)},
        }

    def note_alerts(self, code: str) -> list[Alert]:
        """Returns those that are running."""
        engine = self._hub.engine
        alerts = engine.alerts_at(engine.fleet.places[code]) if code in engine.fleet.places else []
        for alert in alerts:
            for listener in self.on_alert:
                listener(code, alert)
            if alert.stage != Stage.PREPARE:
                self._remember(code, alert)
        if not alerts and code in self._due:
            self._due[code] = 0
        return alerts

    async def follow(self) -> None:
        engine = self._hub.engine
        self._changed.append([engine.fleet.sites[place].code for place in engine.places_with_alerts()])
        while True:
            if self._changed:
                await asyncio.sleep(AFTER_CONTACTS_S)
            changed, self._changed = self._changed, []
            async for codes in in_slices(set().union(*changed), self._hub):
                for code in codes:
                    self.note_alerts(code)
            now = self._hub.clock.monotonic()
            async for codes in in_slices([code for code, due in self._due.items() if due <= now], self._hub):
                for code in codes:
                    del self._due[code]
                self._hub.refresh(codes)
            await asyncio.sleep(TICK_S)

    def _remember(self, code: str, alert: Alert) -> None:
        subject = alert.mode.value, alert.event_id
        earlier = self._records.latest(code, Alerted, *subject)
        at = earlier.at if earlier else alert.started_at
        name = alert.cause.source.name if alert.cause.source else None
        intensity, cancelled = intensity_at(alert.intensity), alert.stage == Stage.CANCELLED
        self._records.add(Alerted(code, *subject, alert.acted_at, at, name, intensity, cancelled))

    def _record_changed(self, record: Record) -> None:
        if isinstance(record, Alerted) and self._hub.clock.now() - record.changed_at < WHILE_RUNNING_S:
            self._due.setdefault(record.code, self._hub.clock.monotonic() + WHILE_RUNNING_S)
        else:
            self._due[record.code] = 0
