"""The method "laplace": the equation of "adaptive", solved by its Laplace transform.

It needs coefficients that are steady, and an inflow that is constant between a few *switches*. With
decay k and births c, the transforms of the amounts u and of the rates w at which they leave obey

    (diag(shift) + I - P) w = u(0) + c / s,        (s + k) u = shift w.

The diagonal shift is ``(s + k)**alpha`` over the number of jumps in a run, without tempering.

One set of solves, along a hyperbola around the negative axis, serves four decades of time. The
contour follows Weideman and Trefethen (2007), Math. Comp. 76, 1341. Times here are fractions of
the run.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dtrw.exceptions import warn
from dtrw.jumps import Jumps
from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import ComplexArray, FloatArray, IntArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solvers.costs import lattice_bytes
from dtrw.solvers.equation import MasterEquation, Terms
from dtrw.solvers.output import Results, State, at_times
from dtrw.solvers.resolvent import Resolvent, resolvent_costs
from dtrw.solvers.task import Task

_E_FOLDS, _GROWTH = 25.0, 4.0
"""Errors are exp(-25) of the largest amount, and no term of the sum exceeds it by exp(4)."""
_E_FOLDS_FOR_A_CHECK = 16.0
"""This replaces the first number in a solve that only checks another. It halves the nodes."""
_MAX_RELATIVE_ERROR = 1e-5
"""There is a warning if the estimated error exceeds this fraction of the largest amount left."""
_MAX_ANGLE, _MIN_ANGLE = 1.1, 0.01
"""The bounds on ``_Plan.angle``, in radians."""
_TIME_RATIO_PER_CONTOUR = 1e4
_MAX_SWITCHES, _SAME_TIME = 16, 1e-9
_INFLOWS = ("births", "dirichlet", "influx")
"""The fields of ``Terms`` that may change at a switch."""
_VALUES_AT_ONCE = 2**18
_SECONDS_PER_ENTRY, _SECONDS_PER_OUTPUT_ENTRY = 2e-7, 2e-9
"""The times at one node of the contour, for a site and for one output at a site."""


def cost(task: Task) -> Cost:
    """Estimate the cost of a complex solve at each node of the contours, for each switch."""
    task.require_continuous_time("laplace")
    walk, times = task.continuous_system.first.walk, [t for t in task.times if t] or [1.0]
    (lu, solve_seconds), sites = resolvent_costs(walk, max(task.steps)), float(walk.jumps.size)
    per_site = _SECONDS_PER_ENTRY + _SECONDS_PER_OUTPUT_ENTRY * len(times)
    per_node = 2 * (lu.seconds + solve_seconds) + per_site * sites  # complex, so twice
    memory = lattice_bytes(walk, 30 + 3 * len(times)) + 2 * lu.memory
    ratio = max(times) / min(times)
    contours = max(math.ceil(math.log(ratio, _TIME_RATIO_PER_CONTOUR)), 1)

    def with_angle(angle: float) -> Cost:
        _, nodes = _hyperbola(angle, min(ratio, _TIME_RATIO_PER_CONTOUR), _e_folds(task))
        return Cost(contours * nodes * per_node + task.seconds_for_breakpoints, memory)

    if not task.options.limits.allow(least := with_angle(_MAX_ANGLE)):
        return least  # making the plan would be too large a job itself
    plan = _Plan(task)
    return Cost(with_angle(plan.angle).seconds * (len(plan.switches) - 1), memory)


def solve(task: Task, progress: Progress) -> Results:
    """Invert the transform at the exact times that were asked for.

    The inversion's error is absolute, so there is a warning if the solution has decayed towards it.
    """
    times, found = task.positive_times, {}
    if times:
        states, errors = _LaplaceTransform(task).inverted(np.array(times) / times[-1], progress)
        found = {t: (1, [state]) for t, state in zip(times, states, strict=True)}
        peaks = np.array([np.abs(state.amounts).max() for state in states])
        if decayed := np.extract(errors > _MAX_RELATIVE_ERROR * peaks, times).tolist():
            cause = f"laplace loses digits at t = {decayed[0]:g}, where little of the mass is left"
            warn(f'{cause}; use method="fd", whose error is relative')
    return at_times(task, "laplace", found)


def _e_folds(task: Task) -> float:
    """Return the number of e-folds by which the error has to lie below the largest amount."""
    return _E_FOLDS_FOR_A_CHECK if task.options.is_a_check else _E_FOLDS


def _hyperbola(angle: float, time_ratio: float, e_folds: float) -> tuple[float, int]:
    """Return the step and the number of the nodes that serve times within this ratio."""
    step = math.pi * angle / (e_folds + _GROWTH)
    end = math.acosh((1 + e_folds * time_ratio / _GROWTH) / math.sin(angle / 2))
    return step, math.ceil(end / step)


class _Plan:
    """What the cost and the solution both depend on. Making it refuses a task that is not covered.

    Attributes:
        switches: The times from 0 to 1 between which the inflow is constant.
        steps: The length of the run, in steps of the lattice.
        angle: The angle beyond the imaginary axis within which the contour may lie.
    """

    def __init__(self, task: Task) -> None:
        self.switches, self.steps = _switches(task), max(task.times) / task.dt
        walk = task.continuous_system.first.walk
        law = walk.laws.continuum()
        assert law is not None
        self._alpha, self._tempering = np.ravel(law.alpha), law.tempering * self.steps
        self._untempered_jumps = law.speed * (self.steps or 1) ** self._alpha
        self.angle = self._widest_angle(walk.jumps)

    def shift(self, s: ComplexArray) -> ComplexArray:
        """Return the diagonal shift as ``[node, site]``, where ``s`` includes the decay."""
        alpha, tempering = self._alpha, self._tempering
        return ((s + tempering) ** alpha - tempering**alpha) / self._untempered_jumps

    def _widest_angle(self, jumps: Jumps) -> float:
        """Return the ``angle``, which a drift narrows, or refuse too strong a drift.

        A drift that carries walkers far makes the transform like that of a delay. It then grows
        without bound outside a parabola, whose width is set by the Péclet number of the journey.
        If a bath takes walkers back to the start, poles lie at angles whose tangent is below that
        number too, and its square keeps the contour clear of them.
        """
        count, peclet = 1 / self.shift(np.ones(1, dtype=complex)).real.min(), 0.0
        for axis, (down, up) in enumerate(() if jumps.has_modes else jumps.probabilities()[0]):
            bias, moving = np.abs(up - down), np.maximum(up + down, 1e-300)
            across = math.inf if jumps.axes[axis].periodic else 2 * (bias / moving).sum(axis).max()
            across = max(across, across**2) if len(jumps.stirred) else across
            peclet += min(2 * count * (bias**2 / moving).max(), across)
        alpha = 1.0 if self._tempering else self._alpha.max()
        angle = (math.pi / 2 + math.atan2(math.sqrt(8), math.sqrt(peclet))) / alpha - math.pi / 2
        if angle < _MIN_ANGLE:
            raise Refusal("laplace does not cover so strong a drift")
        return float(min(angle, _MAX_ANGLE))


def _switches(task: Task) -> FloatArray:
    """Return the times from 0 to 1 between which the inflow is constant, or refuse the task."""
    walk, physical = task.walk, task.system.first.physical
    if physical and physical.age:
        raise Refusal("laplace does not cover an age")
    if walk.jumps.varies_in_time or (walk.terms.decay and walk.terms.decay.varies_in_time):
        raise Refusal("laplace does not cover a potential or a decay that varies in time")
    switches = np.array(sorted({0.0, *task.breakpoints.discontinuities, 1.0}))
    for x, y in task.breakpoints.signals:
        changing = np.flatnonzero(np.abs(np.diff(y)) > 1e-12 * np.abs(y).max())  # beyond rounding
        ends = np.r_[x[changing], x[changing + 1]][:, None]
        are_few = len(switches) <= _MAX_SWITCHES
        if not (are_few and np.isclose(ends, switches, rtol=_SAME_TIME, atol=0).any(axis=1).all()):
            raise Refusal("laplace needs an inflow that is constant between a few switches")
    return switches


class _LaplaceTransform:
    """The Laplace transform of a task's solution."""

    def __init__(self, task: Task) -> None:
        self._equation = MasterEquation(task.continuous_system.first)
        self._plan, self._e_folds = _Plan(task), _e_folds(task)
        steps, intervals = self._plan.steps, pairwise(self._plan.switches)
        middles = [np.array([(since + until) / 2 * steps]) for since, until in intervals]
        self._levels = [self._equation.at(middle).per(steps) for middle in middles]
        """The terms in each interval between two switches."""
        self._resolvent = Resolvent(self._equation, self._levels[0].matrix)

    def inverted(self, times: FloatArray, progress: Progress) -> tuple[list[State], FloatArray]:
        """Sum the responses to each switch.

        Returns:
            The state at each of the ascending ``times``, and the estimated error of its amounts.
        """
        equation, magnitudes = self._equation, np.zeros(len(times))
        amounts = np.zeros((len(times), equation.jumps.size))
        outflow, released = np.zeros((2, len(times), 2 * len(equation.jumps.axes)))
        for since, initial, terms in self._changes():
            elapsed, steady = times - since, equation.outflow_without_jumps(terms)
            for rows in _groups(np.flatnonzero(elapsed > _SAME_TIME * since), elapsed):
                outflow[rows] += steady
                released[rows] += elapsed[rows, None] * steady
                for s, weights in self._contour(elapsed[rows]):
                    of_amounts, of_flows = self._at(s, initial, terms)
                    amounts[rows] += (weights @ of_amounts).real
                    magnitudes[rows] += np.abs(weights) @ np.abs(of_amounts).max(axis=1)
                    outflow[rows] += (weights @ of_flows).real
                    released[rows] += (weights @ (of_flows / s)).real
                    progress(since)
        released += equation.released_at_once(amounts[:, equation.dirichlet_sites])
        states = list(map(State, amounts, outflow / self._plan.steps, released))
        return states, math.exp(-self._e_folds) * magnitudes

    def _changes(self) -> Iterator[tuple[float, FloatArray, Terms]]:
        """Yield each switch's time, the amounts added then, and the change in the inflow."""
        initial, switches = self._equation.initial, self._plan.switches
        yield 0.0, initial, self._levels[0]
        for since, (before, now) in zip(switches[1:-1], pairwise(self._levels), strict=True):
            change = {name: getattr(now, name) - getattr(before, name) for name in _INFLOWS}
            yield since, 0 * initial, now._replace(**change)

    def _at(self, s: ComplexArray, initial: FloatArray, terms: Terms) -> tuple[ComplexArray, ...]:
        """Return the transforms of u and of the outflow by jumps, with a row for each node."""
        equation, shift = self._equation, self._plan.shift(s + terms.decay)
        capacity, rhs = shift / (s + terms.decay), initial + terms.births / s
        on_the_boundary = equation.at_dirichlet_sites(capacity)
        rhs[:, equation.dirichlet_sites] = terms.dirichlet / (s * on_the_boundary)
        w = self._resolvent.solve(shift, rhs)
        flows = equation.outflow_by_jumps(terms.probabilities, w.real)
        return capacity * w, flows + 1j * equation.outflow_by_jumps(terms.probabilities, w.imag)

    def _contour(self, times: FloatArray) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """Yield the hyperbola in blocks: its nodes as a column, and weights as ``[time, node]``."""
        tilt, size = self._plan.angle / 2, _GROWTH / times[-1]
        step, nodes = _hyperbola(self._plan.angle, times[-1] / times[0], self._e_folds)
        at_once = _VALUES_AT_ONCE // max(self._equation.jumps.size, len(times))
        for done, count in in_blocks(0, nodes, at_once):
            angles = 1j * step * (done + 0.5 + np.arange(count)) - tilt
            s = size * (1 + np.sin(angles))
            yield s[:, None], step * size / math.pi * np.cos(angles) * np.exp(np.outer(times, s))


def _groups(rows: IntArray, times: FloatArray) -> Iterator[slice]:
    """Yield slices that cut these consecutive ``rows`` of ``times`` into one group per contour."""
    while len(rows):
        group = rows[times[rows] <= _TIME_RATIO_PER_CONTOUR * times[rows[0]]]
        yield slice(group[0], group[-1] + 1)
        rows = rows[len(group) :]
