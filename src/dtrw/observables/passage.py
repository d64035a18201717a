"""When walkers are absorbed: path by path, and as a probability."""

from typing import Unpack, overload

import numpy as np

from dtrw.limits import Cost, Limits, Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, silent
from dtrw.problem import Problem
from dtrw.problem.scheme import Scheme
from dtrw.sampling.costs import path_cost
from dtrw.sampling.ensemble import Ensemble, Seed
from dtrw.solution import Estimate, Solution
from dtrw.solution.density import mean_of
from dtrw.solvers.task import Task, Times
from dtrw.solving import Options, solve
from dtrw.solving.cautions import examine_paths
from dtrw.walk import Walk

_A_KEPT_TIME = Cost(seconds=0, memory=24)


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
    """When each simulated path is absorbed; ``inf`` if it decays, or is still there at ``t``."""
    limits, ensemble = limits or Limits(), Ensemble.checked(paths, seed, threads)
    checks.non_negative("t", t)
    task = Task.checked(problem, t, limits, ensemble)
    plan_passages(task, limits)
    examine_paths(task)
    from dtrw.sampling.batch import Batch
    from dtrw.sampling.paths import simulate

    def absorbed(batch: Batch) -> FloatArray:
        return np.where(batch.decayed, np.inf, batch.exits)

    exits = simulate(task.walk, task.steps, ensemble, absorbed, progress or silent)
    return np.concatenate(list(exits)) * task.dt


def plan_passages(task: Task, limits: Limits) -> Cost:
    """The cost, if the task has first passages and they are within the limits."""
    if not task.walk.jumps.absorbing:
        raise ValueError('first passage needs a wall to pass; use boundary="absorbing"')
    paths = task.ensemble.paths
    cost = path_cost(task.walk, task.steps, task.ensemble) + _A_KEPT_TIME * paths
    limits.check(f"keeping {paths:.3g} first-passage times (survival keeps none)", cost)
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
    """The probability of being still there at each time ``t``, by any method of ``solve``.

    Without decay, one minus this is the distribution function of the first-passage time.
    """
    if not isinstance(problem, Problem | Walk):
        raise ValueError(f"problem must be a dtrw.Problem or a dtrw.Walk, got {problem!r:.80}")
    require_a_probability(problem)
    times = checks.listed("t", t)
    found = [surviving(solution) for solution in solve(problem, times, method, **options)]
    values, stderrs = np.array(found).T
    return Estimate(values, stderrs) if np.ndim(t) else found[0]


def require_a_probability(problem: Problem | Scheme | Walk) -> None:
    """Refuse a density whose integral is not the chance of survival."""
    if isinstance(problem, Walk):
        has_inflow, amount = problem.habitat.has_inflow, problem.amount
    else:
        scheme = problem.scheme if isinstance(problem, Problem) else problem
        has_inflow = bool(scheme.exchange.inflows or scheme.exchange.reaction("source"))
        amount = 1.0 if scheme.is_scaled or has_inflow else scheme.walk().amount
    if has_inflow or abs(amount - 1) > 1e-9:
        cause = "a source or a wall adds walkers" if has_inflow else f"the start holds {amount:g}"
        raise Refusal(f"survival needs a density that is a probability, but {cause}", "use amount")


def surviving(solution: Solution) -> Estimate[float]:
    """The probability that is left in a solution."""
    return mean_of(solution, 1.0)
