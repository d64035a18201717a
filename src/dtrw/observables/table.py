"""The registry of the observables that experiments, fits and ``dtrw solve`` can ask for by name.

Each entry of ``OBSERVABLES`` has a function that takes the problem and a computed result, and
returns a table as a mapping from column names to columns. A scalar stands for a constant column.
The column ``stderr`` holds Monte Carlo standard errors, and is zero for the other methods.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from dtrw.discretization.initial import MIN_NET_FRACTION
from dtrw.files.tables import Columns, stack
from dtrw.limits import Refusal
from dtrw.model.fields import Given
from dtrw.model.signatures import COORDINATES
from dtrw.numerics.arrays import FloatArray
from dtrw.observables.passage import require_probability
from dtrw.observables.paths import Trajectories
from dtrw.problem import Problem
from dtrw.solution.averages import cell_weights
from dtrw.solution.density import (
    Estimate,
    Solution,
    integrate,
    require_initial_amount,
    weighted_average,
    with_binomial_error,
)
from dtrw.solvers.task import Task
from dtrw.solvers.transform.analytic import density_function
from dtrw.solving import analytic_density

Source = Literal["densities", "passages", "paths"]
"""The kind of result to tabulate: a ``Solution``, first-passage times, or ``Trajectories``."""

Places = Sequence[float | Sequence[float]]
"""Positions in the domain. In 2-D and 3-D, each is a sequence of coordinates."""

_UNDEFINED = Estimate(np.nan, np.nan)
_MIN_SURVIVING_FRACTION = 1e-9
"""If less of the initial amount survives, its moments would be mostly rounding error."""
_MAX_LAGS = 12


@dataclass(frozen=True)
class Observable:
    """A table that is derived from one kind of result.

    Attributes:
        source: The kind of result.
        tabulate: Makes the table from the problem and the result. It may raise ``Refusal``.
        large: Whether the table has a row for each site, each path, or each frame of each path. An
            experiment stores the large tables of a source only if it asks for one.
        needs_loss: Whether it is meaningful only if walkers can be absorbed or decay.
        needs_outflow: Whether the problem must be solved with ``outflow=True``.
        needs_places: Whether ``tabulate`` takes ``Places`` as a third argument.
        needs_weight: Whether ``tabulate`` takes the weight of an average as a third argument.
        require: Raises ``ValueError`` if a species and its task cannot give the table, before
            the task is solved.
    """

    source: Source
    tabulate: Callable[..., Columns]
    large: bool = False
    needs_loss: bool = False
    needs_outflow: bool = False
    needs_places: bool = False
    require: Callable[[Problem, Task], object] = lambda problem, task: None
    needs_weight: bool = False

    def of(
        self, problem: Problem, outcome: object, places: Places | None, weight: Given | None = None
    ) -> Columns:
        """Return the table for a computed result.

        Args:
            problem: The problem that was solved.
            outcome: The result, of the kind that ``source`` names.
            places: The positions for an observable that ``needs_places``. Others ignore them.
            weight: The weight for an observable that ``needs_weight``. Others ignore it.

        Raises:
            Refusal: If the observable is not defined for this result, or lacks an argument.
        """
        if self.needs_weight:
            if weight is None:
                raise Refusal("the observable average needs a weight")
            return self.tabulate(problem, outcome, weight)
        if not self.needs_places:
            return self.tabulate(problem, outcome)
        if not places:
            raise Refusal("the observable density_at needs places")
        return self.tabulate(problem, outcome, places)


def density(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the density at each site."""
    return solution.columns()


def kymograph(problem: Problem, solution: Solution) -> Columns:
    """Tabulate a 1-D density at each site, for a plot against position and time."""
    _require_one_dimension(solution.density.ndim)
    return solution.columns()


def mean(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the mean of each coordinate over the surviving walkers."""
    return _by_axis("mean", (_mean_of_survivors(solution, x) for x in np.ix_(*solution.axes)))


def variance(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the variance of each coordinate over the surviving walkers."""
    deviations = (x - _mean_of_survivors(solution, x).value for x in np.ix_(*solution.axes))
    return _by_axis("variance", (_mean_of_survivors(solution, each**2) for each in deviations))


def survival(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the probability that the walker has been neither absorbed nor removed by decay."""
    require_probability(problem)
    return _columns("survival", integrate(solution, 1.0))


def amount(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the integral of the density."""
    return _columns("amount", with_binomial_error(solution, solution.amount))


def released(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the net amount that has left through the boundaries."""
    outside = solution.released + solution._start - solution._initial_amount  # with any bath's own
    stderr = with_binomial_error(solution, outside).stderr
    return _columns("released", Estimate(solution.released, stderr))


def fraction_released(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the amount that has left through the boundaries, over the initial amount."""
    fraction, stderr = solution.fraction_released, released(problem, solution)["stderr"]
    return _columns("fraction_released", Estimate(fraction, stderr / solution._load))


def average(problem: Problem, solution: Solution, weight: Given) -> Columns:
    """Tabulate the mean density under a weight."""
    return _columns("average", weighted_average(solution, weight))


def outflow(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the outward flux through each boundary, and the amount released through it."""
    if solution._flows is None:
        raise Refusal(f"{solution.method} did not record the outflow")
    solution = replace(solution, _outflow_warning=None)  # solve has warned, if this was asked for
    rates, totals = solution.outflow, solution.released_through
    return {"end": [*rates], "outflow": [*rates.values()], "released": [*totals.values()]}


def density_at(problem: Problem, solution: Solution, places: Places) -> Columns:
    """Tabulate the density at given positions.

    For "mc", the sites' standard errors are interpolated too, which gives an upper bound.
    """
    coordinates, stderr = coordinates_of(problem, places), solution.stderr
    errors: float | FloatArray = 0.0
    if stderr is not None:
        errors = replace(solution, density=stderr, _aged_density=None, _boundary_errors=None).at(
            *coordinates
        )
    positions = dict(zip(COORDINATES, coordinates, strict=False))
    return {**positions, "density": solution.at(*coordinates), "stderr": errors}


def coordinates_of(problem: Problem, places: Places) -> FloatArray:
    """Validate positions in a problem's domain, and return them with the shape (axes, places).

    Raises:
        ValueError: If a position has the wrong number of coordinates, or lies outside the domain.
    """
    grids, points = problem.grids, [np.atleast_1d(place) for place in places]
    for point in points:
        if point.shape != (len(grids),):
            raise ValueError(f"a place needs {len(grids)} coordinate(s) here, got {point.tolist()}")
        for x, grid in zip(point, grids, strict=True):
            if abs(grid.wrap(x) - x) > 1e-6 * grid.dx and not grid.is_periodic:
                raise ValueError(f"a place must lie in [{grid.low:g}, {grid.high:g}], got {x:g}")
    return np.transpose(points).astype(np.float64)


def check_weight(problem: Problem, weight: Given) -> None:
    """Raise a ``ValueError`` if a weight cannot average the problem's solutions."""
    assembly = problem.discretization.first
    cell_weights(weight, assembly.mesh, assembly.model.parameters)


def error(problem: Problem, solution: Solution) -> Columns:
    """Tabulate the spacing, and the largest difference from the analytic density at the sites."""
    exact = analytic_density(problem, solution.x, solution.t)
    return {"spacing": solution.dx, "error": np.abs(solution.density - exact).max()}


def first_passage(problem: Problem, times: FloatArray) -> Columns:
    """Tabulate the time at which each path is absorbed, with NaN for a path that is not."""
    absorbed = np.where(times < np.inf, times, np.nan)
    return {"particle": np.arange(len(times)), "first_passage": absorbed}


def trajectories(problem: Problem, paths: Trajectories) -> Columns:
    """Tabulate the position of each path in each frame."""
    return paths.columns()


def msd(problem: Problem, paths: Trajectories) -> Columns:
    """Tabulate the ensemble's mean squared displacement (MSD) in each frame."""
    return {"t": paths.t, **_columns("msd", paths.msd())}


def time_averaged_msd(problem: Problem, paths: Trajectories) -> Columns:
    """Tabulate the ensemble mean of the time-averaged MSD against the lag."""
    return _by_lag("time_averaged_msd", paths, paths.mean_time_averaged_msd)


def ergodicity_breaking(problem: Problem, paths: Trajectories) -> Columns:
    """Tabulate the ergodicity-breaking parameter against the lag. It is NaN if undefined."""

    def at_lag(lag: int) -> Estimate[float]:
        try:
            return paths.ergodicity_breaking(lag)
        except ValueError:  # too few paths survive or move
            return _UNDEFINED

    return _by_lag("ergodicity_breaking", paths, at_lag)


def _require_one_dimension(dimensions: int) -> None:
    if dimensions > 1:
        raise Refusal(f"a kymograph needs a 1-D problem, got {dimensions}-D", "ask for density")


def _require_kymograph(problem: Problem, task: Task) -> None:
    _require_one_dimension(len(problem.grids))
    if len(set(task.times)) < 2:
        raise Refusal("a kymograph needs two times or more")


def _require_an_amount(problem: Problem, task: Task) -> None:
    require_initial_amount(max(abs(each.load) for each in task.species))


def _require_analytic(problem: Problem, task: Task) -> None:
    try:
        density_function(task.system.first, min(task.steps))
    except ValueError as cause:
        raise ValueError(f"the observable error needs an analytic solution, but {cause}") from None


OBSERVABLES = {
    "density": Observable("densities", density, large=True),
    "kymograph": Observable("densities", kymograph, large=True, require=_require_kymograph),
    "mean": Observable("densities", mean),
    "variance": Observable("densities", variance),
    "density_at": Observable("densities", density_at, needs_places=True),
    "amount": Observable("densities", amount),
    "released": Observable("densities", released),
    "fraction_released": Observable("densities", fraction_released, require=_require_an_amount),
    "average": Observable("densities", average, needs_weight=True),
    "outflow": Observable("densities", outflow, needs_outflow=True),
    "survival": Observable(
        "densities",
        survival,
        needs_loss=True,
        require=lambda problem, _: require_probability(problem),
    ),
    "error": Observable("densities", error, require=_require_analytic),
    "first_passage": Observable("passages", first_passage, large=True, needs_loss=True),
    "trajectories": Observable("paths", trajectories, large=True),
    "msd": Observable("paths", msd),
    "time_averaged_msd": Observable("paths", time_averaged_msd),
    "ergodicity_breaking": Observable("paths", ergodicity_breaking),
}


def _columns(name: str, estimate: Estimate[Any]) -> Columns:
    return {name: estimate.value, "stderr": estimate.stderr}


def _by_axis(name: str, estimates: Iterable[Estimate[float]]) -> Columns:
    """Return a table with a row for the estimate along each axis."""
    rows = zip(COORDINATES, estimates, strict=False)
    return stack({"axis": axis, **_columns(name, estimate)} for axis, estimate in rows)


def _by_lag(name: str, paths: Trajectories, at_lag: Callable[[int], Estimate[float]]) -> Columns:
    """Return a table over logarithmically spaced lags, from one frame to a quarter of the run."""
    longest = max(len(paths.t) // 4, 1)
    lags = np.unique(np.geomspace(1, longest, _MAX_LAGS).round()).astype(int)
    return stack({"lag": paths.t[lag], **_columns(name, at_lag(lag))} for lag in lags)


def _mean_of_survivors(solution: Solution, values: FloatArray) -> Estimate[float]:
    """Return the mean of values at the sites, conditional on survival.

    The ``values`` broadcast against the density. The standard error is by the delta method.
    """
    surviving = float(solution.probability.sum())
    cancels = abs(surviving) < MIN_NET_FRACTION * solution._size
    if cancels or abs(surviving) <= _MIN_SURVIVING_FRACTION * abs(solution._initial_amount):
        return _UNDEFINED
    value = integrate(solution, values).value / surviving
    return Estimate(value, integrate(solution, values - value).stderr / abs(surviving))
