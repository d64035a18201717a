"""The method "laplace": the equation of "adaptive", solved by its Laplace transform.

It needs coefficients that are steady, and an inflow that is constant between a few switches. With
decay k, births c, and the capacity being the transform of u over that of w,

    ((s + k) capacity + I - P) w = u(0) + c / s.

One set of solves, along a hyperbola around the negative axis, serves four decades of time. The
contour follows Weideman and Trefethen (2007), Math. Comp. 76, 1341. Times here are fractions of
the run.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import ComplexArray, FloatArray, IntArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solvers.costs import lattice_bytes
from dtrw.solvers.equation import MasterEquation, Terms
from dtrw.solvers.output import Results, State, at_times
from dtrw.solvers.resolvent import Resolvent, require_accurate_lu, resolvent_costs
from dtrw.solvers.task import Task

_E_FOLDS, _GROWTH = 25.0, 4.0
"""Errors are exp(-25) of the largest amount, and no term of the sum exceeds it by exp(4)."""
_MAX_ANGLE, _MIN_ANGLE = 1.1, 0.01
_TIME_RATIO_PER_CONTOUR = 1e4
_MAX_SWITCHES, _SAME_TIME = 16, 1e-9
_VALUES_AT_ONCE = 2**18
_NODES_AT_UNIT_ANGLE, _SECONDS_PER_ENTRY, _SECONDS_PER_OUTPUT_ENTRY = 120, 1e-7, 2e-9


def cost(task: Task) -> Cost:
    """Estimate the cost of about a hundred complex solves for each switch and four decades."""
    task.require_continuous_time("laplace")
    walk, times = task.continuous_system.first.walk, [t for t in task.times if t] or [1.0]
    require_accurate_lu(walk, max(task.steps))
    (lu, solve_seconds), sites = resolvent_costs(walk.jumps), float(walk.jumps.size)
    per_site = _SECONDS_PER_ENTRY + _SECONDS_PER_OUTPUT_ENTRY * len(times)
    contours = 1 + math.log(max(times) / min(times), _TIME_RATIO_PER_CONTOUR)
    seconds = (
        _NODES_AT_UNIT_ANGLE * contours * (2 * (lu.seconds + solve_seconds) + per_site * sites)
    )
    memory = lattice_bytes(walk, 30 + 3 * len(times)) + 2 * lu.memory
    if not task.options.limits.allow(Cost(seconds / _MAX_ANGLE, memory)):
        return Cost(seconds / _MAX_ANGLE, memory)  # a closer look would be too large a job itself
    return Cost(seconds * (len(_switches(task)) - 1) / _contour_angle(task), memory)


def solve(task: Task, progress: Progress) -> Results:
    """Invert the transform at the very times that were asked for."""
    times, found = sorted(set(task.times) - {0}), {}
    if times:
        states = _LaplaceTransform(task).inverted(np.array(times) / times[-1], progress)
        found = {t: (1, [state]) for t, state in zip(times, states, strict=True)}
    return at_times(task.continuous_system, task.times, "laplace", found)


def _switches(task: Task) -> FloatArray:
    """Return the times from 0 to 1 between which the inflow is constant, or refuse the task."""
    walk, physical = task.walk, task.system.first.physical
    if physical and physical.age:
        raise Refusal("laplace does not cover an age")
    if walk.jumps.varies_in_time or (walk.terms.decay and walk.terms.decay.varies_in_time):
        raise Refusal("laplace does not cover a potential or a decay that varies in time")
    switches = np.unique(np.r_[0.0, task.breakpoints.discontinuities, 1.0])
    for x, y in task.breakpoints.signals:
        changing = np.flatnonzero(np.diff(y))
        ends = np.r_[x[changing], x[changing + 1]][:, None]
        are_few = len(switches) <= _MAX_SWITCHES
        if not (are_few and np.isclose(ends, switches, rtol=_SAME_TIME, atol=0).any(axis=1).all()):
            raise Refusal("laplace needs an inflow that is constant between a few switches")
    return switches


def _contour_angle(task: Task) -> float:
    """Return the angle beyond the imaginary axis that the contour may use, or refuse the task.

    A drift narrows it. Where walkers are carried a Péclet number's worth, the transform is that of
    a delay, and grows without bound outside a parabola.
    """
    jumps, shift = task.continuous_system.first.walk.jumps, _Shift.of(task)
    count, peclet = 1 / shift(np.ones(1, dtype=complex)).real.min(), 0.0
    for number, (down, up) in enumerate(() if jumps.has_modes else jumps.probabilities()[0]):
        bias, moving = np.abs(up - down), np.maximum(up + down, 1e-300)
        across = math.inf if jumps.axes[number].periodic else 2 * (bias / moving).sum(number).max()
        peclet += min(2 * count * (bias**2 / moving).max(), across)
    alpha = 1.0 if shift.tempering else shift.alpha.max()
    angle = (math.pi / 2 + math.atan2(math.sqrt(8), math.sqrt(peclet))) / alpha - math.pi / 2
    if angle < _MIN_ANGLE:
        raise Refusal("laplace does not cover so strong a drift")
    return float(min(angle, _MAX_ANGLE))


class _Shift(NamedTuple):
    """The diagonal shift as a function of s. ``jumps`` is their number in the run, untempered."""

    alpha: FloatArray
    tempering: float
    jumps: FloatArray

    @classmethod
    def of(cls, task: Task) -> "_Shift":
        law, steps = task.continuous_system.first.walk.laws.continuum(), max(task.times) / task.dt
        assert law is not None
        alpha = np.ravel(law.alpha)
        return cls(alpha, law.tempering * steps, law.speed * (steps or 1) ** alpha)

    def __call__(self, s: ComplexArray) -> ComplexArray:
        return ((s + self.tempering) ** self.alpha - self.tempering**self.alpha) / self.jumps


class _LaplaceTransform:
    """The Laplace transform of a task's solution."""

    def __init__(self, task: Task) -> None:
        self._equation = equation = MasterEquation(task.continuous_system.first)
        self._steps, self._shift = max(task.times) / task.dt, _Shift.of(task)
        self._switches, self._angle = _switches(task), _contour_angle(task)
        self._first = self._terms_at(self._switches[1] / 2)
        self._resolvent = Resolvent(equation.jumps, self._first.matrix, 0, equation.dirichlet_sites)

    def inverted(self, times: FloatArray, progress: Progress) -> list[State]:
        """Return the states at ascending times, as the sum of the responses to each switch."""
        equation = self._equation
        amounts = np.zeros((len(times), equation.jumps.size))
        outflow, released = np.zeros((2, len(times), 2 * len(equation.jumps.axes)))
        for since, initial, terms in self._changes():
            elapsed, dead = (
                times - since,
                equation.at_dirichlet_sites(terms.decay) * terms.dirichlet,
            )
            steady = equation.outflow_without_jumps(terms, dead)
            for rows in _groups(np.flatnonzero(elapsed > _SAME_TIME * since), elapsed):
                outflow[rows] += steady
                released[rows] += elapsed[rows, None] * steady
                for s, weights in self._contour(elapsed[rows]):
                    of_amounts, of_flows = self._at(s, initial, terms)
                    amounts[rows] += (weights @ of_amounts).real
                    outflow[rows] += (weights @ of_flows).real
                    released[rows] += (weights @ (of_flows / s)).real
                    progress(since)
        released += equation.released_at_once(amounts[:, equation.dirichlet_sites])
        return list(map(State, amounts, outflow / self._steps, released))

    def _terms_at(self, time: float) -> Terms:
        return self._equation.at(np.array([time * self._steps])).per(self._steps)

    def _changes(self) -> Iterator[tuple[float, FloatArray, Terms]]:
        """Yield each switch's time, the amounts added then, and the change in the inflow."""
        initial, before = self._equation.initial, self._first
        yield 0.0, initial, before
        for since, until in zip(self._switches[1:-1], self._switches[2:], strict=True):
            now = self._terms_at((since + until) / 2)
            inflows = ("births", "dirichlet", "influx")
            change = {name: getattr(now, name) - getattr(before, name) for name in inflows}
            yield since, 0 * initial, now._replace(**change)
            before = now

    def _at(
        self, s: ComplexArray, initial: FloatArray, terms: Terms
    ) -> tuple[ComplexArray, ComplexArray]:
        """Return the transforms of the amounts, ``[node, site]``, and of the outflow by jumps."""
        equation, shift = self._equation, self._shift(s + terms.decay)
        capacity, rhs = shift / (s + terms.decay), initial + terms.births / s
        rhs[:, equation.dirichlet_sites] = terms.dirichlet / (
            s * equation.at_dirichlet_sites(capacity)
        )
        w = self._resolvent.solve(shift, rhs)
        real, imaginary = (
            equation.outflow_by_jumps(terms.probabilities, v) for v in (w.real, w.imag)
        )
        return capacity * w, real + 1j * imaginary

    def _contour(self, times: FloatArray) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """Yield the hyperbola in blocks: its nodes as a column, and weights as ``[time, node]``."""
        tilt, size = self._angle / 2, _GROWTH / times[-1]
        step = 2 * math.pi * tilt / (_E_FOLDS + _GROWTH)
        end = math.acosh((1 + _E_FOLDS / (size * times[0])) / math.sin(tilt))
        at_once = _VALUES_AT_ONCE // max(self._equation.jumps.size, len(times))
        for done, count in in_blocks(0, math.ceil(end / step), at_once):
            angles = 1j * step * (done + 0.5 + np.arange(count)) - tilt
            s = size * (1 + np.sin(angles))
            yield s[:, None], step * size / math.pi * np.cos(angles) * np.exp(np.outer(times, s))


def _groups(rows: IntArray, times: FloatArray) -> Iterator[slice]:
    """Cut consecutive rows of ascending times into groups that one contour can serve."""
    while len(rows):
        group = rows[times[rows] <= _TIME_RATIO_PER_CONTOUR * times[rows[0]]]
        yield slice(group[0], group[-1] + 1)
        rows = rows[len(group) :]
