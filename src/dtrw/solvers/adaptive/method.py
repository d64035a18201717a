"""The method behind the interface of ``Solver``."""

import math
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress
from dtrw.solution import Solution
from dtrw.solvers.adaptive.marching import ORDER, March
from dtrw.solvers.adaptive.pools import Pools, count_pools
from dtrw.solvers.adaptive.system import System
from dtrw.solvers.common import changing_seconds, lattice_bytes
from dtrw.solvers.inversion import require_sound_factors
from dtrw.solvers.resolvents import resolvent_costs
from dtrw.solvers.task import Aims, State, Task
from dtrw.solvers.terms import Equation
from dtrw.solvers.timeline import Timeline, inside, is_long, traced
from dtrw.waiting.law import Continuum
from dtrw.walk import Walk

_STEPS_TO_START, _STEPS_A_KNOT, _STEPS_A_JUMP, _STEPS_AN_E_FOLD = 100, 8, 60, 12
"""At the default tolerance."""
_SECONDS_A_STEP, _SECONDS_AN_ENTRY, _SECONDS_TO_EVALUATE = 4e-4, 4e-8, 4e-4
_OF_WHAT_IS_COMING = 1e-2
_USUAL_DECADES = 30
"""A singular start brings its inflow over more decades of time, and the errors of all add up."""
_AS_GOOD_AS_ZERO = 1e-12
"""Of the first output's time."""


def cost(task: Task) -> Cost:
    """A few hundred steps, and more for each turn of the forcing. Each is six sparse solves."""
    law, walk = _continuum(task), _widened(task)
    require_sound_factors(walk, max(task.steps))
    sites, outputs = float(walk.jumps.size), len(set(task.times))
    pools = 1 if law.alpha.min() == 1 else count_pools(1, 1e3, task.aims.tolerance)

    factors, a_solve = resolvent_costs(walk.jumps)
    decay = walk.habitat.decay
    matrices = 5 if walk.jumps.varies_in_time or (decay and decay.varies_in_time) else 1
    a_step = _SECONDS_A_STEP + _SECONDS_AN_ENTRY * (pools + 3) * sites
    a_step += matrices * factors.seconds + 7 * a_solve
    if walk.varies_in_time:
        a_step += _SECONDS_TO_EVALUATE + 10 * changing_seconds(walk)
    memory = lattice_bytes(walk, 16 * pools + 60 + outputs) + matrices * factors.memory
    return Cost((_likely_steps(task) + outputs) * a_step, memory)


def _likely_steps(task: Task) -> float:
    (jumps, knots, _), positive = task.timeline, [t for t in task.times if t]
    e_folds = math.log(max(positive, default=1) / min(positive, default=1))
    to_follow = _STEPS_A_KNOT * len(knots) + _STEPS_A_JUMP * len(jumps)
    steps = _STEPS_TO_START + to_follow + _STEPS_AN_E_FOLD * e_folds
    return steps * (Aims().tolerance / task.aims.tolerance) ** (1 / ORDER)


def solve(task: Task, progress: Progress) -> list[Solution]:
    """March through the outputs in turn. Each is at the very time asked for."""
    wide, last = replace(task, walk=_widened(task)), max(task.times)
    states = {0.0: (0, wide.state_at_the_start())}
    if last:
        outputs = np.unique([t / last for t in task.times if t])
        states |= _march(wide, _timeline(task), outputs, progress)
    if all(_is_within(task, wide.walk, state) for _, state in states.values()):
        own = _sites_of(task.walk, wide.walk)
        states = {
            t: (steps, _cropped(state, wide.walk, own)) for t, (steps, state) in states.items()
        }
        wide = task
    found = {t: wide.solution("adaptive", *states[t and t / last]) for t in set(task.times)}
    return [replace(found[t], t=t) for t in task.times]


def _march(
    task: Task, timeline: Timeline, outputs: FloatArray, progress: Progress
) -> dict[float, tuple[int, State]]:
    """The steps taken and the state at each output. Times are shares of the run."""
    assert task.scheme is not None
    tolerance, last, clocks = task.aims.tolerance, max(task.times), task.scheme.clocks
    equation, law = Equation(task.walk), _continuum(task)
    run, age = last / task.dt, clocks.age / last
    knots = np.unique(np.r_[0, outputs, timeline.knots, timeline.jumps])
    fastest = max(_fastest_change(equation, knots, outputs[0], run), 1 / (age or 1))
    pools = Pools.of(law.alpha, clocks.tempering * last, 1 / (1 + age), fastest, tolerance)
    system = System(equation, law, pools, run, pools.shares_after(age))
    decades = math.log10(outputs[0] / knots[1])
    march = March(system, tolerance / max(decades / _USUAL_DECADES, 1))

    found, wanted, jumps, afresh = {}, set(outputs.tolist()), set(timeline.jumps.tolist()), True
    coming = _peaks_to_come(system, knots, wanted)
    for (begin, end), peak in zip(pairwise(knots.tolist()), coming, strict=True):
        afresh |= begin in jumps
        if is_long(begin, end):
            for time in march.cross(begin, end, _OF_WHAT_IS_COMING * peak, afresh=afresh):
                progress(time)
            reached, afresh = inside(begin, end), False
        if end in wanted:
            found[end] = march.steps, _state(system, march, *reached)
    if march.worst > 100:
        warnings.warn(
            "adaptive could not meet its tolerance, since the forcing is singular or too abrupt",
            stacklevel=2,
        )
    return found


def _timeline(task: Task) -> Timeline:
    assert task.scheme is not None
    if task.timeline.courses:
        return task.timeline
    return traced(task.scheme, task.walk, max(task.times))


def _state(system: System, march: March, earliest: float, now: float) -> State:
    """The flows also count what fills the held sites, whose rise is found from three values."""
    equation, amounts = system.equation, march.now.state.sum(axis=0)
    lag = min(1e-3 * march.last_step, (now - earliest) / 2)
    held = equation.held_at((now - lag * np.arange(3)) * system.steps)
    rise = [1.5, -2, 0.5] @ (held - held[0]) / lag if len(held) > 1 else 0 * held[0]
    released = march.released + equation.lost_at_once()
    return State(
        amounts,
        (march.now.outflow - equation.to_fill(rise)) / system.steps,
        released - equation.to_fill(amounts[equation.held_sites]),
    )


def _fastest_change(
    equation: Equation, knots: FloatArray, first_output: float, run: float
) -> float:
    """The highest rate that the pools have to follow."""
    decay = equation.walk.habitat.decay
    knots = np.r_[0, knots[knots >= _AS_GOOD_AS_ZERO * first_output]]
    intervals = [(begin, end) for begin, end in pairwise(knots) if is_long(begin, end)]
    rates = [1e2, 1 / min(end - begin for begin, end in intervals)]
    if decay:
        middles = np.mean(intervals, axis=1)[:: len(intervals) // 64 + 1]
        rates += [run * decay(equation.jumps.axes, np.array([t * run])).max() for t in middles]
    return max(rates)


def _peaks_to_come(system: System, knots: FloatArray, outputs: set[float]) -> list[float]:
    """For each interval, how high an inflow will raise the amounts by the next output.

    One Euler step for each will do. Without this, the first traces of an inflow would be followed
    to the full relative tolerance.
    """
    intervals = list(pairwise(knots.tolist()))
    if not system.equation.walk.habitat.has_inflow:
        return [0.0] * len(intervals)
    state = system.start()
    peaks = [state.sum(axis=0).max()]
    for begin, end in intervals:
        if is_long(begin, end):
            _, (moment,) = system.at(np.array([(begin + end) / 2]))
            state, _ = system.implicit(state, end - begin, moment)
        peaks.append(state.sum(axis=0).max())
    coming, highest = [], 0.0
    for (_, end), (before, after) in zip(intervals[::-1], list(pairwise(peaks))[::-1], strict=True):
        highest = max(0.0 if end in outputs else highest, after if after > before else 0.0)
        coming.append(highest)
    return coming[::-1]


def _continuum(task: Task) -> Continuum:
    if task.scheme is None:
        raise Refusal("adaptive needs a Problem, not a Walk")
    if (law := task.walk.laws.continuum()) is None:
        raise Refusal(f"adaptive does not cover a {task.walk.waiting.name} waiting law")
    return law


def _widened(task: Task) -> Walk:
    """In continuous time a walker can make more jumps than there are steps, and so go further."""
    assert task.scheme is not None
    n, scheme = max(task.steps), task.scheme
    is_memoryless = scheme.clocks.tempering or scheme.alpha > 0.9
    return task.walk_for(n + 64 + (n if n < 1000 or is_memoryless else 0))


def _sites_of(walk: Walk, wider: Walk) -> tuple[slice, ...]:
    pairs = zip(walk.jumps.axes, wider.jumps.axes, strict=True)
    return tuple(slice(a.first - b.first, a.first - b.first + a.sites) for a, b in pairs)


def _is_within(task: Task, wider: Walk, state: State) -> bool:
    """Whether next to nothing lies beyond the lattice's own window."""
    pairs = zip(task.walk.jumps.axes, wider.jumps.axes, strict=True)
    if any(a.first < b.first or a.indices[-1] > b.indices[-1] for a, b in pairs):
        return False
    beyond = np.abs(state.amounts).reshape(wider.jumps.shape)
    whole, beyond[_sites_of(task.walk, wider)] = beyond.sum(), 0
    return bool(beyond.sum() <= 1e-13 * whole)


def _cropped(state: State, wider: Walk, own: tuple[slice, ...]) -> State:
    return state._replace(amounts=state.amounts.reshape(wider.jumps.shape)[own])
