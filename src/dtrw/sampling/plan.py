"""Which paths to simulate, and what that will cost. Nothing here needs the compiler."""

import os
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtrw import checks
from dtrw.limits import Cost, Refusal
from dtrw.walk import Walk


@dataclass(frozen=True)
class Ensemble:
    """The paths numbered ``first, ..., first + paths - 1`` of those that ``seed`` defines."""

    paths: int
    seed: int
    threads: int = 1
    first: int = 0

    @classmethod
    def checked(cls, paths: object, seed: object, threads: object) -> "Ensemble":
        """From a user's arguments. No seed means a fresh one; no threads means every core."""
        count = checks.whole("paths", paths, least=1)
        if count > 10**15:
            raise ValueError(f"paths must be at most 1e15, got {count:.3g}")
        workers = usable_cores() if threads is None else checks.whole("threads", threads, least=1)
        seed = secrets.randbits(63) if seed is None else checks.whole("seed", seed)
        return cls(count, seed, min(workers, 4 * usable_cores()))


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_plain(walk: Walk, steps: Sequence[int]) -> bool:
    """Whether the end of a path follows from its count of jumps and one fair bit for each."""
    jumps = walk.jumps
    simple = len(jumps.axes) == 1 and jumps.r == 1 and not (jumps.forced or jumps.absorbing)
    return simple and len(steps) == 1


def path_cost(walk: Walk, steps: Sequence[int], ensemble: Ensemble) -> Cost:
    """What simulating the ensemble takes, apart from keeping its results."""
    jumps = walk.jumps
    if max(jumps.shape) > 2**60:
        raise Refusal("the walk spreads over more sites than int64 can number")
    exponent, decay = walk.waiting.chernoff(steps[-1])
    with np.errstate(over="ignore"):  # 1/decay at s = 1/n is within 13% of the mean count
        mean_jumps = min(float(max(exponent[0], 1.0) / decay[0]), float(steps[-1]))
    observed = len(steps) * (len(jumps.axes) + 1.0)
    path = (1e-9 if is_plain(walk, steps) else 8e-9) * mean_jumps + 2e-8 * (observed + 1)
    table = 0.0
    if jumps.potential is not None:
        table = float(jumps.size) * len(jumps.axes) * (steps[-1] if jumps.varies_in_time else 8)
    batches = 32.0 * ensemble.threads * max(2**17, observed * min(ensemble.paths, 1024))
    return Cost(ensemble.paths * path + 5e-8 * table, 8 * table + batches)
