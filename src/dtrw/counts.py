"""How many jumps a walk has made by step ``n``: Section 4.

As printed, Eq. (31)-(34) are alternating sums that cancel catastrophically in doubles. These
routes give the same numbers without cancellation.
"""

import numpy as np
from numpy.typing import ArrayLike

from dtrw.limits import Limits
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.special import log_binomial
from dtrw.waiting import Sibuya


def expected_jumps(alpha: float, n: ArrayLike) -> FloatArray:
    """Mean number of jumps made by step ``n``: ``C(n + alpha, n) - 1``, the sum in Eq. (34)."""
    alpha = checks.fraction("alpha", alpha)
    checks.plain("n", n)
    given = np.asarray(n)
    if given.dtype.kind in "iuf":  # NumPy can pick out the entries that need a closer look
        sound = (given >= 0) & (given == np.floor(given)) & (given < np.float64(checks.MAX_STEPS))
        doubtful = given[~sound]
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
    Limits().check(f"the law of the jumps by step {n:.3g}", law.count_cost(n))
    return law.count_pmf(n)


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
