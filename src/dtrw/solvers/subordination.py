"""The sum over jump counts, Eq. (36), for any fixed jump operator: ``sum_k p(n, k) P**k U(0)``."""

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solution import Solution
from dtrw.solvers.common import lattice_bytes, require_bare, require_fixed_steps
from dtrw.solvers.task import Task

_SECONDS_AN_AXIS, _SECONDS_AN_OUTPUT = 1.4e-9, 2e-10
"""For one site and one jump."""
_OVERHEAD_IN_SITES, _SECONDS_TO_START = 100, 2e-4
_TERMS_AT_ONCE = 2**26


def cost(task: Task) -> Cost:
    """One jump for each count that matters, about ``10 n**alpha``, and the weights."""
    walk, n, outputs = task.walk, max(task.steps), len(task.distinct_steps)
    require_bare("subordination", walk)
    require_fixed_steps("subordination", walk)
    task.refuse_outflow("subordination")
    counts, weights = walk.waiting.most_jumps(n) + 1.0, walk.waiting.count_cost(n)
    site = _SECONDS_AN_AXIS * walk.jumps.directions / 2 + _SECONDS_AN_OUTPUT * outputs
    jumping = counts * (walk.jumps.size + _OVERHEAD_IN_SITES) * site
    return Cost(
        jumping + outputs * (weights.seconds + _SECONDS_TO_START),
        lattice_bytes(walk, 2 + outputs) + weights.memory + 8 * counts * outputs,
    )


def solve(task: Task, progress: Progress) -> list[Solution]:
    """Jump again and again, adding each state to each output with the weight of its count."""
    from dtrw.solvers.kernels import weigh_powers

    walk, steps = task.walk, task.distinct_steps
    weights = np.zeros((max(map(walk.waiting.most_jumps, steps)) + 1, len(steps)))
    for column, step in zip(weights.T, steps, strict=True):
        pmf = walk.waiting.count_weights(step)
        column[: len(pmf)] = pmf
    offsets, rates = walk.jumps.moves()
    state, totals = walk.initial().ravel(), np.zeros((len(steps), walk.jumps.size))
    jumps_at_once = _TERMS_AT_ONCE // (totals.size + _OVERHEAD_IN_SITES)
    for done, count in in_blocks(0, len(weights), jumps_at_once):
        weigh_powers(offsets, rates[0], weights[done : done + count], state, totals)
        progress((done + count) / len(weights))
    return task.solutions("subordination", totals.reshape(-1, *walk.jumps.shape))
