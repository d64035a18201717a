"""The sum over jump counts, Eq. (36), for any fixed jump operator: ``sum_k p(n, k) P**k U(0)``."""

from collections.abc import Sequence

import numpy as np

from dtrw.arrays import FloatArray
from dtrw.counts import count_cost, count_law
from dtrw.limits import Cost
from dtrw.solvers.common import Progress, lattice_bytes, require_fixed_jumps, stretches
from dtrw.walk import Walk


def cost(walk: Walk, steps: Sequence[int]) -> Cost:
    """One jump for each count that matters, about ``10 n**alpha``, and the weights."""
    require_fixed_jumps("subordination", walk)
    counts = walk.waiting.most_jumps(steps[-1]) + 1.0
    weights = count_cost(walk.waiting, steps[-1])
    jump = (walk.jumps.size + 100.0) * (1e-9 * len(walk.jumps.axes) + 2e-10 * len(steps))
    return Cost(
        counts * jump + len(steps) * (weights.seconds + 2e-4),
        lattice_bytes(walk, 2 + len(steps)) + weights.memory + 8 * counts * len(steps),
    )


def solve(walk: Walk, steps: Sequence[int], progress: Progress) -> list[FloatArray]:
    """The site probabilities at ``steps``."""
    from dtrw.solvers.kernels import weigh_powers

    weights = np.zeros((max(map(walk.waiting.most_jumps, steps)) + 1, len(steps)))
    for column, step in zip(weights.T, steps, strict=True):
        pmf = count_law(walk.waiting, step)
        column[: len(pmf)] = pmf
    offsets, rates = walk.jumps.moves()
    state, totals = walk.initial().ravel(), np.zeros((len(steps), walk.jumps.size))
    for done, count in stretches(0, len(weights), max(1, 2**26 // (totals.size + 100))):
        weigh_powers(offsets, rates[0], weights[done : done + count], state, totals)
        progress((done + count) / len(weights))
    return list(totals.reshape(-1, *walk.jumps.shape))
