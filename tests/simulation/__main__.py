"""python -m tests.simulation: see docs/simulation.md."""

import argparse
import os
import sys
import time
from collections import Counter
from functools import partial

from tests.simulation import search


def seeds(text):
    first, end = text.split(":")
    return range(int(first), int(end))


def main():
    parser = argparse.ArgumentParser("python -m tests.simulation", description="Search for silence.")
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--seeds", type=seeds, metavar="A:B", help="run the seeds from A up to, but not, B")
    which.add_argument("--seed", type=int, help="replay one seed, and print its timeline")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes to run them in")
    parser.add_argument("--put-back", metavar="NAME", help="a function of old_faults.py")
    options = parser.parse_args()

    chosen = [options.seed] if options.seeds is None else options.seeds
    totals, failures, started = Counter(), 0, time.monotonic()
    with search.workers(options.jobs) as pool:
        for result in pool.map(partial(search.run, put_back=options.put_back), chosen):
            if options.seeds is None:
                print(*result.timeline, sep="\n")
            for name, case in result.broken.items():
                print(f"seed {result.seed} breaks {name}: {case.splitlines()[0]}", flush=True)
            totals += result.totals
            failures += bool(result.broken)
    if options.seeds:
        print(*(f"{count:9}  {name}" for name, count in sorted(totals.items())), sep="\n")
    seconds, processor_s = time.monotonic() - started, sum(os.times()[:4])
    print(f"{failures} of {len(chosen)} failed, in {seconds:.0f} s ({processor_s:.0f} s of processor time)")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
