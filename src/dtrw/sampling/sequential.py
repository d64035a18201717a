"""The general Monte Carlo loop, which simulates one path at a time, jump by jump.

It is the only loop that covers decay, an age, tempering, a site-dependent alpha, stirred sites and
tabulated jump laws. Whatever varies in time is tabulated beforehand, for every site and step.

Tempering rejects a wait, and decay removes a walker, each at a known hazard. So a path draws one
exponentially distributed *budget* for each, and the event occurs when the cumulative hazard has
used that budget up. Neither needs a random number for every wait.
"""

import math

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray, UInt64Array
from dtrw.numerics.bits import WORDS, new_state, seed_stream
from dtrw.numerics.jit import kernel
from dtrw.sampling.batch import Batch, BatchSpec, draw_uniforms
from dtrw.sampling.ensemble import BLOCK_SIZE
from dtrw.sampling.jump_tables import ABSORB, WRAP, SequentialTables
from dtrw.waiting.draws import DRAWS, draw_waits
from dtrw.waiting.sampler import Sampler

_MAX_USED = DRAWS - 8
"""The buffer of uniform numbers is redrawn beyond this, so that one jump can never exhaust it."""


@kernel
def fill_batch(sampler: Sampler, tables: SequentialTables, spec: BatchSpec, batch: Batch) -> None:
    """Simulate a batch of paths, one after another.

    Args:
        sampler: The tables of the untempered waiting law. They are not used if alpha varies.
        tables: The walk's tables, which must cover every step up to the last output step.
        spec: The output steps, the seed and the first block.
        batch: The output.
    """
    steps, key, first_block, stop = spec
    sites, jumps, exits, decayed = batch
    shape, boundaries, origins, cdf, moves, thresholds, exponents, tempering, age = tables[:9]
    hazards, stirred = tables.hazards, tables.stirred
    state, rare = new_state(), np.empty((3, WORDS))
    waits, uniforms = np.empty(DRAWS), np.empty(DRAWS)
    site, winding = np.empty(len(shape), np.int64), np.empty(len(shape), np.int64)
    used, waits_used, rare_used = DRAWS, DRAWS, WORDS
    for path in range(len(exits)):
        if path % BLOCK_SIZE == 0:
            seed_stream(state, key, 2 * (first_block + path // BLOCK_SIZE))
            used, waits_used, rare_used = DRAWS, DRAWS, WORDS
        used = _refill_uniforms(state, uniforms, used)
        origin = np.searchsorted(cdf, uniforms[used], side="right")
        tempering_budget = -math.log1p(-uniforms[used + 1])
        decay_budget = -math.log1p(-uniforms[used + 2])
        used += 3
        site[:], winding[:] = origins[min(origin, len(cdf) - 1)], 0
        exits[path], decayed[path] = np.inf if origin < len(cdf) else 0.0, False

        clock, jump_count, output = -age, 0, 0
        while exits[path] == np.inf and output < len(steps):
            if used > _MAX_USED and stop[0]:
                return
            used, flat = _refill_uniforms(state, uniforms, used), 0
            for axis in range(len(shape)):
                flat = flat * shape[axis] + site[axis]

            # Draw a wait, and start again if it is rejected.
            if len(exponents):
                u, v, w = uniforms[used], uniforms[used + 1], uniforms[used + 2]
                wait, used = _propose_sibuya_wait(exponents[flat], u, v, w), used + 3
                if not wait:
                    continue
            else:
                if waits_used == DRAWS:
                    waits_used, rare_used = 0, draw_waits(state, sampler, rare, rare_used, waits)
                wait, waits_used = waits[waits_used], waits_used + 1
            if tempering:
                tempering_budget -= tempering * (wait - 1)
                if tempering_budget < 0:
                    tempering_budget, used = -math.log1p(-uniforms[used]), used + 1
                    continue
            start, clock = max(clock, 0.0), clock + wait
            if clock <= 0:  # with an age, the waits begin early, but nothing moves before step 1
                continue

            # Apply decay during the wait, and record the output steps that fall within it.
            if hazards.size:
                hazard = hazards[flat if len(hazards) > 1 else 0]
                death, decay_budget = _decay(hazard, start, min(clock, steps[-1]), decay_budget)
                exits[path], decayed[path] = death, death < np.inf
            while output < len(steps) and steps[output] < min(clock, exits[path]):
                jumps[path, output] = jump_count
                for axis in range(len(shape)):
                    sites[path, output, axis] = site[axis] + winding[axis]
                output += 1
            if output == len(steps) or decayed[path]:
                break

            # A walker leaves a stirred group from any of its sites, whichever it landed on.
            for group in range(len(stirred)):
                if stirred[group, flat] > (stirred[group, flat - 1] if flat else 0.0):
                    flat, used = _draw_site(stirred[group], uniforms[used], shape, site), used + 1

            # Draw the move, and make it. One past the last of the moves is a self-jump.
            row = np.int64(clock) - 1 if len(thresholds) > 1 else 0
            cumulative = thresholds[row, flat if thresholds.shape[1] > 1 else 0]
            move = np.searchsorted(cumulative, uniforms[used], "right")
            used, jump_count = used + 1, jump_count + 1
            if move < len(moves) and _apply_move(moves[move], shape, boundaries, site, winding):
                exits[path] = clock
        jumps[path, output:] = jump_count


@kernel
def _refill_uniforms(state: UInt64Array, uniforms: FloatArray, used: int) -> int:
    """Redraw the buffer of uniform numbers if it is nearly used up.

    Args:
        state: The generator state.
        uniforms: The buffer, of shape (DRAWS,).
        used: The index of its first unused entry.

    Returns:
        The new value of ``used``.
    """
    if used <= _MAX_USED:
        return used
    draw_uniforms(state, uniforms)
    return 0


@kernel
def _draw_site(cumulative: FloatArray, uniform: float, shape: IntArray, site: IntArray) -> int:
    """Draw a site from cumulative shares, put its indices in ``site``, and return its number."""
    flat = rest = int(np.searchsorted(cumulative, uniform * cumulative[-1], side="right"))
    for axis in range(len(shape) - 1, -1, -1):
        rest, site[axis] = rest // shape[axis], rest % shape[axis]
    return flat


@kernel
def _propose_sibuya_wait(alpha: float, u: float, v: float, w: float) -> float:
    """Make one attempt to draw a Sibuya wait without a table.

    A Sibuya wait is geometric, with a success probability drawn from Beta(alpha, 1 - alpha).
    Jöhnk's rejection method draws that probability, as ``x / (x + y)``.

    Args:
        alpha: The exponent, in (0, 1].
        u, v, w: Independent uniform numbers in [0, 1).

    Returns:
        The wait in steps, or 0 if the attempt is rejected.
    """
    if alpha == 1:
        return 1.0
    x, y = (1 - u) ** (1 / alpha), (1 - v) ** (1 / (1 - alpha))
    if not 0 < x + y <= 1:
        return 0.0
    return 1 + np.floor(-math.log1p(-w) / math.log1p(x / y)) if x else np.inf


@kernel
def _decay(hazard: FloatArray, start: float, end: float, budget: float) -> tuple[float, float]:
    """Subtract the hazard of a stay at one site from a path's decay budget.

    Args:
        hazard: The site's constant rate, of shape (1,), or its cumulative hazard at each step.
        start, end: The stay covers the steps ``start + 1, ..., end``.
        budget: The cumulative hazard that the path can still survive.

    Returns:
        The step at which the path decays, or inf if it survives the stay; and the remaining budget.
    """
    if len(hazard) == 1:
        left = budget - hazard[0] * (end - start)
        return (min(start + np.floor(budget / hazard[0]) + 1, end) if left < 0 else np.inf), left
    fatal_level = hazard[np.int64(start)] + budget
    left = fatal_level - hazard[np.int64(end)]
    return (float(np.searchsorted(hazard, fatal_level, side="right")) if left < 0 else np.inf), left


@kernel
def _apply_move(
    move: IntArray, shape: IntArray, boundaries: IntArray, site: IntArray, winding: IntArray
) -> bool:
    """Make one move, and return whether a boundary absorbs the walker.

    Args:
        move: The axis and the signed distance, of shape (2,).
        shape: The number of sites along each axis, of shape (axes,).
        boundaries: The codes of the boundaries, of shape (axes, 2).
        site: The position within the lattice, of shape (axes,), which is updated in place.
        winding: The unwrapped position minus ``site``, of shape (axes,), which is updated in place.
    """
    axis, distance = move[0], move[1]
    target, boundary = site[axis] + distance, boundaries[axis, np.int64(distance > 0)]
    if 0 <= target < shape[axis]:
        site[axis] = target
        return False
    if boundary == WRAP:
        site[axis] = target % shape[axis]
        winding[axis] += target - site[axis]
    return bool(boundary == ABSORB)
