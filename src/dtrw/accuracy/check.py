"""The resolution check: warn if a solution is over 2% from that of the continuum equation.

The error indicators are read first, since they cost little. At the times at which none is
noticeable, there is no warning. At the others, the error is estimated from other meshes. If none
of those can be solved, the warning says that the solution could not be checked.
"""

import math
import warnings
from dataclasses import replace

import numpy as np

from dtrw.accuracy.comparison import REFINEMENT_FACTOR, Discrepancy
from dtrw.accuracy.estimate import PATIENT_SECONDS, QUICK_SECONDS, ErrorEstimator
from dtrw.accuracy.indicators import (
    MIN_RELEASED,
    NOTICEABLE,
    THRESHOLD,
    Indicator,
    curvature,
    largest_indicator,
    narrow_trap,
    no_step,
    zigzag,
)
from dtrw.accuracy.unresolved import Unresolved, examined_task
from dtrw.discretization import Discretization
from dtrw.discretization.assembly import Assembly
from dtrw.exceptions import warn
from dtrw.limits import Limits, Refusal
from dtrw.solvers import METHODS, Outcome, Task, choose, run
from dtrw.solvers.ageing import AgedAtBoundaries

_TARGET = THRESHOLD / 4
"""The spacing that a warning advises should bring the error down to this."""
_MAX_TIMES = 24
"""The indicators are read at this many times, and with a forcing at as many again."""
_PATHS_FOR_A_DENSITY = 10_000
"""If no exact method is quick, up to this many paths show the indicators where the walkers go."""


def check_resolution(discretization: Discretization, outcome: Outcome) -> Outcome:
    """Issue an ``AccuracyWarning`` if the solutions may be more than 2% off.

    A table of waits has no continuum to be compared with, and "analytic" solves the continuum.

    Returns:
        The outcome. If it gave no warning, its solutions go on to check what they extrapolate.
    """
    has_table = any(each.model.waits.table for each in discretization.assemblies.values())
    if has_table or max(outcome.task.times) == 0 or outcome.kind == "analytic":
        return outcome
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # those of other meshes
        message = _diagnose(discretization, outcome)
    if message:
        warn(message)
    if message or outcome.kind == "sampled":
        return outcome
    checked = [[s._with(_is_checked=s.steps > 0) for s in own] for own in outcome.solutions]
    return outcome._replace(solutions=checked)


def check_paths(discretization: Discretization, task: Task) -> None:
    """Run the resolution check for paths that are yet to be simulated, on their final density.

    The density comes from an exact method if one is quick, and otherwise from a few more paths.
    """
    quick = replace(task, options=replace(task.options, limits=Limits(PATIENT_SECONDS, 0.5)))
    try:
        choice = choose(quick, "auto")
    except Refusal:
        choice = None
    if choice and METHODS[choice.method].kind == "exact":
        outcome = run(task, choice)
    else:
        paths = min(task.options.ensemble.paths, _PATHS_FOR_A_DENSITY)
        ensemble = replace(task.options.ensemble, paths=paths, seed=0)
        outcome = run(replace(task, options=replace(task.options, ensemble=ensemble)), "mc")
    species, (latest,) = task.system.first, outcome.solutions[0]
    amount, aged = species.walk.amount or 1, AgedAtBoundaries(species).amount
    if (error := aged / max(latest.released, MIN_RELEASED * amount)) > THRESHOLD:
        fault = f"{aged / amount:.1%} of the paths leave at once despite their age"
        remedy = _smaller_dx(discretization.first, (error / _TARGET) ** 2, math.inf)
        warn(f"{fault}, as they start within dx/2 of an absorbing boundary; {remedy}")
    else:
        check_resolution(discretization, outcome)


def _diagnose(discretization: Discretization, outcome: Outcome) -> str | None:
    """Return the warning that an outcome deserves, or None if all is well."""
    task, assembly, last = outcome.task, discretization.first, max(outcome.task.times)
    latest = outcome.solutions[0][task.times.index(last)]
    if not latest.steps:  # a finer mesh may have taken no step either, and would then agree
        cause, name = no_step(task), next(iter(task.system.species))
        estimator = ErrorEstimator.of(discretization, outcome, [last], cause)
        return cause.advice(_tested_remedy(estimator, outcome, Discrepancy(1.0, "", name, last)))
    if assembly.is_coupled:
        return _worst_error(discretization, outcome)
    message = None if outcome.kind == "continuous" else zigzag(assembly, task, latest.steps)
    return message or _worst_error(discretization, outcome) or narrow_trap(task, latest)


def _worst_error(discretization: Discretization, outcome: Outcome) -> str | None:
    """Return the warning for the worst species at its worst time, or None if none is needed."""
    indicators = _noticeable_indicators(discretization, outcome)
    if not indicators:
        return None
    (name, t), largest = max(indicators.items(), key=lambda item: item[1].size)
    subject = _subject("the density", name, t, discretization)
    if largest.is_conclusive:
        return f"{subject} may be far from the continuum's solution, as {largest.advice()}"
    order = min(each.order for each in indicators.values())
    # A forcing can make the error peak at any time, and its reference costs no more for them all.
    times = (
        outcome.task.positive_times if _is_forced(outcome) else sorted({t for _, t in indicators})
    )
    estimator = ErrorEstimator.of(discretization, outcome, times, largest._replace(order=order))
    if (found := estimator.estimate(outcome)) is None:
        remedy = _smaller_dx(discretization.assemblies[name], min(largest.size, 100) / _TARGET, t)
        fault = "may be far from the continuum's solution, and could not be checked on another grid"
        return f"{subject} {fault}: {largest.advice(remedy)}"
    if (error := found.error).size <= THRESHOLD:
        return None
    indicator = indicators.get((error.species, error.t), largest)
    remedy = indicator.remedy or _tested_remedy(estimator, outcome, error)
    distance = f"about {error.size:.0%}" if error.size < 1 else "far"
    subject = _subject(error.quantity, error.species, error.t, discretization)
    if not (indicator.remedy or outcome.kind == "sampled" or order < 2):
        remedy += ", or ask for an accuracy"
    verb = "may be" if found.is_a_bound else "is"
    return (
        f"{subject} {verb} {distance} from the continuum's solution, as {indicator.advice(remedy)}"
    )


def _noticeable_indicators(
    discretization: Discretization, outcome: Outcome
) -> dict[tuple[str, float], Indicator]:
    """Return the largest indicator by species and time, wherever it is noticeable."""
    task, found = examined_task(outcome), {}
    rows = {t: row for row, t in enumerate(task.times)}
    times = _times_to_check(outcome, rows)
    for (name, assembly), own in zip(
        discretization.synchronized.items(), outcome.solutions, strict=True
    ):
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
        bends = {t: curvature(solutions[rows[t]]) / (solutions[rows[t]].amount or 1) for t in times}
        chosen.update(sorted(times, key=bends.__getitem__)[-_MAX_TIMES:])
    return sorted(chosen)


def _is_forced(outcome: Outcome) -> bool:
    return outcome.task.system.is_coupled or outcome.task.walk.varies_in_time


def _subject(quantity: str, species: str, t: float, discretization: Discretization) -> str:
    """Return the subject of a warning, which names the species if there are reactions."""
    return quantity + f" of {species}" * discretization.first.is_coupled + f" at t = {t:g}"


def _tested_remedy(estimator: ErrorEstimator, outcome: Outcome, error: Discrepancy) -> str:
    """Return advice on a spacing that is enough, tested while that is quick, then extrapolated."""
    discretization, factor, size = estimator.discretization, 1, error.size
    method = "adaptive" if outcome.kind == "continuous" else "auto"
    while size > _TARGET and factor < 1e6:
        finer = replace(
            estimator, discretization=discretization.refined(factor * REFINEMENT_FACTOR)
        )
        try:
            size = finer.by_finer_mesh(finer.solved(method, QUICK_SECONDS), QUICK_SECONDS).size
        except Refusal:
            break
        factor *= REFINEMENT_FACTOR
    excess = max(size / _TARGET, 1) ** (2 / max(estimator.indicator.order, 1))
    return _smaller_dx(discretization.assemblies[error.species], factor**2 * excess, error.t)


def _smaller_dx(assembly: Assembly, reduction: float, t: float) -> str:
    """Return advice on a spacing that divides an error of second order by this ``reduction``.

    The spacing is also at most an eighth of the distance that walkers have spread by time ``t``,
    unless they react, since such a species may be meant not to move.
    """
    spread = math.sqrt(2 * assembly.diffusivity) * t ** (assembly.alpha / 2)
    grid = assembly.mesh.grids[0]
    dx = min(grid.dx / math.sqrt(reduction), math.inf if assembly.is_coupled else spread / 8)
    return f"use dx = {grid.largest_dx(dx):g} or less"
