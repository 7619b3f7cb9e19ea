"""What is told to one output about one event, before it is put into words or bytes."""

from dataclasses import dataclass
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from alerts.outputs.rule import (
    CANCELLED,
    NOTHING,
    PREPARING,
    UNTOUCHED,
    EventKey,
    OutputSpec,
    Progress,
    reach_of,
)
from alerts.rules.alert import Alert
from forecasts.sites.spec import SiteSpec

FOLLOW_UPS = ("observed", "correction", "withdrawal")


@dataclass(frozen=True, slots=True)
class Message:
    #: "prepare", "alert", "rise", "cancel", "trial" or one of FOLLOW_UPS.
    type: str
    output: OutputSpec
    site: SiteSpec
    event: EventKey
    #: It is not sent after this.
    expires_at: float
    #: What the output has been told before.
    progress: Progress = UNTOUCHED
    alert: Alert | None = None
    #: As in a display's state.
    observed: dict[str, Any] | None = None
    #: The site is under a real alert for another earthquake.
    other_alert: bool = False
    #: Who asked for a trial.
    by: str = ""

    @property
    def step(self) -> int | str:
        """Tells this message from the others of its event."""
        if self.alert:
            return reach_of(self.alert)[0]
        return f"{self.type} {observed_class(self.observed)} {self.progress.observed[0]}"

    @property
    def id(self) -> str:
        """The same for a retry, and in every server process."""
        return self.id_of(self.step)

    def id_of(self, step: int | str) -> str:
        return str(uuid5(NAMESPACE_URL, repr((self.site.code, self.output.id, self.event, step))))

    def sent(self, now: float) -> Progress:
        if self.alert:
            return Progress(reach_of(self.alert), acted_at=now)
        if self.type in FOLLOW_UPS:
            return Progress(observed=(now, observed_class(self.observed)))
        return UNTOUCHED


def type_of(alert: Alert, progress: Progress) -> str:
    first = "alert" if progress.reached[0] in (NOTHING, PREPARING) else "rise"
    return {PREPARING: "prepare", CANCELLED: "cancel"}.get(reach_of(alert)[0], first)


def observed_class(observed: dict[str, Any] | None) -> str:
    return f"{observed['intensity']}{' or more' * bool(observed.get('or_more'))}" if observed else ""
