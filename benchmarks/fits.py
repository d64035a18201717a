"""Whole fits of two numbers to 40 points, from a wrong start, intervals included."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from clock import Row, seconds, span
from measured import released, slab

import dtrw

ALPHAS = (0.3, 0.7, 0.95)


def fits() -> Iterator[Row]:
    t, rng, calls = np.geomspace(0.05, 30, 40), np.random.default_rng(0), []
    for alpha in ALPHAS:
        data = {"t": t, "released": released(alpha, 0.05, t) + rng.normal(0, 0.01, len(t))}
        start = slab(alpha + (0.4 if alpha < 0.5 else -0.4), 5)
        calls.append(partial(dtrw.fit, start, data, observable="released"))
    calls[0]()
    times = seconds(*calls, rounds=3)
    detail = "; ".join(f"{span(each)} at α = {a}" for a, each in zip(ALPHAS, times, strict=True))
    yield Row("`fit`: α and D to 40 points, seconds", max(times), detail, at_most=1)
