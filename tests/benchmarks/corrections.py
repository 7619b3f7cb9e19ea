"""Measures the suggested corrections on earthquakes that they have not seen.

    EEWFLEET_CORPUS=... EEWFLEET_REFERENCE=... ./run benchmark corrections

A site stands at every intensity station. Each real earthquake in the corpus is left out in turn, the
corrections are suggested from the others, and the forecast of the one left out is compared with what its
stations observed. The corpus has early warnings for too few of them, so the forecast is the hypocentre
method's from the source in the observed report, as it is in the history for an event with no early warning.
"""

import os
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from forecasts.observations.corrections import CLASS_MIDDLES, bare_forecasts, ground_term, suggest
from forecasts.observations.grouping import group_threads
from forecasts.observations.matching import Gazetteer
from forecasts.observations.standing import standing_of
from forecasts.observations.threads import summarise, thread_key
from forecasts.reference.folder import read_folder
from forecasts.reference.kinds import Kind
from forecasts.sites.spec import SiteSpec
from receivers.intensity import CLASS_STARTS, rank_of
from receivers.reports import ReportType
from tests.benchmarks.accuracy import real_reports

RESAMPLES = 2000


def earthquakes(corpus):
    """The settled source and the stations of each, once however many formats it came in."""
    by_key = defaultdict(list)
    for report in real_reports(corpus):
        if report.type is ReportType.OBSERVED:
            by_key[thread_key(report)].append(report)
    for group in group_threads(map(summarise, by_key.values())):
        standing = standing_of([report for thread in group for report in by_key[thread.key]])
        source = next((thread.source for thread in group if thread.settled), None)
        if source and standing and standing.stations:
            yield source, standing.stations


def pairs_by_site(corpus, folder):
    """For each site and earthquake, the uncorrected forecast and the rank of the observed class."""
    data = read_folder(folder)
    stations = data.get(Kind.INTENSITY_STATIONS)
    specs = [SiteSpec(s.name, s.name, s.latitude, s.longitude, area_code=s.area_code) for s in stations]
    sites = dict(zip(stations, data.complete(specs), strict=True))
    print(f"{len(sites):,} sites, {sum(s.amplification_assumed for s in sites.values()):,} on assumed ground")

    gazetteer, pairs = Gazetteer(stations, {}), defaultdict(dict)
    for number, (source, reported) in enumerate(earthquakes(corpus)):
        exact = (each for each in reported if each.intensity and not each.or_more)
        ranks = {sites[listed]: rank_of(each.intensity) for each in exact if (listed := gazetteer.find(each))}
        for (site, rank), bare in zip(ranks.items(), bare_forecasts(source, list(ranks)), strict=True):
            if bare is not None:
                pairs[site][number] = bare + ground_term(site), rank
    return pairs


def left_out(pairs):
    """Rows of earthquake, observed rank, rank before, rank after, and how many others taught the site."""
    for events in pairs.values():
        for number, (forecast, observed) in events.items():
            others = [(value, CLASS_MIDDLES[rank]) for n, (value, rank) in events.items() if n != number]
            correction, taught_by, _ = suggest(others) or (0, 0, 0)
            ranks = np.searchsorted(CLASS_STARTS, [forecast, forecast + correction], side="right")
            yield number, observed, *ranks, taught_by


def show(title, rows):
    quake, observed, before, after, _ = rows.T
    numbers = np.unique(quake)
    print(f"{title}: {len(rows):,} pairs from {len(numbers)} earthquakes")
    # One earthquake's pairs share its errors, so it is earthquakes that are drawn again.
    draws = np.random.default_rng(0).choice(numbers, (RESAMPLES, len(numbers)))
    for name, classes in (("exact class", 0), ("within one class", 1)):
        was, now = (abs(ranks - observed) <= classes for ranks in (before, after))
        gains, sizes = np.bincount(quake, now.astype(int) - was), np.bincount(quake)
        low, high = np.percentile(100 * gains[draws].sum(axis=1) / sizes[draws].sum(axis=1), [2.5, 97.5])
        print(
            f"  {name}: {was.mean():.1%} before, {now.mean():.1%} after ({low:+.1f} to {high:+.1f} points);"
            f" better in {(gains > 0).sum()} earthquakes, worse in {(gains < 0).sum()}"
        )
    low_before, low_after = (np.mean(observed - ranks >= 2) for ranks in (before, after))
    print(f"  two or more classes too low: {low_before:.1%} before, {low_after:.1%} after")


def main():
    folders = [os.environ.get(name) for name in ("EEWFLEET_CORPUS", "EEWFLEET_REFERENCE")]
    if not all(folders):
        sys.exit("Set EEWFLEET_CORPUS and EEWFLEET_REFERENCE")
    rows = np.array(list(left_out(pairs_by_site(*map(Path, folders)))))
    quake, observed, before, _, taught_by = rows.T
    largest = np.sort(np.bincount(quake))[::-1]
    print(f"The five largest earthquakes hold {largest[:5].sum() / len(rows):.0%} of the pairs")
    print(f"A correction rests on a median of {np.median(taught_by[taught_by > 0]):.0f} earthquakes")
    show("All", rows)
    show("With a correction", rows[taught_by > 0])
    show("Uncorrected forecast or observed 4 or more", rows[np.maximum(observed, before) >= rank_of("4")])


if __name__ == "__main__":
    main()
