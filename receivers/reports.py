"""The typed report that every telegram format decodes to."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from enum import StrEnum

from receivers.intensity import Intensity

JST = timezone(timedelta(hours=9), "JST")


class InvalidTelegram(ValueError):
    """A telegram that cannot be used. The message names the cause in one line."""


class ReportType(StrEnum):
    FORECAST = "forecast"
    WARNING = "warning"
    REALTIME = "realtime"
    OBSERVED = "observed"
    LINK_TEST = "link_test"
    OTHER = "other"


class Mode(StrEnum):
    REAL = "real"
    TEST = "test"
    TRAINING = "training"


class Accuracy(StrEnum):
    MULTI_STATION = "multi_station"
    SINGLE_STATION = "single_station"
    LEVEL = "level"


@dataclass(frozen=True, slots=True)
class Source:
    """An assumed source (仮定震源要素) is a placeholder: it has a position, but no depth or magnitude."""

    origin_time: datetime | None = None
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    assumed: bool = False


@dataclass(frozen=True, slots=True)
class Area:
    """JMA's forecast for one sub-area (細分区域), or in an observed report the largest value there."""

    code: str
    name: str | None = None
    intensity_from: Intensity | None = None
    #: None, with a lower bound, means "or more".
    intensity_to: Intensity | None = None
    #: The upper bound; 0 is "under class 1".
    long_period_class: int | None = None
    warning: bool = False
    plum: bool = False
    #: For a PLUM area, when its class was first forecast. None once the shaking has arrived.
    arrival: datetime | None = None
    prefecture: str | None = None
    #: JMA gave the long-period class no upper bound, so `long_period_class` is the lower one.
    long_period_or_more: bool = False

    @property
    def intensity(self) -> Intensity | None:
        return self.intensity_to or self.intensity_from

    @property
    def or_more(self) -> bool:
        return self.intensity_from is not None and self.intensity_to is None


@dataclass(frozen=True, slots=True)
class Station:
    code: str | None
    name: str | None = None
    intensity: Intensity | None = None
    #: Real-time intensity on bedrock (JMA's K).
    value: float | None = None
    #: "5- or more, not received" (震度５弱以上未入電) is "5-" with this set.
    or_more: bool = False
    long_period_class: int | None = None
    area_code: str | None = None
    #: Only a company's own sensors state their position; JMA's stations are looked up by code.
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, slots=True)
class Dispatch:
    """What limits one of our own drills to chosen sites, and what they are to show."""

    #: Site codes; None addresses every site.
    sites: frozenset[str] | None = None
    #: When set, this and the rest stand in for the forecast at every addressed site.
    intensity: Intensity | None = None
    arrival: datetime | None = None
    long_period_class: int | None = None
    warning: bool = False
    #: A person has confirmed that this test is to drive real equipment.
    drives_outputs: bool = False


@dataclass(frozen=True, slots=True)
class Report:
    """Two copies of one early warning, say from Tokyo and from Osaka, give equal reports."""

    type: ReportType
    mode: Mode
    issued_at: datetime
    #: The wire format, such as "jma_xml".
    format: str
    #: The kind of telegram within its format, such as "VXSE45".
    product: str
    #: Always set in forecasts, warnings and real-time reports.
    event_id: str | None = None
    serial: int | None = None
    #: A cancelled early warning, or a withdrawn observation.
    cancelled: bool = False
    #: An observed report that corrects an earlier one: as 訂正, or by a comment.
    corrected: bool = False
    final: bool = False
    accuracy: Accuracy | None = None
    source: Source | None = None
    areas: tuple[Area, ...] = ()
    stations: tuple[Station, ...] = ()
    #: The largest intensity anywhere, forecast or observed; of an open range, the lower bound.
    max_intensity: Intensity | None = None
    #: Set when the telegram says that JMA's warning is in force, whether or not it lists the areas.
    warning_flag: bool = False
    warned_prefectures: tuple[str, ...] = ()
    dispatch: Dispatch | None = None
    #: Of an observed report, whose `issued_at` is only to the minute: the second at which it was sent.
    sent_at: datetime | None = None
    #: Of an observed report: the minute in which its earthquake was detected (地震発現時刻).
    detected_at: datetime | None = None

    @property
    def is_early_warning(self) -> bool:
        return self.type in (ReportType.FORECAST, ReportType.WARNING, ReportType.REALTIME)

    @property
    def is_timed(self) -> bool:
        """It is sent the moment that it is issued, so it shows how well its line and the clock are doing."""
        return self.is_early_warning or self.type is ReportType.LINK_TEST

    @property
    def warns(self) -> bool:
        """Whether JMA's warning covers any place. A forecast telegram can carry one."""
        return self.type is ReportType.WARNING or self.warning_flag or any(a.warning for a in self.areas)
