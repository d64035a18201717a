"""The compiled loop for paths in a habitat, or with jumps of any law.

Tempering and decay each end something at a steady rate. So each has a budget, drawn from the
exponential law, which the waits use up; no wait needs a draw of its own for them.
"""

import math

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.bits import WORDS, Words, new_state, seed_lanes
from dtrw.numerics.jit import kernel
from dtrw.sampling.batch import Batch, draw_chances
from dtrw.sampling.ensemble import BLOCK
from dtrw.sampling.lattice import ABSORB, WRAP, Chain
from dtrw.waiting.draws import DRAWS, draw_waits, u32
from dtrw.waiting.sampler import Sampler

_CHANCES_A_WAIT = 8
"""A wait with a site's own exponent takes a varying number of chances; this many start a try."""


@kernel
def chain_paths(
    sampler: Sampler,
    chain: Chain,
    steps: FloatArray,
    key: np.uint64,
    block: int,
    batch: Batch,
    stop: IntArray,
) -> None:
    """Fill the batch with the paths from the start of ``block`` on, seen at ascending ``steps``."""
    sites, jumps, exits, decayed = batch
    shape, walls, moves, thresholds, origins, cdf, exponents, tempering, age, exposures = chain
    state, common, rare = new_state(), np.empty(DRAWS, u32), np.empty((2, WORDS))
    waits, chances = np.empty(DRAWS), np.empty(DRAWS)
    site, laps = np.empty(len(shape), np.int64), np.empty(len(shape), np.int64)
    waited, drawn, used = DRAWS, DRAWS, WORDS
    for path in range(len(exits)):
        if path % BLOCK == 0:
            seed_lanes(state, key, 2 * (block + path // BLOCK))
            waited, drawn, used = DRAWS, DRAWS, WORDS
        drawn = _restocked(state, chances, drawn)
        origin = np.searchsorted(cdf, chances[drawn], side="right")
        patience, life = -math.log1p(-chances[drawn + 1]), -math.log1p(-chances[drawn + 2])
        drawn += 3
        site[:], laps[:] = origins[min(origin, len(cdf) - 1)], 0
        exits[path], decayed[path] = np.inf if origin < len(cdf) else 0.0, False

        now, made, seen = -age, 0, 0
        while exits[path] == np.inf and seen < len(steps):
            if drawn > DRAWS - _CHANCES_A_WAIT and stop[0]:
                return
            drawn, flat = _restocked(state, chances, drawn), 0
            for axis in range(len(shape)):
                flat = flat * shape[axis] + site[axis]

            if len(exponents):
                wait = _sibuya(
                    exponents[flat], chances[drawn], chances[drawn + 1], chances[drawn + 2]
                )
                drawn += 3
                if not wait:
                    continue
            else:
                if waited == DRAWS:
                    waited, used = 0, draw_waits(state, sampler, common, rare, used, waits)
                wait, waited = waits[waited], waited + 1
            if tempering:
                patience -= tempering * (wait - 1)
                if patience < 0:
                    patience, drawn = -math.log1p(-chances[drawn]), drawn + 1
                    continue
            began, now = max(now, 0.0), now + wait
            if now <= 0:  # the clock runs before the start, but the walker stays
                continue

            if exposures.size:
                exposure = exposures[flat if len(exposures) > 1 else 0]
                death, life = _death(exposure, began, min(now, steps[-1]), life)
                exits[path], decayed[path] = death, death < np.inf
            while seen < len(steps) and steps[seen] < min(now, exits[path]):
                jumps[path, seen] = made
                for axis in range(len(shape)):
                    sites[path, seen, axis] = site[axis] + laps[axis]
                seen += 1
            if seen == len(steps) or decayed[path]:
                break

            row = np.int64(now) - 1 if len(thresholds) > 1 else 0
            here = thresholds[row, flat if thresholds.shape[1] > 1 else 0]
            move, drawn, made = np.searchsorted(here, chances[drawn], "right"), drawn + 1, made + 1
            if move < len(moves) and _absorbs(moves[move], shape, walls, site, laps):
                exits[path] = now
        jumps[path, seen:] = made


@kernel
def _restocked(state: Words, chances: FloatArray, drawn: int) -> int:
    if drawn <= DRAWS - _CHANCES_A_WAIT:
        return drawn
    draw_chances(state, chances)
    return 0


@kernel
def _sibuya(alpha: float, first: float, second: float, third: float) -> float:
    """A wait, or 0 for another try. It is geometric, with a chance from Beta(alpha, 1 - alpha).

    That chance is drawn by Jöhnk's method, as ``x / (x + y)``.
    """
    if alpha == 1:
        return 1.0
    x, y = (1 - first) ** (1 / alpha), (1 - second) ** (1 / (1 - alpha))
    if not 0 < x + y <= 1:
        return 0.0
    return 1 + np.floor(-math.log1p(-third) / math.log1p(x / y)) if x else np.inf


@kernel
def _death(exposure: FloatArray, began: float, until: float, life: float) -> tuple[float, float]:
    """The step of death, or infinity; and the life left. ``exposure`` is a rate, or its sums."""
    if len(exposure) == 1:
        left = life - exposure[0] * (until - began)
        return (min(began + np.floor(life / exposure[0]) + 1, until) if left < 0 else np.inf), left
    fatal = exposure[np.int64(began)] + life
    left = fatal - exposure[np.int64(until)]
    return (float(np.searchsorted(exposure, fatal, side="right")) if left < 0 else np.inf), left


@kernel
def _absorbs(
    move: IntArray, shape: IntArray, walls: IntArray, site: IntArray, laps: IntArray
) -> bool:
    """Make a move, which is an axis and a distance along it."""
    axis, distance = move[0], move[1]
    target, wall = site[axis] + distance, walls[axis, np.int64(distance > 0)]
    if 0 <= target < shape[axis]:
        site[axis] = target
        return False
    if wall == WRAP:
        site[axis] = target % shape[axis]
        laps[axis] += target - site[axis]
    return bool(wall == ABSORB)
