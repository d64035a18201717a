"""The quickest way to a solution that is smooth in every number of its problem."""

from dataclasses import replace

from dtrw.limits import Cost, Limits, Refusal
from dtrw.numerics.progress import silent
from dtrw.problem import Problem, System
from dtrw.problem.system import reacting
from dtrw.solution import Solution
from dtrw.solvers import contour, laplace
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solvers.task import Aims, Task
from dtrw.solving.choosing import choose, run
from dtrw.solving.systems.choosing import solved

_MOST_SITES = {"modes": 2**20, "laplace": 2**15, "sparse": 2**13, "adaptive": 2**12}
"""At the default limit on seconds. Each of a fit's many solves then takes a second or so."""
_A_VALUE_KEPT = Cost(seconds=0, memory=40)
_SHORTER_STEPS = 1e-9
"""Fewer of the jumps move, so that the lattice's steps are too short to show."""


def solutions_of(
    posed: Problem | System, times: list[float], aims: Aims, limits: Limits
) -> list[list[Solution]]:
    """For each species, those at the very ``times``. Too fine a grid is a ``Refusal``."""
    if system := reacting(posed):
        scheme = system.scheme.refined(1)
        _require_few_sites(sum(each.sites for each in scheme.apart.values()), "adaptive", limits)
        joint = JointTask.checked(scheme, times, limits, aims)
        _require_few_sites(joint.lead.walk.jumps.size, "adaptive", limits)
        return [level.solutions for level in solved(joint, "adaptive", limits, silent)]
    assert isinstance(posed, Problem)
    return [_of_one_species(posed, times, aims, limits)]


def _of_one_species(
    problem: Problem, times: list[float], aims: Aims, limits: Limits
) -> list[Solution]:
    scheme = problem.scheme.made_thorough().refined(1)
    is_a_box = len(scheme.grids) > 1
    _require_few_sites(scheme.sites, "modes" if is_a_box else "laplace", limits)
    task = Task.checked(scheme, times, limits, aims=aims)
    sites = task.walk.jumps.size
    limits.check("each solve of the fit", _A_VALUE_KEPT * (float(sites) * len(times)))
    if is_a_box and contour.by_modes(task):
        _require_few_sites(sites, "modes", limits)
        smooth = replace(scheme, r=scheme.r * _SHORTER_STEPS**scheme.alpha)
        return run(Task.checked(smooth, times, limits), "contour", silent)
    _require_few_sites(sites, "sparse" if is_a_box else "laplace", limits)
    if found := laplace.solve(task):
        return found
    _require_few_sites(sites, "adaptive", limits)
    return run(task, choose(task, "adaptive", limits).method, silent)


def _require_few_sites(sites: int, route: str, limits: Limits) -> None:
    if sites > _MOST_SITES[route] * limits.seconds / Limits.seconds:
        raise Refusal(
            f"a grid of {float(sites):.3g} sites is too many for a fit within {limits.seconds:g} "
            "seconds",
            "raise that limit",
        )
