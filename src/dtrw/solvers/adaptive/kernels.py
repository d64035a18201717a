"""The compiled loops of ``pooled``. A walker in pool j lasts a step with ``lasting[j, site]``."""

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.jit import kernel


@kernel
def add_emptied(
    rates: FloatArray, lasting: FloatArray, known: FloatArray, supply: FloatArray
) -> None:
    """Add to the supply what the pools of the ``known`` state give up."""
    for pool in range(len(rates)):
        rate = rates[pool, 0]
        for site in range(len(supply)):
            supply[site] += rate * lasting[pool, site] * known[pool + 1, site]


@kernel
def refill(
    lasting: FloatArray, filling: FloatArray, known: FloatArray, w: FloatArray, state: FloatArray
) -> None:
    """Each pool but the prompt one keeps what lasts, and takes its share of w."""
    for pool in range(len(lasting)):
        for site in range(len(w)):
            carried = lasting[pool, site] * known[pool + 1, site]
            state[pool + 1, site] = carried + filling[pool, site] * w[site]
