"""Quantify how well the data determine a minimum.

``Uncertainty`` linearises the model at the minimum, and estimates the noise there. Standard errors,
correlations and confidence bands follow from that linearisation. The intervals come from
``profile_likelihood``, and are widened to cover any competing minima. ``result`` reports all these,
and ``search`` and ``grids`` use the standard errors to decide when to stop.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dtrw.fitting.noise import NoiseModel
from dtrw.fitting.objective import Candidate, column_norms
from dtrw.fitting.parameters import Values
from dtrw.fitting.profile_likelihood import SOLVER_NOISE, ProfileLikelihood
from dtrw.numerics.arrays import FloatArray

_COARSE_GRID_ALLOWANCE = 3.0
"""On the search's coarse grid, a minimum may have this many times its true sum of squares."""
_NEGLIGIBLE_GAIN = 0.03
"""The decrease in the sum of squares that is ignored, relative to the variance of the noise."""


class Uncertainty:
    """The statistics of one minimum.

    Args:
        best: The minimum.
        minima: The local minima that the search has found, on any grids.

    Attributes:
        is_inert: Whether each parameter has no measurable effect on the residuals at the minimum.
        noise: The noise model.
    """

    def __init__(self, best: Candidate, minima: Sequence[Candidate] = ()) -> None:
        self.best, self._minima, points = best, minima, best.data.points
        jacobian = points.weights[:, None] * best.sensitivities(best.model)
        negligible = SOLVER_NOISE * np.linalg.norm(points.weights * points.values)
        is_nonlinear = np.array([not each.is_linear for each in best.parameters], dtype=bool)
        self.is_inert = is_nonlinear & (np.linalg.norm(jacobian, axis=0) <= negligible)
        jacobian[:, self.is_inert] = 0
        self._jacobian, self._norms = jacobian, column_norms(jacobian)
        self.noise = NoiseModel.of(best.data, best.residuals, jacobian)

    @property
    def stderr(self) -> Values:
        """The standard error of each parameter, in its own units."""
        return {name: profile.stderr for name, profile in self._profiles.items()}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% interval of each parameter, which covers those of the competing minima."""
        minima, intervals = [self, *map(Uncertainty, self.competing_minima)], {}
        for name in self._profiles:
            lows, highs = zip(*(each._profiles[name].interval for each in minima), strict=True)
            intervals[name] = min(lows), max(highs)
        return intervals

    @cached_property
    def correlations(self) -> FloatArray:
        """The correlation matrix of the estimates, with D t^alpha at the typical time for D."""
        scaled = self._jacobian / self._norms
        covariance = np.linalg.inv(scaled.T @ scaled + SOLVER_NOISE**2 * np.eye(len(self._norms)))
        return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))

    def offset_stderr(self, index: int) -> float:
        """Return the standard error of one parameter's offset.

        That is the absolute error of alpha, and roughly the relative error of any other parameter.
        For a diffusivity, it is the relative error of D t^alpha at the typical time.
        """
        profile = ProfileLikelihood(self.best, self.noise, self._jacobian, index)
        return profile.half_width / self.noise.t_quantile

    def band(self, sensitivities: FloatArray) -> FloatArray:
        """Return the half-width of the pointwise 95% confidence band, by the delta method.

        Args:
            sensitivities: The derivatives of some predictions, from ``Candidate.sensitivities``, of
                shape (predictions, parameters).

        Returns:
            The half-widths, of shape (predictions,), in the units of the data.
        """
        pseudoinverse = np.linalg.pinv(self._jacobian / self._norms, rcond=1e-3)
        return self.noise.half_widths(pseudoinverse.T @ (sensitivities / self._norms).T)

    @cached_property
    def competing_minima(self) -> list[Candidate]:
        """The other minima that lie outside this one's intervals, and fit as well or better."""
        least = self.best.sum_of_squares
        close = [m for m in self._minima if m.sum_of_squares < _COARSE_GRID_ALLOWANCE * least]
        guesses = [self.best.at(each.values) for each in close if self._is_outside(each)]
        minima = [guess.minimized() for guess in guesses if guess.sum_of_squares < math.inf]
        cutoff = least + self.noise.t_quantile**2 * self.noise.variance
        return [each for each in minima if each.sum_of_squares < cutoff and self._is_outside(each)]

    def better_values(self) -> Values | None:
        """Return values that fit better, if any lie on the profiles or at a competing minimum."""
        on_profiles = [c for each in self._profiles.values() for c in each.evaluated_candidates()]
        lowest = min([self.best, *on_profiles, *self.competing_minima])
        gain = self.best.sum_of_squares - lowest.sum_of_squares
        return lowest.values if gain > _NEGLIGIBLE_GAIN * self.noise.variance else None

    def _is_outside(self, other: Candidate) -> bool:
        """Return whether any value of ``other`` is outside the profile interval at this minimum."""
        intervals = {name: profile.interval for name, profile in self._profiles.items()}
        return any(not low <= other.values[n] <= high for n, (low, high) in intervals.items())

    @cached_property
    def _profiles(self) -> dict[str, ProfileLikelihood]:
        """The profile of each parameter, keyed by its name.

        ``Candidate.shifted`` moves D along with alpha. The intervals are for D itself, so that
        coupling is first removed from alpha's column of the Jacobian, by the chain rule.
        """
        best, jacobian = self.best, self._jacobian.copy()
        names = [parameter.name for parameter in best.parameters]
        for parameter, column in zip(best.parameters, self._jacobian.T, strict=True):
            if parameter.alpha_name:
                value = best.values[parameter.name]
                coupling = math.log(best.data.typical_time) * value / parameter.unit(value)
                jacobian[:, names.index(parameter.alpha_name)] += coupling * column
        return {n: ProfileLikelihood(best, self.noise, jacobian, i) for i, n in enumerate(names)}
