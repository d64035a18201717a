"""Memoryless waits: Section 2.2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.waiting.law import Continuum, Exponentials, Generating, Mixture, Transform, WaitingLaw
from dtrw.waiting.sampler import Tail

_A_COUNT = Cost(seconds=1e-7, memory=64)


@dataclass(frozen=True)
class Geometric(WaitingLaw):
    """Memoryless waits, Section 2.2: each step is a jump with probability ``sigma``."""

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", checks.fraction("sigma", self.sigma))

    @property
    def longest_wait(self) -> float:
        """One step, if every step is a jump."""
        return 1 if self.sigma == 1 else math.inf

    def transform(self) -> Transform:
        """A rational function, which is inverted in closed form."""
        return _Transform(self.sigma)

    def generating(self) -> Generating:
        """``phi(z) = sigma z / (1 - (1 - sigma) z)``."""
        return Generating(lambda s: np.reciprocal(1 - self.sigma - self.sigma / np.expm1(-s)))

    def continuum(self) -> Continuum:
        """Ordinary diffusion."""
        return Continuum(np.ones(1), speed=self.sigma)

    def mixture(self) -> Mixture:
        """The summed kernel is the constant ``sigma``."""
        return lambda n: Exponentials(rates=np.zeros(1), weights=np.array([self.sigma]))

    def tail(self) -> Tail | None:
        """The same law, however long the wait."""
        return Tail.geometric(self.sigma) if self.sigma < 1 else None

    def count_pmf(self, n: int) -> FloatArray:
        """The jumps by step ``n`` are binomial."""
        size = self.most_jumps(n) + 1
        if self.sigma == 1:
            return np.eye(1, size, n)[0]
        from scipy.stats import binom

        return binom.pmf(np.arange(size), float(n), self.sigma)

    def count_cost(self, n: int) -> Cost:
        """What ``count_weights`` takes."""
        return _A_COUNT * (self.most_jumps(n) + 1.0)

    def _pmf(self, m: FloatArray) -> FloatArray:
        return self.sigma * self._sf(m - 1)

    def _sf(self, m: FloatArray) -> FloatArray:
        return np.exp(m * math.log1p(-self.sigma)) if self.sigma < 1 else 1.0 * (m == 0)

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        return -np.log1p(np.expm1(s) / self.sigma)

    def _kernel(self, n: int) -> FloatArray:
        return self.sigma * (np.arange(n + 1) == 1)

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> IntArray:
        if self.sigma < 1e-16:
            raise ValueError(f"rvs needs sigma >= 1e-16 for waits to fit int64, got {self.sigma}")
        return rng.geometric(self.sigma, shape)


@dataclass(frozen=True)
class _Transform:
    sigma: float

    def damping(self, rates: FloatArray, steps: Sequence[int]) -> FloatArray:
        """``(1 - sigma * rate)**n``, from its size and its sign."""
        lost = self.sigma * rates
        lost_in_size = np.clip(np.minimum(lost, 2 - lost), 0, 1)
        with np.errstate(divide="ignore"):
            size = np.exp(np.outer(np.array(steps, dtype=float), np.log1p(-lost_in_size)))
        return np.where(lost > 1, [[(-1) ** (n % 2)] for n in steps], 1) * size

    def contour(self, n: int) -> None:
        """None, since ``|phi| < 1`` only in a disc, which no short contour can avoid."""
