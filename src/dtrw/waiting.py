"""Waiting laws: how many steps pass between one jump and the next."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dtrw import checks
from dtrw.arrays import FloatArray
from dtrw.special import log_binomial

Size = int | tuple[int, ...]
Seed = np.random.Generator | int | None


class WaitingLaw(ABC):
    """A law on the waits 1, 2, 3, ... Its methods have the names that ``scipy.stats`` uses."""

    def pmf(self, m: ArrayLike) -> FloatArray:
        """``phi(m)``, the probability of a wait of exactly ``m`` steps: Eq. (5)."""
        m = _waits(m)
        possible = (m >= 1) & (m == np.floor(m))
        return np.where(possible, self._pmf(np.where(possible, m, 1.0)), 0.0)[()]

    def sf(self, m: ArrayLike) -> FloatArray:
        """``Phi(m)``, the probability of a wait longer than ``m`` steps: Eq. (6)."""
        m = np.floor(_waits(m))
        return np.where(m >= 1, self._sf(np.maximum(m, 1.0)), 1.0)[()]

    def kernel(self, n: int) -> FloatArray:
        """The memory kernel ``K(0), ..., K(n)``, whose transform is that of phi over Phi."""
        return self._kernel(checks.whole("n", n))

    def rvs(self, size: Size = 1, rng: Seed = None) -> NDArray[Any]:
        """Exact random waits."""
        shape = tuple(checks.whole("size", length) for length in np.atleast_1d(size).tolist())
        return self._rvs(shape, np.random.default_rng(rng))

    def chernoff(self, steps: int) -> tuple[FloatArray, FloatArray]:
        """``steps * s`` and ``-log E[exp(-s W)]`` over a range of ``s``, for tail bounds."""
        scaled = np.geomspace(1, 1e7, 100)
        s = np.minimum(scaled / float(max(steps, 1)), 30.0)
        return s * float(steps), -self._log_laplace(s)

    def most_jumps(self, steps: int) -> int:
        """A count of jumps by step ``steps`` that is exceeded with probability below 1e-18."""
        exponent, decay = self.chernoff(steps)
        with np.errstate(over="ignore", divide="ignore"):
            bound = float(np.min((exponent + math.log(1e18)) / decay))
        return steps if bound >= steps else math.ceil(bound)

    @abstractmethod
    def _pmf(self, m: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _sf(self, m: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _kernel(self, n: int) -> FloatArray: ...

    @abstractmethod
    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[Any]: ...

    @abstractmethod
    def _log_laplace(self, s: FloatArray) -> FloatArray: ...


@dataclass(frozen=True)
class Sibuya(WaitingLaw):
    """Power-law waits, Eq. (19)-(21): a wait that has lasted ends at step m with chance alpha/m.

    ``rvs`` returns whole numbers as floats, because waits pass 2**63 when alpha is small. A wait
    past the range of doubles is ``inf``.
    """

    alpha: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checks.fraction("alpha", self.alpha))

    def _pmf(self, m: FloatArray) -> FloatArray:
        # Section 2.3 also gives -C(m-1-alpha, m) - delta(0, m); that delta has the wrong sign.
        return self.alpha / m * self._sf(m - 1)

    def _sf(self, m: FloatArray) -> FloatArray:
        return np.exp(log_binomial(-self.alpha, m))

    def jump_rate(self, m: FloatArray) -> FloatArray:
        """The chance of a jump at step ``m >= 1``, which is also ``K(1) + ... + K(m)``."""
        return np.exp(log_binomial(self.alpha, m)) * self.alpha / (m + self.alpha)

    def _kernel(self, n: int) -> FloatArray:
        m = np.arange(2.0, n + 1)
        return np.append([0.0, self.alpha], (self.alpha - 1) / m * self.jump_rate(m - 1))[: n + 1]

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        from dtrw.sampling.tables import sample_waits

        return sample_waits(self, math.prod(shape), rng).reshape(shape)

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        log_gap = self.alpha * np.where(
            s < 1, np.log(-np.expm1(-s)), np.log1p(-np.exp(-np.maximum(s, 1)))
        )
        small = np.log1p(-np.exp(np.minimum(log_gap, -1)))
        return np.where(log_gap < -1, small, np.log(-np.expm1(log_gap)))


@dataclass(frozen=True)
class Geometric(WaitingLaw):
    """Memoryless waits, Section 2.2: each step is a jump with probability ``sigma``."""

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", checks.fraction("sigma", self.sigma))

    def _pmf(self, m: FloatArray) -> FloatArray:
        return self.sigma * self._sf(m - 1)

    def _sf(self, m: FloatArray) -> FloatArray:
        return np.exp(m * math.log1p(-self.sigma)) if self.sigma < 1 else 1.0 * (m == 0)

    def _kernel(self, n: int) -> FloatArray:
        return self.sigma * (np.arange(n + 1) == 1)

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[Any]:
        if self.sigma < 1e-16:
            raise ValueError(f"rvs needs sigma >= 1e-16 for waits to fit int64, got {self.sigma}")
        return rng.geometric(self.sigma, shape)

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        return -np.log1p(np.expm1(s) / self.sigma)


class Tabulated(WaitingLaw):
    """Any law of bounded waits: ``pmf[m]`` is the probability of ``m`` steps, so ``pmf[0] = 0``."""

    def __init__(self, pmf: ArrayLike) -> None:
        table = _waits(pmf, "pmf")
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
        self._survival = np.append(np.cumsum(self.table[:0:-1])[::-1], 0.0)

    def __repr__(self) -> str:
        return f"Tabulated({np.array2string(self.table, separator=', ', threshold=10)})"

    def _pmf(self, m: FloatArray) -> FloatArray:
        return self.table[np.where(m < len(self.table), m, 0).astype(np.int64)]

    def _sf(self, m: FloatArray) -> FloatArray:
        return self._survival[np.minimum(m, len(self.table) - 1).astype(np.int64)]

    def _kernel(self, n: int) -> FloatArray:
        from scipy.signal import lfilter

        # Eq. (16): dividing two power series is running a recursive filter on an impulse.
        return lfilter(self.table[: n + 1], self._survival[: n + 1], np.eye(1, n + 1)[0])

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[Any]:
        return rng.choice(len(self.table), shape, p=self.table)

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        waits = np.flatnonzero(self.table)
        later, weights = waits - waits[0], self.table[waits]
        gap = np.array([weights @ np.expm1(-rate * later) for rate in s])
        return np.log1p(np.maximum(gap, 1e-12 - 1)) - s * waits[0]


def _waits(m: ArrayLike, name: str = "m") -> FloatArray:
    try:
        values = np.asarray(m, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold numbers, got {m!r}") from None
    if not np.all(np.isfinite(values)):
        raise ValueError(f"{name} must hold finite numbers, got {m!r}")
    return values
