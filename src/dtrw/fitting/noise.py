"""Estimate the variance and the serial correlation of the measurement errors from the residuals.

Along each curve the weighted errors are modelled as a first-order autoregressive process, AR(1),
with correlation rho between neighbouring points. A few dozen points say little about rho, so the
intervals are averaged over a grid of its values. Each value is weighted by a prior and by its
restricted likelihood (REML; Patterson and Thompson), which allows for the part of the noise that
the fitted parameters have absorbed.

The estimates themselves do not depend on rho. ``uncertainty`` and ``profile_likelihood`` take the
widths of the intervals from this module, and ``diagnostics`` takes its tests of the residuals.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import brentq
from scipy.special import chdtrc, fdtrc, softmax, stdtr, stdtrit

from dtrw.fitting.data import Measurements
from dtrw.fitting.objective import column_norms
from dtrw.numerics.arrays import BoolArray, FloatArray

CONFIDENCE = 0.95

_MIN_RELATIVE_NOISE = 1e-4
"""Without a ``stderr``, the noise is taken to be at least this fraction of the largest value."""
_RHOS = np.arange(0, 0.96, 0.05)
_RHO_PRIOR = np.r_[0.8, np.full(len(_RHOS) - 1, 0.2 / (len(_RHOS) - 1))]
"""With less weight on rho = 0, intervals from 15 independent points would have 99% coverage."""
_NEGLIGIBLE_RESIDUALS = 0.1
"""Residuals below this fraction of the known noise say nothing about its correlation."""
_SIGNIFICANCE_LEVEL = 0.05
"""The variance of the residuals is pooled with the known one, unless it is significantly larger."""


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The distribution of the weighted errors, as a mixture over the values of rho.

    Attributes:
        continues_curve: Whether each point is on the same curve as the point before it.
        probabilities: The posterior probability of each rho, of shape (rhos,), from rho = 0 up.
        variances: The variance of a weighted error, given each rho.
        dofs: The degrees of freedom of each variance.
        lack_of_fit_p: The probability of residuals at least this large, given the stated errors or
            the scatter of the replicates. It is 1 if there are neither.
    """

    continues_curve: BoolArray
    probabilities: FloatArray
    variances: FloatArray
    dofs: FloatArray
    lack_of_fit_p: float

    @classmethod
    def of(cls, data: Measurements, residuals: FloatArray, jacobian: FloatArray) -> "NoiseModel":
        """Estimate the noise at a minimum.

        Args:
            data: The measurements.
            residuals: The weighted residuals, of shape (points,).
            jacobian: The derivatives of the residuals, of shape (points, parameters).
        """
        continues_curve = data.points.continues_curve
        left, singular, _ = np.linalg.svd(jacobian / column_norms(jacobian), full_matrices=False)
        basis = left[:, singular > 1e-6]  # spans all that the parameters can absorb
        dof = len(residuals) - basis.shape[1]
        known, known_dof = data.known_variance
        floor = 0.0 if data.stderr is not None else (_MIN_RELATIVE_NOISE * data.magnitude) ** 2
        fits = [_generalized_least_squares(residuals, basis, continues_curve, rho) for rho in _RHOS]
        squares, log_dets = np.transpose(fits)
        observed = squares / max(dof, 1)
        if dof < 2 or observed[0] <= max(_NEGLIGIBLE_RESIDUALS**2 * known, floor):
            probabilities = 1.0 * (_RHOS == 0)
        else:
            probabilities = softmax(np.log(_RHO_PRIOR) - (log_dets + dof * np.log(squares)) / 2)

        p_values = _lack_of_fit_test(observed, dof, known, known_dof)
        is_pooled = (p_values > _SIGNIFICANCE_LEVEL) & (known_dof > 0)
        weight = np.where(is_pooled, dof / max(dof + known_dof, 1), 1.0)
        variances = np.maximum(weight * observed + (1 - weight) * known, floor)
        dofs = np.where(is_pooled, dof + known_dof, max(dof, 1))
        return cls(continues_curve, probabilities, variances, dofs, float(probabilities @ p_values))

    @property
    def variance(self) -> float:
        """The variance of a weighted error, if the errors are independent."""
        return float(self.variances[0])

    @property
    def correlation(self) -> float:
        """The posterior mean of rho."""
        return float(self.probabilities @ _RHOS)

    @property
    def independence_probability(self) -> float:
        """The posterior probability that rho is zero."""
        return float(self.probabilities[0])

    @property
    def t_quantile(self) -> float:
        """The half-width of an interval in standard errors, if the errors are independent."""
        return float(stdtrit(self.dofs[0], (1 + CONFIDENCE) / 2))

    def half_widths(self, combinations: FloatArray) -> FloatArray:
        """Return the half-widths of the 95% intervals of linear combinations of the errors.

        Each is a quantile of a mixture of Student's t distributions, one for each rho.

        Args:
            combinations: The coefficients of the weighted errors, of shape (points, combinations).

        Returns:
            The half-widths, of shape (combinations,).
        """
        unit_variances = [self._unit_variances(combinations, rho) for rho in _RHOS]
        sigmas = np.sqrt(self.variances[:, None] * unit_variances)

        def half_width(sigma: FloatArray) -> float:
            def coverage_error(width: float) -> float:
                cdf = self.probabilities @ stdtr(self.dofs, width * sigma[0] / sigma)
                return cdf - (1 + CONFIDENCE) / 2

            return sigma[0] * brentq(coverage_error, 0, 1e6, rtol=1e-6) if sigma.all() else 0.0

        return np.array(list(map(half_width, sigmas.T)))

    def _unit_variances(self, combinations: FloatArray, rho: float) -> FloatArray:
        """Return the variance of each combination, for AR(1) errors of unit variance."""
        diagonal, subdiagonal = _whitening_matrix(self.continues_curve, rho)
        transposed = np.array([subdiagonal, diagonal])
        return np.sum(solve_banded((0, 1), transposed, combinations) ** 2, axis=0)


def _whitening_matrix(continues_curve: BoolArray, rho: float) -> tuple[FloatArray, FloatArray]:
    """Return the lower bidiagonal matrix that makes AR(1) errors independent.

    Returns:
        Each row's diagonal entry and the entry to the left of it, both of shape (points,).
    """
    diagonal = np.where(continues_curve, 1 / math.sqrt(1 - rho**2), 1.0)
    return diagonal, -rho * continues_curve * diagonal


def _generalized_least_squares(
    residuals: FloatArray, basis: FloatArray, continues_curve: BoolArray, rho: float
) -> tuple[float, float]:
    """Regress the residuals on the columns of ``basis``, with AR(1) errors whose correlation is V.

    Returns:
        The sum of squares that remains after whitening, and the other term of the restricted
        likelihood, ``log det V + log det(basis.T V^-1 basis)``.
    """
    diagonal, subdiagonal = _whitening_matrix(continues_curve, rho)
    columns = np.column_stack([basis, residuals])
    whitened = diagonal[:, None] * columns + subdiagonal[:, None] * np.roll(columns, 1, axis=0)
    padded = np.vstack([whitened, np.zeros(columns.shape[1])])  # keeps R square when dof = 0
    *pivots, remainder = np.abs(np.diag(np.linalg.qr(padded, mode="r")))
    return remainder**2, 2 * (np.log(pivots).sum() - np.log(diagonal).sum())


def _lack_of_fit_test(observed: FloatArray, dof: int, known: float, known_dof: float) -> FloatArray:
    """Return the p-value of each ``observed`` variance, given the ``known`` one.

    The test is chi-squared against stated errors, and F against the scatter of replicates.
    """
    if not (dof and known_dof):
        return np.ones(len(observed))
    if known_dof == math.inf:
        return chdtrc(dof, dof * observed / known)
    return fdtrc(dof, known_dof, observed / known)
