"""The compiled loops of ``pooled``. A walker in pool j lasts a step with ``lasting[j, site]``."""

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.jit import kernel


@kernel
def emptied(rates: FloatArray, lasting: FloatArray, known: FloatArray, h: float) -> FloatArray:
    """The rate at which the pools of the ``known`` state give walkers up, in a step of h."""
    supply = known[0] / h
    for pool in range(len(rates)):
        rate = rates[pool, 0]
        for site in range(len(supply)):
            supply[site] += rate * lasting[pool, site] * known[pool + 1, site]
    return supply


@kernel
def refilled(
    prompt: FloatArray, lasting: FloatArray, filling: FloatArray, known: FloatArray, w: FloatArray
) -> FloatArray:
    """The state in which each pool has kept what lasts, and taken its share of w."""
    state = np.empty_like(known)
    for site in range(len(w)):
        state[0, site] = prompt[site if len(prompt) > 1 else 0] * w[site]
    for pool in range(len(lasting)):
        for site in range(len(w)):
            carried = lasting[pool, site] * known[pool + 1, site]
            state[pool + 1, site] = carried + filling[pool, site] * w[site]
    return state
