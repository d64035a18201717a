"""Logarithms and powers of two that vectorise, as the C library's do not."""

import math

import numpy as np

from dtrw.numerics.jit import kernel

_ATANH = tuple(2 / (math.log(2) * (2 * j + 1)) for j in range(9, -1, -1))
_EXP2 = tuple(math.log(2) ** j / math.factorial(j) for j in range(13, -1, -1))


@kernel
def log2(x: float) -> float:
    """``log2`` to rounding error, in operations that vectorise."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa within sqrt(2) of one
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for coefficient in _ATANH:
        series = series * (ratio * ratio) + coefficient
    return exponent + ratio * series


@kernel
def exp2(x: float) -> float:
    """``2**x`` for ``x >= 0`` to rounding error, in operations that vectorise."""
    x = min(x, 1024.0)
    nearest = np.floor(x + 0.5)
    series = 0.0
    for coefficient in _EXP2:
        series = series * (x - nearest) + coefficient
    return series * np.int64((np.int64(nearest) + 1023) << 52).view(np.float64)
