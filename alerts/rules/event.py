"""One earthquake: the reports seen of it, and what each site has done about it."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alerts.rules.alert import Alert, ReportSummary, Stage
from alerts.rules.decisions import Reason
from alerts.rules.triggers import Mask
from forecasts.methods.positions import position_of
from forecasts.methods.result import Forecast
from receivers.freshness import USUAL_DELAY_S
from receivers.intensity import UNKNOWN
from receivers.reports import Mode, Report, ReportType, Source

PREPARATION_S = 60
CANCELLATION_SHOWN_S = 30
#: A serial further ahead is garbled, and must not silence the reports that follow it.
MAX_SERIAL_STEP = 100
#: A warning telegram and the forecast that carries the warning can fall on either side of a second.
TWINS_WITHIN_S = 1

# After the first three, these are the last fields of Alert, in its order.
SITE_STATE = np.dtype(
    [
        ("live", "?"),
        ("long_hold", "?"),
        ("cause", "i4"),
        ("stage", "i1"),
        ("intensity", "i1"),
        ("or_more", "?"),
        ("method", "i1"),
        ("arrival", "f8"),
        ("arrived", "?"),
        ("onset", "f8"),
        ("long_period_class", "i1"),
        ("warning", "?"),
        ("low_accuracy", "?"),
        ("revision", "i4"),
        ("started_at", "f8"),
        ("acted_at", "f8"),
        ("ends_at", "f8"),
        ("soonest_onset", "f8"),
        ("alerted_at", "f8"),
        ("restated", "?"),
        ("long_period_or_more", "?"),
    ],
    align=True,
)
_SHAKING = ("intensity", "or_more", "method", "arrival", "arrived", "onset")
_NO_REPORT = -inf, 0


class _Heading(NamedTuple):
    """What tells one of JMA's reports from another."""

    type: ReportType
    serial: int | None
    issued_at: float
    form: tuple[str, str]
    warns: bool

    @classmethod
    def of(cls, report: Report) -> "_Heading":
        form = report.format, report.product
        return cls(report.type, report.serial, report.issued_at.timestamp(), form, report.warns)

    def is_copy_of(self, other: "_Heading") -> bool:
        same_number = self.serial is not None and (self.type, self.serial) == (other.type, other.serial)
        return same_number and (self.form != other.form or self.issued_at == other.issued_at)

    def is_twin_of(self, other: "_Heading") -> bool:
        """Warnings count their own serials, so only the time ties one to its forecast."""
        pair = {self.type, other.type} == {ReportType.FORECAST, ReportType.WARNING}
        return pair and self.warns and other.warns and abs(self.issued_at - other.issued_at) <= TWINS_WITHIN_S


class Event:
    def __init__(self, mode: Mode, event_id: str, site_count: int) -> None:
        self.mode = mode
        self.event_id = event_id
        self.cancelled = False
        self.last_heard = -inf
        #: The latest that had a position and was not assumed.
        self._source: Source | None = None
        self.warned_anywhere = False
        self.warned_prefectures: tuple[str, ...] = ()
        #: Zeroed pages cost no memory until a site acts.
        self.sites = np.zeros(site_count, SITE_STATE)
        #: When the next live alert ends; infinity when there is none.
        self.next_end = inf
        #: Where a real alert has ended this drill, for good.
        self.displaced = np.zeros(site_count, bool)
        self._causes: list[ReportSummary] = []
        #: Of the reports behind the causes.
        self._headings: list[_Heading] = []
        #: The issue time and serial of each series' newest report.
        self._newest: dict[ReportType, tuple[float, int]] = {}
        #: In which format and product each type, serial and issue time was first evaluated.
        self._first_forms: dict[tuple[ReportType, int, float], tuple[str, str]] = {}
        self._seen: set[int] = set()

    def admit(self, report: Report, forecast: Forecast, age_s: float) -> Reason | None:
        """Note a report, and say why it must not be acted on, if so."""
        fingerprint = hash(report)
        if fingerprint in self._seen:
            return Reason.REPEAT
        self._seen.add(fingerprint)
        if self.cancelled:
            return Reason.EVENT_CANCELLED
        if report.serial is not None and not report.cancelled:
            heading = _Heading.of(report)
            number = report.type, report.serial, heading.issued_at
            # A slow copy may say more than the quick one did, whatever has come between them.
            if self.is_overtaken(report) and self._first_forms.get(number, heading.form) == heading.form:
                return Reason.OVERTAKEN
            self._first_forms.setdefault(number, heading.form)
            newest = self._newest.get(report.type, _NO_REPORT)
            garbled = report.serial > newest[1] + MAX_SERIAL_STEP or age_s < -USUAL_DELAY_S
            if not (garbled or forecast.nothing_to_compute_from):
                self._newest[report.type] = max(newest, (heading.issued_at, report.serial))
        if report.source and not report.source.assumed and position_of(report.source):
            self._source = report.source
        return None

    def placed(self, report: Report) -> Report:
        """A report that does not say where, as if it were where the event last was."""
        known, source = self._source, report.source or Source()
        if not known or position_of(source) or report.areas or report.type is ReportType.REALTIME:
            return report
        depth_km = known.depth_km if source.depth_km is None else source.depth_km
        source = replace(source, latitude=known.latitude, longitude=known.longitude, depth_km=depth_km)
        return replace(report, source=source)

    def is_overtaken(self, report: Report) -> bool:
        issued_at, serial = self._newest.get(report.type, _NO_REPORT)
        return (
            report.serial is not None and report.serial < serial and report.issued_at.timestamp() <= issued_at
        )

    def acted_on(self, report: Report, forecast: Forecast) -> Mask:
        """The sites whose last action was for this very report of JMA's, in whatever product."""
        heading, sites = _Heading.of(report), self.sites
        copies = [cause for cause, other in enumerate(self._headings) if heading.is_copy_of(other)]
        twins = [cause for cause, other in enumerate(self._headings) if heading.is_twin_of(other)]
        if not (copies or twins):
            return np.zeros(len(sites), bool)
        # The next report can come within the same second, so a twin may only fill a gap.
        fills_gap = (sites["long_period_class"] == UNKNOWN) & (forecast.warning == sites["warning"])
        same = np.isin(sites["cause"], copies) | (np.isin(sites["cause"], twins) & fills_gap)
        return same & (sites["stage"] != Stage.IDLE)

    def note_warning(self, report: Report) -> bool:
        """Whether the report adds to where JMA has warned."""
        before = self.warned_anywhere, self.warned_prefectures
        self.warned_anywhere |= report.warns
        self.warned_prefectures = tuple(dict.fromkeys(self.warned_prefectures + report.warned_prefectures))
        return before != (self.warned_anywhere, self.warned_prefectures)

    def start(self, where: Mask, stage: Stage, now: float) -> None:
        """Begin a stage. An alert inherits nothing from a preparation, which may have been far off."""
        sites = self.sites
        first = where & (sites["stage"] != Stage.ALERT)
        sites["intensity"][first] = sites["long_period_class"][first] = np.iinfo(np.int8).min
        if stage is Stage.ALERT:
            sites["alerted_at"][first] = now
        sites["ends_at"][where] = now + (PREPARATION_S if stage is Stage.PREPARE else 0)
        sites["stage"][where] = stage
        sites["started_at"][where] = now
        sites["live"][where] = True
        self._find_next_end()

    def take(self, where: Mask, report: Report, forecast: Forecast, low_accuracy: bool, now: float) -> None:
        """Show this report's forecast at these sites, lowering nothing."""
        sites = self.sites
        no_lower = where & (forecast.intensity >= sites["intensity"])
        for name in _SHAKING:
            np.copyto(sites[name], getattr(forecast, name), where=no_lower)
        np.copyto(sites["soonest_onset"], forecast.onset, where=no_lower)
        np.copyto(sites["low_accuracy"], low_accuracy, where=no_lower)
        np.copyto(sites["cause"], len(self._causes), where=where)
        issued_at = report.issued_at.timestamp()
        drives_outputs = report.dispatch is not None and report.dispatch.drives_outputs
        self._causes.append(
            ReportSummary(
                issued_at, report.serial, report.product, report.source, forecast.deep, drives_outputs
            )
        )
        self._headings.append(_Heading.of(report))
        self._raise_long_period(where, forecast)
        sites["warning"] |= where & forecast.warning
        self._count_action(where, now)

    def restate(self, where: Mask, forecast: Forecast) -> Mask:
        """Add what only this copy of a report says, without an action, and say where it says more."""
        sites = self.sites
        longer = self._raise_long_period(where, forecast)
        warned = where & forecast.warning & ~sites["warning"]
        sites["warning"] |= warned
        added: Mask = longer | warned
        sites["restated"] |= added
        return added

    def hold(self, where: Mask, until: NDArray[np.float64]) -> None:
        np.maximum(self.sites["ends_at"], until, out=self.sites["ends_at"], where=where)
        self._find_next_end()

    def cancel(self, report: Report, now: float) -> Mask:
        """End the event for good, and say which sites must be told."""
        self.cancelled = True
        # The screen goes on saying which earthquake it was.
        issued_at = report.issued_at.timestamp()
        self._causes = [cause._replace(issued_at=issued_at, serial=report.serial) for cause in self._causes]
        told: Mask = (self.sites["stage"] != Stage.IDLE) & ~self.displaced
        for name, value in (
            ("stage", Stage.CANCELLED),
            ("live", True),
            ("started_at", now),
            ("ends_at", now + CANCELLATION_SHOWN_S),
        ):
            self.sites[name][told] = value
        self._count_action(told, now)
        self._find_next_end()
        return told

    def end(self, where: Mask) -> Mask:
        """Take the event off these sites' screens, and say where it was on."""
        ended: Mask = where & self.sites["live"]
        self.sites["live"][ended] = False
        self._find_next_end()
        return ended

    def give_way(self, where: Mask) -> None:
        """End a drill at these sites. Not even its cancellation is heard there, where it could be misread."""
        self.displaced |= self.end(where)

    def alerting(self) -> Mask:
        return self.sites["live"] & (self.sites["stage"] == Stage.ALERT)

    def alert_at(self, place: int) -> Alert:
        """Only where it is live."""
        _, _, cause, *shown = self.sites.item(place)
        warned = self.warned_anywhere, self.warned_prefectures
        return Alert(self.event_id, self.mode, *warned, self._causes[cause], *shown)

    def rearrange(self, old_places: NDArray[np.intp]) -> None:
        """Follow a new list of sites; `old_places` is -1 for a site that is new."""
        old, self.sites = self.sites, np.zeros(len(old_places), SITE_STATE)
        self.displaced = np.append(self.displaced, False)[old_places]
        if self._causes:
            kept = old_places >= 0
            self.sites[kept] = old[old_places[kept]]
            self._find_next_end()

    def _raise_long_period(self, where: Mask, forecast: Forecast) -> Mask:
        sites = self.sites
        higher: Mask = where & (forecast.long_period_class > sites["long_period_class"])
        np.copyto(sites["long_period_class"], forecast.long_period_class, where=higher)
        np.copyto(sites["long_period_or_more"], forecast.long_period_or_more, where=higher)
        return higher

    def _count_action(self, where: Mask, now: float) -> None:
        self.sites["revision"][where] += 1
        self.sites["acted_at"][where] = now
        self.sites["restated"][where] = False

    def _find_next_end(self) -> None:
        self.next_end = float(self.sites["ends_at"].min(where=self.sites["live"], initial=inf))
