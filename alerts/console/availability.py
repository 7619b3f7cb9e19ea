"""For how much of a period each kiosk could have alerted."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import QuerySet
from django.utils import timezone

from alerts.console.identity import kiosk_key
from alerts.console.presence_log import SIGN_OF_LIFE_S
from alerts.models import DisplayChange, DisplayToken, ServerRun
from forecasts.models import Site

#: A process that was heard from so lately is taken to be running still.
_STILL_RUNNING = timedelta(seconds=1.5 * SIGN_OF_LIFE_S)

_Span = tuple[datetime, datetime]


@dataclass(frozen=True, slots=True)
class DisplayAvailability:
    site: Site
    #: As in Delivery.display.
    key: str
    name: str
    #: The part of the period in which the kiosk had a token.
    expected_s: float
    #: Connected to at least one running server process.
    online_s: float
    #: Online, and not known to be mute.
    audible_s: float
    #: How many separate stretches it was not online.
    outages: int

    @property
    def online_share(self) -> float:
        return self.online_s / self.expected_s

    @property
    def audible_share(self) -> float:
        return self.audible_s / self.expected_s


def display_availability(
    sites: QuerySet[Site] | Iterable[Site], start: datetime, end: datetime
) -> list[DisplayAvailability]:
    """One for each kiosk that had a token in the period, by site. Time with no server running is offline."""
    now = timezone.now()
    end = min(end, now)
    sites = sites if isinstance(sites, QuerySet) else list(sites)
    online, audible = _spans(DisplayChange.objects.filter(site__in=sites), start, end, now)
    results = []
    for token in (
        DisplayToken.objects.filter(site__in=sites).select_related("site").order_by("site__code", "id")
    ):
        first = max(start, token.created_at)
        last = min(filter(None, (end, token.revoked_at, token.site.retired_at)))
        if first < last:
            key = kiosk_key(token.pk)
            online_s, outages = cover(online[key], first, last)
            audible_s, _ = cover(audible[key], first, last)
            expected_s = (last - first).total_seconds()
            results.append(
                DisplayAvailability(token.site, key, token.name, expected_s, online_s, audible_s, outages)
            )
    return results


def _spans(
    changes: QuerySet[DisplayChange], start: datetime, end: datetime, now: datetime
) -> tuple[dict[str, list[_Span]], dict[str, list[_Span]]]:
    """When each display was online, and when audible, at each process."""
    runs = ServerRun.objects.filter(last_seen__gte=min(start, now - _STILL_RUNNING))
    ends = {run.server: now if now - run.last_seen < _STILL_RUNNING else run.last_seen for run in runs}
    rows = changes.filter(server__in=list(ends), changed_at__lt=end).order_by("-changed_at", "-id")
    online, audible = defaultdict(list), defaultdict(list)
    next_change: dict[tuple[str, str], datetime] = {}
    for display, server, state, at in rows.values_list("display", "server", "state", "changed_at").iterator():
        span = at, next_change.get((display, server), ends[server])
        next_change[display, server] = at
        if state != DisplayChange.OFFLINE and span[1] > start:
            online[display].append(span)
            if state == DisplayChange.ONLINE:
                audible[display].append(span)
    return online, audible


def cover(spans: list[_Span], first: datetime, last: datetime) -> tuple[float, int]:
    """The seconds from `first` to `last` that lie in some span, and the number of gaps."""
    covered, gaps, reached = timedelta(), 0, first
    for begins, ends in sorted(spans):
        begins, ends = max(begins, reached), min(ends, last)
        if begins < ends:
            gaps += begins > reached
            covered += ends - begins
            reached = ends
    return covered.total_seconds(), gaps + (reached < last)
