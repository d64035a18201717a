"""The step schedule: the times at which the integrator has to stop, and what lies between them."""

import math
from itertools import pairwise

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.solvers.adaptive.linear import LinearEquations
from dtrw.solvers.breakpoints import are_distinct
from dtrw.solvers.task import Task

_USUAL_DECADES = 30
"""The tolerance is tightened if more decades than this lie between the first stop and output."""
_NEGLIGIBLE_TIME = 1e-12
"""The modes need not follow what happens within this fraction of the first output's time."""


class Schedule:
    """The breakpoints of a task's forcing, merged with its output times.

    Attributes:
        duration: The last output time, in the user's units. Other times are fractions of it.
        stops: All the times at which the integrator stops, from 0 to 1.
        discontinuities: The stops at which the forcing jumps.
        outputs: For each stop that is an output, the times that were asked for there.
        tightening: The factor by which the tolerance is divided, for a forcing that is singular at
            t = 0. Such an inflow arrives over many decades of time, whose errors add up.
    """

    def __init__(self, task: Task) -> None:
        self.duration, self.discontinuities = max(task.times), set(task.breakpoints.discontinuities)
        self.outputs: dict[float, list[float]] = {}
        for t in task.positive_times:
            self.outputs.setdefault(t / self.duration, []).append(t)
        self.stops: list[float] = sorted({0.0, *self.outputs, *task.breakpoints.times.tolist()})
        self.tightening = max(math.log10(min(self.outputs) / self.stops[1]) / _USUAL_DECADES, 1)

    def fastest_rate(self, species: DiscreteSpecies) -> float:
        """Return the highest rate of change, per run, that a species' modes have to follow.

        It is that of the shortest interval between stops or of the fastest decay, and at least 100.
        """
        stops = [0.0, *(t for t in self.stops if t >= _NEGLIGIBLE_TIME * min(self.outputs))]
        intervals = [(begin, end) for begin, end in pairwise(stops) if are_distinct(begin, end)]
        rates = [1e2, 1 / min(end - begin for begin, end in intervals)]
        if decay := species.walk.terms.decay:
            steps, window = self.duration / species.dt, species.walk.jumps.axes
            middles = np.mean(intervals, axis=1)[:: len(intervals) // 64 + 1]
            rates += [steps * decay(window, np.array([t * steps])).max() for t in middles]
        return max(rates)

    def coming_peaks(self, equations: LinearEquations) -> list[float]:
        """Return, for each interval, how high an inflow will raise the amounts by the next output.

        One backward Euler step for each interval is close enough. Without this, the first traces of
        an inflow would be followed to the full relative tolerance.
        """
        intervals = list(pairwise(self.stops))
        if not equations.equation.walk.terms.has_inflow:
            return [0.0] * len(intervals)
        state = equations.initial_state()
        peaks = [np.abs(equations.error_weights * state.sum(axis=0)).max()]
        for begin, end in intervals:
            if are_distinct(begin, end):
                _, (terms,) = equations.terms_at(np.array([(begin + end) / 2]))
                state, _ = equations.solve_stage(state, end - begin, terms)
            peaks.append(np.abs(equations.error_weights * state.sum(axis=0)).max())
        coming, highest = [], 0.0
        for (_, end), (before, after) in reversed([*zip(intervals, pairwise(peaks), strict=True)]):
            highest = max(0.0 if end in self.outputs else highest, after if after > before else 0.0)
            coming.append(highest)
        return coming[::-1]
