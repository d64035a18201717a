"""Compiled ``log2`` and ``exp2`` for the inner loops of the Monte Carlo kernels.

A call to the C library stops the compiler from vectorising a loop. These versions use only
arithmetic and bit operations, so they are inlined and vectorised.
"""

import math

import numpy as np

from dtrw.numerics.jit import kernel

_LOG2_COEFFICIENTS = tuple(2 / (math.log(2) * (2 * j + 1)) for j in range(9, -1, -1))
"""The series of ``log2(m) / r`` in ``r**2``, where ``r = (m - 1)/(m + 1)``, highest power first."""
_EXP2_COEFFICIENTS = tuple(math.log(2) ** j / math.factorial(j) for j in range(13, -1, -1))
"""The Taylor series of ``2**x``, highest power first."""


@kernel
def log2(x: float) -> float:
    """Return the base-2 logarithm of a positive, normal double ``x``, to rounding error."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # the mantissa is then in [2**-0.5, 2**0.5)
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for coefficient in _LOG2_COEFFICIENTS:
        series = series * (ratio * ratio) + coefficient
    return exponent + ratio * series


@kernel
def exp2(x: float) -> float:
    """Return ``2**x`` for a scalar ``x >= 0``, to rounding error. From 1023.5 on it is inf."""
    x = min(x, 1024.0)
    nearest = np.floor(x + 0.5)
    series = 0.0
    for coefficient in _EXP2_COEFFICIENTS:
        series = series * (x - nearest) + coefficient
    return series * np.int64((np.int64(nearest) + 1023) << 52).view(np.float64)
