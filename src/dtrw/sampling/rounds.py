"""The compiled loop of ``abreast``.

One path's jumps depend on each other, so a processor cannot overlap them. Here ``LANES`` paths go
side by side instead. In each round every lane draws ``CHUNK`` waits, each with the jump that ends
it. A lane whose path has passed the last output step takes the block's next one. Idle lanes draw
too, so that a path does not depend on how many follow it.
"""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray
from dtrw.numerics.bits import WORDS, Words, new_state, seed_lanes, u64
from dtrw.numerics.jit import kernel
from dtrw.sampling.batch import Batch, Pending
from dtrw.sampling.ensemble import BLOCK
from dtrw.sampling.lattice import Lattice
from dtrw.sampling.moves import LANES, Small, choose_alike, choose_by_site, i32, make_moves
from dtrw.sampling.plain import CHUNK
from dtrw.waiting.draws import DRAWS, RARE_SHIFT, draw_common, draw_rare, u32
from dtrw.waiting.sampler import Halves, Sampler

_IDLE = -1
_LAST_ROW = DRAWS - LANES


class Lanes(NamedTuple):
    """Each lane's path, as a round begins.

    Attributes:
        site: As ``[axis, lane]``.
        now: The step of its last jump; or if it ``is_new`` to the lane, that of its next.
        made, seen: Its counts of jumps and of output steps.
    """

    path: IntArray
    site: IntArray
    now: FloatArray
    is_new: BoolArray
    made: IntArray
    seen: IntArray


class Round(NamedTuple):
    """Its draws, and what follows from them.

    Attributes:
        sums: The running sums down each lane of what ``draw_common`` gives.
        rare_sums: Those of its rare waits, from zero, as ``[lane, count]``.
        rare: A stack of rare waits.
        rows: For each jump, the row of the thresholds, if they vary in time.
        moves, trails, lasting: As in ``make_moves``, with a trail for each axis.
    """

    sums: Halves
    rare_sums: FloatArray
    rare: FloatArray
    rows: Small
    moves: Small
    trails: Small
    lasting: Small


def workspace(axes: int) -> tuple[Lanes, Round]:
    """The arrays that ``walk_in_rounds`` works in."""
    (path, made, seen), site = np.zeros((3, LANES), np.int64), np.zeros((axes, LANES), np.int64)
    lanes = Lanes(path, site, np.zeros(LANES), np.zeros(LANES, dtype=bool), made, seen)
    waits = np.zeros(DRAWS, u32), np.zeros((LANES, CHUNK + 1)), np.zeros(DRAWS + WORDS)
    (rows, moves), trails = np.zeros((2, DRAWS), i32), np.zeros((axes, DRAWS + LANES), i32)
    return lanes, Round(*waits, rows, moves, trails, np.zeros(LANES, i32))


@kernel
def walk_in_rounds(
    sampler: Sampler,
    block: int,
    lanes: Lanes,
    drawn: Round,
    stop: IntArray,
    lattice: Lattice,
    steps: FloatArray,
    key: np.uint64,
    pending: Pending,
    batch: Batch,
) -> None:
    """Take the ``pending`` paths past the ascending ``steps``, and note them in the batch."""
    state, moves, lasting = new_state(), drawn.moves, drawn.lasting
    for first in range(0, len(batch.exits), BLOCK):
        seed_lanes(state, key, 2 * (block + first // BLOCK))
        lanes.path[:] = _IDLE
        following, last, stocked = first, min(first + BLOCK, len(batch.exits)), 0
        while not stop[0]:
            following, is_busy = _fill_lanes(pending, following, last, steps, lanes, batch)
            if not is_busy:
                break
            stocked = _draw_waits(state, sampler, lanes.is_new, drawn, stocked)
            if len(lattice.targets):
                _find_rows(lattice, lanes.now, drawn)
                choose_by_site(state, lattice, lanes.site, drawn.rows, moves)
            else:
                choose_alike(state, lattice.thresholds[0, 0], moves)
            lasting[:] = CHUNK
            for axis in range(len(lattice.shape)):
                make_moves(lattice, axis, lanes.site, moves, drawn.trails[axis], lasting)
            _end_the_round(drawn, steps, lanes, pending.due, batch)


@kernel
def _fill_lanes(
    pending: Pending, following: int, last: int, steps: FloatArray, lanes: Lanes, batch: Batch
) -> tuple[int, bool]:
    """Give idle lanes the ``following`` paths. Returns the next after those, and if any is busy."""
    path, site, now, is_new, made, seen = lanes
    is_busy = False
    for lane in range(LANES):
        is_new[lane] = path[lane] == _IDLE
        while path[lane] == _IDLE and following < last:
            own, following = following, following + 1
            if pending.due[own] <= steps[-1]:
                path[lane], now[lane] = own, pending.due[own]
                made[lane], seen[lane] = pending.made[own], 0
                for axis in range(len(site)):
                    site[axis, lane] = pending.sites[own, axis]
                break
            for output in range(len(steps)):
                batch.jumps[own, output] = pending.made[own]
                for axis in range(len(site)):
                    batch.sites[own, output, axis] = pending.sites[own, axis]
        is_busy |= path[lane] != _IDLE
    return following, is_busy


@kernel
def _draw_waits(
    state: Words, sampler: Sampler, is_new: BoolArray, drawn: Round, stocked: int
) -> int:
    """A new path's first wait is already over. Returns how many rare waits are left in stock."""
    sums, rare_sums, rare = drawn.sums, drawn.rare_sums, drawn.rare
    draw_common(state, sampler.alias, sums)
    needed = 0
    for index in range(DRAWS):
        needed += sums[index] >> u32(RARE_SHIFT)
    while stocked < needed:
        draw_rare(state, sampler, np.empty(WORDS), rare[stocked:])
        stocked += WORDS

    unused = np.empty(LANES, u32)
    for lane in range(LANES):
        unused[lane] = sums[lane] if is_new[lane] else u32(0)
        sums[lane] -= unused[lane]
    for index in range(LANES, DRAWS):
        sums[index] += sums[index - LANES]
    for lane in range(LANES):
        stocked -= int(i32(unused[lane] >> RARE_SHIFT))
        for count in range(np.int64(sums[_LAST_ROW + lane] >> RARE_SHIFT)):
            stocked -= 1
            rare_sums[lane, count + 1] = rare_sums[lane, count] + rare[u64(stocked)]
    return stocked


@kernel
def _waited(sums: Halves, rare_sums: FloatArray, lane: int, row: int) -> float:
    """The sum of a lane's waits, up to and with that of ``row``."""
    both = sums[u64(row * LANES + lane)]
    return i32(both & u32((1 << RARE_SHIFT) - 1)) + rare_sums[u64(lane), both >> u32(RARE_SHIFT)]


@kernel
def _jumps_by(sums: Halves, rare_sums: FloatArray, lane: int, began: float, step: float) -> int:
    """How many of a lane's jumps come by the step. It counts in fours, then in ones."""
    fours = ones = 0
    for row in range(3, CHUNK - 1, 4):
        fours += began + _waited(sums, rare_sums, lane, row) <= step
    for row in range(4):
        ones += began + _waited(sums, rare_sums, lane, 4 * fours + row) <= step
    return 4 * fours + ones


@kernel
def _find_rows(lattice: Lattice, now: FloatArray, drawn: Round) -> None:
    """A jump after the last row, or in an idle lane, will not count, and takes any row."""
    sums, rare_sums, rows = drawn.sums, drawn.rare_sums, drawn.rows
    last = len(lattice.thresholds) - 1.0
    for lane in range(LANES if last else 0):
        since = max(now[lane] - lattice.first_step, 0.0)
        for row in range(CHUNK):
            rows[row * LANES + lane] = min(since + _waited(sums, rare_sums, lane, row), last)


@kernel
def _end_the_round(
    drawn: Round, steps: FloatArray, lanes: Lanes, due: FloatArray, batch: Batch
) -> None:
    """Note each path at the output steps that it has passed, and move the lanes on."""
    sums, rare_sums, _, _, _, trails, lasting = drawn
    path, site, now, _, made, seen = lanes
    sites, jumps, exits, _ = batch
    for lane in range(LANES):
        own, output, began = path[lane], seen[lane], now[lane]
        if own == _IDLE:
            continue
        now[lane] += _waited(sums, rare_sums, lane, CHUNK - 1)
        while output < len(steps) and (steps[output] < now[lane] or lasting[lane] < CHUNK):
            done = _jumps_by(sums, rare_sums, lane, began, steps[output])
            due[own] = began + _waited(sums, rare_sums, lane, min(done, lasting[lane]))
            if done > lasting[lane]:
                done, exits[own], due[own] = lasting[lane] + 1, due[own], np.inf
            jumps[own, output] = made[lane] + done
            for axis in range(len(site)):
                sites[own, output, axis] = site[axis, lane] + trails[axis, done * LANES + lane]
            output += 1
        if output == len(steps):
            path[lane] = _IDLE
            continue
        made[lane], seen[lane] = made[lane] + CHUNK, output
        for axis in range(len(site)):
            site[axis, lane] += trails[axis, DRAWS + lane]
