"""A history held as exponentials, which advance a block of steps at a time by matrix products."""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.waiting.law import Exponentials

BLOCK = 32


class Products(NamedTuple):
    """The coefficients that move a history on by one block.

    Attributes:
        recent: ``G(j)`` within a block.
        read: From the modes to each step of the next block, as ``[step, mode]``.
        write: From each step of a block to the modes at its end, as ``[mode, step]``.
        loss: The share of each mode that a block forgets.
    """

    recent: FloatArray
    read: FloatArray
    write: FloatArray
    loss: FloatArray

    @classmethod
    def of(cls, exponentials: Exponentials) -> "Products":
        """For the summed kernel G that the exponentials make up."""
        rates, weights = exponentials
        left_after = np.exp(-np.outer(np.arange(BLOCK + 1), rates))
        return cls(
            recent=left_after @ weights,
            read=left_after[1:] * weights,
            write=np.ascontiguousarray(left_after[:BLOCK][::-1].T),
            loss=-np.expm1(-BLOCK * rates),
        )


class Memory(NamedTuple):
    """The history. Each array has a column for each site.

    Attributes:
        modes: All earlier blocks, a row for each exponential.
        changes: The change in each step of this block, so far.
        older: For each step of this block, the sum over the earlier blocks.
    """

    modes: FloatArray
    changes: FloatArray
    older: FloatArray

    @classmethod
    def starting_from(cls, state: FloatArray, modes: int) -> "Memory":
        """The history at step 0, whose one change is the start itself."""
        changes, older = np.zeros((2, BLOCK, len(state)))
        changes[0] = state
        return cls(np.zeros((modes, len(state))), changes, older)
