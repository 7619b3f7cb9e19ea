"""The history as rows: one for each report and site."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from alerts.models import Decision, Evaluation
from alerts.rules.decisions import Action, Reason
from forecasts.methods.result import Method
from receivers.intensity import INTENSITIES
from receivers.reports import JST

HEADER = (
    "event_id",
    "serial",
    "site",
    "action",
    "reason",
    "intensity",
    "observed_intensity",
    "mode",
    "type",
    "product",
    "issued_at",
    "decided_at",
    "or_more",
    "value",
    "basis",
    "arrival",
    "long_period_class",
    "warning",
)


def history_rows(evaluations: QuerySet[Evaluation]) -> Iterator[tuple[Any, ...]]:
    for evaluation in (
        evaluations.select_related("report").defer("report__content").order_by("decided_at", "id").iterator()
    ):
        report = evaluation.report
        decisions = Decision.objects.filter(evaluation=evaluation).order_by("site__code")
        for row in decisions.values_list(
            "site__code",
            "action",
            "reason",
            "intensity",
            "or_more",
            "value",
            "method",
            "arrival",
            "long_period_class",
            "warning",
            named=True,
        ):
            yield (
                report.event_id,
                report.serial,
                row.site__code,
                Action(row.action).name.lower(),
                Reason(row.reason).name.lower(),
                None if row.intensity is None else INTENSITIES[row.intensity],
                None,
                report.mode,
                report.type,
                report.product,
                report.issued_at.astimezone(JST),
                evaluation.decided_at.astimezone(JST),
                row.or_more,
                row.value,
                Method(row.method).basis,
                row.arrival and row.arrival.astimezone(JST),
                row.long_period_class,
                row.warning,
            )
