"""The tuples of arrays that the compiled loops of the finite-difference methods take.

They are apart from the loops, so that a cost can be estimated without importing Numba.
"""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.waiting.law import Exponentials

BLOCK = 32
"""A compressed history advances by this many steps at a time, with two matrix products."""


class BlockKernel(NamedTuple):
    """The summed memory kernel G as a sum of exponential modes, arranged for blocks of steps.

    Attributes:
        recent: ``G(j)`` for the lags j within a block.
        read: Maps the modes to their share in each step of the next block, as ``[step, mode]``.
        write: Maps each step of a block to the modes at its end, as ``[mode, step]``.
        loss: The fraction of each mode that is forgotten during a block.
    """

    recent: FloatArray
    read: FloatArray
    write: FloatArray
    loss: FloatArray

    @classmethod
    def of(cls, exponentials: Exponentials) -> "BlockKernel":
        """Arrange a sum of exponentials."""
        rates, weights = exponentials
        left_after = np.exp(-np.outer(np.arange(BLOCK + 1), rates))
        return cls(
            recent=left_after @ weights,
            read=left_after[1:] * weights,
            write=np.ascontiguousarray(left_after[:BLOCK][::-1].T),
            loss=-np.expm1(-BLOCK * rates),
        )


class CompressedHistory(NamedTuple):
    """All the earlier changes in U, as far as the memory kernel needs them.

    Attributes:
        modes: The earlier blocks, as ``[mode, site]``.
        changes: The change in each step of this block so far, as ``[step, site]``.
        older: The memory sum over the earlier blocks, for each step of this one.
    """

    modes: FloatArray
    changes: FloatArray
    older: FloatArray

    @classmethod
    def starting_from(cls, initial: FloatArray, modes: int) -> "CompressedHistory":
        """Return the history at step 0, whose one change is the initial condition itself."""
        changes, older = np.zeros((2, BLOCK, len(initial)))
        changes[0] = initial
        return cls(np.zeros((modes, len(initial))), changes, older)


class StepBlock(NamedTuple):
    """The terms of a block of steps, each with a row for each step or one row for all.

    Attributes:
        offsets, rates: The jump operator, as in ``JumpMatrix``.
        decay: The decay rate per step, as ``[step, site]``.
        deaths: The probability of dying in a step, ``1 - exp(-decay)``.
        births: The amount born, as ``[step, site]``.
        dirichlet_sites: The sites whose amounts are prescribed.
        dirichlet: Those amounts, as ``[step, Dirichlet site]``.
        ageing: What an age adds to the probability that an initial walker leaves in each step.
    """

    offsets: IntArray
    rates: FloatArray
    decay: FloatArray
    deaths: FloatArray
    births: FloatArray
    dirichlet_sites: IntArray
    dirichlet: FloatArray
    ageing: FloatArray

    def single_step(self, step: int, decay: FloatArray, births: FloatArray) -> "StepBlock":
        """Return just one of the steps, with another decay rate and other births at each site."""
        only, rates = slice(step, step + 1), self.rates[step % len(self.rates), None]
        sources = decay[None].copy(), -np.expm1(-decay[None]), births[None].copy()
        dirichlet = self.dirichlet_sites, self.dirichlet[only]
        return StepBlock(self.offsets, rates, *sources, *dirichlet, self.ageing[only])


class SiteState(NamedTuple):
    """The state of the general stepping, as arrays ``[site]``.

    Attributes:
        amount: ``U(n)``.
        change: Its change in the last step, other than by decay.
        unmoved: What would be left of the initial condition, had it decayed but never moved.
    """

    amount: FloatArray
    change: FloatArray
    unmoved: FloatArray
