"""The compiled loop for any paths: one wait and one jump at a time."""

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.bits import WORDS, Words, draw_words, new_state, seed_lanes, u64, uniform
from dtrw.numerics.jit import kernel
from dtrw.sampling.ensemble import BLOCK
from dtrw.sampling.lattice import ABSORB, WRAP, Lattice
from dtrw.waiting.draws import DRAWS, draw_waits, u32
from dtrw.waiting.sampler import Sampler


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
    stop: IntArray,
) -> None:
    """Any paths, from the start of ``block`` on, observed at the ascending ``steps``.

    Fills ``sites[path, step, axis]``, not wrapped on periodic axes, ``jumps[path, step]``, and in
    ``exits`` the step at which each path is absorbed. Each turn of the inner loop uses one chance
    to place the walker or to move it, and then one wait.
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
                draw_chances(state, chances)
                drawn = 0
            chance, wait = chances[u64(drawn)], waits[u64(drawn)]
            drawn += 1

            if made < 0:  # Start. What the start's probabilities lack of one is absorbed at once.
                origin = np.searchsorted(cdf, chance, side="right")
                for axis in range(axes):
                    site[axis], laps[axis] = origins[min(origin, len(cdf) - 1), axis], 0
                if origin == len(cdf):
                    exits[path] = 0.0
            else:  # Jump. The chance picks an axis, or none for a self-jump, and then a direction.
                axis = 0
                here = site[0] if shares.shape[1] > 1 else 0
                while axis < axes and chance >= shares[axis, here]:
                    chance -= shares[axis, here]
                    axis += 1
                if axis < axes:
                    flat = 0
                    for other in range(axes if placed else 0):
                        flat = flat * shape[other] + site[other]
                    row = np.int64(now) - 1 if timed else 0
                    right = np.int64(chance < shares[axis, here] * p_right[row, axis, flat])
                    target = site[axis] + 2 * right - 1
                    if 0 <= target < shape[axis]:
                        site[axis] = target
                    elif walls[axis, right] == WRAP:
                        site[axis] = target % shape[axis]
                        laps[axis] += target - site[axis]
                    elif walls[axis, right] == ABSORB:
                        exits[path] = now
            made += 1

            # Wait, and be seen at each output step that passes meanwhile.
            now = now + wait if exits[path] == np.inf else np.inf
            while seen < len(steps) and steps[seen] < now:
                jumps[path, seen] = made
                for axis in range(axes):
                    sites[path, seen, axis] = site[axis] + laps[axis]
                seen += 1


@kernel
def draw_chances(state: Words, chances: FloatArray) -> None:
    """Draw ``DRAWS`` uniform numbers."""
    for half in (0, WORDS):
        draw_words(state)
        for index in range(WORDS):
            chances[half + index] = uniform(state[index])
