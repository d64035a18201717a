"""What simulating paths takes. Nothing here needs the compiler."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from dtrw.limits import Cost, Refusal
from dtrw.sampling.ensemble import BLOCK, Ensemble
from dtrw.waiting import WaitingLaw
from dtrw.waiting.tempered import power_law
from dtrw.walk import Walk

Loop = Literal["plain", "abreast", "driven", "chain"]
"""The modules that walk paths."""

_SECONDS_A_JUMP: dict[Loop, float] = {"plain": 1e-9, "abreast": 3e-9, "driven": 9e-8, "chain": 3e-8}
_LEAST_PATHS: dict[Loop, int] = {"plain": 1, "abreast": 64, "driven": 2 * BLOCK, "chain": 1}
"""Fewer paths take as long as so many."""
_SECONDS_A_LOCAL_WAIT = 8e-8
_MOST_TABLED_A_JUMP = 2e5
"""If sites times steps is more for each jump of a path, a potential is evaluated at the jumps."""
WINDOW_ENTRIES = 2**20
"""Sites times axes times steps, of the chances that are held at once."""
_JUMPS_OF_A_BATCH, _USUAL_SIGHTINGS, _LARGE_SIGHTINGS = 10**6, 64, 1024
"""Each is for one path from each of its blocks."""
_LARGE_BATCH = {"driven": 24, "abreast": 256}
"""Blocks. The one calls NumPy for every jump, and the other makes its windows for every batch."""
_SECONDS_A_NUMBER_SEEN = 2e-8
_A_TABLE_ENTRY = Cost(seconds=2e-8, memory=8)


def loop_for(walk: Walk, steps: Sequence[int]) -> Loop:
    """The quickest loop that can do the walk. It fixes the paths, so their number has no say."""
    jumps = walk.jumps
    if not walk.is_bare or walk.waiting.tempering or jumps.law:
        return "chain"
    if jumps.varies_in_time and jumps.potential and jumps.potential.scattered:
        entries, made = float(jumps.size) * steps[-1], _mean_jumps(walk.waiting, steps[-1])
        if entries > _MOST_TABLED_A_JUMP * made and not jumps.mobility and min(jumps.shape) >= 3:
            return "driven"
    is_fair = jumps.has_modes and jumps.r == 1 and not jumps.absorbing
    return "plain" if is_fair and len(jumps.axes) == len(steps) == 1 else "abreast"


def path_cost(walk: Walk, steps: Sequence[int], ensemble: Ensemble) -> Cost:
    """What simulating the ensemble takes, apart from keeping its results."""
    law, jumps, habitat, n = walk.waiting, walk.jumps, walk.habitat, steps[-1]
    if habitat.has_inflow:
        raise Refusal("mc follows the walkers that start, so it covers no source or fed wall")
    if law.longest_wait == math.inf and law.tail() is None:
        raise Refusal(f"mc cannot draw the long waits of a {law.name} waiting law")
    if max(jumps.shape) > 2**60:
        raise Refusal("the walk spreads over more sites than int64 can number")
    jumps.require_chances()

    loop = loop_for(walk, steps)
    jump = _SECONDS_A_JUMP[loop]
    if habitat.exponents:  # the fastest site's clock ticks all the time, mostly for self-jumps
        law = power_law(float(habitat.exponents(jumps.axes).max()), habitat.tempering)
        jump += _SECONDS_A_LOCAL_WAIT
    seen = len(steps) * (len(jumps.axes) + 1.0)
    path = jump * _mean_jumps(law, n + habitat.age) + _SECONDS_A_NUMBER_SEEN * (seen + 1)
    batch = BLOCK * blocks_in_a_batch(walk, steps, ensemble)
    held = (seen + 4) * (batch if loop == "driven" else min(ensemble.paths, batch))
    paths = max(ensemble.paths, _LEAST_PATHS[loop])
    cost = Cost(paths * path, 32.0 * ensemble.threads * held)

    held_entries = _table_entries(walk, 1 if loop == "driven" else n)
    if loop == "abreast" and _has_windows(walk, n):
        cost += Cost(_A_TABLE_ENTRY.seconds * held_entries * math.ceil(paths / batch), 0)
        held_entries = ensemble.threads * (_table_entries(walk, 1) + 4 * WINDOW_ENTRIES)
    return cost + _A_TABLE_ENTRY * held_entries


def blocks_in_a_batch(walk: Walk, steps: Sequence[int], ensemble: Ensemble) -> int:
    """Enough to hide Python's overhead; few enough for small memory and even shares of work."""
    loop, sightings = loop_for(walk, steps), len(steps) * len(walk.jumps.axes)
    a_share = ensemble.paths / (ensemble.threads * BLOCK)
    if loop == "driven" or (loop == "abreast" and _has_windows(walk, steps[-1])):
        return max(1, min(_LARGE_BATCH[loop], _LARGE_SIGHTINGS // sightings, math.ceil(a_share)))
    by_work = _JUMPS_OF_A_BATCH // (walk.waiting.most_jumps(steps[-1]) + 1)
    return max(1, min(_USUAL_SIGHTINGS // sightings, by_work, int(a_share / 4)))


def _has_windows(walk: Walk, n: int) -> bool:
    jumps = walk.jumps
    return jumps.varies_in_time and jumps.size * len(jumps.axes) * n > WINDOW_ENTRIES


def _table_entries(walk: Walk, n: int) -> float:
    """A table has a row a step if it varies in time; and the arrays that build it."""
    jumps, decay, entries = walk.jumps, walk.habitat.decay, 0.0
    if jumps.potential or jumps.mobility:
        entries += float(jumps.size) * jumps.directions * (8 + n * jumps.varies_in_time)
    if decay and decay.varies_in_time:
        entries += 4.0 * decay(jumps.axes, np.full(1, 0.5)).size * n
    return entries


def _mean_jumps(law: WaitingLaw, n: int) -> float:
    """``-1 / log E[exp(-W / n)]``, which is within 13% of the mean count by step ``n``."""
    exponent, decay = law.chernoff(n)
    with np.errstate(over="ignore"):
        return min(float(max(exponent[0], 1.0) / decay[0]), float(n))
