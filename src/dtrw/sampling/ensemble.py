"""Which paths to simulate.

Paths come in blocks of ``BLOCK``. A block has generators of its own, seeded from its number, and
its paths use them in turn, so a path is the same whichever thread or job simulates it.
"""

import os
import secrets
from dataclasses import dataclass

from dtrw.numerics import checks

BLOCK = 1024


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
