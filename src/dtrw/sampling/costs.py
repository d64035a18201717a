"""What simulating paths takes. Nothing here needs the compiler."""

import math
from collections.abc import Sequence

import numpy as np

from dtrw.limits import Cost, Refusal
from dtrw.sampling.ensemble import BLOCK, Ensemble
from dtrw.sampling.lattice import needs_a_chain
from dtrw.waiting import WaitingLaw
from dtrw.waiting.tempered import power_law
from dtrw.walk import Walk

_SECONDS_A_PLAIN_JUMP, _SECONDS_A_GENERAL_JUMP = 1e-9, 8e-9
_SECONDS_A_CHAINED_JUMP, _SECONDS_A_LOCAL_WAIT = 3e-8, 8e-8
_SECONDS_A_NUMBER_SEEN = 2e-8
_A_TABLE_ENTRY = Cost(seconds=5e-8, memory=8)
_LEAST_BATCH = 2**17
"""The numbers that a thread holds, however few the output steps."""


def is_plain(walk: Walk, steps: Sequence[int]) -> bool:
    """Whether the end of a path follows from its count of jumps and one fair bit for each."""
    jumps = walk.jumps
    simple = len(jumps.axes) == 1 and jumps.r == 1 and not (jumps.forced or jumps.absorbing)
    return simple and len(steps) == 1 and not needs_a_chain(walk)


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

    jump = _SECONDS_A_PLAIN_JUMP if is_plain(walk, steps) else _SECONDS_A_GENERAL_JUMP
    if needs_a_chain(walk):
        jump = _SECONDS_A_CHAINED_JUMP
    if habitat.exponents:  # the fastest site's clock ticks all the time, mostly for self-jumps
        law = power_law(float(habitat.exponents(jumps.axes).max()), habitat.tempering)
        jump += _SECONDS_A_LOCAL_WAIT
    seen = len(steps) * (len(jumps.axes) + 1.0)
    path = jump * _mean_jumps(law, n + habitat.age) + _SECONDS_A_NUMBER_SEEN * (seen + 1)
    batch = max(_LEAST_BATCH, seen * min(ensemble.paths, BLOCK))
    cost = Cost(ensemble.paths * path, 32.0 * ensemble.threads * batch)
    return cost + _A_TABLE_ENTRY * _table_entries(walk, n)


def _table_entries(walk: Walk, n: int) -> float:
    """A table has a row a step if it varies in time; or one, and the arrays that build it."""
    jumps, decay, entries = walk.jumps, walk.habitat.decay, 0.0
    if jumps.potential or jumps.mobility:
        a_site = jumps.directions if needs_a_chain(walk) else len(jumps.axes)
        entries += float(jumps.size) * a_site * (n if jumps.varies_in_time else 8)
    if decay and decay.varies_in_time:
        entries += 4.0 * decay(jumps.axes, np.full(1, 0.5)).size * n
    return entries


def _mean_jumps(law: WaitingLaw, n: int) -> float:
    """``-1 / log E[exp(-W / n)]``, which is within 13% of the mean count by step ``n``."""
    exponent, decay = law.chernoff(n)
    with np.errstate(over="ignore"):
        return min(float(max(exponent[0], 1.0) / decay[0]), float(n))
