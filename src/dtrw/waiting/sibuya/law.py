"""The Sibuya law, Eq. (19)-(21)."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.special import log_binomial
from dtrw.waiting.geometric import Geometric
from dtrw.waiting.law import Continuum, Contour, Generating, Mixture, Transform, WaitingLaw
from dtrw.waiting.sampler import Tail
from dtrw.waiting.sibuya.mixture import exponentials
from dtrw.waiting.sibuya.transform import SibuyaTransform, counts_on

_EVERY_STEP = Geometric(1.0)
"""The same law as ``Sibuya(1)``, where the formulas for a power law degenerate."""
_QUICK_RECURRENCE = 1e9
"""Up to this many terms ``count_pmf`` takes the recurrence, which is accurate far into the tail."""
_SECONDS_A_TERM, _SECONDS_A_POWER, _SECONDS_A_CONTOUR = 3e-10, 7e-8, 3e-4
_CONTOUR_BYTES = 2e7


@dataclass(frozen=True)
class Sibuya(WaitingLaw):
    """Power-law waits, Eq. (19)-(21): a wait that has lasted ends at step m with chance alpha/m.

    ``rvs`` returns whole numbers as floats, because waits pass 2**63 when alpha is small. A wait
    past the range of doubles is ``inf``.
    """

    alpha: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", checks.fraction("alpha", self.alpha))

    def jump_rate(self, m: FloatArray) -> FloatArray:
        """The chance of a jump at step ``m >= 1``, which is also ``K(1) + ... + K(m)``."""
        return np.exp(log_binomial(self.alpha, m)) * self.alpha / (m + self.alpha)

    @property
    def longest_wait(self) -> float:
        """One step, if every step is a jump."""
        return super().longest_wait if self.alpha < 1 else _EVERY_STEP.longest_wait

    def transform(self) -> Transform:
        """``phi(z) = 1 - (1 - z)**alpha``."""
        return SibuyaTransform(self.alpha) if self.alpha < 1 else _EVERY_STEP.transform()

    def generating(self) -> Generating:
        """The same transform, at any point."""
        transform = SibuyaTransform(self.alpha)
        return Generating(transform.gap, transform.hyperbola)

    def continuum(self) -> Continuum:
        """A power law."""
        return Continuum(np.array([self.alpha]))

    def mixture(self) -> Mixture:
        """``jump_rate``, as a Laplace integral."""
        return partial(exponentials, self.alpha) if self.alpha < 1 else _EVERY_STEP.mixture()

    def tail(self) -> Tail | None:
        """A power law."""
        return Tail.power(self.alpha) if self.alpha < 1 else _EVERY_STEP.tail()

    def count_pmf(self, n: int) -> FloatArray:
        """Eq. (33), by a recurrence; or where that is slow, on a contour."""
        is_quick = self.alpha < 1 and n * self.most_jumps(n) <= _QUICK_RECURRENCE
        return self._by_recurrence(n) if is_quick else self.count_weights(n)

    def count_weights(self, n: int) -> FloatArray:
        """By whichever of the two costs less."""
        if self.alpha == 1:
            return _EVERY_STEP.count_pmf(n)
        _, contour = self._cheaper_route(n)
        return counts_on(contour, self.most_jumps(n) + 1) if contour else self._by_recurrence(n)

    def count_cost(self, n: int) -> Cost:
        """What ``count_weights`` takes."""
        return _EVERY_STEP.count_cost(n) if self.alpha == 1 else self._cheaper_route(n)[0]

    def _cheaper_route(self, n: int) -> tuple[Cost, Contour | None]:
        """Its cost, and its contour unless it is the recurrence."""
        size = self.most_jumps(n) + 1.0
        recurring = Cost(_SECONDS_A_TERM * size * n, 32 * size)
        if recurring.seconds > _SECONDS_A_CONTOUR and (contour := self.transform().contour(n)):
            a_node = _SECONDS_A_TERM * size + _SECONDS_A_POWER * math.sqrt(size)
            inverting = Cost(
                _SECONDS_A_CONTOUR + a_node * len(contour.gaps), 48 * size + _CONTOUR_BYTES
            )
            if inverting.seconds < recurring.seconds:
                return inverting, contour
        return recurring, None

    def _by_recurrence(self, n: int) -> FloatArray:
        from dtrw.waiting.sibuya.recurrence import by_recurrence

        return by_recurrence(self.alpha, n, self.most_jumps(n) + 1)

    def _pmf(self, m: FloatArray) -> FloatArray:
        # Section 2.3 also gives -C(m-1-alpha, m) - delta(0, m); that delta has the wrong sign.
        return self.alpha / m * self._sf(m - 1)

    def _sf(self, m: FloatArray) -> FloatArray:
        return np.exp(log_binomial(-self.alpha, m))

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        return _log_one_minus_exp(self.alpha * _log_one_minus_exp(-s))

    def _kernel(self, n: int) -> FloatArray:
        m = np.arange(2.0, n + 1)
        from_the_second_step = (self.alpha - 1) / m * self.jump_rate(m - 1)
        return np.append([0.0, self.alpha], from_the_second_step)[: n + 1]


def _log_one_minus_exp(x: FloatArray) -> FloatArray:
    """``log(1 - exp(x))`` for ``x < 0``, accurate at both ends."""
    far_from_zero = np.log1p(-np.exp(np.minimum(x, -1)))
    return np.where(x <= -1, far_from_zero, np.log(-np.expm1(x)))
