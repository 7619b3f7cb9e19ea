"""The reference data that a forecast needs, small enough to hold in memory and in a snapshot."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from forecasts.methods.travel_times import TravelTimes, built_in_travel_times


@dataclass(frozen=True, slots=True)
class Reference:
    """`Reference()` is "nothing loaded"."""

    travel_times: TravelTimes = field(default_factory=built_in_travel_times)
    #: Latitude and longitude by station code.
    realtime_stations: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    #: Sub-area codes by name, for the formats that only name a sub-area.
    area_codes: Mapping[str, str] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        built_in = self.travel_times is built_in_travel_times()
        return {
            "travel_times": None if built_in else self.travel_times.to_json(),
            "realtime_stations": {code: list(place) for code, place in self.realtime_stations.items()},
            "area_codes": dict(self.area_codes),
        }

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        table = values.get("travel_times")
        return cls(
            TravelTimes.from_json(table) if table else built_in_travel_times(),
            {code: (north, east) for code, (north, east) in values.get("realtime_stations", {}).items()},
            dict(values.get("area_codes", {})),
        )
