"""What the replication's jobs cost. One that is past the limits is refused."""

from dataclasses import replace

from dtrw.limits import Cost
from dtrw.paper.settings import Settings
from dtrw.problem import Problem
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers import fd, mc
from dtrw.solvers.task import Task
from dtrw.solving import choose

_FD_SECONDS = 120
"""Past this estimate, as for small alpha, the FD-DTRW solution comes from the contour."""


def fd_method(settings: Settings, alpha: float) -> str:
    """The method that gives the FD-DTRW solution."""
    return "fd" if fd.cost(_task(settings, alpha)).seconds < _FD_SECONDS else "contour"


def of_solving(settings: Settings, alpha: float, method: str) -> Cost:
    """One solution by a method that does not sample."""
    return choose(_task(settings, alpha), method, settings.limits.build()).cost


def of_shard(settings: Settings, alpha: float, paths: int) -> Cost:
    """The counts of so many paths."""
    cost = mc.cost(replace(_task(settings, alpha), ensemble=Ensemble(paths, settings.seed)))
    settings.limits.build().check(f"a shard of {paths:.3g} paths (lower shard_paths)", cost)
    return cost


def _task(settings: Settings, alpha: float) -> Task:
    problem = Problem(alpha, settings.diffusivity, settings.dx)
    task = Task.checked(problem, settings.t, settings.limits.build())
    if task.steps == [0]:
        raise ValueError(f"t = {settings.t} is less than one step at alpha = {alpha}; lower dx")
    return task
