"""The Monte Carlo loop for a time-dependent potential, when the steps far outnumber the jumps.

A table of the jump probabilities at every site and step would cost more than the paths themselves.
This loop evaluates the potential only where and when a jump occurs. In each iteration, every
unfinished path of the batch draws a wait, NumPy evaluates the user's potential around all of them
in one call, and they all jump. The cost is then proportional to the jumps, not to the steps.
"""

from typing import NamedTuple

import numpy as np

from dtrw.jumps import Jumps
from dtrw.numerics.arrays import FloatArray, IntArray, UInt64Array
from dtrw.numerics.bits import WORDS, new_state, seed_stream, u64
from dtrw.numerics.jit import kernel
from dtrw.numerics.powers import exp2
from dtrw.sampling.batch import Batch, BatchSpec, draw_uniforms, start_paths, wrap
from dtrw.sampling.ensemble import BLOCK_SIZE
from dtrw.sampling.jump_tables import ABSORB, WRAP, NeighbourTables
from dtrw.waiting.draws import DRAWS, draw_waits
from dtrw.waiting.sampler import Sampler

_LOG2_E, _MAX_EXPONENT = 1 / np.log(2), 1000.0


class BlockStreams(NamedTuple):
    """The random stream of each block in a batch, with its buffered draws.

    Attributes:
        states: The generator states, a row for each block.
        waits, uniforms: The buffered draws, each of shape (blocks, DRAWS).
        used: How many entries of those two buffers are used up, of shape (blocks,).
        rare, rare_used: The arguments of ``draw_waits``, of shapes (blocks, 3, WORDS), (blocks,).
        active: The number of unfinished paths in each block, of shape (blocks,).
    """

    states: UInt64Array
    waits: FloatArray
    uniforms: FloatArray
    used: IntArray
    rare: FloatArray
    rare_used: IntArray
    active: IntArray


class ActivePaths(NamedTuple):
    """The unfinished paths of a batch, and the jump that each is about to make.

    The last dimension of each array runs over these *walkers*. They are kept in order at the front,
    and the entries behind them are stale.

    Attributes:
        path: The walker's index in the batch.
        site: Its position, of shape (axes, paths).
        clock: The step of its jump, or inf if it has been absorbed.
        next_output: The index of the first output step at which it is not yet recorded.
        jump_axis: The axis of its jump, or the number of axes for a self-jump.
        uniform: The uniform number that chooses the axis, and then, rescaled, the direction.
        stencil: The lower and the upper site of the central difference for the potential's
            gradient along the axis of the jump, of shape (axes, 2, paths).
        edge: -1 or 1 at the first or the last site of that axis, and otherwise 0. At an edge, the
            stencil is centred one site further in.
    """

    path: IntArray
    site: IntArray
    clock: FloatArray
    next_output: IntArray
    jump_axis: IntArray
    uniform: FloatArray
    stencil: IntArray
    edge: IntArray


def fill_batch(
    jumps: Jumps, sampler: Sampler, tables: NeighbourTables, spec: BatchSpec, batch: Batch
) -> None:
    """Simulate a batch of paths in a time-dependent potential.

    Args:
        jumps: The jump operator. It needs a pointwise energy, and three sites on each axis.
        sampler: The waiting law's tables.
        tables: The walk's tables. Their thresholds are not used.
        spec: The output steps, the seed and the first block.
        batch: The output. It must hold whole blocks, since the paths of a block share its draws.
    """
    # Only the initial sites are taken from start_paths. The loop draws the first waits itself.
    streams, walkers = _initialise(start_paths(sampler, tables, spec, batch.exits).sites, spec)
    axis_probabilities = jumps.r * np.array([axis.share for axis in jumps.axes])
    p_right = np.array([axis.p_right for axis in jumps.axes])
    walkers.clock[batch.exits == 0] = np.inf
    jump_count = 0
    while not spec.stop[0]:
        _draw_next_jumps(sampler, streams, walkers)
        if not (count := _record_outputs(spec.steps, jump_count, walkers, streams.active, batch)):
            return
        _choose_axes(tables.shape, axis_probabilities, count, walkers)
        _move(tables, p_right, _gradients(jumps, walkers, count), walkers, batch.exits)
        jump_count += 1


def _initialise(sites: IntArray, spec: BatchSpec) -> tuple[BlockStreams, ActivePaths]:
    """Seed the blocks' streams, and place the walkers at ``sites``, of shape (paths, axes)."""
    paths, axes = sites.shape
    blocks = paths // BLOCK_SIZE
    states = np.array([new_state()] * blocks)
    for block, state in enumerate(states, start=spec.first_block):
        seed_stream(state, spec.key, 2 * block)
    (waits, uniforms), rare = np.empty((2, blocks, DRAWS)), np.empty((blocks, 3, WORDS))
    used, rare_used, active = (np.full(blocks, value) for value in (DRAWS, WORDS, BLOCK_SIZE))
    streams = BlockStreams(states, waits, uniforms, used, rare, rare_used, active)

    (clock, uniform), (output, axis, edge) = np.zeros((2, paths)), np.zeros((3, paths), np.int64)
    site, stencil = sites.T.copy(), np.zeros((axes, 2, paths), np.int64)
    return streams, ActivePaths(np.arange(paths), site, clock, output, axis, uniform, stencil, edge)


def _gradients(jumps: Jumps, walkers: ActivePaths, count: int) -> FloatArray:
    """Return the potential's gradient along each walker's jump, in kT per site, of shape (count,).

    The finite differences are those of ``Jumps.p_right``: central, and one-sided of second order at
    the first and the last site of an axis.
    """
    assert jumps.potential is not None
    assert jumps.potential.pointwise_energy is not None
    energy, clock, edge = (
        jumps.potential.pointwise_energy,
        walkers.clock[:count],
        walkers.edge[:count],
    )
    by_axis = zip(walkers.stencil, jumps.axes, strict=True)
    stencil = [sites[:, :count] + axis.first for sites, axis in by_axis]
    below, above = energy(stencil, clock)
    gradients = (above - below) / 2
    if len(at_edge := np.flatnonzero(edge != 0)):
        middle = energy([sites[:, at_edge].sum(axis=0) // 2 for sites in stencil], clock[at_edge])
        gradients[at_edge] += edge[at_edge] * (above[at_edge] - 2 * middle + below[at_edge])
    return gradients


@kernel
def _draw_next_jumps(sampler: Sampler, streams: BlockStreams, walkers: ActivePaths) -> None:
    """Advance each walker's ``clock`` by a wait, and give it a new ``uniform`` number.

    Args:
        sampler: The waiting law's tables.
        streams: The blocks' streams. A buffer with too few draws for its walkers is redrawn whole.
        walkers: The unfinished paths, which are updated in place.
    """
    states, waits, uniforms, used, rare, rare_used, active = streams
    walker = 0
    for block, count in enumerate(active):
        if used[block] + count > DRAWS:
            state, consumed = states[block], rare_used[block]
            rare_used[block] = draw_waits(state, sampler, rare[block], consumed, waits[block])
            draw_uniforms(state, uniforms[block])
            used[block] = 0
        first, last = used[block], used[block] + count
        clock, uniform = walkers.clock[walker:], walkers.uniform[walker:]
        for index, wait in enumerate(waits[block, first:last]):
            clock[index] += wait
            uniform[index] = uniforms[block, u64(first + index)]
        used[block], walker = last, walker + count


@kernel
def _record_outputs(
    steps: FloatArray, jump_count: int, walkers: ActivePaths, active: IntArray, batch: Batch
) -> int:
    """Record each walker at the output steps before its next jump, and drop the finished ones.

    Args:
        steps: The output steps, of shape (outputs,).
        jump_count: The number of jumps that every walker has made.
        walkers: The unfinished paths, which are compacted in place.
        active: The number of walkers in each block, of shape (blocks,), which is updated in place.
        batch: The output.

    Returns:
        The number of walkers that remain.
    """
    paths, site, clock, next_output, _, uniform, _, _ = walkers
    sites, jumps, _, _ = batch
    kept = u64(0)
    for walker in range(active.sum()):
        path, output = u64(paths[walker]), u64(next_output[walker])
        while output < len(steps) and steps[output] < clock[walker]:
            jumps[path, output] = jump_count
            for axis in range(len(site)):
                sites[path, output, axis] = site[axis, walker]
            output += u64(1)
        if output == len(steps):
            active[path // u64(BLOCK_SIZE)] -= 1
            continue
        paths[kept], next_output[kept] = path, output
        clock[kept], uniform[kept] = clock[walker], uniform[walker]
        for axis in range(len(site)):
            site[axis, kept] = site[axis, walker]
        kept += u64(1)
    return int(np.int64(kept))


@kernel
def _choose_axes(shape: IntArray, shares: FloatArray, count: int, walkers: ActivePaths) -> None:
    """Choose the axis of each walker's jump, and set its ``stencil`` and ``edge``.

    Args:
        shape: The number of sites along each axis, of shape (axes,).
        shares: The probability of a jump along each axis, of shape (axes,). What they leave is the
            probability of a self-jump.
        count: The number of walkers.
        walkers: The unfinished paths. Their ``uniform`` is rescaled to [0, 1) for further use.
    """
    _, site, _, _, jump_axis, uniform, stencil, edge = walkers
    jump_axis[:count], edge[:count] = 0, 0
    for axis, share in enumerate(shares):
        length = shape[axis]
        for walker in range(count):
            here = wrap(site[axis, walker], length)
            is_undecided = jump_axis[walker] == axis
            is_chosen = is_undecided & (uniform[walker] < share)
            centre = min(max(here, 1), length - 2) if is_chosen else here
            stencil[axis, 0, walker] = centre - is_chosen
            stencil[axis, 1, walker] = centre + is_chosen
            edge[walker] += here - centre
            jump_axis[walker] += is_undecided & ~is_chosen
            uniform[walker] -= share * (is_undecided & ~is_chosen)
    for walker in range(count):
        uniform[walker] /= shares[min(jump_axis[walker], len(shares) - 1)]


@kernel
def _move(
    tables: NeighbourTables,
    p_right: FloatArray,
    gradients: FloatArray,
    walkers: ActivePaths,
    exits: FloatArray,
) -> None:
    """Move each walker one site up or down its axis, and apply the boundary conditions.

    As in ``Jumps.p_right``, it goes up with probability ``p / (p + (1 - p) exp(gradient))``.

    Args:
        tables: The walk's tables, for the shape and the boundaries.
        p_right: The probability p of going up each axis without the potential, of shape (axes,).
        gradients: The potential's gradient for each walker, in kT per site, of shape (walkers,).
        walkers: The unfinished paths, which are updated in place.
        exits: The batch's ``exits``, where the step of an absorption is written.
    """
    paths, site, clock, _, jump_axis, uniform, _, _ = walkers
    shape, boundaries = tables.shape, tables.boundaries
    odds_down = np.empty_like(gradients)
    for walker in range(len(gradients)):
        ratio = exp2(min(abs(gradients[walker]) * _LOG2_E, _MAX_EXPONENT))
        odds_down[walker] = ratio if gradients[walker] > 0 else 1 / ratio
    for walker in range(len(gradients)):
        axis = u64(jump_axis[walker])
        if axis == len(shape):
            continue
        p = p_right[axis]
        up = np.int64(uniform[walker] * (p + (1 - p) * odds_down[walker]) < p)
        target = site[axis, walker] + 2 * up - 1
        if 0 <= target < shape[axis] or boundaries[axis, up] == WRAP:
            site[axis, walker] = target
        elif boundaries[axis, up] == ABSORB:
            exits[paths[walker]], clock[walker] = clock[walker], np.inf
