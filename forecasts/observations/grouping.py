"""Which threads of reports are one earthquake, told by time and place."""

from collections.abc import Iterable
from math import inf

from forecasts.methods.positions import Positions
from forecasts.observations.threads import Thread

#: An early warning's origin is a first guess, so an observed report may be this far from it.
OBSERVED_WITHIN_S, OBSERVED_WITHIN_KM = 30, 150
#: A second early warning with no proper hypocentre.
SPLIT_WITHIN_S, SPLIT_WITHIN_KM = 10, 50
#: A company's own sensor shakes once the waves have reached it.
SENSOR_AFTER_S, SENSOR_WITHIN_KM = 120, 400


def group_threads(threads: Iterable[Thread]) -> list[list[Thread]]:
    """Each group is one earthquake, named by its first thread. The order given does not matter."""
    groups: list[list[Thread]] = []
    for thread in sorted(threads, key=_best_known_first):
        misfits = [_misfit(thread, group) for group in groups]
        if min(misfits, default=inf) < inf:
            groups[misfits.index(min(misfits))].append(thread)
        else:
            groups.append([thread])
    return groups


def _best_known_first(thread: Thread) -> tuple[bool | float | str, ...]:
    return (
        thread.sensors_only,
        not thread.early_warnings,
        not thread.located,
        not (thread.located or thread.warned),
        not thread.has_id,
        not thread.settled,
        thread.earliest,
        thread.key,
    )


def _misfit(thread: Thread, group: list[Thread]) -> float:
    """How badly the thread fits the group; infinity if it is of another earthquake."""
    first = group[0]
    if (first.cancelled and not first.settled) or first.sensors_only:
        return inf
    if thread.has_id and thread.settled and any(other.has_id and other.settled for other in group):
        return inf  # JMA has located both, and kept them apart.
    apart_s = max(thread.earliest - first.latest, first.earliest - thread.latest, 0)
    if thread.sensors_only:
        limit_s = SENSOR_AFTER_S if thread.earliest >= first.earliest else SPLIT_WITHIN_S
        limit_km = SENSOR_WITHIN_KM
    elif not thread.early_warnings:
        limit_s, limit_km = OBSERVED_WITHIN_S, OBSERVED_WITHIN_KM
    elif thread.located:
        return inf
    else:
        limit_s, limit_km = SPLIT_WITHIN_S, SPLIT_WITHIN_KM
    if apart_s > limit_s:
        return inf
    return apart_s / limit_s + _misplacement(thread, group, limit_km) + _magnitude_gap(thread, first)


def _misplacement(thread: Thread, group: list[Thread], limit_km: float) -> float:
    if thread.position and (there := group[0].position):
        distance_km = Positions([there[0]], [there[1]]).nearest(*thread.position)[1]
        return distance_km / limit_km if distance_km <= limit_km else inf
    # A first bulletin (VXSE51) has no epicentre, only the sub-areas that shook.
    areas = frozenset().union(*(other.areas for other in group))
    if thread.areas & areas:
        return 1 - len(thread.areas & areas) / len(thread.areas | areas)
    return inf if thread.has_id or (thread.areas and areas) else 1


def _magnitude_gap(one: Thread, other: Thread) -> float:
    """Tells a main shock from a foreshock in the same minute."""
    first, second = (thread.source.magnitude if thread.source else None for thread in (one, other))
    return 0 if first is None or second is None else abs(first - second) / 2
