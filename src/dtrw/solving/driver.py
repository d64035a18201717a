"""The one function through which every method is run."""

from dataclasses import replace
from typing import TypedDict, Unpack, overload

import numpy as np

from dtrw.limits import Limits
from dtrw.numerics import checks
from dtrw.numerics.progress import Progress, silent
from dtrw.problem import Problem, System
from dtrw.problem.reactions import OWN
from dtrw.problem.system import reacting
from dtrw.sampling.ensemble import Ensemble, Seed
from dtrw.solution import Solution, Solutions
from dtrw.solvers import LATTICE, REFINABLE
from dtrw.solvers.task import Aims, Task, Times
from dtrw.solving.cautions import examine
from dtrw.solving.choosing import METHODS, choose, run
from dtrw.solving.refining import refine
from dtrw.solving.systems import solve_system
from dtrw.walk import Walk

_CONTINUUM_ERROR = 1e-10
"""Of a method that needs no grid, as a share of the largest density."""


class Options(TypedDict, total=False):
    """The keyword arguments of ``solve``."""

    paths: float
    seed: Seed
    threads: int | None
    limits: Limits | None
    progress: Progress | None
    accuracy: float | None
    tolerance: float
    outflow: bool
    check: bool


@overload
def solve(problem: System, t: float, method: str = ..., **_: Unpack[Options]) -> Solutions: ...
@overload
def solve(
    problem: System, t: Times, method: str = ..., **_: Unpack[Options]
) -> list[Solutions]: ...
@overload
def solve(
    problem: Problem | Walk, t: float, method: str = ..., **_: Unpack[Options]
) -> Solution: ...
@overload
def solve(
    problem: Problem | Walk,
    t: Times,
    method: str = ...,
    **_: Unpack[Options],
) -> list[Solution]: ...
def solve(
    problem: Problem | Walk | System,
    t: float | Times,
    method: str = "auto",
    *,
    paths: float = 100_000,
    seed: Seed = None,
    threads: int | None = None,
    limits: Limits | None = None,
    progress: Progress | None = None,
    accuracy: float | None = None,
    tolerance: float = 1e-6,
    outflow: bool = False,
    check: bool = True,
) -> Solution | list[Solution] | Solutions | list[Solutions]:
    """The solution at time ``t``, or a list of them for a list of times.

    Args:
        problem: A ``Problem``; a ``Walk``, whose times are step counts; or a ``System``, whose
            solution is one for each species.
        t: One time or several, in any order.
        method: "analytic", "fd-direct", "fd", "contour", "subordination", "mc", "adaptive"; or
            "auto" for the cheapest of the exact lattice methods that is right for this problem,
            and for "adaptive" if those would take more than a few seconds, or for reactions.
        paths: For "mc", how many paths.
        seed: For "mc". The default is a fresh one, which the solution records.
        threads: For "mc". The default is every core; the counts do not depend on it.
        limits: The largest job to start.
        progress: Called now and then with the fraction done.
        accuracy: Refine the grid until the estimated error against the continuum is at most this
            share of the largest density. The estimate is the solution's ``error``.
        tolerance: For "adaptive", the error that its time steps may make, as such a share.
        outflow: Whether the solution has to give the ``outflow`` through each end.
        check: Whether to warn if the lattice's solution is over 2% from the continuum's. Finding
            out can take a solve on a finer grid.

    Raises:
        ValueError: For a bad argument, or if the method cannot get this problem right within the
            limits. The message then names the methods that can.
    """
    limits, progress = limits or Limits(), progress or silent
    ensemble, aims = Ensemble.checked(paths, seed, threads), Aims.checked(tolerance, outflow)
    if system := reacting(problem):
        several = solve_system(
            system,
            t,
            method,
            aims=aims,
            limits=limits,
            progress=progress,
            accuracy=accuracy,
            check=check,
        )
        found = several if system is problem else [each[OWN] for each in several]
        return found if np.ndim(t) else found[0]
    assert not isinstance(problem, System)
    task = Task.checked(problem, t, limits, ensemble, aims)
    if task.scheme:
        task.scheme.exchange.warn_past_tables(max(task.times))
        task.scheme.exchange.warn_if_cut(task.scheme.grids)
    if accuracy is not None:
        solutions = _to_an_accuracy(task, method, accuracy, limits, progress)
    else:
        method = choose(task, method, limits).method
        solutions = run(task, method, progress)
        if method != "analytic" and check:
            examine(task, solutions)
    return solutions if np.ndim(t) else solutions[0]


def _to_an_accuracy(
    task: Task, method: str, accuracy: float, limits: Limits, progress: Progress
) -> list[Solution]:
    accuracy = checks.fraction("accuracy", accuracy)
    if task.scheme is None:
        raise ValueError("accuracy needs a Problem, since a Walk has no continuum to approach")
    if task.scheme.clocks.table:
        raise ValueError("accuracy does not cover a table of waits, whose steps belong to one grid")
    if checks.choice("method", method, METHODS) == "auto" or method in REFINABLE:
        return refine(task, accuracy, method, limits, progress)
    if method in LATTICE:
        raise ValueError(f'accuracy does not cover the sampling error of {method}; use "auto"')
    found = run(task, choose(task, method, limits).method, progress)
    return [replace(each, error=_CONTINUUM_ERROR * each.density.max()) for each in found]
