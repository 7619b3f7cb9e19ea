"""A site as plain data: the form in which the alert path, `simulate` and the history hold it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal, Self

from receivers.intensity import Intensity

Basis = Literal["site", "area"]
Profile = Literal["machine", "public_broadcast", "staff_broadcast", "warning_only", "detailed"]
Trigger = Literal["threshold", "warning", "threshold_or_warning", "threshold_during_warning"]
LowAccuracy = Literal["ignore", "prepare", "alert"]
Updates = Literal["never", "rise", "rise_or_earlier"]

#: The upper quartile of JMA's intensity stations: better too soft a ground than too hard.
ASSUMED_ARV400 = 1.5


@dataclass(frozen=True, slots=True)
class SiteSpec:
    """Fields are named after the columns of the sites sheet, and after those of the Site model."""

    code: str
    name: str
    latitude: float
    longitude: float
    group: str = ""
    area_code: str = ""
    arv400: float | None = None
    avs30: float | None = None
    correction: float = 0.0
    basis: Basis = "site"
    profile: Profile = "detailed"
    min_intensity: Intensity = "3"
    #: None is "off".
    min_long_period_class: int | None = 3
    min_magnitude: float | None = None
    magnitude_rule: Literal["and", "or"] = "or"
    max_distance_km: float | None = None
    deep: Literal["ignore", "use"] = "ignore"
    hold_s: int = 20
    late_limit_s: int = 60
    accept_training: bool = False
    accept_training_until: datetime | None = None
    accept_test: bool = False
    accept_test_until: datetime | None = None
    # Left empty, these four follow the profile.
    trigger: Trigger | Literal[""] = ""
    low_accuracy: LowAccuracy | Literal[""] = ""
    updates: Updates | Literal[""] = ""
    numbers: bool | None = None
    #: The database key; None for a site that was read from a file.
    id: int | None = None

    @property
    def amplification(self) -> float:
        """ARV400: as given, else from AVS30, else assumed."""
        if self.arv400 is not None:
            return self.arv400
        return ASSUMED_ARV400 if self.avs30 is None else (400 / self.avs30) ** 0.852

    @property
    def amplification_assumed(self) -> bool:
        return self.arv400 is None and self.avs30 is None

    def to_json(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in FIELD_NAMES}
        return values | {name: values[name].isoformat() for name in _TIMES if values[name]}

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        known = {name: values[name] for name in FIELD_NAMES if name in values}
        return cls(
            **known | {name: datetime.fromisoformat(known[name]) for name in _TIMES if known.get(name)}
        )


FIELD_NAMES = tuple(field.name for field in fields(SiteSpec))
_TIMES = ("accept_training_until", "accept_test_until")
