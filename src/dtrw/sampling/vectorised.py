"""The Monte Carlo loop that is vectorised over paths, for any nearest-neighbour walk.

Each jump of a path depends on the one before, so a processor cannot overlap them. This loop
advances ``LANES`` paths side by side instead. In one *round*, every lane draws ``ROUND_SIZE``
waits, each with the move that ends it. A lane whose path has passed the last output step then takes
the next path of the block. Idle lanes draw too, so that a path does not depend on how many follow.

If the jump probabilities vary in time, the paths advance through one window of steps at a time, so
that only that window's table is in memory. The moves themselves are in ``vectorised_moves``.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray, UInt32Array, UInt64Array
from dtrw.numerics.bits import WORDS, i32, new_state, seed_stream, u32, u64
from dtrw.numerics.jit import kernel
from dtrw.numerics.progress import in_blocks
from dtrw.sampling.batch import Batch, BatchSpec, WaitingPaths, start_paths
from dtrw.sampling.costs import WINDOW_ENTRIES
from dtrw.sampling.ensemble import BLOCK_SIZE
from dtrw.sampling.jump_tables import NeighbourTables, neighbour_tables
from dtrw.sampling.vectorised_moves import (
    LANES,
    ROUND_SIZE,
    Round,
    apply_moves,
    draw_homogeneous_moves,
    draw_site_dependent_moves,
)
from dtrw.waiting.draws import DRAWS, RARE_SHIFT, draw_common, draw_rare
from dtrw.waiting.sampler import Sampler
from dtrw.walk import Walk

_IDLE = -1
_LAST_ROW = DRAWS - LANES


class Lanes(NamedTuple):
    """The state of each lane as a round begins. Each array but ``site`` has the shape (LANES,).

    Attributes:
        path: The index in the batch of the lane's path, or ``_IDLE``.
        site: The path's position, of shape (axes, LANES).
        clock: The step of the path's last jump, or that of its next jump if it ``is_new``.
        is_new: Whether the lane has just taken the path, whose next wait is then already drawn.
        jump_count: The number of jumps that the path has made.
        next_output: The index of the first output step at which the path is not yet recorded.
    """

    path: IntArray
    site: IntArray
    clock: FloatArray
    is_new: BoolArray
    jump_count: IntArray
    next_output: IntArray


class VectorisedLoop:
    """The vectorised loop for one walk. It caches the latest window's tables for the next batch."""

    def __init__(self, sampler: Sampler, walk: Walk) -> None:
        self._sampler, self._jumps = sampler, walk.jumps
        self._window_tables = lru_cache(maxsize=1)(partial(neighbour_tables, walk))
        self._tables = self._window_tables(0, 1)

    def fill_batch(self, spec: BatchSpec, batch: Batch) -> None:
        """Simulate the paths that ``spec`` describes, and record them in ``batch``."""
        steps, axes = spec.steps, len(self._jumps.axes)
        paths = start_paths(self._sampler, self._tables, spec, batch.exits)
        advance = partial(_advance_paths, self._sampler, *_allocate_work_arrays(axes))
        if not self._jumps.varies_in_time:
            advance(self._tables, spec, paths, batch)
            return
        window_length = WINDOW_ENTRIES // (self._jumps.size * axes)
        for done, count in in_blocks(0, max(int(steps[-1]), 1), window_length):
            if spec.stop[0]:
                return
            # A window has its own random streams. Its last step is recorded as an extra output,
            # from which the next window continues.
            outputs = np.flatnonzero(((steps > done) | (done == 0)) & (steps <= done + count))
            window_steps = np.append(steps[outputs], min(done + count, steps[-1]))
            (key,) = np.random.SeedSequence([int(spec.key), done]).generate_state(1, np.uint64)
            window_spec = spec._replace(steps=window_steps, key=key)
            window = Batch.blank(len(batch.exits), len(window_steps), axes)
            window = window._replace(exits=batch.exits)
            advance(self._window_tables(done, count), window_spec, paths, window)

            batch.sites[:, outputs] = window.sites[:, :-1]
            batch.jumps[:, outputs] = window.jumps[:, :-1]
            sites, jumps = window.sites[:, -1].copy(), window.jumps[:, -1].copy()
            paths = WaitingPaths(sites, jumps, paths.next_jump)


def _allocate_work_arrays(axes: int) -> tuple[Lanes, Round]:
    (path, count, output), site = np.zeros((3, LANES), np.int64), np.zeros((axes, LANES), np.int64)
    lanes = Lanes(path, site, np.zeros(LANES), np.zeros(LANES, dtype=bool), count, output)
    waits = np.zeros(DRAWS, u32), np.zeros((LANES, ROUND_SIZE + 1)), np.zeros(DRAWS + WORDS)
    (rows, moves), displacements = np.zeros((2, DRAWS), i32), np.zeros((axes, DRAWS + LANES), i32)
    return lanes, Round(*waits, rows, moves, displacements, np.zeros(LANES, i32))


@kernel
def _advance_paths(
    sampler: Sampler,
    lanes: Lanes,
    draws: Round,
    tables: NeighbourTables,
    spec: BatchSpec,
    paths: WaitingPaths,
    batch: Batch,
) -> None:
    """Advance paths in rounds until they have passed the last output step, and record them.

    Args:
        sampler: The waiting law's tables.
        lanes, draws: The work arrays.
        tables: The walk's tables, which must cover every step up to the last output step.
        spec: The output steps, the seed and the first block.
        paths: The state from which the paths continue. Their ``next_jump`` is updated in place.
        batch: The output.
    """
    steps, key, first_block, stop = spec
    state, moves, survived = new_state(), draws.moves, draws.survived
    for first in range(0, len(batch.exits), BLOCK_SIZE):
        seed_stream(state, key, 2 * (first_block + first // BLOCK_SIZE))
        lanes.path[:] = _IDLE
        next_path, end, stack_size = first, min(first + BLOCK_SIZE, len(batch.exits)), 0
        while not stop[0]:
            next_path, is_busy = _fill_idle_lanes(paths, next_path, end, steps, lanes, batch)
            if not is_busy:
                break
            stack_size = _draw_round_of_waits(state, sampler, lanes.is_new, draws, stack_size)
            # These steps are not a kernel of their own, because Numba would count references to
            # every array at each call, which slows the loop by a tenth.
            if len(tables.thresholds) > 1:
                _find_threshold_rows(tables, lanes.clock, draws)
            if len(tables.targets):
                draw_site_dependent_moves(state, tables, lanes.site, draws.rows, moves)
            else:
                draw_homogeneous_moves(state, tables.thresholds[0, 0], moves)
            survived[:] = ROUND_SIZE
            for axis in range(len(tables.shape)):
                apply_moves(tables, axis, lanes.site, moves, draws.displacements[axis], survived)
            _finish_round(draws, steps, lanes, paths.next_jump, batch)


@kernel
def _fill_idle_lanes(
    paths: WaitingPaths, next_path: int, end: int, steps: FloatArray, lanes: Lanes, batch: Batch
) -> tuple[int, bool]:
    """Give each idle lane the next path that jumps by the last output step.

    A path that does not jump by then needs no lane, and is recorded at once.

    Args:
        paths: The state from which the paths continue.
        next_path: The index of the first path that has not been taken.
        end: The index after the last path of the block.
        steps: The output steps, of shape (outputs,).
        lanes: The lanes, which are updated in place.
        batch: The output.

    Returns:
        The new ``next_path``, and whether any lane holds a path.
    """
    lane_path, site, clock, is_new, jump_count, next_output = lanes
    is_busy = False
    for lane in range(LANES):
        is_new[lane] = lane_path[lane] == _IDLE
        while lane_path[lane] == _IDLE and next_path < end:
            path, next_path = next_path, next_path + 1
            if paths.next_jump[path] <= steps[-1]:
                lane_path[lane], clock[lane] = path, paths.next_jump[path]
                jump_count[lane], next_output[lane] = paths.jumps[path], 0
                for axis in range(len(site)):
                    site[axis, lane] = paths.sites[path, axis]
                break
            for output in range(len(steps)):
                batch.jumps[path, output] = paths.jumps[path]
                for axis in range(len(site)):
                    batch.sites[path, output, axis] = paths.sites[path, axis]
        is_busy |= lane_path[lane] != _IDLE
    return next_path, is_busy


@kernel
def _draw_round_of_waits(
    state: UInt64Array, sampler: Sampler, is_new: BoolArray, draws: Round, stack_size: int
) -> int:
    """Draw a round's waits, and store their cumulative sums in ``sums`` and ``rare_sums``.

    Args:
        state: The generator state.
        sampler: The waiting law's tables.
        is_new: Of shape (LANES,). The clock of such a lane is already at its first jump, so its
            first wait is replaced by zero.
        draws: The round's arrays, which are updated in place.
        stack_size: The number of unused waits in ``draws.rare_stack``.

    Returns:
        The ``stack_size`` after the round.
    """
    sums, rare_sums, rare_stack = draws.sums, draws.rare_sums, draws.rare_stack
    draw_common(state, sampler.alias, sums)
    needed = 0
    for index in range(DRAWS):
        needed += sums[index] >> u32(RARE_SHIFT)
    while stack_size < needed:
        draw_rare(state, sampler, np.empty(WORDS), rare_stack[stack_size:])
        stack_size += WORDS

    discarded = np.empty(LANES, u32)
    for lane in range(LANES):
        discarded[lane] = sums[lane] if is_new[lane] else u32(0)
        sums[lane] -= discarded[lane]
    for index in range(LANES, DRAWS):
        sums[index] += sums[index - LANES]
    for lane in range(LANES):
        stack_size -= int(i32(discarded[lane] >> RARE_SHIFT))
        for count in range(np.int64(sums[_LAST_ROW + lane] >> RARE_SHIFT)):
            stack_size -= 1
            rare_sums[lane, count + 1] = rare_sums[lane, count] + rare_stack[u64(stack_size)]
    return stack_size


@kernel
def _elapsed(sums: UInt32Array, rare_sums: FloatArray, lane: int, row: int) -> float:
    """Return the number of steps from a lane's clock to one of its jumps in this round.

    Args:
        sums, rare_sums: The cumulative waits, from ``Round``.
        lane: The number of the lane.
        row: The number of the jump within the round, from 0.
    """
    packed = sums[u64(row * LANES + lane)]
    common, rare_count = i32(packed & u32((1 << RARE_SHIFT) - 1)), packed >> u32(RARE_SHIFT)
    return common + rare_sums[u64(lane), rare_count]


@kernel
def _jumps_by(
    sums: UInt32Array, rare_sums: FloatArray, lane: int, clock: float, step: float
) -> int:
    """Count a lane's jumps in this round that occur at or before a step.

    The search has no branches. It counts whole groups of four jumps, and then single jumps.

    Args:
        sums, rare_sums: The cumulative waits, from ``Round``.
        lane: The number of the lane.
        clock: The lane's clock as the round began.
        step: The time step.
    """
    fours = ones = 0
    for row in range(3, ROUND_SIZE - 1, 4):
        fours += clock + _elapsed(sums, rare_sums, lane, row) <= step
    for row in range(4):
        ones += clock + _elapsed(sums, rare_sums, lane, 4 * fours + row) <= step
    return 4 * fours + ones


@kernel
def _find_threshold_rows(tables: NeighbourTables, clock: FloatArray, draws: Round) -> None:
    """Fill ``draws.rows`` from the step of each jump, for thresholds that vary in time.

    A jump after the table's last step, or in an idle lane, is discarded later, so any row will do.

    Args:
        tables: The walk's tables.
        clock: Each lane's clock, of shape (LANES,).
        draws: The round's arrays, whose waits have been drawn.
    """
    sums, rare_sums, rows = draws.sums, draws.rare_sums, draws.rows
    last = len(tables.thresholds) - 1.0
    for lane in range(LANES):
        offset = max(clock[lane] - tables.first_step, 0.0)
        for row in range(ROUND_SIZE):
            rows[row * LANES + lane] = min(offset + _elapsed(sums, rare_sums, lane, row), last)


@kernel
def _finish_round(
    draws: Round, steps: FloatArray, lanes: Lanes, next_jump: FloatArray, batch: Batch
) -> None:
    """Record each path at the output steps that it has passed, and advance or free its lane.

    Args:
        draws: The round's waits and displacements.
        steps: The output steps, of shape (outputs,).
        lanes: The lanes, which are updated in place.
        next_jump: Of shape (paths,). A recorded path's entry is set to the step of its first jump
            after that output, or to inf if it has been absorbed.
        batch: The output.
    """
    sums, rare_sums, _, _, _, displacements, survived = draws
    lane_path, site, clock, _, jump_count, next_output = lanes
    sites, jumps, exits, _ = batch
    for lane in range(LANES):
        path, output, start = lane_path[lane], next_output[lane], clock[lane]
        if path == _IDLE:
            continue
        clock[lane] += _elapsed(sums, rare_sums, lane, ROUND_SIZE - 1)
        while output < len(steps) and (steps[output] < clock[lane] or survived[lane] < ROUND_SIZE):
            row = _jumps_by(sums, rare_sums, lane, start, steps[output])
            next_jump[path] = start + _elapsed(sums, rare_sums, lane, min(row, survived[lane]))
            if row > survived[lane]:  # the absorbing jump came by this output step
                row, exits[path], next_jump[path] = survived[lane] + 1, next_jump[path], np.inf
            jumps[path, output] = jump_count[lane] + row
            for axis in range(len(site)):
                shift = displacements[axis, row * LANES + lane]
                sites[path, output, axis] = site[axis, lane] + shift
            output += 1
        if output == len(steps):
            lane_path[lane] = _IDLE
            continue
        jump_count[lane], next_output[lane] = jump_count[lane] + ROUND_SIZE, output
        for axis in range(len(site)):
            site[axis, lane] += displacements[axis, DRAWS + lane]
