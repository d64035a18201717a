"""Random bits, compiled.

The generator is SFC64 (Doty-Humphrey; NumPy ships it), run in ``LANES`` independent copies so that
the compiler can use whatever vector width the machine has.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtrw.numerics.jit import kernel

Words = NDArray[np.uint64]
u64 = np.uint64

LANES = 64
ROWS = 8
WORDS = ROWS * LANES
"""How many 64-bit words are drawn at once."""


@kernel
def new_state() -> Words:
    """Room for a batch of words and the generators."""
    return np.empty(WORDS + 4 * LANES, u64)


@kernel
def seed_lanes(state: Words, key: np.uint64, block: int) -> None:
    """Seed each lane from the block's stretch of the SplitMix64 sequence, and warm it up."""
    for index in range(3 * LANES):
        z = key + (u64(block) * u64(3 * LANES) + u64(index + 1)) * u64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
        state[WORDS + index] = z ^ (z >> u64(31))
    state[WORDS + 3 * LANES :] = 1
    for _ in range(2):
        draw_words(state)


@kernel
def draw_words(state: Words) -> None:
    """Refill ``state[:WORDS]`` from the generators, whose four registers follow it.

    With one array and fixed offsets the compiler can see that lanes do not overlap.
    """
    for lane in range(LANES):
        a, b = state[WORDS + lane], state[WORDS + LANES + lane]
        c, counter = state[WORDS + 2 * LANES + lane], state[WORDS + 3 * LANES + lane]
        for row in range(ROWS):
            word = a + b + counter
            counter += u64(1)
            a = b ^ (b >> u64(11))
            b = c + (c << u64(3))
            c = ((c << u64(24)) | (c >> u64(40))) + word
            state[row * LANES + lane] = word
        state[WORDS + lane], state[WORDS + LANES + lane] = a, b
        state[WORDS + 2 * LANES + lane], state[WORDS + 3 * LANES + lane] = c, counter


@kernel
def uniform(word: np.uint64) -> float:
    """A number in [0, 1)."""
    return np.int64(word >> u64(11)) * 2.0**-53


@kernel
def set_bits(word: np.uint64) -> Any:
    """The population count, in the form that compilers turn into one instruction."""
    word -= (word >> u64(1)) & u64(0x5555555555555555)
    word = (word & u64(0x3333333333333333)) + ((word >> u64(2)) & u64(0x3333333333333333))
    word = (word + (word >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * u64(0x0101010101010101)) >> u64(56))
