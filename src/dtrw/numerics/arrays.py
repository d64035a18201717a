"""Names for the array types in use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def along(axis: int, place: int | slice) -> tuple[Any, ...]:
    """The index of a place along one axis, whatever follows it."""
    return *(slice(None),) * axis, place
