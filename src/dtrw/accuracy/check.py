"""The resolution check: warn if a solution is over 2% from that of the continuum equation.

The error is estimated as the discrepancy from a solution on a finer mesh. To spare that solve, the
cheap error indicators are read first: a weak one settles that there is no warning, and a strong one
is reported untested if the finer mesh would take long.

Reactions have no cheap indicator. So a system is always compared, at all its times in one solve,
and with a coarser mesh if the finer one would take long.
"""

import math
import warnings
from dataclasses import replace

import numpy as np

from dtrw.accuracy import comparison
from dtrw.accuracy.comparison import Discrepancy, against_coarser, against_finer, solve_finer
from dtrw.accuracy.indicators import THRESHOLD, largest_indicator, narrow_trap, zigzag
from dtrw.discretization import Discretization
from dtrw.discretization.assembly import Assembly
from dtrw.exceptions import warn
from dtrw.limits import Limits, Refusal
from dtrw.solvers import METHODS, Outcome, SolverOptions, Task, choose, run

_WEAK, _STRONG = THRESHOLD / 2, 3 * THRESHOLD
"""An indicator below the first is ignored. One above the second is reported even untested."""
_TARGET = THRESHOLD / 4
"""The spacing that a warning advises should bring the error down to this."""
QUICK = Limits(seconds=2, memory=0.5)
"""The largest job that is started just to check another."""
_SECONDS_FOR_WEAK_INDICATORS, _SECONDS_FOR_A_REMEDY = 0.5, 0.5
_TOLERANCE, _TOLERANCE_FOR_SYSTEMS = 1e-4, 2e-3
"""The ``tolerance`` of the solves that check another."""
_SAFETY_FACTOR, _SAFETY_ON_THE_FINEST, _SAFETY_FOR_SYSTEMS = 1.4, 1.04, 1.15
"""The finer mesh has an error too, so a discrepancy is multiplied by one of these."""
_MAX_TIMES = 24


def check_resolution(discretization: Discretization, outcome: Outcome) -> None:
    """Issue an ``AccuracyWarning`` if the solutions may be more than 2% off.

    A table of waits has no continuum to be compared with, and "analytic" solves the continuum.
    """
    task, assembly = outcome.task, discretization.first
    has_table = any(each.model.waits.table for each in discretization.assemblies.values())
    if has_table or max(task.times) == 0 or outcome.kind == "analytic":
        return
    latest = max(outcome.solutions[0], key=lambda solution: solution.t)
    if assembly.is_coupled:
        with warnings.catch_warnings(action="ignore"):  # the solution itself has given them
            message = _diagnose_system(discretization, outcome)
    elif latest.steps == 0:
        remedy = _tested_remedy(discretization, max(task.times), 1.0, "auto")
        message = f"{largest_indicator(assembly, task, latest).cause}; {remedy}"
    else:
        message = None if outcome.kind == "continuous" else zigzag(assembly, task, latest.steps)
        message = message or _diagnose(discretization, outcome) or narrow_trap(task, latest)
    if message:
        warn(message)


def check_paths(discretization: Discretization, task: Task) -> None:
    """Run the resolution check for simulated paths, if an exact method gives a density quickly."""
    try:
        choice = choose(replace(task, options=replace(task.options, limits=QUICK)), "auto")
    except Refusal:
        return
    if METHODS[choice.method].kind == "exact":
        check_resolution(discretization, run(task, choice))


def _diagnose(discretization: Discretization, outcome: Outcome) -> str | None:
    """Return the warning for one species, at the earliest time that deserves one, or None."""
    task, assembly, budget = outcome.task, discretization.first, _SECONDS_FOR_WEAK_INDICATORS
    method = "adaptive" if outcome.kind == "continuous" else "auto"
    # Sampling noise would swamp a discrepancy, so an exact method stands in for "mc".
    judged = method if outcome.kind == "sampled" else outcome._replace(seconds=0)
    by_time = dict(zip(task.times, outcome.solutions[0], strict=True))
    for t in _times_to_check(task):
        size, cause, remedy, is_conclusive = largest_indicator(assembly, task, by_time[t])
        maybe = f"the density at t = {t:g} may be far from the continuum's solution, as {cause}"
        if is_conclusive:
            return f"{maybe}; {remedy}"
        if size < _WEAK:
            continue
        seconds = QUICK.seconds if size > _STRONG else max(budget, 1e-9)
        try:
            error, spent = _estimate_error(discretization, t, judged, seconds)
        except Refusal:
            if size > _STRONG:
                return f"{maybe}; {remedy or _smaller_dx(assembly, min(size, 100) / _WEAK)}"
            continue
        budget -= spent
        if error.size > THRESHOLD:
            remedy = remedy or _tested_remedy(discretization, t, error.size, method)
            return f"{error.quantity} {_distance(error, 'is')}, as {cause}; {remedy}"
    return None


def _diagnose_system(discretization: Discretization, outcome: Outcome) -> str | None:
    """Return the warning for the worst species of a system at its worst time, or None."""
    times, seconds = _times_to_check(outcome.task), max(QUICK.seconds, outcome.seconds)
    try:
        options = SolverOptions(Limits(seconds, 1), _TOLERANCE_FOR_SYSTEMS)
        error = against_finer(outcome, solve_finer(discretization, times, options))
        error, verb = error.scaled(_SAFETY_FOR_SYSTEMS), "is"
    except Refusal:
        options = SolverOptions(Limits(2 * seconds), _TOLERANCE_FOR_SYSTEMS)
        error, verb = against_coarser(discretization, outcome, times, options), "may be"
    if error.size <= THRESHOLD:
        return None
    remedy = _smaller_dx(discretization.assemblies[error.species], min(error.size, 1) / _TARGET)
    return f"{error.quantity} of {error.species} {_distance(error, verb)}; {remedy}"


def _estimate_error(
    discretization: Discretization, t: float, judged: Outcome | str, seconds: float
) -> tuple[Discrepancy, float]:
    """Return one species' error at time ``t``, and the estimated CPU time that finding it took.

    An error just under the threshold is measured again on a yet finer mesh, or else rounded up.

    Args:
        discretization: The problem, on the mesh that is judged.
        t: The time.
        judged: The outcome on that mesh, or the name of the method by which to compute one.
        seconds: The limit for each solve. A solve that would pass it raises a ``Refusal``.
    """
    options = SolverOptions(replace(QUICK, seconds=seconds), _TOLERANCE)
    finer = solve_finer(discretization, [t], options)  # first, as it is likelier to be refused
    if isinstance(judged, str):
        judged = run(Task.of(discretization.assemble(options.limits), t, options), judged)
    error, spent = against_finer(judged, finer), judged.seconds + finer.seconds
    if error.size < THRESHOLD < _SAFETY_FACTOR * error.size:
        try:
            finest = solve_finer(discretization, [t], options, level=2)
            return against_finer(judged, finest).scaled(
                _SAFETY_ON_THE_FINEST
            ), spent + finest.seconds
        except Refusal:
            error = error.scaled(_SAFETY_FACTOR)
    return error, spent


def _times_to_check(task: Task) -> list[float]:
    """Return all of a few times; or of many, the first, the last and mostly early ones between."""
    times = task.positive_times
    if len(times) <= _MAX_TIMES:
        return times
    ranks = np.geomspace(1, len(times), _MAX_TIMES).round().astype(int)
    return [times[rank - 1] for rank in np.unique(ranks)]


def _distance(error: Discrepancy, verb: str) -> str:
    """Return the part of a warning that says when an error is made, and how large it is."""
    distance = f"about {error.size:.0%}" if error.size < 1 else "far"
    return f"at t = {error.t:g} {verb} {distance} from the continuum's solution"


def _tested_remedy(discretization: Discretization, t: float, error: float, method: str) -> str:
    """Return advice on a spacing that is enough, tested while that is quick and then extrapolated.

    The ``error`` is that of the present mesh at time ``t``, as solved by this ``method``.
    """
    factor = 1
    while error > _TARGET and factor < 1e6:
        try:
            finer = discretization.refined(factor * comparison.REFINEMENT_FACTOR)
            error = _estimate_error(finer, t, method, _SECONDS_FOR_A_REMEDY)[0].size
        except Refusal:
            break
        factor *= comparison.REFINEMENT_FACTOR
    return _smaller_dx(discretization.first, factor**2 * max(error / _TARGET, 1), t)


def _smaller_dx(assembly: Assembly, reduction: float, t: float = math.inf) -> str:
    """Return advice on a spacing that divides an error of second order by this ``reduction``.

    The spacing is also at most an eighth of the distance that walkers have spread by time ``t``.
    """
    spread = math.sqrt(2 * assembly.diffusivity) * t ** (assembly.alpha / 2)
    grid = assembly.mesh.grids[0]
    dx = grid.largest_dx(min(grid.dx / math.sqrt(reduction), spread / 8))
    return f"use dx = {dx:g} or less, or ask for an accuracy"
