"""JMA's travel-time table, whose rows read `P seconds S seconds depth distance`."""

import re

import numpy as np

from forecasts.methods.travel_times import TravelTimes
from forecasts.reference.entries import Entry
from forecasts.spreadsheets.errors import quoted
from receivers.runtime.language import say

MAX_BYTES = 5 * 2**20
_DEPTH_KM, _DISTANCE_KM = 700, 2000
_NUMBER = r"\s+(\d{1,4}(?:\.\d+)?)"
_ROW = re.compile(rf"\s*P{_NUMBER}\s+S{_NUMBER * 3}\s*")


def read_travel_times(entry: Entry) -> TravelTimes:
    rows = []
    for number, line in enumerate(entry.content(MAX_BYTES).decode("utf-8-sig", "replace").splitlines(), 1):
        if match := _ROW.fullmatch(line):
            rows.append(match.groups())
        elif line.strip(" \t\x1a"):
            cause = say(
                f"{quoted(line)}は走時表の行ではありません", f"{quoted(line)} is no row of travel times"
            )
            raise entry.error(cause, number)

    table = np.array(rows, float).reshape(-1, 4)
    p, s, depth, distance = table[np.lexsort((table[:, 3], table[:, 2]))].T
    depths, distances = np.unique(depth), np.unique(distance)
    shape = len(depths), len(distances)
    whole = (
        len(rows) == shape[0] * shape[1] > 0
        and (distance.reshape(shape) == distances).all()
        and depths[0] == distances[0] == 0
        and depths[-1] >= _DEPTH_KM
        and distances[-1] >= _DISTANCE_KM
    )
    if not whole:
        cause = say(
            f"表が欠けています。深さ {_DEPTH_KM} km、距離 {_DISTANCE_KM} km までの全行が一度ずつ必要です",
            "the table is not whole; it needs each row once, "
            f"to {_DEPTH_KM} km deep and {_DISTANCE_KM} km away",
        )
        raise entry.error(cause)

    p, s = p.reshape(shape), s.reshape(shape)
    if (s < p).any() or (np.diff(p) < 0).any() or (np.diff(s) < 0).any():
        cause = say(
            "遠いほど早い走時か、P波より早いS波があります",
            "a wave arrives sooner farther away, or an S wave before its P wave",
        )
        raise entry.error(cause)
    return TravelTimes(depths, distances, p, s)
