"""The method "fd-direct", the paper's FD-DTRW: the master equation, Eq. (17) and (22).

    U(n) = U(n - 1) + (P - I) sum_{m < n} K(n - m) U(m).

Every product of the kernel with the history is made. The steps are cut into blocks. One block acts
on a later one through a Toeplitz matrix that depends only on the lag between them, so the blocks
of a group, side by side, share one matrix product for each lag. That runs at the speed of BLAS.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtrw.limits import Cost
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solvers.costs import forcing_seconds, lattice_bytes
from dtrw.solvers.lattice import stepping
from dtrw.solvers.output import Results, State, at_steps
from dtrw.solvers.task import Task
from dtrw.walk import Walk

_BLOCK, _GROUP_COLUMNS = 384, 1600
"""The most steps in a block, and about how many blocks times sites make a group."""
_SECONDS_PER_PRODUCT, _SECONDS_PER_UPDATE, _OVERHEAD_IN_SITES = 5e-11, 3e-8, 5
"""The times for a multiply-add and for a site's exchange with both neighbours along an axis; and
the fixed time of a step, as a number of extra sites."""
_KERNEL_BYTES_PER_STEP = 80


def cost(task: Task) -> Cost:
    """Estimate ``L n**2 / 2`` multiply-adds and ``L n`` stored numbers, for L sites and n steps."""
    if not task.is_plain:
        return stepping.cost(task, stepping.full_history_cost)
    walk, n = task.walk, float(max(task.steps))
    per_site = n / 2 * (_SECONDS_PER_PRODUCT * n + _SECONDS_PER_UPDATE * walk.jumps.directions)
    seconds = (walk.jumps.size + _OVERHEAD_IN_SITES) * per_site + forcing_seconds(walk) * n
    block = min(n, _BLOCK)
    history = lattice_bytes(walk, n + 4 * block + len(task.distinct_steps))
    operators = lattice_bytes(walk, 0) * block if walk.jumps.varies_in_time else 0
    memory = history + operators + _KERNEL_BYTES_PER_STEP * n
    return Cost(seconds + stepping.kernel_seconds(walk, n), memory)


def solve(task: Task, progress: Progress) -> Results:
    """Compute the whole history, and pick the outputs from it."""
    if not task.is_plain:
        return at_steps(task, "fd-direct", *stepping.solve(task, stepping.full_history, progress))
    history = History(task.walk, max(task.steps), progress)
    return at_steps(task, "fd-direct", (State(history.at(step)) for step in task.distinct_steps))


class History:
    """The solution of Eq. (17) at every step up to ``n``, which is computed on construction.

    Attributes:
        products: The number of products with the memory kernel that it took.
    """

    def __init__(self, walk: Walk, n: int, progress: Progress) -> None:
        blocks, sites = math.ceil(n / _BLOCK), walk.jumps.size
        self._jumps, self._moves, self._initial = walk.jumps, walk.jumps.moves(), walk.initial()
        self._block = math.ceil(n / blocks) if n else 1
        self._kernel = walk.waiting.kernel(blocks * self._block)
        self._steps = np.zeros((self._block, blocks, sites))
        """Entry ``[b, j]`` is step ``j * block + b + 1``. It first gathers that step's sum."""
        self.products = 0

        for first, size in in_blocks(0, blocks, math.ceil(_GROUP_COLUMNS / sites)):
            group = range(first, first + size)
            self._gather(sources=range(first), targets=group)
            for j in group:
                self._gather(sources=range(first, j), targets=range(j, j + 1))
                done = j * self._block
                count = min(self._block, n - done)
                self._step_through(j, count)
                progress(((done + count) / n) ** 2)

    def at(self, step: int) -> FloatArray:
        """Return U at this step, as ``[*site]``."""
        j, b = divmod(step - 1, self._block)
        return self._steps[b, j].reshape(self._initial.shape).copy() if step else self._initial

    def _step_through(self, j: int, count: int) -> None:
        """Take the first ``count`` steps of block ``j``, whose sums over earlier ones are known."""
        from dtrw.solvers.lattice.kernels import direct_block

        done = j * self._block
        moves = self._jumps.moves(done, count) if self._jumps.varies_in_time else self._moves
        from_step_0 = np.outer(self._kernel[done + 1 : done + 1 + count], self._initial)
        older = self._steps[:count, j] + from_step_0
        rows = np.empty((count + 1, self._initial.size))
        rows[0] = self.at(done).ravel()
        direct_block(*moves, self._jumps.stirred, self._kernel, older, rows)
        self._steps[:count, j] = rows[1:]
        self.products += count * (count + 1) // 2 * self._initial.size

    def _gather(self, sources: range, targets: range) -> None:
        """Add the kernel's products with the ``sources`` to the sums of the later ``targets``."""
        if not sources:
            return
        block = self._block
        windows = sliding_window_view(self._kernel, block)[:, ::-1]
        for lag in range(targets[0] - sources[-1], targets[-1] - sources[0] + 1):
            low = max(targets.start, sources.start + lag)
            high = min(targets.stop, sources.stop + lag)
            toeplitz = windows[(lag - 1) * block + 1 : lag * block + 1].copy()
            known = self._steps[:, low - lag : high - lag]
            side_by_side = known.reshape(block, -1)
            self._steps[:, low:high] += (toeplitz @ side_by_side).reshape(known.shape)
            self.products += block * known.size
