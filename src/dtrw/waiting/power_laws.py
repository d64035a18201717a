"""Sibuya waiting laws whose exponent may vary from site to site, and which may be tempered.

Tempering at the rate mu multiplies ``phi(m)`` by ``q**m``, with ``q = exp(-mu)``. Normalised again,

    1 - phi(z) = ((1 - q z)**alpha - (1 - q)**alpha) / (1 - (1 - q)**alpha).

``PowerLaws`` offers solvers the same ``generating``, ``mixture`` and ``continuum`` as a
``WaitingLaw`` does, but with a last array axis over the sites. A walk whose alpha varies in space
uses it directly, and ``Tempered`` uses it with a single exponent.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from dtrw.numerics.arrays import ComplexArray, FloatArray
from dtrw.numerics.quadrature import Rule, hyperbola
from dtrw.numerics.special import complex_log1p, log1mexp
from dtrw.waiting.law import ContinuumLimit, Exponentials, Mixture, ZTransform
from dtrw.waiting.sibuya.mixture import LOG_SPACING, trapezoid_nodes
from dtrw.waiting.sibuya.transform import is_contraction, max_hyperbola_angle

_SLOW_MODES = 14
_ANGLE_FRACTIONS = tuple(0.9 * 0.6 ** np.arange(12))
"""The angles to try. Long after tempering has set in, only a nearly vertical hyperbola is safe."""
_EXPONENTS_CHECKED = 5
"""A hyperbola is checked for safety at this many exponents, which span those of the sites."""


@dataclass(frozen=True, eq=False)
class PowerLaws:
    """The Sibuya laws of all the sites of a lattice, with a common tempering rate.

    Attributes:
        alpha: The exponents, of shape (sites,), or (1,) if all sites share one.
        tempering: The tempering rate mu, per step.
    """

    alpha: FloatArray
    tempering: float = 0.0

    @property
    def capped_tempering(self) -> float:
        """The rate, capped against overflow. At 100 every wait is already one step."""
        return min(self.tempering, 100.0)

    def generating(self) -> ZTransform:
        """Return the Z-transform. The last axis of its ``s`` broadcasts against the sites."""
        return ZTransform(self._gap, self._hyperbola)

    def mixture(self) -> Mixture:
        """Return the summed memory kernels, with shared rates and weights as (modes, sites)."""
        return self._exponentials

    def continuum(self) -> ContinuumLimit:
        """Return the continuous-time limit, ``1 - phi = (s + mu)**alpha - mu**alpha``."""
        return ContinuumLimit(self.alpha, self.tempering)

    @cached_property
    def normalisation(self) -> FloatArray:
        """The probability ``1 - (1 - q)**alpha`` that tempering leaves, shaped like ``alpha``."""
        with np.errstate(divide="ignore"):
            return -np.expm1(self.alpha * log1mexp(np.array(-self.capped_tempering)))

    @cached_property
    def _removed(self) -> FloatArray:
        """The probability ``(1 - q)**alpha`` that tempering removes, shaped like ``alpha``."""
        return (-math.expm1(-self.capped_tempering)) ** self.alpha

    def _gap(self, s: ComplexArray) -> ComplexArray:
        """Return ``1 - phi(z)`` at ``z = exp(-s)``, without cancellation for small ``s``."""
        one_minus_z = -np.expm1(-s)
        if not self.capped_tempering:
            return np.exp(self.alpha * np.log(one_minus_z))
        log_ratio = complex_log1p(np.divide(one_minus_z, math.expm1(self.capped_tempering)))
        return np.multiply(self._removed / self.normalisation, np.expm1(self.alpha * log_ratio))

    def _hyperbola(self, n: int) -> Rule | None:
        """Return a hyperbola for step ``n`` around which ``|phi| < 1`` at all sites, or None."""
        exponents = np.linspace(self.alpha.min(), self.alpha.max(), _EXPONENTS_CHECKED)
        checked = PowerLaws(exponents, self.capped_tempering)

        def is_safe(s: ComplexArray) -> bool:
            return is_contraction(checked._gap(s[:, None]))

        return hyperbola(n, max_hyperbola_angle(self.alpha.max()), is_safe, _ANGLE_FRACTIONS)

    def _exponentials(self, n: int) -> Exponentials:
        """Approximate each site's summed kernel ``G(j)``, for ``1 <= j <= n``, by exponentials.

        The method is that of ``sibuya.mixture``, with two changes. The slow modes are merged on
        Chebyshev nodes, since Gauss nodes would differ between the sites. And one mode of rate zero
        holds what the trapezoid rule leaves out, with the weight that makes the transform of G
        exact at about ``s = 1/n``. That weight is the long-time rate of jumps, which is positive if
        the waits have a finite mean.
        """
        s, cutoff = trapezoid_nodes(n, decay=1.0)
        weights = LOG_SPACING * s[:, None] * self._spectral_density(np.expm1(s)[:, None])

        matched_at = cutoff / 2
        exact = 1 / self._gap(np.array([matched_at + 0j])).real - 1
        missing = exact - (1 / np.expm1(matched_at + self.capped_tempering + s)) @ weights

        is_fast = s > cutoff
        nodes, merged = _chebyshev_rule(s[~is_fast] / cutoff, weights[~is_fast])
        return Exponentials(
            rates=np.append(self.capped_tempering + np.r_[s[is_fast], cutoff * nodes], 0.0),
            weights=np.vstack([weights[is_fast], merged, missing * math.expm1(matched_at)]),
        )

    def _spectral_density(self, y: FloatArray) -> FloatArray:
        """Return the jump of ``1 / (1 - phi)`` across its branch cut, divided by 2 pi.

        Args:
            y: The positions ``y = q z - 1 > 0`` along the cut, of shape (nodes, 1).

        Returns:
            The density, of shape (nodes, sites).
        """
        power, alpha = y**self.alpha, self.alpha
        sine = np.sin(np.pi * np.minimum(alpha, 1 - alpha))
        modulus = np.hypot(power * np.cos(np.pi * alpha) - self._removed, power * sine)
        modulus = np.maximum(modulus, 1e-300)
        return self.normalisation / np.pi * (power * sine / modulus) / modulus


def _chebyshev_rule(points: FloatArray, masses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Compress discrete measures on (0, 1) onto ``_SLOW_MODES`` Chebyshev nodes.

    Args:
        points: The support that the measures share, of shape (points,).
        masses: The measures, of shape (points, sites).

    Returns:
        The nodes, of shape (_SLOW_MODES,), and weights of shape (_SLOW_MODES, sites) that preserve
        the integral of every polynomial of degree below ``_SLOW_MODES``.
    """
    nodes, degree = chebyshev.chebpts1(_SLOW_MODES), _SLOW_MODES - 1
    moments = chebyshev.chebvander(2 * points - 1, degree).T @ masses
    weights = np.linalg.solve(chebyshev.chebvander(nodes, degree).T, moments)
    return (nodes + 1) / 2, weights.astype(np.float64)
