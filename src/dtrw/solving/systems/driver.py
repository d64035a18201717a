"""Solving a system on the grid given, or to an accuracy."""

import warnings

from dtrw.limits import Cost, Limits
from dtrw.numerics import checks
from dtrw.numerics.progress import Progress
from dtrw.problem import Problem, System
from dtrw.problem.system import reacting
from dtrw.solution import Solution, Solutions
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solvers.task import LEAST_TOLERANCE, Aims, Task, Times
from dtrw.solving.refining import FACTOR, Level, aims_for, likely_levels, refine_levels
from dtrw.solving.systems.cautions import complaint_of
from dtrw.solving.systems.choosing import choose_for, solved

_STAYS_EMPTY = (
    "nothing is there, and nothing is born: a problem with a source starts empty, unless it has "
    "a concentration or an initial"
)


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
        accuracy = checks.fraction("accuracy", accuracy)
        found = _refined(system, joint, method, accuracy, limits, progress)
    else:
        levels = solved(joint, method, limits, progress)
        found = [level.solutions for level in levels]
        if check and (complaint := complaint_of(system, levels)):
            warnings.warn(complaint, stacklevel=3)
    is_empty = not any(each.density.any() or each._start for own in found for each in own)
    if is_empty and max(joint.lead.times):
        warnings.warn(_STAYS_EMPTY, stacklevel=3)
    return [Solutions(dict(zip(system, each, strict=True))) for each in zip(*found, strict=True)]


def tasks_of(source: Problem | System, t: float | Times, limits: Limits) -> list[Task]:
    """The task of each species, or the one of a problem."""
    if system := reacting(source):
        return list(JointTask.checked(system.scheme, t, limits, Aims()).tasks.values())
    assert isinstance(source, Problem)
    return [Task.checked(source, t, limits)]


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
        return solved(finer, "adaptive", left, progress)

    return refine_levels(levels, accuracy, FACTOR, limits)
