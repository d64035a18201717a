"""The compiled loop for unbiased paths on a line: count the jumps, then toss a coin for each."""

from typing import Any

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.bits import (
    WORDS,
    Words,
    draw_words,
    new_state,
    seed_lanes,
    set_bits,
    u64,
    uniform,
)
from dtrw.numerics.jit import kernel
from dtrw.sampling.batch import Batch
from dtrw.sampling.ensemble import BLOCK
from dtrw.sampling.lattice import REFLECT, Lattice
from dtrw.waiting.draws import DRAWS, RARE_SHIFT, draw_common, draw_rare, u32
from dtrw.waiting.sampler import Sampler

CHUNK = 32
"""Waits are summed this many at a time."""
CHUNKS = DRAWS // CHUNK


@kernel
def plain_paths(
    sampler: Sampler,
    lattice: Lattice,
    steps: FloatArray,
    key: np.uint64,
    block: int,
    batch: Batch,
    stop: IntArray,
) -> None:
    """Fill the batch with the paths from the start of ``block`` on, seen at the one step."""
    state, sites, jumps = new_state(), batch.sites.ravel(), batch.jumps.ravel()
    for first in range(0, len(jumps), BLOCK):
        stream = 2 * (block + first // BLOCK)
        some = jumps[first : first + BLOCK]
        seed_lanes(state, key, stream)
        count_jumps(state, sampler, steps[0], some, stop)
        if stop[0]:
            return
        seed_lanes(state, key, stream + 1)
        toss_jumps(state, lattice, some, sites[first : first + BLOCK])


@kernel
def count_jumps(
    state: Words, sampler: Sampler, steps: float, jumps: IntArray, stop: IntArray
) -> None:
    """For each path, draw waits until their sum passes ``steps``, and count those that fit.

    A jump at the last step counts, as in Section 2; the stopping rule of Section 3 differs. Waits
    are summed a chunk at a time, and one by one in the chunk that ends a path. Chunks are
    interleaved, so that their sums are plain vector additions.
    """
    common, sums = np.empty(DRAWS, u32), np.empty(CHUNKS, u32)
    levels, rare = np.empty(WORDS), np.zeros(WORDS + 1)
    used, path, made, left = WORDS, 0, 0, steps
    while not stop[0]:
        draw_common(state, sampler.alias, common)
        for chunk in range(CHUNKS):
            total = u32(0)
            for index in range(CHUNK):
                total = u32(total + common[index * CHUNKS + chunk])
            sums[chunk] = total
        for chunk in range(CHUNKS):
            count: Any = np.int64(sums[chunk] >> RARE_SHIFT)
            if used + count > WORDS:
                draw_rare(state, sampler, levels, rare)
                used = 0
            span = float(sums[chunk] & u32((1 << RARE_SHIFT) - 1))
            for index in range(count):
                span += rare[u64(used + index)]
            if span <= left:
                left -= span
                made += CHUNK
            else:
                next_rare = used
                for index in range(CHUNK):
                    wait = common[index * CHUNKS + chunk]
                    left -= rare[u64(next_rare)] if wait >> RARE_SHIFT else float(wait)
                    next_rare += wait >> RARE_SHIFT
                    if left < 0:
                        break
                    made += 1
                if left < 0:
                    jumps[path] = made
                    path, made, left = path + 1, 0, steps
                    if path == len(jumps):
                        return
            used += count


@kernel
def toss_jumps(state: Words, lattice: Lattice, jumps: IntArray, sites: IntArray) -> None:
    """Give each jump one random bit for its direction, and fold the sum at the walls."""
    length, cdf, origins = lattice.shape[0], lattice.start_cdf, lattice.start_sites
    folds = lattice.walls[0, 0] == REFLECT
    used = WORDS
    for path in range(len(jumps)):
        rights, left = 0, jumps[path]
        while True:
            if used >= WORDS - 1:
                draw_words(state)
                used = 0
            if left < 64:
                break
            rights += set_bits(state[u64(used)])
            used, left = used + 1, left - 64
        rights += set_bits(state[u64(used)] & ((u64(1) << u64(left)) - u64(1)))
        origin = np.searchsorted(cdf, uniform(state[u64(used + 1)]), side="right")
        used += 2
        site = origins[origin, 0] + 2 * rights - jumps[path]
        if folds and not 0 <= site < length:
            site %= 2 * length
            site = min(site, 2 * length - 1 - site)
        sites[path] = site
