"""The tables from which the kernels draw waits."""

import math
from functools import lru_cache

import numpy as np

from dtrw.arrays import FloatArray, IntArray
from dtrw.sampling import kernels
from dtrw.sampling.kernels import COLUMNS, DRAWS, Halves, Sampler
from dtrw.waiting import Geometric, Sibuya, Tabulated, WaitingLaw

_OUTCOMES = 2**32
_HEIGHT = _OUTCOMES // COLUMNS


@lru_cache(maxsize=32)
def sampler_for(law: WaitingLaw) -> Sampler:
    """Split ``law`` between an alias table and the rare waits.

    The table holds each probability rounded down to a multiple of 2**-32. What the rounding leaves
    is drawn with the rare waits, so the law is exact although most waits use only 32 bits.
    """
    longest = max(len(law.table), COLUMNS) - 1 if isinstance(law, Tabulated) else COLUMNS - 1
    pmf = law.pmf(np.arange(longest + 1))
    counts = np.floor(pmf[:COLUMNS] * _OUTCOMES).astype(np.int64)
    pmf[:COLUMNS] -= counts / _OUTCOMES
    counts[0] = _OUTCOMES - counts.sum()
    remainder, tail = np.cumsum(pmf[1:]), float(law.sf(longest))
    kind, shape, scale = kernels.GEOMETRIC_TAIL, 1.0, 0.0
    if tail > 0 and isinstance(law, Sibuya):
        kind, shape, scale = kernels.POWER_TAIL, law.alpha, math.gamma(1 - law.alpha)
    elif tail > 0 and isinstance(law, Geometric):
        scale = math.log(2) / math.log1p(-law.sigma)
    return Sampler(_alias_table(counts), remainder, tail + remainder[-1], tail, kind, shape, scale)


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


def sample_waits(law: WaitingLaw, size: int, rng: np.random.Generator) -> FloatArray:
    """``size`` waits, from the sampler that paths use."""
    key = rng.integers(2**64, dtype=np.uint64)
    waits = np.empty((-(-size // DRAWS), DRAWS))
    for block, row in enumerate(range(0, len(waits), 4096)):
        kernels.fill_waits(sampler_for(law), key, block, waits[row : row + 4096])
    return waits.ravel()[:size]
