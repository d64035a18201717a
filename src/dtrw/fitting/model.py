"""The forward model, which maps parameter values to the predicted measurements.

One evaluation substitutes the values into the problem (``parametric``), solves it at the times of
the data (``smooth``), and reads off the observable. ``objective`` compares that with the data.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dtrw.fitting.data import Variables
from dtrw.fitting.parameters import Values
from dtrw.fitting.parametric import ParametricProblem
from dtrw.fitting.smooth import solve_smoothly
from dtrw.limits import Limits
from dtrw.model.boundaries import each_end, end_names
from dtrw.model.fields import Given
from dtrw.model.signatures import COORDINATES
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.observables.table import OBSERVABLES, coordinates_of
from dtrw.problem import Problem, System
from dtrw.solution import Solution
from dtrw.solvers import SolverOptions

_RESOLUTION = 1e-10
"""A prediction that is everywhere below this fraction of its natural size counts as zero.

Such values may be the rounding error of a solve. A fitted scale would magnify that to the size of
the data, and the search would then wander over a rough surface of false minima.
"""


@dataclass(eq=False)
class ForwardModel:
    """A predictor of one observable at fixed points. Every solve is cached, even one that fails.

    Attributes:
        parametric: The problem and its parameters.
        observable: The name of the quantity to predict.
        variables: The independent variables of the points, each of shape (points,).
        limits: The limits on each solve.
        on_solve: A function to call before each solve, for reporting progress.
        weight: The weight of an ``average``.
        factor: A constant by which the observable is multiplied.

    Raises:
        ValueError: If the problem does not have this observable at these points.
    """

    parametric: ParametricProblem
    observable: str
    variables: Variables
    limits: Limits
    on_solve: Callable[[], None] | None = None
    weight: Given | None = None
    factor: float = 1.0

    def __post_init__(self) -> None:
        self.variables = _check_variables(self.parametric, self.observable, self.variables)
        self._times = np.unique(self.variables["t"]).tolist()
        self._point_groups = self._group_points()
        self._cache: dict[tuple[float, ...], tuple[FloatArray | ValueError, list[str]]] = {}

    def __call__(self, values: Values, dx: float) -> FloatArray:
        """Return ``scale * observable + background`` at each point.

        Args:
            values: The value of each parameter.
            dx: The grid spacing.

        Returns:
            The prediction, of shape (points,), in the units of the data.

        Raises:
            ValueError: If the problem is invalid or cannot be solved at these values. It is a
                ``Refusal`` if the solve would exceed a limit.
        """
        fitted = {p.name: values[p.name] for p in self.parametric.parameters if p.is_linear}
        linear = self.parametric.linear | fitted
        return linear["scale"] * self.unscaled(values, dx) + linear["background"]

    def unscaled(self, values: Values, dx: float) -> FloatArray:
        """Return the observable at each point, without the scale and the background."""
        outcome, _ = self.evaluate(values, dx)
        if isinstance(outcome, ValueError):
            raise outcome
        return outcome

    def evaluate(self, values: Values, dx: float) -> tuple[FloatArray | ValueError, list[str]]:
        """Return the unscaled observable or the solver's error, and the solver's warnings."""
        nonlinear = (values[p.name] for p in self.parametric.parameters if not p.is_linear)
        key = dx, *(float(f"{value:.13e}") for value in nonlinear)  # equal but for rounding
        if key not in self._cache:
            if self.on_solve:
                self.on_solve()
            outcome: FloatArray | ValueError
            with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
                warnings.simplefilter("always", UserWarning)
                warnings.filterwarnings("ignore", "laplace")  # its error is far below any noise
                try:
                    outcome = self._solve(self.parametric.problem_at(values, dx, validate=False))
                except ValueError as error:
                    outcome = error.with_traceback(None)
            self._cache[key] = outcome, [str(each.message) for each in caught]
        return self._cache[key]

    def _solve(self, problem: Problem | System) -> FloatArray:
        options = SolverOptions(self.limits, outflow="end" in self.variables)
        solutions = solve_smoothly(problem.discretization, self._times, options)
        problems = [problem] if isinstance(problem, Problem) else list(problem.values())
        predicted = np.empty(len(self.variables["t"]))
        for (species, time), points in self._point_groups.items():
            predicted[points] = self._observe(problems[species], solutions[species][time], points)
        if not np.isfinite(predicted).all():
            t = self.variables["t"][np.isfinite(predicted).argmin()]
            raise ValueError(f"the {self.observable} is undefined at t = {t:g}: no mass is present")
        measured = dict.fromkeys(species for species, _ in self._point_groups)
        size = min(_natural_size(self.observable, solutions[species]) for species in measured)
        is_resolved = np.abs(predicted).max() > _RESOLUTION * size
        return self.factor * predicted if is_resolved else np.zeros(len(predicted))

    def _observe(self, problem: Problem, solution: Solution, points: IntArray) -> ArrayLike:
        """Read the observable from one solution, at the points with these indices."""
        variables, name = self.variables, self.observable
        if name == "density":
            return solution.at(*(variables[x][points] for x in COORDINATES if x in variables))
        observable = OBSERVABLES["outflow" if "end" in variables else name]
        table = observable.of(problem, solution, None, self.weight)
        for label in {"end", "axis"} & set(variables):  # an observable has at most one of these
            by_label = dict(zip(table[label], table[name], strict=True))
            return np.array([by_label[word] for word in variables[label][points]])
        return table[name]

    def _group_points(self) -> dict[tuple[int, int], IntArray]:
        """Return the indices of the points, keyed by the indices of their species and time."""
        names, variables, groups = list(self.parametric.species), self.variables, defaultdict(list)
        for point, time in enumerate(np.searchsorted(self._times, variables["t"]).tolist()):
            species = names.index(variables["species"][point]) if "species" in variables else 0
            groups[species, time].append(point)
        return {key: np.array(points) for key, points in groups.items()}


def _natural_size(observable: str, solutions: Sequence[Solution]) -> float:
    """Return the size of an observable to which the absolute error of a solve is proportional."""
    last = solutions[-1]
    amount = max(abs(last._start), abs(last.amount))
    if observable in ("density", "average"):
        volume = np.abs(last.probability).sum() / (np.abs(last.density).mean() or 1.0)
        return amount / volume if volume else 0.0
    sizes = {"amount": amount, "released": amount, "outflow": amount / (last.t or 1.0)}
    return (sizes | {"survival": 1.0, "fraction_released": 1.0}).get(observable, 0.0)


def _check_variables(parametric: ParametricProblem, observable: str, given: Variables) -> Variables:
    """Check the independent variables against the problem, and add any default axis or end."""
    problem, variables, count = parametric.first_species, dict(given), len(given["t"])
    axes, has_several_species = COORDINATES[: len(problem.grids)], len(parametric.species) > 1
    ends = end_names(len(axes))
    valid = {"species": list(parametric.species), "end": ends, "axis": list(axes)}

    def missing(label: str) -> ValueError:
        return ValueError(
            f"the data must say which {label} was measured ({', '.join(valid[label])}); "
            f"add a column named {label}, or set {label} in at"
        )

    if observable == "density":  # the bounding box of the positions must be in the domain
        positions = np.column_stack([variables[axis] for axis in axes])
        coordinates_of(problem, [positions.min(axis=0), positions.max(axis=0)])
    if observable in ("released", "fraction_released", "outflow") and _is_closed(parametric):
        raise ValueError(f'nothing can leave, so {observable} is zero; use boundary="absorbing"')
    if has_several_species and "species" not in variables:
        raise missing("species")
    if observable in ("mean", "variance"):
        variables.setdefault("axis", np.full(count, "x"))
    if observable == "outflow" and "end" not in variables:
        outlets = [2 * axis + side for axis, side, end in each_end(problem.grids) if end.absorbs]
        if len(outlets) != 1 or has_several_species:
            raise missing("end")
        variables["end"] = np.full(count, ends[outlets.pop()])
    for label, choices in valid.items():
        for word in np.unique(variables.get(label, [])).tolist():
            checks.choice(label, word, choices)
    return variables


def _is_closed(parametric: ParametricProblem) -> bool:
    """Return whether no mass can cross the boundary, whatever the values of the parameters."""
    may_open = any(path.argument == "boundary" for p in parametric.parameters for path in p.paths)
    ends = [end for problem in parametric.species.values() for *_, end in each_end(problem.grids)]
    return not (may_open or any(end.absorbs or end.inflow for end in ends))
