"""A batch of paths, which is the unit of work of a thread, and the kernels that the loops share.

``paths.simulate`` gives a loop a ``BatchSpec`` and a blank ``Batch``, and the loop fills the batch.
For the method ``mc``, ``histogram_entries`` then reduces the batch to the entries of a histogram.
"""

import math
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray, UInt64Array
from dtrw.numerics.bits import WORDS, draw_words, new_state, seed_stream, uniform
from dtrw.numerics.jit import kernel
from dtrw.sampling.ensemble import BLOCK_SIZE
from dtrw.sampling.jump_tables import NeighbourTables
from dtrw.waiting.draws import draw_waits
from dtrw.waiting.sampler import Sampler


class BatchSpec(NamedTuple):
    """What a loop needs to know about the batch that it is to fill.

    Attributes:
        steps: The output steps in ascending order, of shape (outputs,).
        key: The 64-bit seed of the random streams.
        first_block: The number of the block whose first path is the first of the batch.
        stop: A flag of shape (1,). If another thread sets it, the loop abandons the batch.
    """

    steps: FloatArray
    key: np.uint64
    first_block: int
    stop: IntArray


class Batch(NamedTuple):
    """Consecutive paths, recorded at the output steps. A jump at an output step is included.

    Attributes:
        sites: The positions, of shape (paths, outputs, axes). They count from the first site of
            the lattice, and are not wrapped on periodic axes. From a path's exit on, they are
            meaningless.
        jumps: The number of jumps made so far, self-jumps included, of shape (paths, outputs).
        exits: The step at which each path is absorbed or decays, or inf, of shape (paths,).
        decayed: Whether the path's exit was by decay, of shape (paths,).
    """

    sites: IntArray
    jumps: IntArray
    exits: FloatArray
    decayed: BoolArray

    @classmethod
    def blank(cls, paths: int, steps: int, axes: int) -> "Batch":
        """Allocate a batch for ``steps`` output steps, in which no path has jumped or exited."""
        sites, jumps = np.zeros((paths, steps, axes), np.int64), np.zeros((paths, steps), np.int64)
        return cls(sites, jumps, np.full(paths, np.inf), np.zeros(paths, dtype=bool))


class WaitingPaths(NamedTuple):
    """The state of paths that are between two jumps, from which a loop can continue them.

    Attributes:
        sites: The positions, of shape (paths, axes).
        jumps: The number of jumps made so far, of shape (paths,).
        next_jump: The step of the next jump, of shape (paths,). It is inf after absorption.
    """

    sites: IntArray
    jumps: IntArray
    next_jump: FloatArray


def start_paths(
    sampler: Sampler, tables: NeighbourTables, spec: BatchSpec, exits: FloatArray
) -> WaitingPaths:
    """Draw the initial site and the first wait of every path in a batch.

    Args:
        sampler: The waiting law's tables.
        tables: The walk's tables, which hold the initial condition.
        spec: The batch's seed and first block.
        exits: The batch's ``exits``. If the initial probabilities sum to less than one, the
            remaining paths are marked here as absorbed at step 0.

    Returns:
        The paths at step 0.
    """
    paths, cdf = len(exits), tables.start_cdf
    uniforms, waits = np.empty((2, math.ceil(paths / BLOCK_SIZE), BLOCK_SIZE))
    _draw_starts(sampler, spec, uniforms, waits)
    origins = np.searchsorted(cdf, uniforms.ravel()[:paths], side="right")
    next_jump, is_absorbed = waits.ravel()[:paths], origins == len(cdf)
    exits[is_absorbed], next_jump[is_absorbed] = 0.0, np.inf
    sites = tables.start_sites.take(origins, 0, mode="clip")
    return WaitingPaths(sites, np.zeros(paths, np.int64), next_jump)


@kernel
def _draw_starts(
    sampler: Sampler, spec: BatchSpec, uniforms: FloatArray, waits: FloatArray
) -> None:
    """Draw a uniform number and a wait for each path, from the second stream of its block.

    One draw fills one block, because ``BLOCK_SIZE`` equals ``DRAWS``.

    Args:
        sampler: The waiting law's tables.
        spec: The batch's seed and first block.
        uniforms, waits: The outputs, each of shape (blocks, BLOCK_SIZE).
    """
    state, rare = new_state(), np.empty((3, WORDS))
    for block in range(len(waits)):
        seed_stream(state, spec.key, 2 * (spec.first_block + block) + 1)
        draw_uniforms(state, uniforms[block])
        draw_waits(state, sampler, rare, WORDS, waits[block])


@kernel
def draw_uniforms(state: UInt64Array, uniforms: FloatArray) -> None:
    """Draw uniform numbers in [0, 1), as many as ``draw_waits`` draws waits.

    Args:
        state: The generator state.
        uniforms: The output, of shape (DRAWS,).
    """
    for half in (0, WORDS):
        draw_words(state)
        for index in range(WORDS):
            uniforms[half + index] = uniform(state[index])


@kernel
def wrap(site: int, length: int) -> int:
    """Return ``site % length``, but skip the slow division if the site is already in range."""
    return site if 0 <= site < length else site % length


@kernel
def histogram_entries(
    batch: Batch, steps: FloatArray, shape: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    """Reduce a batch to its contributions to the histogram of positions.

    Args:
        batch: The simulated paths.
        steps: The output steps, of shape (outputs,).
        shape: The number of sites along each axis, of shape (axes,).

    Returns:
        Three arrays. The first has an entry for each path at each output step before its exit: the
        flat index into a histogram of shape (outputs, *shape). The second is the total number of
        jumps by each output step, and the third the number of paths that have decayed by then.
    """
    sites, jumps, exits, decayed = batch
    bins, count = np.empty(jumps.size, np.int64), 0
    total_jumps, total_decayed = np.zeros(len(steps), np.int64), np.zeros(len(steps), np.int64)
    for path in range(len(exits)):
        for output in range(len(steps)):
            total_jumps[output] += jumps[path, output]
            if steps[output] >= exits[path]:
                total_decayed[output] += decayed[path]
                continue
            flat = output
            for axis in range(len(shape)):
                flat = flat * shape[axis] + wrap(sites[path, output, axis], shape[axis])
            bins[count], count = flat, count + 1
    return bins[:count], total_jumps, total_decayed
