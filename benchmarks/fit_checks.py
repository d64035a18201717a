"""Measure how often `dtrw.fit` blames the shape of a sample, and what a joint fit costs.

Usage: fit_checks.py [DATA SETS PER CASE]. It prints two tables of docs/fit-checks.md.
"""

import sys
import time
import warnings

import numpy as np
from synthetic_data import released, slab

import dtrw

TIMES, NOISE = np.geomspace(0.05, 30, 30), 0.01
SHAPE_CASES = [("sphere", 1), ("cylinder", 1), ("slab", 0.9), ("slab", 0.8), ("slab", 0.6)]
_DIFFUSIVITIES = {"slab": 0.05, "cylinder": 0.02, "sphere": 0.01}


def quiet_fit(*arguments, **options):
    """Return the fit, and the number of solves that it took."""
    calls = []
    with warnings.catch_warnings(action="ignore"):
        fit = dtrw.fit(*arguments, progress=calls.append, **options)
    return fit, len(calls) - 1  # progress is reported before each solve, and once at the end


def shape_trial(geometry, alpha, seed):
    """Fit a slab to release from this body.

    Returns:
        Whether the interval of α excludes 1, and whether a warning names another shape.
    """
    rng = np.random.default_rng([SHAPE_CASES.index((geometry, alpha)), seed])
    truth = released(alpha, _DIFFUSIVITIES[geometry], TIMES, geometry=geometry)
    data = {"t": TIMES, "released": truth + rng.normal(0, NOISE, len(TIMES))}
    fit, _ = quiet_fit(slab(0.7, 0.1), data, observable="released")
    return fit.intervals["alpha"][1] < 1, any("assuming a slab" in text for text in fit.warnings)


def joint_fit(curves, times=TIMES):
    """Fit spheres with a shared α and their own D. Return the fit and its number of solves."""
    rng = np.random.default_rng(0)
    diffusivities = rng.uniform(0.01, 0.05, curves)
    truth = np.ravel([released(0.7, each, times, geometry="sphere") for each in diffusivities])
    data = {"run": np.repeat(np.arange(curves), len(times)), "t": np.tile(times, curves)}
    data["fraction_released"] = truth + rng.normal(0, NOISE, len(truth))
    guess = dtrw.Problem(0.9, 0.1, geometry="sphere", boundary="absorbing", concentration=1)
    return quiet_fit(guess, data, observable="fraction_released", by="run", shared="alpha")


def main(sets=50):
    print("| true shape | true α | interval excludes 1 | another shape named |\n|---|--:|--:|--:|")
    for case in SHAPE_CASES:
        excluded, named = np.sum([shape_trial(*case, seed) for seed in range(sets)], axis=0)
        print(f"| {case[0]} | {case[1]:g} | {excluded} of {sets} | {named} |", flush=True)
    print("\n| curves | solves for each curve | time, relative to 2 curves |\n|--:|--:|--:|")
    seconds = []
    for curves in (2, 8, 32, 128):
        start = time.process_time()
        _, solves = joint_fit(curves)
        seconds.append(time.process_time() - start)
        print(f"| {curves} | {solves / curves:.0f} | {seconds[-1] / seconds[0]:.1f} |", flush=True)
    print(f"\nTwo curves took {seconds[0]:.1f} s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
