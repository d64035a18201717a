"""How often the 95% intervals of `dtrw.fit` hold the truth. Usage: intervals.py [SETS A CASE]"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from typing import NamedTuple

import numpy as np
from measured import noise, released, slab

import dtrw

DIFFUSIVITY, TIMES, NOISE = 0.05, np.geomspace(0.05, 30, 40), 0.01


class Case(NamedTuple):
    alpha: float
    has_stderr: bool
    correlation: float


CASES = [Case(a, e, rho) for rho, e, a in product((0, 0.7), (False, True), (0.3, 0.7, 1.0))]


def trial(case, seed):
    """Whether alpha's interval holds, and D's; and whether the model was said not to fit.

    With a stderr, the errors grow threefold along the curve. The start is wrong by a factor of 100
    in D, and by 0.4 in alpha.
    """
    rng = np.random.default_rng([CASES.index(case), seed])
    errors = NOISE * (np.linspace(0.5, 1.5, len(TIMES)) if case.has_stderr else 1)
    truth = released(case.alpha, DIFFUSIVITY, TIMES)
    data = {"t": TIMES, "released": truth + errors * noise(rng, len(TIMES), case.correlation)}
    data |= {"stderr": errors} if case.has_stderr else {}
    alpha = case.alpha + (0.4 if case.alpha < 0.5 else -0.4)
    start = slab(alpha, DIFFUSIVITY * rng.choice([0.01, 100]))
    with warnings.catch_warnings(action="ignore"):
        found = dtrw.fit(start, data, observable="released", progress=lambda _: None)
    pairs = zip(found.intervals.values(), (case.alpha, DIFFUSIVITY), strict=True)
    holds = [low <= true <= high for (low, high), true in pairs]
    return *holds, any("does not fit" in text for text in found.warnings)


def main(sets=200):
    print("| α | `stderr` | correlation | holds α | holds D | said not to fit |")
    print("|--:|---|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            shares = np.mean(list(pool.map(trial, repeat(case), range(sets))), axis=0)
            cells = f"{case.alpha:g}", "yes" if case.has_stderr else "no", f"{case.correlation:g}"
            print("|", " | ".join([*cells, *(f"{share:.1%}" for share in shares)]), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
