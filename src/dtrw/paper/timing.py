"""The workflow's job that measures CPU times, and the class that reads them.

``trials.py`` lists the solves to time. The notebooks of Figures 3 and 4, and ``claims/speed.py``,
read the results through ``Timings``. A time is the CPU seconds of one call of ``dtrw.solve`` on one
thread. It is taken inside the process, and excludes imports and compilation.
"""

import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from dtrw.files import provenance
from dtrw.files.results import Result
from dtrw.files.tables import stack
from dtrw.limits import UNLIMITED
from dtrw.paper.trials import MAX_REPEATS, SECONDS_PER_TRIAL, TimingTrial
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.solving import analytic_density, solve
from dtrw.workflow.job import Job


def measure(job: Job, trials: list[list[Any]], skipped: list[list[Any]], seed: int) -> None:
    """Time each trial, and save a table with one row for each.

    A short trial is repeated. The repeats of different trials are interleaved, so that a drift in
    the machine's speed widens the range of every trial instead of biasing some of them.

    Args:
        job: The job, which runs while the workflow runs nothing else.
        trials: The fields of each ``TimingTrial`` to time.
        skipped: The fields of each trial that would take too long. They are a parameter only so
            that the result's record keeps them for ``Timings.omissions``.
        seed: The seed of the Monte Carlo trials.
    """
    seconds: dict[TimingTrial, list[float]] = {TimingTrial(*fields): [] for fields in trials}
    for method in {trial.method for trial in seconds}:  # load and compile each method's kernels
        solve(Problem(0.7), 0.05, method, paths=10, seed=0, check=False)
    solutions = {}
    with threadpool_limits(1):
        for _ in range(MAX_REPEATS):
            for trial, repeats in seconds.items():
                if sum(repeats) < SECONDS_PER_TRIAL:
                    solutions[trial], elapsed = _time_once(trial, seed)
                    repeats.append(elapsed)
    rows = (_row(trial, repeats, solutions[trial]) for trial, repeats in seconds.items())
    job.save(stack(rows), machine=provenance.machine())


def _time_once(trial: TimingTrial, seed: int) -> tuple[Solution, float]:
    """Solve a trial, and return the solution with the CPU seconds that it took."""
    problem, t, method, paths = trial.problem(), trial.t, trial.method, trial.paths
    began = time.process_time()
    solution = solve(
        problem, t, method, paths=paths, seed=seed, threads=1, limits=UNLIMITED, check=False
    )
    return solution, time.process_time() - began


def _row(trial: TimingTrial, seconds: list[float], solution: Solution) -> dict[str, Any]:
    """Summarise a trial's repeats, with its errors against the analytic and lattice solutions."""
    problem = trial.problem()
    lattice = solve(problem, trial.t, "contour", limits=UNLIMITED, check=False)
    return trial._asdict() | {
        "steps": float(solution.steps),
        "seconds": np.median(seconds),
        "fastest": min(seconds),
        "slowest": max(seconds),
        "repeats": len(seconds),
        "error": np.abs(solution.density - analytic_density(problem, solution.x, trial.t)).max(),
        "lattice_error": np.abs(solution.probability - lattice.probability).max(),
    }


class Timings:
    """The rows of one or more timing results, as a single table.

    Args:
        files: Results from ``results/timings/``.

    Attributes:
        machine: A description of the machine on which they were timed.

    Raises:
        ValueError: If they were timed on different machines.
    """

    def __init__(self, files: Sequence[Result]) -> None:
        machines = {provenance.describe(file.record["machine"]): file.path for file in files}
        if len(machines) > 1:
            listed = "; ".join(f"{path} on {machine}" for machine, path in machines.items())
            raise ValueError(
                f"timings from different machines cannot be compared: {listed}. "
                "To time them all on this machine, add: -- --forcerun timing"
            )
        (self.machine,) = machines
        self._skipped = [TimingTrial(*row) for file in files for row in file.parameters["skipped"]]
        self._table = stack(file.arrays for file in files)

    def omissions(self) -> list[str]:
        """Return a line for a figure's title about each method with trials that were skipped."""
        counts = Counter(trial.method for trial in self._skipped)
        return [f"{method}: {count} run(s) too long to time" for method, count in counts.items()]

    def select(self, study: str, method: str, by: str) -> dict[str, Any]:
        """Return the timings of one method in one study.

        Args:
            study: "alpha", "t", "paths", "growth" or "accuracy", as ``TimingTrial`` describes.
            method: The name of the solver.
            by: The column by which the rows are sorted, in ascending order.

        Returns:
            The columns that ``docs/results.md`` lists, by name, each of shape (trials,).
        """
        table = self._table
        rows = np.flatnonzero((table["study"] == study) & (table["method"] == method))
        rows = rows[np.argsort(table[by][rows], kind="stable")]
        return {name: column[rows] for name, column in table.items()}
