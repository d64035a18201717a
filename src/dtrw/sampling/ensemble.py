"""Which paths to simulate.

Paths come in blocks of ``BLOCK``. A block has generators of its own, seeded from its number, and
its paths use them in turn, so a path is the same whichever thread or job simulates it.
"""

import os
import secrets
from dataclasses import dataclass
from typing import cast

import numpy as np

from dtrw.numerics import checks

BLOCK = 1024
Seed = int | np.random.Generator | np.random.SeedSequence | None
_GENERATORS = (
    np.random.Generator,
    np.random.BitGenerator,
    np.random.SeedSequence,
    np.random.RandomState,
)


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
        return cls(count, _as_a_number(seed), min(workers, 4 * usable_cores()))


def _as_a_number(seed: object) -> int:
    """A generator gives up one number, so that the result can record a seed that repeats it."""
    if seed is None:
        return secrets.randbits(63)
    if isinstance(seed, _GENERATORS):
        return int(np.random.default_rng(cast(np.random.Generator, seed)).integers(2**63))
    return checks.whole("seed", seed)


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
