"""The jobs of an experiment. Each saves tidy tables, as arrays named "observable/column"."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from dtrw.continuum import analytic_density
from dtrw.fields import COORDINATES
from dtrw.files.tables import Columns, stack
from dtrw.limits import UNLIMITED, Refusal
from dtrw.observables import first_passage_times, trajectories
from dtrw.problem import Problem
from dtrw.solution import Estimate, Solution
from dtrw.solving import solve
from dtrw.workflow.step import Step


def densities(
    step: Step,
    problem: dict[str, Any],
    times: list[float],
    method: str,
    keep_density: bool,
    **sampling: Any,
) -> None:
    """Densities, and what follows from them."""
    posed = Problem(**problem)
    found = solve(posed, times, method, threads=step.threads, limits=UNLIMITED, **sampling)
    rows: dict[str, list[Columns]] = {}
    for time, solution in zip(times, found, strict=True):
        tables = _observe(posed, solution) | (
            {"density": [solution.columns()]} if keep_density else {}
        )
        for name, parts in tables.items():
            rows.setdefault(name, []).extend(
                {"time": time, "t": solution.t, **part} for part in parts
            )
    _save(step, rows)


def _observe(problem: Problem, solution: Solution) -> dict[str, list[Columns]]:
    survival, stderr = solution.expectation(lambda *_: 1.0)
    tables: dict[str, list[Columns]] = {"survival": [{"survival": survival, "stderr": stderr}]}
    for axis, name in enumerate(COORDINATES[: len(problem.grids)]):
        for observable, (value, stderr) in _moments(solution, axis, survival).items():
            tables.setdefault(observable, []).append(
                {"axis": name, observable: value, "stderr": stderr}
            )
    with suppress(Refusal):  # the plan has made sure of an analytic solution, if one is wanted
        exact = analytic_density(problem, solution.x, solution.t)
        tables["error"] = [
            {"spacing": solution.dx, "error": np.abs(solution.density - exact).max()}
        ]
    return tables


def _moments(solution: Solution, axis: int, survival: float) -> dict[str, tuple[float, float]]:
    """The mean and variance of a coordinate among the survivors, with delta-method errors."""

    def among_survivors(function: Any) -> tuple[float, float]:
        if survival < 1e-9:  # rounding errors would be all that is left
            return np.nan, np.nan
        mean = solution.expectation(lambda *x: function(x[axis])).value / survival
        return mean, solution.expectation(lambda *x: function(x[axis]) - mean).stderr / survival

    mean = among_survivors(lambda x: x)
    return {"mean": mean, "variance": among_survivors(lambda x: (x - mean[0]) ** 2)}


def passages(step: Step, problem: dict[str, Any], t: float, paths: int, seed: int) -> None:
    """The first-passage time of each path; none if it survives."""
    times = first_passage_times(
        Problem(**problem), t, paths=paths, seed=seed, threads=step.threads, limits=UNLIMITED
    )
    table = {"particle": np.arange(paths), "first_passage": np.where(times < np.inf, times, np.nan)}
    _save(step, {"first_passage": [table]})


def paths(step: Step, problem: dict[str, Any], t: float, keep_paths: bool, **sampling: Any) -> None:
    """Trajectories, and their ensemble and time averages at lags of up to a quarter of the run."""
    found = trajectories(Problem(**problem), t, threads=step.threads, limits=UNLIMITED, **sampling)
    msd = found.msd()
    rows: dict[str, list[Columns]] = {
        "msd": [{"t": found.t, "msd": msd.value, "stderr": msd.stderr}],
        "time_averaged_msd": [],
        "ergodicity_breaking": [],
    }
    for lag in np.unique(np.geomspace(1, max(len(found.t) // 4, 1), 12).round()).astype(int):
        estimates = {"time_averaged_msd": found.mean_time_averaged_msd(lag)}
        try:
            estimates["ergodicity_breaking"] = found.ergodicity_breaking(lag)
        except ValueError:  # too few paths survive or move: an empty cell
            estimates["ergodicity_breaking"] = Estimate(np.nan, np.nan)
        for name, (value, stderr) in estimates.items():
            rows[name].append({"lag": found.t[lag], name: value, "stderr": stderr})
    _save(step, rows | ({"trajectories": [found.columns()]} if keep_paths else {}))


def _save(step: Step, rows: Mapping[str, Iterable[Columns]]) -> None:
    tables = {name: stack(parts) for name, parts in rows.items()}
    step.save(
        {f"{name}/{key}": column for name, table in tables.items() for key, column in table.items()}
    )
