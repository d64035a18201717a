"""The sum of squares on one grid: its residuals, their slopes, and its nearest minimum."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from dtrw.fitting.data import Data
from dtrw.fitting.model import Model
from dtrw.fitting.unknowns import Unknown, Values
from dtrw.numerics.arrays import FloatArray

_STEP = 3e-4
"""Of a finite difference: far above the error of a solve, which is 1e-6 at worst."""
_MOST_STEPS, _ROUGHEST = 60, 0.01
_OF_THE_SQUARES, _OF_AN_OFFSET = 1e-5, 1e-7
"""Steps end below either. For 40 points the first is a fiftieth of a standard error."""


@dataclass(frozen=True, eq=False)
class Objective:
    """How far a model, on the grid ``dx``, is from the data."""

    model: Model
    data: Data
    dx: float

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        """All that varies."""
        return self.model.family.unknowns

    def residuals(self, values: Values) -> FloatArray:
        """The model less the data at each point, weighted."""
        points = self.data.points
        return points.weights * (self.model(values, self.dx) - points.values)

    def squares(self, values: Values) -> float:
        """Their sum of squares; infinite where there is no solution."""
        try:
            return float(np.sum(self.residuals(values) ** 2))
        except ValueError:
            return math.inf

    def levelled(self, values: Values, free: Sequence[Unknown]) -> Values:
        """With the best scale and background, as far as those are ``free``. They enter linearly."""
        if not (levels := [unknown.name for unknown in free if not unknown.slots]):
            return values
        weights, bare = self.data.points.weights, self.model.bare(values, self.dx)
        columns = np.column_stack([weights * (bare if n == "scale" else 1) for n in levels])
        sizes = np.maximum(np.linalg.norm(columns, axis=0), 1e-150)
        without = self.residuals(values | dict.fromkeys(levels, 0.0))
        best = np.linalg.lstsq(columns / sizes, -without, rcond=1e-9)[0] / sizes
        return values | dict(zip(levels, best.tolist(), strict=True))

    def moved(self, values: Values, free: Sequence[Unknown], offsets: Sequence[float]) -> Values:
        """The values at some offsets.

        As alpha moves, D t^alpha stays as it is at the typical time, and so do its kin. Otherwise
        the unit of time would decide how much alpha and D seem to depend on each other.
        """
        moved = values | {
            u.name: u.moved(values[u.name], o) for u, o in zip(free, offsets, strict=True)
        }
        for unknown in free:
            if alpha := unknown.exponent:
                moved[unknown.name] *= self.data.typical_time ** (values[alpha] - moved[alpha])
        return moved

    def slopes(self, values: Values, of: Model | None = None) -> FloatArray:
        """The derivatives of the prediction by the offsets, as ``[point, unknown]``."""
        model, unknowns = of or self.model, self.unknowns

        def predicted(offsets: FloatArray) -> FloatArray:
            return model(self.moved(values, unknowns, offsets.tolist()), self.dx)

        return _differences(predicted, np.zeros(len(unknowns)), _bounds(values, unknowns))

    def jacobian(self, values: Values) -> FloatArray:
        """The same for the residuals."""
        return self.data.points.weights[:, None] * self.slopes(values)

    def minimum(self, start: Values, pinned: Unknown | None = None, within: float = 0) -> Values:
        """The least squares nearest to a start that has a solution.

        One unknown may be ``pinned``. The search may end once the squares fall by ``within``.
        """
        free = [unknown for unknown in self.unknowns if unknown is not pinned]
        sought = [unknown for unknown in free if unknown.slots]
        if not sought:
            return self.levelled(start, free)
        bounds = _bounds(start, sought)
        size = float(np.linalg.norm(self.residuals(self.levelled(start, free)))) or 1.0

        def values_at(offsets: FloatArray) -> Values:
            return self.levelled(self.moved(start, sought, offsets.tolist()), free)

        def residuals(offsets: FloatArray) -> FloatArray:
            return self.residuals(values_at(offsets)) / size

        def residuals_or_infinity(offsets: FloatArray) -> FloatArray:
            try:
                return residuals(offsets)
            except ValueError:  # the optimiser then takes a shorter step
                return np.full(len(self.data.points.values), np.inf)

        found = least_squares(
            residuals_or_infinity,
            np.zeros(len(sought)),
            lambda offsets: _differences(residuals, offsets, bounds),
            bounds,
            method="dogbox",
            ftol=max(_OF_THE_SQUARES, min(within / size**2, _ROUGHEST)),
            xtol=_OF_AN_OFFSET,
            max_nfev=_MOST_STEPS,
        )
        return values_at(found.x)


class Trial(NamedTuple):
    """Some values on some grid.

    Attributes:
        shift: How far the last halving of the grid moved them at most, in standard errors.
    """

    objective: Objective
    values: Values
    shift: float = math.inf

    @property
    def squares(self) -> float:
        """Their sum of squares."""
        return self.objective.squares(self.values)


def _bounds(values: Values, unknowns: Sequence[Unknown]) -> FloatArray:
    """The least offsets, and the greatest."""
    return np.reshape([unknown.room(values[unknown.name]) for unknown in unknowns], (-1, 2)).T


def _differences(
    function: Callable[[FloatArray], FloatArray], offsets: FloatArray, bounds: FloatArray
) -> FloatArray:
    """A Jacobian by differences: forwards, unless a bound or an impossible problem is there."""
    here = function(offsets)
    columns = np.zeros((len(offsets), len(here)))
    for index, direction in enumerate(np.eye(len(offsets))):
        for step in (_STEP, -_STEP):
            if bounds[0, index] <= offsets[index] + step <= bounds[1, index]:
                with suppress(ValueError):
                    columns[index] = (function(offsets + step * direction) - here) / step
                    break
    return columns.T
