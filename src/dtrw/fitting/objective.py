"""The weighted least-squares objective on one grid, and its local minimisation.

With f the forward model, y the data points and w their weights, the objective is

    S(values) = sum over points of (w * (f(values, dx) - y))^2.

A ``Candidate`` is one choice of values and dx. Derivatives and steps are taken in the dimensionless
offsets of ``Parameter``. The scale and the background enter f linearly, so they are eliminated at
each step by linear least squares (variable projection). ``search`` supplies the initial guesses.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from dtrw.fitting.data import Measurements
from dtrw.fitting.model import ForwardModel
from dtrw.fitting.parameters import Parameter, Values
from dtrw.numerics.arrays import FloatArray

_DIFFERENCE_STEP = 3e-4
"""The finite-difference step. It is far above the error of a solve, which is 1e-6 at worst."""
_MAX_EVALUATIONS = 60
_MIN_FTOL, _MAX_FTOL = 1e-5, 0.01
"""The range of the relative tolerance on S. For 40 points, 1e-5 is 1/50 of a standard error."""
_XTOL = 1e-7


@dataclass(frozen=True, eq=False)
class Candidate:
    """A candidate fit: a value for each parameter, and a grid on which to solve the model.

    Candidates are ordered by their sums of squares, so ``min`` returns the best.

    Attributes:
        model: The forward model, at the points of ``data``.
        data: The measurements.
        dx: The grid spacing.
        values: The value of each parameter.
        grid_shift: The largest change of an estimate at the last halving of dx, in standard
            errors. It is infinite unless ``grids.refine_grid`` has set it.
    """

    model: ForwardModel
    data: Measurements
    dx: float
    values: Values
    grid_shift: float = math.inf

    def __lt__(self, other: "Candidate") -> bool:
        return self.sum_of_squares < other.sum_of_squares

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters, in the order of ``vary``."""
        return self.model.parametric.parameters

    @property
    def prediction(self) -> FloatArray:
        """The model at each point, of shape (points,). It raises ``ValueError`` if unsolvable."""
        return self.model(self.values, self.dx)

    @property
    def residuals(self) -> FloatArray:
        """The weighted residuals ``w * (f - y)``, of shape (points,)."""
        return self.data.points.weights * (self.prediction - self.data.points.values)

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
        return root_mean_square(self.data.values - self.prediction[self.data.points.point_of_row])

    def at(self, values: Values) -> "Candidate":
        """Return a candidate on the same grid, with some or all of the values replaced."""
        return Candidate(self.model, self.data, self.dx, self.values | values)

    def on_finer_grid(self) -> "Candidate":
        """Return a candidate with the same values, on a grid of half the spacing."""
        return Candidate(self.model, self.data, self.dx / 2, self.values)

    def shifted(self, parameters: Sequence[Parameter], offsets: FloatArray) -> "Candidate":
        """Return the candidate with each of the ``parameters`` moved by its offset.

        When alpha moves, the transport coefficients among the ``parameters`` move too, so that
        D t^alpha is unchanged at the data's typical time. Otherwise the correlation of alpha with D
        would depend on the unit of time.
        """
        old, pairs = self.values, zip(parameters, offsets.tolist(), strict=True)
        new = old | {p.name: p.shifted(old[p.name], offset) for p, offset in pairs}
        for parameter in parameters:
            if alpha := parameter.alpha_name:
                new[parameter.name] *= self.data.typical_time ** (old[alpha] - new[alpha])
        return self.at(new)

    def with_optimal_linear(self, free: Sequence[Parameter]) -> "Candidate":
        """Return the candidate with the linear parameters among ``free`` at their best values."""
        if not (names := [parameter.name for parameter in free if parameter.is_linear]):
            return self
        weights, unscaled = self.data.points.weights, self.model.unscaled(self.values, self.dx)
        columns = np.column_stack([weights * (unscaled if n == "scale" else 1) for n in names])
        optimal = regress(columns, -self.at(dict.fromkeys(names, 0.0)).residuals, rcond=1e-9)
        return self.at(dict(zip(names, optimal.tolist(), strict=True)))

    def sensitivities(self, model: ForwardModel) -> FloatArray:
        """Differentiate a prediction with respect to the offsets that ``shifted`` takes.

        Args:
            model: The candidate's own model, or the same model at other points.

        Returns:
            The derivatives, of shape (points, parameters), in the units of the data.
        """

        def prediction(offsets: FloatArray) -> FloatArray:
            return model(self.shifted(self.parameters, offsets).values, self.dx)

        return _jacobian(prediction, np.zeros(len(self.parameters)), self._bounds(self.parameters))

    def minimized(self, fixed: Parameter | None = None, tolerance: float = 0) -> "Candidate":
        """Descend to a local minimum of S, by SciPy's bounded trust-region method "dogbox".

        Args:
            fixed: A parameter to keep at its present value.
            tolerance: The decrease in S per step below which the descent may stop early.

        Returns:
            The minimum, on the same grid.

        Raises:
            ValueError: If the model cannot be solved at the present values.
        """
        free = [parameter for parameter in self.parameters if parameter is not fixed]
        nonlinear = [parameter for parameter in free if not parameter.is_linear]
        if not nonlinear:
            return self.with_optimal_linear(free)
        bounds = self._bounds(nonlinear)
        norm = float(np.linalg.norm(self.with_optimal_linear(free).residuals)) or 1.0

        def residuals(offsets: FloatArray) -> FloatArray:
            return self.shifted(nonlinear, offsets).with_optimal_linear(free).residuals / norm

        def residuals_or_infinity(offsets: FloatArray) -> FloatArray:
            try:
                return residuals(offsets)
            except ValueError:  # the optimiser then takes a shorter step
                return np.full(len(self.data.points.values), np.inf)

        result = least_squares(
            residuals_or_infinity,
            np.zeros(len(nonlinear)),
            lambda offsets: _jacobian(residuals, offsets, bounds),
            bounds,
            method="dogbox",
            ftol=max(_MIN_FTOL, min(tolerance / norm**2, _MAX_FTOL)),
            xtol=_XTOL,
            max_nfev=_MAX_EVALUATIONS,
        )
        return self.shifted(nonlinear, result.x).with_optimal_linear(free)

    def _bounds(self, parameters: Sequence[Parameter]) -> FloatArray:
        """Return the lower and the upper bounds on the offsets, of shape (2, parameters)."""
        return np.reshape([p.offset_bounds(self.values[p.name]) for p in parameters], (-1, 2)).T


def root_mean_square(values: FloatArray) -> float:
    return math.sqrt(np.mean(values**2))


def column_norms(matrix: FloatArray) -> FloatArray:
    """Return the norms by which to scale the columns. A zero column gets inf, and so stays zero."""
    norms = np.linalg.norm(matrix, axis=0)
    return np.where(norms, norms, np.inf)


def regress(columns: FloatArray, target: FloatArray, rcond: float = 1e-7) -> FloatArray:
    """Solve ``columns @ coefficients = target`` by least squares, with the columns equilibrated.

    Args:
        columns: The design matrix, of shape (points, coefficients).
        target: The right-hand side, of shape (points,).
        rcond: The relative size below which a singular value is treated as zero.

    Returns:
        The coefficients. That of a zero column is zero.
    """
    norms = column_norms(columns)
    return np.linalg.lstsq(columns / norms, target, rcond=rcond)[0] / norms


def _jacobian(
    function: Callable[[FloatArray], FloatArray], offsets: FloatArray, bounds: FloatArray
) -> FloatArray:
    """Return the Jacobian at ``offsets`` by one-sided differences, of shape (points, parameters).

    A difference is forward, unless that step is out of bounds or cannot be solved. If the backward
    step fails too, the column is zero.
    """
    base = function(offsets)
    columns = np.zeros((len(offsets), len(base)))
    for index, direction in enumerate(np.eye(len(offsets))):
        for step in (_DIFFERENCE_STEP, -_DIFFERENCE_STEP):
            if bounds[0, index] <= offsets[index] + step <= bounds[1, index]:
                with suppress(ValueError):
                    columns[index] = (function(offsets + step * direction) - base) / step
                    break
    return columns.T
