"""Sibuya waits whose exponent may differ from site to site, and which may be tempered.

Tempering at the rate mu multiplies ``phi(m)`` by ``q**m``, with ``q = exp(-mu)``. Normalised again,

    1 - phi(z) = ((1 - q z)**alpha - (1 - q)**alpha) / (1 - (1 - q)**alpha).

This answers a solver as a ``WaitingLaw`` does, with a last axis over the sites.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from dtrw.numerics.arrays import ComplexArray, FloatArray
from dtrw.numerics.quadrature import Rule, hyperbola
from dtrw.numerics.special import log_one_plus
from dtrw.waiting.law import Continuum, Exponentials, Generating, Mixture
from dtrw.waiting.sibuya.mixture import FASTEST_DECAY, FEWEST_STEPS, SPACING
from dtrw.waiting.sibuya.transform import contracts, steepest_lean

_SLOW_MODES = 14
_GENTLER_LEANS = tuple(0.9 * 0.6 ** np.arange(12))
"""Long after the tempering has set in, only a nearly upright hyperbola is safe."""
_EXPONENTS_TRIED = 5


@dataclass(frozen=True, eq=False)
class PowerLaws:
    """An exponent ``alpha`` for each site, or one for all; and the ``tempering`` in a step."""

    alpha: FloatArray
    tempering: float = 0.0

    def generating(self) -> Generating:
        """The Z-transform."""
        return Generating(self._gap, self._hyperbola)

    def mixture(self) -> Mixture:
        """Rates that all the sites share, with weights as ``[mode, site]``."""
        return self._exponentials

    def continuum(self) -> Continuum:
        """``s**alpha`` becomes ``(s + mu)**alpha - mu**alpha``."""
        return Continuum(self.alpha, self.tempering)

    @cached_property
    def _cut(self) -> FloatArray:
        """``(1 - q)**alpha``, the share of the waits that tempering takes away."""
        return (-math.expm1(-self.tempering)) ** self.alpha

    @cached_property
    def _kept(self) -> FloatArray:
        if self.tempering < 1:
            return 1 - self._cut
        return -np.expm1(self.alpha * math.log1p(-math.exp(-self.tempering)))

    def _gap(self, s: ComplexArray) -> ComplexArray:
        from_one = -np.expm1(-s)
        if not self.tempering:
            return np.exp(self.alpha * np.log(from_one))
        log_ratio = log_one_plus(np.divide(from_one, math.expm1(self.tempering)))
        return np.multiply(self._cut / self._kept, np.expm1(self.alpha * log_ratio))

    def _hyperbola(self, n: int) -> Rule | None:
        spanning = np.linspace(self.alpha.min(), self.alpha.max(), _EXPONENTS_TRIED)
        some = PowerLaws(spanning, self.tempering)

        def is_safe(s: ComplexArray) -> bool:
            return contracts(some._gap(s[:, None]))

        return hyperbola(n, steepest_lean(self.alpha.max()), is_safe, _GENTLER_LEANS)

    def _exponentials(self, n: int) -> Exponentials:
        """As in ``sibuya.mixture``, with a mode that never decays for what the rule leaves out.

        Its weight makes the transform of G right at ``s = 1/n``. It is the rate of jumps at long
        times, which is not zero if the waits have a mean.
        """
        slow = 2 / max(n, FEWEST_STEPS)
        s = np.exp(np.arange(math.log(FASTEST_DECAY), math.log(1e-16 * slow), -SPACING))
        weights = SPACING * s[:, None] * self._spectrum(np.expm1(s)[:, None])

        matched_at = slow / 2
        exact = 1 / self._gap(np.array([matched_at + 0j])).real - 1
        lasting = exact - (1 / np.expm1(matched_at + self.tempering + s)) @ weights

        is_fast = s > slow
        nodes, merged = _on_few_nodes(s[~is_fast] / slow, weights[~is_fast])
        return Exponentials(
            rates=np.append(self.tempering + np.r_[s[is_fast], slow * nodes], 0.0),
            weights=np.vstack([weights[is_fast], merged, lasting * math.expm1(matched_at)]),
        )

    def _spectrum(self, y: FloatArray) -> FloatArray:
        """The jump in ``1 / (1 - phi)`` across its cut, where ``1 - q z = -y``, over 2 pi."""
        power, alpha = y**self.alpha, self.alpha
        sine = np.sin(np.pi * np.minimum(alpha, 1 - alpha))
        distance = np.hypot(power * np.cos(np.pi * alpha) - self._cut, power * sine)
        distance = np.maximum(distance, 1e-300)
        return self._kept / np.pi * (power * sine / distance) / distance


def _on_few_nodes(points: FloatArray, masses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Chebyshev's nodes in (0, 1), with masses that give polynomials the same sums as before."""
    nodes, degree = chebyshev.chebpts1(_SLOW_MODES), _SLOW_MODES - 1
    moments = chebyshev.chebvander(2 * points - 1, degree).T @ masses
    merged = np.linalg.solve(chebyshev.chebvander(nodes, degree).T, moments)
    return (nodes + 1) / 2, merged.astype(np.float64)
