"""The workflow's jobs that compute the solutions of Section 6 and the data of Figure 1.

The rules in ``workflow/rules/solutions.smk`` and ``ensembles.smk`` call these functions with their
``params``. ``t`` is the time of the solution, and ``**problem`` holds the arguments ``alpha``,
``diffusivity`` and ``dx`` of ``Problem``. Each job saves one result file, whose arrays
``docs/results.md`` lists. No limit on cost applies here, because ``costs.py`` applied the limits
when the workflow was planned.
"""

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
from dtrw.solvers import SolverOptions, Task, mc
from dtrw.solving import analytic_density, make_task, solve
from dtrw.workflow.job import Job


def analytic(
    job: Job, series_terms: int, alpha: float, diffusivity: float, dx: float, t: float
) -> None:
    """Save the analytic solution, and Eq. (37) with ``series_terms`` terms.

    Both are evaluated at the sites and at x = 0. The analytic solution is also evaluated on a fine
    grid, for the curve in Figure 2.
    """
    problem, curve_x = Problem(alpha, diffusivity, dx), np.linspace(-1, 1, 401)
    solution = solve(problem, t, "analytic", limits=UNLIMITED)
    series = series_density(alpha, diffusivity, np.append(solution.x, 0), t, series_terms)
    job.save(
        _arrays(solution)
        | {"curve_x": curve_x, "curve": analytic_density(problem, curve_x, t)}
        | {"series": series[:-1], "series_at_0": series[-1]}
        | {"density_at_0": analytic_density(problem, 0, t)}
    )


def lattice(job: Job, method: str, t: float, **problem: Any) -> None:
    """Save the solution of the lattice equation, Eq. (22), by a deterministic ``method``."""
    job.save(_arrays(solve(Problem(**problem), t, method, limits=UNLIMITED)))


def mc_shard(job: Job, first: int, paths: int, seed: int, t: float, **problem: Any) -> None:
    """Simulate one shard of the ensemble, and save its site counts and its total of jumps.

    A shard is the paths numbered from ``first`` to ``first + paths - 1``. The merged counts do not
    depend on how the ensemble was divided into shards.
    """
    task = _task(problem, t, Ensemble(paths, seed, job.threads, first))
    job.save(mc.tally(task, silent)._asdict())


def mc_merge(job: Job, paths: int, seed: int, t: float, **problem: Any) -> None:
    """Add up the shards that are the job's inputs, and save the MC-DTRW solution.

    Raises:
        ValueError: If a shard has other parameters or was computed by other code, or if the shards
            do not hold each of the ``paths`` exactly once.
    """
    shards = sorted(map(results.load, job.inputs), key=lambda shard: shard.parameters["first"])
    _check_shards(shards, paths, problem | {"t": t, "seed": seed, "code": shards[0].record["code"]})
    tally = mc.Tally(
        counts=np.sum([shard["counts"] for shard in shards], axis=0),
        jumps=np.sum([shard["jumps"] for shard in shards], axis=0),
    )
    task = _task(problem, t, Ensemble(paths, seed))
    (solution,) = mc.from_tally(task, tally)
    job.save(_arrays(solution, "counts", "stderr", "mean_jumps"))


def _check_shards(shards: list[results.Result], paths: int, expected: dict[str, Any]) -> None:
    """Check that sorted shards have the ``expected`` parameters, and hold each path just once."""
    covered = 0
    for shard in shards:
        given = shard.parameters | {"code": shard.record["code"]}
        for name, value in expected.items():
            if given.get(name) != value:
                raise ValueError(f"{shard.path} has {name} = {given.get(name)}, not {value}")
        first, count = given["first"], given["paths"]
        if first != covered:
            fault = "overlaps the shard before it" if first < covered else "leaves a gap"
            raise ValueError(f"{shard.path} {fault}: it starts at path {first}, not {covered}")
        if shard["counts"].sum() != count:
            raise ValueError(f"{shard.path} does not hold {count} paths; delete it and run again")
        covered += count
    if covered != paths:
        raise ValueError(f"the shards hold {covered} paths, not {paths}")


def jumps(job: Job, alphas: list[float], steps: int) -> None:
    """Save the expected number of jumps and the line 1.1 n^α, for Figure 1.

    The values of n are spaced logarithmically from 1 to ``steps``.
    """
    n = np.unique(np.geomspace(1, float(steps), 26).round())
    means = [expected_jumps(alpha, n) for alpha in alphas]
    job.save({"alphas": alphas, "n": n, "jumps": means, "line": [1.1 * n**a for a in alphas]})


def _arrays(solution: Solution, *extra: str) -> dict[str, Any]:
    """Return the attributes that every stored solution has, and the ``extra`` ones, by name."""
    names = ("x", "density", "dx", "t", "method", "steps", *extra)
    # At small α the number of steps overflows a 64-bit integer, so it is stored as a float.
    return {name: getattr(solution, name) for name in names} | {"steps": float(solution.steps)}


def _task(problem: dict[str, Any], t: float, ensemble: Ensemble) -> Task:
    return make_task(Problem(**problem), t, SolverOptions(UNLIMITED, ensemble=ensemble))
