"""What has lately been observed at each site, for its display, the console and its recipients."""

from datetime import datetime
from typing import Any

from django.contrib.postgres.aggregates import ArrayAgg
from django.db.models import Q
from django.utils import timezone

from alerts.history.comparison import RECENT
from alerts.models import Output, OutputAttempt, PastEvent, SiteOutcome
from alerts.outputs.kinds import kinds_of
from alerts.outputs.kinds.device import Switch
from forecasts.observations.matching import Basis
from receivers.intensity import INTENSITIES
from receivers.reports import JST, Mode

_COLUMNS = ("site__code", "event_id", "observed", "observed_or_more", "basis", "place", "distance_km")


def load_recent() -> dict[str, dict[str, Any]]:
    """By site code. `strongest` keeps a main shock in view once an aftershock has become the latest."""
    recent = PastEvent.objects.filter(mode=Mode.REAL, began_at__gt=timezone.now() - RECENT)
    events = {event.id: event for event in recent}
    outcomes = SiteOutcome.objects.filter(event__in=events).exclude(observed=None)

    def first_by(*order: str) -> dict[str, dict[str, Any]]:
        rows = outcomes.order_by("site_id", *order, "-began_at", "-event__event_id").distinct("site_id")
        return {code: _observed(events[event], *rest) for code, event, *rest in rows.values_list(*_COLUMNS)}

    latest, strongest = first_by(), first_by("-observed", "-observed_or_more")
    return {
        code: observed | {"strongest": None if strongest.get(code) == observed else strongest.get(code)}
        for code, observed in latest.items()
    }


def load_follow_ups() -> dict[str, dict[str, dict[str, Any] | None]]:
    """By site code, under each event id that its recipients may know. None where nothing stands."""
    recent = PastEvent.objects.filter(mode=Mode.REAL, began_at__gt=timezone.now() - RECENT, stale=False)
    events = {event.id: event for event in recent.annotate(keys=ArrayAgg("threads__key"))}
    preparations = OutputAttempt.objects.filter(
        action="prepare", event_id__in=[key for event in events.values() for key in event.keys]
    )
    outcomes = SiteOutcome.objects.filter(
        Q(alerted_at__isnull=False) | Q(site__in=preparations.values("site")),
        event__in=events,
        site__in=Output.objects.exclude(kind__in=kinds_of(Switch)).values("site"),
    )
    rows = list(outcomes.order_by("site_id", "event_id").values_list(*_COLUMNS))
    latest = load_recent() if rows else {}
    sites: dict[str, dict[str, dict[str, Any] | None]] = {}
    for code, event, rank, *rest in rows:
        observed = None if rank is None else _observed(events[event], rank, *rest)
        if observed and code in latest and latest[code]["event_id"] == observed["event_id"]:
            observed["strongest"] = latest[code]["strongest"]
        sites.setdefault(code, {}).update(dict.fromkeys(sorted(events[event].keys), observed))
    return sites


def unexpired(observed: dict[str, Any] | None, now: float) -> dict[str, Any] | None:
    """What `load_recent` gave for a site, as it stands at this time."""
    if observed is None or now - datetime.fromisoformat(observed["at"]).timestamp() > RECENT.total_seconds():
        return None
    strongest = observed.get("strongest")
    return observed | {"strongest": unexpired(strongest, now)} if strongest else observed


def _observed(
    event: PastEvent, rank: int, or_more: bool, basis: str, place: str, distance_km: float | None
) -> dict[str, Any]:
    return {
        "event_id": event.event_id,
        "at": event.began_at.astimezone(JST).isoformat(),
        "name": event.name or None,
        "intensity": INTENSITIES[rank],
        "or_more": or_more,
        "basis": basis,
        "station": place if basis == Basis.STATION else None,
        "distance_km": distance_km,
    }
