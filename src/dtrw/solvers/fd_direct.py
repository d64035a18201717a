"""The paper's FD-DTRW: the master equation with its whole history, Eq. (17) and (22).

Every product of the kernel with the history is made. For a block of steps, those with earlier
steps form one product of a Toeplitz matrix with the history, which runs at the speed of BLAS.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtrw.arrays import FloatArray
from dtrw.limits import Cost
from dtrw.solvers.common import Progress, lattice_bytes, potential_seconds, stretches
from dtrw.walk import Walk

_BLOCK = 192
_INTERRUPTIBLE = 2**24
"""A product with this much history ends soon enough for Ctrl-C."""


def cost(walk: Walk, steps: Sequence[int]) -> Cost:
    """``L n**2 / 2`` multiply-adds, and ``L n`` numbers."""
    n, sites = float(steps[-1]), walk.jumps.size
    block = min(n, _BLOCK)
    seconds = (sites + 10) * n * (2.5e-11 * n + 3e-8) + potential_seconds(walk, steps[-1])
    operators = lattice_bytes(walk, 0) * block * walk.jumps.varies_in_time
    return Cost(seconds, lattice_bytes(walk, n + block + len(steps)) + 8 * n * block + operators)


def solve(walk: Walk, steps: Sequence[int], progress: Progress) -> list[FloatArray]:
    """The site probabilities at ``steps``."""
    rows, _ = history(walk, steps[-1], progress)
    return [rows[step].reshape(walk.jumps.shape).copy() for step in steps]


def history(walk: Walk, n: int, progress: Progress) -> tuple[FloatArray, int]:
    """``U(., m)`` for every ``m <= n``, and the number of products with the kernel it took."""
    from dtrw.solvers.kernels import direct_block

    block = max(min(n, _BLOCK), 1)
    memory = walk.waiting.kernel(n + block)
    # toeplitz[b, -j] is K(b + 1 + j): step b + 1 of a block looks back to j steps before the block.
    toeplitz = np.ascontiguousarray(sliding_window_view(memory[:0:-1], n + 1)[::-1, :-1])
    rows = np.empty((n + 1, walk.jumps.size))
    rows[0] = walk.initial().ravel()
    products, moves = 0, walk.jumps.moves()
    for done, count in stretches(0, n, block):
        if walk.jumps.varies_in_time:
            moves = walk.jumps.moves(done, count)
        weights = toeplitz[:count, n - done :]
        older = np.zeros((count, rows.shape[1]))
        for first, length in stretches(0, done, _INTERRUPTIBLE // rows.shape[1] + 1):
            older += weights[:, first : first + length] @ rows[first : first + length]
        direct_block(*moves, memory, older, rows[done : done + count + 1])
        products += (weights.size + count * (count + 1) // 2) * rows.shape[1]
        progress(((done + count) / n) ** 2)
    return rows, products
