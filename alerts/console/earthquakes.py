"""The earthquakes under way, with the forecast of every site, also of those that did not alert."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alerts.displays.hub import DisplayHub
from alerts.displays.messages import moment
from alerts.rules.alert import Alert, Stage
from alerts.rules.decisions import Decisions, Reason
from alerts.rules.engine import Fleet
from alerts.rules.event import CANCELLATION_SHOWN_S
from receivers.intensity import UNKNOWN
from receivers.reports import Accuracy, Mode, Source

logger = logging.getLogger(__name__)

#: After its last report an earthquake stays so long, and as long as any site's alert runs.
LINGER_S = 120
MAX_EARTHQUAKES = 20
_LEFT_OUT = (Reason.NOT_ADDRESSED, Reason.NOT_OPTED_IN, Reason.REAL_ALERT_RUNNING)


@dataclass
class _Forecasts:
    """In the order of the fleet's sites."""

    fleet: Fleet
    concerned: NDArray[np.bool_]
    intensity: NDArray[np.int8]
    arrival: NDArray[np.float64]


@dataclass
class Earthquake:
    mode: Mode
    event_id: str
    issued_at: float = 0.0
    ends_at: float = 0.0
    source: Source | None = None
    warned: bool = False
    low_accuracy: bool = False
    cancelled: bool = False
    #: Counts the reports.
    version: int = 0
    #: None when it is known only from the alerts that were running at a restart.
    forecasts: _Forecasts | None = None
    alerted: set[str] = field(default_factory=set)

    def to_json(self, fleet: Fleet, places: NDArray[np.intp]) -> dict[str, Any] | None:
        """For a console of these sites. None for a drill that is for none of them."""
        forecasts, forecast = self.forecasts, None
        concerned = False
        if forecasts and forecasts.fleet is fleet:
            concerned = bool(forecasts.concerned[places].any())
            forecast = {
                "intensity": forecasts.intensity[places],
                "arrival_s": (forecasts.arrival[places] - self.issued_at).round(1),
            }
        if self.mode is not Mode.REAL and not (
            concerned or any(fleet.sites[place].code in self.alerted for place in places.tolist())
        ):
            return None
        return {
            "event_id": self.event_id,
            "mode": self.mode,
            "issued_at": moment(self.issued_at),
            "source": self.source,
            "warned_anywhere": self.warned,
            "low_accuracy": self.low_accuracy,
            "cancelled": self.cancelled,
            "forecast": None if self.cancelled else forecast,
        }


class Earthquakes:
    def __init__(self, hub: DisplayHub) -> None:
        self._hub = hub
        self._all: dict[tuple[Mode, str], Earthquake] = {}
        self._unread: list[tuple[Fleet, Decisions]] = []

    def alerts_changed(self, codes: Sequence[str], decisions: Decisions | None) -> None:
        if decisions and decisions.set_aside is None:
            self._unread.append((self._hub.engine.fleet, decisions))

    def note_alert(self, code: str, alert: Alert) -> None:
        quake = self._quake(alert.mode, alert.event_id)
        quake.ends_at = max(quake.ends_at, alert.ends_at)
        if not quake.version:
            quake.version, quake.issued_at, quake.source = 1, alert.cause.issued_at, alert.cause.source
            quake.warned, quake.cancelled = alert.warned_anywhere, alert.stage == Stage.CANCELLED
        if not quake.forecasts and code not in quake.alerted:
            quake.alerted.add(code)
            quake.version += 1

    def under_way(self) -> list[Earthquake]:
        """Call it often, watched or not: it also takes in the reports."""
        now, fleet = self._hub.clock.now(), self._hub.engine.fleet
        unread, self._unread = self._unread, []
        for fleet_then, decisions in unread:
            try:
                self._read(fleet_then, decisions, now)
            except Exception:
                # The other reports, and the sites' alerts, are shown all the same.
                logger.exception("A report cannot be described to the consoles")
        kept = list(self._all.items())[-MAX_EARTHQUAKES:]
        self._all = {key: quake for key, quake in kept if quake.ends_at > now}
        for quake in self._all.values():
            if quake.forecasts:
                quake.forecasts = _rearranged(quake.forecasts, fleet)
        return list(self._all.values())

    def _quake(self, mode: Mode, event_id: str) -> Earthquake:
        if (mode, event_id) not in self._all:
            self._all[mode, event_id] = Earthquake(mode, event_id)
        return self._all[mode, event_id]

    def _read(self, fleet: Fleet, decisions: Decisions, now: float) -> None:
        report, forecast = decisions.report, decisions.forecast
        if report.event_id is None or (report.cancelled and (report.mode, report.event_id) not in self._all):
            return
        quake = self._quake(report.mode, report.event_id)
        quake.version += 1
        quake.issued_at = report.issued_at.timestamp()
        if report.cancelled:
            quake.cancelled, quake.ends_at = True, now + CANCELLATION_SHOWN_S
            return
        quake.ends_at = max(quake.ends_at, now + LINGER_S)
        quake.warned |= report.warns
        # A real-time report's placeholder must not move an epicentre that has been located.
        if report.source and not (report.source.assumed and quake.source and not quake.source.assumed):
            quake.source = report.source
            quake.low_accuracy = report.accuracy in (Accuracy.SINGLE_STATION, Accuracy.LEVEL)
        concerned = ~np.isin(decisions.reason, _LEFT_OUT)
        # Where this report says nothing, the last one stands.
        told = concerned & (forecast.intensity != UNKNOWN)
        before = _rearranged(quake.forecasts, fleet)
        quake.forecasts = _Forecasts(
            fleet,
            before.concerned | concerned,
            np.where(told, forecast.intensity, before.intensity),
            np.where(told, forecast.arrival, before.arrival),
        )


def _rearranged(old: _Forecasts | None, fleet: Fleet) -> _Forecasts:
    if old and old.fleet is fleet:
        return old
    count = len(fleet.sites)
    new = _Forecasts(fleet, np.zeros(count, bool), np.full(count, UNKNOWN, np.int8), np.full(count, np.nan))
    if old:
        places = np.array([old.fleet.places.get(site.code, -1) for site in fleet.sites], np.intp)
        kept = places >= 0
        for name in ("concerned", "intensity", "arrival"):
            getattr(new, name)[kept] = getattr(old, name)[places[kept]]
    return new
