"""Each drill's one start, agreed in the database between the servers and whoever sends or stops it.

Nobody owns a drill. Each change is one UPDATE that names the state which it changes, so the first one wins.
"""

import time
from collections.abc import Callable, Container
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from django.db.models import F, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from alerts.drills.proposal import consent_holds, targets_of
from alerts.drills.script import cancellation, reports_of
from alerts.models import Drill
from alerts.models.drills import START_LIMIT, STOPPABLE_AFTER_END
from receivers.formats import native

_POLL_S = 0.1


class Cue(NamedTuple):
    due_at: float
    telegram: bytes
    cancels: bool


class Playback(NamedTuple):
    """What a server has to play of one drill: its script, or once it is stopped, its cancellation."""

    drill_id: int
    stopped: bool


class Agenda(NamedTuple):
    #: One that the caller knows already comes without its cues.
    playbacks: dict[Playback, list[Cue]]
    #: When the next scheduled drill is due.
    next_at: float | None


def read_agenda(clock: Callable[[], float], known: Container[Playback]) -> Agenda:
    """Start what is due, give up what is overdue, and say what there is to play."""
    for drill in _waiting().defer("script").annotate(database_now=Now()).order_by("id"):
        # "At once" was stamped by the database, whose clock need not be ours.
        _advance(drill, _moment(clock) if drill.scheduled_for else drill.database_now, clock)
    now, playbacks = _moment(clock), {}
    recent = _played(now, STOPPABLE_AFTER_END).defer("script", "site_codes", "equipment", "targets")
    for started in recent.order_by("id"):
        playback = Playback(started.id, started.stopped_at is not None)
        playbacks[playback] = [] if playback in known else _cues(started, now)
    soonest = _waiting().exclude(scheduled_for=None).order_by("scheduled_for")
    next_at = soonest.values_list("scheduled_for", flat=True).first()
    return Agenda(playbacks, next_at.timestamp() if next_at else None)


def wait_until_taken(drill: Drill) -> bool:
    """If no server takes it in time, it is withdrawn, so that none ever will."""
    row = Drill.objects.filter(id=drill.id)
    deadline = time.monotonic() + START_LIMIT.total_seconds()
    try:
        while time.monotonic() < deadline and row.filter(taken=False, missed=False).exists():
            time.sleep(_POLL_S)
    finally:
        row.filter(taken=False).update(missed=True)
    drill.refresh_from_db()
    return not drill.missed


def stop(drill_id: int, by: str) -> bool:
    """Call it off, or have every server cancel it. False when there is nothing left to stop."""
    return bool(_stop(Drill.objects.filter(id=drill_id), STOPPABLE_AFTER_END, by))


def call_off_all(by: str) -> int:
    """Leave no drill with a telegram to send, but for its cancellation. Returns how many there were."""
    return _stop(Drill.objects.all(), START_LIMIT, by)


def _stop(drills: QuerySet[Drill], after_end: timedelta, by: str) -> int:
    now = timezone.now()
    stoppable = _waiting() | _played(now, after_end).filter(stopped_at=None)
    return (drills & stoppable).update(stopped_at=now, stopped_by=by)


def _played(now: datetime, after_end: timedelta) -> QuerySet[Drill]:
    """Running, or over for no longer than this."""
    return Drill.objects.filter(started_at__gt=now - after_end - F("duration"))


def _waiting() -> QuerySet[Drill]:
    return Drill.objects.filter(started_at=None, stopped_at=None, missed=False)


def _moment(clock: Callable[[], float]) -> datetime:
    return datetime.fromtimestamp(clock(), UTC)


def _advance(drill: Drill, now: datetime, clock: Callable[[], float]) -> None:
    row = _waiting().filter(id=drill.id)
    if drill.drives_outputs and drill.targets is None:
        # An earlier release kept only the names. From here on the consent holds for these.
        row.filter(targets__isnull=True).update(targets=targets_of(drill))
        drill.refresh_from_db(fields=["targets"])
    if now > drill.due_at + START_LIMIT:
        row.update(missed=True)
    elif now >= drill.due_at or drill.scheduled_for is None:
        drives_outputs = drill.drives_outputs and consent_holds(drill)
        row.update(taken=True, drives_outputs=drives_outputs, started_at=_moment(clock))
    elif not drill.taken:
        row.update(taken=True)


def _cues(drill: Drill, now: datetime) -> list[Cue]:
    if drill.stopped_at:
        [report] = reports_of(drill, drill.stopped_at, [cancellation(drill.stopped_at)])
        # Due now, whatever the clock of the machine that stopped it says.
        return [Cue(now.timestamp(), native.write(report), True)]
    if not drill.started_at or now > drill.started_at + drill.duration + START_LIMIT:
        return []
    reports = reports_of(drill, drill.started_at)
    return [Cue(report.issued_at.timestamp(), native.write(report), report.cancelled) for report in reports]
