"""Every observable that an experiment can ask for. Each is one function in ``OBSERVABLES``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from dtrw.files.tables import Columns, stack
from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.observables.passage import require_a_probability, surviving
from dtrw.observables.paths import Trajectories
from dtrw.problem import Problem
from dtrw.problem.fields import COORDINATES
from dtrw.solution import Estimate, Solution
from dtrw.solution.density import mean_of, part_of_the_start
from dtrw.solvers.analytic import analytic_density, require_analytic
from dtrw.solvers.task import Task

Source = Literal["densities", "passages", "paths"]
"""What is computed: a ``Solution``, an array of first-passage times, or ``Trajectories``."""

Places = Sequence[float | Sequence[float]]

_UNDEFINED = Estimate(np.nan, np.nan)
_LEAST_SURVIVAL = 1e-9
"""Below this, rounding errors would be all that is left of a moment."""
_LAGS = 12


@dataclass(frozen=True)
class Observable:
    """A table that follows from one source.

    Attributes:
        tabulate: Makes the table from the problem and the source. It may raise ``Refusal``.
        large: Whether it has a row for each site, path or frame of a path.
        needs_loss: Whether it is pointless unless walkers can be lost.
        needs_outflow: Whether its solutions have to keep account of each end.
        needs_places: Whether ``tabulate`` takes the ``places`` as well.
        require: Refuses a task beforehand, if ``tabulate`` would refuse its outcome.
    """

    source: Source
    tabulate: Callable[..., Columns]
    large: bool = False
    needs_loss: bool = False
    needs_outflow: bool = False
    needs_places: bool = False
    require: Callable[[Task], object] = lambda task: None

    def of(self, problem: Problem, outcome: object, places: Places | None) -> Columns:
        """The table for what was computed."""
        if not self.needs_places:
            return self.tabulate(problem, outcome)
        if not places:
            raise Refusal("the observable density_at needs places")
        return self.tabulate(problem, outcome, places)


def density(problem: Problem, solution: Solution) -> Columns:
    """The density at each site."""
    return solution.columns()


def kymograph(problem: Problem, solution: Solution) -> Columns:
    """The same on a line, to be drawn against place and time."""
    _require_a_line(solution.density.ndim)
    return solution.columns()


def mean(problem: Problem, solution: Solution) -> Columns:
    """The mean of each coordinate among the survivors."""
    return _by_axis("mean", solution, lambda axis: _among_survivors(solution, axis, lambda x: x))


def variance(problem: Problem, solution: Solution) -> Columns:
    """The variance of each coordinate among the survivors."""

    def along(axis: int) -> Estimate[float]:
        centre = _among_survivors(solution, axis, lambda x: x).value
        return _among_survivors(solution, axis, lambda x: (x - centre) ** 2)

    return _by_axis("variance", solution, along)


def survival(problem: Problem, solution: Solution) -> Columns:
    """The probability of being still there."""
    require_a_probability(problem)
    return _cells("survival", surviving(solution))


def amount(problem: Problem, solution: Solution) -> Columns:
    """The integral of the density."""
    return _cells("amount", part_of_the_start(solution, solution.amount))


def released(problem: Problem, solution: Solution) -> Columns:
    """The net amount that has left through the ends."""
    return _cells("released", part_of_the_start(solution, solution.released))


def outflow(problem: Problem, solution: Solution) -> Columns:
    """The rate outwards through each end, and the amount so far."""
    if solution._flows is None:
        raise Refusal(f"{solution.method} did not give the outflow")
    rates, totals = solution.outflow, solution.released_through
    return {"end": [*rates], "outflow": [*rates.values()], "released": [*totals.values()]}


def density_at(problem: Problem, solution: Solution, places: Places) -> Columns:
    """The density at each of the places. The error of "mc" is interpolated too, which bounds it."""
    coordinates = coordinates_of(problem, places)
    stderr = solution.stderr
    errors = 0.0 if stderr is None else replace(solution, density=stderr).at(*coordinates)
    at_places = Estimate(solution.at(*coordinates), errors)
    return {**dict(zip(COORDINATES, coordinates, strict=False)), **_cells("density", at_places)}


def coordinates_of(problem: Problem, places: Places) -> FloatArray:
    """The places as ``[axis, place]``, if each is within the walls."""
    grids, points = problem.grids, [np.atleast_1d(place) for place in places]
    for point in points:
        if point.shape != (len(grids),):
            raise ValueError(f"a place needs {len(grids)} coordinate(s) here, got {point.tolist()}")
        for x, grid in zip(point, grids, strict=True):
            if abs(grid.inside(x) - x) > 1e-6 * grid.dx and grid.ends[0] != "periodic":
                raise ValueError(f"a place must lie in [{grid.low:g}, {grid.high:g}], got {x:g}")
    return np.transpose(points).astype(np.float64)


def error(problem: Problem, solution: Solution) -> Columns:
    """The largest difference from the continuum's density, at the time of the last step."""
    exact = analytic_density(problem, solution.x, solution.t)
    return {"spacing": solution.dx, "error": np.abs(solution.density - exact).max()}


def first_passage(problem: Problem, times: FloatArray) -> Columns:
    """When each path is absorbed; an empty cell for one that survives."""
    absorbed = np.where(times < np.inf, times, np.nan)
    return {"particle": np.arange(len(times)), "first_passage": absorbed}


def trajectories(problem: Problem, paths: Trajectories) -> Columns:
    """Each path at each frame."""
    return paths.columns()


def msd(problem: Problem, paths: Trajectories) -> Columns:
    """The mean squared displacement at each frame."""
    return {"t": paths.t, **_cells("msd", paths.msd())}


def time_averaged_msd(problem: Problem, paths: Trajectories) -> Columns:
    """The mean over paths of the time-averaged MSD."""
    return _by_lag("time_averaged_msd", paths, paths.mean_time_averaged_msd)


def ergodicity_breaking(problem: Problem, paths: Trajectories) -> Columns:
    """The relative variance of the time-averaged MSD; empty if too few paths survive or move."""

    def at(lag: int) -> Estimate[float]:
        try:
            return paths.ergodicity_breaking(lag)
        except ValueError:
            return _UNDEFINED

    return _by_lag("ergodicity_breaking", paths, at)


def _require_a_line(dimensions: int) -> None:
    if dimensions > 1:
        raise Refusal("a kymograph needs a line", "in a box, ask for the density")


def _require_a_picture(task: Task) -> None:
    _require_a_line(len(task.spacings))
    if len(set(task.times)) < 2:
        raise Refusal("a kymograph needs two times or more")


def _require_analytic(task: Task) -> None:
    try:
        require_analytic(task.source, min(task.steps))
    except ValueError as cause:
        raise ValueError(f"the observable error needs an analytic solution, but {cause}") from None


OBSERVABLES = {
    "density": Observable("densities", density, large=True),
    "kymograph": Observable("densities", kymograph, large=True, require=_require_a_picture),
    "mean": Observable("densities", mean),
    "variance": Observable("densities", variance),
    "density_at": Observable("densities", density_at, needs_places=True),
    "amount": Observable("densities", amount),
    "released": Observable("densities", released),
    "outflow": Observable("densities", outflow, needs_outflow=True),
    "survival": Observable(
        "densities",
        survival,
        needs_loss=True,
        require=lambda task: require_a_probability(task.source),
    ),
    "error": Observable("densities", error, require=_require_analytic),
    "first_passage": Observable("passages", first_passage, large=True, needs_loss=True),
    "trajectories": Observable("paths", trajectories, large=True),
    "msd": Observable("paths", msd),
    "time_averaged_msd": Observable("paths", time_averaged_msd),
    "ergodicity_breaking": Observable("paths", ergodicity_breaking),
}


def _cells(name: str, estimate: Estimate[Any]) -> Columns:
    return {name: estimate.value, "stderr": estimate.stderr}


def _by_axis(name: str, solution: Solution, along: Callable[[int], Estimate[float]]) -> Columns:
    axes = range(solution.density.ndim)
    return stack({"axis": COORDINATES[axis], **_cells(name, along(axis))} for axis in axes)


def _by_lag(name: str, paths: Trajectories, at: Callable[[int], Estimate[float]]) -> Columns:
    """A row for each of some lags, evenly spread in their logarithm up to a quarter of the run."""
    longest = max(len(paths.t) // 4, 1)
    lags = np.unique(np.geomspace(1, longest, _LAGS).round()).astype(int)
    return stack({"lag": paths.t[lag], **_cells(name, at(lag))} for lag in lags)


def _among_survivors(
    solution: Solution, axis: int, function: Callable[[FloatArray], FloatArray]
) -> Estimate[float]:
    """The mean of a function of one coordinate, with its error by the delta method."""
    left = surviving(solution).value
    if left <= _LEAST_SURVIVAL * solution._start:
        return _UNDEFINED
    values = function(np.ix_(*solution.axes)[axis])
    value = mean_of(solution, values).value / left
    deviation = mean_of(solution, values - value)
    return Estimate(value, deviation.stderr / left)
