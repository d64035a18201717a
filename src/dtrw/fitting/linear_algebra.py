"""Linear least squares on badly scaled columns, and Jacobians by finite differences."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import lsq_linear

from dtrw.numerics.arrays import FloatArray

_DIFFERENCE_STEP = 3e-4
"""The finite-difference step. It is far above the error of a solve, which is 1e-6 at worst."""
_RANK_TOLERANCE = 1e-6


def root_mean_square(values: FloatArray) -> float:
    return math.sqrt(np.mean(values**2))


def column_norms(matrix: FloatArray) -> FloatArray:
    """Return the norms by which to scale the columns. A zero column gets inf, and so stays zero."""
    norms = np.linalg.norm(matrix, axis=0)
    return np.where(norms, norms, np.inf)


def regress(columns: FloatArray, target: FloatArray, rcond: float = 1e-7) -> FloatArray:
    """Solve ``columns @ coefficients = target`` by least squares, with the columns equilibrated.

    Args:
        columns: The design matrix, of shape (points, coefficients).
        target: The right-hand side, of shape (points,).
        rcond: The relative size below which a singular value is treated as zero.

    Returns:
        The coefficients. That of a zero column is zero.
    """
    norms = column_norms(columns)
    return np.linalg.lstsq(columns / norms, target, rcond=rcond)[0] / norms


def regress_within(columns: FloatArray, target: FloatArray, bounds: FloatArray) -> FloatArray:
    """Regress as ``regress`` does, within lower and upper ``bounds`` of shape (2, columns)."""
    free = regress(columns, target, rcond=1e-9)
    clipped, norms = np.clip(free, *bounds), column_norms(columns)
    if len(free) == 1 or (clipped == free).all():
        return clipped
    size = np.linalg.norm(target) or 1.0
    units = size / np.where(norms < np.inf, norms, 1.0)
    result = lsq_linear(columns * units / size, target / size, bounds / units, method="bvls")
    sides = [result.active_mask < 0, result.active_mask > 0]
    return np.select(sides, list(bounds), np.clip(result.x * units, *bounds))


def orthonormalizer(columns: FloatArray) -> FloatArray:
    """Return T, of shape (columns, rank), such that ``columns @ T`` is an orthonormal basis."""
    norms = column_norms(columns)
    _, singular, right = np.linalg.svd(columns / norms, full_matrices=False)
    kept = singular > _RANK_TOLERANCE
    return right[kept].T / singular[kept] / norms[:, None]


def orthonormal_basis(columns: FloatArray) -> FloatArray:
    """Return orthonormal columns with the same span, of shape (points, rank)."""
    return columns @ orthonormalizer(columns)


def projected_out(target: FloatArray, basis: FloatArray) -> FloatArray:
    """Return the part of a vector, or of each column, that is orthogonal to a ``basis``."""
    return target - basis @ (basis.T @ target)


def difference_jacobian(
    function: Callable[[FloatArray], FloatArray], offsets: FloatArray, bounds: FloatArray
) -> FloatArray:
    """Return the Jacobian at ``offsets`` by one-sided differences, of shape (points, parameters).

    A difference is forward, unless that step is out of bounds or cannot be solved. If the backward
    step fails too, the column is zero.
    """
    base = function(offsets)
    columns = np.zeros((len(offsets), len(base)))
    for index, direction in enumerate(np.eye(len(offsets))):
        for step in (_DIFFERENCE_STEP, -_DIFFERENCE_STEP):
            if bounds[0, index] <= offsets[index] + step <= bounds[1, index]:
                with suppress(ValueError):
                    columns[index] = (function(offsets + step * direction) - base) / step
                    break
    return columns.T
