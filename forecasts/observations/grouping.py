"""Which threads of reports are one earthquake, told by time and place."""

from collections.abc import Iterable
from itertools import groupby
from math import inf

from forecasts.methods.positions import Positions, position_of
from forecasts.observations.prefectures import distances_km
from forecasts.observations.threads import Thread
from receivers.reports import Source

#: An early warning's origin is a first guess, so an observed report may be this far from it.
OBSERVED_WITHIN_S, OBSERVED_WITHIN_KM = 30, 150
#: A second early warning with no proper hypocentre.
SPLIT_WITHIN_S, SPLIT_WITHIN_KM = 10, 50
#: A company's own sensor shakes once the waves have reached it.
SENSOR_AFTER_S, SENSOR_WITHIN_KM = 120, 400
#: How far JMA revises a source without calling it a correction: under one name, under another, and in size.
REVISED_WITHIN_KM, RENAMED_WITHIN_KM, REVISED_UNDER_MAGNITUDE = 50, 30, 1.0
#: A bulletin lists a prefecture at most this much further off than the nearest, unless the source is deep.
FELT_BEYOND_NEAREST_KM, FELT_WITHIN_KM = 150, 2000
_DEEP_KM = 100
#: A deep earthquake is detected only once its P wave has come up.
_P_WAVE_KM_PER_S = 7


def group_threads(threads: Iterable[Thread]) -> list[list[Thread]]:
    """Each group is one earthquake, named by its first thread. The order given does not matter."""
    groups: list[list[Thread]] = []
    ordered = sorted(threads, key=lambda thread: (_rank(thread), thread.earliest, thread.key))
    for _, alike in groupby(ordered, _rank):
        _place(list(alike), groups)
    return groups


def _rank(thread: Thread) -> tuple[bool, ...]:
    """The best known come first."""
    return (
        thread.sensors_only,
        not thread.early_warnings,
        not thread.located,
        not (thread.located or thread.warned),
        not thread.has_id,
        not thread.settled,
    )


def _place(waiting: list[Thread], groups: list[list[Thread]]) -> None:
    """The best fit joins first, because a thread that has joined can keep another out."""
    misfits = [[_misfit(thread, group) for group in groups] for thread in waiting]
    while waiting:
        best = [min(row, default=inf) for row in misfits]
        turn = best.index(min(best))
        thread, row = waiting.pop(turn), misfits.pop(turn)
        place = row.index(best[turn]) if best[turn] < inf else len(groups)
        if place == len(groups):
            groups.append([])
        groups[place].append(thread)
        for other, row in zip(waiting, misfits, strict=True):
            row[place : place + 1] = [_misfit(other, groups[place])]


def _misfit(thread: Thread, group: list[Thread]) -> float:
    """How badly the thread fits the group; infinity if it is of another earthquake."""
    first = group[0]
    if (first.cancelled and not first.settled) or first.sensors_only:
        return inf
    if thread.has_id and thread.settled and any(other.has_id and other.settled for other in group):
        return inf  # JMA has located both, and kept them apart.
    if thread.sensors_only:
        limit_s = SENSOR_AFTER_S if thread.earliest >= first.earliest else SPLIT_WITHIN_S
        mistiming, limit_km = _share(_apart_s(thread, first), limit_s), SENSOR_WITHIN_KM
    elif not thread.early_warnings:
        mistiming, limit_km = _observed_mistiming(thread, group), OBSERVED_WITHIN_KM
    elif thread.located:
        return inf
    else:
        mistiming, limit_km = _share(_apart_s(thread, first), SPLIT_WITHIN_S), SPLIT_WITHIN_KM
    if mistiming == inf:
        return inf
    if not thread.has_id and thread.sources and any(other.sources for other in group):
        return mistiming + _revision(thread, group)
    return (
        mistiming + _misplacement(thread, group, limit_km) + _magnitude_gap(thread.source, first.source) / 2
    )


def _share(value: float, limit: float) -> float:
    return value / limit if value <= limit else inf


def _apart_s(thread: Thread, first: Thread, delay_s: float = 0) -> float:
    return max(thread.earliest - first.latest - delay_s, first.earliest - thread.latest, 0)


def _observed_mistiming(thread: Thread, group: list[Thread]) -> float:
    first = group[0]
    if thread.has_id and thread.settled:
        return _share(_apart_s(thread, first), OBSERVED_WITHIN_S)
    if thread.has_id and not (first.early_warnings or first.settled):
        return inf  # The bulletins of one earthquake keep their id until it has been located.
    # A bulletin and a relay tell when the earthquake was detected, and not when it began.
    depth_km = (first.source and first.source.depth_km) or 0
    mistiming = _share(_apart_s(thread, first, depth_km / _P_WAVE_KM_PER_S), OBSERVED_WITHIN_S)
    if any(minute in other.detected for minute in thread.detected for other in group):
        return mistiming if thread.has_id else 0
    is_certain = any(other.detected and (other.settled or not other.early_warnings) for other in group)
    began_then = first.has_id and any(m <= first.latest and first.earliest < m + 60 for m in thread.detected)
    if thread.detected and is_certain and not began_then:
        return inf
    return mistiming + 0.5


def _revision(thread: Thread, group: list[Thread]) -> float:
    """A relay's source is a copy or a revision of one that the group has, or else another earthquake's."""

    def misfit(one: Source, other: Source, corrected: bool) -> float:
        limit_km = REVISED_WITHIN_KM if one.name == other.name else RENAMED_WITHIN_KM
        distance_km, gap = _distance_km(position_of(one), position_of(other)), _magnitude_gap(one, other)
        if not corrected and (distance_km > limit_km or gap >= REVISED_UNDER_MAGNITUDE):
            return inf
        return _share(distance_km, OBSERVED_WITHIN_KM) + gap / 2

    return min(
        misfit(own, source, thread.corrected or other.corrected)
        for own in thread.sources
        for other in group
        for source in other.sources
    )


def _misplacement(thread: Thread, group: list[Thread], limit_km: float) -> float:
    placed = next((other for other in group if other.position and not other.sensors_only), None)
    if thread.position and placed:
        return _share(_distance_km(thread.position, placed.position), limit_km)
    # A first bulletin (VXSE51) has no epicentre, only the sub-areas that shook.
    areas = frozenset().union(*(other.areas for other in group))
    if common := len(thread.areas & areas):
        return 1 - 0.75 * common / len(thread.areas) - 0.25 * common / len(thread.areas | areas)
    # A new earthquake's bulletin comes before any full report of its minute. A later one is a stray.
    is_stray = any(
        other.fully_reported_at and other.fully_reported_at < thread.first_sent_at for other in group
    )
    if thread.has_id or (thread.areas and areas and not is_stray):
        return inf
    if placed:
        return _remoteness(placed, thread.prefectures)
    return _remoteness(thread, frozenset().union(*(other.prefectures for other in group)))


def _remoteness(placed: Thread, prefectures: frozenset[str]) -> float:
    """How unlikely it is that this earthquake shook those prefectures."""
    distances = distances_km(prefectures, placed.position) if placed.position else None
    if distances is None:
        return 1
    listed_km, nearest_km = distances
    is_deep = ((placed.source and placed.source.depth_km) or 0) >= _DEEP_KM
    if listed_km > FELT_WITHIN_KM or (listed_km - nearest_km > FELT_BEYOND_NEAREST_KM and not is_deep):
        return inf
    return 0.25 + (listed_km - nearest_km) / FELT_BEYOND_NEAREST_KM


def _distance_km(one: tuple[float, float] | None, other: tuple[float, float] | None) -> float:
    return Positions([one[0]], [one[1]]).nearest(*other)[1] if one and other else inf


def _magnitude_gap(one: Source | None, other: Source | None) -> float:
    """Tells a main shock from a foreshock in the same minute."""
    first, second = (source.magnitude if source else None for source in (one, other))
    return 0 if first is None or second is None else round(abs(first - second), 1)
