"""The paper's formulas exactly as printed, errors included, in exact rational arithmetic."""

import math
from fractions import Fraction
from functools import cache

Rational = Fraction | int


@cache
def binomial(top: Rational, k: Rational) -> Fraction:
    """``C(top, k)`` for any rational top; zero unless k is a whole number."""
    if k < 0 or k != int(k):
        return Fraction(0)
    return Fraction(math.prod(top - j for j in range(int(k))), math.factorial(int(k)))


def pmf(alpha: Fraction, m: int) -> Fraction:
    """Eq. (19)."""
    return alpha / m * math.prod(1 - alpha / j for j in range(1, m)) if m else Fraction(0)


def pmf_binomial(alpha: Fraction, m: int) -> Fraction:
    """The line after Eq. (20)."""
    return -binomial(m - 1 - alpha, m) - (m == 0)


def survival(alpha: Fraction, m: int) -> Fraction:
    """Eq. (20), as a product."""
    return Fraction(math.prod(1 - alpha / j for j in range(1, m + 1)))


def survival_binomial(alpha: Fraction, m: int) -> Fraction:
    """Eq. (20), as a binomial coefficient."""
    return binomial(m - alpha, m)


def kernel(alpha: Fraction, m: int) -> Fraction:
    """Eq. (21)."""
    return Fraction(math.prod(1 - (2 - alpha) / j for j in range(1, m + 1))) if m > 1 else m * alpha


def kernel_binomial(alpha: Fraction, m: int) -> Fraction:
    """The line after Eq. (21)."""
    return binomial(1 - alpha, m) * (-1) ** m - (m == 0) + (m == 1)


def b(alpha: Fraction, n: int, k: int) -> Fraction:
    """Eq. (31)."""
    return _alternating(n, [binomial(j * alpha, n) for j in range(k + 1)])


def c(alpha: Fraction, n: int, k: int) -> Fraction:
    """Eq. (32)."""
    terms = [binomial((j + 1) * alpha - 1, n) - binomial(j * alpha, n) for j in range(k)]
    return _alternating(n, terms)


@cache
def jump_count(alpha: Fraction, n: int, k: int) -> Fraction:
    """Eq. (33)."""
    return _alternating(n, [binomial((j + 1) * alpha - 1, n) for j in range(k + 1)])


def expected_jumps(alpha: Fraction, n: int) -> Fraction:
    """Eq. (34). Its terms vanish past k = n."""
    return Fraction(sum(k * jump_count(alpha, n, k) for k in range(n + 1)))


def position(p_right: Fraction, k: int, i: int, least: int = 1) -> Fraction:
    """The first formula of Section 5, which asks that (k + i)/2 be at ``least`` one."""
    rights = Fraction(k + i, 2)
    if rights.denominator > 1 or not least <= rights <= k:
        return Fraction(0)
    return binomial(k, rights) * p_right ** int(rights) * (1 - p_right) ** (k - int(rights))


def subordination(alpha: Fraction, p_right: Fraction, i: int, n: int) -> Fraction:
    """Eq. (36), whose two cases are the sums over even and over odd k."""
    counts = range(i % 2, n + 1, 2)
    return Fraction(sum(position(p_right, k, i, 0) * jump_count(alpha, n, k) for k in counts))


def _alternating(n: int, terms: list[Fraction]) -> Fraction:
    k = len(terms) - 1
    return Fraction(sum((-1) ** (n + j) * math.comb(k, j) * term for j, term in enumerate(terms)))
