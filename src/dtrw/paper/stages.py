"""The computing jobs of the replication. ``case`` holds alpha, diffusivity, dx and t."""

from typing import Any

import numpy as np

from dtrw.continuum import analytic_density, series_density
from dtrw.counts import expected_jumps
from dtrw.files import results
from dtrw.limits import UNLIMITED
from dtrw.problem import Problem
from dtrw.sampling.plan import Ensemble
from dtrw.solution import Solution
from dtrw.solvers import mc
from dtrw.solvers.common import silent
from dtrw.solving import from_tally, solve
from dtrw.task import Task
from dtrw.workflow.step import Step


def task_for(t: float, **problem: Any) -> Task:
    """The paper's problem in one case."""
    return Task.checked(Problem(**problem), t, UNLIMITED)


def analytic(step: Step, series_terms: int, t: float, **case: Any) -> None:
    """The continuum solution at the sites and on a fine grid, and Eq. (37) at the sites and 0."""
    problem, curve = Problem(**case), np.linspace(-1, 1, 401)
    solution = solve(problem, t, "analytic", limits=UNLIMITED)
    series = series_density(
        problem.alpha, problem.diffusivity, np.append(solution.x, 0), t, series_terms
    )
    step.save(
        _arrays(solution)
        | {"curve_x": curve, "curve": analytic_density(problem, curve, t)}
        | {"series": series[:-1], "series_at_0": series[-1]}
        | {"density_at_0": analytic_density(problem, 0, t)}
    )


def lattice(step: Step, method: str, t: float, **case: Any) -> None:
    """The lattice solution by one exact method."""
    step.save(_arrays(solve(Problem(**case), t, method, limits=UNLIMITED)))


def mc_shard(step: Step, first: int, paths: int, seed: int, **case: Any) -> None:
    """The counts of a range of paths."""
    task = task_for(**case)
    tally = mc.tally(task.walk, task.steps, Ensemble(paths, seed, step.threads, first), silent)
    step.save(tally._asdict())


def mc_merge(step: Step, paths: int, seed: int, **case: Any) -> None:
    """Add up shards, which must be of this case and code, and hold each path exactly once."""
    shards = sorted(map(results.load, step.inputs), key=lambda shard: shard.parameters["first"])
    wanted, covered = case | {"seed": seed, "code": shards[0].record["code"]}, 0
    for shard in shards:
        given = shard.parameters | {"code": shard.record["code"]}
        for name, value in wanted.items():
            if given.get(name) != value:
                raise ValueError(f"{shard.path} has {name} = {given.get(name)}, not {value}")
        if given["first"] != covered:
            fault = "overlaps the shard before it" if given["first"] < covered else "leaves a gap"
            raise ValueError(f"{shard.path} {fault}: it starts at path {given['first']}")
        if shard["counts"].sum() != given["paths"]:
            raise ValueError(f"{shard.path} does not hold its {given['paths']} paths")
        covered += given["paths"]
    if covered != paths:
        raise ValueError(f"the shards hold {covered} paths, not {paths}")
    tally = mc.Tally(
        *(np.sum([shard[name] for shard in shards], axis=0) for name in mc.Tally._fields)
    )
    (found,) = from_tally(task_for(**case), tally, Ensemble(paths, seed)).values()
    step.save(
        _arrays(found)
        | {"counts": found.counts, "stderr": found.stderr, "mean_jumps": found.mean_jumps}
    )


def jumps(step: Step, alphas: list[float], steps: int) -> None:
    """The expected jumps, and the paper's line ``1.1 n**alpha``, at evenly spread logarithms."""
    n = np.unique(np.geomspace(1, float(steps), 26).round())
    means = [expected_jumps(alpha, n) for alpha in alphas]
    step.save({"alphas": alphas, "n": n, "jumps": means, "line": [1.1 * n**a for a in alphas]})


def _arrays(solution: Solution) -> dict[str, Any]:
    arrays = {name: getattr(solution, name) for name in ("x", "density", "dx", "t", "method")}
    return arrays | {"steps": float(solution.steps)}
