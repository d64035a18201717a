"""The jump-count law of Eq. (33), by a recurrence whose terms are all positive."""

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.jit import kernel
from dtrw.numerics.progress import in_blocks

_NEGLIGIBLE = 1e-40
_TERMS_AT_ONCE = 10**8


def by_recurrence(alpha: float, n: int, size: int) -> FloatArray:
    """``p(n, k)`` for ``k < size``, from ``p(0, 0) = 1``.

    ``p(m, k) = p(m-1, k) (1 - (k+1) alpha/m) + p(m-1, k-1) k alpha/m``.
    """
    pmf = np.eye(1, size)[0]
    for done, count in in_blocks(0, n, _TERMS_AT_ONCE // size):
        _advance(pmf, alpha, done, done + count)
    return pmf


@kernel
def _advance(pmf: FloatArray, alpha: float, done: int, last: int) -> None:
    """Step on to ``last``, over the counts from ``low`` to ``high`` that are not negligible."""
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
