"""One earthquake after another, each while all those before it are still on the screens."""

from tests.benchmarks.fleet import median_of_last, serving, show
from tests.benchmarks.race import racing, show_race
from tests.support.crowd import AsyncCrowd

DISPLAYS, EARTHQUAKES, EVERY_S, HOLD_S = 1000, 12, 1, 25


def main(swarms=3):
    ours, bare = [], []
    with (
        serving(DISPLAYS, hold_s=HOLD_S) as fleet,
        AsyncCrowd() as crowd,
        racing(fleet, crowd.join(fleet.port, fleet.tokens)) as race,
    ):
        for _ in range(swarms):
            while any(b'"alerts":[]' not in state for state in crowd.states.values()):
                crowd.listen(1)
            our_swarm, bare_swarm = race(EARTHQUAKES, EVERY_S)
            ours, bare = ours + our_swarm, bare + bare_swarm
            assert all(state.count(b'"stage"') == EARTHQUAKES for state in crowd.states.values())
        resident_mb = fleet.resident_mb()
    print(
        f"{swarms} swarms of {EARTHQUAKES} earthquakes, to the last of {DISPLAYS:,} asyncio clients, median"
    )
    show_race(ours, bare, at_most=2)
    fullest = slice(EARTHQUAKES - 1, None, EARTHQUAKES)
    ratio = median_of_last(ours[fullest]) / median_of_last(bare[fullest])
    show(f"the same with all {EARTHQUAKES} on the screens", ratio, at_most=2)
    show("server process, MB", resident_mb, at_most=250)
