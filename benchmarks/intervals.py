"""Measure the coverage of the 95% confidence intervals of `dtrw.fit`, on synthetic release curves.

Usage: intervals.py [DATA SETS PER CASE [PROCESSES]]. It prints the table in docs/fit-checks.md.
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
JOINT_DIFFUSIVITIES = {"a": DIFFUSIVITY, "b": 0.02, "c": 0.1}


class Case(NamedTuple):
    """The true α, whether the data state their errors, and the noise's lag-1 autocorrelation.

    A joint case has three curves, which share α, and whose noise is multiplied by its `levels`.
    """

    alpha: float
    has_stderr: bool
    correlation: float
    geometry: str = "slab"
    levels: tuple[float, ...] = ()

    @property
    def title(self):
        if not self.levels:
            return self.geometry
        return f"3 {self.geometry}s, jointly" + ", unequal noise" * (len(set(self.levels)) > 1)


CASES = [
    *(Case(a, e, rho) for rho, e, a in product((0, 0.7), (False, True), (0.3, 0.7, 1.0))),
    Case(0.7, False, 0, "sphere"),
    Case(0.7, False, 0, "sphere", (1, 1, 1)),
    Case(0.7, False, 0, "sphere", (2, 0.5, 1)),
]


def simulated(case, rng, diffusivity, level=1):
    """Return the columns of one curve. With a stderr, the errors grow threefold along it."""
    errors = level * NOISE * (np.linspace(0.5, 1.5, len(TIMES)) if case.has_stderr else 1)
    truth = released(case.alpha, diffusivity, TIMES, geometry=case.geometry)
    data = {"t": TIMES, "released": truth + errors * noise(rng, len(TIMES), case.correlation)}
    return data | ({"stderr": errors} if case.has_stderr else {})


def trial(case, seed):
    """Simulate one data set, and fit it from a guess that is wrong by 0.4 in α and 100-fold in D.

    Returns:
        Whether the interval of α covers the true value, whether that of D does, and whether the fit
        warned of a lack of fit or of curves that disagree. In a joint case, D is the first curve's.
    """
    rng, options = np.random.default_rng([CASES.index(case), seed]), {}
    if case.levels:
        pairs = zip(JOINT_DIFFUSIVITIES.values(), case.levels, strict=True)
        curves = [simulated(case, rng, *pair) for pair in pairs]
        data = {name: np.concatenate([curve[name] for curve in curves]) for name in curves[0]}
        data["run"] = np.repeat(list(JOINT_DIFFUSIVITIES), len(TIMES))
        options = {"by": "run", "shared": "alpha"}
    else:
        data = simulated(case, rng, DIFFUSIVITY)
    start = case.alpha + (0.4 if case.alpha < 0.5 else -0.4), DIFFUSIVITY * rng.choice([0.01, 100])
    guess = slab(*start)
    if case.geometry != "slab":
        guess = dtrw.Problem(*start, geometry=case.geometry, boundary="absorbing", initial="1")
    with warnings.catch_warnings(action="ignore"):
        fit = dtrw.fit(guess, data, observable="released", progress=lambda _: None, **options)
    pairs = zip(fit.groups.get("a", fit).intervals.values(), (case.alpha, DIFFUSIVITY), strict=True)
    covers = [low <= true <= high for (low, high), true in pairs]
    return *covers, any("does not fit" in text or "disagree" in text for text in fit.warnings)


def main(sets=200, processes=None):
    print(
        "| sample | α | `stderr` | correlation | coverage of α | coverage of D | false warnings |"
    )
    print("|---|--:|---|--:|--:|--:|--:|")
    with ProcessPoolExecutor(processes) as executor:
        for case in CASES:
            rates = np.mean(list(executor.map(trial, repeat(case), range(sets))), axis=0)
            cells = [case.title, f"{case.alpha:g}", "yes" if case.has_stderr else "no"]
            cells += [f"{case.correlation:g}", *(f"{rate:.1%}" for rate in rates)]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
