"""Accuracy on request: refine the mesh until the estimated error is small enough.

If the differences between successive meshes shrink by a ratio rho, the error that is left after the
last difference d is about ``d / (rho - 1)``, as in Richardson extrapolation. Arrays of errors are
indexed ``[species, time]``, in the units of the density.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from dtrw.accuracy.comparison import REFINEMENT_FACTOR, run_to_exact_times, task_for_exact_times
from dtrw.accuracy.indicators import NO_CONVERGENCE, Indicator, largest_indicator
from dtrw.accuracy.unresolved import Unresolved, examined_task
from dtrw.discretization import Assembly, Discretization
from dtrw.exceptions import warn
from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.progress import Progress, silent
from dtrw.solution import Solution
from dtrw.solvers import Outcome, SolverOptions, Task, choose, method_names, run
from dtrw.solvers.task import MIN_TOLERANCE

_SECOND_ORDER = REFINEMENT_FACTOR**2
"""The ratio by which an error of second order falls from one mesh to the next."""
_SAFETY_FACTOR = 1.5
"""Estimates are multiplied by this, as an error depends on where features fall between sites."""
_ROUNDING, _TRACING, _ANALYTIC_ERROR = 1e-15, 1e-7, 1e-10
"""The relative errors that no mesh removes: of a site's probability, of a field that is integrated
within the cells, and of the method "analytic"."""
_USUAL_ERROR = 1e-2
"""For an estimate of the cost, the first mesh is taken to have this relative error."""
_MAX_INDICATOR = 0.1
"""Differences say nothing of the error until the mesh's own error indicators are below this."""
_MESHES_SEARCHED = 50
"""So many meshes in a row include one that suits every step at a whole percent of the domain."""
_JUMP_OVER_SLOPE = 4
"""A smooth density changes across a site by as much as on the two bonds beyond. If it changes by
this many times as much, it is taken to be discontinuous there."""
_SECONDS_FOR_A_SECOND_OPINION = 5.0
"""The CPU time that may go to confirming an estimate that rests on a single difference."""
_FRACTION_FOR_TIME_STEPS = 0.05
"""The fraction of the accuracy that the time steps of "adaptive" may use up."""


def refine(
    discretization: Discretization, task: Task, accuracy: float, method: str, progress: Progress
) -> Outcome:
    """Return the outcome on the first mesh whose estimated error meets the ``accuracy``.

    If none can, return that on the last mesh, with a warning. At t = 0 a density may be a delta
    function or have steps, so no error is estimated there.

    Args:
        discretization: The problem on the mesh to begin from.
        task: The times and the options, for that mesh.
        accuracy: The largest error allowed, as a fraction of the largest density.
        method: The method for every mesh, or "auto".
        progress: It is called with the fraction done of each refined mesh's solve.
    """
    options = _options_for(discretization, task, accuracy, method)
    if method == "analytic":
        exact = run(task, method, progress)
        own = [replace(s, error=_ANALYTIC_ERROR * s.density.max()) for s in exact.solutions[0]]
        return exact._replace(solutions=[own])
    level = _first_level(discretization.cell_integrated(), task.times, method, options)
    coarsest = level.discretization
    has_potential_steps = any(each.has_potential_steps for each in coarsest.assemblies.values())
    max_ratio = REFINEMENT_FACTOR if has_potential_steps else _max_ratio(discretization)
    errors = np.where(np.array(task.times) > 0, np.full_like(level.peaks, np.inf), 0.0)
    spent, obstacle = level.outcome.seconds, None
    differences: list[FloatArray] = []
    while np.any(unmet := errors > accuracy * level.peaks):
        if np.all((errors <= level.floors)[unmet]):
            obstacle = "a finer grid would add only rounding errors"
        if obstacle := obstacle or level.obstacle(differences):
            break
        factor, left = REFINEMENT_FACTOR ** (len(differences) + 1), options.after(spent)
        if task.system.is_coupled:  # reactions may magnify the errors of the time steps
            left = replace(left, tolerance=max(left.tolerance / factor, MIN_TOLERANCE))
        try:
            refined = coarsest.refined(factor)
            outcome = _solve(refined, task.times, method, left, progress)
        except Refusal as refusal:
            obstacle = f"on a finer grid {refusal.reason}"
            break
        pairs = zip(outcome.solutions, level.outcome.solutions, strict=True)
        differences.append(np.array([list(map(_difference, *pair)) for pair in pairs]))
        level, spent = _Level(refined, outcome), spent + outcome.seconds
        estimates = np.maximum(_remaining_errors(differences, max_ratio), level.floors)
        estimates[~level.is_resolved()] = np.inf
        # With a profile or a field, one difference can be small by chance; a second may be cheap.
        affordable = min(left.limits.seconds, _SECONDS_FOR_A_SECOND_OPINION)
        is_cheap = 2 * REFINEMENT_FACTOR**coarsest.first.mesh.ndim * spent < affordable
        if len(differences) == 1 and is_cheap and coarsest.first.model.has_profiles:
            estimates[:] = np.inf
        errors = np.where(np.array(task.times) > 0, estimates, 0.0)
    if obstacle:
        reached = float(np.max(errors / np.maximum(level.peaks, level.floors + 1e-300)))
        result = f"it reached {reached:.2g}" if reached < np.inf else "the error is still unknown"
        dx = level.outcome.task.system.first.mesh.spacings[0]
        warn(f"accuracy = {accuracy:g} was not met: at dx = {dx:.3g} {result}, and {obstacle}")
    solutions = [
        [replace(s, error=error if s.t else None) for s, error in zip(own, row, strict=True)]
        for own, row in zip(level.outcome.solutions, errors.tolist(), strict=True)
    ]
    return level.outcome._replace(solutions=solutions)


def estimate_refinement(
    discretization: Discretization, task: Task, accuracy: float, method: str
) -> tuple[Cost, float]:
    """Return the likely cost of ``refine`` and the number of sites in its last mesh."""
    options, cost = _options_for(discretization, task, accuracy, method), choose(task, method).cost
    for level in range(max(math.ceil(math.log(_USUAL_ERROR / accuracy, _SECOND_ORDER)), 1)):
        try:
            refined = discretization.cell_integrated().refined(REFINEMENT_FACTOR ** (level + 1))
            finer = Task.of(refined.assemble(options.limits), task.times, options)
            task, cost = finer, choose(finer, method).cost
        except Refusal:
            break
    return cost, float(task.walk.jumps.size)


def _options_for(
    discretization: Discretization, task: Task, accuracy: float, method: str
) -> SolverOptions:
    """Return the options with a tolerance well within the accuracy, or refuse to refine a task."""
    if any(each.model.waits.table for each in discretization.assemblies.values()):
        raise ValueError("accuracy does not cover a table of waits, whose steps belong to one grid")
    if task.system.is_coupled and choose(task, method).method != "adaptive":
        raise ValueError('with reactions, accuracy needs method="adaptive"')
    if method in method_names("sampled"):
        raise ValueError(f'accuracy does not cover the sampling error of {method}; use "auto"')
    tolerance = min(task.options.tolerance, _FRACTION_FOR_TIME_STEPS * accuracy)
    return replace(task.options, tolerance=max(tolerance, MIN_TOLERANCE))


def _first_level(
    discretization: Discretization, times: list[float], method: str, options: SolverOptions
) -> "_Level":
    """Return the solutions on the mesh to refine, in a form that follows the fields' steps.

    A step that is only sampled has to lie on a site or a face. If it does not, slightly finer 1-D
    meshes are searched for one on which it does, as it will if it lies on a round number.
    """

    def solved(each: Discretization) -> _Level:
        return _Level(each, _solve(each, times, method, options))

    level = solved(discretization)
    if level.has_rough_potential:
        level = solved(level.discretization.with_potential_steps())
    grid, *others = discretization.first.mesh.grids
    if others or grid.is_unbounded or not level.irregular_steps:
        return level
    cells = math.floor((grid.high - grid.low) / grid.dx)
    for count in range(cells, cells + _MESHES_SEARCHED):
        candidate = level.discretization.with_cells(count)
        task = Task.of(candidate.assemble(options.limits), times, options)
        features = (Unresolved(each, task, name) for name, each in candidate.synchronized.items())
        if not any(each.irregular_steps for each in features):
            return solved(candidate)
    return level


def _solve(
    discretization: Discretization,
    times: list[float],
    method: str,
    options: SolverOptions,
    progress: Progress = silent,
) -> Outcome:
    """Return the outcome at exactly these ``times``. Its ``seconds`` include the assembly."""
    task = task_for_exact_times(discretization, times, options)
    outcome = run_to_exact_times(task, method, progress)
    return outcome._replace(seconds=outcome.seconds + discretization.cost.seconds)


def _max_ratio(discretization: Discretization) -> float:
    """Return the most by which the error is believed to fall from one mesh to the next.

    With features narrower than a cell, it can stall for a mesh or two and then fall.
    """
    assembly = discretization.first
    has_profiles = replace(assembly.model, potential=None).has_profiles
    is_smooth = not (has_profiles or assembly.subgrid or assembly.is_coupled)
    return _SECOND_ORDER if is_smooth else REFINEMENT_FACTOR


def _where_a_point_mass_lasts(assembly: Assembly) -> str | None:
    """Return the circumstance in which the density stays infinite at the initial point, if any."""
    model, (grid, *others) = assembly.model, assembly.mesh.grids
    if not model.initial.point or assembly.alpha == 1:
        return None
    if others:
        return "in 2-D and 3-D"
    if grid.ends[0].is_centre and model.initial.point[0] == 0:
        return f"at the centre of a {model.geometry.name}"
    return "with an age" if model.waits.age else None


def _difference(fine: Solution, coarse: Solution) -> float:
    """Return the largest difference between two densities, at the sites of the coarse one.

    Where the density is discontinuous at a site, rounding decides which side's value the site has.
    So there, the coarse value is compared with the nearest of the fine value and its two limits.
    """
    spacings = np.broadcast_to(fine.dx, fine.density.ndim)
    axes = zip(coarse.axes, fine.axes, spacings, strict=True)
    sites = [np.round((wanted - x[0]) / dx).astype(np.int64) for wanted, x, dx in axes]

    def shifted(axis: int, by: int) -> FloatArray:
        """Return the fine density this many sites away. Beyond its window it stays level."""
        moved = [each + by * (number == axis) for number, each in enumerate(sites)]
        inside = [np.clip(each, 0, len(x) - 1) for each, x in zip(moved, fine.axes, strict=True)]
        return fine.density[np.ix_(*inside)]

    differences = np.abs(shifted(0, 0) - coarse.density)
    for axis in range(len(sites)):
        low, high = shifted(axis, -1), shifted(axis, 1)
        low_rise, high_rise = low - shifted(axis, -2), high - shifted(axis, 2)
        is_a_jump = np.abs(high - low) > _JUMP_OVER_SLOPE * (np.abs(low_rise) + np.abs(high_rise))
        to_a_limit = np.abs([low + low_rise, high + high_rise] - coarse.density).min(axis=0)
        differences = np.where(is_a_jump, np.minimum(differences, to_a_limit), differences)
    return float(differences.max())


def _remaining_errors(differences: list[FloatArray], max_ratio: float) -> FloatArray:
    """Return the errors that are left, if they go on falling as the last two differences did."""
    last = differences[-1]
    if len(differences) == 1:
        return _SAFETY_FACTOR * last
    # A difference can be small by chance, so none is believed to fall faster than at second order.
    believed = np.maximum(last, differences[-2] / _SECOND_ORDER)
    ratio = np.divide(differences[-2], believed, out=np.ones(last.shape), where=believed > 0)
    return _SAFETY_FACTOR * believed / np.clip(ratio - 1, 1, max_ratio - 1)


class _Level:
    """The solutions on one mesh.

    Attributes:
        discretization: The problem on that mesh.
        outcome: The solutions, and their task.
        peaks: The largest densities, as ``[species, time]``.
        floors: The errors that no finer mesh would remove: of rounding, tracing and time steps.
    """

    def __init__(self, discretization: Discretization, outcome: Outcome) -> None:
        self.discretization, self.outcome, task = discretization, outcome, examined_task(outcome)
        named = discretization.synchronized.items()
        self._features = [Unresolved(assembly, task, name) for name, assembly in named]
        self._assemblies = list(discretization.synchronized.values())
        self.peaks = np.array([[abs(s.density).max() for s in own] for own in outcome.solutions])
        relative = np.array([[_TRACING * each.model.has_profiles] for each in self._assemblies])
        relative += task.options.tolerance * (outcome.kind == "continuous")
        amounts = [[max(s._size, abs(s._initial_amount)) for s in own] for own in outcome.solutions]
        cell = task.system.first.mesh.cell_volumes.max()
        self.floors = relative * self.peaks + _ROUNDING * np.array(amounts) / cell

    @cached_property
    def _indicators(self) -> list[list[Indicator]]:
        """The largest error indicators, as ``[species][time]``."""
        pairs = zip(self._features, self.outcome.solutions, strict=True)
        return [[largest_indicator(features, each) for each in own] for features, own in pairs]

    @property
    def has_rough_potential(self) -> bool:
        """Whether some potential has steps that this mesh's jumps do not follow."""
        return any(each.order == NO_CONVERGENCE for own in self._indicators for each in own)

    @property
    def irregular_steps(self) -> list[str]:
        """The names of the fields that have a step which is neither on a site nor on a face."""
        return [name for each in self._features for name in each.irregular_steps]

    def is_resolved(self) -> BoolArray:
        """Return, as ``[species, time]``, whether differences between meshes show the error yet."""
        sizes = np.array([[each.size for each in own] for own in self._indicators])
        first = self._assemblies[0]
        # For alpha = 1 in 1-D, a cell's mean rate stands for a layer of decay however thin it is.
        dilutes_layers = first.alpha < 1 or first.mesh.ndim > 1 or first.is_coupled
        has_layers = dilutes_layers and any(each.layers for each in self._features)
        is_erratic = has_layers or self.irregular_steps
        return (sizes <= _MAX_INDICATOR) & (not is_erratic)

    def obstacle(self, differences: list[FloatArray]) -> str | None:
        """Return the reason that no mesh will do, if there is one after two ``differences``."""
        if len(differences) < 2:
            return None
        if names := self.irregular_steps + ["potential"] * self.has_rough_potential:
            rule = "has to lie on the faces of the cells or on sites, or be smooth"
            return f"here a step in {names[0]} {rule}; choose dx to suit it"
        is_1d = self._assemblies[0].mesh.ndim == 1
        has_stalled = np.any(differences[-1] > 0.7 * differences[-2])
        for each in self._assemblies:
            if where := _where_a_point_mass_lasts(each):
                cause = f"{where} the density stays infinite at a point mass"
                return f"{cause}; start from a narrow profile"
            if each.walk.terms.boundary_data and has_stalled and not is_1d:
                return "the error does not fall, as where two boundaries meet with different values"
            is_aged = each.model.waits.age and each.model.initial.profile
            if is_aged and has_stalled and len(differences) > 3 and self.is_resolved().all():
                cause = "with an age the initial condition's steps last"
                return f"{cause}; put them on sites or on faces of the cells, or smooth them"
        return None
