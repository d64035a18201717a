"""The geometric waiting law of Section 2.2, which is memoryless and gives ordinary diffusion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.waiting.law import (
    ContinuumLimit,
    Exponentials,
    Mixture,
    Transform,
    WaitingLaw,
    ZTransform,
)
from dtrw.waiting.sampler import Tail

_COST_PER_PROBABILITY = Cost(seconds=1e-7, memory=64)


@dataclass(frozen=True)
class Geometric(WaitingLaw):
    """Memoryless waiting times, ``phi(m) = sigma (1 - sigma)**(m - 1)``: Section 2.2.

    Attributes:
        sigma: The probability of a jump in each time step, in (0, 1].
    """

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", checks.fraction("sigma", self.sigma))

    @property
    def longest_wait(self) -> float:
        """The longest possible wait, which is one step if ``sigma`` is 1, and otherwise inf."""
        return 1 if self.sigma == 1 else math.inf

    def transform(self) -> Transform:
        """Return the inverse Z-transform for single eigenmodes, which has a closed form."""
        return Transform(self._damping)

    def generating(self) -> ZTransform:
        """Return the Z-transform, ``phi(z) = sigma z / (1 - (1 - sigma) z)``, with no hyperbola."""
        return ZTransform(lambda s: np.reciprocal(1 - self.sigma - self.sigma / np.expm1(-s)))

    def continuum(self) -> ContinuumLimit:
        """Return the continuous-time limit: ordinary diffusion, with ``sigma`` jumps per step."""
        return ContinuumLimit(np.ones(1), speed=self.sigma)

    def mixture(self) -> Mixture:
        """Return the summed memory kernel, which is the constant ``sigma``: one mode of rate 0."""
        return lambda n: Exponentials(rates=np.zeros(1), weights=np.array([self.sigma]))

    def tail(self) -> Tail | None:
        """Return the formula for sampling long waits, or None if every wait is one step."""
        return Tail.geometric(self.sigma) if self.sigma < 1 else None

    def count_pmf(self, n: int) -> FloatArray:
        """Return the binomial probabilities of ``0, ..., most_jumps(n)`` jumps by step ``n``."""
        size = self.most_jumps(n) + 1
        if self.sigma == 1:
            return np.eye(1, size, n)[0]
        from scipy.stats import binom

        return binom.pmf(np.arange(size), float(n), self.sigma)

    def count_cost(self, n: int) -> Cost:
        """Return the estimated cost of ``count_weights(n)``."""
        return _COST_PER_PROBABILITY * (self.most_jumps(n) + 1.0)

    def _damping(self, rates: FloatArray, steps: Sequence[int]) -> FloatArray:
        """Return ``(1 - sigma * rate)**n`` for each step n, of shape (steps, rates).

        Magnitude and sign are computed apart, since a double cannot hold the parity of a large n.
        """
        loss = self.sigma * rates
        magnitude_loss = np.clip(np.minimum(loss, 2 - loss), 0, 1)
        with np.errstate(divide="ignore"):
            magnitude = np.exp(np.outer(np.array(steps, dtype=float), np.log1p(-magnitude_loss)))
        return np.where(loss > 1, [[(-1) ** (n % 2)] for n in steps], 1) * magnitude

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
