"""The equation of "adaptive" by its Laplace transform, for a forcing that is level between jumps.

One set of solves, along a hyperbola round the negative axis, serves four decades of time. The
contour follows Weideman and Trefethen (2007), Math. Comp. 76, 1341. As in ``adaptive``, the whole
run lasts one unit. With k the decay, c the births, and the capacity being u over w,

    ((s + k) capacity + I - P) w = u(0) + c / s.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import ComplexArray, FloatArray, IntArray
from dtrw.numerics.progress import in_blocks
from dtrw.solution import Solution
from dtrw.solvers.adaptive.method import timeline_of, widened
from dtrw.solvers.adaptive.route import continuum_of
from dtrw.solvers.inversion import require_sound_factors
from dtrw.solvers.resolvents import Resolvent
from dtrw.solvers.task import State, Task
from dtrw.solvers.terms import Equation, Terms

_E_FOLDS, _GROWTH = 25.0, 4.0
"""Errors are exp(-25) of the largest amount, and no term of the sum exceeds it by exp(4)."""
_WIDEST_OPENING, _NARROWEST_OPENING = 1.1, 0.01
_SPAN_OF_A_CONTOUR = 1e4
_MOST_JUMPS, _ONE_MOMENT = 16, 1e-9
_VALUES_AT_ONCE = 2**18


class Inflow(NamedTuple):
    """What is switched on at a time: a ``start``, and level ``terms``."""

    since: float
    start: FloatArray
    terms: Terms


def solve(task: Task) -> list[Solution] | None:
    """The solutions at the very times asked for; or None, if only "adaptive" can give them."""
    last, switches = max(task.times), _switches(task)
    if switches is None:
        return None
    task = replace(task, walk=widened(task))
    require_sound_factors(task.walk, max(task.steps))
    transform = _Transform(task)
    if transform.opening < _NARROWEST_OPENING:
        return None
    times = sorted(set(task.times) - {0})
    states = transform.states(np.array(times) / last, switches)
    found = {t: task.solution("laplace", 1, each, t) for t, each in zip(times, states, strict=True)}
    if 0 in task.times:
        found[0] = task.solution("laplace", 0, task.state_at_the_start(), 0.0)
    return [found[t] for t in task.times]


def _switches(task: Task) -> FloatArray | None:
    """The times between which the inflow is level, if nothing else changes and no clock is aged."""
    assert task.scheme is not None
    walk, decay = task.walk, task.walk.habitat.decay
    is_aged = task.scheme.clocks.age and task.scheme.alpha < 1
    if is_aged or walk.jumps.varies_in_time or (decay and decay.varies_in_time):
        return None
    if not walk.varies_in_time:
        return np.array([0.0, 1.0])
    timeline = timeline_of(task)
    edges = np.unique(np.r_[0.0, timeline.jumps, 1.0])
    for x, y in timeline.courses:
        changing = np.flatnonzero(np.diff(y))
        for ends in (x[changing], x[changing + 1]):
            if len(edges) > _MOST_JUMPS or not _are_among(ends, edges):
                return None
    return edges


def _are_among(times: FloatArray, edges: FloatArray) -> bool:
    return bool(np.isclose(times[:, None], edges, rtol=_ONE_MOMENT, atol=0).any(axis=1).all())


class _Transform:
    """A task's equation in the Laplace variable."""

    def __init__(self, task: Task) -> None:
        law, self._steps = continuum_of(task), max(task.times) / task.dt
        self._equation, self._alpha = Equation(task.walk), np.ravel(law.alpha)
        self._draws = law.speed * self._steps**self._alpha
        self._tempering = task.scheme.clocks.tempering * max(task.times) if task.scheme else 0.0
        self._level = self._terms_at(0.5)
        held_sites = self._equation.held_sites
        self._resolvent = Resolvent(task.walk.jumps, self._level.moves, 0, held_sites)
        self.opening = self._opening()

    def states(self, times: FloatArray, switches: FloatArray) -> list[State]:
        """At ascending times after 0, as the sum of the responses to each change of inflow."""
        equation, ends = self._equation, 2 * len(self._equation.jumps.axes)
        amounts = np.zeros((len(times), equation.jumps.size))
        outflow, released = np.zeros((2, len(times), ends))
        for inflow in self._inflows(switches):
            terms, elapsed = inflow.terms, times - inflow.since
            for rows in _spans(np.flatnonzero(elapsed > _ONE_MOMENT * inflow.since), elapsed):
                by_walls = equation.by_walls(terms, equation.on_held(terms.decay) * terms.held)
                outflow[rows] += by_walls
                released[rows] += elapsed[rows, None] * by_walls
                for s, weights in self._contour(elapsed[rows]):
                    of_amounts, of_flows = self._at(s, inflow)
                    amounts[rows] += (weights @ of_amounts).real
                    outflow[rows] += (weights @ of_flows).real
                    released[rows] += (weights @ (of_flows / s)).real
        released += equation.lost_at_once() - equation.to_fill(amounts[:, equation.held_sites])
        return list(map(State, amounts, outflow / self._steps, released))

    def _terms_at(self, time: float) -> Terms:
        terms = self._equation.at(np.array([time * self._steps]))
        decay, births, fed = (self._steps * each for each in (terms.decay, terms.births, terms.fed))
        return terms._replace(decay=decay, births=births, fed=fed)

    def _inflows(self, switches: FloatArray) -> Iterator[Inflow]:
        start = self._equation.start
        if len(switches) == 2:
            yield Inflow(0.0, start, self._level)
            return
        before, *later = map(self._terms_at, (switches[:-1] + switches[1:]) / 2)
        yield Inflow(0.0, start, before)
        for since, now in zip(switches[1:], later, strict=False):
            births, held, fed = now.births - before.births, now.held - before.held, now.fed
            change = now._replace(births=births, held=held, fed=fed - before.fed)
            yield Inflow(since, 0 * start, change)
            before = now

    def _at(self, s: ComplexArray, inflow: Inflow) -> tuple[ComplexArray, ComplexArray]:
        """The transforms of the amounts, and of what jumps take out at each end."""
        equation, terms = self._equation, inflow.terms
        excess = self._excess(s + terms.decay)
        capacity = excess / (s + terms.decay)
        supply = inflow.start + terms.births / s
        supply[:, equation.held_sites] = terms.held / (s * equation.on_held(capacity))
        leaving = self._resolvent.solve(excess, supply)
        real, imaginary = (
            equation.by_jumps(terms.chances, w) for w in (leaving.real, leaving.imag)
        )
        return capacity * leaving, real + 1j * imaginary

    def _excess(self, s: ComplexArray) -> ComplexArray:
        tempering, alpha = self._tempering, self._alpha
        return ((s + tempering) ** alpha - tempering**alpha) / self._draws

    def _opening(self) -> float:
        """The angle past the imaginary axis that a contour may use. A drift narrows it.

        Where walkers are carried a Peclet number's worth, the transform is that of a delay, and
        grows without bound outside a parabola.
        """
        jumps, peclet = 1 / self._excess(np.ones(1, dtype=complex)).real.min(), 0.0
        for number, axis in enumerate(self._equation.jumps.axes):
            down, up = np.broadcast_to(self._level.chances[0, number], (2, *self._shape))
            bias, moving = np.abs(up - down), np.maximum(up + down, 1e-300)
            in_the_run = 2 * jumps * (bias**2 / moving).max()
            across = math.inf if axis.periodic else 2 * (bias / moving).sum(axis=number).max()
            peclet += min(in_the_run, across)
        alpha = 1.0 if self._tempering else self._alpha.max()
        sector = (math.pi / 2 + math.atan2(math.sqrt(8), math.sqrt(peclet))) / alpha
        return float(min(sector - math.pi / 2, _WIDEST_OPENING))

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._equation.jumps.shape

    def _contour(self, times: FloatArray) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """In stretches, the nodes as a column, and the weights as ``[time, node]``."""
        tilt, size = self.opening / 2, _GROWTH / times[-1]
        step = 2 * math.pi * tilt / (_E_FOLDS + _GROWTH)
        end = math.acosh((1 + _E_FOLDS / (size * times[0])) / math.sin(tilt))
        at_once = _VALUES_AT_ONCE // max(self._equation.jumps.size, len(times))
        for done, count in in_blocks(0, math.ceil(end / step), at_once):
            angles = 1j * step * (done + 0.5 + np.arange(count)) - tilt
            s = size * (1 + np.sin(angles))
            yield s[:, None], step * size / math.pi * np.cos(angles) * np.exp(np.outer(times, s))


def _spans(rows: IntArray, times: FloatArray) -> Iterator[slice]:
    """Consecutive rows of ascending times, in runs that one contour can serve."""
    while len(rows):
        run = rows[times[rows] <= _SPAN_OF_A_CONTOUR * times[rows[0]]]
        yield slice(run[0], run[-1] + 1)
        rows = rows[len(run) :]
