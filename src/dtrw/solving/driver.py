"""The one function through which every method is run."""

from typing import TypedDict, Unpack, overload

import numpy as np

from dtrw.limits import Limits
from dtrw.numerics.progress import Progress, silent
from dtrw.problem import Problem
from dtrw.sampling.ensemble import Ensemble
from dtrw.solution import Solution
from dtrw.solvers import LATTICE, SOLVERS
from dtrw.solvers.task import Task, Times
from dtrw.solving.cautions import examine
from dtrw.solving.choosing import choose
from dtrw.walk import Walk


class Options(TypedDict, total=False):
    """The keyword arguments of ``solve``."""

    paths: float
    seed: int | None
    threads: int | None
    limits: Limits | None
    progress: Progress | None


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
    problem: Problem | Walk,
    t: float | Times,
    method: str = "auto",
    *,
    paths: float = 100_000,
    seed: int | None = None,
    threads: int | None = None,
    limits: Limits | None = None,
    progress: Progress | None = None,
) -> Solution | list[Solution]:
    """The solution at time ``t``, or a list of them for a list of times.

    Args:
        problem: A ``Problem``; or a ``Walk``, whose times are step counts.
        t: One time or several, in any order.
        method: "analytic", "fd-direct", "fd", "contour", "subordination", "mc", or "auto" for the
            cheapest of the exact lattice methods that is right for this problem.
        paths: For "mc", how many paths.
        seed: For "mc". The default is a fresh one, which the solution records.
        threads: For "mc". The default is every core; the counts do not depend on it.
        limits: The largest job to start.
        progress: Called now and then with the fraction done.

    Raises:
        ValueError: For a bad argument, or if the method cannot get this problem right within the
            limits. The message then names the methods that can.
    """
    limits = limits or Limits()
    task = Task.checked(problem, t, limits, Ensemble.checked(paths, seed, threads))
    method = choose(task, method, limits).method
    solutions = SOLVERS[method].solve(task, progress or silent)
    if method in LATTICE:
        examine(task, max(solutions, key=lambda solution: solution.steps))
    return solutions if np.ndim(t) else solutions[0]
