"""How old a report is when the clocks disagree. See docs/rules.md."""

from collections.abc import Sequence
from typing import NamedTuple

from receivers.delivery import Arrival

STALE_AFTER_S = 120
#: Beyond this, a site near the source finds its shaking long over, unless its settings say otherwise.
IN_TIME_S = 60
#: JMA states whole seconds, so a report can seem to come from a moment ahead.
EARLY_S = 2
#: A report that is older than this on arrival casts doubt on the clock.
USUAL_DELAY_S = 10
#: NTP is believed for longer.
VOUCHED_DELAY_S = 60


class Doubt(NamedTuple):
    """How one report's times stand to the clock that alerts go by."""

    #: How far that clock is ahead of the one by which the report is judged.
    shift_s: float = 0.0
    #: By another credible clock, the shaking comes this much later still.
    grace_s: float = 0.0


NO_DOUBT = Doubt()


def weigh(age_s: float, offset_s: float, rivals_s: Sequence[float], vouched: bool, arrival: Arrival) -> Doubt:
    """`age_s` is by the clock with `offset_s`. The other arguments mean what they do in a Clock."""
    first = arrival.first if arrival.relayed else None
    # The time that a peer has held it is certain, so no clock can make up for that.
    age_s -= first.held_s if first else 0
    by_machine, by_peer = age_s - offset_s, [age_s - offset_s + first.offset_s] if first else []
    ages = [by_machine + rival_s for rival_s in rivals_s] + by_peer
    without_feeds = [age_s if vouched else by_machine, *by_peer]
    if min(without_feeds) > STALE_AFTER_S:
        # A slow clock makes any old report look new, so it counts only for a live one that fits it.
        fits = any(-USUAL_DELAY_S <= age <= STALE_AFTER_S for age in (age_s, *ages))
        if arrival.caught_up or not fits:
            return Doubt(age_s - max(without_feeds))
    if -EARLY_S <= age_s <= USUAL_DELAY_S:
        return NO_DOUBT

    soonest_s = -USUAL_DELAY_S if vouched or arrival.caught_up else -STALE_AFTER_S
    fresh = [age for age in ages if soonest_s <= age <= STALE_AFTER_S]
    is_fresh = abs(age_s) <= STALE_AFTER_S
    if fresh:
        best_s = min(fresh, key=_misfit)
        if is_fresh and _misfit(age_s) <= _misfit(best_s) + EARLY_S:
            return NO_DOUBT
        shift_s = age_s - max(best_s, 0)
        return Doubt(grace_s=shift_s) if vouched and 0 < age_s <= VOUCHED_DELAY_S else Doubt(shift_s)
    if is_fresh:
        return NO_DOUBT

    # Each clock finds it either old or far in the future, and only the old is dropped.
    believed_s = max([*without_feeds, *(ages if arrival.caught_up else ())])
    return Doubt(age_s - (max(believed_s, 0) if first and first.held_s else believed_s))


def _misfit(age_s: float) -> float:
    """A report is often late, and never early."""
    return max(age_s, -4 * age_s)
