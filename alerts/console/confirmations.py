"""Which display has shown which action."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from alerts.console.entries import Confirmation, DeliveriesEntry
from alerts.console.identity import key_of, name_of
from alerts.displays.consumers import DisplayConsumer
from alerts.displays.hub import DisplayHub
from alerts.rules.alert import Alert, Stage
from alerts.rules.decisions import Action, Decisions
from receivers.journal.writer import Journal
from receivers.reports import Mode
from receivers.runtime.peers import Origin, Peers
from receivers.runtime.replicas import Replica

BATCH_S = 0.2
#: How long after an event was last on a screen it can still be confirmed.
GRACE_S = 600
MAX_EVENTS = 100

_STAGE_AFTER = {Action.PREPARE: Stage.PREPARE, Action.CANCEL: Stage.CANCELLED}
#: The site, the mode, the event, the display and the revision.
_Seen = tuple[str, str, str, str, int]


class _Shown(msgspec.Struct):
    event_id: str
    mode: Mode
    revision: int
    sounded: bool = False


class _Revision(NamedTuple):
    number: int
    stage: int
    issued_at: float
    decided_at: float


class _Step(NamedTuple):
    """One report that made sites act."""

    places: dict[str, int]
    action: NDArray[np.int8]
    issued_at: float
    decided_at: float


@dataclass
class _Trail:
    """What one event has put on the screens."""

    until: float
    steps: list[_Step] = field(default_factory=list)
    latest: dict[str, _Revision] = field(default_factory=dict)
    #: By site: the display and the revision.
    seen: dict[str, tuple[tuple[str, int], ...]] = field(default_factory=dict)


class Confirmations:
    def __init__(self, hub: DisplayHub, journal: Journal, peers: Peers) -> None:
        #: Told the code of a site that has a new confirmation.
        self.on_change: list[Callable[[str], None]] = []
        self._hub = hub
        self._journal = journal
        self._trails: dict[tuple[str, str], _Trail] = {}
        self._unwritten: list[tuple[_Seen, Confirmation]] = []
        self._replica: Replica[list[_Seen]] = Replica(peers, "shown", list[_Seen], self._hear, self._running)

    def shown_by(self, code: str, alert: Alert) -> list[str]:
        """The displays that have confirmed the alert as it is now."""
        trail = self._trails.get((alert.mode, alert.event_id))
        seen = trail.seen.get(code, ()) if trail else ()
        return [display for display, revision in seen if revision >= alert.revision]

    def alerts_changed(self, codes: Sequence[str], decisions: Decisions | None) -> None:
        """The engine forgets a revision at the next report, and a display may not have confirmed it yet."""
        if not codes or decisions is None:
            return
        report, places = decisions.report, self._hub.engine.fleet.places
        if alert := self._running_alert(codes[0], report.mode, report.event_id):
            step = _Step(places, decisions.action, alert.cause.issued_at, alert.acted_at)
            self._trail(alert.mode, alert.event_id).steps.append(step)

    def note(self, code: str, alert: Alert) -> None:
        """Remember a running alert for after its end."""
        trail = self._trail(alert.mode, alert.event_id)
        trail.latest[code] = _Revision(alert.revision, alert.stage, alert.cause.issued_at, alert.acted_at)
        trail.until = max(trail.until, alert.ends_at + GRACE_S)

    async def take_shown(self, display: DisplayConsumer, message: dict[str, Any]) -> None:
        shown, code = msgspec.convert(message, _Shown), display.site_code
        site = self._hub.site(code)
        # An auditor who looks at a display has delivered nothing to the site.
        if not (site and display.holder and display.may_act):
            return
        revision = self._revision(code, shown)
        if revision is None:
            raise ValueError("this site has had no such revision of that event")
        key = key_of(display.holder)
        seen = code, shown.mode.value, shown.event_id, key, shown.revision
        if self._add(seen):
            confirmation = Confirmation(
                site.id,
                shown.mode.value,
                shown.event_id,
                shown.revision,
                Stage(revision.stage).name.lower(),
                key,
                name_of(display.holder),
                revision.issued_at,
                revision.decided_at,
                self._hub.clock.now(),
                shown.sounded,
            )
            self._unwritten.append((seen, confirmation))

    async def write_in_batches(self) -> None:
        try:
            while True:
                await asyncio.sleep(BATCH_S)
                self._write()
                now = self._hub.clock.now()
                self._trails = {
                    key: trail for key, trail in list(self._trails.items())[-MAX_EVENTS:] if trail.until > now
                }
        finally:
            self._write()

    def _write(self) -> None:
        batch, self._unwritten = self._unwritten, []
        if batch:
            self._journal.append(DeliveriesEntry([confirmation for _, confirmation in batch]))
            self._replica.publish([seen for seen, _ in batch])

    def _running_alert(self, code: str, mode: Mode, event_id: str | None) -> Alert | None:
        engine = self._hub.engine
        alerts = engine.alerts_at(engine.fleet.places[code])
        return next((alert for alert in alerts if (alert.mode, alert.event_id) == (mode, event_id)), None)

    def _revision(self, code: str, shown: _Shown) -> _Revision | None:
        if alert := self._running_alert(code, shown.mode, shown.event_id):
            self.note(code, alert)
        trail = self._trails.get((shown.mode, shown.event_id))
        latest = trail.latest.get(code) if trail else None
        if not trail or not latest or not 1 <= shown.revision <= latest.number:
            return None
        if shown.revision == latest.number:
            return latest
        # Counted back from the latest, since the steps from before a restart are missing.
        earlier = [
            (step, Action(step.action[step.places[code]]))
            for step in trail.steps
            if code in step.places and step.action[step.places[code]] and step.decided_at <= latest.decided_at
        ]
        if (index := len(earlier) - 1 - (latest.number - shown.revision)) < 0:
            return None
        step, action = earlier[index]
        stage = _STAGE_AFTER.get(action, Stage.ALERT)
        return _Revision(shown.revision, stage, step.issued_at, step.decided_at)

    def _trail(self, mode: str, event_id: str) -> _Trail:
        if (mode, event_id) not in self._trails:
            self._trails[mode, event_id] = _Trail(self._hub.clock.now() + GRACE_S)
        return self._trails[mode, event_id]

    def _add(self, seen: _Seen) -> bool:
        code, mode, event_id, display, revision = seen
        by_site = self._trail(mode, event_id).seen
        if (display, revision) in (before := by_site.get(code, ())):
            return False
        by_site[code] = (*before, (display, revision))
        for listener in self.on_change:
            listener(code)
        return True

    def _running(self) -> list[_Seen]:
        ended_before = self._hub.clock.now() + GRACE_S
        return [
            (code, str(mode), event_id, display, revision)
            for (mode, event_id), trail in self._trails.items()
            if trail.until > ended_before
            for code, seen in trail.seen.items()
            for display, revision in dict(seen).items()
        ]

    def _hear(self, items: list[_Seen], origin: Origin) -> None:
        for seen in items:
            self._add(seen)
