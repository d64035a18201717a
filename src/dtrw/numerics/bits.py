"""The compiled random number generator behind all Monte Carlo sampling.

The generator is SFC64 (by Doty-Humphrey; NumPy ships it too). ``_GENERATORS`` independent copies
run side by side, so that the compiler can use the widest SIMD registers that the machine has.

A generator ``state`` is one ``uint64`` array. Its first ``WORDS`` entries are the latest random
words, which callers read directly. The four registers of each copy follow them. A caller allocates
it with ``new_state``, calls ``seed_stream``, and then calls ``draw_words`` whenever it needs more.
"""

import numpy as np

from dtrw.numerics.arrays import UInt64Array
from dtrw.numerics.jit import kernel

i32, u32, u64 = np.int32, np.uint32, np.uint64
"""Casts for kernels. They keep arithmetic narrow, and an unsigned index skips Numba's test for
negative indices."""

_GENERATORS = 64
WORDS_PER_GENERATOR = 8
WORDS = WORDS_PER_GENERATOR * _GENERATORS
"""The number of 64-bit words that one call of ``draw_words`` produces."""


@kernel
def new_state() -> UInt64Array:
    """Return an unseeded generator state, of shape (WORDS + 4 * _GENERATORS,)."""
    return np.empty(WORDS + 4 * _GENERATORS, u64)


@kernel
def seed_stream(state: UInt64Array, key: np.uint64, stream: int) -> None:
    """Seed the generators for one random stream, and discard their first outputs.

    Each stream takes its seeds from its own segment of the SplitMix64 sequence that starts at
    ``key``, so streams can be generated in any order.

    Args:
        state: An array from ``new_state``, which is overwritten.
        key: The 64-bit seed that all the streams share.
        stream: The index of the stream, from 0.
    """
    first = u64(stream) * u64(3 * _GENERATORS)
    for index in range(3 * _GENERATORS):
        z = key + (first + u64(index + 1)) * u64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
        state[WORDS + index] = z ^ (z >> u64(31))
    state[WORDS + 3 * _GENERATORS :] = 1
    for _ in range(2):
        draw_words(state)


@kernel
def draw_words(state: UInt64Array) -> None:
    """Advance the generators, and overwrite ``state[:WORDS]`` with new random words.

    Words and registers share one array at constant offsets, so the compiler can prove that the
    generators do not overlap in memory, and vectorise the loop over them.

    Args:
        state: A generator state that ``seed_stream`` has seeded.
    """
    for lane in range(_GENERATORS):
        a, b = state[WORDS + lane], state[WORDS + _GENERATORS + lane]
        c, counter = state[WORDS + 2 * _GENERATORS + lane], state[WORDS + 3 * _GENERATORS + lane]
        for row in range(WORDS_PER_GENERATOR):
            word = a + b + counter
            counter += u64(1)
            a = b ^ (b >> u64(11))
            b = c + (c << u64(3))
            c = ((c << u64(24)) | (c >> u64(40))) + word
            state[row * _GENERATORS + lane] = word
        state[WORDS + lane], state[WORDS + _GENERATORS + lane] = a, b
        state[WORDS + 2 * _GENERATORS + lane], state[WORDS + 3 * _GENERATORS + lane] = c, counter


@kernel
def uniform(word: np.uint64) -> float:
    """Convert the top 53 bits of a random ``word`` to a uniform number in [0, 1)."""
    return np.int64(word >> u64(11)) * 2.0**-53
