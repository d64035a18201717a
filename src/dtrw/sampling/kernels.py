"""The compiled Monte Carlo loops: random bits, then waits, then paths.

Paths come in blocks of ``BLOCK``. A block has generators of its own, seeded from its number, and
its paths use them in turn, so a path is the same whichever thread or job simulates it.

The generator is SFC64 (Doty-Humphrey; NumPy ships it), run in ``LANES`` independent copies so that
the compiler can use whatever vector width the machine has.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dtrw.arrays import FloatArray, IntArray
from dtrw.jit import kernel

Words = NDArray[np.uint64]
Halves = NDArray[np.uint32]
u64, u32 = np.uint64, np.uint32

BLOCK = 1024
LANES = 64
ROWS = 8
WORDS = ROWS * LANES
DRAWS = 2 * WORDS
COLUMNS = 2048
"""Size of the alias table: 8 KiB, for the first-level cache. It holds the waits below this."""
CHUNK = 32
CHUNKS = DRAWS // CHUNK
RARE_SHIFT = 20
"""A draw that the table cannot settle is marked ``1 << RARE_SHIFT``, above any sum of a chunk."""

POWER_TAIL, GEOMETRIC_TAIL = 0, 1
REFLECT, ABSORB, WRAP = 0, 1, 2

_ATANH = tuple(2 / (math.log(2) * (2 * j + 1)) for j in range(9, -1, -1))
_EXP2 = tuple(math.log(2) ** j / math.factorial(j) for j in range(13, -1, -1))


class Sampler(NamedTuple):
    """A waiting law, split into an alias table and the rare waits that it leaves out.

    An entry of ``alias`` is a 21-bit threshold above an 11-bit wait; wait 0 means a rare one. Rare
    waits have probability ``rare`` in all. The first ``tail`` of that is the law's tail, inverted
    by formula; the rest is looked up in ``remainder``, a cumulative sum over the waits 1, 2, ...
    """

    alias: Halves
    remainder: FloatArray
    rare: float
    tail: float
    kind: int
    shape: float
    scale: float


class Lattice(NamedTuple):
    """A jump operator and a start. ``p_right`` is ``[step, axis, site]``; see ``Jumps.p_right``."""

    shape: IntArray
    walls: IntArray
    shares: FloatArray
    p_right: FloatArray
    start_sites: IntArray
    start_cdf: FloatArray


@kernel
def seed_lanes(state: Words, key: np.uint64, block: int) -> None:
    """Seed each lane from the block's stretch of the SplitMix64 sequence, and warm it up."""
    for index in range(3 * LANES):
        z = key + (u64(block) * u64(3 * LANES) + u64(index + 1)) * u64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
        state[WORDS + index] = z ^ (z >> u64(31))
    state[WORDS + 3 * LANES :] = 1
    for _ in range(2):
        draw_words(state)


@kernel
def draw_words(state: Words) -> None:
    """Refill ``state[:WORDS]`` from the generators, whose four registers follow it.

    With one array and fixed offsets the compiler can see that lanes do not overlap.
    """
    for lane in range(LANES):
        a, b = state[WORDS + lane], state[WORDS + LANES + lane]
        c, counter = state[WORDS + 2 * LANES + lane], state[WORDS + 3 * LANES + lane]
        for row in range(ROWS):
            word = a + b + counter
            counter += u64(1)
            a = b ^ (b >> u64(11))
            b = c + (c << u64(3))
            c = ((c << u64(24)) | (c >> u64(40))) + word
            state[row * LANES + lane] = word
        state[WORDS + lane], state[WORDS + LANES + lane] = a, b
        state[WORDS + 2 * LANES + lane], state[WORDS + 3 * LANES + lane] = c, counter


@kernel
def new_state() -> Words:
    """Room for a batch of words and the generators."""
    return np.empty(WORDS + 4 * LANES, u64)


@kernel
def uniform(word: np.uint64) -> float:
    """A number in [0, 1)."""
    return np.int64(word >> u64(11)) * 2.0**-53


@kernel
def draw_common(state: Words, alias: Halves, waits: Halves) -> None:
    """Draw ``DRAWS`` waits from the alias table, 32 bits each, marking the rare ones."""
    draw_words(state)
    bits = state.view(u32)
    for index in range(DRAWS):
        waits[index] = alias[bits[index] & u32(COLUMNS - 1)]
    for index in range(DRAWS):
        own = u32(bits[index] | u32(COLUMNS - 1)) < waits[index]
        wait = u32((bits[index] if own else waits[index]) & u32(COLUMNS - 1))
        waits[index] = wait if wait else u32(1 << RARE_SHIFT)


@kernel
def log2(x: float) -> float:
    """``log2`` to rounding error, in operations that vectorise."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa within sqrt(2) of one
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for coefficient in _ATANH:
        series = series * (ratio * ratio) + coefficient
    return exponent + ratio * series


@kernel
def exp2(x: float) -> float:
    """``2**x`` for ``x >= 0`` to rounding error, in operations that vectorise."""
    x = min(x, 1024.0)
    nearest = np.floor(x + 0.5)
    series = 0.0
    for coefficient in _EXP2:
        series = series * (x - nearest) + coefficient
    return series * np.int64((np.int64(nearest) + 1023) << 52).view(np.float64)


@kernel
def invert_tail(sampler: Sampler, levels: FloatArray, waits: FloatArray) -> None:
    """The least ``m >= COLUMNS`` with ``Phi(m) <= level``, for each level.

    With ``w = m + (1 - alpha)/2``, Sibuya's ``Phi(m) Gamma(1 - alpha)`` is ``y**-alpha`` for
    ``y = w + (1 - alpha**2)/(24 w)``. The next term is below rounding error from m = 2047 on.
    """
    shape, scale = sampler.shape, sampler.scale
    if sampler.kind == GEOMETRIC_TAIL:
        for index in range(WORDS):
            waits[index] = max(np.ceil(log2(levels[index]) * scale), COLUMNS)
        return
    power, shift, bend = -1 / shape, (1 - shape) / 2, (1 - shape * shape) / 24
    for index in range(WORDS):
        waits[index] = power * log2(levels[index] * scale)
    for index in range(WORDS):
        y = exp2(max(waits[index], 0.0))
        waits[index] = max(np.ceil(y - bend / y - shift), COLUMNS)


@kernel
def draw_rare(state: Words, sampler: Sampler, levels: FloatArray, waits: FloatArray) -> None:
    """Draw ``WORDS`` waits, given that each is rare."""
    draw_words(state)
    unit, tail, remainder = sampler.rare * 2.0**-63, sampler.tail, sampler.remainder
    looked_up = 0
    for index in range(WORDS):
        levels[index] = (np.int64(state[index] >> u64(1)) + 0.5) * unit
        looked_up += levels[index] > tail
    invert_tail(sampler, levels, waits)
    for index in range(WORDS if looked_up else 0):
        if levels[index] > tail:
            waits[index] = 1 + np.searchsorted(remainder, min(levels[index] - tail, remainder[-1]))


@kernel
def draw_waits(
    state: Words, sampler: Sampler, common: Halves, rare: FloatArray, used: int, waits: FloatArray
) -> int:
    """Draw ``DRAWS`` waits. ``rare[0]`` stocks rare ones; returns how many of it are ``used``."""
    draw_common(state, sampler.alias, common)
    for index in range(DRAWS):
        if used == WORDS:
            draw_rare(state, sampler, rare[1], rare[0])
            used = 0
        is_rare = common[index] >> RARE_SHIFT
        waits[index] = rare[0, used] if is_rare else common[index]
        used += is_rare
    return used


@kernel
def fill_waits(sampler: Sampler, key: np.uint64, block: int, waits: FloatArray) -> None:
    """Fill the rows of ``waits``, each of length ``DRAWS``."""
    state, common, rare = new_state(), np.empty(DRAWS, u32), np.empty((2, WORDS))
    seed_lanes(state, key, block)
    used = WORDS
    for row in waits:
        used = draw_waits(state, sampler, common, rare, used, row)


@kernel
def count_jumps(
    state: Words, sampler: Sampler, steps: float, jumps: IntArray, stop: NDArray[Any]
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
def set_bits(word: np.uint64) -> Any:
    """The population count, in the form that compilers turn into one instruction."""
    word -= (word >> u64(1)) & u64(0x5555555555555555)
    word = (word & u64(0x3333333333333333)) + ((word >> u64(2)) & u64(0x3333333333333333))
    word = (word + (word >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * u64(0x0101010101010101)) >> u64(56))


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


@kernel
def plain_paths(
    sampler: Sampler,
    lattice: Lattice,
    steps: float,
    key: np.uint64,
    block: int,
    sites: IntArray,
    jumps: IntArray,
    stop: NDArray[Any],
) -> None:
    """End sites and jump counts of unbiased paths on a line, from the start of ``block`` on."""
    state = new_state()
    for first in range(0, len(jumps), BLOCK):
        stream = 2 * (block + first // BLOCK)
        some = jumps[first : first + BLOCK]
        seed_lanes(state, key, stream)
        count_jumps(state, sampler, steps, some, stop)
        if stop[0]:
            return
        seed_lanes(state, key, stream + 1)
        toss_jumps(state, lattice, some, sites[first : first + BLOCK])


@kernel
def general_paths(
    sampler: Sampler,
    lattice: Lattice,
    steps: FloatArray,
    key: np.uint64,
    block: int,
    sites: IntArray,
    jumps: IntArray,
    exits: FloatArray,
    stop: NDArray[Any],
) -> None:
    """Any paths, from the start of ``block`` on, observed at the ascending ``steps``.

    Fills ``sites[path, step, axis]``, not wrapped on periodic axes, ``jumps[path, step]``, and in
    ``exits`` the step at which each path is absorbed.
    """
    shape, walls, shares, p_right, origins, cdf = lattice
    axes, timed, placed = len(shape), p_right.shape[0] > 1, p_right.shape[2] > 1
    state, common, rare = new_state(), np.empty(DRAWS, u32), np.empty((2, WORDS))
    waits, chances = np.empty(DRAWS), np.empty(DRAWS)
    site, laps = np.empty(axes, np.int64), np.empty(axes, np.int64)
    drawn, used = DRAWS, WORDS
    for path in range(len(exits)):
        if path % BLOCK == 0:
            seed_lanes(state, key, 2 * (block + path // BLOCK))
            drawn, used = DRAWS, WORDS
        now, made, seen, exits[path] = 0.0, -1, 0, np.inf
        while seen < len(steps):
            if drawn == DRAWS:
                if stop[0]:
                    return
                used = draw_waits(state, sampler, common, rare, used, waits)
                for half in (0, WORDS):
                    draw_words(state)
                    for index in range(WORDS):
                        chances[half + index] = uniform(state[index])
                drawn = 0
            chance, wait = chances[u64(drawn)], waits[u64(drawn)]
            drawn += 1
            if made < 0:
                origin = np.searchsorted(cdf, chance, side="right")
                for axis in range(axes):
                    site[axis], laps[axis] = origins[min(origin, len(cdf) - 1), axis], 0
                if origin == len(cdf):
                    exits[path] = 0.0
            else:
                axis = 0
                while axis < axes and chance >= shares[axis]:
                    chance -= shares[axis]
                    axis += 1
                if axis < axes:
                    flat = 0
                    for other in range(axes if placed else 0):
                        flat = flat * shape[other] + site[other]
                    row = np.int64(now) - 1 if timed else 0
                    right = np.int64(chance < shares[axis] * p_right[row, axis, flat])
                    target = site[axis] + 2 * right - 1
                    if 0 <= target < shape[axis]:
                        site[axis] = target
                    elif walls[axis, right] == WRAP:
                        site[axis] = target % shape[axis]
                        laps[axis] += target - site[axis]
                    elif walls[axis, right] == ABSORB:
                        exits[path] = now
            made += 1
            now = now + wait if exits[path] == np.inf else np.inf
            while seen < len(steps) and steps[seen] < now:
                jumps[path, seen] = made
                for axis in range(axes):
                    sites[path, seen, axis] = site[axis] + laps[axis]
                seen += 1
