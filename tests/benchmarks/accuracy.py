"""Measures the forecast against JMA's travel times, its area forecasts and what was observed.

    EEWFLEET_CORPUS=... EEWFLEET_REFERENCE=... ./run benchmark accuracy

A site stands at every intensity station. Only the corpus's real telegrams count.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from forecasts.methods.areas import name_key
from forecasts.methods.forecaster import Forecaster
from forecasts.methods.reference import Reference
from forecasts.reference.folder import read_folder
from forecasts.reference.kinds import Kind
from forecasts.sites.spec import SiteSpec
from receivers.formats import Decoder
from receivers.intensity import UNKNOWN, rank_of
from receivers.reports import Accuracy, InvalidTelegram, Mode, ReportType


def travel_time_errors(jma):
    print("Built-in travel times against JMA2001, seconds")
    for wave, table in (("P", jma.p_s), ("S", jma.s_s)):
        ours = [Reference().travel_times.seconds(wave, depth, jma.distances_km) for depth in jma.depths_km]
        errors = np.abs(np.array(ours) - table)
        near = errors[np.ix_(jma.depths_km <= 150, jma.distances_km <= 1000)]
        print(
            f"  {wave}: to 1,000 km and 150 km deep, mean {near.mean():.2f}, worst {near.max():.2f};"
            f" whole table, worst {errors.max():.2f}"
        )


def real_reports(corpus):
    decoder, reports = Decoder(), []
    for path in sorted(corpus.glob("*/real-*/*")):
        try:
            reports += decoder.decode(path.read_bytes())
        except InvalidTelegram:
            continue
    cancelled = {report.event_id for report in reports if report.cancelled}
    return [report for report in reports if report.mode is Mode.REAL and report.event_id not in cancelled]


def forecasts_of(reports):
    """One copy of each, in order."""
    sound = (r for r in reports if r.type is ReportType.FORECAST and r.accuracy is Accuracy.MULTI_STATION)
    copies = {(report.event_id, report.serial): report for report in sound}
    return [copies[key] for key in sorted(copies)]


def against_areas(forecaster, sites, reports):
    """JMA's class for a sub-area is the highest at its stations, and so is ours."""
    site_areas = np.array([site.area_code for site in sites])
    for report in forecasts_of(reports):
        ranks = forecaster.forecast(replace(report, areas=())).intensity
        for area in report.areas:
            ours = ranks[site_areas == area.code].max(initial=UNKNOWN)
            if area.intensity_to and not area.plum and ours != UNKNOWN:
                yield report.event_id, ours, rank_of(area.intensity_to)


def minute_of(report):
    """Names an earthquake, since a relay's observed reports have no event id."""
    return report.source.origin_time.replace(second=0)


def observations(reports):
    """Of each earthquake, the report that lists the most stations."""
    listing = (r for r in reports if r.type is ReportType.OBSERVED and r.stations and r.source)
    by_size = sorted(listing, key=lambda report: len(report.stations))
    return {minute_of(report): report for report in by_size}.values()


def against_stations(forecaster, sites, pairs):
    places = {name_key(site.name): place for place, site in enumerate(sites)}
    for report, observed in pairs:
        ranks = forecaster.forecast(report).intensity
        for station in observed.stations:
            place = places.get(name_key(station.name or ""))
            if place is not None and station.intensity and not station.or_more and ranks[place] != UNKNOWN:
                yield observed.issued_at, ranks[place], rank_of(station.intensity)


def show(title, cases, lowest="0"):
    """Cases are chosen by either class, since choosing by one alone would bias the difference."""
    cases = [case for case in cases if max(case[1:]) >= rank_of(lowest)]
    differences = np.array([int(ours) - theirs for _, ours, theirs in cases])
    print(f"{title}: {len(cases):,} cases from {len({case[0] for case in cases})} earthquakes")
    if cases:
        print(
            f"  equal {np.mean(differences == 0):.0%}, within one class {np.mean(abs(differences) <= 1):.0%},"
            f" two or more low {np.mean(differences <= -2):.1%}, high {np.mean(differences >= 2):.1%},"
            f" mean difference {differences.mean():+.2f}"
        )


def main():
    corpus, folder = (os.environ.get(f"EEWFLEET_{name}") for name in ("CORPUS", "REFERENCE"))
    if not corpus or not folder:
        sys.exit("Set EEWFLEET_CORPUS and EEWFLEET_REFERENCE.")
    data = read_folder(Path(folder))
    travel_time_errors(data.reference.travel_times)

    stations = data.get(Kind.INTENSITY_STATIONS)
    sites = data.complete(
        [SiteSpec(s.code, s.name, s.latitude, s.longitude, area_code=s.area_code) for s in stations]
    )
    assumed = sum(site.amplification_assumed for site in sites)
    print(f"{len(sites):,} sites, {assumed:,} with assumed amplification")
    forecaster, reports = Forecaster(sites, data.reference), real_reports(Path(corpus))
    show("Hypocentre method against JMA's area forecasts", against_areas(forecaster, sites, reports))

    observed = observations(reports)
    last = {minute_of(report): report for report in forecasts_of(reports)}
    pairs = [(last[minute_of(report)], report) for report in observed if minute_of(report) in last]
    show("Last forecast against stations, either 3 or more", against_stations(forecaster, sites, pairs), "3")
    pairs = [
        (replace(report, type=ReportType.FORECAST, areas=(), stations=()), report) for report in observed
    ]
    title = "Hypocentre method on the settled source against stations, either 3 or more"
    show(title, against_stations(forecaster, sites, pairs), "3")
