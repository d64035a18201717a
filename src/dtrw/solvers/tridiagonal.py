"""The compiled tridiagonal solver behind ``Resolvent`` in 1-D."""

from typing import Any

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.jit import kernel


@kernel
def eliminate(rates: FloatArray, shift: Any, rhs: Any) -> None:
    """Overwrite each row of ``rhs`` with the w that solves ``(diag(shift) + I - P) w = rhs``.

    Each pivot is built from its column's sum (Grassmann, Taksar and Heyman), never as a difference
    of nearly equal terms, so the elimination stays accurate however small the shift is.

    Args:
        rates: The probabilities of absorption and of jumps left and right, as ``[3, site]``.
        shift, rhs: Real or complex arrays ``[system, site]``.
    """
    absorbed, left, right = rates[0], rates[1], rates[2]
    sites = rhs.shape[1]
    inverses = np.empty_like(rhs[0])
    for row in range(len(rhs)):
        values = rhs[row]
        carried = inflow = 0 * values[0]
        for site in range(sites):
            column_sum = shift[row, site] + absorbed[site] + left[site] * carried
            inverses[site] = 1 / (column_sum + right[site])
            values[site] += inflow
            carried = column_sum * inverses[site]
            inflow = right[site] * inverses[site] * values[site]
        inflow = 0 * inflow
        for site in range(sites - 1, -1, -1):
            values[site] = (values[site] + inflow) * inverses[site]
            inflow = left[site] * values[site]
