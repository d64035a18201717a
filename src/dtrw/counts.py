"""The distribution of the number of jumps that a Sibuya walk makes in n steps: Section 4.

As printed, Eq. (31)-(34) are alternating sums that cancel catastrophically in double precision.
These functions give the same numbers without cancellation. They check their arguments, and leave
the computation of the distribution to ``Sibuya.count_pmf``.
"""

import numpy as np
from numpy.typing import ArrayLike

from dtrw.limits import Limits
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.special import log_binomial
from dtrw.waiting import Sibuya


def expected_jumps(alpha: float, n: ArrayLike) -> FloatArray:
    """Return the mean number of jumps made by step ``n``.

    The sum in Eq. (34) has the closed form ``C(n + alpha, n) - 1``.

    Args:
        alpha: The exponent of the Sibuya waiting times, in (0, 1].
        n: A whole number of time steps from 0 to 1e300, or an array of them.

    Returns:
        The means, in the shape of ``n``.
    """
    alpha = checks.fraction("alpha", alpha)
    checks.reject_units("n", n)
    given = np.asarray(n)
    unchecked = given.ravel()
    if given.dtype.kind in "iuf":  # NumPy passes the valid entries far faster than a loop would
        is_whole = (given >= 0) & (given == np.floor(given))
        unchecked = given[~(is_whole & (given < np.float64(checks.MAX_STEPS)))]
    for entry in unchecked.tolist():
        checks.step_count("n", entry)
    steps = given.astype(np.float64)
    return (steps if alpha == 1 else np.expm1(log_binomial(alpha, steps)))[()]


def jump_count_pmf(alpha: float, n: int) -> FloatArray:
    """Return ``p(n, k)``, the probability of exactly k jumps by step ``n``: Eq. (33).

    Args:
        alpha: The exponent of the Sibuya waiting times, in (0, 1].
        n: The number of time steps.

    Returns:
        The probabilities for k = 0, 1, ... The array ends where the remaining tail is below 1e-18.

    Raises:
        ValueError: If an argument is invalid, or the estimated cost exceeds the default ``Limits``.
    """
    law, n = Sibuya(alpha), checks.step_count("n", n)
    Limits().check(f"the distribution of the number of jumps by step {n:.3g}", law.count_cost(n))
    return law.count_pmf(n)


def jump_time_pmf(alpha: float, n: int) -> FloatArray:
    """Return ``b(n, k)``, the probability that jump k occurs at step ``n``: Eq. (31).

    It equals ``p(n - 1, k - 1) * k * alpha / n``, where p is ``jump_count_pmf``.

    Args:
        alpha: The exponent of the Sibuya waiting times, in (0, 1].
        n: The time step. By convention, jump 0 occurs at step 0.

    Returns:
        The probabilities for k = 0, 1, ..., up to where they are negligible.
    """
    if n == 0:
        return jump_count_pmf(alpha, 0)
    previous = np.append(0.0, jump_count_pmf(alpha, checks.step_count("n", n) - 1))
    return previous * np.arange(len(previous)) * alpha / float(n)


def mid_wait_pmf(alpha: float, n: int) -> FloatArray:
    """Return ``c(n, k)``, the probability that step ``n`` is strictly inside wait k: Eq. (32).

    It equals ``p(n - 1, k - 1) * (1 - k * alpha / n)``, where p is ``jump_count_pmf``.

    Args:
        alpha: The exponent of the Sibuya waiting times, in (0, 1].
        n: The time step.

    Returns:
        The probabilities for k = 0, 1, ..., up to where they are negligible.
    """
    if n == 0:
        return 0 * jump_count_pmf(alpha, 0)
    previous = np.append(0.0, jump_count_pmf(alpha, checks.step_count("n", n) - 1))
    return previous * (1 - np.arange(len(previous)) * alpha / float(n))
