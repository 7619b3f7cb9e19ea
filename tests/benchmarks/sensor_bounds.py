"""Counts the real readings that the bounds on a sensor's size would refuse.

    EEWFLEET_CORPUS=... EEWFLEET_REFERENCE=... EEWFLEET_BULLETIN=... ./run benchmark sensor_bounds

The bulletin is a folder with JMA's yearly intensity files, iYYYY.zip, and their stations, code_p.dat.
Each station stands for a sensor on assumed ground.
"""

import os
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from forecasts.methods.areas import name_key
from forecasts.methods.hypocentre import site_terms
from forecasts.methods.plum import BEDROCK_TO_400
from forecasts.methods.positions import Positions, position_of
from forecasts.methods.sensor_bounds import largest_difference, strongest_from
from forecasts.methods.sensor_network import EPICENTRE_KM, NEIGHBOUR_KM
from forecasts.reference.folder import read_folder
from forecasts.reference.kinds import Kind
from forecasts.sites.spec import SiteSpec
from receivers.intensity import CLASS_STARTS, rank_of
from receivers.reports import Source
from tests.benchmarks.accuracy import observations, real_reports

GROUND = float(site_terms([SiteSpec("", "", 0, 0)], BEDROCK_TO_400)[0])
LEVELS = {"3": 2.5, "5-": 4.5, "6-": 5.5}
CLASS_MIDDLES = np.convolve([0, *CLASS_STARTS, 7], [0.5, 0.5], "valid")
refused, judged = Counter(), Counter()


def count(title, values, too_strong):
    for level, start in LEVELS.items():
        judged[title, level] += int((values >= start).sum())
        refused[title, level] += int((too_strong & (values >= start)).sum())


def against_source(title, source, places, values, settled=False):
    distances = places.distances_km(*position_of(source))
    near = distances <= EPICENTRE_KM
    count(title, values[near], (values - GROUND > strongest_from(source, distances, settled))[near])


def against_neighbours(readings, places, values):
    for latitude, longitude, value in (each for each in readings if each[2] >= LEVELS["3"]):
        distances = places.distances_km(latitude, longitude)
        near = (distances > 0) & (distances <= NEIGHBOUR_KM) & (values >= 1.5)
        too_strong = value - values[near] > [largest_difference(km) for km in distances[near].tolist()]
        count("Each neighbour that felt 2 or more", np.full(len(too_strong), value), too_strong)


def bulletin(folder):
    """Each earthquake with its readings, but for those whose shaking could not be told apart."""
    stations = {}
    for line in (folder / "code_p.dat").read_bytes().splitlines():
        code, _, *position = line.split(b"\t")[:4]
        stations[code] = [int(each) // 100 + int(each) % 100 / 60 for each in position]
    for path in sorted(folder.glob("i*.zip")):
        with ZipFile(path) as archive:
            lines = archive.read(archive.namelist()[0]).splitlines()
        heads, readings = [], []
        for line in [*lines, b"A"]:
            if line[:1].isalpha():
                if readings and len(heads) == 1 and (source := source_of(heads[0])):
                    yield source, readings
                heads, readings = [line] if readings else [*heads, line], []
            elif line[:7] in stations and line[20:22].isdigit():
                readings.append((*stations[line[:7]], int(line[20:22]) / 10))


def source_of(line):
    def number(start, end):
        return int(line[start:end].replace(b" ", b"0"))

    if not (line[52:54].isdigit() and line[21:24].strip()):
        return None
    latitude, longitude = number(21, 24) + number(24, 28) / 6000, number(32, 36) + number(36, 40) / 6000
    return Source(None, None, latitude, longitude, number(44, 49) / 100, number(52, 54) / 10)


def arrays(readings):
    latitudes, longitudes, values = zip(*readings, strict=True)
    return Positions(latitudes, longitudes), np.array(values)


def early_reports(corpus, reference):
    """The corpus's early warnings, each with what was observed in the end."""
    listed = read_folder(reference).get(Kind.INTENSITY_STATIONS)
    stations = {name_key(each.name): (each.latitude, each.longitude) for each in listed}
    reports = real_reports(corpus)
    early = {r.source: r for r in reports if r.is_early_warning and position_of(r.source)}
    for observed in observations(reports):
        readings = [
            (*stations[name_key(each.name or "")], CLASS_MIDDLES[rank_of(each.intensity)])
            for each in observed.stations
            if each.intensity and name_key(each.name or "") in stations
        ]
        for report in early.values() if readings else ():
            if -10 <= (report.issued_at - observed.source.origin_time).total_seconds() <= 120:
                yield report, readings


def main():
    folders = [os.environ.get(f"EEWFLEET_{name}") for name in ("CORPUS", "REFERENCE", "BULLETIN")]
    if not all(folders):
        sys.exit(__doc__)
    corpus, reference, years = map(Path, folders)
    earthquakes = 0
    for source, readings in bulletin(years):
        if max(value for *_, value in readings) >= LEVELS["3"]:
            earthquakes += 1
            places, values = arrays(readings)
            for lower in (0, 1, 2):
                understated = replace(source, magnitude=source.magnitude - lower)
                against_source(f"A first report, {lower} too low", understated, places, values)
                if lower < 2:
                    against_source(f"A settled report, {lower} too low", understated, places, values, True)
            against_source("No magnitude", replace(source, magnitude=None), places, values)
            against_neighbours(readings, places, values)
    for report, readings in early_reports(corpus, reference):
        title = f"Report of {report.issued_at:%Y-%m-%d %H:%M:%S}, M{report.source.magnitude}"
        against_source(title, report.source, *arrays(readings))
    print(f"Refused, of the readings at each class or more. The bulletin has {earthquakes:,} earthquakes.")
    for title in dict.fromkeys(title for title, _ in judged):
        shares = (f"{level}: {refused[title, level]:,} of {judged[title, level]:,}" for level in LEVELS)
        print(f"  {title}. {'; '.join(shares)}")
