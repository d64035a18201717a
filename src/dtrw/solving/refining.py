"""Accuracy on request: refine the grid until the error against the continuum is small enough.

Each grid has three times the sites of the last, and keeps those among them, so that solutions are
compared without interpolation. If successive differences shrink by a ratio rho, what is left after
the last difference d is about ``d / (rho - 1)``.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dtrw.limits import Cost, Limits, Refusal
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import Progress, silent
from dtrw.problem.scheme import Scheme
from dtrw.problem.start import Point
from dtrw.solution import Solution
from dtrw.solution.density import Flows
from dtrw.solvers.task import LEAST_TOLERANCE, Aims, Task
from dtrw.solving.choosing import choose, run
from dtrw.solving.doubts import largest_doubt
from dtrw.solving.habitat_doubts import unfollowed_step

FACTOR = 3
_SECOND_ORDER = FACTOR**2
_MARGIN = 1.5
"""On the estimate, since the error's constant changes with where features fall between sites."""
_ROUNDING = 1e-15
"""Of a site's probability."""
_TRACING = 1e-7
"""Of the largest density."""
_USUAL_ERROR = 1e-2
_RESOLVED = 0.1
"""Differences say nothing of the error until the grid's own ``doubts`` are below this."""
_AS_GOOD_AS_CONTINUOUS = 1e13
_A_WHILE = 5.0
"""Seconds."""
_OF_THE_ACCURACY = 0.05
"""The most that the time steps of "adaptive" may take."""


@dataclass(frozen=True)
class Level:
    """The solutions on one grid, at the very times asked for, and the estimated CPU seconds."""

    task: Task
    solutions: list[Solution]
    seconds: float

    @property
    def peaks(self) -> FloatArray:
        """The largest density at each time."""
        return np.array([solution.density.max() for solution in self.solutions])

    @property
    def floors(self) -> FloatArray:
        """The errors that no finer grid would remove: of rounding, tracing and time steps."""
        share = _TRACING if self.task.scheme and self.task.scheme.has_curves else 0
        if self.solutions[0].method == "adaptive":
            share += self.task.aims.tolerance
        amounts = np.maximum([each.amount for each in self.solutions], self.task.walk.amount)
        return share * self.peaks + _ROUNDING * amounts / math.prod(self.task.spacings)


def solve_thoroughly(
    scheme: Scheme,
    times: Sequence[float],
    method: str,
    limits: Limits,
    aims: Aims,
    progress: Progress = silent,
) -> Level:
    """Solve at the steps on either side of each time, and join them by a straight line."""
    task = Task.checked(scheme, times, limits, aims=aims, spare_steps=1)
    next_steps = [n + 1 if n < _AS_GOOD_AS_CONTINUOUS else n for n in task.steps]
    both = replace(task, steps=task.steps + next_steps, times=task.times * 2)
    method, cost = choose(both, method, limits)
    found = run(both, method, progress)
    pairs = zip(task.times, found[: len(times)], found[len(times) :], strict=True)
    seconds = cost.seconds + scheme.building_cost.seconds
    return Level(task, [_joined(task, *pair) for pair in pairs], seconds)


def _joined(task: Task, t: float, before: Solution, after: Solution) -> Solution:
    if before is after or before.method == "adaptive" or not t:
        return replace(before, t=t)
    share = min(max(t / task.dt - before.steps, 0.0), 1.0)

    def between(earlier: Any, later: Any) -> Any:
        return earlier + share * (later - earlier)

    flows = None
    if before._flows and after._flows:
        flows = Flows(*map(between, before._flows, after._flows))
    return replace(
        before,
        t=t,
        density=between(before.density, after.density),
        released=between(before.released, after.released),
        _masses=None if after._masses is None else between(before.probability, after.probability),
        _flows=flows,
        _amount=None,
    )


def refine(
    task: Task, accuracy: float, method: str, limits: Limits, progress: Progress
) -> list[Solution]:
    """The solutions on the first grid whose estimated error meets ``accuracy``, or on the last."""
    assert task.scheme is not None
    thorough, aims = task.scheme.made_thorough(), aims_for(task, accuracy)
    # With features narrower than a cell, the error can stall for a grid or two and then fall.
    is_smooth = not (task.scheme.bonds or _has_other_curves(task.scheme))

    def levels(factor: int, left: Limits) -> list[Level]:
        scheme, shown = (thorough.refined(factor), progress) if factor > 1 else (thorough, silent)
        return [solve_thoroughly(scheme, task.times, method, left, aims, shown)]

    (found,) = refine_levels(levels, accuracy, _SECOND_ORDER if is_smooth else FACTOR, limits)
    return found


def refine_levels(
    solved: Callable[[int, Limits], list[Level]], accuracy: float, fastest: float, limits: Limits
) -> list[list[Solution]]:
    """The same for each species, given a level for each on a grid that is finer by any factor.

    Errors fall by no more than the ``fastest`` from one grid to the next. At t = 0 a density may
    be a delta or have steps, so no error is estimated there.
    """
    levels = solved(1, limits)
    is_judged = np.array([level.task.times for level in levels]) > 0
    errors, spent = np.where(is_judged, np.inf, 0.0), levels[0].seconds
    differences: list[FloatArray] = []
    while np.any(unmet := errors > accuracy * np.array([level.peaks for level in levels])):
        if np.all((errors <= [level.floors for level in levels])[unmet]):
            _warn(accuracy, levels, errors, "a finer grid would add only rounding errors")
            break
        if obstacles := [*filter(None, (_singularity(each.task, differences) for each in levels))]:
            _warn(accuracy, levels, errors, obstacles[0])
            break
        left = replace(limits, seconds=max(limits.seconds - spent, 1e-9))
        try:
            finer = solved(FACTOR ** (len(differences) + 1), left)
        except Refusal as refusal:
            _warn(accuracy, levels, errors, f"on a finer grid {refusal.reason}")
            break
        differences.append(np.array(list(map(_differences, levels, finer))))
        levels, spent = finer, spent + finer[0].seconds
        estimates = np.maximum(_remaining(differences, fastest), [each.floors for each in levels])
        estimates[~np.array(list(map(_are_resolved, levels)))] = np.inf
        if len(differences) == 1 and _deserves_another(levels[0].task, spent, left):
            estimates[:] = np.inf
        errors = np.where(is_judged, estimates, 0.0)
    return [
        [
            replace(s, error=error if s.t else None)
            for s, error in zip(level.solutions, own, strict=True)
        ]
        for level, own in zip(levels, errors.tolist(), strict=True)
    ]


def _deserves_another(task: Task, spent: float, left: Limits) -> bool:
    """With a profile or a field, one difference can be small by chance; two may be cheap."""
    is_cheap = 2 * FACTOR ** len(task.spacings) * spent < min(left.seconds, _A_WHILE)
    return bool(is_cheap and task.scheme and task.scheme.has_curves)


def foresee(task: Task, accuracy: float, method: str, limits: Limits) -> tuple[Cost, float]:
    """The likely cost of ``refine``, and its last grid's sites, for planning a job."""
    assert task.scheme is not None
    scheme, likely = task.scheme.made_thorough(), choose(task, method, limits).cost
    aims = aims_for(task, accuracy)
    for power in range(1, likely_levels(accuracy) + 1):
        try:
            finer = Task.checked(scheme.refined(FACTOR**power), task.times, limits, aims=aims)
            task, likely = finer, choose(finer, method, limits).cost
        except Refusal:
            break
    return likely, float(task.walk.jumps.size)


def likely_levels(accuracy: float) -> int:
    """How many finer grids it usually takes."""
    return max(math.ceil(math.log(_USUAL_ERROR / accuracy, _SECOND_ORDER)), 1)


def aims_for(task: Task, accuracy: float) -> Aims:
    """With a tolerance that leaves most of the accuracy to the grid."""
    tolerance = min(task.aims.tolerance, _OF_THE_ACCURACY * accuracy)
    return task.aims._replace(tolerance=max(tolerance, LEAST_TOLERANCE))


def _has_other_curves(scheme: Scheme) -> bool:
    """Whether anything but the potential is a function of position."""
    return replace(scheme, potential=None).has_curves


def _singularity(task: Task, differences: list[FloatArray]) -> str | None:
    """What no grid resolves, once two finer ones have been tried."""
    if len(differences) < 2 or (scheme := task.scheme) is None:
        return None
    if field := unfollowed_step(task):
        return f"here a step in {field.name} has to lie on the faces of the cells, or be smooth"
    is_a_box = len(scheme.grids) > 1
    if isinstance(scheme.start, Point) and scheme.alpha < 1 and (is_a_box or scheme.clocks.age):
        where = "in a box" if is_a_box else "with an age"
        return f"{where} the density stays infinite at a point start; start from a narrow profile"
    if is_a_box and scheme.exchange.feeds and np.any(differences[-1] > 0.7 * differences[-2]):
        return "the error does not fall, as where two walls that meet have different values"
    return None


def _are_resolved(level: Level) -> list[bool]:
    """At each time, whether differences between grids can be trusted to show the error."""
    task, scheme = level.task, level.task.scheme
    assert scheme is not None
    is_followed = not unfollowed_step(task)
    return [
        is_followed and largest_doubt(task, scheme, s).size <= _RESOLVED for s in level.solutions
    ]


def _warn(accuracy: float, levels: list[Level], errors: FloatArray, obstacle: str) -> None:
    scales = [np.maximum(level.peaks, level.floors + 1e-300) for level in levels]
    reached, level = float(np.max(errors / scales)), levels[0]
    outcome = f"it reached {reached:.2g}" if reached < np.inf else "the error is still unknown"
    where = f"at dx = {level.task.spacings[0]:.3g}"
    message = f"accuracy = {accuracy:g} was not met: {where} {outcome}, and {obstacle}"
    warnings.warn(message, stacklevel=6)


def _remaining(differences: list[FloatArray], fastest: float) -> FloatArray:
    """The error that is left, if it falls as the last two differences do, or by ``fastest``."""
    last = differences[-1]
    if len(differences) == 1:
        return _MARGIN * last
    # A difference can be small by chance, so none is believed to fall faster than at second order.
    believed = np.maximum(last, differences[-2] / _SECOND_ORDER)
    ratio = np.divide(differences[-2], believed, out=np.ones(last.shape), where=believed > 0)
    return _MARGIN * believed / np.clip(ratio - 1, 1, fastest - 1)


def _differences(coarse: Level, fine: Level) -> list[float]:
    return list(map(_difference, coarse.solutions, fine.solutions))


def _difference(coarse: Solution, fine: Solution) -> float:
    """The largest difference of the densities, at the coarser sites."""
    on_coarse_sites = fine.density
    for axis, (wanted, x) in enumerate(zip(coarse.axes, fine.axes, strict=True)):
        index = np.round((wanted - x[0]) / np.broadcast_to(fine.dx, fine.density.ndim)[axis])
        on_coarse_sites = with_zeros_beyond(on_coarse_sites, index.astype(np.int64), axis)
    return float(np.abs(on_coarse_sites - coarse.density).max())


def with_zeros_beyond(values: FloatArray, index: IntArray, axis: int) -> FloatArray:
    """The ``values`` at each ``index`` along an axis. Windows at free ends differ in length."""
    is_there = (index >= 0) & (index < values.shape[axis])
    taken = values.take(index, axis=axis, mode="clip").swapaxes(axis, -1)
    return (taken * is_there).swapaxes(axis, -1)
