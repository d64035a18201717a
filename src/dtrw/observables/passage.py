"""First passage to an absorbing boundary: the times of simulated paths, and the survival function.

``first_passage_times`` runs the Monte Carlo loops directly. ``survival`` integrates the density
that ``solve`` returns, so it works with any method.
"""

from typing import Unpack, overload

import numpy as np

from dtrw.accuracy import check_paths
from dtrw.limits import Cost, Limits, Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, silent
from dtrw.problem import Problem
from dtrw.sampling.costs import path_cost
from dtrw.sampling.ensemble import Seed
from dtrw.solution.density import Estimate, integrate
from dtrw.solvers.task import Task, Times
from dtrw.solving import Options, solve, task_for_paths
from dtrw.walk import Walk

_COST_PER_STORED_TIME = Cost(seconds=0, memory=24)


def first_passage_times(
    problem: Problem | Walk,
    t: float,
    *,
    paths: float = 100_000,
    seed: Seed = None,
    threads: int | None = None,
    limits: Limits | None = None,
    progress: Progress | None = None,
) -> FloatArray:
    """Simulate paths, and return the time at which a boundary absorbs each of them.

    Args:
        problem: A problem or a walk with a boundary that absorbs.
        t: The time up to which paths are followed. For a ``Walk``, all times are in steps.
        paths: The number of paths.
        seed: A whole number, or a NumPy generator to draw one from. The default is a fresh seed.
        threads: The number of threads, by default one per core. It does not affect the result.
        limits: The limits on estimated time and memory, by default ``Limits()``.
        progress: A function that is called with the fraction of the work that is done.

    Returns:
        The times, of shape (paths,). A path that decays, or that survives until ``t``, has ``inf``.

    Raises:
        ValueError: If no boundary absorbs, if Monte Carlo does not cover the problem, or if the
            estimated cost exceeds the limits.
    """
    task = task_for_paths(problem, t, paths, seed, threads, limits)
    plan_passages(task)
    if isinstance(problem, Problem):
        check_paths(problem.discretization, task)
    from dtrw.sampling.batch import Batch
    from dtrw.sampling.paths import simulate

    def absorption_steps(batch: Batch) -> FloatArray:
        return np.where(batch.decayed, np.inf, batch.exits)

    ensemble = task.options.ensemble
    batches = simulate(task.walk, task.steps, ensemble, absorption_steps, progress or silent)
    return np.concatenate(list(batches)) * task.dt


def plan_passages(task: Task) -> Cost:
    """Return the estimated cost of ``first_passage_times`` for a task with one output time.

    Raises:
        ValueError: If no boundary absorbs.
        Refusal: If Monte Carlo does not cover the walk, or the cost exceeds the limits.
    """
    # ``path_cost`` refuses an inflow, with a message that names it.
    if not (task.walk.jumps.absorbing or task.walk.terms.has_inflow):
        raise ValueError('first passage needs a boundary that absorbs; use boundary="absorbing"')
    ensemble, limits = task.options.ensemble, task.options.limits
    cost = path_cost(task.walk, task.steps, ensemble) + _COST_PER_STORED_TIME * ensemble.paths
    limits.check(f"storing {ensemble.paths:.3g} first-passage times (survival() stores none)", cost)
    return cost


@overload
def survival(
    problem: Problem | Walk, t: float, method: str = ..., **_: Unpack[Options]
) -> Estimate[float]: ...
@overload
def survival(
    problem: Problem | Walk, t: Times, method: str = ..., **_: Unpack[Options]
) -> Estimate[FloatArray]: ...
def survival(
    problem: Problem | Walk, t: float | Times, method: str = "auto", **options: Unpack[Options]
) -> Estimate[float] | Estimate[FloatArray]:
    """Return the probability that the walker has been neither absorbed nor removed by decay.

    Without decay, one minus this is the distribution function of the first-passage time.

    Args:
        problem: A problem or a walk that starts with a unit mass, and has no source or inflow.
        t: One time, or a sequence of times. For a ``Walk``, they are in steps.
        method: Any method of ``solve``.
        **options: The keyword arguments of ``solve``.

    Returns:
        The probability and its standard error, as floats for one time, or as arrays of shape
        (times,). The error is zero unless the method is "mc".

    Raises:
        ValueError: If the density is not a probability density, or ``solve`` refuses the problem.
    """
    if not isinstance(problem, Problem | Walk):
        raise ValueError(f"problem must be a dtrw.Problem or a dtrw.Walk, got {problem!r:.80}")
    require_probability(problem)
    solutions = solve(problem, checks.as_list("t", t), method, **options)
    estimates = [integrate(solution, 1.0) for solution in solutions]
    return Estimate(*np.array(estimates).T) if np.ndim(t) else estimates[0]


def require_probability(problem: Problem | Walk) -> None:
    """Raise ``Refusal`` unless the integral of the problem's density is a survival probability."""
    if isinstance(problem, Walk):
        has_inflow, amount = problem.terms.has_inflow, problem.amount
        is_signed, has_a_bath = problem.is_signed, False
    else:
        assembly = problem.discretization.first
        model = assembly.model
        has_inflow = bool(model.inflows) or "source" in model.reactions
        amount = 1.0 if model.initial.is_normalized or has_inflow else assembly.walk.amount
        is_signed, has_a_bath = model.is_signed, any(end.bath_volume for end in model.ends)
    if has_inflow:
        cause = "it has a source or an inflow"
    elif is_signed:
        cause = "it is signed"
    elif has_a_bath:
        cause = "walkers come back from its bath"
    elif abs(amount - 1) > 1e-9:
        cause = f"it starts with mass {amount:g}"
    else:
        return
    raise Refusal(f"survival needs a density that is a probability, but {cause}", "use amount")
