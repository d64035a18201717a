"""The arrays of one round of the ``vectorised`` loop, and the kernels that make its moves.

A round has ``ROUND_SIZE`` jumps in each of ``LANES`` lanes. In an array of shape (DRAWS,), the
entry ``row * LANES + lane`` belongs to that lane's jump number ``row``. Moves are numbered as in
``NeighbourTables``. All sizes are constants and nothing is sliced, so that the compiler can
vectorise the loops over the lanes.
"""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray, Int32Array, IntArray, UInt32Array, UInt64Array
from dtrw.numerics.bits import WORDS, draw_words, i32, u32, u64
from dtrw.numerics.jit import kernel
from dtrw.sampling.batch import wrap
from dtrw.sampling.jump_tables import ABSORB, REFLECT, THRESHOLD_BITS, NeighbourTables
from dtrw.waiting.draws import DRAWS

ROUND_SIZE = 32
LANES = DRAWS // ROUND_SIZE
_LOW_BITS = THRESHOLD_BITS - 32
_MAX_SHIFT = 2 * ROUND_SIZE
"""A displacement that no walker reaches in one round. Distances to boundaries are capped at it."""


class Round(NamedTuple):
    """The waits and moves of one round.

    Attributes:
        sums: Each lane's cumulative sums of the results of ``draw_common``, of shape (DRAWS,). An
            entry packs the total of the common waits with the number of rare ones.
        rare_sums: The total of each lane's first k rare waits, of shape (LANES, ROUND_SIZE + 1).
        rare_stack: Rare waits that are drawn but not yet used, of shape (DRAWS + WORDS,).
        rows: The row of the thresholds for the step of each jump, of shape (DRAWS,).
        moves: The moves, of shape (DRAWS,).
        displacements: The output of ``apply_moves`` on each axis, of shape (axes, DRAWS + LANES).
        survived: The number of moves before absorption, or ``ROUND_SIZE``, of shape (LANES,).
    """

    sums: UInt32Array
    rare_sums: FloatArray
    rare_stack: FloatArray
    rows: Int32Array
    moves: Int32Array
    displacements: Int32Array
    survived: Int32Array


@kernel
def draw_homogeneous_moves(state: UInt64Array, thresholds: IntArray, moves: Int32Array) -> None:
    """Draw a round's moves, when their probabilities depend on neither the site nor the step.

    The high 32 bits of a random number decide its move, unless they tie with those of a threshold.
    The low bits are drawn only in the rare round that has such a tie.

    Args:
        state: The generator state.
        thresholds: The one set of thresholds, of shape (m,), in units of ``2**-THRESHOLD_BITS``.
        moves: The output, of shape (DRAWS,).
    """
    draw_words(state)
    bits, has_tie = state.view(u32), u32(0)
    moves[:] = 0
    for threshold in thresholds:
        leading = u32(threshold >> _LOW_BITS)
        for index in range(DRAWS if threshold < 1 << THRESHOLD_BITS else 0):
            moves[index] += i32(bits[index] > leading)
            has_tie = u32(has_tie | u32(bits[index] == leading))
    if has_tie:
        high_bits = bits[:DRAWS].copy()
        draw_words(state)
        for index in range(DRAWS):
            low_bits = bits[index] >> u32(32 - _LOW_BITS)
            number = np.int64(high_bits[index]) << _LOW_BITS | np.int64(low_bits)
            moves[index] = 0
            for threshold in thresholds:
                moves[index] += number >= threshold


@kernel
def draw_site_dependent_moves(
    state: UInt64Array, tables: NeighbourTables, site: IntArray, rows: Int32Array, moves: Int32Array
) -> None:
    """Draw a round's moves, when their probabilities depend on the site and perhaps on the step.

    The branches only choose the argument types, for each of which Numba compiles a special version
    of ``_draw_by_lookup``.

    Args:
        state: The generator state.
        tables: The walk's tables.
        site: Each lane's position as the round begins, of shape (axes, LANES).
        rows: The row of ``tables.thresholds`` for the step of each jump, of shape (DRAWS,). It is
            not read if there is only one row.
        moves: The output, of shape (DRAWS,).
    """
    shape, thresholds, targets = tables.shape, tables.thresholds, tables.targets
    steps, size, per_site = thresholds.shape
    offsets = np.zeros(LANES, u64)
    for lane in range(LANES):
        flat = 0
        for axis in range(len(shape)):
            flat = flat * shape[axis] + wrap(site[axis, lane], shape[axis])
        offsets[lane] = flat * per_site
    flat_tables = thresholds.ravel(), targets
    if steps > 1:
        row_offsets = np.empty(DRAWS, u64)
        for index in range(DRAWS):
            row_offsets[index] = rows[index] * size * per_site
        if per_site == 1:
            _draw_by_lookup(state, flat_tables, row_offsets, (0,), offsets, moves)
        else:
            _draw_by_lookup(state, flat_tables, row_offsets, thresholds[0, 0], offsets, moves)
    elif per_site == 1:
        _draw_by_lookup(state, flat_tables, None, (0,), offsets, moves)
    elif per_site == 2:
        _draw_by_lookup(state, flat_tables, None, (0, 1), offsets, moves)
    else:
        _draw_by_lookup(state, flat_tables, None, thresholds[0, 0], offsets, moves)


@kernel
def _draw_by_lookup(
    state: UInt64Array,
    flat_tables: tuple[IntArray, UInt32Array],
    row_offsets: UInt64Array | None,
    per_site: tuple[int, ...] | IntArray,
    offsets: UInt64Array,
    moves: Int32Array,
) -> None:
    """Follow each lane from site to site, and draw each move from its site's thresholds.

    Args:
        state: The generator state.
        flat_tables: The flattened ``thresholds`` and the ``targets`` of ``NeighbourTables``.
        row_offsets: Where the thresholds for the step of each jump begin, of shape (DRAWS,), or
            None if the thresholds are constant in time.
        per_site: Any sequence as long as a site's thresholds. The length of a tuple is known at
            compile time, so the innermost loop is then unrolled.
        offsets: Where each lane's site has its thresholds within a row, of shape (LANES,). They
            are updated in place.
        moves: The output, of shape (DRAWS,).
    """
    thresholds, targets = flat_tables
    for half in (0, WORDS):
        draw_words(state)
        for row in range(WORDS // LANES):
            for lane in range(LANES):
                index, site = row * LANES + lane, offsets[lane]
                number, move = np.int64(state[index] >> u64(64 - THRESHOLD_BITS)), u64(0)
                first = site if row_offsets is None else site + row_offsets[u64(half + index)]
                for threshold in range(len(per_site)):
                    move += u64(number >= thresholds[first + u64(threshold)])
                offsets[lane] = targets[u64(2) * site + move]
                moves[u64(half + index)] = move


@kernel
def apply_moves(
    tables: NeighbourTables,
    axis: int,
    site: IntArray,
    moves: Int32Array,
    displacements: Int32Array,
    survived: Int32Array,
) -> None:
    """Accumulate a round's moves along one axis, and apply that axis's boundary conditions.

    Args:
        tables: The walk's tables.
        axis: The number of the axis.
        site: Each lane's position as the round begins, of shape (axes, LANES).
        moves: The moves, of shape (DRAWS,).
        displacements: The output, of shape (DRAWS + LANES,). Row r is the displacement from
            ``site`` after r moves. Row 0 is never written, and must be zero.
        survived: Of shape (LANES,). If a boundary of this axis absorbs a lane, its entry is lowered
            to the number of moves that came before the absorbing one.
    """
    top, (low, high) = tables.shape[axis] - 1, tables.boundaries[axis]
    lower, upper = np.empty(LANES, i32), np.empty(LANES, i32)
    for lane in range(LANES):
        lower[lane] = -min(site[axis, lane], _MAX_SHIFT) if low == REFLECT else -_MAX_SHIFT
        upper[lane] = min(top - site[axis, lane], _MAX_SHIFT) if high == REFLECT else _MAX_SHIFT
    down, up = i32(2 * axis), i32(2 * axis + 1)
    for row in range(ROUND_SIZE):
        for lane in range(LANES):
            move = moves[row * LANES + lane]
            shift = i32(displacements[row * LANES + lane] + i32(move == up) - i32(move == down))
            displacements[(row + 1) * LANES + lane] = min(max(shift, lower[lane]), upper[lane])
    if low != ABSORB and high != ABSORB:
        return
    for lane in range(LANES):
        lower[lane] = -min(site[axis, lane], _MAX_SHIFT) if low == ABSORB else -_MAX_SHIFT
        upper[lane] = min(top - site[axis, lane], _MAX_SHIFT) if high == ABSORB else _MAX_SHIFT
    for row in range(ROUND_SIZE):
        for lane in range(LANES):
            shift = displacements[(row + 1) * LANES + lane]
            is_outside = (shift < lower[lane]) | (shift > upper[lane])
            survived[lane] = min(survived[lane], i32(row if is_outside else ROUND_SIZE))
