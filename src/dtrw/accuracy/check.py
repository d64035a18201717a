"""The resolution check: warn if a solution is over 2% from that of the continuum equation.

If an error indicator is large enough, the problem is solved again on a finer mesh, and the
difference decides. If that would take long, a strong indicator decides alone. Reactions have no
cheap indicator, so a system is always compared: with a coarser mesh, if a finer one is too slow.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dtrw.accuracy.comparison import REFINEMENT_FACTOR, discrepancy, solve_at_exact_times
from dtrw.accuracy.indicators import largest_indicator, reference_amount
from dtrw.discretization import Discretization
from dtrw.discretization.assembly import Assembly
from dtrw.exceptions import warn
from dtrw.limits import Limits, Refusal
from dtrw.solution import Solution
from dtrw.solvers import METHODS, Outcome, SolverOptions, Task, choose, run
from dtrw.waiting.sibuya.transform import parity_decay

THRESHOLD = 0.02
_WEAK, _STRONG = THRESHOLD / 2, 3 * THRESHOLD
"""An indicator below the first is ignored. One above the second is reported even untested."""
_SECONDS_FOR_WEAK_INDICATORS, _SECONDS_FOR_A_REMEDY = 0.5, 0.5
QUICK = Limits(seconds=2, memory=0.5)
"""The largest job that is started just to check another."""
_TOLERANCE, _TOLERANCE_FOR_SYSTEMS = 1e-4, 2e-3
_SAFETY_FACTOR, _SAFETY_ON_THE_FINEST, _SAFETY_FOR_SYSTEMS = 1.4, 1.04, 1.15
"""The finer mesh has an error too, so a discrepancy is multiplied by one of these."""
_MAX_TIMES = 24
_BIAS_OF_2_KT = 0.38
"""What a potential that changes by 2 kT from site to site adds to ``p_right``."""


class _Error(NamedTuple):
    """A measured discrepancy, with the species and the time that have it."""

    size: float
    quantity: str
    species: str
    t: float


def check_resolution(discretization: Discretization, outcome: Outcome) -> None:
    """Issue an ``AccuracyWarning`` if the solutions may be more than 2% off."""
    task, assembly = outcome.task, discretization.first
    has_table = any(each.model.waits.table for each in discretization.assemblies.values())
    if has_table or max(task.times) == 0 or METHODS[outcome.method].kind == "analytic":
        return
    latest = max(outcome.solutions[0], key=lambda solution: solution.t)
    if assembly.is_coupled:
        message = _diagnose_system(discretization, outcome)
    elif latest.steps == 0:
        remedy = _tested_remedy(discretization, max(task.times), 1.0, "auto")
        message = f"{largest_indicator(assembly, task, latest).cause}; {remedy}"
    elif METHODS[outcome.method].kind != "continuous" and _zigzags(assembly, task, latest.steps):
        message = (
            "nearly every step is a jump, so odd and even sites do not mix and the density "
            "zigzags; use r = 0.5 for second order in dx"
        )
    else:
        message = _diagnose(discretization, outcome) or _narrow_trap(task, latest)
    if message:
        warn(message)


def check_paths(discretization: Discretization, task: Task) -> None:
    """Check simulated paths by their density at the end, if an exact method gives that quickly."""
    try:
        choice = choose(replace(task, options=replace(task.options, limits=QUICK)), "auto")
    except Refusal:
        return
    if METHODS[choice.method].kind == "exact":
        check_resolution(discretization, run(task, choice))


def _diagnose(discretization: Discretization, outcome: Outcome) -> str | None:
    """Return what is wrong with one species at the earliest time at which anything is."""
    task, assembly, budget = outcome.task, discretization.first, _SECONDS_FOR_WEAK_INDICATORS
    method = "adaptive" if METHODS[outcome.method].kind == "continuous" else "auto"
    by_time = dict(zip(task.times, outcome.solutions[0], strict=True))
    for t in _times_to_check(task):
        indicator = largest_indicator(assembly, task, by_time[t])
        maybe = f"the density at t = {t:g} may be far from the continuum's solution"
        maybe += f", as {indicator.cause}"
        if indicator.is_conclusive:
            return f"{maybe}; {indicator.remedy}"
        if indicator.size < _WEAK:
            continue
        try:
            seconds = QUICK.seconds if indicator.size > _STRONG else max(budget, 1e-9)
            known = None if METHODS[outcome.method].kind == "sampled" else outcome
            error, spent = _estimate_error(discretization, t, method, seconds, known)
        except Refusal:
            if indicator.size > _STRONG:
                factor = math.sqrt(min(indicator.size, 100) / _WEAK)
                return f"{maybe}; {indicator.remedy or _smaller_dx(assembly, factor)}"
            continue
        budget -= spent
        if error.size > THRESHOLD:
            remedy = indicator.remedy or _tested_remedy(discretization, t, error.size, method)
            return f"{_describe(error, error.quantity, 'is')}, as {indicator.cause}; {remedy}"
    return None


def _diagnose_system(discretization: Discretization, outcome: Outcome) -> str | None:
    """Return what is most wrong with any species of a system, at any time."""
    times, seconds = _times_to_check(outcome.task), max(QUICK.seconds, outcome.seconds)
    with warnings.catch_warnings(action="ignore"):  # the solution itself has given them
        try:
            options = SolverOptions(Limits(seconds, 1), _TOLERANCE_FOR_SYSTEMS)
            error, _ = _against_finer(discretization, outcome, times, "adaptive", options)
            error, verb = error._replace(size=_SAFETY_FOR_SYSTEMS * error.size), "is"
        except Refusal:
            options = SolverOptions(Limits(2 * seconds), _TOLERANCE_FOR_SYSTEMS)
            error, verb = _against_coarser(discretization, outcome, times, options), "may be"
    if error.size <= THRESHOLD:
        return None
    factor = math.sqrt(min(error.size, 1) / (THRESHOLD / 4))
    remedy = _smaller_dx(discretization.assemblies[error.species], factor)
    return f"{_describe(error, f'{error.quantity} of {error.species}', verb)}; {remedy}"


def _times_to_check(task: Task) -> list[float]:
    """Return all of a few times; or of many, the first, the last and mostly early ones between."""
    times = sorted(set(task.times) - {0})
    if len(times) <= _MAX_TIMES:
        return times
    return [
        times[n - 1] for n in np.unique(np.geomspace(1, len(times), _MAX_TIMES).round().astype(int))
    ]


def _estimate_error(
    discretization: Discretization,
    t: float,
    method: str,
    seconds: float,
    known: Outcome | None = None,
) -> tuple[_Error, float]:
    """Return one species' error at time ``t``, and the estimated CPU time that finding it took.

    An error just under the threshold is measured again on a yet finer mesh, or else rounded up.
    A forcing in time goes to "adaptive" on the finer meshes, since that misses no pulse.

    Args:
        method: How the problem is solved on its own mesh, unless that solution is ``known``.
        seconds: The limit for each solve.
    """
    options = SolverOptions(replace(QUICK, seconds=seconds), _TOLERANCE)
    if known is None:
        known = run(Task.of(discretization.assemble(options.limits), t, options), method)
    else:
        known = known._replace(seconds=0)
    method = "adaptive" if known.task.walk.varies_in_time else "auto"
    error, spent = _against_finer(discretization, known, [t], method, options)
    if error.size < THRESHOLD < _SAFETY_FACTOR * error.size:
        try:
            error, more = _against_finer(discretization, known, [t], method, options, levels=2)
            error, spent = error._replace(size=_SAFETY_ON_THE_FINEST * error.size), spent + more
        except Refusal:
            error = error._replace(size=_SAFETY_FACTOR * error.size)
    return error, spent + known.seconds


def _against_finer(
    discretization: Discretization,
    outcome: Outcome,
    times: Sequence[float],
    method: str,
    options: SolverOptions,
    levels: int = 1,
) -> tuple[_Error, float]:
    """Return the worst discrepancy from a finer mesh at these times, and its estimated seconds."""
    refined = discretization.cell_integrated().refined(REFINEMENT_FACTOR**levels)
    finer = solve_at_exact_times(refined, times, method, options)
    errors = [
        _Error(*discrepancy(own, other, finer.task.system.species[name]), name, t)
        for name, t, own, other in _pairs(outcome, finer)
    ]
    return max(errors), finer.seconds


def _against_coarser(
    discretization: Discretization, outcome: Outcome, times: Sequence[float], options: SolverOptions
) -> _Error:
    """Return the worst discrepancy from a mesh of twice the spacing, at these times.

    At second order the two differ by three times the error. Half of the difference is taken.
    """
    try:
        coarser = solve_at_exact_times(discretization.coarsened(), times, "adaptive", options)
    except ValueError:  # the mesh is already about as coarse as it can be
        return _Error(1.0, "the density", next(iter(discretization.assemblies)), times[0])
    errors = []
    for name, t, own, other in _pairs(outcome, coarser):
        gaps = np.abs(other.at(*np.ix_(*own.axes)) - own.density)
        errors.append(_Error(gaps.sum() / (2 * own.density.sum() or 1) / 2, "the density", name, t))
    return max(errors)


def _pairs(outcome: Outcome, other: Outcome) -> list[tuple[str, float, Solution, Solution]]:
    """Return each species' name and two solutions, at each time of the ``other`` outcome."""
    named = zip(outcome.task.system.species, outcome.solutions, other.solutions, strict=True)
    return [
        (name, t, own[outcome.task.times.index(t)], solution)
        for name, own, others in named
        for t, solution in zip(other.task.times, others, strict=True)
    ]


def _describe(error: _Error, subject: str, verb: str) -> str:
    distance = f"about {error.size:.0%}" if error.size < 1 else "far"
    return f"{subject} at t = {error.t:g} {verb} {distance} from the continuum's solution"


def _tested_remedy(discretization: Discretization, t: float, error: float, method: str) -> str:
    """Advise a spacing that is enough: tested as far as that is quick, and then extrapolated."""
    factor = 1
    while error > THRESHOLD / 4 and factor < 1e6:
        try:
            finer = discretization.refined(factor * REFINEMENT_FACTOR)
            error = _estimate_error(finer, t, method, _SECONDS_FOR_A_REMEDY)[0].size
        except Refusal:
            break
        factor *= REFINEMENT_FACTOR
    return _smaller_dx(discretization.first, factor * math.sqrt(max(error / (THRESHOLD / 4), 1)), t)


def _smaller_dx(assembly: Assembly, factor: float, t: float = math.inf) -> str:
    """Advise a spacing that is smaller by this ``factor``, and resolves the spread at ``t``."""
    grid, spread = (
        assembly.mesh.grids[0],
        math.sqrt(2 * assembly.diffusivity) * t ** (assembly.alpha / 2),
    )
    dx = grid.largest_dx(min(grid.dx / factor, spread / 8))
    return f"use dx = {dx:g} or less, or ask for an accuracy"


def _narrow_trap(task: Task, solution: Solution) -> str | None:
    """Report walkers in a trap narrower than a cell, where only the cells' masses are right."""
    jumps = task.walk.jumps
    if jumps.potential is None or jumps.potential.is_in_mobility:
        return None
    forced = jumps.p_right(np.array([solution.t / task.dt]))[0]
    biases = [np.abs(along - axis.p_right) for along, axis in zip(forced, jumps.axes, strict=True)]
    trapped = solution.probability[np.max(biases, axis=0) > _BIAS_OF_2_KT].sum()
    if trapped > 0.1 * reference_amount(task.walk, solution):
        return "the potential changes by more than 2 kT between occupied sites; lower dx"
    return None


def _zigzags(assembly: Assembly, task: Task, n: int) -> bool:
    """Return whether the walk still knows, at step ``n``, if it began on an odd or an even site."""
    walk, model, alpha, moving = task.walk, assembly.model, assembly.alpha, assembly.model.r
    if assembly.is_potential_alone:  # a barrier mixes only the sites beside it
        moving = float(np.median(walk.jumps.moving()))
    elif assembly.coefficients:  # take the values where the walkers begin
        own = walk.own_sites(walk.jumps)
        alpha = np.average(
            assembly.coefficients.exponents(walk.jumps.axes)[own], weights=walk.start
        )
        moving = np.average(walk.jumps.moving()[own], weights=walk.start)
    mixing_rate = parity_decay(alpha) + 2 * (1 - moving * model.waits.sigma)
    if max(n, 10) * mixing_rate > 3 or not walk.amount:
        return False
    if model.initial.point:
        return n > 10 or alpha > 1 - 1e-12
    parity = (-1) ** np.indices(walk.start.shape).sum(axis=0)
    return bool(abs(np.sum(parity * walk.start)) > THRESHOLD)
