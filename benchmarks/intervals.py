"""Measure the coverage of the 95% confidence intervals of `dtrw.fit`, on synthetic release curves.

Usage: intervals.py [DATA SETS PER CASE]. It prints the table in docs/fitting.md.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from typing import NamedTuple

import numpy as np
from synthetic_data import noise, released, slab

import dtrw

DIFFUSIVITY, TIMES, NOISE = 0.05, np.geomspace(0.05, 30, 40), 0.01


class Case(NamedTuple):
    """The true α, whether the data state their errors, and the noise's lag-1 autocorrelation."""

    alpha: float
    has_stderr: bool
    correlation: float


CASES = [Case(a, e, rho) for rho, e, a in product((0, 0.7), (False, True), (0.3, 0.7, 1.0))]


def trial(case, seed):
    """Simulate one data set, and fit it.

    With a stderr, the errors grow threefold along the curve. The initial guess is wrong by a factor
    of 100 in D, and by 0.4 in α.

    Returns:
        Whether the interval of α covers the true value, whether that of D does, and whether the fit
        warned of a lack of fit.
    """
    rng = np.random.default_rng([CASES.index(case), seed])
    errors = NOISE * (np.linspace(0.5, 1.5, len(TIMES)) if case.has_stderr else 1)
    truth = released(case.alpha, DIFFUSIVITY, TIMES)
    data = {"t": TIMES, "released": truth + errors * noise(rng, len(TIMES), case.correlation)}
    data |= {"stderr": errors} if case.has_stderr else {}
    alpha = case.alpha + (0.4 if case.alpha < 0.5 else -0.4)
    guess = slab(alpha, DIFFUSIVITY * rng.choice([0.01, 100]))
    with warnings.catch_warnings(action="ignore"):
        fit = dtrw.fit(guess, data, observable="released", progress=lambda _: None)
    pairs = zip(fit.intervals.values(), (case.alpha, DIFFUSIVITY), strict=True)
    covers = [low <= true <= high for (low, high), true in pairs]
    return *covers, any("does not fit" in text for text in fit.warnings)


def main(sets=200):
    print("| α | `stderr` | correlation | coverage of α | coverage of D | warned of lack of fit |")
    print("|--:|---|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as executor:
        for case in CASES:
            rates = np.mean(list(executor.map(trial, repeat(case), range(sets))), axis=0)
            cells = f"{case.alpha:g}", "yes" if case.has_stderr else "no", f"{case.correlation:g}"
            print("|", " | ".join([*cells, *(f"{rate:.1%}" for rate in rates)]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
