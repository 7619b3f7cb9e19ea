"""What the history says of a site's settings: a suggested correction, and what others would have done."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import isnan
from typing import NamedTuple

import msgspec
from django.db.models import Case, F, QuerySet, TextField, When
from django.db.models.functions import Cast

from alerts.history.linking import EARLY_TYPES
from alerts.history.selection import Selection
from alerts.models import EventThread, PastEvent, SiteOutcome
from alerts.rules.decisions import Action, Reason
from alerts.rules.engine import Engine, Fleet
from forecasts.observations.corrections import CLASS_MIDDLES, Suggestion, ground_term, suggest
from forecasts.observations.matching import AT_THE_SITE
from forecasts.reference.store import load_reference
from forecasts.sites.spec import SiteSpec
from receivers.intensity import UNKNOWN
from receivers.models import StoredReport
from receivers.reports import Mode, Report

#: About 1 km. What was observed before a site moved further than this says nothing of it now.
_SAME_PLACE_DEGREES = 0.01
#: Several years' worth, and as much as a page can be kept waiting for.
MAX_REPORTS = 30_000


def suggestions_for(sites: Sequence[SiteSpec]) -> dict[str, Suggestion]:
    """By code, for those of the sites in force that have any. Each is for the site's ground of today."""
    by_id = {site.id: site for site in sites if site.basis == "site"}
    outcomes = SiteOutcome.objects.filter(
        site__in=[key for key in by_id if key],
        mode=Mode.REAL,
        basis__in=AT_THE_SITE,
        observed_or_more=False,
        event__cancelled=False,
    )
    columns = ("site_id", "latitude", "longitude", "bare_forecast", "observed", "observed_value")
    pairs = defaultdict(list)
    for site_id, latitude, longitude, bare, rank, value in outcomes.values_list(*columns):
        site = by_id[site_id]
        moved = max(abs(latitude - site.latitude), abs(longitude - site.longitude)) > _SAME_PLACE_DEGREES
        if bare is not None and rank is not None and not moved:
            pairs[site.code].append(
                (bare + ground_term(site), CLASS_MIDDLES[rank] if value is None else value)
            )
    return {code: suggestion for code, found in pairs.items() if (suggestion := suggest(found))}


class FirstAlert(NamedTuple):
    reason: Reason
    intensity: int | None
    lead_s: float | None


class Change(NamedTuple):
    event: PastEvent
    alert: FirstAlert
    outcome: SiteOutcome | None


class WhatIf(NamedTuple):
    alerts_before: int
    alerts_after: int
    #: Newest first.
    gained: list[Change]
    lost: list[Change]


def early_warnings(selection: Selection) -> QuerySet[StoredReport]:
    return StoredReport.objects.filter(selection.during("issued_at"), mode=Mode.REAL, type__in=EARLY_TYPES)


def what_if(reports: QuerySet[StoredReport], site: SiteSpec, changed: SiteSpec) -> WhatIf:
    """Both sides are run afresh, so that only the settings differ between them."""
    by_key = _first_alerts(reports, [site, changed])
    threads = EventThread.objects.filter(mode=Mode.REAL, key__in={key for side in by_key for key in side})
    events = {thread.key: thread.event for thread in threads.select_related("event") if thread.event}
    before, after = ({events[key]: side[key] for key in reversed(side) if key in events} for side in by_key)
    differing = SiteOutcome.objects.filter(site_id=site.id or 0, event__in=before.keys() ^ after.keys())
    outcomes = {outcome.event_id: outcome for outcome in differing}

    def only_in(one: dict[PastEvent, FirstAlert], other: dict[PastEvent, FirstAlert]) -> list[Change]:
        newest_first = sorted(one.keys() - other.keys(), key=lambda event: event.began_at, reverse=True)
        return [Change(event, one[event], outcomes.get(event.id)) for event in newest_first]

    return WhatIf(len(before), len(after), only_in(after, before), only_in(before, after))


def _first_alerts(reports: QuerySet[StoredReport], sites: Sequence[SiteSpec]) -> list[dict[str, FirstAlert]]:
    engine = Engine(Fleet([replace(site, code=str(n)) for n, site in enumerate(sites)], load_reference()))
    # What was imported, or came too late to act on, is taken as having come when it was issued.
    as_received = When(evaluation__isnull=False, evaluation__set_aside=None, then="evaluation__decided_at")
    timed = reports.annotate(at=Case(as_received, default=F("issued_at"))).order_by("at", "serial", "id")
    found: list[dict[str, FirstAlert]] = [{} for _ in sites]
    for at, text in timed.values_list("at", Cast("content", TextField())).iterator(200):
        report, now = msgspec.json.decode(text, type=Report), at.timestamp()
        decisions = engine.decide(report, now)
        for place, alerts in enumerate(found):
            if decisions.action[place] == Action.ALERT and report.event_id:
                rank, arrival = int(decisions.forecast.intensity[place]), decisions.forecast.arrival[place]
                lead_s = None if isnan(arrival) else float(arrival - now)
                first = FirstAlert(Reason(decisions.reason[place]), None if rank == UNKNOWN else rank, lead_s)
                alerts.setdefault(report.event_id, first)
    return found
