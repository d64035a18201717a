"""The resolution check: warn if a solution is over 2% from that of the continuum equation.

The error indicators are read first, since they cost little. At the times at which none is
noticeable, there is no warning. At the others, the error is estimated from other meshes. If none
of those can be solved, the warning says that the solution could not be checked.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dtrw.accuracy.artefacts import narrow_trap, zigzag
from dtrw.accuracy.comparison import Discrepancy, Place
from dtrw.accuracy.estimate import ErrorEstimator
from dtrw.accuracy.indicators import (
    NOTICEABLE,
    THRESHOLD,
    Indicator,
    curvature,
    largest_indicator,
    no_step,
)
from dtrw.accuracy.remedies import TARGET, smaller_dx, tested_dx
from dtrw.accuracy.unresolved import Unresolved, examined_task
from dtrw.discretization import Discretization
from dtrw.exceptions import warn
from dtrw.solvers import Outcome

_MAX_TIMES = 24
"""The indicators are read at this many times, and with a forcing at as many again."""
_MAY_BE_FAR = "may be far from the continuum's solution"


class Diagnosis(NamedTuple):
    """The ``message`` of a warning, if one is needed, and any errors found ``at_boundaries``."""

    message: str | None = None
    at_boundaries: Mapping[Place, float] = {}


def check_resolution(discretization: Discretization, outcome: Outcome) -> None:
    """Issue an ``AccuracyWarning`` if the solutions may be more than 2% off.

    A table of waits has no continuum to be compared with, and "analytic" solves the continuum.
    The solutions go on to check the values that ``Solution.at`` gives on their boundaries.
    """
    has_table = any(each.model.waits.table for each in discretization.assemblies.values())
    if has_table or max(outcome.task.times) == 0 or outcome.kind == "analytic":
        return
    message, at_boundaries = _diagnose(discretization, outcome)
    if message:
        warn(message)
    if outcome.kind == "sampled":
        return
    known = defaultdict[tuple[str, float], dict[tuple[int, int], float]](dict)
    for (name, t, axis, side), size in at_boundaries.items():
        known[name, t][axis, side] = size
    for name, own in zip(discretization.assemblies, outcome.solutions, strict=True):
        for t, solution in zip(outcome.task.times, own, strict=True):
            # They have not been handed out yet, and copying thousands would double a quick solve.
            errors = known.get((name, t), {}) if solution.steps else None
            object.__setattr__(solution, "_boundary_errors", errors)


def _diagnose(discretization: Discretization, outcome: Outcome) -> Diagnosis:
    """Return the warning that an outcome deserves, if any, and the errors on its boundaries."""
    task, assembly, last = outcome.task, discretization.first, max(outcome.task.times)
    latest = outcome.solutions[0][task.times.index(last)]
    if not latest.steps:  # a finer mesh may have taken no step either, and would then agree
        cause, name = no_step(task), next(iter(task.system.species))
        estimator = ErrorEstimator.of(discretization, outcome, [last], cause)
        error = Discrepancy(1.0, "the density", name, last)
        return Diagnosis(cause.advice(tested_dx(estimator, error, is_continuous=False)))
    indicators = _noticeable_indicators(discretization, outcome)
    for (name, t), indicator in indicators.items():
        if indicator.is_conclusive:
            subject = _subject("the density", name, t, discretization)
            return Diagnosis(f"{subject} {_MAY_BE_FAR}, as {indicator.advice()}")
    can_zigzag = not (assembly.is_coupled or outcome.kind == "continuous")
    if can_zigzag and (message := zigzag(assembly, task, latest.steps)):
        return Diagnosis(message)
    found = _compare(discretization, outcome, indicators) if indicators else Diagnosis()
    if found.message or assembly.is_coupled:
        return found
    return found._replace(message=narrow_trap(task, latest))


def _compare(
    discretization: Discretization, outcome: Outcome, indicators: dict[tuple[str, float], Indicator]
) -> Diagnosis:
    """Estimate from other meshes the error that the ``indicators`` point to."""
    (name, t), largest = max(indicators.items(), key=lambda item: item[1].size)
    order = min(each.order for each in indicators.values())
    times = sorted({t for _, t in indicators})
    if outcome.task.system.is_coupled or outcome.task.walk.varies_in_time:
        times = outcome.task.positive_times  # any may be the worst, and one solve gives them all
    estimator = ErrorEstimator.of(discretization, outcome, times, largest._replace(order=order))
    if (found := estimator.estimate(outcome)) is None:
        remedy = smaller_dx(discretization.assemblies[name], min(largest.size, 100) / TARGET, t)
        subject = _subject("the density", name, t, discretization)
        fault = f"{_MAY_BE_FAR}, and could not be checked on another grid"
        return Diagnosis(f"{subject} {fault}: {largest.advice(remedy)}")
    if (error := found.error).size <= THRESHOLD:
        return Diagnosis(None, error.at_boundaries)
    indicator = indicators.get((error.species, error.t), largest)
    remedy = indicator.remedy or tested_dx(estimator, error, outcome.kind == "continuous")
    if not (indicator.remedy or outcome.kind == "sampled" or order < 2):
        remedy += ", or ask for an accuracy"
    subject = _subject(error.quantity, error.species, error.t, discretization)
    distance = f"about {error.size:.0%}" if error.size < 1 else "far"
    if order < 2 and error.size < 1 and not found.is_a_bound:
        distance += " or more"  # the finer mesh has much of the same error
    fault = f"{'may be' if found.is_a_bound else 'is'} {distance} from the continuum's solution"
    return Diagnosis(f"{subject} {fault}, as {indicator.advice(remedy)}", error.at_boundaries)


def _noticeable_indicators(
    discretization: Discretization, outcome: Outcome
) -> dict[tuple[str, float], Indicator]:
    """Return the largest indicator by species and time, wherever it is noticeable."""
    task, found = examined_task(outcome), {}
    rows = {t: row for row, t in enumerate(task.times)}
    times = _times_to_check(outcome, rows)
    assemblies = discretization.synchronized.items()
    for (name, assembly), own in zip(assemblies, outcome.solutions, strict=True):
        features = Unresolved(assembly, task, name)
        for t in times:
            indicator = largest_indicator(features, own[rows[t]])
            if indicator.size >= NOTICEABLE:
                found[name, t] = indicator
    return found


def _times_to_check(outcome: Outcome, rows: dict[float, int]) -> list[float]:
    """Return all of a few times; or of many, the first, the last and mostly early ones between.

    Without a forcing the error changes slowly with the logarithm of the time. With one, the times
    at which the density bends most are added. ``rows`` has the number of each time's solutions.
    """
    times = outcome.task.positive_times
    if len(times) <= _MAX_TIMES:
        return times
    ranks = np.geomspace(1, len(times), _MAX_TIMES).round().astype(int)
    chosen = {times[rank - 1] for rank in ranks}
    if outcome.task.walk.varies_in_time:
        solutions = outcome.solutions[0]
        bends = {t: curvature(solutions[rows[t]]) / (solutions[rows[t]]._size or 1) for t in times}
        chosen.update(sorted(times, key=bends.__getitem__)[-_MAX_TIMES:])
    return sorted(chosen)


def _subject(quantity: str, species: str, t: float, discretization: Discretization) -> str:
    """Return the subject of a warning, which names the species if there are reactions."""
    return quantity + f" of {species}" * discretization.first.is_coupled + f" at t = {t:g}"
