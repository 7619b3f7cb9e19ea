"""Which tables are history: facts, which are only ever inserted. A column may be added, but never changed."""

from dataclasses import dataclass
from typing import Any

from alerts import models as alerts
from eewfleet import models as eewfleet
from forecasts import models as forecasts
from receivers import models as receivers


@dataclass(frozen=True)
class Table:
    model: Any
    #: For a table that is archived by year: the way from `counter` to the time that gives a row's year.
    dated_by: str | None = None
    #: For a table with no id: the foreign key to the row that its rows are committed with.
    parent: str | None = None
    keys_per_seal: int = 200

    @property
    def name(self) -> str:
        return self.model._meta.db_table

    @property
    def key(self) -> str:
        """The column by whose ranges the rows are sealed."""
        return self.model._meta.get_field(self.parent).column if self.parent else "id"

    @property
    def counter(self) -> Any:
        """The model whose ids are the keys."""
        return self.model._meta.get_field(self.parent).related_model if self.parent else self.model

    @property
    def fields(self) -> dict[str, Any]:
        return {field.column: field for field in self.model._meta.concrete_fields}


# Whatever refers to a telegram goes by the telegram's year, so that no reference is ever cut.
HISTORY = (
    Table(alerts.Decision, "report__telegram__received_at", parent="evaluation", keys_per_seal=20),
    Table(alerts.Evaluation, "report__telegram__received_at"),
    Table(receivers.StoredReport, "telegram__received_at"),
    Table(receivers.Reception, "telegram__received_at"),
    Table(receivers.Telegram, "received_at"),
    Table(alerts.Answer),
    Table(alerts.Delivery),
    Table(alerts.DisplayChange),
    Table(alerts.FleetVersion),
    Table(alerts.Handling),
    Table(alerts.OutputAttempt),
    Table(alerts.SiteSettings),
    Table(eewfleet.ConfigurationChange),
    Table(eewfleet.FaultChange),
    Table(eewfleet.GapAcknowledgement),
    Table(eewfleet.HistoryGap),
    Table(forecasts.SensorPeak),
    Table(forecasts.StaffObservation),
    Table(receivers.FeedReport),
    Table(receivers.RecoveredRecord),
    Table(receivers.UnarchivedRecord),
)
BY_NAME = {table.name: table for table in HISTORY}
