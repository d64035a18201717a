"""``solve``: choose a method, refuse what it cannot do, and run it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack, overload

import numpy as np

from dtrw import checks
from dtrw.arrays import FloatArray
from dtrw.cautions import caution
from dtrw.continuum import analytic_density, require_analytic
from dtrw.limits import Cost, Limits, Refusal
from dtrw.problem import Problem
from dtrw.sampling.plan import Ensemble
from dtrw.solution import Solution
from dtrw.solvers import EXACT, mc
from dtrw.solvers.common import Progress, lattice_bytes, silent
from dtrw.task import Task
from dtrw.walk import Walk

METHODS = ("auto", "analytic", *EXACT, "mc")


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
    t: Sequence[float] | FloatArray,
    method: str = ...,
    **_: Unpack[Options],
) -> list[Solution]: ...
def solve(
    problem: Problem | Walk,
    t: Any,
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
    limits, progress = limits or Limits(), progress or silent
    ensemble = Ensemble.checked(paths, seed, threads)
    task = Task.checked(problem, t, limits)
    method, _ = choose(task, method, ensemble, limits)
    if method == "analytic":
        solutions = [_analytic(task, *when) for when in zip(task.steps, task.times, strict=True)]
    else:
        found = _on_lattice(task, method, ensemble, progress)
        solutions = [found[step] for step in task.steps]
        _check_window(task, found[max(found)])
        caution(task, found[max(found)])
    return solutions if np.ndim(t) else solutions[0]


def choose(task: Task, method: str, ensemble: Ensemble, limits: Limits) -> tuple[str, Cost]:
    """The method to run and its cost; or a ``Refusal`` that names the methods that would cope."""
    checks.choice("method", method, METHODS)
    accepted: dict[str, Cost] = {}
    refused: dict[str, Refusal] = {}

    def consider(name: str) -> bool:
        try:
            cost = estimate(task, name, ensemble)
            size = f"{max(task.steps):.6g} steps on {float(task.walk.jumps.size):.6g} sites"
            paths = f" with {ensemble.paths:.3g} paths" if name == "mc" else ""
            limits.check(f"{name}{paths}, for {size},", cost)
            accepted[name] = cost
        except Refusal as refusal:
            refused[name] = refusal
        return name in accepted

    first = "contour" if method == "auto" else method
    # Without force nothing beats the contour by enough to pay for comparing.
    if consider(first) and (method != "auto" or not task.walk.jumps.forced):
        return first, accepted[first]
    for name in (*EXACT, "mc"):
        if name != first:
            consider(name)
    ranked = sorted(accepted, key=lambda name: (name == "mc", accepted[name].seconds))
    if method == "auto":
        if ranked and ranked[0] != "mc":
            return ranked[0], accepted[ranked[0]]
        reason = f"no exact method fits: {'; '.join(str(refused[name]) for name in EXACT)}"
    else:
        reason = str(refused[method])
    if not ranked:
        raise Refusal(f"{reason}; raise dx or the limits")
    raise Refusal(f"{reason}; use method=" + " or ".join(f'"{name}"' for name in ranked))


def estimate(task: Task, method: str, ensemble: Ensemble) -> Cost:
    """What one method would cost, whatever the limits; a ``Refusal`` if it does not apply."""
    if method == "analytic":
        require_analytic(task.source, min(task.times))
        outputs = len(task.times)
        return Cost(3e-6 * task.walk.jumps.size * outputs, lattice_bytes(task.walk, 8 + outputs))
    if method == "mc":
        return mc.cost(task.walk, task.distinct_steps, ensemble)
    return EXACT[method].cost(task.walk, task.distinct_steps)


def from_tally(task: Task, tally: mc.Tally, ensemble: Ensemble) -> dict[int, Solution]:
    """The Monte Carlo solution at each of the task's steps."""
    paths = ensemble.paths
    return {
        step: task.solution(
            "mc",
            step,
            counts / paths,
            paths=paths,
            seed=ensemble.seed,
            counts=counts,
            mean_jumps=int(jumps) / paths,
        )
        for step, counts, jumps in zip(task.distinct_steps, *tally, strict=True)
    }


def _on_lattice(
    task: Task, method: str, ensemble: Ensemble, progress: Progress
) -> dict[int, Solution]:
    steps = task.distinct_steps
    if method == "mc":
        return from_tally(task, mc.tally(task.walk, steps, ensemble, progress), ensemble)
    found = zip(steps, EXACT[method].solve(task.walk, steps, progress), strict=True)
    return {step: task.solution(method, step, probability) for step, probability in found}


def _analytic(task: Task, step: int, t: float) -> Solution:
    sites = task.solution("analytic", step, np.zeros(task.walk.jumps.shape))
    problem = require_analytic(task.source, t)
    return replace(sites, t=t, density=analytic_density(problem, sites.x, t))


def _check_window(task: Task, solution: Solution) -> None:
    """Free ends are placed from samples of a changing potential; make sure that those sufficed."""
    if not task.walk.jumps.varies_in_time:
        return
    for number, axis in enumerate(task.walk.jumps.axes):
        for end, site in zip(axis.ends, (0, -1), strict=True):
            if end == "free" and solution.probability.take(site, axis=number).sum() > 1e-13:
                raise Refusal("the potential drove the walk past its window; use distant walls")
