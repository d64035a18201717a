"""The Sibuya waiting law, Eq. (19)-(21)."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.quadrature import Rule
from dtrw.numerics.special import log1mexp, log_binomial
from dtrw.waiting.geometric import Geometric
from dtrw.waiting.law import ContinuumLimit, Mixture, Transform, WaitingLaw, ZTransform
from dtrw.waiting.sampler import Tail
from dtrw.waiting.sibuya.mixture import exponentials
from dtrw.waiting.sibuya.transform import count_pmf_by_contour, damping, gap, safe_hyperbola

_UNIT_WAITS = Geometric(1.0)
"""The law of ``Sibuya(1)``, which takes over where the formulas for a power law degenerate."""
_MAX_RECURRENCE_TERMS = 1e9
_SECONDS_PER_TERM, _SECONDS_PER_POWER, _SECONDS_PER_CONTOUR = 3e-10, 7e-8, 3e-4
_BYTES_PER_CONTOUR = 2e7


@dataclass(frozen=True)
class Sibuya(WaitingLaw):
    """Power-law waiting times, Eq. (19)-(21).

    A wait that reaches its m-th step ends there with probability ``alpha / m``, so the survival
    function falls as ``m**-alpha``. ``rvs`` returns whole numbers as floats, because waits exceed
    2**63 when alpha is small. A wait beyond the range of doubles is ``inf``.

    Attributes:
        alpha: The exponent, in (0, 1]. At 1, every wait is one step.
    """

    alpha: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checks.fraction("alpha", self.alpha))

    def jump_rate(self, m: FloatArray) -> FloatArray:
        """Return the probability of a jump at step ``m``, the summed kernel ``K(1) + ... + K(m)``.

        Args:
            m: Whole numbers of steps, 1 or more, in an array of any shape.

        Returns:
            The probabilities, in the shape of ``m``.
        """
        return np.exp(log_binomial(self.alpha, m)) * self.alpha / (m + self.alpha)

    @property
    def longest_wait(self) -> float:
        """The longest possible wait, which is one step if ``alpha`` is 1, and otherwise inf."""
        return math.inf if self.alpha < 1 else 1

    def transform(self) -> Transform:
        """Return the inverse Z-transform for single eigenmodes, which uses Talbot's contour."""
        if self.alpha == 1:
            return _UNIT_WAITS.transform()
        return Transform(partial(damping, self.alpha))

    def generating(self) -> ZTransform:
        """Return the Z-transform, ``phi(z) = 1 - (1 - z)**alpha``."""
        return ZTransform(partial(gap, self.alpha), partial(safe_hyperbola, self.alpha))

    def continuum(self) -> ContinuumLimit:
        """Return the continuous-time limit, ``1 - phi = s**alpha``."""
        return ContinuumLimit(np.array([self.alpha]))

    def mixture(self) -> Mixture:
        """Return the summed memory kernel, ``jump_rate``, as a sum of exponentials."""
        return partial(exponentials, self.alpha) if self.alpha < 1 else _UNIT_WAITS.mixture()

    def tail(self) -> Tail | None:
        """Return the formula for sampling long waits, or None if every wait is one step."""
        return Tail.power(self.alpha) if self.alpha < 1 else None

    def count_pmf(self, n: int) -> FloatArray:
        """Return the probabilities of ``0, ..., most_jumps(n)`` jumps by step ``n``: Eq. (33).

        The recurrence is accurate far into the tail, so it is used up to 1e9 terms. Beyond that,
        the result is ``count_weights(n)``.
        """
        if self.alpha < 1 and n * self.most_jumps(n) <= _MAX_RECURRENCE_TERMS:
            return self._count_pmf_by_recurrence(n)
        return self.count_weights(n)

    def count_weights(self, n: int) -> FloatArray:
        """Return ``count_pmf(n)`` by the recurrence or a contour integral, whichever is faster."""
        if self.alpha == 1:
            return _UNIT_WAITS.count_pmf(n)
        if rule := self._plan_counts(n)[1]:
            return count_pmf_by_contour(self.alpha, rule, self.most_jumps(n) + 1)
        return self._count_pmf_by_recurrence(n)

    def count_cost(self, n: int) -> Cost:
        """Return the estimated cost of ``count_weights(n)``."""
        return _UNIT_WAITS.count_cost(n) if self.alpha == 1 else self._plan_counts(n)[0]

    def _plan_counts(self, n: int) -> tuple[Cost, Rule | None]:
        """Return the cost of the faster algorithm, and its contour, or None for the recurrence."""
        size = self.most_jumps(n) + 1.0
        recurrence = Cost(_SECONDS_PER_TERM * size * n, 32 * size)
        if recurrence.seconds > _SECONDS_PER_CONTOUR and (rule := safe_hyperbola(self.alpha, n)):
            per_node = _SECONDS_PER_TERM * size + _SECONDS_PER_POWER * math.sqrt(size)
            seconds = _SECONDS_PER_CONTOUR + per_node * len(rule.nodes)
            if seconds < recurrence.seconds:
                return Cost(seconds, 48 * size + _BYTES_PER_CONTOUR), rule
        return recurrence, None

    def _count_pmf_by_recurrence(self, n: int) -> FloatArray:
        from dtrw.waiting.sibuya.recurrence import count_pmf_by_recurrence

        return count_pmf_by_recurrence(self.alpha, n, self.most_jumps(n) + 1)

    def _pmf(self, m: FloatArray) -> FloatArray:
        # Section 2.3 also gives -C(m-1-alpha, m) - delta(0, m); that delta has the wrong sign.
        return self.alpha / m * self._sf(m - 1)

    def _sf(self, m: FloatArray) -> FloatArray:
        return np.exp(log_binomial(-self.alpha, m))

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        return log1mexp(self.alpha * log1mexp(-s))

    def _kernel(self, n: int) -> FloatArray:
        m = np.arange(2.0, n + 1)
        from_lag_two = (self.alpha - 1) / m * self.jump_rate(m - 1)
        return np.append([0.0, self.alpha], from_lag_two)[: n + 1]
