"""The ensemble of a Monte Carlo run: which paths to simulate, with what seed, on how many threads.

Paths are numbered, and grouped into blocks of ``BLOCK_SIZE``. Block b draws only from the random
streams 2b and 2b + 1 of the seed. A path is therefore the same whichever thread or job simulates
it, and a large ensemble can be split into ranges whose counts add up.
"""

import os
import secrets
from dataclasses import dataclass

from numpy.random import BitGenerator, Generator, RandomState, SeedSequence, default_rng

from dtrw.numerics import checks

BLOCK_SIZE = 1024
Seed = int | Generator | SeedSequence | None


@dataclass(frozen=True)
class Ensemble:
    """A range of the paths that a seed defines.

    Attributes:
        paths: The number of paths.
        seed: The non-negative integer that defines the paths.
        threads: The number of worker threads. It does not affect the result.
        first: The number of the first path in the range.
    """

    paths: int
    seed: int
    threads: int = 1
    first: int = 0

    @classmethod
    def checked(cls, paths: object, seed: object, threads: object) -> "Ensemble":
        """Validate a user's arguments, and return their ensemble.

        Args:
            paths: A whole number from 1 to 1e15.
            seed: A whole number, a NumPy generator to draw one from, or None for a fresh one.
            threads: A positive whole number, or None for one thread per core. It is capped at four
                threads per core.

        Raises:
            ValueError: If an argument is invalid.
        """
        count = checks.whole("paths", paths, least=1)
        if count > 10**15:
            raise ValueError(f"paths must be at most 1e15, got {count:.3g}")
        workers = _usable_cores() if threads is None else checks.whole("threads", threads, least=1)
        return cls(count, _integer_seed(seed), min(workers, 4 * _usable_cores()))


def _integer_seed(seed: object) -> int:
    """Reduce any seed to an integer, which a result can record so that the run can be repeated."""
    if seed is None:
        return secrets.randbits(63)
    if isinstance(seed, Generator | BitGenerator | SeedSequence | RandomState):
        return int(default_rng(seed).integers(2**63))
    return checks.whole("seed", seed)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
