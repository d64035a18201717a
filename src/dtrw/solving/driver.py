"""``solve``, the one function through which every method is run, for one species or for many."""

from typing import TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from dtrw.accuracy import check_identities, check_resolution, refine
from dtrw.discretization import DiscreteSystem
from dtrw.limits import Limits, Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, silent
from dtrw.problem import Problem, System
from dtrw.problem.system import with_coarser_default
from dtrw.sampling.ensemble import Ensemble, Seed
from dtrw.solution import Solution, Solutions
from dtrw.solvers import Choice, SolverOptions, Task, choose, run
from dtrw.solvers.task import Times
from dtrw.solvers.transform.analytic import density_function
from dtrw.walk import Walk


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
    problem: Problem | Walk, t: Times, method: str = ..., **_: Unpack[Options]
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
    """Solve a problem up to one time, or up to several.

    Args:
        problem: A ``Problem``; a ``System`` of them; or a ``Walk``, whose times are step counts.
        t: One time, or several in any order, in the problem's own unit of time.
        method: "analytic", "fd-direct", "fd", "contour", "subordination", "mc", "adaptive" or
            "laplace". "auto" takes the cheapest exact lattice method that covers the problem. It
            takes "adaptive" for reactions, or if that is quicker where those need some seconds.
        paths: For "mc", the number of paths.
        seed: For "mc". The default is a fresh one, which the solution records.
        threads: For "mc". The default is every core; the counts do not depend on it.
        limits: The largest job to start.
        progress: A function that is called now and then with the fraction done.
        accuracy: Refine the grid until the estimated error against the continuum is at most this
            fraction of the largest density. The estimate is the solution's ``error``.
        tolerance: For "adaptive", the error that its time steps may make, as such a fraction.
        outflow: Whether the solution has to give the ``outflow`` through each end.
        check: Whether to issue an ``AccuracyWarning`` if the solution is over 2% from that of the
            continuum equation. Finding out can take a solve on a finer grid.

    Returns:
        A ``Solution``, or for a ``System`` a ``Solutions`` with one for each species. For several
        times it is a list of those, in the order of ``t``.

    Raises:
        ValueError: For a bad argument, or if the method cannot get this problem right within the
            limits. The message then names the methods that can.
    """
    ensemble, progress = Ensemble.checked(paths, seed, threads), progress or silent
    options = SolverOptions(limits or Limits(), tolerance, bool(outflow), ensemble)
    problem, task, choice = _planned(problem, t, options, method)
    if isinstance(problem, Walk):
        if accuracy is not None:
            raise ValueError("accuracy needs a Problem, since a Walk has no continuum to approach")
        results = run(task, choice, progress).solutions
    else:
        discretization = problem.discretization
        discretization.warn_of_missing_inflow(max(task.times))
        if accuracy is None:
            outcome = run(task, choice, progress)
        else:
            outcome = refine(
                discretization, task, checks.fraction("accuracy", accuracy), method, progress
            )
        outcome = check_identities(discretization, outcome)
        if check and accuracy is None:
            check_resolution(discretization, outcome)
        results = outcome.solutions
    if isinstance(problem, System):
        by_time = zip(*results, strict=True)
        systems = [Solutions(dict(zip(problem, own, strict=True))) for own in by_time]
        return systems if np.ndim(t) else systems[0]
    return results[0] if np.ndim(t) else results[0][0]


def make_task(problem: Problem | System | Walk, t: float | Times, options: SolverOptions) -> Task:
    """Assemble a problem, and return the task of solving it up to one time or several."""
    if isinstance(problem, Walk):
        return Task.of(DiscreteSystem.of_walk(problem), t, options)
    if not isinstance(problem, Problem | System):
        kinds = "a dtrw.Problem, a dtrw.System or a dtrw.Walk"
        raise ValueError(f"problem must be {kinds}; got {problem!r:.80}")
    return Task.of(problem.discretization.assemble(options.limits), t, options)


def _planned(
    problem: Problem | System | Walk, t: float | Times, options: SolverOptions, method: str
) -> tuple[Problem | System | Walk, Task, Choice]:
    """Return a problem, its task and its method; coarsened, if its default ``dx`` is refused."""
    try:
        task = make_task(problem, t, options)
        return problem, task, choose(task, method)
    except Refusal:
        last = float(np.max(t))
        coarser = None if isinstance(problem, Walk) else with_coarser_default(problem, last)
        if coarser is None:
            raise
    task = make_task(coarser, t, options)
    return coarser, task, choose(task, method)


def task_for_paths(
    problem: Problem | Walk,
    t: float,
    paths: float,
    seed: Seed,
    threads: int | None,
    limits: Limits | None,
) -> Task:
    """Return the task of simulating single paths up to ``t``, from the arguments of ``solve``."""
    options = SolverOptions(limits or Limits(), ensemble=Ensemble.checked(paths, seed, threads))
    if isinstance(problem, Problem):
        problem.discretization.first.model.refuse_reactions("paths cannot react to a concentration")
    elif isinstance(problem, System):
        raise ValueError("paths need a dtrw.Problem or a dtrw.Walk, not a System")
    checks.non_negative("t", t)
    return make_task(problem, t, options)


def analytic_density(problem: Problem, x: ArrayLike, t: float) -> FloatArray:
    """Return the solution of Eq. (1) at any positions ``x``, without evaluating it at the sites."""
    return density_function(problem.discretization.first.species, checks.non_negative("t", t))(x)
