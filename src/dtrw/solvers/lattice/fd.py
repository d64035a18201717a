"""The method "fd": FD-DTRW with its history compressed into a sum of exponentials.

Summed by parts, Eq. (17) reads

    dU(n) = (P - I) sum_j G(j) dU(n - j),

where ``dU`` is the change in a step, ``dU(0) = U(0)``, and ``G(j) = K(1) + ... + K(j)``. The terms
of the kernel K nearly cancel, but G is positive, so a small relative error in G stays small in U.
"""

from itertools import pairwise

from dtrw.limits import Cost
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solvers.costs import forcing_seconds, lattice_bytes
from dtrw.solvers.lattice import stepping
from dtrw.solvers.lattice.arrays import BLOCK, CompressedHistory
from dtrw.solvers.output import Results, State, at_steps
from dtrw.solvers.task import Task

_SECONDS_PER_TERM, _SECONDS_TO_START, _OVERHEAD_IN_SITES = 2e-10, 5e-4, 20
"""The times for one term of a site's update and for the set-up; and the fixed time of a step, as a
number of extra sites."""
_UPDATES_AT_ONCE, _OPERATOR_ENTRIES_AT_ONCE = 2**23, 2**16


def cost(task: Task) -> Cost:
    """Estimate ``L n log n`` operations and ``L log n`` stored numbers, for L sites and n steps."""
    for species in task.species:
        stepping.require_mixture(species.walk)
    if not task.is_plain:
        return stepping.cost(task, stepping.compressed_history_cost)
    walk, n, modes = task.walk, max(task.steps), stepping.count_modes(max(task.steps))
    terms = (modes + 2 * walk.jumps.directions - 4) * n * (walk.jumps.size + _OVERHEAD_IN_SITES)
    memory = lattice_bytes(walk, 2 * (modes + BLOCK) + len(task.distinct_steps))
    return Cost(_SECONDS_TO_START + _SECONDS_PER_TERM * terms + forcing_seconds(walk) * n, memory)


def solve(task: Task, progress: Progress) -> Results:
    """Step from each output to the next."""
    from dtrw.solvers.lattice.kernels import compressed_steps

    if not task.is_plain:
        return at_steps(task, "fd", *stepping.solve(task, stepping.compressed_history, progress))
    jumps, steps, initial = task.walk.jumps, task.distinct_steps, task.walk.initial().ravel()
    history = CompressedHistory.of(stepping.require_mixture(task.walk)(steps[-1]), initial)
    states, matrix = [], jumps.moves()
    at_once = _OPERATOR_ENTRIES_AT_ONCE if jumps.varies_in_time else _UPDATES_AT_ONCE
    for previous, step in pairwise([0, *steps]):
        for done, count in in_blocks(previous, step, at_once // jumps.size):
            if jumps.varies_in_time:
                matrix = jumps.moves(done, count)
            compressed_steps(*matrix, jumps.stirred, history, done % BLOCK + 1, count)
            progress((done + count) / steps[-1])
        states.append(State(history.amounts.copy()))
    return at_steps(task, "fd", states)
