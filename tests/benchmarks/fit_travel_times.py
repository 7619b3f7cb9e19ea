"""Fits the velocities in forecasts/methods/layered_earth.py to JMA2001, and prints them.

    python -m tests.benchmarks.fit_travel_times tjma2001.txt

Needs scipy, which the product does not.
"""

import sys

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import least_squares

from forecasts.methods.layered_earth import DEPTHS_KM, DISTANCES_KM, MODEL_DEPTHS_KM, first_arrivals


def fit(places, seconds, surface_km_per_s):
    # Early warning lives on shallow, near earthquakes; the rest need only be sensible.
    weights = np.where((places[:, 0] <= 150) & (places[:, 1] <= 1000), 1, 0.25)

    def misfit(steps):
        model = RegularGridInterpolator((DEPTHS_KM, DISTANCES_KM), first_arrivals(steps.cumsum()))
        return (model(places) - seconds) * weights

    # The unknowns are the steps from one depth's velocity to the next, so that it never falls.
    start = np.diff(surface_km_per_s * (1 + np.array(MODEL_DEPTHS_KM) ** 0.3 / 7), prepend=0)
    return least_squares(misfit, start, bounds=(0, np.inf), diff_step=1e-4).x.cumsum()


def main(table):
    p, s, depth, distance = np.loadtxt(table, usecols=(1, 3, 4, 5), unpack=True)
    places = np.column_stack([depth, distance])
    for name, seconds, surface_km_per_s in (("P", p, 5.0), ("S", s, 2.9)):
        print(f"{name}_KM_PER_S = {tuple(fit(places, seconds, surface_km_per_s).round(3).tolist())}")


if __name__ == "__main__":
    main(sys.argv[1])
