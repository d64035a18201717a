"""What the residuals say about the noise: its size, and how neighbours go together.

Along a curve the noise is taken to be autoregressive, with a correlation rho between neighbours.
A few dozen points say little about rho, so no one value is trusted. Each is weighed by its
restricted likelihood (Patterson and Thompson), which allows for what the fit has absorbed.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import brentq
from scipy.special import chdtrc, fdtrc, softmax, stdtr, stdtrit

from dtrw.fitting.data import Data
from dtrw.numerics.arrays import BoolArray, FloatArray

CONFIDENCE = 0.95
FLOOR = 1e-4
"""Data with no ``stderr`` are taken to be no surer than this share of their largest value."""

_CORRELATIONS = np.arange(0, 0.96, 0.05)
_PRIOR = np.r_[0.8, np.full(len(_CORRELATIONS) - 1, 0.2 / (len(_CORRELATIONS) - 1))]
"""With less on independence, intervals from 15 independent points would hold 99% of the time."""
_NEGLIGIBLE = 0.1
"""Residuals below this share of the noise are not the noise, and say nothing of its correlation."""
_SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of the weighted points, for each of the correlations.

    Attributes:
        chances: How probable each correlation is.
        variances, freedoms: The variance at each, and its degrees of freedom.
        excess: The chance of residuals this large, given ``stderr`` or the replicates' scatter.
    """

    follows: BoolArray
    chances: FloatArray
    variances: FloatArray
    freedoms: FloatArray
    excess: float

    @classmethod
    def of(cls, data: Data, residuals: FloatArray, jacobian: FloatArray) -> "Noise":
        """From the residuals of a fit, and their slopes."""
        follows, basis = data.points.follows, _basis(jacobian)
        freedom = len(residuals) - basis.shape[1]
        known, known_freedom = data.scatter
        least = 0.0 if data.stderr is not None else (FLOOR * data.height) ** 2
        squares, penalties = np.transpose(
            [_generalised_fit(residuals, basis, follows, rho) for rho in _CORRELATIONS]
        )
        own = squares / max(freedom, 1)
        if freedom < 2 or own[0] <= max(_NEGLIGIBLE**2 * known, least):
            chances = 1.0 * (_CORRELATIONS == 0)
        else:
            chances = softmax(np.log(_PRIOR) - (penalties + freedom * np.log(squares)) / 2)

        excess = _chance_of_more(own, freedom, known, known_freedom)
        is_pooled = (excess > _SIGNIFICANT) & (known_freedom > 0)
        share_of_own = np.where(is_pooled, freedom / max(freedom + known_freedom, 1), 1.0)
        variances = np.maximum(share_of_own * own + (1 - share_of_own) * known, least)
        freedoms = np.where(is_pooled, freedom + known_freedom, max(freedom, 1))
        return cls(follows, chances, variances, freedoms, float(chances @ excess))

    @property
    def correlation(self) -> float:
        """The mean rho."""
        return float(self.chances @ _CORRELATIONS)

    @property
    def chance_of_independence(self) -> float:
        """That rho is zero."""
        return float(self.chances[0])

    @property
    def quantile(self) -> float:
        """The half-width of an interval over the standard error, for independent noise."""
        return float(stdtrit(self.freedoms[0], (1 + CONFIDENCE) / 2))

    def half_widths(self, combinations: FloatArray) -> FloatArray:
        """Of the intervals of sums over the points, given as ``[point, sum]``."""
        spreads = np.sqrt(
            self.variances[:, None] * [self._spread(combinations, rho) for rho in _CORRELATIONS]
        )

        def half_width(spread: FloatArray) -> float:
            def shortfall(width: float) -> float:
                return (
                    self.chances @ stdtr(self.freedoms, width * spread[0] / spread)
                    - (1 + CONFIDENCE) / 2
                )

            return spread[0] * brentq(shortfall, 0, 1e6, rtol=1e-6) if spread.all() else 0.0

        return np.array(list(map(half_width, spreads.T)))

    def _spread(self, combinations: FloatArray, rho: float) -> FloatArray:
        """The variance of each sum, for noise of unit variance."""
        diagonal, below = _whitening(self.follows, rho)
        transposed = np.array([below, diagonal])
        return np.sum(solve_banded((0, 1), transposed, combinations) ** 2, axis=0)


def _whitening(follows: BoolArray, rho: float) -> tuple[FloatArray, FloatArray]:
    """The weights of each point and of the one before it, that make the noise independent."""
    diagonal = np.where(follows, 1 / math.sqrt(1 - rho**2), 1.0)
    return diagonal, -rho * follows * diagonal


def _generalised_fit(
    residuals: FloatArray, basis: FloatArray, follows: BoolArray, rho: float
) -> tuple[float, float]:
    """The least sum of whitened squares; and the log-determinants in the restricted likelihood."""
    diagonal, below = _whitening(follows, rho)
    columns = np.column_stack([basis, residuals])
    whitened = diagonal[:, None] * columns + below[:, None] * np.roll(columns, 1, axis=0)
    padded = np.vstack([whitened, np.zeros(columns.shape[1])])
    *pivots, remainder = np.abs(np.diag(np.linalg.qr(padded, mode="r")))
    return remainder**2, 2 * (np.log(pivots).sum() - np.log(diagonal).sum())


def _basis(jacobian: FloatArray) -> FloatArray:
    """Orthonormal columns for all that a change of the unknowns can absorb."""
    sizes = np.linalg.norm(jacobian, axis=0)
    left, singular, _ = np.linalg.svd(jacobian / np.where(sizes, sizes, 1), full_matrices=False)
    return left[:, singular > 1e-6]


def _chance_of_more(
    own: FloatArray, freedom: int, known: float, known_freedom: float
) -> FloatArray:
    """The tests of lack of fit: chi-square against a ``stderr``, and F against replicates."""
    if not (freedom and known_freedom):
        return np.ones(len(own))
    if known_freedom == math.inf:
        return chdtrc(freedom, freedom * own / known)
    return fdtrc(freedom, known_freedom, own / known)
