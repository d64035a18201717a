"""The tempered Sibuya law, whose long waiting times are cut off exponentially.

A problem with ``tempering`` gets this law. Its transform and its sum of
exponentials are those of ``PowerLaws``, with one exponent.
"""

import math
from dataclasses import dataclass

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.waiting.law import ContinuumLimit, Exponentials, Mixture, WaitingLaw, ZTransform
from dtrw.waiting.power_laws import PowerLaws
from dtrw.waiting.sampler import Sampler, Tail
from dtrw.waiting.sibuya import Sibuya


@dataclass(frozen=True)
class Tempered(WaitingLaw):
    """The Sibuya probabilities ``phi(m)`` times ``exp(-tempering * m)``, normalised.

    Attributes:
        alpha: The exponent, in (0, 1]. At 1 the law only carries the rate, for other sites.
        tempering: The positive tempering rate, per step.
    """

    alpha: float
    tempering: float

    @property
    def longest_wait(self) -> float:
        """The longest possible wait, which tempering does not change."""
        return Sibuya(self.alpha).longest_wait

    def generating(self) -> ZTransform:
        """Return the Z-transform, whose formula is in ``power_laws``."""
        return self._as_power_laws.generating()

    def mixture(self) -> Mixture:
        """Return the summed memory kernel, a power law that levels off, as exponentials."""
        return self._exponentials

    def continuum(self) -> ContinuumLimit:
        """Return the continuous-time limit, which is a tempered power law."""
        return self._as_power_laws.continuum()

    def tail(self) -> Tail | None:
        """Return the tail of the untempered law, which proposes waits for rejection sampling."""
        return Sibuya(self.alpha).tail()

    def sampler(self) -> Sampler:
        """Return the tables of the untempered law, which proposes waits for rejection sampling."""
        return Sibuya(self.alpha).sampler()

    @property
    def _as_power_laws(self) -> PowerLaws:
        return PowerLaws(np.array([self.alpha]), self.tempering)

    def _exponentials(self, n: int) -> Exponentials:
        rates, weights = self._as_power_laws.mixture()(n)
        return Exponentials(rates, weights.ravel())

    def _pmf(self, m: FloatArray) -> FloatArray:
        unnormalised = Sibuya(self.alpha).pmf(m) * np.exp(-self._as_power_laws.capped_tempering * m)
        return unnormalised / self._as_power_laws.normalisation[0]

    def _sf(self, m: FloatArray) -> FloatArray:
        """Return ``Phi(m)``, the remainder of a binomial series, by an incomplete beta function."""
        from scipy.special import betainc, betaincc

        one_minus_q = -math.expm1(-self.tempering)
        if one_minus_q < 0.5:
            beta = betaincc(1 - self.alpha, m, one_minus_q)
        else:
            beta = betainc(m, 1 - self.alpha, math.exp(-self._as_power_laws.capped_tempering))
        damped = Sibuya(self.alpha).sf(m) * np.exp(-self._as_power_laws.capped_tempering * m)
        unnormalised = np.maximum(damped - one_minus_q**self.alpha * beta, 0)
        return unnormalised / self._as_power_laws.normalisation[0]

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        return np.log1p(-np.minimum(self.generating().gap(s.astype(complex)).real, 1 - 1e-12))

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        """Draw waits by rejection sampling from the untempered law."""
        waits, pending = np.empty(shape), np.ones(shape, dtype=bool)
        while count := int(pending.sum()):
            waits[pending] = proposed = Sibuya(self.alpha).rvs(count, rng)
            pending[pending] = self.tempering * (proposed - 1) > rng.exponential(size=count)
        return waits


def power_law(alpha: float, tempering: float) -> WaitingLaw:
    """Return the Sibuya law or the tempered Sibuya law.

    Args:
        alpha: The exponent, in (0, 1]. At 1 every wait is one step, so tempering has no effect.
        tempering: The tempering rate, per step, or 0 for none.
    """
    return Tempered(alpha, tempering) if tempering and alpha < 1 else Sibuya(alpha)
