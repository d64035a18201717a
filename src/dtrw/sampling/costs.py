"""What simulating paths takes. Nothing here needs the compiler."""

import math
from collections.abc import Sequence

import numpy as np

from dtrw.limits import Cost, Refusal
from dtrw.sampling.ensemble import BLOCK, Ensemble
from dtrw.walk import Walk

_SECONDS_A_PLAIN_JUMP, _SECONDS_A_GENERAL_JUMP = 1e-9, 8e-9
_SECONDS_A_NUMBER_SEEN = 2e-8
_A_TABLE_ENTRY = Cost(seconds=5e-8, memory=8)
_LEAST_BATCH = 2**17
"""The numbers that a thread holds, however few the output steps."""


def is_plain(walk: Walk, steps: Sequence[int]) -> bool:
    """Whether the end of a path follows from its count of jumps and one fair bit for each."""
    jumps = walk.jumps
    simple = len(jumps.axes) == 1 and jumps.r == 1 and not (jumps.forced or jumps.absorbing)
    return simple and len(steps) == 1


def path_cost(walk: Walk, steps: Sequence[int], ensemble: Ensemble) -> Cost:
    """What simulating the ensemble takes, apart from keeping its results."""
    law, jumps = walk.waiting, walk.jumps
    if law.longest_wait == math.inf and law.tail() is None:
        raise Refusal(f"mc cannot draw the long waits of a {law.name} waiting law")
    if max(jumps.shape) > 2**60:
        raise Refusal("the walk spreads over more sites than int64 can number")

    jump = _SECONDS_A_PLAIN_JUMP if is_plain(walk, steps) else _SECONDS_A_GENERAL_JUMP
    seen = len(steps) * (len(jumps.axes) + 1.0)
    path = jump * _mean_jumps(walk, steps[-1]) + _SECONDS_A_NUMBER_SEEN * (seen + 1)
    batch = max(_LEAST_BATCH, seen * min(ensemble.paths, BLOCK))
    cost = Cost(ensemble.paths * path, 32.0 * ensemble.threads * batch)
    if jumps.potential is None:
        return cost
    rows = steps[-1] if jumps.varies_in_time else 8  # one row, and the work arrays that build it
    return cost + _A_TABLE_ENTRY * (float(jumps.size) * len(jumps.axes) * rows)


def _mean_jumps(walk: Walk, n: int) -> float:
    """``-1 / log E[exp(-W / n)]``, which is within 13% of the mean count by step ``n``."""
    exponent, decay = walk.waiting.chernoff(n)
    with np.errstate(over="ignore"):
        return min(float(max(exponent[0], 1.0) / decay[0]), float(n))
