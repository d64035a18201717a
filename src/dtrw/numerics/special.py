"""Special functions whose textbook formulas lose digits to cancellation. All act elementwise."""

import numpy as np

from dtrw.numerics.arrays import ComplexArray, FloatArray

_DIRECT_TERMS = 256
"""The number of factors whose logarithms ``log_binomial`` sums one by one."""


def log_binomial(a: float, n: FloatArray) -> FloatArray:
    """Return ``log C(n + a, n)``, the sum of ``log(1 + a/j)`` over ``j = 1, ..., n``.

    The first terms are summed directly. The rest come from Stirling's series centred on
    ``n + (1 + a)/2``, where its odd terms vanish; the first omitted term is below 1e-17.

    Args:
        a: A number in [-1, 1].
        n: Non-negative whole numbers held as floats, of any shape.

    Returns:
        The logarithms, to full relative precision, in the shape of ``n``.
    """

    def stirling(m: FloatArray) -> FloatArray:
        inverse = 1 / (m + (1 + a) / 2)
        series = a * (1 - a * a) * inverse**2 * (1 / 24 - (7 - 3 * a * a) / 960 * inverse**2)
        return series - a * np.log(inverse)

    with np.errstate(divide="ignore"):
        partial_sums = np.append(0.0, np.cumsum(np.log1p(a / np.arange(1, _DIRECT_TERMS + 1))))
    remainder = stirling(np.maximum(n, _DIRECT_TERMS)) - stirling(np.array(float(_DIRECT_TERMS)))
    return partial_sums[np.minimum(n, _DIRECT_TERMS).astype(np.int64)] + remainder


def complex_log1p(w: ComplexArray) -> ComplexArray:
    """Return ``log(1 + w)``. NumPy's complex ``log1p`` loses the real part when ``w`` is small."""
    is_small = np.abs(w) < 0.5
    x, y = w.real * is_small, w.imag * is_small
    near_zero = 0.5 * np.log1p(x * (x + 2) + y**2) + 1j * np.arctan2(y, 1 + x)
    return np.where(is_small, near_zero, np.log(1 + w))


def mean_of_exp(x: FloatArray) -> FloatArray:
    """Return ``(1 - exp(-x)) / x``, which is the mean of ``exp(-s)`` over ``0 <= s <= x``."""
    x = np.maximum(x, 1e-300)
    return -np.expm1(-x) / x


def log1mexp(x: FloatArray) -> FloatArray:
    """Return ``log(1 - exp(x))`` for ``x < 0``, accurately both near zero and far from it."""
    far_from_zero = np.log1p(-np.exp(np.minimum(x, -1)))
    return np.where(x <= -1, far_from_zero, np.log(-np.expm1(x)))
