"""Timing jobs: CPU seconds on one thread, taken inside the process, compilation excluded."""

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
from dtrw.paper.trials import ENOUGH_SECONDS, REPEATS, Trial
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.solvers.analytic import analytic_density
from dtrw.solving import Options, solve
from dtrw.workflow.job import Job


def measure(job: Job, trials: list[list[Any]], skipped: list[list[Any]], seed: int) -> None:
    """Time each trial; repeat a short one, and keep the median and the range.

    The trials take turns, so that a drift in the machine's speed shows in every range.
    """
    seconds: dict[Trial, list[float]] = {Trial(*trial): [] for trial in trials}
    for method in {trial.method for trial in seconds}:
        solve(
            Problem(0.7), 0.05, method, paths=10, seed=0, check=False
        )  # load and compile its kernels
    found = {}
    with threadpool_limits(1):
        for _ in range(REPEATS):
            for trial, spent in seconds.items():
                if sum(spent) < ENOUGH_SECONDS:
                    found[trial], turn = _timed(trial, seed)
                    spent.append(turn)
    rows = (_row(trial, spent, found[trial]) for trial, spent in seconds.items())
    job.save(stack(rows), machine=provenance.machine())


def _timed(trial: Trial, seed: int) -> tuple[Solution, float]:
    problem = trial.problem()
    options: Options = {
        "paths": trial.paths,
        "seed": seed,
        "threads": 1,
        "limits": UNLIMITED,
        "check": False,
    }
    began = time.process_time()
    solution = solve(problem, trial.t, trial.method, **options)
    return solution, time.process_time() - began


def _row(trial: Trial, seconds: list[float], found: Solution) -> dict[str, Any]:
    """The timing, with the solution's distance from the continuum's and from the lattice's."""
    problem = trial.problem()
    lattice = solve(problem, trial.t, "contour", limits=UNLIMITED, check=False)
    return trial._asdict() | {
        "steps": float(found.steps),
        "seconds": np.median(seconds),
        "fastest": min(seconds),
        "slowest": max(seconds),
        "repeats": len(seconds),
        "error": np.abs(found.density - analytic_density(problem, found.x, trial.t)).max(),
        "lattice_error": np.abs(found.probability - lattice.probability).max(),
    }


class Timings:
    """The rows of several timing files, which must all come from one machine."""

    def __init__(self, files: Sequence[Result]) -> None:
        machines = {provenance.describe(file.record["machine"]): file.path for file in files}
        if len(machines) > 1:
            listed = "; ".join(f"{path} on {machine}" for machine, path in machines.items())
            raise ValueError(
                f"timings from different machines cannot be compared: {listed}. "
                "Time them all here by adding: -- --forcerun timing"
            )
        (self.machine,) = machines
        self._skipped = [Trial(*trial) for file in files for trial in file.parameters["skipped"]]
        self._table = stack(file.arrays for file in files)

    def omissions(self) -> list[str]:
        """For each method with runs that were too long to time, a line that says so."""
        counts = Counter(trial.method for trial in self._skipped)
        return [f"{method}: {count} run(s) too long to time" for method, count in counts.items()]

    def select(self, study: str, method: str, by: str) -> dict[str, Any]:
        """The columns of one series, in ascending order of the column ``by``."""
        table = self._table
        rows = np.flatnonzero((table["study"] == study) & (table["method"] == method))
        rows = rows[np.argsort(table[by][rows], kind="stable")]
        return {name: column[rows] for name, column in table.items()}
