"""The choice of a Monte Carlo loop and of its batch size, and the estimate of its cost.

Planning calls these functions before anything is simulated, so this module does not import Numba.
The docstring of the package says which loop serves which walk.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from dtrw.limits import Cost, Refusal
from dtrw.sampling.ensemble import BLOCK_SIZE, Ensemble
from dtrw.waiting import WaitingLaw
from dtrw.waiting.tempered import power_law
from dtrw.walk import Walk

Loop = Literal["unbiased", "vectorised", "on_the_fly", "sequential"]

WINDOW_ENTRIES = 2**20
"""The vectorised loop tabulates time-dependent jumps for this many sites * axes * steps at once."""
_MAX_TABLE_ENTRIES_PER_JUMP = 2e5
"""If sites * steps exceeds this times a path's jumps, a potential is evaluated on the fly."""

_SECONDS_PER_JUMP = {"unbiased": 1e-9, "vectorised": 3e-9, "on_the_fly": 9e-8, "sequential": 3e-8}
_MIN_PATHS = {"unbiased": 1, "vectorised": 64, "on_the_fly": 2 * BLOCK_SIZE, "sequential": 1}
"""A smaller ensemble takes as long as one of this size."""
_SECONDS_PER_SITE_DEPENDENT_WAIT = 8e-8
_SECONDS_PER_RECORDED_NUMBER = 2e-8
_COST_PER_TABLE_ENTRY = Cost(seconds=2e-8, memory=8)

_MAX_JUMPS, _MAX_COORDINATES, _MAX_COORDINATES_IF_LARGE = 10**6, 64, 1024
"""Bounds on a batch's blocks times the jumps, or the recorded coordinates, of one path."""
_LARGE_BATCH_BLOCKS = {"on_the_fly": 24, "vectorised": 256}
"""Large batches amortise the NumPy calls made for every jump, or the tables of every window."""


def choose_loop(walk: Walk, steps: Sequence[int]) -> Loop:
    """Return the name of the fastest loop that can simulate a walk.

    Different loops give different paths for one seed. The choice therefore never depends on the
    number of paths or threads.

    Args:
        walk: The walk, on a finite lattice.
        steps: The output steps, in ascending order.
    """
    jumps = walk.jumps
    if not walk.is_plain or walk.waiting.tempering or jumps.law or len(jumps.stirred):
        return "sequential"
    if jumps.varies_in_time and jumps.potential and jumps.potential.pointwise_energy:
        entries = float(jumps.size) * steps[-1]
        is_too_large = entries > _MAX_TABLE_ENTRIES_PER_JUMP * _mean_jumps(walk.waiting, steps[-1])
        if is_too_large and not jumps.mobility and min(jumps.shape) >= 3:
            return "on_the_fly"
    is_unbiased = jumps.has_modes and jumps.r == 1 and not jumps.absorbing
    return "unbiased" if is_unbiased and len(jumps.axes) == len(steps) == 1 else "vectorised"


def path_cost(walk: Walk, steps: Sequence[int], ensemble: Ensemble) -> Cost:
    """Estimate the cost of simulating an ensemble, and refuse a walk that cannot be simulated.

    Args:
        walk: The walk, on a finite lattice.
        steps: The output steps, in ascending order.
        ensemble: The numbers of paths and threads.

    Returns:
        The CPU time and the peak memory. Whatever the caller keeps of the paths is not included.

    Raises:
        Refusal: If the walk is signed or has an inflow, its waiting law cannot be sampled, its
            lattice is too large to index, or its jump probabilities sum to more than one.
    """
    law, jumps, terms, n = walk.waiting, walk.jumps, walk.terms, steps[-1]
    if walk.is_signed:
        raise Refusal("mc counts walkers, so it does not cover signed=True")
    if terms.has_inflow:
        raise Refusal("mc follows only the initial walkers, so it covers no source or inflow")
    if law.longest_wait == math.inf and law.tail() is None:
        raise Refusal(f"mc cannot draw the long waits of a {law.name} waiting law")
    if max(jumps.shape) > 2**60:
        raise Refusal("the walk spreads over more sites than a 64-bit integer can index")
    jumps.require_valid_probabilities()

    loop = choose_loop(walk, steps)
    per_jump = _SECONDS_PER_JUMP[loop]
    if terms.exponents:  # the worst case is a path that stays where alpha is largest
        law = power_law(float(terms.exponents(jumps.axes).max()), law.tempering)
        per_jump += _SECONDS_PER_SITE_DEPENDENT_WAIT
    recorded = len(steps) * (len(jumps.axes) + 1.0)
    jumping = per_jump * _mean_jumps(law, n + terms.age)
    per_path = jumping + _SECONDS_PER_RECORDED_NUMBER * (recorded + 1)
    batch_size = BLOCK_SIZE * blocks_per_batch(walk, steps, ensemble)
    paths_in_memory = batch_size if loop == "on_the_fly" else min(ensemble.paths, batch_size)
    paths = max(ensemble.paths, _MIN_PATHS[loop])
    cost = Cost(paths * per_path, 32.0 * ensemble.threads * (recorded + 4) * paths_in_memory)

    entries = _table_entries(walk, 1 if loop == "on_the_fly" else n)
    if loop == "vectorised" and _has_windows(walk, n):  # every batch builds the tables afresh
        cost += Cost(_COST_PER_TABLE_ENTRY.seconds * entries * math.ceil(paths / batch_size), 0)
        entries = ensemble.threads * (_table_entries(walk, 1) + 4 * WINDOW_ENTRIES)
    return cost + _COST_PER_TABLE_ENTRY * entries


def blocks_per_batch(walk: Walk, steps: Sequence[int], ensemble: Ensemble) -> int:
    """Return the number of blocks of paths that a thread simulates at once.

    It is large enough to hide Python's overhead, and small enough to bound the memory and to
    balance the load between the threads. The arguments are those of ``path_cost``.
    """
    loop, coordinates = choose_loop(walk, steps), len(steps) * len(walk.jumps.axes)
    per_thread = ensemble.paths / (ensemble.threads * BLOCK_SIZE)
    if loop == "on_the_fly" or (loop == "vectorised" and _has_windows(walk, steps[-1])):
        by_memory = _MAX_COORDINATES_IF_LARGE // coordinates
        return max(1, min(_LARGE_BATCH_BLOCKS[loop], by_memory, math.ceil(per_thread)))
    by_work = _MAX_JUMPS // (walk.waiting.most_jumps(steps[-1]) + 1)
    return max(1, min(_MAX_COORDINATES // coordinates, by_work, int(per_thread / 4)))


def _has_windows(walk: Walk, n: int) -> bool:
    """Return whether the jump probabilities for ``n`` steps need more than one time window."""
    jumps = walk.jumps
    return jumps.varies_in_time and jumps.size * len(jumps.axes) * n > WINDOW_ENTRIES


def _table_entries(walk: Walk, n: int) -> float:
    """Count the entries of the jump and decay tables for ``n`` steps, work arrays included."""
    jumps, decay, entries = walk.jumps, walk.terms.decay, 0.0
    if jumps.potential or jumps.mobility:
        entries += float(jumps.size) * jumps.directions * (8 + n * jumps.varies_in_time)
    if decay:
        sites = float(jumps.size) if decay.varies_in_space else 1.0
        entries += 4.0 * sites * (n if decay.varies_in_time else 1)
    return entries


def _mean_jumps(law: WaitingLaw, n: int) -> float:
    """Estimate the mean number of jumps by step ``n``, to 13%, as ``-1 / log E[exp(-W / n)]``."""
    exponent, decay = law.chernoff(n)
    with np.errstate(over="ignore"):
        return min(float(max(exponent[0], 1.0) / decay[0]), float(n))
