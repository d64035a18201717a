"""The method "subordination": the sum over jump counts of Eq. (36), for any steady jump operator.

    U(n) = sum_k p(n, k) P**k U(0),

where p(n, k) is the probability of exactly k jumps by step n.
"""

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solvers.costs import lattice_bytes, require_plain, require_steady
from dtrw.solvers.output import Results, State, at_steps
from dtrw.solvers.task import Task

_SECONDS_PER_AXIS, _SECONDS_PER_OUTPUT = 1.4e-9, 2e-10
"""The times that one jump takes at one site, for each axis and for each output."""
_OVERHEAD_IN_SITES, _SECONDS_TO_START = 100, 2e-4
"""The fixed time of a jump, as a number of extra sites; and the fixed time of an output."""
_TERMS_AT_ONCE = 2**26


def cost(task: Task) -> Cost:
    """Estimate the cost of the weights, and of about ``10 n**alpha`` products with P."""
    walk, n, outputs = task.walk, max(task.steps), len(task.distinct_steps)
    require_plain("subordination", walk)
    require_steady("subordination", walk)
    counts, weights = walk.waiting.most_jumps(n) + 1.0, walk.waiting.count_cost(n)
    site = _SECONDS_PER_AXIS * walk.jumps.directions / 2 + _SECONDS_PER_OUTPUT * outputs
    jumping = counts * (walk.jumps.size + _OVERHEAD_IN_SITES) * site
    memory = lattice_bytes(walk, 2 + outputs) + weights.memory + 8 * counts * outputs
    return Cost(jumping + outputs * (weights.seconds + _SECONDS_TO_START), memory)


def solve(task: Task, progress: Progress) -> Results:
    """Apply P again and again, and add each power to each output with the weight of its count."""
    from dtrw.solvers.lattice.kernels import weigh_powers

    walk, steps = task.walk, task.distinct_steps
    weights = np.zeros((max(map(walk.waiting.most_jumps, steps)) + 1, len(steps)))
    for column, step in zip(weights.T, steps, strict=True):
        pmf = walk.waiting.count_weights(step)
        column[: len(pmf)] = pmf
    offsets, rates = walk.jumps.moves()
    state, totals = walk.initial().ravel(), np.zeros((len(steps), walk.jumps.size))
    jumps_at_once = _TERMS_AT_ONCE // (totals.size + _OVERHEAD_IN_SITES)
    for done, count in in_blocks(0, len(weights), jumps_at_once):
        block = weights[done : done + count]
        weigh_powers(offsets, rates[0], walk.jumps.stirred, block, state, totals)
        progress((done + count) / len(weights))
    return at_steps(task, "subordination", map(State, totals))
