"""The compiled loops that draw waits from a ``Sampler``."""

import math

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.bits import WORDS, Words, draw_words, new_state, seed_lanes, u64
from dtrw.numerics.jit import kernel
from dtrw.numerics.powers import exp2, log2
from dtrw.numerics.progress import in_blocks
from dtrw.waiting.sampler import COLUMNS, GEOMETRIC_TAIL, Halves, Sampler

u32 = np.uint32

DRAWS = 2 * WORDS
"""How many waits are drawn at once."""
RARE_SHIFT = 20
"""A draw that the table cannot settle is marked ``1 << RARE_SHIFT``, above any short sum."""
_ROWS_OF_A_STREAM = 4096


def sample_waits(sampler: Sampler, size: int, rng: np.random.Generator) -> FloatArray:
    """``size`` waits, drawn as those of paths are."""
    key = rng.integers(2**64, dtype=np.uint64)
    waits = np.empty((math.ceil(size / DRAWS), DRAWS))
    for stream, (first, rows) in enumerate(in_blocks(0, len(waits), _ROWS_OF_A_STREAM)):
        fill_waits(sampler, key, stream, waits[first : first + rows])
    return waits.ravel()[:size]


@kernel
def draw_common(state: Words, alias: Halves, waits: Halves) -> None:
    """Draw ``DRAWS`` waits from the alias table, 32 bits each, marking the rare ones."""
    draw_words(state)
    bits = state.view(u32)
    for index in range(DRAWS):
        waits[index] = alias[bits[index] & u32(COLUMNS - 1)]
    for index in range(DRAWS):
        own = u32(bits[index] | u32(COLUMNS - 1)) < waits[index]
        wait = u32((bits[index] if own else waits[index]) & u32(COLUMNS - 1))
        waits[index] = wait if wait else u32(1 << RARE_SHIFT)


@kernel
def invert_tail(sampler: Sampler, levels: FloatArray, waits: FloatArray) -> None:
    """The least ``m >= COLUMNS`` with ``Phi(m) <= level``, for each level.

    With ``w = m + (1 - alpha)/2``, Sibuya's ``Phi(m) Gamma(1 - alpha)`` is ``y**-alpha`` for
    ``y = w + (1 - alpha**2)/(24 w)``. The next term is below rounding error from m = 2047 on.
    """
    shape, scale = sampler.shape, sampler.scale
    if sampler.kind == GEOMETRIC_TAIL:
        for index in range(WORDS):
            waits[index] = max(np.ceil(log2(levels[index]) * scale), COLUMNS)
        return
    power, shift, bend = -1 / shape, (1 - shape) / 2, (1 - shape * shape) / 24
    for index in range(WORDS):
        waits[index] = power * log2(levels[index] * scale)
    for index in range(WORDS):
        y = exp2(max(waits[index], 0.0))
        waits[index] = max(np.ceil(y - bend / y - shift), COLUMNS)


@kernel
def draw_rare(state: Words, sampler: Sampler, levels: FloatArray, waits: FloatArray) -> None:
    """Draw ``WORDS`` waits, given that each is rare."""
    draw_words(state)
    unit, tail, remainder = sampler.rare * 2.0**-63, sampler.tail, sampler.remainder
    looked_up = 0
    for index in range(WORDS):
        levels[index] = (np.int64(state[index] >> u64(1)) + 0.5) * unit
        looked_up += levels[index] > tail
    invert_tail(sampler, levels, waits)
    for index in range(WORDS if looked_up else 0):
        if levels[index] > tail:
            waits[index] = 1 + np.searchsorted(remainder, min(levels[index] - tail, remainder[-1]))


@kernel
def draw_waits(
    state: Words, sampler: Sampler, common: Halves, rare: FloatArray, used: int, waits: FloatArray
) -> int:
    """Draw ``DRAWS`` waits. ``rare[0]`` stocks rare ones; returns how many of it are ``used``."""
    draw_common(state, sampler.alias, common)
    for index in range(DRAWS):
        if used == WORDS:
            draw_rare(state, sampler, rare[1], rare[0])
            used = 0
        is_rare = common[index] >> RARE_SHIFT
        waits[index] = rare[0, used] if is_rare else common[index]
        used += is_rare
    return used


@kernel
def fill_waits(sampler: Sampler, key: np.uint64, block: int, waits: FloatArray) -> None:
    """Fill the rows of ``waits``, each of length ``DRAWS``."""
    state, common, rare = new_state(), np.empty(DRAWS, u32), np.empty((2, WORDS))
    seed_lanes(state, key, block)
    used = WORDS
    for row in waits:
        used = draw_waits(state, sampler, common, rare, used, row)
