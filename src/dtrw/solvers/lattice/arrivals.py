"""The arrival-density form, Eq. (12) and (13), from which the paper derives its master equation."""

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.lattice.kernels import net_inflow
from dtrw.walk import Walk


def arrival_form(walk: Walk, n: int) -> tuple[FloatArray, FloatArray]:
    """Return the arrivals Q and the probabilities U up to step ``n``, as ``[step, site]``."""
    wait, survival = walk.waiting.pmf(np.arange(n + 1)), walk.waiting.sf(np.arange(n + 1))
    arrivals, located = np.empty((2, n + 1, walk.jumps.size))
    arrivals[0] = located[0] = walk.initial().ravel()
    for m in range(1, n + 1):
        leaving = wait[m:0:-1] @ arrivals[:m]
        offsets, rates = walk.jumps.moves(m - 1)
        net_inflow(offsets, rates[0], walk.jumps.stirred, leaving, arrivals[m])
        arrivals[m] += leaving
        located[m] = survival[m::-1] @ arrivals[: m + 1]
    return arrivals, located
