"""The method "adaptive", for species that react."""

import numpy as np

from dtrw.limits import Cost, Limits, Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress
from dtrw.solution import Solution
from dtrw.solvers.adaptive.method import likely_steps, timeline_of
from dtrw.solvers.adaptive.pools import count_pools
from dtrw.solvers.adaptive.route import Route, continuum_of, state_of
from dtrw.solvers.common import changing_seconds, lattice_bytes
from dtrw.solvers.reacting.blocks import is_a_plain_line
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solvers.resolvents import sparse_costs
from dtrw.solvers.task import State, Task
from dtrw.solvers.timeline import merged

_STEPS_OVER_LINEAR = 2
_SECONDS_A_STEP, _SECONDS_A_SPECIES, _SECONDS_AN_ENTRY, _SECONDS_A_BLOCK = 1e-3, 4e-4, 3e-8, 1e-6
_FASTEST_AT_FIRST = 1e2
"""The pools are first made for decay up to this rate, a run, or that at the start. They serve a
hundred times that; past it, the run is made again."""
_FASTEST_GUESSED = 1e8
_OF_WHAT_IS_COMING = 1e-9
"""Reactions may take nearly all of an inflow."""
_STEPS_A_REVIEW = 2000
_MOST_JUMPS_BY_FACTORS = 1e15
"""Times the tolerance. Each jump can lose a rounding error's worth of the amount."""


def cost(joint: JointTask) -> Cost:
    """For reactions that take the solution through a few changes."""
    lead, tasks = joint.lead, joint.tasks.values()
    a_step = _a_step(joint)
    if not is_a_plain_line(lead.walk.jumps):
        most = max(map(_likely_moves, tasks))
        if most > _MOST_JUMPS_BY_FACTORS * lead.aims.tolerance:
            raise Refusal(f"reactions in a box or on a ring lose the tolerance in {most:.1e} jumps")
    steps = _STEPS_OVER_LINEAR * likely_steps(lead, merged([task.timeline for task in tasks]))
    return Cost((steps + len(set(lead.times))) * a_step.seconds, a_step.memory)


def solve(joint: JointTask, limits: Limits, progress: Progress) -> list[list[Solution]]:
    """March through the outputs in turn. Each is at the very time asked for."""
    tasks, times = list(joint.tasks.values()), joint.lead.times
    found = {0.0: (0, [task.state_at_the_start() for task in tasks])}
    if max(times):
        route = Route.of(merged(list(map(timeline_of, tasks))), times)
        found |= _march(
            joint, route, _fastest_at_first(joint, route), _Pacer(joint, limits, progress)
        )

    def solution(species: int, t: float) -> Solution:
        steps, states = found[t]
        return tasks[species].solution("adaptive", steps, states[species], t)

    return [[solution(species, t) for t in times] for species in range(len(tasks))]


def _fastest_at_first(joint: JointTask, route: Route) -> float:
    """The decay is guessed at with every species at the largest amount that it starts with."""
    tasks, last = joint.tasks.values(), max(joint.lead.times)
    peaks = np.array([np.full(task.walk.jumps.size, task.walk.initial().max()) for task in tasks])
    decay = joint.kinetics(last / 2, peaks[None])[0]
    guessed = min(last * decay[np.isfinite(decay)].max(initial=0), _FASTEST_GUESSED)
    return max(_FASTEST_AT_FIRST, guessed, *map(route.fastest_change, tasks))


def _march(
    joint: JointTask, route: Route, fastest: float, progress: Progress
) -> dict[float, tuple[int, list[State]]]:
    """The steps taken, and each species' state, at each time after 0."""
    from dtrw.solvers.reacting.implicit import Reacting

    last, tolerance = max(joint.lead.times), joint.lead.aims.tolerance
    species = [route.pooled(task, fastest) for task in joint.tasks.values()]
    reacting, found = Reacting(species, joint.kinetics, last, tolerance), {}
    coming: FloatArray = _OF_WHAT_IS_COMING * np.transpose(list(map(route.peaks_to_come, species)))
    with np.errstate(over="ignore", invalid="ignore"):  # a step that diverges is taken again
        for t, march, smooth in route.follow(reacting, tolerance, coming, progress):
            states = [state_of(each, march, smooth, number) for number, each in enumerate(species)]
            found[t] = march.steps, states
    if reacting.fastest_decay > 100 * fastest and any(len(each.pools.rates) for each in species):
        return _march(joint, route, reacting.fastest_decay, progress)
    return found


class _Pacer:
    """Passes on the progress, and stops a run whose steps stay so short as to pass the limits."""

    def __init__(self, joint: JointTask, limits: Limits, progress: Progress) -> None:
        self._progress, self._last = progress, max(joint.lead.times)
        self._steps_allowed = limits.seconds / _a_step(joint).seconds
        self._steps, self._reviewed = 0, 0.0

    def __call__(self, done: float) -> None:
        self._progress(done)
        self._steps += 1
        if self._steps % _STEPS_A_REVIEW:
            return
        gained, self._reviewed = abs(done - self._reviewed), done
        is_too_slow = gained * (self._steps_allowed - self._steps) < _STEPS_A_REVIEW * (1 - done)
        if is_too_slow and self._steps > _STEPS_A_REVIEW:  # the first steps are always short
            raise Refusal(
                f"at t = {done * self._last:.6g} the reactions need such short steps that the run "
                "would pass the limit on seconds",
                "smooth any threshold in a rate, or raise the tolerance or the limits",
            )


def _likely_moves(task: Task) -> float:
    law, chances = continuum_of(task), task.walk.jumps.chances(np.ones(1)).sum(axis=(0, 1, 2))
    return float(np.max(law.speed * float(max(task.steps)) ** law.alpha * chances.ravel()))


def _a_step(joint: JointTask) -> Cost:
    lead, count = joint.lead, len(joint.tasks)
    jumps, sites = lead.walk.jumps, float(lead.walk.jumps.size)
    with_memory = sum(continuum_of(task).alpha.min() < 1 for task in joint.tasks.values())
    pools = count + with_memory * count_pools(1, _FASTEST_AT_FIRST, lead.aims.tolerance)
    seconds = _SECONDS_A_STEP + _SECONDS_A_SPECIES * count
    seconds += sites * (_SECONDS_AN_ENTRY * pools + _SECONDS_A_BLOCK * count**2)
    seconds += 10 * sum(changing_seconds(task.walk) for task in joint.tasks.values())
    numbers = 16 * pools + count * (80 + 12 * count + len(set(lead.times)))
    a_step = Cost(seconds, lattice_bytes(lead.walk, numbers))
    if is_a_plain_line(jumps):
        return a_step
    factors, a_solve = sparse_costs(jumps)
    varies = any(task.walk.jumps.varies_in_time for task in joint.tasks.values())
    return a_step + (factors * (5 if varies else 1) + Cost(12 * a_solve, 0)) * count**2
