"""The weighted least-squares objective on one grid, and its local minimisation.

With f the forward model, y the data points and w their weights, the objective is

    S(values) = sum over points of (w * (f(values, dx) - y))^2.

A ``Candidate`` is one choice of values and grids: a ``CurveCandidate`` for one set of measurements,
or a ``joint.JointCandidate`` for many. Derivatives and steps are taken in the dimensionless offsets
of ``Parameter``. The scale and the background enter f linearly, so they are eliminated at each step
by linear least squares (variable projection). ``search`` supplies the initial guesses.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import numpy as np
from scipy.optimize import least_squares

from dtrw.fitting.data import Measurements
from dtrw.fitting.linear_algebra import difference_jacobian, regress_within, root_mean_square
from dtrw.fitting.model import ForwardModel
from dtrw.fitting.other_curves import OtherCurves
from dtrw.fitting.parameters import Parameter, Values
from dtrw.numerics.arrays import FloatArray

_MAX_EVALUATIONS = 60
_MIN_FTOL, _MAX_FTOL = 1e-5, 0.01
"""The range of the relative tolerance on S. For 40 points, 1e-5 is 1/50 of a standard error."""
_XTOL = 1e-7
_NEGLIGIBLE_GAIN = 1e-4
"""The predicted gain, over the noise's variance, of a step of 1/100 of a standard error.

It is raised for many curves, since the sum of their own minima is only about as accurate.
"""


@dataclass(frozen=True, eq=False)
class Candidate(ABC):
    """A candidate fit. Candidates are ordered by their sums of squares, so ``min`` gives the best.

    Attributes:
        values: The value of each parameter.
        grid_shift: The largest change of an estimate at the last halving of dx, in standard
            errors. It is infinite unless ``grids.refine_grid`` has set it.
    """

    values: Values
    _: KW_ONLY
    grid_shift: float = math.inf

    def __lt__(self, other: "Candidate") -> bool:
        return self.sum_of_squares < other.sum_of_squares

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters that are free to move, in the order of ``vary``."""

    @property
    @abstractmethod
    def curves(self) -> Mapping[str, "CurveCandidate"]:
        """The candidate of each curve, keyed by its label. A single one has the label ""."""

    @property
    @abstractmethod
    def residuals(self) -> FloatArray:
        """The weighted residuals ``w * (f - y)``. It raises ``ValueError`` if unsolvable."""

    @abstractmethod
    def at(self, values: Values) -> Self:
        """Return a candidate on the same grid, with some or all of the values replaced."""

    @abstractmethod
    def with_curves_at(self, values: Mapping[str, Values]) -> Self:
        """Return a candidate on the same grids, with values replaced in each curve by its label."""

    @abstractmethod
    def on_finer_grid(self) -> Self:
        """Return a candidate with the same values, on a grid of half the spacing."""

    @abstractmethod
    def with_optimal_linear(self, free: Sequence[Parameter]) -> Self:
        """Return the candidate with those of ``free`` that it eliminates at their best values."""

    @abstractmethod
    def _eliminates(self, parameter: Parameter) -> bool:
        """Return whether the best value of a parameter follows by linear least squares."""

    def _residuals_near(self, other: Self) -> FloatArray:
        """Return the residuals of a neighbour, well enough for a finite difference."""
        return other.residuals

    @cached_property
    def sum_of_squares(self) -> float:
        """The objective S, which is infinite if the model cannot be solved."""
        try:
            return float(np.sum(self.residuals**2))
        except ValueError:
            return math.inf

    @property
    def rms(self) -> float:
        """The root mean square of the rows' unweighted residuals, in the units of the data."""
        rows = [
            c.data.values - c.prediction[c.data.points.point_of_row] for c in self.curves.values()
        ]
        return root_mean_square(np.concatenate(rows))

    def shifted(self, parameters: Sequence[Parameter], offsets: FloatArray) -> Self:
        """Return the candidate with each of the ``parameters`` moved by its offset.

        When alpha moves, the transport coefficients among the ``parameters`` move too, so that
        D t^alpha is unchanged at the data's typical time. Otherwise the correlation of alpha with D
        would depend on the unit of time. That may take D beyond a bound that the user has set.
        """
        old, pairs = self.values, zip(parameters, offsets.tolist(), strict=True)
        new = old | {p.name: p.shifted(old[p.name], offset) for p, offset in pairs}
        return self.at(new | {p.name: new[p.name] * p.coupling(old, new) for p in parameters})

    def clipped(self) -> Self:
        """Return the nearest candidate that is within the bounds."""
        return self.at({p.name: p.clipped(self.values[p.name]) for p in self.parameters})

    def minimized(self, fixed: Parameter | None = None, tolerance: float = 0) -> Self:
        """Descend to a local minimum of S, within the bounds.

        The user's bounds on D are not a box in offsets that move D with alpha. They are therefore
        left out at first. If they prove to matter, the descent goes on with D apart from alpha.

        Args:
            fixed: A parameter to keep at its present value.
            tolerance: The decrease in S per step below which the descent may stop early.

        Returns:
            The minimum, on the same grid.

        Raises:
            ValueError: If the model cannot be solved at the present values.
        """
        free = [parameter for parameter in self.parameters if parameter is not fixed]
        names = [parameter.name for parameter in free]
        confined = [p for p in free if p.physical_bounds and p.alpha_name in names]

        def is_inside(candidate: Candidate) -> bool:
            return all(p.low < candidate.values[p.name] < p.high for p in confined)

        start = self
        if is_inside(self):
            relaxed = [p.without_user_bounds() if p in confined else p for p in free]
            if is_inside(minimum := self._descended(relaxed, tolerance)):
                return minimum
            start = min(self, minimum.clipped())
        apart = [replace(p, alpha_name=None) if p in confined else p for p in free]
        return start._descended(apart, tolerance)

    def _descended(self, free: Sequence[Parameter], tolerance: float) -> Self:
        """Minimise over the ``free`` parameters, by SciPy's trust-region method "dogbox"."""
        if not (nonlinear := [each for each in free if not self._eliminates(each)]):
            return self.with_optimal_linear(free)
        bounds, initial = self._bounds(nonlinear), self.with_optimal_linear(free).residuals
        norm, count = float(np.linalg.norm(initial)) or 1.0, len(self.curves)

        @lru_cache(maxsize=8)
        def moved(*offsets: float) -> Any:
            shifted = self.shifted(nonlinear, np.array(offsets)) if any(offsets) else self
            return shifted.with_optimal_linear(free)

        def residuals(offsets: FloatArray) -> FloatArray:
            try:
                return moved(*offsets).residuals / norm
            except ValueError:  # the optimiser then takes a shorter step
                return np.full(len(initial), np.inf)

        def jacobian(offsets: FloatArray) -> FloatArray:
            near, here = moved(*offsets)._residuals_near, residuals(offsets)
            columns = difference_jacobian(lambda x: near(moved(*x)), offsets, bounds) / norm
            change = columns @ regress_within(columns, -here, bounds - offsets)
            gain = -change @ (change + 2 * here)
            # A zero gradient ends the descent, without the solves for a step that gains nothing.
            return columns * (gain > _NEGLIGIBLE_GAIN * math.sqrt(count) * np.mean(here**2))

        result = least_squares(
            residuals,
            np.zeros(len(nonlinear)),
            jacobian,
            bounds,
            method="dogbox",
            ftol=max(_MIN_FTOL, min(tolerance / norm**2, _MAX_FTOL)),
            xtol=_XTOL,
            max_nfev=_MAX_EVALUATIONS,
        )
        return moved(*result.x)

    def _bounds(self, parameters: Sequence[Parameter]) -> FloatArray:
        """Return the lower and the upper bounds on the offsets, of shape (2, parameters)."""
        return np.reshape([p.offset_bounds(self.values[p.name]) for p in parameters], (-1, 2)).T


C = TypeVar("C", bound=Candidate)


@dataclass(frozen=True, eq=False)
class CurveCandidate(Candidate):
    """A candidate fit of one set of measurements, on one grid.

    Attributes:
        model: The forward model, at the points of ``data``.
        data: The measurements.
        dx: The grid spacing.
        held: The names of the parameters that stay at their values, as shared ones do while a
            curve's own are minimised.
        others: The other curves of a joint fit, whose residuals are appended to this one's.
    """

    model: ForwardModel
    data: Measurements
    dx: float
    held: frozenset[str] = frozenset()
    others: OtherCurves | None = None

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters that are not held, in the order of ``vary``."""
        return tuple(p for p in self.model.parametric.parameters if p.name not in self.held)

    @property
    def curves(self) -> Mapping[str, "CurveCandidate"]:
        """The candidate itself, under the label ""."""
        return {"": self}

    @property
    def prediction(self) -> FloatArray:
        """The model at each point, of shape (points,). It raises ``ValueError`` if unsolvable."""
        return self.model(self.values, self.dx)

    @property
    def residuals(self) -> FloatArray:
        """The weighted residuals of the points, followed by any of the ``others``."""
        own = self.data.points.weights * (self.prediction - self.data.points.values)
        return np.r_[own, self.others.residuals(self.values)] if self.others else own

    @cached_property
    def jacobian(self) -> FloatArray:
        """The derivatives of the residuals by the offsets, of shape (residuals, parameters)."""
        return self._derivatives(lambda candidate: candidate.residuals)

    def sensitivities(self, model: ForwardModel) -> FloatArray:
        """Differentiate a prediction with respect to the offsets that ``shifted`` takes.

        Args:
            model: The candidate's own model, or the same model at other points.

        Returns:
            The derivatives, of shape (points, parameters), in the units of the data.
        """
        return self._derivatives(lambda candidate: model(candidate.values, self.dx))

    def at(self, values: Values) -> Self:
        """Return a candidate on the same grid, with some or all of the values replaced."""
        return replace(self, values=self.values | values, grid_shift=math.inf)

    def with_curves_at(self, values: Mapping[str, Values]) -> Self:
        """Return the candidate at the values of its one curve."""
        return self.at(values[""])

    def on_finer_grid(self) -> Self:
        """Return a candidate with the same values, on a grid of half the spacing."""
        return replace(self, dx=self.dx / 2, grid_shift=math.inf)

    def with_optimal_linear(self, free: Sequence[Parameter]) -> Self:
        """Return the candidate with the scale and the background, if ``free``, at their best."""
        if not (linear := [parameter for parameter in free if self._eliminates(parameter)]):
            return self
        names, points = [parameter.name for parameter in linear], self.data.points
        unscaled = self.model.unscaled(self.values, self.dx)
        columns = np.column_stack(
            [points.weights * (unscaled if n == "scale" else 1) for n in names]
        )
        rest = self.at(dict.fromkeys(names, 0.0)).prediction
        bounds = np.transpose([(parameter.low, parameter.high) for parameter in linear])
        optimal = regress_within(columns, points.weights * (points.values - rest), bounds)
        return self.at(dict(zip(names, optimal.tolist(), strict=True)))

    def _eliminates(self, parameter: Parameter) -> bool:
        return parameter.is_linear and not (self.others and parameter in self.others.shared)

    def _derivatives(self, function: Callable[["CurveCandidate"], FloatArray]) -> FloatArray:
        def at_offsets(offsets: FloatArray) -> FloatArray:
            return function(self.shifted(self.parameters, offsets))

        zeros = np.zeros(len(self.parameters))
        return difference_jacobian(at_offsets, zeros, self._bounds(self.parameters))
