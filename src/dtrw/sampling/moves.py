"""The jumps of one of the ``rounds``: which are drawn, and where they lead.

Entry ``row * LANES + lane`` of an array is a lane's jump number ``row``. A move is twice the axis,
plus one if it goes up; past the last axis it is a self-jump. Sizes are constants and nothing is
sliced, which lets the compiler work on many lanes at once.
"""

import numpy as np
from numpy.typing import NDArray

from dtrw.numerics.arrays import IntArray
from dtrw.numerics.bits import WORDS, Words, draw_words, u64
from dtrw.numerics.jit import kernel
from dtrw.sampling.batch import wrapped
from dtrw.sampling.lattice import ABSORB, CHANCE_BITS, REFLECT, Lattice
from dtrw.sampling.plain import CHUNK, CHUNKS
from dtrw.waiting.draws import DRAWS, u32
from dtrw.waiting.sampler import Halves

i32 = np.int32
Small = NDArray[np.int32]

LANES = CHUNKS
_LATER_BITS = CHANCE_BITS - 32
_FAR = 2 * CHUNK
"""A wall that is so many sites away is out of one round's reach."""


@kernel
def choose_alike(state: Words, thresholds: IntArray, moves: Small) -> None:
    """Draw the moves, if their chances are the same everywhere and always.

    A chance's first 32 bits settle its move, unless they tie with a threshold's.
    """
    draw_words(state)
    bits, ties = state.view(u32), u32(0)
    moves[:] = 0
    for threshold in thresholds:
        leading = u32(threshold >> _LATER_BITS)
        for index in range(DRAWS if threshold < 1 << CHANCE_BITS else 0):
            moves[index] += i32(bits[index] > leading)
            ties = u32(ties | u32(bits[index] == leading))
    if ties:
        first_bits = bits[:DRAWS].copy()
        draw_words(state)
        for index in range(DRAWS):
            later_bits = bits[index] >> u32(32 - _LATER_BITS)
            chance = np.int64(first_bits[index]) << _LATER_BITS | np.int64(later_bits)
            moves[index] = 0
            for threshold in thresholds:
                moves[index] += chance >= threshold


@kernel
def choose_by_site(
    state: Words, lattice: Lattice, site: IntArray, rows: Small, moves: Small
) -> None:
    """Draw the moves from each lane's ``site`` on. The ``rows`` of thresholds are each jump's."""
    shape, thresholds, targets = lattice.shape, lattice.thresholds, lattice.targets
    steps, size, directions = thresholds.shape
    here = np.zeros(LANES, u64)
    for lane in range(LANES):
        flat = 0
        for axis in range(len(shape)):
            flat = flat * shape[axis] + wrapped(site[axis, lane], shape[axis])
        here[lane] = flat * directions
    tables = thresholds.ravel(), targets
    if steps > 1:
        pages = np.empty(DRAWS, u64)
        for index in range(DRAWS):
            pages[index] = rows[index] * size * directions
        if directions == 1:
            _follow(state, tables, pages, (0,), here, moves)
        else:
            _follow(state, tables, pages, thresholds[0, 0], here, moves)
    elif directions == 1:
        _follow(state, tables, None, (0,), here, moves)
    elif directions == 2:
        _follow(state, tables, None, (0, 1), here, moves)
    else:
        _follow(state, tables, None, thresholds[0, 0], here, moves)


@kernel
def _follow(
    state: Words,
    tables: tuple[IntArray, Halves],
    pages: Words | None,
    directions: tuple[int, ...] | IntArray,
    here: Words,
    moves: Small,
) -> None:
    """Only the length of ``directions`` counts, which the compiler knows if it is a tuple.

    A site's thresholds start at ``here``, on the ``pages`` of each jump's step if those differ.
    """
    thresholds, targets = tables
    for half in (0, WORDS):
        draw_words(state)
        for row in range(WORDS // LANES):
            for lane in range(LANES):
                index = row * LANES + lane
                chance, move = np.int64(state[index] >> u64(64 - CHANCE_BITS)), u64(0)
                first = here[lane] if pages is None else here[lane] + pages[u64(half + index)]
                for direction in range(len(directions)):
                    move += u64(chance >= thresholds[first + u64(direction)])
                here[lane] = targets[u64(2) * here[lane] + move]
                moves[u64(half + index)] = move


@kernel
def make_moves(
    lattice: Lattice, axis: int, site: IntArray, moves: Small, trail: Small, lasting: Small
) -> None:
    """Fill ``trail`` with the way gone along an axis: none at first, and then after each move.

    Where an end absorbs a lane, ``lasting`` is lowered to the number of moves that it survives.
    """
    top, (low, high) = lattice.shape[axis] - 1, lattice.walls[axis]
    least, most = np.empty(LANES, i32), np.empty(LANES, i32)
    for lane in range(LANES):
        least[lane] = -min(site[axis, lane], _FAR) if low == REFLECT else -_FAR
        most[lane] = min(top - site[axis, lane], _FAR) if high == REFLECT else _FAR
    down, up = i32(2 * axis), i32(2 * axis + 1)
    for row in range(CHUNK):
        for lane in range(LANES):
            move = moves[row * LANES + lane]
            gone = i32(trail[row * LANES + lane] + i32(move == up) - i32(move == down))
            trail[(row + 1) * LANES + lane] = min(max(gone, least[lane]), most[lane])
    if low != ABSORB and high != ABSORB:
        return
    for lane in range(LANES):
        least[lane] = -min(site[axis, lane], _FAR) if low == ABSORB else -_FAR
        most[lane] = min(top - site[axis, lane], _FAR) if high == ABSORB else _FAR
    for row in range(CHUNK):
        for lane in range(LANES):
            gone = trail[(row + 1) * LANES + lane]
            is_out = (gone < least[lane]) | (gone > most[lane])
            lasting[lane] = min(lasting[lane], i32(row if is_out else CHUNK))
