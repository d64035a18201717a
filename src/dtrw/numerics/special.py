"""Special functions that lose digits in their usual forms."""

import numpy as np

from dtrw.numerics.arrays import ComplexArray, FloatArray

_SUMMED = 256


def log_binomial(a: float, n: FloatArray) -> FloatArray:
    """``log C(n + a, n)`` for ``-1 <= a <= 1`` and whole ``n >= 0``, to full relative precision.

    The first factors ``1 + a/j`` are summed. The rest come from Stirling's series centred on
    ``n + (1 + a)/2``, where its odd terms vanish; the first one left out is below 1e-17.
    """

    def stirling(m: FloatArray) -> FloatArray:
        inverse = 1 / (m + (1 + a) / 2)
        series = a * (1 - a * a) * inverse**2 * (1 / 24 - (7 - 3 * a * a) / 960 * inverse**2)
        return series - a * np.log(inverse)

    with np.errstate(divide="ignore"):
        head = np.append(0.0, np.cumsum(np.log1p(a / np.arange(1, _SUMMED + 1))))
    near = np.minimum(n, _SUMMED)
    far = stirling(np.maximum(n, _SUMMED)) - stirling(np.array(float(_SUMMED)))
    return head[near.astype(np.int64)] + far


def log_one_minus(w: ComplexArray) -> ComplexArray:
    """``log(1 - w)``. NumPy's complex ``log1p`` loses the real part when ``w`` is small."""
    modulus = 0.5 * np.log1p(w.real * (w.real - 2) + w.imag**2)
    return modulus + 1j * np.arctan2(-w.imag, 1 - w.real)


def log_one_plus(w: ComplexArray) -> ComplexArray:
    """``log(1 + w)``, for ``w`` of any size."""
    is_small = np.abs(w) < 0.5
    return np.where(is_small, log_one_minus(-w * is_small), np.log(1 + w))


def mean_of_exp(x: FloatArray) -> FloatArray:
    """``(1 - exp(-x)) / x``, the mean of ``exp(-s)`` from 0 to ``x >= 0``."""
    x = np.maximum(x, 1e-300)
    return -np.expm1(-x) / x
