"""The method behind the interface of ``Solver``."""

import math
from dataclasses import replace

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics.progress import Progress
from dtrw.solution import Solution
from dtrw.solvers.adaptive.marching import ORDER
from dtrw.solvers.adaptive.pools import count_pools
from dtrw.solvers.adaptive.route import Route, continuum_of, state_of
from dtrw.solvers.common import changing_seconds, lattice_bytes
from dtrw.solvers.inversion import require_sound_factors
from dtrw.solvers.resolvents import resolvent_costs
from dtrw.solvers.task import Aims, State, Task
from dtrw.solvers.timeline import Timeline, traced
from dtrw.walk import Walk

_STEPS_TO_START, _STEPS_A_KNOT, _STEPS_A_JUMP, _STEPS_AN_E_FOLD = 100, 8, 60, 12
"""At the default tolerance."""
_SECONDS_A_STEP, _SECONDS_AN_ENTRY, _SECONDS_TO_EVALUATE = 4e-4, 4e-8, 4e-4
_OF_WHAT_IS_COMING = 1e-2


def cost(task: Task) -> Cost:
    """A few hundred steps, and more for each turn of the forcing. Each is six sparse solves."""
    law, walk = continuum_of(task), widened(task)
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
    return Cost((likely_steps(task, task.timeline) + outputs) * a_step, memory)


def likely_steps(task: Task, timeline: Timeline) -> float:
    """For a linear equation, apart from one for each output."""
    (jumps, knots, _), positive = timeline, [t for t in task.times if t]
    e_folds = math.log(max(positive, default=1) / min(positive, default=1))
    to_follow = _STEPS_A_KNOT * len(knots) + _STEPS_A_JUMP * len(jumps)
    steps = _STEPS_TO_START + to_follow + _STEPS_AN_E_FOLD * e_folds
    return steps * (Aims().tolerance / task.aims.tolerance) ** (1 / ORDER)


def solve(task: Task, progress: Progress) -> list[Solution]:
    """March through the outputs in turn. Each is at the very time asked for."""
    wide, last = replace(task, walk=widened(task)), max(task.times)
    states = {0.0: (0, wide.state_at_the_start())}
    if last:
        states |= _march(wide, timeline_of(task), progress)
    if all(_is_within(task, wide.walk, state) for _, state in states.values()):
        own = _sites_of(task.walk, wide.walk)
        states = {
            t: (steps, _cropped(state, wide.walk, own)) for t, (steps, state) in states.items()
        }
        wide = task
    found = {t: wide.solution("adaptive", *states[t], t) for t in set(task.times)}
    return [found[t] for t in task.times]


def _march(task: Task, timeline: Timeline, progress: Progress) -> dict[float, tuple[int, State]]:
    """The steps taken and the state at each time after 0."""
    route = Route.of(timeline, task.times)
    pooled = route.pooled(task, route.fastest_change(task))
    coming = [_OF_WHAT_IS_COMING * peak for peak in route.peaks_to_come(pooled)]
    found = {}
    for t, march, since in route.follow(pooled, task.aims.tolerance, coming, progress):
        found[t] = march.steps, state_of(pooled, march, since)
    return found


def timeline_of(task: Task) -> Timeline:
    """Traced, even on a lattice so large that a guess served for its cost."""
    assert task.scheme is not None
    if task.timeline.courses:
        return task.timeline
    return traced(task.scheme, task.walk, max(task.times))


def widened(task: Task) -> Walk:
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
