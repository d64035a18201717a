"""Quantify how well the data determine a minimum.

``Uncertainty`` linearises the model at the minimum, and estimates the noise there. Standard errors,
correlations and confidence bands follow from that linearisation. The intervals come from
``profile_likelihood``, and are widened to cover any competing minima. ``result`` reports all these,
and ``search`` and ``grids`` use the standard errors to decide when to stop.

In a joint fit, ``JointUncertainty`` does this for the shared parameters. It has an ``Uncertainty``
for each curve too, in which ``other_curves`` stands for the rest.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Generic, Self

import numpy as np

from dtrw.fitting.joint import JointCandidate, carried
from dtrw.fitting.linear_algebra import column_norms, orthonormal_basis, projected_out
from dtrw.fitting.noise import Block, NoiseModel
from dtrw.fitting.objective import C, CurveCandidate
from dtrw.fitting.other_curves import OtherCurves
from dtrw.fitting.parameters import Parameter, Values
from dtrw.fitting.profile_likelihood import SOLVER_NOISE, ProfileLikelihood
from dtrw.numerics.arrays import BoolArray, FloatArray

_COARSE_GRID_ALLOWANCE = 3.0
"""On the search's coarse grid, a minimum may have this many times its true sum of squares."""
_NEGLIGIBLE_GAIN = 0.03
"""The decrease in the sum of squares that is ignored, relative to the variance of the noise."""


class Statistics(ABC, Generic[C]):
    """The statistics of one minimum.

    Args:
        best: The minimum.
        minima: The local minima that the search has found, on any grids.
        jacobian: The derivatives of the residuals by the offsets. That by a parameter with no
            measurable effect is zero.
        noise: The noise model.
    """

    def __init__(self, best: C, minima: Sequence[C], jacobian: FloatArray, noise: NoiseModel):
        self.best, self.noise, self._minima = best, noise, minima
        self._jacobian, self._norms = jacobian, column_norms(jacobian)

    @abstractmethod
    def _at(self, minimum: C) -> Self:
        """Return the statistics of a competing minimum."""

    @property
    def estimated(self) -> Sequence[Parameter]:
        """The parameters to which the standard errors and the intervals belong."""
        return self.best.parameters

    @property
    def is_inert(self) -> BoolArray:
        """Whether each parameter has no measurable effect on the residuals at the minimum."""
        return np.isinf(self._norms)

    @property
    def stderr(self) -> Values:
        """The standard error of each parameter, in its own units."""
        return {name: profile.stderr for name, profile in self._profiles.items()}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% interval of each parameter, which covers those of the competing minima."""
        minima, intervals = [self, *self.competitors], {}
        for name in self._profiles:
            lows, highs = zip(*(each._profiles[name].interval for each in minima), strict=True)
            intervals[name] = min(lows), max(highs)
        return intervals

    @cached_property
    def competitors(self) -> list[Self]:
        """The statistics of the minima whose intervals are covered by this one's."""
        return list(map(self._at, self.competing_minima))

    def excludes(self, name: str, value: float) -> bool:
        """Return whether a value lies outside the interval of the parameter with this name."""
        low, high = self.intervals[name]
        return not low <= value <= high

    def shift_from(self, other: C) -> float:
        """Return the largest difference from the estimates of ``other``, in standard errors."""
        values, stderr = self.best.values, self.stderr
        return max((abs(values[n] - other.values[n]) / stderr[n] for n in stderr), default=0.0)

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

    @cached_property
    def competing_minima(self) -> list[C]:
        """The other minima that lie outside this one's intervals, and fit as well or better."""
        least = self.best.sum_of_squares
        close = [m for m in self._minima if m.sum_of_squares < _COARSE_GRID_ALLOWANCE * least]
        guesses = [self.best.at(each.values) for each in close if self._is_outside(each)]
        minima = [guess.minimized() for guess in guesses if guess.sum_of_squares < math.inf]
        cutoff = least + self.noise.t_quantile**2 * self.noise.variance
        return [each for each in minima if each.sum_of_squares < cutoff and self._is_outside(each)]

    def better(self) -> C | None:
        """Return a better candidate, if any lies on the profiles or at a competing minimum."""
        target = self.best.sum_of_squares - _NEGLIGIBLE_GAIN * self.noise.variance
        for profile in self._profiles.values():
            lowest = min([self.best, *profile.evaluated_candidates()])
            if lowest.sum_of_squares < target:
                return lowest
        lowest = min([self.best, *self.competing_minima])
        return lowest if lowest.sum_of_squares < target else None

    def _is_outside(self, other: C) -> bool:
        """Return whether any value of ``other`` is outside the profile interval at this minimum."""
        intervals = {name: profile.interval for name, profile in self._profiles.items()}
        return any(not low <= other.values[n] <= high for n, (low, high) in intervals.items())

    @cached_property
    def _profiles(self) -> dict[str, ProfileLikelihood[C]]:
        """The profile of each estimated parameter, keyed by its name.

        ``Candidate.shifted`` moves D along with alpha. The intervals are for D itself, so that
        coupling is first removed from alpha's column of the Jacobian, by the chain rule.
        """
        best, jacobian = self.best, self._jacobian.copy()
        names = [parameter.name for parameter in best.parameters]
        for parameter, column in zip(best.parameters, self._jacobian.T, strict=True):
            if parameter.alpha_name in names:
                value = best.values[parameter.name]
                coupling = math.log(parameter.pivot_time) * value / parameter.unit(value)
                jacobian[:, names.index(parameter.alpha_name)] += coupling * column
        return {
            each.name: ProfileLikelihood(best, self.noise, jacobian, names.index(each.name))
            for each in self.estimated
        }


class Uncertainty(Statistics[CurveCandidate]):
    """The statistics of the fit of one curve.

    Args:
        best: The minimum.
        minima: The local minima that the search has found, on any grids.
        noise: For a curve of a joint fit, the noise of all the curves.
    """

    def __init__(
        self,
        best: CurveCandidate,
        minima: Sequence[CurveCandidate] = (),
        noise: NoiseModel | None = None,
    ) -> None:
        jacobian = _measurable_jacobian(best)
        noise = noise or NoiseModel.of(
            [Block(best.data, best.residuals, orthonormal_basis(jacobian))]
        )
        super().__init__(best, minima, jacobian, noise)

    @property
    def estimated(self) -> Sequence[Parameter]:
        """The parameters that are not shared with other curves."""
        shared = self.best.others.shared if self.best.others else ()
        return [each for each in self.best.parameters if each not in shared]

    def band(self, sensitivities: FloatArray) -> FloatArray:
        """Return the half-width of the pointwise 95% confidence band, by the delta method.

        Args:
            sensitivities: The derivatives of some predictions, from ``best.sensitivities``, of
                shape (predictions, parameters).

        Returns:
            The half-widths, of shape (predictions,), in the units of the data.
        """
        pseudoinverse = np.linalg.pinv(self._jacobian / self._norms, rcond=1e-3)
        return self.noise.half_widths(pseudoinverse.T @ (sensitivities / self._norms).T)

    def _at(self, minimum: CurveCandidate) -> Self:
        return type(self)(minimum, (), self.noise if minimum.others else None)


class JointUncertainty(Statistics[JointCandidate]):
    """The statistics of the shared parameters of a joint fit.

    Args:
        best: The minimum.
        minima: The local minima that the search has found, on any grids.

    Attributes:
        shared_columns: For each curve, the derivatives of its residuals by the shared offsets, less
            what its own parameters can absorb.
    """

    def __init__(self, best: JointCandidate, minima: Sequence[JointCandidate] = ()) -> None:
        blocks, rows = [], []
        for curve in best.curves.values():
            released = replace(curve, held=frozenset())
            is_shared = np.array(
                [each.name in curve.held for each in released.parameters], dtype=bool
            )
            jacobian = _measurable_jacobian(released)
            own = orthonormal_basis(jacobian[:, ~is_shared])
            blocks.append(Block(curve.data, curve.residuals, own))
            # Where its own parameters can cancel a shared one, the curve says nothing about that.
            shared = projected_out(jacobian[:, is_shared], own)
            remains = np.linalg.norm(shared, axis=0) / column_norms(jacobian[:, is_shared])
            rows.append(shared * (remains > SOLVER_NOISE))
        self.shared_columns = dict(zip(best.curves, rows, strict=True))
        projected = np.concatenate(rows)
        super().__init__(best, minima, projected, NoiseModel.of(blocks, projected))

    @cached_property
    def groups(self) -> Mapping[str, Uncertainty]:
        """The statistics of each curve, which allow for the uncertainty of what is shared."""
        best, residuals, groups, start = self.best, self.best.residuals, {}, 0
        for label, curve in best.curves.items():
            points = slice(start, start := start + len(curve.residuals))
            others = OtherCurves.of(best.parameters, best.values, self._jacobian, residuals, points)
            alone = replace(curve, held=frozenset(), others=others)
            minima = [each.curves[label] for each in self._minima]
            groups[label] = Uncertainty(alone, minima, replace(self.noise, spread=others.spread))
        return groups

    def intervals_of(self, label: str) -> dict[str, tuple[float, float]]:
        """Return the intervals of a curve's own parameters, covering any competing minima."""
        each = [joint.groups[label].intervals for joint in (self, *self.competitors)]
        return {n: (min(i[n][0] for i in each), max(i[n][1] for i in each)) for n in each[0]}

    def excludes(self, name: str, value: float) -> bool:
        """Return whether a value lies outside a shared interval, or outside that of any curve."""
        if name in self.best.values:
            return super().excludes(name, value)
        return any(group.excludes(name, value) for group in self.groups.values())

    def shift_from(self, other: JointCandidate) -> float:
        """Return the largest difference of any estimate, shared or not, in standard errors."""
        own = (group.shift_from(other.curves[label]) for label, group in self.groups.items())
        return max(super().shift_from(other), *own)

    def better(self) -> JointCandidate | None:
        """Return a candidate that fits better, if the profile of any parameter has found one."""
        if lower := super().better():
            return lower
        best = self.best
        found = {label: each for label, group in self.groups.items() if (each := group.better())}
        moved = {k: carried(best.curves[k].at(v.values), best.values) for k, v in found.items()}
        return JointCandidate(best.values, {**best.curves, **moved}) if moved else None

    def _at(self, minimum: JointCandidate) -> Self:
        return type(self)(minimum)


def statistics_of(best: C, minima: Sequence[C] = ()) -> Statistics[C]:
    """Return the ``Uncertainty`` or the ``JointUncertainty`` of a minimum."""
    kind: Any = JointUncertainty if isinstance(best, JointCandidate) else Uncertainty
    return kind(best, minima)


def _measurable_jacobian(best: CurveCandidate) -> FloatArray:
    """Return the Jacobian, with zeros for an effect that is within the error of a solve."""
    points = best.data.points
    negligible = SOLVER_NOISE * np.linalg.norm(points.weights * points.values)
    is_linear = np.array([each.is_linear for each in best.parameters], dtype=bool)
    return best.jacobian * (is_linear | (np.linalg.norm(best.jacobian, axis=0) > negligible))
