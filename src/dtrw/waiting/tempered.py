"""Sibuya waits with their long ones cut off."""

import math
from dataclasses import dataclass

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.waiting.law import Continuum, Exponentials, Generating, Mixture, WaitingLaw
from dtrw.waiting.power_laws import PowerLaws
from dtrw.waiting.sampler import Sampler, Tail
from dtrw.waiting.sibuya import Sibuya


@dataclass(frozen=True)
class Tempered(WaitingLaw):
    """Sibuya's ``phi(m)`` times ``exp(-rate * m)``, normalised. It needs ``alpha < 1``."""

    alpha: float
    rate: float

    @property
    def tempering(self) -> float:
        """The rate, a step."""
        return self.rate

    def generating(self) -> Generating:
        """The Z-transform."""
        return self._everywhere.generating()

    def mixture(self) -> Mixture:
        """A power law that levels off."""
        return self._exponentials

    def continuum(self) -> Continuum:
        """A tempered power law."""
        return self._everywhere.continuum()

    def tail(self) -> Tail | None:
        """That of the waits before they are thinned."""
        return Sibuya(self.alpha).tail()

    def sampler(self) -> Sampler:
        """That of the waits before they are thinned."""
        return Sibuya(self.alpha).sampler()

    @property
    def _everywhere(self) -> PowerLaws:
        return PowerLaws(np.array([self.alpha]), self.rate)

    @property
    def _kept(self) -> float:
        return math.exp(Sibuya(self.alpha)._log_laplace(np.array([self.rate]))[0])

    def _exponentials(self, n: int) -> Exponentials:
        rates, weights = self._everywhere.mixture()(n)
        return Exponentials(rates, weights.ravel())

    def _pmf(self, m: FloatArray) -> FloatArray:
        return Sibuya(self.alpha).pmf(m) * np.exp(-self.rate * m) / self._kept

    def _sf(self, m: FloatArray) -> FloatArray:
        """The remainder of the binomial series, which is an incomplete beta function."""
        from scipy.special import betainc, betaincc

        untempered = Sibuya(self.alpha).sf(m) * np.exp(-self.rate * m)
        lost_in_a_step = -math.expm1(-self.rate)
        if lost_in_a_step < 0.5:
            share = betaincc(1 - self.alpha, m, lost_in_a_step)
        else:
            share = betainc(m, 1 - self.alpha, math.exp(-self.rate))
        return np.maximum(untempered - lost_in_a_step**self.alpha * share, 0) / self._kept

    def _log_laplace(self, s: FloatArray) -> FloatArray:
        return np.log1p(-np.minimum(self.generating().gap(s.astype(complex)).real, 1 - 1e-12))

    def _rvs(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        waits, undrawn = np.empty(shape), np.ones(shape, dtype=bool)
        while count := int(undrawn.sum()):
            waits[undrawn] = tried = Sibuya(self.alpha).rvs(count, rng)
            undrawn[undrawn] = self.rate * (tried - 1) > rng.exponential(size=count)
        return waits


def power_law(alpha: float, tempering: float) -> WaitingLaw:
    """Sibuya's law, tempered if that makes a difference."""
    return Tempered(alpha, tempering) if tempering and alpha < 1 else Sibuya(alpha)
