"""The method "fd": FD-DTRW with its history compressed into a sum of exponentials.

Summed by parts, Eq. (17) reads

    dU(n) = (P - I) sum_j G(j) dU(n - j),

where ``dU`` is the change in a step, ``dU(0) = U(0)``, and ``G(j) = K(1) + ... + K(j)``. The terms
of the kernel K nearly cancel, but G is positive, so a small relative error in G stays small in U.
"""

import math
from itertools import pairwise

from dtrw.limits import Cost, Refusal
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solvers.costs import forcing_seconds, lattice_bytes
from dtrw.solvers.lattice import stepping
from dtrw.solvers.lattice.arrays import BLOCK, BlockKernel, CompressedHistory
from dtrw.solvers.output import Results, State, at_steps
from dtrw.solvers.task import Task
from dtrw.waiting.law import Mixture
from dtrw.walk import Walk

_SECONDS_PER_TERM, _SECONDS_TO_START, _OVERHEAD_IN_SITES = 2e-10, 5e-4, 20
_SECONDS_PER_STEPPED_MODE = 3e-10
_UPDATES_AT_ONCE, _OPERATOR_ENTRIES_AT_ONCE = 2**23, 2**16


def cost(task: Task) -> Cost:
    """Estimate ``L n log n`` operations and ``L log n`` stored numbers, for L sites and n steps."""
    for species in task.species:
        _mixture(species.walk)
    if not task.is_plain:
        return stepping.cost(task, _stepping_cost)
    walk, n = task.walk, max(task.steps)
    terms = (_modes(n) + 2 * walk.jumps.directions - 4) * n * (walk.jumps.size + _OVERHEAD_IN_SITES)
    return Cost(
        _SECONDS_TO_START + _SECONDS_PER_TERM * terms + forcing_seconds(walk) * n,
        lattice_bytes(walk, 2 * (_modes(n) + BLOCK) + len(task.distinct_steps)),
    )


def solve(task: Task, progress: Progress) -> Results:
    """Step from each output to the next."""
    from dtrw.solvers.lattice.kernels import compressed_steps

    if not task.is_plain:
        return at_steps(task, "fd", *stepping.solve(task, _stepping_history, progress))
    jumps, steps = task.walk.jumps, task.distinct_steps
    state, memory = task.walk.initial().ravel(), BlockKernel.of(_mixture(task.walk)(steps[-1]))
    history = CompressedHistory.starting_from(state, modes=len(memory.loss))
    states, matrix = [], jumps.moves()
    at_once = _OPERATOR_ENTRIES_AT_ONCE if jumps.varies_in_time else _UPDATES_AT_ONCE
    for previous, step in pairwise([0, *steps]):
        for done, count in in_blocks(previous, step, at_once // jumps.size):
            if jumps.varies_in_time:
                matrix = jumps.moves(done, count)
            compressed_steps(*matrix, memory, history, state, done % BLOCK + 1, count)
            progress((done + count) / steps[-1])
        states.append(State(state.copy()))
    return at_steps(task, "fd", states)


def _modes(n: float) -> float:
    """Return about how many exponentials represent the kernel over ``n`` steps."""
    return 15 + 3.125 * math.log(n + 1)


def _mixture(walk: Walk) -> Mixture:
    if (mixture := walk.laws.mixture()) is None:
        raise Refusal(f"fd cannot compress the kernel of a {walk.waiting.name} waiting law")
    return mixture


def _stepping_history(walk: Walk, n: int) -> stepping.History:
    return stepping.compressed_history(walk, _mixture(walk)(n))


def _stepping_cost(walk: Walk, n: float) -> stepping.HistoryCost:
    has_memory = walk.terms.exponents is not None or walk.waiting.kernel(2)[2] != 0
    modes = _modes(n) if has_memory else 1
    return stepping.HistoryCost(_SECONDS_PER_STEPPED_MODE * modes, 8 * modes, Cost(0, 0))
