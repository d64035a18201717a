"""The ``cost`` and ``solve`` of "adaptive", for one species or for several that react."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dtrw.discretization.concentrations import compositions_in
from dtrw.exceptions import warn
from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress
from dtrw.solvers.adaptive.controller import ORDER, StepController
from dtrw.solvers.adaptive.integrator import Integrator
from dtrw.solvers.adaptive.linear import LinearEquations
from dtrw.solvers.adaptive.schedule import Schedule
from dtrw.solvers.breakpoints import are_distinct, interior
from dtrw.solvers.costs import forcing_seconds, lattice_bytes
from dtrw.solvers.exponentials import count_modes
from dtrw.solvers.output import Found, Results, State, at_times
from dtrw.solvers.resolvent import resolvent_costs, sparse_lu_costs
from dtrw.solvers.task import SolverOptions, Task
from dtrw.walk import Walk

_STEPS_TO_START, _STEPS_PER_BREAKPOINT, _STEPS_PER_JUMP, _STEPS_PER_E_FOLD = 100, 8, 60, 12
"""The usual numbers of steps at the default tolerance: to begin with, for each breakpoint and each
discontinuity of the forcing, and for each e-fold of the output times. Reactions double them."""
_SCALE_OF_AN_INFLOW, _SCALE_OF_A_REACTING_INFLOW = 1e-2, 1e-9
"""Errors are judged against at least this fraction of what an inflow will bring. Reactions may
consume nearly all of it."""
_USUAL_REACTION_RATE, _MAX_GUESSED_RATE, _RATE_HEADROOM = 1e2, 1e8, 100
"""The modes are first made for the decay rates at time 0, per run, within these bounds. They serve
rates up to the headroom times that; if reactions get faster still, the run is repeated."""
_STEPS_PER_REVIEW = 2000
"""With reactions, the pace of the run is compared with the time limit after this many steps."""
_MAX_RUNS, _MIN_MISPLACED = 4, 1e-3
"""The most runs that are made as the reactions reveal features, and the least fraction of a rate
whose misplacement calls for another."""
_MAX_JUMPS_PER_TOLERANCE = 1e15
"""With reactions and sparse LU, each jump can lose a rounding error's worth of the amount."""


def cost(task: Task) -> Cost:
    """Estimate a few hundred steps of six solves each, and more for each turn of the forcing."""
    task.require_continuous_time("adaptive")
    is_coupled, tolerance = task.system.is_coupled, task.options.tolerance
    per_step = _cost_per_reacting_step(task) if is_coupled else _cost_per_linear_step(task)
    (jumps, breakpoints, _), times = task.estimated_breakpoints, task.positive_times or [1.0]
    steps = _STEPS_TO_START + _STEPS_PER_E_FOLD * math.log(times[-1] / times[0])
    steps += _STEPS_PER_BREAKPOINT * len(breakpoints) + _STEPS_PER_JUMP * len(jumps)
    steps *= (1 + is_coupled) * (SolverOptions.tolerance / tolerance) ** (1 / ORDER)
    seconds = (steps + len(set(task.times))) * per_step.seconds + task.seconds_for_breakpoints
    return Cost(seconds, per_step.memory)


def solve(task: Task, progress: Progress) -> Results:
    """Integrate from each output to the next. Each is at the exact time that was asked for.

    Reactions are then searched for narrow features at the concentrations that the run met. If that
    shows one which the run could have passed over, it is made again.
    """
    if not max(task.times):
        return at_times(task, "adaptive", {})
    for _ in range(_MAX_RUNS):
        schedule = Schedule(task)
        met: list[FloatArray] = []
        fastest = max(map(schedule.fastest_rate, task.continuous_system.species.values()))
        if task.system.is_coupled:
            fastest = max(fastest, _initial_reaction_rate(task))
        report = _stopping_if_too_slow(task, progress) if task.system.is_coupled else progress
        found = _integrate(task, schedule, fastest, report, met)
        if not met or not _shows_more(examined := task.examined_at(np.vstack(met)), task):
            break
        task = examined
    else:
        warn("each run of adaptive found new narrow features in the reactions; smooth them")
    return at_times(task, "adaptive", found)


def _shows_more(examined: Task, task: Task) -> bool:
    """Return whether the ``examined`` form of a task has features that the task itself lacks."""
    tolerance = max(task.options.tolerance, _MIN_MISPLACED)
    has_new_places = examined.system.kinetics.differs_from(task.system.kinetics, tolerance)
    return has_new_places or examined.breakpoints.adds_to(task.breakpoints)


def _integrate(
    task: Task, schedule: Schedule, fastest: float, progress: Progress, met: list[FloatArray]
) -> Found:
    """Return the states at the outputs, from modes that follow rates up to the ``fastest``.

    If the reactions have to be examined, some compositions from each step are added to ``met``.
    """
    system, duration, tolerance = task.continuous_system, schedule.duration, task.options.tolerance
    species = [LinearEquations(s, duration, fastest, tolerance) for s in system.species.values()]
    coming = np.transpose([schedule.coming_peaks(each) for each in species])
    scales, reacting = _SCALE_OF_AN_INFLOW * coming, None
    if system.is_coupled:
        from dtrw.solvers.adaptive.newton import ReactingEquations

        reacting = ReactingEquations(species, system.kinetics, duration, tolerance)
        scales = _SCALE_OF_A_REACTING_INFLOW * coming

    controller = StepController(tolerance / schedule.tightening)
    integrator, restart = Integrator(reacting or species[0], controller), True
    found: Found = {}
    for (begin, end), scale in zip(pairwise(schedule.stops), scales, strict=True):
        restart |= begin in schedule.discontinuities
        if are_distinct(begin, end):
            with np.errstate(over="ignore", invalid="ignore"):  # a step that diverges is retaken
                for time in integrator.advance(begin, end, scale, restart=restart):
                    progress(time)
                    if system.compositions is not None:
                        met.append(compositions_in(system.concentrations(integrator.now.amounts)))
            smooth, restart = interior(begin, end), False
        for t in schedule.outputs.get(end, []):
            found[t] = integrator.steps, list(_states(species, integrator, *smooth))
    if controller.worst > 100:
        warn("adaptive could not meet its tolerance, since the forcing is singular or too abrupt")
    has_memory = any(len(each.modes.rates) for each in species)
    if reacting and has_memory and reacting.fastest_decay > _RATE_HEADROOM * fastest:
        return _integrate(task, schedule, reacting.fastest_decay, progress, met)
    return found


def _states(
    species: list[LinearEquations], integrator: Integrator, since: float, time: float
) -> Iterator[State]:
    """Yield each species' state at the integrator's present ``time``, in lattice units.

    The outflow also counts what raises the Dirichlet sites. Their rate of rise is a backward
    difference of second order, which goes back no further than ``since``, the last breakpoint.
    """
    now, lag = integrator.now, min(1e-3 * integrator.last_step, (time - since) / 2)
    flows = np.reshape([now.outflow, integrator.released], (2, len(species), -1))
    for each, amounts, outflow, released in zip(species, now.amounts, *flows, strict=True):
        values = each.equation.dirichlet_at((time - lag * np.arange(3)) * each.steps)
        rise = [1.5, -2, 0.5] @ (values - values[0]) / lag if len(values) > 1 else 0 * values[0]
        per_step = (outflow - each.equation.inflow_to_raise(rise)) / each.steps
        at_once = each.equation.released_at_once(amounts[each.equation.dirichlet_sites])
        yield State(amounts, per_step, released + at_once)


def _initial_reaction_rate(task: Task) -> float:
    """Guess the fastest decay, per run, with every species at its largest initial amount."""
    peaks = [
        (each.walk.initial() / each.volumes).max() * each.volumes.ravel() for each in task.species
    ]
    decay = max(task.times) * task.system.kinetics(max(task.times) / 2, np.array([peaks]))[0]
    return min(decay[np.isfinite(decay)].max(initial=_USUAL_REACTION_RATE), _MAX_GUESSED_RATE)


def _stopping_if_too_slow(task: Task, progress: Progress) -> Progress:
    """Return ``progress`` wrapped so that it refuses a run whose steps stay too short.

    The result has to be called once for each step. It projects the recent pace to the run's end,
    and compares the number of steps with what the limit on seconds allows.
    """
    allowed = task.options.limits.seconds / _cost_per_reacting_step(task).seconds
    steps, reviewed = 0, 0.0

    def report(done: float) -> None:
        nonlocal steps, reviewed
        progress(done)
        if (steps := steps + 1) % _STEPS_PER_REVIEW:
            return
        gained, reviewed = abs(done - reviewed), done
        is_too_slow = gained * (allowed - steps) < _STEPS_PER_REVIEW * (1 - done)
        if is_too_slow and steps > _STEPS_PER_REVIEW:  # the first steps are always short
            raise Refusal(
                f"at t = {done * max(task.times):.6g} the reactions need such short steps that the "
                "run would pass the limit on seconds",
                "smooth any threshold in a rate, or raise the tolerance or the limits",
            )

    return report


def _cost_per_linear_step(task: Task) -> Cost:
    """Return the seconds of one step, and the memory of the whole run."""
    walk = task.continuous_system.first.walk
    (lu, solve_seconds), decay = resolvent_costs(walk, max(task.steps)), walk.terms.decay
    modes = count_modes(1, 1e3, task.options.tolerance) if _has_memory(walk) else 1
    # If the matrix varies in time, each of the five implicit stages has its own factors.
    lu *= 5 if walk.jumps.varies_in_time or (decay and decay.varies_in_time) else 1
    # A step takes 0.4 ms in Python, 40 ns for each mode at each site, and about seven solves.
    seconds = 4e-4 + 4e-8 * (modes + 3) * float(walk.jumps.size) + 7 * solve_seconds
    if walk.varies_in_time:  # evaluating the terms takes as much Python again
        seconds += 4e-4 + 10 * forcing_seconds(walk)
    # There are 16 copies of the state, 60 other arrays over the sites, and the outputs.
    return lu + Cost(seconds, lattice_bytes(walk, 16 * modes + 60 + len(set(task.times))))


def _cost_per_reacting_step(task: Task) -> Cost:
    """Return the seconds of one step with reactions, and the memory of the whole run.

    Raises:
        Refusal: If the rounding errors of a sparse LU would add up to more than the tolerance.
    """
    walks, jumps = [each.walk for each in task.species], task.walk.jumps
    count, tolerance, last_step = len(walks), task.options.tolerance, float(max(task.steps))
    modes = count + sum(map(_has_memory, walks)) * count_modes(1, _USUAL_REACTION_RATE, tolerance)
    # A step takes 1 ms in Python and 0.4 ms more for each species. At each site it takes 30 ns for
    # a mode, and 1 µs for a pair of species.
    seconds = 1e-3 + 4e-4 * count + float(jumps.size) * (3e-8 * modes + 1e-6 * count**2)
    seconds += 10 * (1 + count) * task.system.kinetics.seconds  # with each Jacobian's differences
    # There are 16 copies of the state, 80 arrays for a species, 12 for a pair, and the outputs.
    numbers = 16 * modes + count * (80 + 12 * count + len(set(task.times)))
    step = Cost(seconds + 10 * sum(map(forcing_seconds, walks)), lattice_bytes(task.walk, numbers))
    if len(jumps.axes) == 1 and not jumps.axes[0].periodic:
        return step
    for walk in walks:
        law = walk.laws.continuum()
        assert law is not None
        moves = np.max(law.speed * last_step**law.alpha * walk.jumps.moving().ravel())
        if moves > _MAX_JUMPS_PER_TOLERANCE * tolerance:
            where = "in 2-D, in 3-D or on a periodic axis"
            raise Refusal(f"reactions {where} lose the tolerance in {moves:.1e} jumps")
    lu, solve_seconds = sparse_lu_costs(jumps)
    lu *= 5 if any(walk.jumps.varies_in_time for walk in walks) else 1
    return step + (lu + Cost(12 * solve_seconds, 0)) * count**2  # about two solves for a stage


def _has_memory(walk: Walk) -> bool:
    """Return whether alpha is below 1 anywhere, so that the walk needs more than one mode."""
    law = walk.laws.continuum()
    return law is not None and bool(law.alpha.min() < 1)
