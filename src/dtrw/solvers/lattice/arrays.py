"""The tuples of arrays that the compiled loops of the finite-difference methods take.

They are apart from the loops, so that a cost can be estimated without importing Numba.
"""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.waiting.law import Exponentials

BLOCK = 32
"""A compressed history advances by this many steps at a time, with two matrix products."""


class CompressedHistory(NamedTuple):
    """The solution so far, as much of it as "fd" keeps, and the arrays that advance it.

    The summed memory kernel G is a sum of exponential modes. The first four arrays are constant,
    and arrange it for blocks of steps. The last four are updated in place.

    Attributes:
        recent: ``G(j)`` for the lags j within a block.
        read: Maps the modes to their share in each step of the next block, as ``[step, mode]``.
        write: Maps each step of a block to the modes at its end, as ``[mode, step]``.
        loss: The fraction of each mode that is forgotten during a block.
        modes: The changes in U during the earlier blocks, as ``[mode, site]``.
        changes: The change in each step of this block so far, as ``[step, site]``.
        older: The memory sum over the earlier blocks, for each step of this one.
        amounts: The present U, as ``[site]``.
    """

    recent: FloatArray
    read: FloatArray
    write: FloatArray
    loss: FloatArray
    modes: FloatArray
    changes: FloatArray
    older: FloatArray
    amounts: FloatArray

    @classmethod
    def of(cls, kernel: Exponentials, initial: FloatArray) -> "CompressedHistory":
        """Return the history at step 0, whose one change is the ``initial`` condition itself."""
        rates, weights = kernel
        left_after = np.exp(-np.outer(np.arange(BLOCK + 1), rates))
        recent, read = left_after @ weights, left_after[1:] * weights
        write, loss = np.ascontiguousarray(left_after[:BLOCK][::-1].T), -np.expm1(-BLOCK * rates)
        modes = np.zeros((len(rates), len(initial)))
        changes, older = np.zeros((2, BLOCK, len(initial)))
        changes[0] = initial
        return cls(recent, read, write, loss, modes, changes, older, initial)


class StepBlock(NamedTuple):
    """A block of steps to be taken. Each of its terms has a row for each step, or one for all.

    Attributes:
        done: The number of steps of the run before the block.
        leaving: The result: W, the amount that leaves each site, as ``[step, site]``.
        ageing: What an age adds to the probability that an initial walker leaves in each step.
        offsets, rates: The jump operator, as in ``JumpMatrix``.
        stirred: The groups of stirred sites, as in ``Jumps``.
        dirichlet_sites: The sites whose amounts are prescribed.
        dirichlet: Those amounts, as ``[step, Dirichlet site]``.
        decay: The decay rate per step, as ``[step, site]``.
        deaths: The probability of dying in a step, ``1 - exp(-decay)``.
        births: The amount born, as ``[step, site]``.
    """

    done: int
    leaving: FloatArray
    ageing: FloatArray
    offsets: IntArray
    rates: FloatArray
    stirred: FloatArray
    dirichlet_sites: IntArray
    dirichlet: FloatArray
    decay: FloatArray
    deaths: FloatArray
    births: FloatArray

    def single_step(self, step: int, decay: FloatArray, births: FloatArray) -> "StepBlock":
        """Return just one of the steps, with another decay rate and other births at each site."""
        leaving, ageing = self.leaving[step, None], self.ageing[step, None]
        jumps = self.offsets, self.rates[step % len(self.rates), None], self.stirred
        dirichlet = self.dirichlet_sites, self.dirichlet[step, None]
        sources = decay[None].copy(), -np.expm1(-decay[None]), births[None].copy()
        return StepBlock(self.done + step, leaving, ageing, *jumps, *dirichlet, *sources)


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
