"""Each resource gives one page, in the order in which its rows were made."""

from collections.abc import Callable
from typing import Any

import msgspec
from django.db.models import QuerySet

from alerts.history.selection import Selection
from alerts.history.storage import IMPORT
from alerts.rules.decisions import Action, Reason
from eewfleet.api import shapes
from eewfleet.api.shapes import HistoryQuery, Page, Paging, SiteQuery
from forecasts.methods.result import Method
from forecasts.models import Site
from forecasts.sites.spec import SiteSpec
from receivers.intensity import intensity_at


def sites(user: Any, query: SiteQuery) -> Page[SiteSpec]:
    """The active sites with their settings, as entered."""
    rows = Selection(user, site=query.site).sites().filter(retired_at=None)
    return _page(rows.filter(group=query.group) if query.group else rows, ["id"], query, Site.spec)


def events(user: Any, query: HistoryQuery) -> Page[shapes.Event]:
    """Earthquakes and drills."""

    def shape(event: Any) -> shapes.Event:
        derived = {
            "other_ids": [thread.key for thread in event.threads.all() if thread.key != event.event_id],
            "source": event.source or {},
            "max_forecast": intensity_at(event.max_forecast),
            "max_observed": intensity_at(event.max_observed),
        }
        return msgspec.convert(vars(event) | derived, shapes.Event)

    rows = _selection(user, query).events().prefetch_related("threads")
    return _page(rows, ["id"], query, shape)


def outcomes(user: Any, query: HistoryQuery) -> Page[shapes.Outcome]:
    """A row for each event and site where anything was forecast, done or observed."""

    def shape(row: Any) -> shapes.Outcome:
        derived = {
            "event_id": row.event.event_id,
            "site": row.site.code,
            "intensity": intensity_at(row.forecast),
            "shown_after_s": row.shown_s,
            "observed_intensity": intensity_at(row.observed),
            "observed_basis": row.basis,
            "observed_place": row.place,
            "imported": row.event.imported,
        }
        return msgspec.convert(vars(row) | derived, shapes.Outcome)

    rows = _selection(user, query).outcomes().prefetch_related("event", "site")
    return _page(rows, ["event_id", "site_id"], query, shape)


def decisions(user: Any, query: HistoryQuery) -> Page[shapes.Decision]:
    """A row for each report and site."""

    def shape(row: Any) -> shapes.Decision:
        derived = {
            "decided_at": row.evaluation.decided_at,
            "site": row.site.code,
            "action": Action(row.action).name.lower(),
            "reason": Reason(row.reason).name.lower(),
            "intensity": intensity_at(row.intensity),
            "basis": Method(row.method).basis,
            "long_period_or_more": row.long_period_or_more(),
            "imported": row.evaluation.server == IMPORT,
        }
        return msgspec.convert(vars(row.evaluation.report) | vars(row) | derived, shapes.Decision)

    selection = _selection(user, query)
    rows = selection.decisions().filter(evaluation__in=selection.evaluations())
    rows = rows.prefetch_related("evaluation__report", "site", "settings")
    return _page(rows, ["evaluation_id", "site_id"], query, shape)


#: The annotations say what each takes and gives.
RESOURCES: dict[str, Callable[..., Any]] = {
    each.__name__: each for each in (sites, events, outcomes, decisions)
}


def _selection(user: Any, query: HistoryQuery) -> Selection:
    return Selection(
        user, query.first_day, query.last_day, query.mode or "", query.event, query.group, query.site
    )


def _page(rows: QuerySet[Any], key: list[str], paging: Paging, shape: Callable[[Any], Any]) -> Page[Any]:
    """By key and not by offset, so that the millionth row comes as quickly as the first."""
    if paging.after:
        after = [int(part) for part in paging.after.split("-")]
        rows = rows.filter(**{f"{key[0]}__gte": after[0]}).exclude(
            **{key[0]: after[0], f"{key[-1]}__lte": after[-1]}
        )
    found = list(rows.order_by(*key)[: paging.limit + 1])
    page = found[: paging.limit]
    following = "-".join(str(getattr(page[-1], name)) for name in key) if len(found) > len(page) else None
    return Page([shape(row) for row in page], following)
