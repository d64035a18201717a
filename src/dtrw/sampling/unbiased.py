"""The Monte Carlo loop for an unbiased 1-D walk with one output step, which is the paper's case.

Its jumps depend on neither position nor time, so a path is simulated in two independent stages.
``count_jumps`` draws waits to find how many jumps the path makes. ``_draw_positions`` then draws
one random bit for the direction of each, and applies reflecting boundaries by the method of images.
"""

from typing import Any

import numpy as np

from dtrw.numerics.arrays import IntArray, UInt64Array
from dtrw.numerics.bits import WORDS, draw_words, new_state, seed_stream, u32, u64, uniform
from dtrw.numerics.jit import kernel
from dtrw.sampling.batch import Batch, BatchSpec
from dtrw.sampling.ensemble import BLOCK_SIZE
from dtrw.sampling.jump_tables import REFLECT, NeighbourTables
from dtrw.waiting.draws import DRAWS, RARE_SHIFT, draw_common, draw_rare
from dtrw.waiting.sampler import Sampler

_CHUNK_SIZE = 32
"""The number of waits that are summed at once."""
_CHUNKS = DRAWS // _CHUNK_SIZE


@kernel
def fill_batch(sampler: Sampler, tables: NeighbourTables, spec: BatchSpec, batch: Batch) -> None:
    """Simulate a batch of unbiased 1-D paths.

    Args:
        sampler: The waiting law's tables.
        tables: The walk's tables. Their thresholds are not used.
        spec: The seed, the first block, and the single output step.
        batch: The output, whose ``sites`` have the shape (paths, 1, 1).
    """
    state, sites, jumps = new_state(), batch.sites.ravel(), batch.jumps.ravel()
    for first in range(0, len(jumps), BLOCK_SIZE):
        stream, last = 2 * (spec.first_block + first // BLOCK_SIZE), first + BLOCK_SIZE
        seed_stream(state, spec.key, stream)
        count_jumps(state, sampler, spec.steps[0], jumps[first:last], spec.stop)
        if spec.stop[0]:
            return
        seed_stream(state, spec.key, stream + 1)
        _draw_positions(state, tables, jumps[first:last], sites[first:last])


@kernel
def count_jumps(
    state: UInt64Array, sampler: Sampler, steps: float, jumps: IntArray, stop: IntArray
) -> None:
    """Draw waits for each path until their sum exceeds ``steps``, and count those that fit.

    A jump at the last step counts, as in Section 2; the stopping rule of Section 3 differs. Waits
    are summed a chunk at a time, and one by one only in the chunk that ends a path. The chunks are
    interleaved in memory, so that summing them all takes only vector additions.

    Args:
        state: The generator state.
        sampler: The waiting law's tables.
        steps: The output step.
        jumps: The output, the number of jumps of each path, of shape (paths,).
        stop: The flag that cancels the run, of shape (1,).
    """
    common, sums = np.empty(DRAWS, u32), np.empty(_CHUNKS, u32)
    levels, rare = np.empty(WORDS), np.zeros(WORDS + 1)
    rare_used, path, count, steps_left = WORDS, 0, 0, steps
    while not stop[0]:
        draw_common(state, sampler.alias, common)
        for chunk in range(_CHUNKS):
            total = u32(0)
            for index in range(_CHUNK_SIZE):
                total = u32(total + common[index * _CHUNKS + chunk])
            sums[chunk] = total
        for chunk in range(_CHUNKS):
            rare_count: Any = np.int64(sums[chunk] >> RARE_SHIFT)
            if rare_used + rare_count > WORDS:
                draw_rare(state, sampler, levels, rare)
                rare_used = 0
            duration = float(sums[chunk] & u32((1 << RARE_SHIFT) - 1))
            for index in range(rare_count):
                duration += rare[u64(rare_used + index)]
            if duration <= steps_left:
                steps_left -= duration
                count += _CHUNK_SIZE
            else:
                next_rare = rare_used
                for index in range(_CHUNK_SIZE):
                    wait = common[index * _CHUNKS + chunk]
                    steps_left -= rare[u64(next_rare)] if wait >> RARE_SHIFT else float(wait)
                    next_rare += wait >> RARE_SHIFT
                    if steps_left < 0:
                        break
                    count += 1
                if steps_left < 0:
                    jumps[path] = count
                    path, count, steps_left = path + 1, 0, steps
                    if path == len(jumps):
                        return
            rare_used += rare_count


@kernel
def _draw_positions(
    state: UInt64Array, tables: NeighbourTables, jumps: IntArray, sites: IntArray
) -> None:
    """Draw each path's initial site and the directions of its jumps, and find where it ends.

    Args:
        state: The generator state.
        tables: The walk's tables, for the boundaries and the initial condition.
        jumps: The number of jumps of each path, of shape (paths,).
        sites: The output, the final site of each path, of shape (paths,).
    """
    length, cdf, origins = tables.shape[0], tables.start_cdf, tables.start_sites
    reflects = tables.boundaries[0, 0] == REFLECT
    used = WORDS
    for path in range(len(jumps)):
        rightward, remaining = 0, jumps[path]
        while True:
            if used >= WORDS - 1:
                draw_words(state)
                used = 0
            if remaining < 64:
                break
            rightward += _popcount(state[u64(used)])
            used, remaining = used + 1, remaining - 64
        rightward += _popcount(state[u64(used)] & ((u64(1) << u64(remaining)) - u64(1)))
        origin = np.searchsorted(cdf, uniform(state[u64(used + 1)]), side="right")
        used += 2
        site = origins[origin, 0] + 2 * rightward - jumps[path]
        if reflects and not 0 <= site < length:
            site %= 2 * length
            site = min(site, 2 * length - 1 - site)
        sites[path] = site


@kernel
def _popcount(word: np.uint64) -> Any:
    """Count the set bits of a ``word``, in the form that compilers turn into one instruction."""
    word -= (word >> u64(1)) & u64(0x5555555555555555)
    word = (word & u64(0x3333333333333333)) + ((word >> u64(2)) & u64(0x3333333333333333))
    word = (word + (word >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * u64(0x0101010101010101)) >> u64(56))
