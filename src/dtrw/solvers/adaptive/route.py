"""A run's way from knot to knot, and the pools that it needs. Times are shares of the run."""

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress
from dtrw.solvers.adaptive.marching import Equations, March
from dtrw.solvers.adaptive.pooled import Pooled
from dtrw.solvers.adaptive.pools import Pools
from dtrw.solvers.task import State, Task
from dtrw.solvers.terms import Equation
from dtrw.solvers.timeline import Timeline, inside, is_long
from dtrw.waiting.law import Continuum

_USUAL_DECADES = 30
"""A singular start brings its inflow over more decades of time, and the errors of all add up."""
_AS_GOOD_AS_ZERO = 1e-12
"""Of the first output's time."""


class Route(NamedTuple):
    """The ``knots``, those at which the forcing ``jumps``, and for each output the times asked."""

    knots: FloatArray
    jumps: set[float]
    outputs: dict[float, list[float]]

    @classmethod
    def of(cls, timeline: Timeline, times: Sequence[float]) -> "Route":
        """Through all the ``times`` after 0."""
        outputs: dict[float, list[float]] = {}
        last = max(times)
        for t in set(times) - {0}:
            outputs.setdefault(t / last, []).append(t)
        knots = np.unique(np.r_[0, list(outputs), timeline.knots, timeline.jumps])
        return cls(knots, set(timeline.jumps.tolist()), outputs)

    def fastest_change(self, task: Task) -> float:
        """The highest rate that the pools have to follow."""
        knots = np.r_[0, self.knots[self.knots >= _AS_GOOD_AS_ZERO * min(self.outputs)]]
        intervals = [(begin, end) for begin, end in pairwise(knots) if is_long(begin, end)]
        rates = [1e2, 1 / min(end - begin for begin, end in intervals)]
        if decay := task.walk.habitat.decay:
            run, axes = max(task.times) / task.dt, task.walk.jumps.axes
            middles = np.mean(intervals, axis=1)[:: len(intervals) // 64 + 1]
            rates += [run * decay(axes, np.array([t * run])).max() for t in middles]
        return max(rates)

    def pooled(self, task: Task, fastest: float) -> Pooled:
        """The task's equation, with pools for rates up to the ``fastest``."""
        assert task.scheme is not None
        last, clocks, law = max(task.times), task.scheme.clocks, continuum_of(task)
        age, tempering = clocks.age / last, clocks.tempering * last
        fastest = max(fastest, 1 / (age or 1))
        pools = Pools.of(law.alpha, tempering, 1 / (1 + age), fastest, task.aims.tolerance)
        return Pooled(Equation(task.walk), law, pools, last / task.dt, pools.shares_after(age))

    def peaks_to_come(self, pooled: Pooled) -> list[float]:
        """For each interval, how high an inflow will raise the amounts by the next output.

        One Euler step for each will do. Without this, the first traces of an inflow would be
        followed to the full relative tolerance.
        """
        intervals = list(pairwise(self.knots.tolist()))
        if not pooled.equation.walk.habitat.has_inflow:
            return [0.0] * len(intervals)
        state = pooled.start()
        peaks = [state.sum(axis=0).max()]
        for begin, end in intervals:
            if is_long(begin, end):
                _, (moment,) = pooled.at(np.array([(begin + end) / 2]))
                state, _ = pooled.implicit(state, end - begin, moment)
            peaks.append(state.sum(axis=0).max())
        coming, highest = [], 0.0
        for (_, end), (before, after) in reversed([*zip(intervals, pairwise(peaks), strict=True)]):
            highest = max(0.0 if end in self.outputs else highest, after if after > before else 0.0)
            coming.append(highest)
        return coming[::-1]

    def follow(
        self,
        equations: Equations,
        tolerance: float,
        coming: Sequence[float] | FloatArray,
        progress: Progress,
    ) -> Iterator[tuple[float, March, tuple[float, float]]]:
        """At each time asked for, the march, and the span in which the forcing was smooth."""
        decades = math.log10(min(self.outputs) / self.knots[1])
        march, afresh = March(equations, tolerance / max(decades / _USUAL_DECADES, 1)), True
        for (begin, end), peak in zip(pairwise(self.knots.tolist()), coming, strict=True):
            afresh |= begin in self.jumps
            if is_long(begin, end):
                for time in march.cross(begin, end, peak, afresh=afresh):
                    progress(time)
                smooth, afresh = inside(begin, end), False
            for t in self.outputs.get(end, []):
                yield t, march, smooth
        if march.worst > 100:
            cause = "since the forcing is singular or too abrupt"
            warnings.warn(f"adaptive could not meet its tolerance, {cause}", stacklevel=2)


def state_of(pooled: Pooled, march: March, smooth: tuple[float, float], species: int = 0) -> State:
    """The flows also count what fills the held sites, whose rise is found from three values."""
    equation, amounts, (earliest, now) = pooled.equation, march.now.amounts[species], smooth
    outflow, released = (
        flows.reshape(len(march.now.amounts), -1)[species]
        for flows in (march.now.outflow, march.released)
    )
    lag = min(1e-3 * march.last_step, (now - earliest) / 2)
    held = equation.held_at((now - lag * np.arange(3)) * pooled.steps)
    rise = [1.5, -2, 0.5] @ (held - held[0]) / lag if len(held) > 1 else 0 * held[0]
    return State(
        amounts,
        (outflow - equation.to_fill(rise)) / pooled.steps,
        released + equation.lost_at_once() - equation.to_fill(amounts[equation.held_sites]),
    )


def continuum_of(task: Task) -> Continuum:
    """The waiting law in continuous time, if there is one."""
    if task.scheme is None:
        raise Refusal("adaptive needs a Problem, not a Walk")
    if (law := task.walk.laws.continuum()) is None:
        raise Refusal(f"adaptive does not cover a {task.walk.waiting.name} waiting law")
    return law
