"""How many jumps a walk has made by step ``n``: Section 4.

As printed, Eq. (31)-(34) are alternating sums that cancel catastrophically in doubles. These
routes give the same numbers without cancellation.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from dtrw import checks
from dtrw.arrays import FloatArray
from dtrw.limits import Cost, Limits
from dtrw.quadrature import Rule, hyperbola, sibuya_gap
from dtrw.special import log_binomial, log_one_minus
from dtrw.waiting import Geometric, Sibuya, Tabulated, WaitingLaw

_QUICK_RECURRENCE = 1e9
"""Up to this many terms the recurrence is preferred, since it is accurate far into the tail."""


def expected_jumps(alpha: float, n: ArrayLike) -> FloatArray:
    """Mean number of jumps made by step ``n``: ``C(n + alpha, n) - 1``, the sum in Eq. (34)."""
    alpha = checks.fraction("alpha", alpha)
    given = np.asarray(n)
    if given.dtype.kind in "iuf":  # NumPy can pick out the entries that need a closer look
        doubtful = given[~((given >= 0) & (given == np.floor(given)) & (given < np.float64(1e300)))]
    else:
        doubtful = given.ravel()
    for each in doubtful.tolist():
        checks.step_count("n", each)
    steps = given.astype(np.float64)
    return (steps if alpha == 1 else np.expm1(log_binomial(alpha, steps)))[()]


def jump_count_pmf(alpha: float, n: int) -> FloatArray:
    """The probabilities of exactly k = 0, 1, ... jumps by step ``n``: Eq. (33).

    The array stops where the remaining tail is below 1e-18.
    """
    law, n = Sibuya(alpha), checks.step_count("n", n)
    Limits().check(f"the law of the jumps by step {n:.3g}", count_cost(law, n))
    return count_law(law, n)


def jump_time_pmf(alpha: float, n: int) -> FloatArray:
    """``b(n, k)`` over k, the probability that jump k falls on step ``n``: Eq. (31)."""
    if n == 0:
        return jump_count_pmf(alpha, 0)
    before = np.append(0.0, jump_count_pmf(alpha, checks.step_count("n", n) - 1))
    return before * np.arange(len(before)) * alpha / float(n)


def mid_wait_pmf(alpha: float, n: int) -> FloatArray:
    """``c(n, k)`` over k, the probability that step ``n`` is strictly inside wait k: Eq. (32)."""
    if n == 0:
        return 0 * jump_count_pmf(alpha, 0)
    before = np.append(0.0, jump_count_pmf(alpha, checks.step_count("n", n) - 1))
    return before * (1 - np.arange(len(before)) * alpha / float(n))


def count_law(law: WaitingLaw, n: int) -> FloatArray:
    """The probabilities of exactly k = 0, 1, ... jumps by step ``n``, for any waiting law."""
    size = law.most_jumps(n) + 1
    if law in (Sibuya(1.0), Geometric(1.0)):
        return np.eye(1, size, n)[0]
    if isinstance(law, Sibuya):
        if rule := _contour(law, n):
            return _by_contour(law.alpha, rule, size)
        from dtrw.recurrence import by_recurrence

        return by_recurrence(law.alpha, n, size)
    if isinstance(law, Geometric):
        from scipy.stats import binom

        return binom.pmf(np.arange(size), float(n), law.sigma)
    return _by_convolution(law, n, size)


def count_cost(law: WaitingLaw, n: int) -> Cost:
    """What ``count_law`` takes."""
    size = law.most_jumps(n) + 1.0
    if isinstance(law, Tabulated):
        return Cost(size * (n + 1.0) * (2e-9 + 2e-10 * min(len(law.table), n)), 32.0 * n)
    if isinstance(law, Sibuya) and law.alpha < 1:
        if rule := _contour(law, n):
            return Cost(3e-10 * size * len(rule.nodes), 48 * size + 2e7)
        return Cost(3e-10 * size * n, 32 * size)
    return Cost(1e-7 * size, 64 * size)


def _contour(law: Sibuya, n: int) -> Rule | None:
    return hyperbola(law.alpha, n) if n * law.most_jumps(n) > _QUICK_RECURRENCE else None


def _by_contour(alpha: float, rule: Rule, size: int) -> FloatArray:
    """Invert ``phi(z)**k (1 - z)**(alpha - 1)``, to 1e-16 absolutely and at a cost free of n.

    Writing k as ``row * side + column`` makes the sum over the nodes a matrix product.
    """
    gap = sibuya_gap(alpha, rule.nodes)
    weights = rule.weights / -np.expm1(-rule.nodes) * gap
    side = math.isqrt(size) + 1
    pmf = np.zeros((side, side))
    for first in range(0, len(gap), 128):
        some = slice(first, first + 128)
        exponents = np.outer(np.arange(side), log_one_minus(gap[some]))
        pmf += ((np.exp(side * exponents) * weights[some]) @ np.exp(exponents).T).real
    return np.maximum(pmf.ravel()[:size], 0.0)


def _by_convolution(law: WaitingLaw, n: int, size: int) -> FloatArray:
    """Follow ``b(m, k)`` through the recursion of Section 4, one jump at a time."""
    steps = np.arange(n + 1)
    wait, survival = np.append(np.trim_zeros(law.pmf(steps), "b"), 0.0), law.sf(n - steps)
    arrival, pmf = np.eye(1, n + 1)[0], np.empty(size)
    for k in range(size):
        pmf[k] = arrival @ survival
        arrival = np.convolve(arrival, wait)[: n + 1]
    return pmf
