"""A power-law wait as a mixture of exponential ones, which leaves an equation without memory.

A site's walkers sit in pools. With w the rate at which they leave, one pool holds ``m w`` and
answers at once; pool j is filled at the rate ``rho_j w``, and empties at the rate ``lambda_j``. The
amount at the site then has the transform ``(m + sum(rho_j / (s + lambda_j))) w``. That is to be

    ((s + mu)**alpha - mu**alpha) / s = sin(pi alpha)/pi * integral of y**alpha / (x (s + x)) dy,

with ``x = mu + y``. The pools are the trapezoid rule for it in ``log y``.
"""

import math
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.quadrature import talbot
from dtrw.numerics.special import mean_of_exp


class Pools(NamedTuple):
    """``lambda`` as ``[pool, 1]``, ``rho`` as ``[pool, site]``, and ``m``. One site may do."""

    rates: FloatArray
    weights: FloatArray
    prompt: FloatArray

    @classmethod
    def of(
        cls, alpha: FloatArray, tempering: float, slowest: float, fastest: float, tolerance: float
    ) -> "Pools":
        """Right to well within the tolerance, for changes at rates from the slowest to the fastest.

        The rates do not depend on alpha, so that a solution is smooth in it.
        """
        if np.all(alpha == 1):
            return cls(np.empty((0, 1)), np.empty((0, 1)), np.ones(1))
        spacing, y = _nodes(slowest, max(fastest, tempering), tolerance)
        sine = np.sin(np.pi * np.minimum(alpha, 1 - alpha))
        weights = spacing * sine / np.pi * y**alpha * (y / (tempering + y))
        # The faster nodes, whose weights over their rates are a geometric series.
        beyond = y[-1] * math.exp(spacing)
        prompt = np.sinc(1 - alpha) * beyond ** (alpha - 1) / mean_of_exp((1 - alpha) * spacing)
        # The slower ones, by what is missing at the slowest rate of change.
        found = prompt + (weights / (slowest + tempering + y)).sum(axis=0)
        lasting = (_capacity(alpha, tempering, slowest) - found) * (slowest + tempering)
        return cls(tempering + np.vstack([0.0, y]), np.vstack([lasting, weights]), prompt)

    def shares_after(self, age: float) -> FloatArray:
        """Where a site's walkers are if none has moved for so long. The prompt pool is first."""
        if not (age and len(self.rates)):
            return np.eye(1 + len(self.rates), 1)
        s, weights = talbot(age)
        capacities = np.vstack([self.prompt + 0 * s, self.weights / (s + self.rates)])
        shares = ((capacities / capacities.sum(axis=0)) @ (weights / s)).real
        return shares[:, None] / shares.sum()


def count_pools(slowest: float, fastest: float, tolerance: float) -> int:
    """How many ``Pools.of`` makes."""
    return 2 + len(_nodes(slowest, fastest, tolerance)[1])


def _nodes(slowest: float, fastest: float, tolerance: float) -> tuple[float, FloatArray]:
    """The rule errs by ``exp(-pi**2 / spacing)``, and a lump by its ratio to the rates served."""
    error = min(tolerance, 1e-3) / 100
    spacing = math.pi**2 / -math.log(error / 3)
    first, last = (math.log(y) / spacing for y in (slowest * error, fastest / error))
    return spacing, np.exp(spacing * np.arange(math.floor(first), math.ceil(last) + 1))[:, None]


def _capacity(alpha: FloatArray, tempering: float, s: float) -> FloatArray:
    if not tempering:
        return s ** (alpha - 1)
    return (s + tempering) ** alpha * -np.expm1(-alpha * math.log1p(s / tempering)) / s
