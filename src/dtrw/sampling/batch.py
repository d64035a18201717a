"""What the loops over paths share: the batch that they fill, its start, and its counting."""

import math
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray
from dtrw.numerics.bits import WORDS, Words, draw_words, new_state, seed_lanes, uniform
from dtrw.numerics.jit import kernel
from dtrw.sampling.ensemble import BLOCK
from dtrw.sampling.lattice import Lattice
from dtrw.waiting.draws import DRAWS, draw_waits, u32
from dtrw.waiting.sampler import Sampler


class Batch(NamedTuple):
    """Consecutive paths, each with its ``jumps[path, step]`` so far.

    ``sites[path, step, axis]`` counts from the lattice's first site and is not wrapped on periodic
    axes. It means nothing from step ``exits[path]`` on, when the path is absorbed, or
    has ``decayed``.
    """

    sites: IntArray
    jumps: IntArray
    exits: FloatArray
    decayed: BoolArray

    @classmethod
    def blank(cls, paths: int, steps: int, axes: int) -> "Batch":
        """Of paths that neither jump nor end."""
        sites, jumps = np.zeros((paths, steps, axes), np.int64), np.zeros((paths, steps), np.int64)
        return cls(sites, jumps, np.full(paths, np.inf), np.zeros(paths, dtype=bool))

    def part(self, paths: slice) -> "Batch":
        """Some of its paths."""
        return Batch(self.sites[paths], self.jumps[paths], self.exits[paths], self.decayed[paths])


class Pending(NamedTuple):
    """Paths in mid-wait: their ``sites``, the jumps ``made``, and when the next is ``due``."""

    sites: IntArray
    made: IntArray
    due: FloatArray


def begin(
    sampler: Sampler, lattice: Lattice, key: np.uint64, block: int, exits: FloatArray
) -> Pending:
    """Place the paths from ``block`` on. What the start lacks of one is absorbed at once."""
    paths, cdf = len(exits), lattice.start_cdf
    chances, waits = np.empty((2, math.ceil(paths / BLOCK), BLOCK))
    _draw_starts(sampler, key, block, chances, waits)
    origins, due = (
        np.searchsorted(cdf, chances.ravel()[:paths], side="right"),
        waits.ravel()[:paths],
    )
    is_lost = origins == len(cdf)
    exits[is_lost], due[is_lost] = 0.0, np.inf
    return Pending(
        lattice.start_sites.take(origins, 0, mode="clip"), np.zeros(paths, np.int64), due
    )


@kernel
def _draw_starts(
    sampler: Sampler, key: np.uint64, block: int, chances: FloatArray, waits: FloatArray
) -> None:
    state, common, rare = new_state(), np.empty(DRAWS, u32), np.empty((2, WORDS))
    for number in range(len(waits)):
        seed_lanes(state, key, 2 * (block + number) + 1)
        draw_chances(state, chances[number])
        draw_waits(state, sampler, common, rare, WORDS, waits[number])


@kernel
def draw_chances(state: Words, chances: FloatArray) -> None:
    """Draw ``DRAWS`` uniform numbers."""
    for half in (0, WORDS):
        draw_words(state)
        for index in range(WORDS):
            chances[half + index] = uniform(state[index])


@kernel
def wrapped(site: int, length: int) -> int:
    """``site % length``, mostly without the division."""
    return site if 0 <= site < length else site % length


@kernel
def sightings(
    batch: Batch, steps: FloatArray, shape: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    """The flat index of ``[step, *site]`` wherever a path is seen; each step's jumps and deaths."""
    sites, jumps, exits, decayed = batch
    cells, found = np.empty(jumps.size, np.int64), 0
    made, died = np.zeros(len(steps), np.int64), np.zeros(len(steps), np.int64)
    for path in range(len(exits)):
        for output in range(len(steps)):
            made[output] += jumps[path, output]
            if steps[output] >= exits[path]:
                died[output] += decayed[path]
                continue
            cell = output
            for axis in range(len(shape)):
                cell = cell * shape[axis] + wrapped(sites[path, output, axis], shape[axis])
            cells[found], found = cell, found + 1
    return cells[:found], made, died
