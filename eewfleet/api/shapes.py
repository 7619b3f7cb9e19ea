"""What the API takes and gives. The OpenAPI description is made from these, docstrings and all."""

import re
from datetime import date, datetime
from typing import Annotated, Generic, Literal, TypeVar

from msgspec import Meta, Struct, field

from receivers.intensity import Intensity
from receivers.reports import Mode, Source

Item = TypeVar("Item")
ShortString = Annotated[str, Meta(max_length=100, pattern=r"^[^\x00]*$")]
Day = Annotated[date | None, Meta(description="A day in Japan, included")]
Imported = Annotated[bool, Meta(description="Put into the history after the fact: nobody was alerted")]
_AFTER = r"^([0-9]{1,9}(-[0-9]{1,9})?)?$"


class Paging(Struct, kw_only=True, forbid_unknown_fields=True):
    after: Annotated[str, Meta(pattern=_AFTER, description="The last page's `next`")] = ""
    limit: Annotated[int, Meta(ge=1, le=1000)] = 200

    def __post_init__(self) -> None:
        # Python's `$` lets a last newline through, and OpenAPI's patterns have no `\Z`.
        if not re.fullmatch(_AFTER, self.after):
            raise ValueError(f"Expected `str` matching regex {_AFTER!r} - at `$.after`")


class SiteQuery(Paging, kw_only=True):
    site: Annotated[ShortString, Meta(description="A site's code")] = ""
    group: ShortString = ""


class HistoryQuery(SiteQuery, kw_only=True):
    event: Annotated[ShortString, Meta(description="Any of an event's ids")] = ""
    mode: Mode | None = None
    first_day: Day = field(default=None, name="from")
    last_day: Day = field(default=None, name="to")


class Page(Struct, Generic[Item]):
    results: list[Item]
    next: Annotated[str | None, Meta(description="Pass it as `after`. Null on the last page")]


class Refusal(Struct):
    detail: str


class Event(Struct):
    """One earthquake or drill, however many ids it was reported under."""

    event_id: str
    other_ids: list[str]
    mode: Mode
    began_at: datetime
    source: Source
    early_warnings: int
    warned: bool
    cancelled: bool
    max_forecast: Intensity | None
    max_observed: Intensity | None
    imported: Imported
    came_late: Annotated[bool, Meta(description="Every early warning came too late to be acted on")]


class Outcome(Struct):
    """One event at one site: the highest forecast, the alert, and what was observed."""

    event_id: str
    mode: Mode
    site: str
    verdict: str
    intensity: Intensity | None
    alerted_at: datetime | None
    lead_s: float | None
    shown_after_s: float | None
    observed_intensity: Intensity | None
    observed_or_more: bool
    observed_basis: str
    observed_place: str
    imported: Imported


class Decision(Struct):
    """One site's forecast and decision for one report."""

    event_id: str
    mode: Mode
    serial: int | None
    product: str
    issued_at: datetime
    decided_at: datetime
    site: str
    action: Literal["none", "alert", "update", "prepare", "cancel"]
    reason: str
    intensity: Intensity | None
    or_more: bool
    value: float | None
    basis: Literal["hypocentre", "plum", "area"] | None
    arrival: datetime | None
    long_period_class: int | None
    long_period_or_more: Annotated[bool, Meta(description="JMA gave the class no upper bound")]
    warning: bool
    imported: Imported
