"""The computing jobs of the replication. ``case`` holds alpha, diffusivity, dx and t."""

from typing import Any

import numpy as np

from dtrw.counts import expected_jumps
from dtrw.files import results
from dtrw.limits import UNLIMITED
from dtrw.numerics.progress import silent
from dtrw.paper.series import series_density
from dtrw.problem import Problem
from dtrw.sampling.ensemble import Ensemble
from dtrw.solution import Solution
from dtrw.solvers import mc
from dtrw.solvers.analytic import analytic_density
from dtrw.solvers.task import Task
from dtrw.solving import solve
from dtrw.workflow.job import Job


def analytic(job: Job, series_terms: int, t: float, **case: Any) -> None:
    """The continuum solution at the sites and on a fine grid, and Eq. (37) at the sites and 0."""
    problem, curve = Problem(**case), np.linspace(-1, 1, 401)
    solution = solve(problem, t, "analytic", limits=UNLIMITED)
    series = series_density(
        problem.scheme.alpha, problem.scheme.diffusivity, np.append(solution.x, 0), t, series_terms
    )
    job.save(
        _arrays(solution)
        | {"curve_x": curve, "curve": analytic_density(problem, curve, t)}
        | {"series": series[:-1], "series_at_0": series[-1]}
        | {"density_at_0": analytic_density(problem, 0, t)}
    )


def lattice(job: Job, method: str, t: float, **case: Any) -> None:
    """The lattice solution by one exact method."""
    job.save(_arrays(solve(Problem(**case), t, method, limits=UNLIMITED)))


def mc_shard(job: Job, first: int, paths: int, seed: int, **case: Any) -> None:
    """The counts of a range of paths."""
    task = _task(Ensemble(paths, seed, job.threads, first), **case)
    job.save(mc.tally(task, silent)._asdict())


def mc_merge(job: Job, paths: int, seed: int, **case: Any) -> None:
    """Add up shards, which must be of this case and code, and hold each path exactly once."""
    shards = sorted(map(results.load, job.inputs), key=lambda shard: shard.parameters["first"])
    _require_alike(shards, case | {"seed": seed, "code": shards[0].record["code"]})
    _require_each_path_once(shards, paths)
    tally = mc.Tally(
        counts=np.sum([shard["counts"] for shard in shards], axis=0),
        jumps=np.sum([shard["jumps"] for shard in shards], axis=0),
    )
    (found,) = mc.from_tally(_task(Ensemble(paths, seed), **case), tally)
    sampled = {"counts": found.counts, "stderr": found.stderr, "mean_jumps": found.mean_jumps}
    job.save(_arrays(found) | sampled)


def _require_alike(shards: list[results.Result], wanted: dict[str, Any]) -> None:
    for shard in shards:
        given = shard.parameters | {"code": shard.record["code"]}
        for name, value in wanted.items():
            if given.get(name) != value:
                raise ValueError(f"{shard.path} has {name} = {given.get(name)}, not {value}")


def _require_each_path_once(shards: list[results.Result], paths: int) -> None:
    covered = 0
    for shard in shards:
        first, count = shard.parameters["first"], shard.parameters["paths"]
        if first != covered:
            fault = "overlaps the shard before it" if first < covered else "leaves a gap"
            raise ValueError(f"{shard.path} {fault}: it starts at path {first}")
        if shard["counts"].sum() != count:
            raise ValueError(f"{shard.path} does not hold its {count} paths")
        covered += count
    if covered != paths:
        raise ValueError(f"the shards hold {covered} paths, not {paths}")


def jumps(job: Job, alphas: list[float], steps: int) -> None:
    """The expected jumps, and the paper's line ``1.1 n**alpha``, at evenly spread logarithms."""
    n = np.unique(np.geomspace(1, float(steps), 26).round())
    means = [expected_jumps(alpha, n) for alpha in alphas]
    job.save({"alphas": alphas, "n": n, "jumps": means, "line": [1.1 * n**a for a in alphas]})


def _arrays(solution: Solution) -> dict[str, Any]:
    arrays = {name: getattr(solution, name) for name in ("x", "density", "dx", "t", "method")}
    return arrays | {"steps": float(solution.steps)}


def _task(ensemble: Ensemble, t: float, **problem: Any) -> Task:
    return Task.checked(Problem(**problem), t, UNLIMITED, ensemble)
