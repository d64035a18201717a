"""FD-DTRW with its history compressed into a sum of exponentials.

Summed by parts, Eq. (17) reads ``dU(n) = (P - I) sum_j G(j) dU(n - j)``, where ``dU`` is the change
in a step, ``dU(0) = U(0)``, and ``G(j) = K(1) + ... + K(j)``. The kernel K nearly cancels itself,
but G is positive, so a small relative error in G stays small in U.
"""

import math
from itertools import pairwise

from dtrw.limits import Cost, Refusal
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solution import Solution
from dtrw.solvers import stepping
from dtrw.solvers.common import changing_seconds, lattice_bytes
from dtrw.solvers.compressed import BLOCK, Memory, Products
from dtrw.solvers.task import Task
from dtrw.waiting.law import Mixture
from dtrw.walk import Walk

_SECONDS_A_TERM, _SECONDS_TO_START, _OVERHEAD_IN_SITES = 2e-10, 5e-4, 20
_LEAST_MODES, _MODES_AN_E_FOLD = 15, 3.125
"""About how many exponentials a mixture has: so many more for each factor of e in the steps."""
_UPDATES_AT_ONCE, _OPERATOR_ENTRIES_AT_ONCE = 2**23, 2**16


def cost(task: Task) -> Cost:
    """``L n log n`` operations, and ``L log n`` numbers."""
    walk, n = task.walk, max(task.steps)
    _mixture(walk)
    modes = _LEAST_MODES + _MODES_AN_E_FOLD * math.log(n + 1)
    if not task.is_bare:
        return stepping.compressed_cost(task, modes if _has_memory(walk) else 1)
    terms = (modes + 2 * walk.jumps.directions - 4) * n * (walk.jumps.size + _OVERHEAD_IN_SITES)
    return Cost(
        _SECONDS_TO_START + _SECONDS_A_TERM * terms + changing_seconds(walk) * n,
        lattice_bytes(walk, 2 * (modes + BLOCK) + len(task.distinct_steps)),
    )


def solve(task: Task, progress: Progress) -> list[Solution]:
    """Step through the outputs in turn."""
    from dtrw.solvers.kernels import compressed_steps

    if not task.is_bare:
        return task.solutions("fd", stepping.states(task, memory_in_a_habitat(task), progress))

    jumps, steps = task.walk.jumps, task.distinct_steps
    exponentials = _mixture(task.walk)(steps[-1])
    state, products = task.walk.initial().ravel(), Products.of(exponentials)
    memory = Memory.starting_from(state, modes=len(products.loss))

    found, moves = [], jumps.moves()
    at_once = _OPERATOR_ENTRIES_AT_ONCE if jumps.varies_in_time else _UPDATES_AT_ONCE
    for previous, step in pairwise([0, *steps]):
        for done, count in in_blocks(previous, step, at_once // jumps.size):
            if jumps.varies_in_time:
                moves = jumps.moves(done, count)
            compressed_steps(*moves, products, memory, state, done % BLOCK + 1, count)
            progress((done + count) / steps[-1])
        found.append(state.reshape(jumps.shape).copy())
    return task.solutions("fd", found)


def memory_in_a_habitat(task: Task) -> stepping.Memory:
    """The compressed history, taken one step at a time."""
    return stepping.compressed_memory(task.walk, _mixture(task.walk)(max(task.steps)))


def _has_memory(walk: Walk) -> bool:
    return walk.habitat.exponents is not None or walk.waiting.kernel(2)[2] != 0


def _mixture(walk: Walk) -> Mixture:
    if (mixture := walk.laws.mixture()) is None:
        raise Refusal(f"fd cannot compress the kernel of a {walk.waiting.name} waiting law")
    return mixture
