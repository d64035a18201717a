"""Paths in a potential that varies in time, if the steps far outnumber the jumps.

All the paths of a batch wait, the potential is evaluated beside each at the step of its jump, and
all jump. So the cost follows the jumps, not the steps.
"""

from typing import NamedTuple

import numpy as np

from dtrw.jumps import Jumps
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.bits import WORDS, Words, new_state, seed_lanes, u64
from dtrw.numerics.jit import kernel
from dtrw.numerics.powers import exp2
from dtrw.sampling.batch import Batch, Pending, begin, draw_chances, wrapped
from dtrw.sampling.ensemble import BLOCK
from dtrw.sampling.lattice import ABSORB, WRAP, Lattice
from dtrw.waiting.draws import DRAWS, draw_waits, u32
from dtrw.waiting.sampler import Sampler

_LOG2_E, _LARGEST_POWER = 1 / np.log(2), 1000.0


class Streams(NamedTuple):
    """For each block: its generators, its stocks of draws and their use, and who is ``alive``."""

    states: Words
    waits: FloatArray
    chances: FloatArray
    drawn: IntArray
    rare: FloatArray
    rare_used: IntArray
    alive: IntArray


class Walkers(NamedTuple):
    """The paths that have not ended, in order, and the jump that each is about to make.

    Attributes:
        site: As ``[axis, walker]``.
        now: The step of the jump.
        seen: How many output steps lie before it.
        axis: The one that it is along; past the last one for a self-jump.
        chance: What is left to decide its direction, in [0, 1).
        beside: The two sites whose energies give the slope, as ``[axis, side, walker]``.
        lean: -1 or 1 at an outermost site, where the pair lies one site further in.
    """

    path: IntArray
    site: IntArray
    now: FloatArray
    seen: IntArray
    axis: IntArray
    chance: FloatArray
    beside: IntArray
    lean: IntArray


def driven_paths(
    jumps: Jumps,
    sampler: Sampler,
    lattice: Lattice,
    steps: FloatArray,
    key: np.uint64,
    block: int,
    batch: Batch,
    stop: IntArray,
) -> None:
    """Fill a batch of whole blocks, from ``block`` on. The lattice's thresholds are not used."""
    streams, walkers = _lined_up(begin(sampler, lattice, key, block, batch.exits), key, block)
    shares = jumps.r * np.array([axis.share for axis in jumps.axes])
    biases = np.array([axis.p_right for axis in jumps.axes])
    walkers.now[batch.exits == 0] = np.inf
    made = 0
    while not stop[0]:
        _draw(sampler, streams, walkers)
        if not (count := _watch(steps, made, walkers, streams.alive, batch)):
            return
        _aim(lattice.shape, shares, count, walkers)
        _jump(lattice, biases, _slopes(jumps, walkers, count), walkers, batch.exits)
        made += 1


def _slopes(jumps: Jumps, walkers: Walkers, count: int) -> FloatArray:
    """The same differences as ``Jumps.p_right`` takes."""
    assert jumps.potential is not None
    assert jumps.potential.scattered is not None
    energy, now, lean = jumps.potential.scattered, walkers.now[:count], walkers.lean[:count]
    pairs = zip(walkers.beside, jumps.axes, strict=True)
    beside = [sites[:, :count] + axis.first for sites, axis in pairs]
    below, above = energy(beside, now)
    slopes = (above - below) / 2
    if len(outermost := np.flatnonzero(lean != 0)):
        middle = energy([sites[:, outermost].sum(axis=0) // 2 for sites in beside], now[outermost])
        slopes[outermost] += lean[outermost] * (above[outermost] - 2 * middle + below[outermost])
    return slopes


def _lined_up(pending: Pending, key: np.uint64, block: int) -> tuple[Streams, Walkers]:
    """The paths at their starts. Each draws its first wait anew."""
    paths, axes = pending.sites.shape
    blocks = paths // BLOCK
    states = np.array([new_state()] * blocks)
    for number, state in enumerate(states):
        seed_lanes(state, key, 2 * (block + number))
    (waits, chances), rare = np.empty((2, blocks, DRAWS)), np.empty((blocks, 2, WORDS))
    drawn, rare_used, alive = (np.full(blocks, each) for each in (DRAWS, WORDS, BLOCK))
    streams = Streams(states, waits, chances, drawn, rare, rare_used, alive)

    (now, chance), (seen, axis, lean) = np.zeros((2, paths)), np.zeros((3, paths), np.int64)
    site, beside = pending.sites.T.copy(), np.zeros((axes, 2, paths), np.int64)
    return streams, Walkers(np.arange(paths), site, now, seen, axis, chance, beside, lean)


@kernel
def _draw(sampler: Sampler, streams: Streams, walkers: Walkers) -> None:
    """Give each walker a wait, which moves its ``now`` on, and a chance."""
    states, waits, chances, drawn, rare, rare_used, alive = streams
    common, walker = np.empty(DRAWS, u32), 0
    for block, count in enumerate(alive):
        if drawn[block] + count > DRAWS:
            state, used = states[block], rare_used[block]
            rare_used[block] = draw_waits(state, sampler, common, rare[block], used, waits[block])
            draw_chances(state, chances[block])
            drawn[block] = 0
        first, last = drawn[block], drawn[block] + count
        now, chance = walkers.now[walker:], walkers.chance[walker:]
        for index, wait in enumerate(waits[block, first:last]):
            now[index] += wait
            chance[index] = chances[block, u64(first + index)]
        drawn[block], walker = last, walker + count


@kernel
def _watch(steps: FloatArray, made: int, walkers: Walkers, alive: IntArray, batch: Batch) -> int:
    """Note each walker at the steps that its wait has passed. Returns how many go on to jump."""
    path, site, now, seen, _, chance, _, _ = walkers
    sites, jumps, _, _ = batch
    kept = u64(0)
    for walker in range(alive.sum()):
        own, output = u64(path[walker]), u64(seen[walker])
        while output < len(steps) and steps[output] < now[walker]:
            jumps[own, output] = made
            for axis in range(len(site)):
                sites[own, output, axis] = site[axis, walker]
            output += u64(1)
        if output == len(steps):
            alive[own // u64(BLOCK)] -= 1
            continue
        path[kept], now[kept], seen[kept], chance[kept] = own, now[walker], output, chance[walker]
        for axis in range(len(site)):
            site[axis, kept] = site[axis, walker]
        kept += u64(1)
    return int(np.int64(kept))


@kernel
def _aim(shape: IntArray, shares: FloatArray, count: int, walkers: Walkers) -> None:
    """Choose each jump's axis, and the sites beside the walker on it."""
    _, site, _, _, along, chance, beside, lean = walkers
    along[:count], lean[:count] = 0, 0
    for axis, share in enumerate(shares):
        length = shape[axis]
        for walker in range(count):
            here = wrapped(site[axis, walker], length)
            is_open = along[walker] == axis
            is_chosen = is_open & (chance[walker] < share)
            centre = min(max(here, 1), length - 2) if is_chosen else here
            beside[axis, 0, walker], beside[axis, 1, walker] = (
                centre - is_chosen,
                centre + is_chosen,
            )
            lean[walker] += here - centre
            along[walker] += is_open & ~is_chosen
            chance[walker] -= share * (is_open & ~is_chosen)
    for walker in range(count):
        chance[walker] /= shares[min(along[walker], len(shares) - 1)]


@kernel
def _jump(
    lattice: Lattice, biases: FloatArray, slopes: FloatArray, walkers: Walkers, exits: FloatArray
) -> None:
    """Go up with the chance of ``Jumps.p_right``. An absorbed walker then waits for ever."""
    path, site, now, _, along, chance, _, _ = walkers
    shape, walls = lattice.shape, lattice.walls
    downs_over_ups = np.empty_like(slopes)
    for walker in range(len(slopes)):
        ratio = exp2(min(abs(slopes[walker]) * _LOG2_E, _LARGEST_POWER))
        downs_over_ups[walker] = ratio if slopes[walker] > 0 else 1 / ratio
    for walker in range(len(slopes)):
        axis = u64(along[walker])
        if axis == len(shape):
            continue
        bias = biases[axis]
        up = np.int64(chance[walker] * (bias + (1 - bias) * downs_over_ups[walker]) < bias)
        target = site[axis, walker] + 2 * up - 1
        if 0 <= target < shape[axis] or walls[axis, up] == WRAP:
            site[axis, walker] = target
        elif walls[axis, up] == ABSORB:
            exits[path[walker]], now[walker] = now[walker], np.inf
