"""Estimate the variance and the serial correlation of the measurement errors from the residuals.

Along each curve the weighted errors are modelled as a first-order autoregressive process, AR(1),
with correlation rho between neighbouring points. A few dozen points say little about rho, so the
intervals are averaged over a grid of its values. Each value is weighted by a prior and by its
restricted likelihood (REML; Patterson and Thompson), which allows for the part of the noise that
the fitted parameters have absorbed.

The curves of a joint fit have one rho. They have one variance too, unless Bartlett's test shows
that some are noisier than others.

The estimates themselves do not depend on rho. ``uncertainty`` and ``profile_likelihood`` take the
widths of the intervals from this module, and ``diagnostics`` takes its tests of the residuals.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import brentq
from scipy.special import chdtrc, fdtrc, ndtri, softmax, stdtr, stdtrit

from dtrw.fitting.data import Measurements
from dtrw.fitting.linear_algebra import column_norms, orthonormal_basis
from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray

CONFIDENCE = 0.95
NORMAL_QUANTILE = float(ndtri((1 + CONFIDENCE) / 2))

_MIN_RELATIVE_NOISE = 1e-4
"""Without a ``stderr``, the noise is taken to be at least this fraction of the largest value."""
_RHOS = np.arange(0, 0.96, 0.05)
_RHO_PRIOR = np.r_[0.8, np.full(len(_RHOS) - 1, 0.2 / (len(_RHOS) - 1))]
"""With less weight on rho = 0, intervals from 15 independent points would have 99% coverage."""
_NEGLIGIBLE_RESIDUALS = 0.1
"""Residuals below this fraction of the known noise say nothing about its correlation."""
_SIGNIFICANCE_LEVEL = 0.05
"""The variance of the residuals is pooled with the known one, unless it is significantly larger."""


class Block(NamedTuple):
    """One curve's rows of the linearised problem.

    Attributes:
        data: The curve's measurements.
        residuals: The weighted residuals, of shape (points,).
        own: An orthonormal basis of what the curve's own parameters can absorb.
    """

    data: Measurements
    residuals: FloatArray
    own: FloatArray


class _Levels(NamedTuple):
    """The noise of each curve of a joint fit, where the curves differ.

    Attributes:
        starts: The index of each curve's first point.
        ratios: The variance of each curve, relative to the pooled one.
        dofs: The degrees of freedom of each.
    """

    starts: IntArray
    ratios: FloatArray
    dofs: FloatArray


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
        error_ratio: The rms of the residuals over those errors, or NaN if there are neither.
        levels: The noise of each curve, if the curves differ.
        spread: A function that expresses combinations of a candidate's residuals in the errors of
            the points, if the two are not the same.
    """

    continues_curve: BoolArray
    probabilities: FloatArray
    variances: FloatArray
    dofs: FloatArray
    lack_of_fit_p: float
    error_ratio: float
    levels: _Levels | None = None
    spread: Callable[[FloatArray], FloatArray] | None = None

    @classmethod
    def of(cls, blocks: Sequence[Block], shared: FloatArray | None = None) -> "NoiseModel":
        """Estimate the noise at a minimum.

        Args:
            blocks: The rows of each curve.
            shared: The derivatives of all the residuals by any shared parameters, of shape
                (points, shared), with each curve's own parameters projected out.
        """
        continues_curve = np.concatenate([block.data.points.continues_curve for block in blocks])
        count = len(continues_curve)
        basis = np.empty((count, 0)) if shared is None else orthonormal_basis(shared)
        bases = np.split(
            basis, np.cumsum([len(block.residuals) for block in blocks[:-1]], dtype=int)
        )
        dof = count - basis.shape[1] - sum(block.own.shape[1] for block in blocks)
        known, known_dof = _known_variance(blocks)
        floor = min(_least_variance(block.data) for block in blocks)
        squares, log_dets = _generalized_least_squares(blocks, bases)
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
        p = float(probabilities @ p_values)
        ratio = math.sqrt(observed[0] / known) if dof and known_dof else math.nan
        levels = _levels(blocks, bases, float(variances[0])) if blocks[1:] else None
        return cls(continues_curve, probabilities, variances, dofs, p, ratio, levels)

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
        combinations = self.spread(combinations) if self.spread else combinations
        dofs = np.tile(self.dofs, (combinations.shape[1], 1))
        if self.levels:  # the degrees of freedom are those of Welch and Satterthwaite
            starts, ratios, curve_dofs = self.levels
            sizes = np.diff(starts, append=len(combinations))
            combinations = np.repeat(np.sqrt(ratios), sizes)[:, None] * combinations
            parts = np.add.reduceat((combinations / column_norms(combinations)) ** 2, starts)
            dofs[:] = 1 / np.maximum((1 / curve_dofs) @ parts**2, 1e-12)[:, None]
        unit_variances = [self._unit_variances(combinations, rho) for rho in _RHOS]
        sigmas = np.sqrt(self.variances[:, None] * unit_variances)

        def half_width(sigma: FloatArray, dof: FloatArray) -> float:
            def coverage_error(width: float) -> float:
                cdf = self.probabilities @ stdtr(dof, width * sigma[0] / sigma)
                return cdf - (1 + CONFIDENCE) / 2

            return sigma[0] * brentq(coverage_error, 0, 1e6, rtol=1e-6) if sigma.all() else 0.0

        return np.array(list(map(half_width, sigmas.T, dofs)))

    def precision_along(self, change: FloatArray) -> float:
        """Return the factor that makes a rise in the sum of squares a chi-squared variable.

        It is the reciprocal of the noise's variance along a ``change`` in the weighted residuals,
        of shape (points,), adjusted so that the product is 1.96^2 at the end of a 95% interval.
        """
        direction = change if change.any() else np.ones(len(change))
        threshold = self.half_widths(direction[:, None] / np.linalg.norm(direction))[0]
        return float(NORMAL_QUANTILE / threshold) ** 2

    def _unit_variances(self, combinations: FloatArray, rho: float) -> FloatArray:
        """Return the variance of each combination, for AR(1) errors of unit variance."""
        diagonal, subdiagonal = _whitening_matrix(self.continues_curve, rho)
        transposed = np.array([subdiagonal, diagonal])
        return np.sum(solve_banded((0, 1), transposed, combinations) ** 2, axis=0)


def _least_variance(data: Measurements) -> float:
    return 0.0 if data.stderr is not None else (_MIN_RELATIVE_NOISE * data.magnitude) ** 2


def _known_variance(blocks: Sequence[Block]) -> tuple[float, float]:
    """Pool the curves' ``known_variance``. Either all of them have a ``stderr``, or none has."""
    variances, dofs = np.transpose([block.data.known_variance for block in blocks])
    if not 0 < dofs.sum() < math.inf:
        return float(variances[0]), float(dofs[0])
    return float(np.average(variances, weights=dofs)), float(dofs.sum())


def _levels(blocks: Sequence[Block], bases: Sequence[FloatArray], pooled: float) -> _Levels | None:
    """Return the noise of each curve, or None if Bartlett's test finds no difference.

    A curve keeps its stated errors unless its residuals are larger. One with less than a degree of
    freedom is given the ``pooled`` variance. All are shrunk towards that, on a logarithmic scale,
    by the share of their differences that is expected by chance.
    """
    sizes = np.array([len(block.residuals) for block in blocks])
    absorbed = [block.own.shape[1] + np.sum(b**2) for block, b in zip(blocks, bases, strict=True)]
    dofs = np.maximum(sizes - np.array(absorbed), 0)
    squares = np.array([np.sum(block.residuals**2) for block in blocks])
    least = [_least_variance(block.data) or 1.0 for block in blocks]
    is_usable = dofs >= 1
    variances = np.where(is_usable, np.maximum(squares / np.maximum(dofs, 1), least), pooled)
    if (count := int(is_usable.sum())) < 2:
        return None
    each, n = variances[is_usable], dofs[is_usable]
    statistic = n.sum() * math.log(np.average(each, weights=n)) - n @ np.log(each)
    statistic /= 1 + (np.sum(1 / n) - 1 / n.sum()) / (3 * (count - 1))
    if chdtrc(count - 1, max(statistic, 0)) > _SIGNIFICANCE_LEVEL:
        return None
    real = 1 - (count - 1) / statistic  # the share of the differences that chance does not explain
    dofs = np.minimum(np.where(is_usable, dofs / real, math.inf), n.sum())
    return _Levels(np.cumsum(sizes) - sizes, (variances / pooled) ** real, dofs)


def _whitening_matrix(continues_curve: BoolArray, rho: float) -> tuple[FloatArray, FloatArray]:
    """Return the lower bidiagonal matrix that makes AR(1) errors independent.

    Returns:
        Each row's diagonal entry and the entry to the left of it, both of shape (points,).
    """
    diagonal = np.where(continues_curve, 1 / math.sqrt(1 - rho**2), 1.0)
    return diagonal, -rho * continues_curve * diagonal


def _generalized_least_squares(
    blocks: Sequence[Block], bases: Sequence[FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Regress the residuals on the Jacobian J, with AR(1) errors whose correlation is V.

    J is a block arrow. So each curve's own columns are eliminated by its own QR factorisation, and
    what remains of all the curves is factorised once more.

    Args:
        blocks: The rows of each curve.
        bases: Each curve's rows of an orthonormal basis of the shared columns.

    Returns:
        For each rho, the sum of squares that remains after whitening, and the other term of the
        restricted likelihood, ``log det V + log det(J.T V^-1 J)``.
    """
    log_dets, remainders = np.zeros(len(_RHOS)), []
    for (data, residuals, own), shared in zip(blocks, bases, strict=True):
        bands = [_whitening_matrix(data.points.continues_curve, rho) for rho in _RHOS]
        diagonal, subdiagonal = np.swapaxes(bands, 0, 1)[..., None]
        columns, count = np.column_stack([own, shared, residuals]), own.shape[1]
        whitened = diagonal * columns + subdiagonal * np.roll(columns, 1, axis=0)
        padding = (0, 0), (0, columns.shape[1]), (0, 0)  # keeps R square if the points are few
        triangle = np.asarray(np.linalg.qr(np.pad(whitened, padding), mode="r"))
        pivots = np.abs(np.diagonal(triangle, axis1=1, axis2=2))[:, :count]
        log_dets += 2 * (np.log(pivots).sum(axis=1) - np.log(diagonal).sum(axis=(1, 2)))
        remainders.append(triangle[:, count:, count:])
    reduced = np.linalg.qr(np.concatenate(remainders, axis=1), mode="r")
    pivots = np.abs(np.diagonal(reduced, axis1=1, axis2=2))
    return pivots[:, -1] ** 2, log_dets + 2 * np.log(pivots[:, :-1]).sum(axis=1)


def _lack_of_fit_test(observed: FloatArray, dof: int, known: float, known_dof: float) -> FloatArray:
    """Return the p-value of each ``observed`` variance, given the ``known`` one.

    The test is chi-squared against stated errors, and F against the scatter of replicates.
    """
    if not (dof and known_dof):
        return np.ones(len(observed))
    if known_dof == math.inf:
        return chdtrc(dof, dof * observed / known)
    return fdtrc(dof, known_dof, observed / known)
