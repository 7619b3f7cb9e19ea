import pytest

from tests.simulation import search
from tests.simulation.schedule import Fault, Schedule, report

pytestmark = pytest.mark.slow

SEEDS = range(30)
#: Each has found a fault. A change to `schedule.draw` gives them other meanings.
FINDERS = (
    *(126, 319, 413, 629, 822, 1023, 1897, 2123, 2529, 2958, 3346, 5462, 5497),  # Exempt cases.
    *(145, 519, 726),  # A pulse came again after it had been released.
    *(200, 255, 1071),  # A peer's ledger was read by another clock.
    *(5288, 5391),  # A held contact closed again after its alert had ended.
    2934,  # A feed's timestamps from before a step back still vouched for the clock.
    372,  # A sender that had left still stood in for dead feeds.
    *(2924, 4771, 4793, 5570),  # A clock that had just been corrected still seemed to differ.
    *(1853, 2016),  # A contact stayed closed, since an earlier release by a fast clock seemed the later.
    4121,  # A step of the clock made a sibling's telegram seem to have waited.
    7988,  # A feed's copy was not passed on, since a sibling that had lost Redis had the report first.
    7863,  # A contact closed again for a peer's alert, which had been cancelled.
    8272,  # A peer's clock was set back, and its pulse seemed over.
    324,  # A process that had just started repeated a message.
    *(352, 362, 452, 493, 2329, 9114),  # Two processes came to their turns together.
    *(286, 381, 422),  # A restart after a step of the clock lost the alert.
)


@pytest.fixture(scope="module")
def pool():
    with search.workers(1) as pool:
        yield pool


def test_the_fixed_seeds_break_no_invariant(pool):
    results = list(pool.map(search.run, [*SEEDS, *FINDERS]))

    assert {result.seed: result.broken for result in results if result.broken} == {}
    happened = {name for result in results for name in +result.totals}
    assert happened >= {
        "checked: a received report is shown",
        "checked: an issued report is shown",
        "checked: an output acts",
        "checked: an alert comes back after a restart",
        "checked: a state after a cancellation",
        "shown: training alert",
        "faults: crash",
        "faults: freeze",
        "faults: redis lost",
        "writes refused by a disk",
    }


def test_a_seed_replays_exactly_in_another_process_and_after_other_seeds(pool):
    seeds = [3, 4, 5]
    first = list(pool.map(search.run, seeds))
    with search.workers(1) as another:
        again = list(another.map(search.run, reversed(seeds)))

    assert first == again[::-1]


@pytest.mark.parametrize(
    ("old_fault", "seeds", "invariant"),
    [
        ("swallow_a_failed_write", (247, 315), "received_is_shown"),
        ("count_a_peers_sender_as_ones_own", (431, 447), "issued_is_shown"),
        ("wait_for_a_device_without_limit", (75, 120), "no_contact_stays_closed"),
    ],
)
def test_the_search_finds_a_fault_that_is_put_back(pool, old_fault, seeds, invariant):
    found = (seed for seed in seeds if invariant in pool.submit(search.run, seed, old_fault).result().broken)

    assert pool.submit(search.run, next(found)).result().broken == {}


@pytest.mark.parametrize("outage_s", [2, 5])
@pytest.mark.parametrize("places", [("a1", "a2", "b1"), ("a1", "c1", "b1")])
def test_a_report_whose_first_process_has_died_comes_from_a_third(pool, places, outage_s):
    faults = [
        Fault(8, "source drops", "a", 2.2),
        Fault(8, "source drops", "c", 2.2),
        Fault(9.5, "redis lost", "a1", outage_s),
        Fault(10.2, "crash for good", "b1", 1),
    ]
    schedule = Schedule(0, places, ("sender",), reports=[report(10, "north", "1", 6.0)], faults=faults)

    assert pool.submit(search.run, schedule).result().broken == {}
