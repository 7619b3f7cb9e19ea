"""Runs seeds, in processes whose strings always hash alike: the order of a set is part of a run."""

import gc
import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from typing import NamedTuple

import django
import pytest


class Result(NamedTuple):
    seed: int
    #: By the name of each invariant that is broken, the first case of it.
    broken: dict[str, str]
    totals: Counter
    timeline: list[str]


@contextmanager
def workers(jobs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONHASHSEED", "0")
        with ProcessPoolExecutor(jobs, get_context("spawn"), _set_up) as pool:
            try:
                yield pool
            finally:
                pool.shutdown(cancel_futures=True)


def run(seed, put_back=None):
    """Call it in a worker, with a seed or a whole schedule. `put_back` names a function of `old_faults`."""
    # These need Django to have been set up.
    from tests.simulation import invariants, old_faults, schedule, world

    with pytest.MonkeyPatch.context() as patch:
        if put_back:
            getattr(old_faults, put_back)(patch)
        drawn = schedule.draw(seed) if isinstance(seed, int) else seed
        played = world.World(drawn)
        # A collection would come at no fixed point of the run, and one afterwards costs less.
        gc.disable()
        broken = played.run(invariants.broken)
    result = Result(drawn.seed, broken, played.totals, [drawn.describe(), *played.timeline])
    del played
    gc.collect(0)
    return result


def _set_up():
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
