"""Time complete fits of α and D to 40 points, from a poor initial guess and with intervals."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from clock import Row, seconds, span
from synthetic_data import released, slab

import dtrw

ALPHAS = (0.3, 0.7, 0.95)


def fits() -> Iterator[Row]:
    """Yield the row of the performance table: the slowest fit over the values of α."""
    t, rng, calls = np.geomspace(0.05, 30, 40), np.random.default_rng(0), []
    for alpha in ALPHAS:
        data = {"t": t, "released": released(alpha, 0.05, t) + rng.normal(0, 0.01, len(t))}
        guess = slab(alpha + (0.4 if alpha < 0.5 else -0.4), 5)
        calls.append(partial(dtrw.fit, guess, data, observable="released"))
    calls[0]()  # a warm-up, which is not timed
    times = seconds(*calls, rounds=3)
    detail = "; ".join(f"{span(each)} at α = {a}" for a, each in zip(ALPHAS, times, strict=True))
    yield Row("`fit`: α and D to 40 points, seconds", max(times), detail, at_most=1)
