"""The waiting law that a user gives as a finite table of probabilities."""

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.waiting.law import WaitingLaw, ZTransform


class Tabulated(WaitingLaw):
    """Any distribution of bounded waiting times, given as a table.

    Args:
        pmf: A 1-D sequence that sums to 1. ``pmf[m]`` is the probability of a wait of m steps, so
            ``pmf[0]`` must be 0.

    Attributes:
        table: The probabilities, normalised, up to the last one that is not zero.
    """

    def __init__(self, pmf: ArrayLike) -> None:
        table = checks.finite_array("pmf", pmf)
        if table.ndim != 1 or table.size == 0 or np.any(table < 0):
            raise ValueError("pmf must be a list of probabilities, none of them negative")
        if table[0] != 0:
            raise ValueError(
                f"pmf[0] is the probability of a wait of no steps and must be 0, got {table[0]}; "
                "put a 0 in front of a table that starts at one step"
            )
        if abs(table.sum() - 1) > 1e-9:
            raise ValueError(f"pmf must sum to 1, got {table.sum()}")
        self.table = np.trim_zeros(table, "b") / table.sum()
        tail_sums = np.cumsum(self.table[::-1])[::-1]
        self._survival = np.append(tail_sums[1:], 0.0)

    def __repr__(self) -> str:
        return f"Tabulated({np.array2string(self.table, separator=', ', threshold=10)})"

    @property
    def longest_wait(self) -> int:
        """The longest wait that has a positive probability, in steps."""
        return len(self.table) - 1

    def generating(self) -> ZTransform:
        """Return the Z-transform, as ``1 - phi(z) = (1 - z) sum(Phi(m) z**m)``."""
        return ZTransform(
            lambda s: -np.expm1(-s) * np.polyval(self._survival[::-1], np.exp(-s)),
            terms=len(self.table),
        )

    def _pmf(self, m: FloatArray) -> FloatArray:
        return self.table[np.where(m <= self.longest_wait, m, 0).astype(np.int64)]

    def _sf(self, m: FloatArray) -> FloatArray:
        return self._survival[np.minimum(m, self.longest_wait).astype(np.int64)]

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        """Return ``log E[exp(-s W)]``, with the shortest wait factored out against underflow."""
        waits = np.flatnonzero(self.table)
        delays, weights = waits - waits[0], self.table[waits]
        deficit = np.array([weights @ np.expm1(-rate * delays) for rate in s])
        return np.log1p(np.maximum(deficit, 1e-12 - 1)) - s * waits[0]

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> IntArray:
        return rng.choice(len(self.table), shape, p=self.table)
