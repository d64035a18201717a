"""The compiled random number generator."""

import numpy as np

from dtrw.numerics import bits


def test_each_generator_matches_numpys_sfc64():
    state = bits.new_state()
    bits.seed_stream(state, np.uint64(7), 3)
    registers = state[bits.WORDS :].reshape(4, -1).T.copy()
    bits.draw_words(state)
    outputs = state[: bits.WORDS].reshape(bits.WORDS_PER_GENERATOR, -1).T
    for generator, words in zip(registers, outputs, strict=True):
        reference = np.random.SFC64()
        reference.state = reference.state | {"state": {"state": generator}}
        np.testing.assert_array_equal(words, reference.random_raw(bits.WORDS_PER_GENERATOR))
