"""Find the confidence interval of one parameter from its profile likelihood.

The profile is the least sum of squares with the parameter fixed at an offset from its estimate,
and all the others free. With ``rise`` the increase of the profile over the minimum,
the interval ends where

    ratio = sqrt(rise) / threshold = 1.

The threshold comes from the noise model, and is such that a linear model would get its usual
interval. The ratio is nearly proportional to the offset, so few evaluations are needed. Near a
bound, such as alpha = 1, the threshold is lower: Feldman and Cousins (1998), Phys. Rev. D 57, 3873.

``uncertainty`` makes one ``ProfileLikelihood`` for each parameter.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Generic

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from dtrw.fitting.linear_algebra import regress
from dtrw.fitting.noise import CONFIDENCE, NORMAL_QUANTILE, NoiseModel
from dtrw.fitting.objective import C
from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray

SOLVER_NOISE = 1e-7
"""A relative change in the residuals below this cannot be told from the error of a solve."""

_TOLERANCE = 0.03
"""The tolerance on the ratio at the end of an interval."""
_MAX_ITERATIONS = 14
_MAX_FACTOR = 1e4
"""An interval that extends beyond this factor from the estimate counts as open."""
_GRID_CHECK_FACTOR = 3.0
"""Where a diffusivity is this factor below its estimate, the rise is checked on a finer grid."""
_MIN_REMAINING_RATIO = 0.7
"""The fraction of the ratio that must remain on the finer grid for the rise to be real."""


class ProfileLikelihood(Generic[C]):
    """The profile of the sum of squares along one parameter.

    Construction uses only the linearised model. Reading ``interval`` makes the solves.

    Args:
        best: The minimum.
        noise: The noise model at the minimum.
        jacobian: The derivatives of the weighted residuals with respect to the offsets, of shape
            (points, parameters).
        index: The index of the parameter to profile.

    Attributes:
        half_width: The half-width of the linearised model's interval, as an offset. It is infinite
            if the parameter has no effect that the others cannot cancel.
        stderr: The corresponding standard error, in the parameter's own units.
    """

    def __init__(self, best: C, noise: NoiseModel, jacobian: FloatArray, index: int):
        self._best, self._parameter = best, best.parameters[index]
        self._estimate = best.values[self._parameter.name]
        self._evaluated: list[C] = []
        column, self._other_columns = jacobian[:, index], np.delete(jacobian, index, axis=1)
        # The offsets of the other parameters along the profile, per unit offset of this one.
        self._tangent = -regress(self._other_columns, column)
        orthogonal = column + self._other_columns @ self._tangent
        norm, count = float(np.linalg.norm(orthogonal)), len(column)
        is_identifiable = norm > SOLVER_NOISE * np.linalg.norm(column)
        self._is_redundant = column.any() and not is_identifiable
        direction = orthogonal / norm if is_identifiable else np.full(count, count**-0.5)
        self._threshold = float(noise.half_widths(direction[:, None])[0])
        self.half_width = self._threshold / norm if is_identifiable else math.inf
        self.stderr = self.half_width * self._parameter.unit(self._estimate) / noise.t_quantile

    @cached_property
    def interval(self) -> tuple[float, float]:
        """The 95% interval. An end that the data do not determine is at the parameter's bound."""
        return self._end(-1), self._end(1)

    def evaluated_candidates(self) -> list[C]:
        """Find the interval, and return the points of the profile that were evaluated for it."""
        _ = self.interval
        return self._evaluated

    def _end(self, side: int) -> float:
        """Return the lower (``side`` = -1) or the upper (+1) end of the interval."""
        with suppress(Refusal):  # the profile has left the range that this grid can solve
            if not self._is_redundant and (distance := self._distance_to_end(side)) is not None:
                return self._parameter.shifted(self._estimate, side * distance)
        return self._parameter.low if side < 0 else self._parameter.high

    def _distance_to_end(self, side: int) -> float | None:
        """Solve ``ratio = 1`` on one side, by extrapolation and then by false position.

        Returns:
            The absolute offset of the end, or None if the interval is open on that side.
        """
        limit = min(abs(self._parameter.offset_bounds(self._estimate)[side > 0]), self._max_offset)
        distance = min(self.half_width, limit, limit if self._parameter.is_linear else 1.0)
        inside, outside = (0.0, 0.0), None  # the bracket, as pairs of distance and ratio
        for iteration in range(_MAX_ITERATIONS if limit else 0):
            point = self._profile_point(self._best, side * distance)
            self._evaluated.append(point)
            if point.sum_of_squares < self._best.sum_of_squares - self._threshold**2:
                return None  # the estimate is not the minimum, so the search has to resume
            ratio = self._ratio(self._best, point, side * distance)
            if ratio > 1 - _TOLERANCE and self._is_grid_artefact(point, side * distance):
                return None
            if abs(ratio - 1) < _TOLERANCE:
                return distance / ratio
            if ratio < 1 and distance >= limit:
                return None
            if ratio < 1:
                inside = distance, ratio
            else:
                outside = distance, ratio
            if outside:
                distance = _false_position(inside, outside, margin=0.05 if iteration < 3 else 0.3)
            else:
                distance = min(distance / max(ratio, 0.1), limit)
        if outside and outside[1] < math.inf:
            return outside[0]  # unresolved, as far out on a plateau, so the wider choice is made
        return distance if outside else None

    @property
    def _max_offset(self) -> float:
        """The offset beyond which the interval counts as open."""
        if self._parameter.is_logarithmic:
            return math.log(_MAX_FACTOR)
        is_determined = self._parameter.is_linear and self.half_width < math.inf
        return _MAX_FACTOR * max(self.half_width if is_determined else 0, 1)

    def _ratio(self, base: C, point: C, offset: float) -> float:
        """Return ``sqrt(rise) / threshold`` at a point, from the estimates ``base`` on its grid."""
        rise = point.sum_of_squares - base.sum_of_squares
        lowest, highest = self._parameter.offset_bounds(self._estimate)
        from_bound = max(min(offset - lowest, highest - offset), 0) / self.half_width
        return math.sqrt(max(rise, 0)) / (self._threshold * _feldman_cousins_factor(from_bound))

    def _is_grid_artefact(self, point: C, offset: float) -> bool:
        """Return whether the rise at a point is mostly discretisation error.

        That can happen where a diffusivity is far below the estimate for which the grid was chosen.
        """
        best, finer = self._best, self._best.on_finer_grid()
        if point.sum_of_squares == math.inf:
            return False
        is_resolved = all(
            point.curves[label].values[each.name] > curve.values[each.name] / _GRID_CHECK_FACTOR
            for label, curve in best.curves.items()
            for each in curve.model.parametric.parameters
            if each.is_logarithmic
        )
        if is_resolved or finer.sum_of_squares == math.inf:
            return False
        finer_point = self._profile_point(finer, offset, guess=finer.at(point.values))
        remaining = self._ratio(finer, finer_point, offset)
        return remaining <= _MIN_REMAINING_RATIO * self._ratio(best, point, offset)

    def _profile_point(self, base: C, offset: float, guess: C | None = None) -> C:
        """Minimise over the other parameters, with this one fixed at ``offset``.

        Args:
            base: The estimates, on the grid that is to be used.
            offset: The offset of the parameter from its estimate.
            guess: The initial guess; by default, the minimum of the linearised model. It is
                returned as it is if a Gauss-Newton step from it would gain almost nothing.
        """
        parameter, values = self._parameter, base.values
        moved = base.at({parameter.name: parameter.shifted(self._estimate, offset)})
        others = [other for other in base.parameters if other is not parameter]
        steps = zip(others, (offset * self._tangent).tolist(), strict=True)
        guess = guess or moved.at({p.name: p.shifted(values[p.name], step) for p, step in steps})
        negligible = _TOLERANCE * self._threshold**2
        with suppress(ValueError):
            removable = self._other_columns @ regress(self._other_columns, guess.residuals)
            if np.sum(removable**2) < negligible:
                return guess
        guess = min(guess, moved)
        try:
            return guess.minimized(fixed=parameter, tolerance=negligible)
        except Refusal:
            raise
        except ValueError:  # the problem is invalid here, so the sum of squares is infinite
            return guess


def _false_position(inside: Sequence[float], outside: Sequence[float], margin: float) -> float:
    """Return the distance at which the line through two (distance, ratio) pairs has ratio 1.

    The result is kept at least the fraction ``margin`` of the bracket away from each of its ends.
    """
    (near, near_ratio), (far, far_ratio) = inside, outside
    fraction = 0.5 if far_ratio == math.inf else (1 - near_ratio) / (far_ratio - near_ratio)
    return near + min(max(fraction, margin), 1 - margin) * (far - near)


def _feldman_cousins_factor(half_widths: float) -> float:
    """Return the factor that lowers the threshold, for a value ``half_widths`` from a bound."""
    if not half_widths < 1:
        return 1.0
    distance = max(half_widths, 1e-6) * NORMAL_QUANTILE

    def coverage_error(quantile: float) -> float:
        beyond_bound = (distance**2 + quantile**2) / (2 * distance)
        return ndtr(quantile) - ndtr(-beyond_bound) - CONFIDENCE

    return brentq(coverage_error, max(distance, 1), 2) / NORMAL_QUANTILE
