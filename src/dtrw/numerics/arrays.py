"""Type aliases for the NumPy arrays that the library uses, and an indexing helper."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
Int32Array = NDArray[np.int32]
UInt32Array = NDArray[np.uint32]
UInt64Array = NDArray[np.uint64]

TINY = 1e-150
"""Compiled loops drop smaller amounts before they become subnormal numbers, which are slow."""


def along(axis: int, place: int | slice) -> tuple[Any, ...]:
    """Return the index that selects ``place`` on one axis of an array, and all of the others.

    For example, ``a[along(2, -1)]`` is ``a[:, :, -1]``.
    """
    return *(slice(None),) * axis, place
