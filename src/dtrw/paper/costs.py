"""Estimates of the time and memory that the jobs in ``stages.py`` need.

The rules call these functions while Snakemake plans the workflow, to ask for resources. A job that
would exceed the ``limits`` in the settings raises an error then, before any job has started.
"""

from dtrw.limits import Cost
from dtrw.paper.settings import Settings
from dtrw.problem import Problem
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers import METHODS, SolverOptions, Task, choose
from dtrw.solving import make_task

_MAX_FD_SECONDS = 120


def fd_method(settings: Settings, alpha: float) -> str:
    """Choose the solver for the FD-DTRW solution.

    It is "fd", unless α is so small that time stepping would take over ``_MAX_FD_SECONDS``. Then it
    is "contour", which solves the same lattice equation without stepping.
    """
    return (
        "fd" if METHODS["fd"].cost(_task(settings, alpha)).seconds < _MAX_FD_SECONDS else "contour"
    )


def of_solving(settings: Settings, alpha: float, method: str) -> Cost:
    """Estimate the cost of solving the paper's problem by a deterministic ``method``."""
    return choose(_task(settings, alpha), method).cost


def of_shard(settings: Settings, alpha: float, paths: int) -> Cost:
    """Estimate the cost of simulating one shard of the ensemble, with this number of paths."""
    cost = METHODS["mc"].cost(_task(settings, alpha, paths))
    settings.limits.build().check(f"a shard of {paths:.3g} paths (lower shard_paths)", cost)
    return cost


def _task(settings: Settings, alpha: float, paths: int = 1) -> Task:
    problem = Problem(alpha, settings.diffusivity, settings.dx)
    options = SolverOptions(settings.limits.build(), ensemble=Ensemble(paths, settings.seed))
    task = make_task(problem, settings.t, options)
    if task.steps == [0]:
        raise ValueError(f"t = {settings.t} is less than one step at alpha = {alpha}; lower dx")
    return task
