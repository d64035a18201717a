"""The solves that each timing job measures, for Figures 3 and 4 and the claims on CPU time.

A trial is one solve to be timed, and a series is the trials of one job. The rule ``timing`` calls
``series`` while Snakemake plans the workflow, and passes the trials to ``timing.measure``.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dtrw.limits import UNLIMITED, Cost, Limits
from dtrw.paper.settings import Settings, read_alpha
from dtrw.problem import Problem
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers import METHODS, SolverOptions
from dtrw.solving import make_task

EXACT_METHODS = ("fd-direct", "fd", "subordination", "contour")
"""The deterministic solvers of the lattice equation. The first is the paper's FD-DTRW."""
MAX_REPEATS, SECONDS_PER_TRIAL = 5, 0.8
"""A trial is repeated until it has run ``MAX_REPEATS`` times, or for ``SECONDS_PER_TRIAL``."""


class TimingTrial(NamedTuple):
    """One solve of the paper's problem that is to be timed.

    Attributes:
        study: What the trial is for. "alpha" is Figure 3, "t" is Figure 4, "paths" is Figure 3 with
            smaller ensembles, "growth" is time against a wide range of t, and "accuracy" is time
            against error.
        method: The name of the solver.
        paths: The number of paths, which only the method "mc" uses.
    """

    study: str
    method: str
    alpha: float
    diffusivity: float
    dx: float
    t: float
    paths: int = 1

    def problem(self) -> Problem:
        """Return the problem that the trial solves."""
        return Problem(self.alpha, self.diffusivity, self.dx)


class TimingPlan(NamedTuple):
    """The trials of one timing job. Each is a list of its fields, so that JSON can hold it.

    Attributes:
        kept: The trials that will be timed.
        skipped: The trials whose estimated cost exceeds ``timing.seconds`` or ``limits.memory``.
        cost: The estimated cost of the job, with its repeats.
    """

    kept: list[list[Any]]
    skipped: list[list[Any]]
    cost: Cost


def series(settings: Settings, name: str) -> TimingPlan:
    """Plan the job that writes ``results/timings/<name>.npz``.

    Args:
        settings: The replication's settings.
        name: "t" for Figure 4, "scaling" for the studies "growth" and "accuracy", or a name such
            as "alpha0.7" for one α of Figure 3.

    Raises:
        ValueError: If every trial would be skipped.
    """
    if name == "t":
        trials = list(_figure4_trials(settings))
    elif name == "scaling":
        trials = list(_scaling_trials(settings.timing.scale))
    else:
        trials = list(_figure3_trials(settings, read_alpha(name.removeprefix("alpha"))))
    limits = Limits(settings.timing.seconds, settings.limits.memory)
    costs = {trial: _cost(trial) for trial in trials if limits.allow(_cost(trial))}
    if not costs:
        raise ValueError(f"timing.seconds = {limits.seconds} leaves nothing to time; raise it")
    seconds = sum(cost.seconds + SECONDS_PER_TRIAL for cost in costs.values())
    return TimingPlan(
        kept=[list(trial) for trial in costs],
        skipped=[list(trial) for trial in trials if trial not in costs],
        cost=Cost(seconds, max(cost.memory for cost in costs.values())),
    )


def _figure3_trials(settings: Settings, alpha: float) -> Iterator[TimingTrial]:
    """Yield every method at one α, and then smaller ensembles, which move the crossover."""
    case = alpha, settings.diffusivity, settings.dx, settings.t * settings.timing.scale
    paths = min(settings.paths, settings.timing.paths)
    yield from (TimingTrial("alpha", method, *case) for method in EXACT_METHODS)
    yield TimingTrial("alpha", "mc", *case, paths)
    for fewer in (paths // 10_000, paths // 1000, paths // 100, paths // 10):
        if fewer >= 10:
            yield TimingTrial("paths", "mc", *case, fewer)


def _figure4_trials(settings: Settings) -> Iterator[TimingTrial]:
    """Yield every method at each time of Figure 4."""
    figure = settings.figure4
    for t in figure.times:
        case = figure.alpha, settings.diffusivity, settings.dx, t * settings.timing.scale
        yield from (TimingTrial("t", method, *case) for method in EXACT_METHODS)
        yield TimingTrial("t", "mc", *case, min(settings.paths, figure.paths))


def _scaling_trials(scale: float) -> Iterator[TimingTrial]:
    """Yield the studies "growth" and "accuracy", which depend on no setting but ``scale``."""
    for t in np.geomspace(0.016, 0.12, 9).round(3).tolist():
        yield TimingTrial("growth", "fd-direct", 0.5, 0.1, 0.02, t * max(scale, 0.5))
    for t in (10, 30, 100, 300, 1000, 3000):
        yield TimingTrial("growth", "mc", 0.7, 0.1, 0.02, t, math.ceil(3000 * scale))
    for dx in (0.1, 0.05, 0.04, 0.025, 0.02, 0.0125):
        yield from (TimingTrial("accuracy", method, 0.7, 0.1, dx, 0.5) for method in EXACT_METHODS)
    for dx, paths in ((0.1, 10**4), (0.05, 10**5), (0.05, 10**6), (0.04, 10**7)):
        yield TimingTrial("accuracy", "mc", 0.7, 0.1, dx, 0.5, math.ceil(paths * scale))


@cache
def _cost(trial: TimingTrial) -> Cost:
    options = SolverOptions(UNLIMITED, ensemble=Ensemble(trial.paths, seed=0))
    return METHODS[trial.method].cost(make_task(trial.problem(), trial.t, options))
