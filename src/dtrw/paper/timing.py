"""Timing jobs: CPU seconds on one thread, taken inside the process, compilation excluded."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dtrw.continuum import analytic_density
from dtrw.files import provenance
from dtrw.files.results import Result
from dtrw.files.tables import stack
from dtrw.limits import UNLIMITED, Cost, Limits
from dtrw.paper.stages import task_for
from dtrw.problem import Problem
from dtrw.sampling.plan import Ensemble
from dtrw.solution import Solution
from dtrw.solving import Options, estimate, solve
from dtrw.workflow.step import Step

EXACT_METHODS = ("fd-direct", "fd", "subordination", "contour")
_REPEATS, _ENOUGH_SECONDS = 5, 0.8


class Trial(NamedTuple):
    """One solve to be timed. ``study`` names the series that it belongs to."""

    study: str
    method: str
    alpha: float
    diffusivity: float
    dx: float
    t: float
    paths: int = 1

    def cost(self) -> Cost:
        """The estimated cost of one run."""
        task = task_for(self.t, alpha=self.alpha, diffusivity=self.diffusivity, dx=self.dx)
        return estimate(task, self.method, Ensemble(self.paths, 0))


def every_method(study: str, paths: int, **case: Any) -> Iterator[Trial]:
    """The paper's two methods and the fast ones, on one case."""
    yield from (Trial(study, method, **case) for method in EXACT_METHODS)
    yield Trial(study, "mc", **case, paths=paths)


def scaling_trials(scale: float) -> Iterator[Trial]:
    """Wide ranges of t for the cost laws, and of dx and paths for cost against accuracy."""
    for t in np.geomspace(0.016, 0.12, 9).round(3).tolist():
        yield Trial("growth", "fd-direct", 0.5, 0.1, 0.02, t * max(scale, 0.5))
    for t in (10, 30, 100, 300, 1000, 3000):
        yield Trial("growth", "mc", 0.7, 0.1, 0.02, t, math.ceil(3000 * scale))
    for dx in (0.1, 0.05, 0.04, 0.025, 0.02, 0.0125):
        yield from (Trial("accuracy", method, 0.7, 0.1, dx, 0.5) for method in EXACT_METHODS)
    for dx, paths in ((0.1, 10**4), (0.05, 10**5), (0.05, 10**6), (0.04, 10**7)):
        yield Trial("accuracy", "mc", 0.7, 0.1, dx, 0.5, math.ceil(paths * scale))


def total_cost(trials: Sequence[Trial]) -> Cost:
    """What timing all the trials takes, repeats included."""
    costs = [trial.cost() for trial in trials]
    seconds = sum(cost.seconds + _ENOUGH_SECONDS for cost in costs)
    return Cost(seconds, max((cost.memory for cost in costs), default=0))


def affordable(trials: Iterable[Trial], limits: Limits) -> tuple[list[Trial], list[Trial]]:
    """The trials within the limits, and the others."""
    kept: list[Trial] = []
    skipped: list[Trial] = []
    for trial in trials:
        (kept if limits.allow(trial.cost()) else skipped).append(trial)
    return kept, skipped


def measure(step: Step, trials: list[list[Any]], skipped: list[list[Any]], seed: int) -> None:
    """Time each trial; repeat a short one, and keep the median and the range.

    The trials take turns, so that a drift in the machine's speed shows in every range.
    """
    seconds: dict[Trial, list[float]] = {Trial(*trial): [] for trial in trials}
    for method in {trial.method for trial in seconds}:
        solve(Problem(0.7), 0.05, method, paths=10, seed=0)  # load and compile its kernels
    found = {}
    with threadpool_limits(1):
        for _, (trial, spent) in product(range(_REPEATS), seconds.items()):
            if sum(spent) < _ENOUGH_SECONDS:
                problem = Problem(trial.alpha, trial.diffusivity, trial.dx)
                options: Options = {
                    "paths": trial.paths,
                    "seed": seed,
                    "threads": 1,
                    "limits": UNLIMITED,
                }
                began = time.process_time()
                found[trial] = solve(problem, trial.t, trial.method, **options)
                spent.append(time.process_time() - began)
    rows = (_row(trial, spent, found[trial]) for trial, spent in seconds.items())
    step.save(stack(rows), machine=provenance.machine())


def _row(trial: Trial, seconds: list[float], found: Solution) -> dict[str, Any]:
    """The timing, with the solution's distance from the continuum's and from the lattice's."""
    problem = Problem(trial.alpha, trial.diffusivity, trial.dx)
    lattice = solve(problem, trial.t, "contour", limits=UNLIMITED)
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
