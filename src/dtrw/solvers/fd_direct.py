"""The paper's FD-DTRW: the master equation with its whole history, Eq. (17) and (22).

Every product of the kernel with the history is made. The steps are cut into blocks. One block acts
on a later one through a Toeplitz matrix that depends only on the lag between them, so the blocks
of a group, side by side, share one matrix product for each lag. That runs at the speed of BLAS.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtrw.arrays import FloatArray
from dtrw.limits import Cost
from dtrw.solvers.common import Progress, lattice_bytes, potential_seconds, stretches
from dtrw.walk import Walk

_BLOCK = 384
_GROUP_COLUMNS = 1600


def cost(walk: Walk, steps: Sequence[int]) -> Cost:
    """``L n**2 / 2`` multiply-adds, and ``L n`` numbers."""
    n, sites = float(steps[-1]), walk.jumps.size
    block = min(n, _BLOCK)
    seconds = (sites + 5) * n * (2.5e-11 * n + 3e-8) + potential_seconds(walk, steps[-1])
    operators = lattice_bytes(walk, 0) * block * walk.jumps.varies_in_time
    return Cost(seconds, lattice_bytes(walk, n + 4 * block + len(steps)) + 80 * n + operators)


def solve(walk: Walk, steps: Sequence[int], progress: Progress) -> list[FloatArray]:
    """The site probabilities at ``steps``."""
    history = History(walk, steps[-1], progress)
    return [history.at(step) for step in steps]


class History:
    """``U(., m)`` for every ``m <= n``, and the number of ``products`` with the kernel it took."""

    def __init__(self, walk: Walk, n: int, progress: Progress) -> None:
        from dtrw.solvers.kernels import direct_block

        jumps, sites, blocks = walk.jumps, walk.jumps.size, math.ceil(n / _BLOCK)
        self._start, self._block = walk.initial(), math.ceil(n / blocks) if n else 1
        self._kernel = walk.waiting.kernel(blocks * self._block)
        self._steps = np.zeros((self._block, blocks, sites))
        """Entry ``[b, j]`` is step ``j * block + b + 1``. It first gathers that step's sum."""
        self.products = 0

        rows, moves = np.empty((self._block + 1, sites)), jumps.moves()
        rows[-1] = start = self._start.ravel()
        for first, size in stretches(0, blocks, math.ceil(_GROUP_COLUMNS / sites)):
            self._gather(range(first), range(first, first + size))
            for j in range(first, first + size):
                self._gather(range(first, j), range(j, j + 1))
                done = j * self._block
                count = min(self._block, n - done)
                if jumps.varies_in_time:
                    moves = jumps.moves(done, count)
                older = self._steps[:count, j] + np.outer(self._kernel[done + 1 :][:count], start)
                rows[0] = rows[-1]
                direct_block(*moves, self._kernel, older, rows[: count + 1])
                self._steps[:count, j] = rows[1 : count + 1]
                self.products += count * (count + 1) // 2 * sites
                progress(((done + count) / n) ** 2)

    def at(self, step: int) -> FloatArray:
        """``U(., step)``."""
        j, b = divmod(step - 1, self._block)
        return self._steps[b, j].reshape(self._start.shape).copy() if step else self._start

    def _gather(self, sources: range, targets: range) -> None:
        """Add the kernel's products with the ``sources`` to the sums of the later ``targets``."""
        if not sources:
            return
        block = self._block
        windows = sliding_window_view(self._kernel, block)[:, ::-1]
        for lag in range(targets[0] - sources[-1], targets[-1] - sources[0] + 1):
            low, high = (
                max(targets.start, sources.start + lag),
                min(targets.stop, sources.stop + lag),
            )
            toeplitz = windows[(lag - 1) * block + 1 : lag * block + 1].copy()
            known = self._steps[:, low - lag : high - lag]
            self._steps[:, low:high] += (toeplitz @ known.reshape(block, -1)).reshape(known.shape)
            self.products += block * known.size
