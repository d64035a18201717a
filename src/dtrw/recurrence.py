"""The jump-count law of Eq. (33), by a recurrence whose terms are all positive."""

import numpy as np

from dtrw.arrays import FloatArray
from dtrw.jit import kernel

_NEGLIGIBLE = 1e-40


def by_recurrence(alpha: float, n: int, size: int) -> FloatArray:
    """``p(n, k)`` for ``k < size``, from ``p(0, 0) = 1``.

    ``p(m, k) = p(m-1, k) (1 - (k+1) alpha/m) + p(m-1, k-1) k alpha/m``.
    """
    pmf = np.eye(1, size)[0]
    stride = max(1, 10**8 // size)  # return to Python often enough to notice Ctrl-C
    for done in range(0, n, stride):
        _advance(pmf, alpha, done, min(done + stride, n))
    return pmf


@kernel
def _advance(pmf: FloatArray, alpha: float, done: int, last: int) -> None:
    hazard = alpha * np.arange(1, len(pmf) + 1)
    flux = np.zeros(len(pmf) + 1)
    alive = np.flatnonzero(pmf)
    low, high = alive[0], alive[-1] + 1
    for step in range(done + 1, last + 1):
        high = min(high + 1, len(pmf))
        here, rate, into, out = pmf[low:high], hazard[low:], flux[low:], flux[low + 1 :]
        inverse = 1 / step
        into[0] = 0.0
        for k in range(len(here)):
            out[k] = here[k] * rate[k] * inverse
        for k in range(len(here)):
            here[k] = (here[k] - out[k]) + into[k]
        while pmf[high - 1] < _NEGLIGIBLE:
            high -= 1
            pmf[high] = 0.0
        while pmf[low] < _NEGLIGIBLE:
            pmf[low] = 0.0
            low += 1
