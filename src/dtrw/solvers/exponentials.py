"""A power-law wait as a mixture of exponential ones, which leaves an equation without memory.

The walkers at a site are divided among modes. With w the rate at which they leave the site, the
*instantaneous* mode holds ``m w``. Mode j gains walkers at the rate ``rho_j w``, and each of them
leaves it at the rate ``lambda_j``. The amount at the site then has the Laplace transform
``(m + sum(rho_j / (s + lambda_j))) w``. With tempering mu, the bracket has to equal

    ((s + mu)**alpha - mu**alpha) / s = sin(pi alpha)/pi * integral of y**alpha / (x (s + x)) dy,

where ``x = mu + y``. The modes are the trapezoid rule for this integral in ``log y``.
"""

import math
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.quadrature import talbot
from dtrw.numerics.special import mean_of_exp


class Modes(NamedTuple):
    """The sum-of-exponentials modes. If alpha is uniform, the axis of sites has length one.

    Attributes:
        rates: ``lambda``, as ``[mode, 1]``.
        weights: ``rho``, as ``[mode, site]``.
        instantaneous: ``m``, as ``[site]``.
    """

    rates: FloatArray
    weights: FloatArray
    instantaneous: FloatArray

    @classmethod
    def of(
        cls, alpha: FloatArray, tempering: float, slowest: float, fastest: float, tolerance: float
    ) -> "Modes":
        """Return modes that are accurate for changes at rates from ``slowest`` to ``fastest``.

        Their error is well within the ``tolerance``. Their rates do not depend on alpha, so that a
        solution is a smooth function of it. ``alpha`` is ``[site]``, and the ``tempering`` is a
        rate in the same unit as the other two.
        """
        if np.all(alpha == 1):
            return cls(np.empty((0, 1)), np.empty((0, 1)), np.ones(1))
        spacing, y = _nodes(slowest, max(fastest, tempering), tolerance)
        sine = np.sin(np.pi * np.minimum(alpha, 1 - alpha))
        weights = spacing * sine / np.pi * y**alpha * (y / (tempering + y))
        # The faster nodes are lumped into m. Their weights over their rates are a geometric series.
        beyond = y[-1] * math.exp(spacing)
        m = np.sinc(1 - alpha) * beyond ** (alpha - 1) / mean_of_exp((1 - alpha) * spacing)
        # The slower ones are lumped into one mode, by what is missing at the slowest rate.
        found = m + (weights / (slowest + tempering + y)).sum(axis=0)
        missing = (_capacity(alpha, tempering, slowest) - found) * (slowest + tempering)
        return cls(tempering + np.vstack([0.0, y]), np.vstack([missing, weights]), m)

    def fractions_after(self, age: float) -> FloatArray:
        """Return the fraction of a site's walkers in each mode, after all have waited for ``age``.

        The result is a column, with the instantaneous mode first.
        """
        if not (age and len(self.rates)):
            return np.eye(1 + len(self.rates), 1)
        s, weights = talbot(age)
        capacities = np.vstack([self.instantaneous + 0 * s, self.weights / (s + self.rates)])
        fractions = ((capacities / capacities.sum(axis=0)) @ (weights / s)).real
        return fractions[:, None] / fractions.sum()


def count_modes(slowest: float, fastest: float, tolerance: float) -> int:
    """Return the number of modes that ``Modes.of`` makes, the instantaneous one included."""
    return 2 + len(_nodes(slowest, fastest, tolerance)[1])


def _nodes(slowest: float, fastest: float, tolerance: float) -> tuple[float, FloatArray]:
    """Return the spacing in ``log y``, and the nodes y as a column.

    The rule errs by ``exp(-pi**2 / spacing)``, and each lump by its ratio to the rates served.
    """
    error = min(tolerance, 1e-3) / 100
    spacing = math.pi**2 / -math.log(error / 3)
    first, last = (math.log(y) / spacing for y in (slowest * error, fastest / error))
    return spacing, np.exp(spacing * np.arange(math.floor(first), math.ceil(last) + 1))[:, None]


def _capacity(alpha: FloatArray, tempering: float, s: float) -> FloatArray:
    """Return ``((s + mu)**alpha - mu**alpha) / s``, without cancellation."""
    if not tempering:
        return s ** (alpha - 1)
    return (s + tempering) ** alpha * -np.expm1(-alpha * math.log1p(s / tempering)) / s
