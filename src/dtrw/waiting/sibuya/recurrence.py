"""The Sibuya jump-count distribution of Eq. (33), by a recurrence whose terms are all positive.

With ``p(m, k)`` the probability of k jumps by step m, and ``p(0, 0) = 1``,

    p(m, k) = p(m-1, k) (1 - (k+1) alpha/m) + p(m-1, k-1) k alpha/m.

Nothing cancels, so the result keeps its relative accuracy far into the tail.
"""

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.jit import kernel
from dtrw.numerics.progress import in_blocks

_NEGLIGIBLE_PROBABILITY = 1e-40
_TERMS_PER_BLOCK = 10**8


def count_pmf_by_recurrence(alpha: float, n: int, size: int) -> FloatArray:
    """Return the probabilities of exactly k jumps by step ``n``, at a cost of order ``n * size``.

    Args:
        alpha: The exponent, in (0, 1).
        n: The number of time steps.
        size: The number of probabilities to compute.

    Returns:
        ``p(n, k)`` for ``k < size``.
    """
    pmf = np.eye(1, size)[0]
    for done, count in in_blocks(0, n, _TERMS_PER_BLOCK // size):
        _advance(pmf, alpha, done, done + count)
    return pmf


@kernel
def _advance(pmf: FloatArray, alpha: float, done: int, last: int) -> None:
    """Advance the recurrence in place, from step ``done`` to step ``last``.

    Only ``pmf[low:high]`` is updated. Probabilities outside it are negligible, and set to zero.

    Args:
        pmf: ``p(done, k)`` on entry and ``p(last, k)`` on return, of shape (size,).
        alpha: The exponent.
        done: The step that ``pmf`` has reached.
        last: The step to advance it to.
    """
    hazard = alpha * np.arange(1, len(pmf) + 1)
    flux = np.zeros(len(pmf) + 1)  # flux[k] goes from k - 1 jumps to k
    support = np.flatnonzero(pmf)
    low, high = support[0], support[-1] + 1
    for step in range(done + 1, last + 1):
        high = min(high + 1, len(pmf))
        active, rate, inflow, outflow = pmf[low:high], hazard[low:], flux[low:], flux[low + 1 :]
        inverse = 1 / step
        inflow[0] = 0.0
        for k in range(len(active)):
            outflow[k] = active[k] * rate[k] * inverse
        for k in range(len(active)):
            active[k] = (active[k] - outflow[k]) + inflow[k]
        while pmf[high - 1] < _NEGLIGIBLE_PROBABILITY:
            high -= 1
            pmf[high] = 0.0
        while pmf[low] < _NEGLIGIBLE_PROBABILITY:
            pmf[low] = 0.0
            low += 1
