"""As real alerts come: to a server that has been idle, and through an ordinary client."""

from tests.benchmarks.fleet import serving
from tests.benchmarks.race import racing, show_race
from tests.support.crowd import AsyncCrowd

DISPLAYS, EVERY_S = 1000, 8


def main(rounds=11):
    with (
        serving(DISPLAYS) as fleet,
        AsyncCrowd() as crowd,
        racing(fleet, crowd.join(fleet.port, fleet.tokens)) as race,
    ):
        ours, bare = race(rounds, EVERY_S)
    print(f"An alert every {EVERY_S} s to the last of {DISPLAYS:,} asyncio clients, median of {rounds}")
    show_race(ours, bare, at_most=1.5)
