"""``solve`` for species that react: choosing, widening free ends, refining and warning."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dtrw.limits import Cost, Limits, Refusal
from dtrw.numerics import checks
from dtrw.numerics.progress import Progress, silent
from dtrw.problem import Problem, System
from dtrw.problem.system import reacting
from dtrw.solution import Solution, Solutions
from dtrw.solvers.reacting import REACTING
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solvers.task import LEAST_TOLERANCE, Aims, Task, Times
from dtrw.solving.cautions import TOLERATED, some_of
from dtrw.solving.choosing import METHODS, Choice
from dtrw.solving.discrepancy import Discrepancy, discrepancy
from dtrw.solving.refining import FACTOR, Level, aims_for, likely_levels, refine_levels

_AT_A_FREE_END = 1e-10
"""Of a species' largest density: the most that may lie at the edge of the window."""
_MOST_WIDENINGS = 5
_ROUGHLY = Aims(tolerance=2e-3)
_FOR_A_CHECK = 2.0
"""Estimated seconds; or as many as the solution took, if that is more."""
_MARGIN = 1.15
"""The finer grid has about a ninth of the error too."""


def solve_system(
    system: System,
    t: float | Times,
    method: str,
    *,
    aims: Aims,
    limits: Limits,
    progress: Progress,
    accuracy: float | None,
    check: bool,
) -> list[Solutions]:
    """The solutions at each time."""
    joint = JointTask.checked(system.scheme, t, limits, aims)
    for scheme in system.scheme.members.values():
        scheme.exchange.warn_past_tables(max(joint.lead.times))
        scheme.exchange.warn_if_cut(scheme.grids)
    if accuracy is not None:
        found = _refined(
            system, joint, method, checks.fraction("accuracy", accuracy), limits, progress
        )
    else:
        levels = _solved(joint, method, limits, progress)
        found = [level.solutions for level in levels]
        if check and (complaint := _complaint(system, levels)):
            warnings.warn(complaint, stacklevel=3)
    return [Solutions(dict(zip(system, each, strict=True))) for each in zip(*found, strict=True)]


def tasks_of(source: Problem | System, t: float | Times, limits: Limits) -> list[Task]:
    """The task of each species, or the one of a problem."""
    if system := reacting(source):
        return list(JointTask.checked(system.scheme, t, limits, Aims()).tasks.values())
    assert isinstance(source, Problem)
    return [Task.checked(source, t, limits)]


def choose_for(joint: JointTask, method: str, limits: Limits) -> Choice:
    """The method to run; or a ``Refusal`` that names the methods that would cope."""
    checks.choice("method", method, METHODS)
    able, reasons = [], {}
    for name, solver in REACTING.items():
        try:
            cost = solver.cost(joint)
            limits.check(f"{name}, for {float(joint.lead.walk.jumps.size):.6g} sites,", cost)
        except Refusal as refusal:
            reasons[name] = refusal.reason
            continue
        if method in ("auto", name):
            return Choice(name, cost)
        able.append(f'"{name}"')
    reason = reasons.get(method, f"{method} does not cover reactions or several species")
    way_out = f"use method={' or '.join(able)}" if able else "raise dx or the limits"
    raise Refusal("; ".join(reasons.values()) if method == "auto" else reason, way_out)


def foresee_system(
    joint: JointTask, accuracy: float | None, method: str, limits: Limits
) -> tuple[str, Cost, float]:
    """For planning a job: the method, its likely cost, and the sites of its last grid."""
    method, cost = choose_for(joint, method, limits)
    growth = 1
    if accuracy is not None:
        _require_adaptive(method)
        for _ in range(likely_levels(accuracy)):
            more = growth * FACTOR ** len(joint.lead.spacings)
            growth = more if limits.allow(cost * more) else growth
    return method, cost * growth, float(joint.lead.walk.jumps.size) * growth


def _require_adaptive(method: str) -> None:
    if method != "adaptive":
        raise ValueError('with reactions, accuracy needs method="adaptive"')


def _solved(joint: JointTask, method: str, limits: Limits, progress: Progress) -> list[Level]:
    """A level for each species. Births can carry a walk further, so the window is checked."""
    spent = 0.0
    for _ in range(_MOST_WIDENINGS):
        method, cost = choose_for(
            joint, method, replace(limits, seconds=max(limits.seconds - spent, 1e-9))
        )
        found, spent = REACTING[method].solve(joint, limits, progress), spent + cost.seconds
        if not any(_reaches_a_free_end(solution) for each in found for solution in each):
            return [
                Level(task, each, spent)
                for task, each in zip(joint.tasks.values(), found, strict=True)
            ]
        joint = joint.widened(FACTOR)
    raise Refusal("the reactions spread too far towards a free end", "use distant walls")


def _reaches_a_free_end(solution: Solution) -> bool:
    density = solution.density
    return any(
        end == "free" and density.take(site, axis=axis).max() > _AT_A_FREE_END * density.max()
        for axis, ends in enumerate(solution._ends or ())
        for end, site in zip(ends, (0, -1), strict=True)
    )


def _refined(
    system: System,
    joint: JointTask,
    method: str,
    accuracy: float,
    limits: Limits,
    progress: Progress,
) -> list[list[Solution]]:
    """Reactions may magnify the errors of the steps, so the tolerance falls along with dx."""
    _require_adaptive(choose_for(joint, method, limits).method)
    aims = aims_for(joint.lead, accuracy)

    def levels(factor: int, left: Limits) -> list[Level]:
        tighter = aims._replace(tolerance=max(aims.tolerance / factor, LEAST_TOLERANCE))
        finer = JointTask.checked(system.scheme.refined(factor), joint.lead.times, left, tighter)
        return _solved(finer, "adaptive", left, progress)

    return refine_levels(levels, accuracy, FACTOR, limits)


def _complaint(system: System, levels: Sequence[Level]) -> str | None:
    """What is most wrong. Reactions leave no cheap sign of that, so it is always measured."""
    task, seconds = levels[0].task, max(_FOR_A_CHECK, levels[0].seconds)
    times = some_of(sorted(set(task.times) - {0}))
    if not times or any(scheme.clocks.table for scheme in system.scheme.apart.values()):
        return None
    found = [dict(zip(task.times, level.solutions, strict=True)) for level in levels]
    try:
        errors, verb = _by_a_finer_grid(system, levels, found, times, Limits(seconds, 1)), "is"
    except Refusal:
        errors, verb = _by_a_coarser_grid(system, found, times, Limits(2 * seconds)), "may be"
    error, name, t = max(errors)
    if error.size <= TOLERATED:
        return None
    factor = math.sqrt(min(error.size, 1) / (TOLERATED / 4))
    dx = system.scheme.apart[name].grids[0].at_most(task.spacings[0] / factor)
    how = f"about {error.size:.0%}" if error.size < 1 else "far"
    return (
        f"{error.quantity} of {name} at t = {t:g} {verb} {how} from the continuum's; "
        f"use dx = {dx:g} or less, or ask for an accuracy"
    )


def _by_a_finer_grid(
    system: System,
    levels: Sequence[Level],
    found: Sequence[dict[float, Solution]],
    times: list[float],
    limits: Limits,
) -> list[tuple[Discrepancy, str, float]]:
    finer = JointTask.checked(system.scheme.refined(FACTOR), times, limits, _ROUGHLY)
    errors = []
    for name, level, own, fine in zip(
        system, levels, found, _solved(finer, "adaptive", limits, silent), strict=True
    ):
        for t, solution in zip(times, fine.solutions, strict=True):
            size, quantity = discrepancy(level.task, own[t], replace(fine, solutions=[solution]))
            errors.append((Discrepancy(_MARGIN * size, quantity), name, t))
    return errors


def _by_a_coarser_grid(
    system: System, found: Sequence[dict[float, Solution]], times: list[float], limits: Limits
) -> list[tuple[Discrepancy, str, float]]:
    """At second order, twice the spacing differs by three times the error; half is taken."""
    try:
        with warnings.catch_warnings(action="ignore"):
            coarser = System(
                **{name: replace(each, dx=2 * each.dx) for name, each in system.items()}
            )
            joint = JointTask.checked(coarser.scheme, times, limits, _ROUGHLY)
            levels = _solved(joint, "adaptive", limits, silent)
    except ValueError:  # the grid given is already about as coarse as can be
        return [(Discrepancy(1.0, "the density"), next(iter(system)), times[0])]
    errors = []
    for name, own, level in zip(system, found, levels, strict=True):
        for t, coarse in zip(times, level.solutions, strict=True):
            density = own[t].density
            gaps = np.abs(coarse.at(*np.ix_(*own[t].axes)) - density)
            errors.append(
                (Discrepancy(gaps.sum() / (2 * density.sum() or 1) / 2, "the density"), name, t)
            )
    return errors
