"""The compiled kernels that draw waiting times from a ``Sampler``.

The Monte Carlo loops in ``dtrw.sampling`` call the kernels, and ``WaitingLaw.rvs`` calls
``sample_waits``. Waits are drawn in arrays of a fixed size, so that the loops can be vectorised.
The module ``sampler`` defines common and rare waits. Rare ones can exceed int64, so they are whole
numbers held as floats.
"""

import math

import numpy as np

from dtrw.numerics.arrays import FloatArray, UInt32Array, UInt64Array
from dtrw.numerics.bits import WORDS, draw_words, new_state, seed_stream, u32, u64
from dtrw.numerics.jit import kernel
from dtrw.numerics.powers import exp2, log2
from dtrw.numerics.progress import slices
from dtrw.waiting.sampler import ALIAS_SIZE, GEOMETRIC_TAIL, Sampler, Tail

DRAWS = 2 * WORDS
"""The number of waits that are drawn at once, each from half of a random word."""
RARE_SHIFT = 20
"""``draw_common`` writes ``1 << RARE_SHIFT`` in place of a rare wait.

A sum of a few dozen of its results therefore holds the total of the common waits in its low
``RARE_SHIFT`` bits, and the number of rare waits in the bits above them.
"""
_ROWS_PER_STREAM = 4096


def sample_waits(sampler: Sampler, size: int, rng: np.random.Generator) -> FloatArray:
    """Draw independent waits with the same kernels as the Monte Carlo loops use.

    Args:
        sampler: The waiting law's tables.
        size: The number of waits.
        rng: The generator that supplies one 64-bit seed.

    Returns:
        The waits in steps, of shape (size,).
    """
    key = rng.integers(2**64, dtype=np.uint64)
    waits = np.empty((math.ceil(size / DRAWS), DRAWS))
    for stream, rows in enumerate(slices(len(waits), _ROWS_PER_STREAM)):
        _fill_rows(sampler, key, stream, waits[rows])
    return waits.ravel()[:size]


@kernel
def draw_common(state: UInt64Array, alias: UInt32Array, waits: UInt32Array) -> None:
    """Draw waits from the alias table, and mark those that have to be replaced by rare ones.

    Of each 32 random bits, the low 11 pick a column and the top 21 are compared with its threshold.

    Args:
        state: The generator state.
        alias: The alias table, of shape (ALIAS_SIZE,).
        waits: The output, of shape (DRAWS,). A rare wait is marked as ``1 << RARE_SHIFT``.
    """
    draw_words(state)
    bits = state.view(u32)
    for index in range(DRAWS):
        waits[index] = alias[bits[index] & u32(ALIAS_SIZE - 1)]
    for index in range(DRAWS):
        keeps_column = u32(bits[index] | u32(ALIAS_SIZE - 1)) < waits[index]
        wait = u32((bits[index] if keeps_column else waits[index]) & u32(ALIAS_SIZE - 1))
        waits[index] = wait if wait else u32(1 << RARE_SHIFT)


@kernel
def invert_tail(tail: Tail, levels: FloatArray, waits: FloatArray) -> None:
    """Invert the survival function: find the least ``m >= ALIAS_SIZE`` with ``Phi(m) <= level``.

    For the Sibuya law, ``Phi(m) Gamma(1 - alpha) = y**-alpha``, where ``w = m + (1 - alpha)/2`` and
    ``y = w + (1 - alpha**2)/(24 w)``. The next term is below rounding error from m = 2047 on.

    Args:
        tail: The formula for ``Phi``.
        levels: Positive probabilities, of shape (WORDS,).
        waits: The output m for each level, of shape (WORDS,).
    """
    kind, alpha, scale = tail
    if kind == GEOMETRIC_TAIL:
        for index in range(WORDS):
            waits[index] = max(np.ceil(log2(levels[index]) * scale), ALIAS_SIZE)
        return
    power, shift, correction = -1 / alpha, (1 - alpha) / 2, (1 - alpha * alpha) / 24
    for index in range(WORDS):
        waits[index] = power * log2(levels[index] * scale)
    for index in range(WORDS):
        y = exp2(max(waits[index], 0.0))
        waits[index] = max(np.ceil(y - correction / y - shift), ALIAS_SIZE)


@kernel
def draw_rare(state: UInt64Array, sampler: Sampler, levels: FloatArray, waits: FloatArray) -> None:
    """Draw waits from the law conditioned on being rare, by inverse transform sampling.

    A uniform level in ``(0, rare_probability)`` is inverted by the tail's formula if it is at most
    ``tail_probability``. Otherwise it is looked up in the sampler's ``remainder``.

    Args:
        state: The generator state.
        sampler: The waiting law's tables.
        levels: A work array, of shape (WORDS,).
        waits: The output, whose first ``WORDS`` entries are written.
    """
    draw_words(state)
    _, remainder, rare_probability, tail_probability, tail = sampler
    unit, lookups = rare_probability * 2.0**-63, 0
    for index in range(WORDS):
        levels[index] = (np.int64(state[index] >> u64(1)) + 0.5) * unit
        lookups += levels[index] > tail_probability
    invert_tail(tail, levels, waits)
    for index in range(WORDS if lookups else 0):
        if levels[index] > tail_probability:
            level = min(levels[index] - tail_probability, remainder[-1])
            waits[index] = 1 + np.searchsorted(remainder, level)


@kernel
def draw_waits(
    state: UInt64Array, sampler: Sampler, rare: FloatArray, rare_used: int, waits: FloatArray
) -> int:
    """Draw waits from the whole law: common ones, with a rare one wherever that is marked.

    Args:
        state: The generator state.
        sampler: The waiting law's tables.
        rare: Of shape (3, WORDS). Row 0 buffers rare waits between calls. The rest is work space.
        rare_used: How many of the buffered rare waits are used up. Pass ``WORDS`` at first.
        waits: The output, of shape (DRAWS,).

    Returns:
        The ``rare_used`` to pass to the next call.
    """
    common = rare[2].view(u32)
    draw_common(state, sampler.alias, common)
    for index in range(DRAWS):
        if rare_used == WORDS:
            draw_rare(state, sampler, rare[1], rare[0])
            rare_used = 0
        is_rare = common[index] >> RARE_SHIFT
        waits[index] = rare[0, rare_used] if is_rare else common[index]
        rare_used += is_rare
    return rare_used


@kernel
def _fill_rows(sampler: Sampler, key: np.uint64, stream: int, waits: FloatArray) -> None:
    """Fill an array with waits from one random stream.

    Args:
        sampler: The waiting law's tables.
        key: The seed that all the streams share.
        stream: The index of the stream.
        waits: The output, of shape (rows, DRAWS).
    """
    state, rare, rare_used = new_state(), np.empty((3, WORDS)), WORDS
    seed_stream(state, key, stream)
    for row in waits:
        rare_used = draw_waits(state, sampler, rare, rare_used, row)
