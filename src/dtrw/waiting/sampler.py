"""The tables from which Monte Carlo draws waiting times. The kernels in ``draws`` read them.

A law is split into two parts. *Common* waits come from Walker's alias table, with 32 random bits
each. The table holds the probability of each wait below ``ALIAS_SIZE``, rounded down to a multiple
of 2**-32. All that it leaves out is drawn as a *rare* wait, by inverse transform sampling with 63
bits: the rounding remainders, and the long waits. Together the parts give the exact law.
"""

import math
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray, UInt32Array

ALIAS_SIZE = 2048
"""The number of columns in the alias table. At 8 KiB, the table fits the first-level cache."""
POWER_TAIL, GEOMETRIC_TAIL = 0, 1
_OUTCOMES = 2**32
_COLUMN_HEIGHT = _OUTCOMES // ALIAS_SIZE


class Tail(NamedTuple):
    """The formula by which ``draws.invert_tail`` samples waits of ``ALIAS_SIZE`` steps or more.

    The defaults are a placeholder for a bounded law, whose tail has probability zero.

    Attributes:
        kind: ``POWER_TAIL`` or ``GEOMETRIC_TAIL``.
        alpha: The exponent of a power tail.
        scale: The formula's constant, which the constructors below compute.
    """

    kind: int = GEOMETRIC_TAIL
    alpha: float = 1.0
    scale: float = 0.0

    @classmethod
    def power(cls, alpha: float) -> "Tail":
        """Return the tail of the Sibuya law, ``Phi(m) = C(m - alpha, m)``."""
        return cls(POWER_TAIL, alpha, math.gamma(1 - alpha))

    @classmethod
    def geometric(cls, sigma: float) -> "Tail":
        """Return the tail of the geometric law, ``Phi(m) = (1 - sigma)**m``."""
        return cls(GEOMETRIC_TAIL, scale=math.log(2) / math.log1p(-sigma))


class Sampler(NamedTuple):
    """A waiting law, split into an alias table and the rare waits that the table leaves out.

    Attributes:
        alias: The alias table, of shape (ALIAS_SIZE,). Column m gives the wait m or its alias. Its
            entry holds the threshold between them in the top 21 bits, and the alias in the low 11.
            The wait 0 stands for a rare one.
        remainder: The cumulative probability that the table leaves out, over the waits 1, 2, ...
            up to the last tabulated one.
        rare_probability: The total probability of a rare wait.
        tail_probability: The part of that which lies beyond the last tabulated wait.
        tail: The formula for that part.
    """

    alias: UInt32Array
    remainder: FloatArray
    rare_probability: float
    tail_probability: float
    tail: Tail


def build_sampler(pmf: FloatArray, tail_probability: float, tail: Tail) -> Sampler:
    """Split a waiting law into its alias table and its rare waits.

    Args:
        pmf: The probabilities of the waits 0, 1, 2, ..., with at least ``ALIAS_SIZE`` entries.
        tail_probability: The probability of a wait beyond the end of ``pmf``.
        tail: The formula for those waits.

    Returns:
        The tables for the kernels in ``draws``.
    """
    counts = np.floor(pmf[:ALIAS_SIZE] * _OUTCOMES).astype(np.int64)
    remainder = np.cumsum(np.append(pmf[:ALIAS_SIZE] - counts / _OUTCOMES, pmf[ALIAS_SIZE:])[1:])
    counts[0] = _OUTCOMES - counts.sum()  # the wait 0 stands for every rare one
    rare_probability = tail_probability + remainder[-1]
    return Sampler(_alias_table(counts), remainder, rare_probability, tail_probability, tail)


def _alias_table(counts: IntArray) -> UInt32Array:
    """Build Walker's alias table in integers, from ``counts`` that sum to ``_OUTCOMES``.

    Each underfull column is topped up from an overfull one, which becomes its alias. A column that
    is exactly full is its own alias.
    """
    heights = counts.tolist()
    table = list(range(ALIAS_SIZE))
    underfull = [column for column in table if heights[column] < _COLUMN_HEIGHT]
    overfull = [column for column in table if heights[column] > _COLUMN_HEIGHT]
    while underfull:
        column, donor = underfull.pop(), overfull[-1]
        table[column] = heights[column] * ALIAS_SIZE + donor
        heights[donor] -= _COLUMN_HEIGHT - heights[column]
        if heights[donor] <= _COLUMN_HEIGHT:
            overfull.pop()
            if heights[donor] < _COLUMN_HEIGHT:
                underfull.append(donor)
    return np.array(table, dtype=np.uint32)
