"""The tables from which waits are drawn."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dtrw.numerics.arrays import FloatArray, IntArray

Halves = NDArray[np.uint32]

COLUMNS = 2048
"""Size of the alias table: 8 KiB, for the first-level cache. It holds the waits below this."""
POWER_TAIL, GEOMETRIC_TAIL = 0, 1
_OUTCOMES = 2**32
_HEIGHT = _OUTCOMES // COLUMNS


class Tail(NamedTuple):
    """The formula by which ``draws.invert_tail`` finds the waits of ``COLUMNS`` steps or more."""

    kind: int = GEOMETRIC_TAIL
    shape: float = 1.0
    scale: float = 0.0

    @classmethod
    def power(cls, alpha: float) -> "Tail":
        """For ``Phi(m) = C(m - alpha, m)``."""
        return cls(POWER_TAIL, alpha, math.gamma(1 - alpha))

    @classmethod
    def geometric(cls, sigma: float) -> "Tail":
        """For ``Phi(m) = (1 - sigma)**m``."""
        return cls(GEOMETRIC_TAIL, scale=math.log(2) / math.log1p(-sigma))


class Sampler(NamedTuple):
    """A waiting law, split into an alias table and the rare waits that it leaves out.

    An entry of ``alias`` is a 21-bit threshold above an 11-bit wait; wait 0 means a rare one. Rare
    waits have probability ``rare`` in all. The first ``tail`` of that is the law's tail, inverted
    by formula; the rest is looked up in ``remainder``, a cumulative sum over the waits 1, 2, ...
    """

    alias: Halves
    remainder: FloatArray
    rare: float
    tail: float
    kind: int
    shape: float
    scale: float


def build_sampler(
    pmf: Callable[[ArrayLike], FloatArray],
    sf: Callable[[ArrayLike], FloatArray],
    listed: int,
    tail: Tail,
) -> Sampler:
    """Tabulate a law's waits, up to ``listed`` steps at least, and leave the rest to its ``tail``.

    The alias table holds each probability rounded down to a multiple of 2**-32. What the rounding
    leaves is drawn with the rare waits, so the law is exact although most waits use only 32 bits.
    """
    longest = max(listed, COLUMNS - 1)
    left_over = pmf(np.arange(longest + 1))
    counts = np.floor(left_over[:COLUMNS] * _OUTCOMES).astype(np.int64)
    left_over[:COLUMNS] -= counts / _OUTCOMES
    counts[0] = _OUTCOMES - counts.sum()  # wait 0 stands for every rare one
    remainder, beyond = np.cumsum(left_over[1:]), float(sf(longest))
    return Sampler(_alias_table(counts), remainder, beyond + remainder[-1], beyond, *tail)


def _alias_table(counts: IntArray) -> Halves:
    """Walker's alias table, in integers. A full column is its own alias."""
    left = counts.tolist()
    table = list(range(COLUMNS))
    short = [column for column in table if left[column] < _HEIGHT]
    tall = [column for column in table if left[column] > _HEIGHT]
    while short:
        column, donor = short.pop(), tall[-1]
        table[column] = left[column] * COLUMNS + donor
        left[donor] -= _HEIGHT - left[column]
        if left[donor] <= _HEIGHT:
            tall.pop()
            if left[donor] < _HEIGHT:
                short.append(donor)
    return np.array(table, dtype=np.uint32)
