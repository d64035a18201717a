"""Steps under error control, from one knot of the timeline to the next.

The method is the L-stable ESDIRK of order 4 in ARK4(3)6L[2]SA (Kennedy and Carpenter, 2003). Its
stages are of second order, which a held wall needs: at small alpha, w there is nearly the
derivative of the value. The embedded estimate goes through one more implicit solve, so that stiff
parts which have already died away do not count.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.timeline import inside

GAMMA = 1 / 4
TABLEAU = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 4, GAMMA, 0, 0, 0, 0],
        [8611 / 62500, -1743 / 31250, GAMMA, 0, 0, 0],
        [5012029 / 34652500, -654441 / 2922500, 174375 / 388108, GAMMA, 0, 0],
        [
            15267082809 / 155376265600,
            -71443401 / 120774400,
            730878875 / 902184768,
            2285395 / 8070912,
            GAMMA,
            0,
        ],
        [82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211, GAMMA],
    ]
)
EMBEDDED = np.array(
    [
        4586570599 / 29645900160,
        0,
        178811875 / 945068544,
        814220225 / 1159782912,
        -3700637 / 11593932,
        61727 / 225920,
    ]
)
_STAGE_TIMES, _WEIGHTS = TABLEAU.sum(axis=1), TABLEAU[-1]
ORDER = 4
_FROM_THE_ROWS = np.column_stack([np.ones(len(TABLEAU)), TABLEAU / GAMMA])
"""A stage's known part, from the state and from what each earlier stage added to its own."""

_SHARE_OF_THE_TOLERANCE = 0.05
_FAINTEST = 1e-12
"""Of the largest density so far. Below it, the tolerance is no longer relative."""
_CAUTION, _LEAST_FACTOR, _MOST_FACTOR = 0.85, 0.1, 4.0
_MOST_E_FOLDS = 30
_EULER_STEP = 0.1
"""Of an interval, times the tolerance. At small alpha, most jumps are made in it."""
_TRANSIENT = 0.1
"""Of an interval. Errors well before that are in parts that die away by its end; unless a
reaction comes first, and keeps them."""
_LEAST_STEP = 1e-13
"""Of an interval; or of a million times the time of a reaction at its start, if that is less."""


class Diverged(ArithmeticError):
    """An implicit step was too long for its equations to be solved."""


class Equations(Protocol):
    """What is marched. Its time is the share of the run."""

    def start(self) -> FloatArray:
        """The state at time 0."""

    def amounts(self, state: FloatArray) -> FloatArray:
        """As ``[species, site]``."""

    def at(self, times: FloatArray) -> tuple[Any, list[Any]]:
        """The terms at these times, together and one by one."""

    def implicit(
        self, known: FloatArray, h: float, now: Any, likely: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """The state ``y = known + h f(y)``, and what ``outflows`` needs.

        ``likely`` is a guess at ``h f``, flattened.
        """

    def filtered(self, error: FloatArray, h: float, now: Any) -> FloatArray:
        """What the last implicit step would leave of an error, as ``[species, site]``."""

    def outflows(self, terms: Any, leaving: FloatArray) -> FloatArray:
        """The rates through the ends, as ``[time, end]``, if the held amounts were level."""

    def paces(self) -> tuple[float, float]:
        """In the last step, the rates of the fastest reaction and of the fastest growth."""

    def vet(self, time: float, allowed: FloatArray, *, is_stuck: bool) -> None:
        """Raise, if the last step shows that the run cannot go on."""


class Point(NamedTuple):
    """A state, its slope and amounts, and the rates through the ends."""

    state: FloatArray
    slope: FloatArray
    amounts: FloatArray
    outflow: FloatArray


class March:
    """The run so far.

    Attributes:
        released: The integral of the ``outflow`` of its points.
        worst: The largest error, over what is allowed, of a step that could be made no shorter.
    """

    def __init__(self, equations: Equations, tolerance: float) -> None:
        self._equations, self._tolerance = equations, tolerance
        state, self.released = equations.start(), np.zeros(1)
        self.now = Point(state, np.zeros(0), equations.amounts(state), self.released)
        self.steps, self.worst, self.last_step = 0, 0.0, 0.0
        self._proposed, self._largest = 0.0, np.zeros(1)
        self._rows = np.empty((1 + len(TABLEAU), state.size))

    def cross(
        self, begin: float, end: float, coming: FloatArray | float, *, afresh: bool
    ) -> Iterator[float]:
        """Go from one knot to the next, and yield the time after each step.

        A species' errors are judged against its largest amount on a site, or that which is
        ``coming``. After a jump in the forcing the last slope is of no use, so the march begins
        ``afresh``.
        """
        length, (first, last) = end - begin, inside(begin, end)
        elapsed = self._begin(begin, end) if afresh else 0.0
        least = _LEAST_STEP / max(1 / length, 1e-6 * self._equations.paces()[0])
        while elapsed < length:
            left = length - elapsed
            h = left if 1.05 * self._proposed >= left else self._proposed
            times = np.clip(begin + (elapsed + h * _STAGE_TIMES[1:]), first, last)
            try:
                reached, released, errors = self._try(times, h)
            except Diverged:
                self._equations.vet(begin + elapsed, self._largest, is_stuck=h <= least)
                self._proposed = h / _MOST_FACTOR
                continue

            peaks = np.maximum(_peaks(self.now.amounts), _peaks(reached.amounts))
            scales = np.maximum(np.maximum(peaks, coming), _FAINTEST * self._largest + 1e-300)
            pace, growth = self._equations.paces()
            transient = max(_TRANSIENT / max(1 / length, pace) / (elapsed + h), 1.0)
            allowed = _SHARE_OF_THE_TOLERANCE * self._tolerance * transient * scales
            e_folds = _e_folds(self.now, reached, end / (h * transient**2), end * growth)
            excess = float(np.max(errors / allowed * e_folds))
            if not self._is_accepted(h, excess, least):
                continue
            elapsed = length if h == left else elapsed + h
            self._equations.vet(begin + elapsed, allowed, is_stuck=excess > 1)
            self.now, self.released = reached, self.released + released
            self.steps, self.last_step = self.steps + 1, h
            self._largest = np.maximum(self._largest, peaks)
            yield begin + elapsed

    def _is_accepted(self, h: float, excess: float, least: float) -> bool:
        """Judge a step by its error over what is allowed, and propose the next."""
        if not math.isfinite(excess):
            raise ValueError("the solution passed the range of doubles")
        factor = _CAUTION * max(excess, 1e-9) ** (-1 / ORDER)
        proposed = max(h * min(max(factor, _LEAST_FACTOR), _MOST_FACTOR), least)
        was_cut_short = h < self._proposed and factor > 1
        self._proposed = max(proposed, self._proposed) if was_cut_short else proposed
        if excess > 1 and h > 1.1 * least:
            return False
        self.worst = max(self.worst, excess)
        return True

    def _begin(self, begin: float, end: float) -> float:
        """Take two short Euler steps, and give their length. Their errors are like a shift in time.

        The first takes up any jump in a held value. They are short beside any reaction too.
        """
        equations, (first, last) = self._equations, inside(begin, end)
        h = _EULER_STEP * self._tolerance * (end - begin) / 2
        while True:
            try:
                halfway = self._euler(self.now, min(max(begin + h, first), last), h)
                reached = self._euler(halfway, min(max(begin + 2 * h, first), last), h)
                if (h * equations.paces()[0]) ** 2 < _EULER_STEP * self._tolerance:
                    break
            except Diverged:
                pass
            equations.vet(begin, self._largest, is_stuck=h < _LEAST_STEP**2 * (end - begin))
            h /= 100
        self.released = self.released + h * (halfway.outflow + reached.outflow)
        self.now, self._proposed = reached, h
        return 2 * h

    def _euler(self, point: Point, time: float, h: float) -> Point:
        equations = self._equations
        terms, (moment,) = equations.at(np.array([time]))
        state, leaving = equations.implicit(point.state, h, moment, None)
        (outflow,) = equations.outflows(terms, leaving[None])
        return Point(state, (state - point.state).ravel() / h, equations.amounts(state), outflow)

    def _try(self, times: FloatArray, h: float) -> tuple[Point, FloatArray, FloatArray]:
        """Where a step leads, what it releases, and each species' error."""
        equations, state = self._equations, self.now.state
        terms, moments = equations.at(times)
        rows, leaving = self._rows, []
        rows[0], rows[1] = state.ravel(), GAMMA * h * self.now.slope
        for stage, moment in enumerate(moments, start=1):
            known = (_FROM_THE_ROWS[stage, : stage + 1] @ rows[: stage + 1]).reshape(state.shape)
            found, left = equations.implicit(known, GAMMA * h, moment, rows[stage])
            np.subtract(found.ravel(), known.ravel(), out=rows[stage + 1])
            leaving.append(left)

        rough = ((_WEIGHTS - EMBEDDED) / GAMMA @ rows[1:]).reshape(state.shape)
        errors = _peaks(equations.filtered(rough, GAMMA * h, moments[-1]))
        outflows = np.vstack([self.now.outflow, equations.outflows(terms, np.array(leaving))])
        reached = Point(found, rows[-1] / (GAMMA * h), equations.amounts(found), outflows[-1])
        return reached, h * _WEIGHTS @ outflows, errors


def _e_folds(before: Point, after: Point, steps: float, of_growth: float) -> FloatArray:
    """By how many each amount would fall in so many such steps, if not those ``of_growth``.

    Relative errors add up over each.
    """
    was, now = np.abs(before.amounts.sum(axis=1)), np.abs(after.amounts.sum(axis=1))
    fall = np.maximum(was - now, 0) / (was + 1e-300)
    return np.minimum(np.maximum(steps * fall, max(of_growth, 1.0)), _MOST_E_FOLDS)


def _peaks(amounts: FloatArray) -> FloatArray:
    return np.abs(amounts).max(axis=1)
