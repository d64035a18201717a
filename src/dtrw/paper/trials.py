"""Which solves are timed."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from dtrw.limits import UNLIMITED, Cost, Limits
from dtrw.paper.settings import Settings, read_alpha
from dtrw.problem import Problem
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers import SOLVERS
from dtrw.solvers.task import Task

EXACT_METHODS = ("fd-direct", "fd", "subordination", "contour")
REPEATS, ENOUGH_SECONDS = 5, 0.8
"""A trial is repeated until it has had so many turns, or so much time."""


class Trial(NamedTuple):
    """One solve to be timed. ``study`` names the curve that it belongs to."""

    study: str
    method: str
    alpha: float
    diffusivity: float
    dx: float
    t: float
    paths: int = 1

    def problem(self) -> Problem:
        """The paper's problem in this case."""
        return Problem(self.alpha, self.diffusivity, self.dx)


class Series(NamedTuple):
    """The trials of one timing job, as rows: those within the limits, and the others."""

    kept: list[list[Any]]
    skipped: list[list[Any]]
    cost: Cost


def series(settings: Settings, name: str) -> Series:
    """The trials of ``results/timings/<name>.npz``."""
    if name == "t":
        trials = list(_against_t(settings))
    elif name == "scaling":
        trials = list(_scaling(settings.timing.scale))
    else:
        trials = list(_at_alpha(settings, read_alpha(name.removeprefix("alpha"))))
    limits = Limits(settings.timing.seconds, settings.limits.memory)
    costs = {trial: _cost(trial) for trial in trials if limits.allow(_cost(trial))}
    if not costs:
        raise ValueError(f"timing.seconds = {limits.seconds} leaves nothing to time")
    seconds = sum(cost.seconds + ENOUGH_SECONDS for cost in costs.values())
    return Series(
        kept=[list(trial) for trial in costs],
        skipped=[list(trial) for trial in trials if trial not in costs],
        cost=Cost(seconds, max(cost.memory for cost in costs.values())),
    )


def _at_alpha(settings: Settings, alpha: float) -> Iterator[Trial]:
    """Figure 3's points, and Monte Carlo with fewer paths to see the crossover move."""
    case = alpha, settings.diffusivity, settings.dx, settings.t * settings.timing.scale
    paths = min(settings.paths, settings.timing.paths)
    yield from _every_method("alpha", case, paths)
    for fewer in (paths // 10_000, paths // 1000, paths // 100, paths // 10):
        if fewer >= 10:
            yield Trial("paths", "mc", *case, fewer)


def _against_t(settings: Settings) -> Iterator[Trial]:
    """Figure 4's points."""
    figure = settings.figure4
    for t in figure.times:
        case = figure.alpha, settings.diffusivity, settings.dx, t * settings.timing.scale
        yield from _every_method("t", case, min(settings.paths, figure.paths))


def _scaling(scale: float) -> Iterator[Trial]:
    """Wide ranges of t for the cost laws, and of dx and paths for cost against accuracy."""
    for t in np.geomspace(0.016, 0.12, 9).round(3).tolist():
        yield Trial("growth", "fd-direct", 0.5, 0.1, 0.02, t * max(scale, 0.5))
    for t in (10, 30, 100, 300, 1000, 3000):
        yield Trial("growth", "mc", 0.7, 0.1, 0.02, t, math.ceil(3000 * scale))
    for dx in (0.1, 0.05, 0.04, 0.025, 0.02, 0.0125):
        yield from (Trial("accuracy", method, 0.7, 0.1, dx, 0.5) for method in EXACT_METHODS)
    for dx, paths in ((0.1, 10**4), (0.05, 10**5), (0.05, 10**6), (0.04, 10**7)):
        yield Trial("accuracy", "mc", 0.7, 0.1, dx, 0.5, math.ceil(paths * scale))


def _every_method(study: str, case: tuple[float, float, float, float], paths: int) -> list[Trial]:
    exact = [Trial(study, method, *case) for method in EXACT_METHODS]
    return [*exact, Trial(study, "mc", *case, paths)]


@cache
def _cost(trial: Trial) -> Cost:
    task = Task.checked(trial.problem(), trial.t, UNLIMITED, Ensemble(trial.paths, seed=0))
    return SOLVERS[trial.method].cost(task)
