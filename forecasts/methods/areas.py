"""JMA's own values for each site's sub-area."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forecasts.methods.estimate import Estimate, Mask
from forecasts.methods.result import Method
from forecasts.sites.spec import SiteSpec
from receivers.intensity import UNKNOWN, rank_of
from receivers.reports import Area, Mode, Report

AREA_CODE = re.compile(r"[0-9]{3}")


@dataclass(frozen=True, slots=True)
class AreaValues:
    #: What a site that relays JMA's values shows.
    relayed: Estimate
    #: JMA forecast the sub-area's class by PLUM.
    plum: Mask
    long_period_class: NDArray[np.int8]
    long_period_or_more: Mask
    warning: Mask


class AreaMethod:
    def __init__(self, sites: Sequence[SiteSpec], codes_by_name: Mapping[str, str]) -> None:
        codes = dict.fromkeys(site.area_code for site in sites if site.area_code)
        # Slot 0 is that of the sites with no sub-area, and stays unknown.
        self._slots = {code: slot for slot, code in enumerate(codes, 1)}
        self._site_slots = np.array([self._slots.get(site.area_code, 0) for site in sites], np.intp)
        self._loaded_codes = {name_key(name): code for name, code in codes_by_name.items()}
        self._learned_names: dict[str, str] = {}
        self._codes = self._loaded_codes

    def learn_names(self, report: Report) -> None:
        """Note the report's names, for a later one that gives no codes. Loaded names stand."""
        news = {code: name for code, name in named_areas(report) if self._learned_names.get(code) != name}
        if news:
            self._learned_names |= news
            learned = {name_key(name): code for code, name in self._learned_names.items()}
            self._codes = learned | self._loaded_codes

    def values(self, areas: Sequence[Area], issued: float) -> AreaValues:
        count = len(self._slots) + 1
        relayed = Estimate.unknown(count, issued)
        plum, warning, or_more = np.zeros((3, count), bool)
        long_period_class = np.full(count, UNKNOWN, np.int8)
        for area in areas:
            slot = self._slots.get(area.code or self._codes.get(name_key(area.name or ""), ""))
            if slot is None:
                continue
            # A sub-area that is listed twice keeps the worse of each value.
            if area.warning:
                warning[slot] = True
            if area.long_period_class is not None:
                stated = min(area.long_period_class, 4), area.long_period_or_more
                long_period_class[slot], or_more[slot] = max(stated, (long_period_class[slot], or_more[slot]))
            if (rank := rank_of(area.intensity)) > relayed.intensity[slot]:
                relayed.intensity[slot] = rank
                plum[slot] = area.plum
                _relay(area, relayed, slot, issued)
        slots = self._site_slots
        return AreaValues(
            relayed.spread(slots), plum[slots], long_period_class[slots], or_more[slots], warning[slots]
        )


def named_areas(report: Report) -> Iterator[tuple[str, str]]:
    """The codes and names that a report can be trusted to teach. A drill's may be made up."""
    if report.mode is Mode.REAL and report.dispatch is None:
        for area in report.areas:
            if area.name and AREA_CODE.fullmatch(area.code):
                yield area.code, area.name


def name_key(name: str) -> str:
    """Publishers differ in the width of digits and in spaces, and ＊ marks a station that is not JMA's."""
    return "".join(unicodedata.normalize("NFKC", name).split()).rstrip("*")


def _relay(area: Area, relayed: Estimate, slot: int, issued: float) -> None:
    time = area.arrival.timestamp() if area.arrival else None
    relayed.method[slot] = Method.AREA
    relayed.or_more[slot] = area.or_more
    relayed.arrival[slot] = np.nan if time is None or area.plum else time
    relayed.arrived[slot] = time is None and not area.plum
    relayed.onset[slot] = issued if time is None else time
