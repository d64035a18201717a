"""The paper's formulas exactly as printed, misprints included, in exact rational arithmetic.

The claims compare these with values that follow from the definitions, in ``enumeration.py``. No
solver uses them. The arguments have the paper's names, except that its index ℓ is ``j`` in a sum:

    alpha: The exponent of the Sibuya distribution.
    m: A waiting time, or a lag, in time steps.
    n: A time step.
    k: A number of jumps.
    i: A lattice site, counted from the walker's initial site.
    p_right: The probability p_r of a jump to the right. The paper's p_ℓ is ``1 - p_right``.
    r: The probability that a jump moves the walker, rather than being a self-jump.
"""

import math
from fractions import Fraction
from functools import cache


@cache
def binomial(top: Fraction | int, k: Fraction | int) -> Fraction:
    """Return the generalised binomial coefficient C(top, k), or zero unless k is 0, 1, 2, ..."""
    if k < 0 or k != int(k):
        return Fraction(0)
    return Fraction(math.prod(top - j for j in range(int(k))), math.factorial(int(k)))


def jump(p_right: Fraction, r: Fraction, j: int) -> Fraction:
    """Return the probability λ of a jump from site 0 to site j, by Eq. (8)."""
    return r * ((1 - p_right) * (j == 1) + p_right * (j == -1)) + (1 - r) * (j == 0)


def geometric_pmf(sigma: Fraction, m: int) -> Fraction:
    """Return φ(m) of Section 2.2, where a jump has the probability ``sigma`` at every step."""
    return sigma * (1 - sigma) ** (m - 1) if m else Fraction(0)


def pmf(alpha: Fraction, m: int) -> Fraction:
    """Return the Sibuya probability φ(m) of a wait of m steps, by Eq. (19)."""
    return alpha / m * math.prod(1 - alpha / j for j in range(1, m)) if m else Fraction(0)


def pmf_binomial(alpha: Fraction, m: int) -> Fraction:
    """Return φ(m) by the binomial form that follows Eq. (20)."""
    return -binomial(m - 1 - alpha, m) - (m == 0)


def survival(alpha: Fraction, m: int) -> Fraction:
    """Return the probability Φ(m) of a wait longer than m steps, by the product in Eq. (20)."""
    return Fraction(math.prod(1 - alpha / j for j in range(1, m + 1)))


def survival_binomial(alpha: Fraction, m: int) -> Fraction:
    """Return Φ(m) by the binomial coefficient in Eq. (20)."""
    return binomial(m - alpha, m)


def kernel(alpha: Fraction, m: int) -> Fraction:
    """Return the memory kernel K(m) by Eq. (21), which gives K(0) and K(1) separately."""
    return Fraction(math.prod(1 - (2 - alpha) / j for j in range(1, m + 1))) if m > 1 else m * alpha


def kernel_binomial(alpha: Fraction, m: int) -> Fraction:
    """Return K(m) by the binomial form that follows Eq. (21)."""
    return binomial(1 - alpha, m) * (-1) ** m - (m == 0) + (m == 1)


def b(alpha: Fraction, n: int, k: int) -> Fraction:
    """Return the probability b(n, k) that jump k falls on step n, by Eq. (31)."""
    return _alternating_sum(n, [binomial(j * alpha, n) for j in range(k + 1)])


def c(alpha: Fraction, n: int, k: int) -> Fraction:
    """Return the probability c(n, k) that step n lies strictly inside wait k, by Eq. (32)."""
    terms = [binomial((j + 1) * alpha - 1, n) - binomial(j * alpha, n) for j in range(k)]
    return _alternating_sum(n, terms)


@cache
def jump_count(alpha: Fraction, n: int, k: int) -> Fraction:
    """Return the probability of exactly k jumps up to and including step n, by Eq. (33)."""
    return _alternating_sum(n, [binomial((j + 1) * alpha - 1, n) for j in range(k + 1)])


def expected_jumps(alpha: Fraction, n: int) -> Fraction:
    """Return the mean number of jumps by step n, by Eq. (34), whose terms vanish past k = n."""
    return Fraction(sum(k * jump_count(alpha, n, k) for k in range(n + 1)))


def position(p_right: Fraction, k: int, i: int, min_right_jumps: int = 1) -> Fraction:
    """Return the probability of site i after k jumps, by the first formula of Section 5.

    The formula asks that the number of jumps to the right, (k + i)/2, be a positive integer.
    ``min_right_jumps=0`` allows zero as well, as Eq. (36) does.
    """
    rights = Fraction(k + i, 2)
    if rights.denominator > 1 or not min_right_jumps <= rights <= k:
        return Fraction(0)
    return binomial(k, rights) * p_right ** int(rights) * (1 - p_right) ** (k - int(rights))


def subordination(alpha: Fraction, p_right: Fraction, i: int, n: int) -> Fraction:
    """Return U(i, n) by Eq. (36), whose two cases are the sums over even and over odd k."""
    counts = range(i % 2, n + 1, 2)
    return Fraction(sum(position(p_right, k, i, 0) * jump_count(alpha, n, k) for k in counts))


def _alternating_sum(n: int, terms: list[Fraction]) -> Fraction:
    """Return ``(-1)**n sum_j (-1)**j C(k, j) terms[j]``, where j runs from 0 to k."""
    k = len(terms) - 1
    return Fraction(sum((-1) ** (n + j) * math.comb(k, j) * term for j, term in enumerate(terms)))
