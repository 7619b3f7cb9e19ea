"""What each site forecast and did over all the reports of one event."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db import connection

from alerts.models import Decision, Evaluation
from alerts.rules.decisions import Action, Reason
from forecasts.methods.result import Method
from receivers.formats import native

_DECISIONS = Decision._meta.db_table


def _at(turn: str, column: str) -> str:
    return (
        f"(SELECT {column} FROM {_DECISIONS} AS chosen"
        f" WHERE evaluation_id = (%(ids)s::int[])[{turn}] AND chosen.site_id = site.site_id)"
    )


# Plain maxima and then look-ups by key, since sorting each site's decisions takes several times as long.
# What follows from the company's own sensors is no forecast to score: at their sites it is the observation.
_CONDUCT = f"""
WITH site AS (
    SELECT site_id,
           max(intensity * 2 + or_more::int) FILTER (WHERE NOT sensed) AS peak,
           min(decided_at) FILTER (WHERE action = {Action.ALERT:d}) AS alerted_at,
           bool_or(action = {Action.ALERT:d} AND reason = {Reason.WARNING:d}) AS by_warning,
           coalesce(min(number) FILTER (WHERE action = {Action.ALERT:d}), max(number)) AS decisive,
           max(number) FILTER (WHERE intensity IS NOT NULL AND NOT sensed) AS last_class,
           max(number) FILTER (WHERE arrival IS NOT NULL) AS last_arrival,
           max(number) FILTER (WHERE method = {Method.HYPOCENTRE:d}) AS last_value
    FROM {_DECISIONS}
    JOIN unnest(%(ids)s::int[], %(times)s::timestamptz[], %(sensed)s::bool[])
      WITH ORDINALITY AS turn (id, decided_at, sensed, number) ON evaluation_id = turn.id
    WHERE evaluation_id = ANY(%(ids)s::int[])
    GROUP BY site_id
    HAVING max(intensity) > 0 OR max(action) > 0 OR site_id IN (SELECT unnest(%(wanted)s::int[]))
)
SELECT site_id, {_at("decisive", "settings_id")}, peak / 2, coalesce(mod(peak, 2) = 1, false),
       {_at("last_class", "intensity")}, alerted_at, by_warning, {_at("last_arrival", "arrival")},
       {_at("last_value", "value")}, {_at("last_value", "settings_id")}
FROM site
"""


class Conduct(NamedTuple):
    """The defaults are those of a site for which nothing was decided."""

    #: Those in force at its first alert, or else at the last report.
    settings_id: int | None = None
    peak: int | None = None
    or_more: bool = False
    last: int | None = None
    alerted_at: datetime | None = None
    by_warning: bool = False
    arrival: datetime | None = None
    #: The hypocentre method's last value, and the settings that went into it.
    value: float | None = None
    value_settings_id: int | None = None


def conduct_of(evaluations: Sequence[Evaluation], wanted: Collection[int]) -> dict[int, Conduct]:
    """By site id, for the `wanted` and for all that acted or were forecast to shake. Oldest report first."""
    if not evaluations:
        return {}
    turns: dict[str, Any] = {
        "ids": [each.id for each in evaluations],
        "times": [each.decided_at for each in evaluations],
        "sensed": [each.report.product == native.SENSOR for each in evaluations],
    }
    with connection.cursor() as cursor:
        cursor.execute(_CONDUCT, turns | {"wanted": list(wanted)})
        return {site_id: Conduct(*values) for site_id, *values in cursor.fetchall()}
