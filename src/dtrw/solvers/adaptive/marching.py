"""Steps under error control, from one knot of the timeline to the next.

The method is the L-stable ESDIRK of order 4 in ARK4(3)6L[2]SA (Kennedy and Carpenter, 2003). Its
stages are of second order, which a held wall needs: at small alpha, w there is nearly the
derivative of the value. The embedded estimate goes through one more implicit solve, so that stiff
parts which have already died away do not count.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.adaptive.system import System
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

_SHARE_OF_THE_TOLERANCE = 0.05
_FAINTEST = 1e-12
"""Of the largest density so far. Below it, the tolerance is no longer relative."""
_CAUTION, _LEAST_FACTOR, _MOST_FACTOR = 0.85, 0.1, 4.0
_MOST_E_FOLDS = 30
_EULER_STEP = 0.1
"""Of an interval, times the tolerance. At small alpha, most jumps are made in it."""
_TRANSIENT = 0.1
"""Of an interval. Errors well before that are in parts that die away by its end."""


class Point(NamedTuple):
    """A state, its slope, and the rates through the ends, were the held amounts level."""

    state: FloatArray
    slope: FloatArray
    outflow: FloatArray


class March:
    """The run so far.

    Attributes:
        released: The integral of the ``outflow`` of its points.
        worst: The largest error, over what is allowed, of a step that could be made no shorter.
    """

    def __init__(self, system: System, tolerance: float) -> None:
        self._system, self._tolerance = system, tolerance
        self.released = np.zeros(2 * len(system.equation.jumps.axes))
        self.now = Point(system.start(), np.zeros(0), self.released)
        self.steps, self.worst, self.last_step = 0, 0.0, 0.0
        self._proposed = self._largest = 0.0

    def cross(self, begin: float, end: float, coming: float, *, afresh: bool) -> Iterator[float]:
        """Go from one knot to the next, and yield the time after each step.

        Errors are judged against the largest amount on a site, or that which is ``coming``. After
        a jump in the forcing the last slope is of no use, so the march begins ``afresh``.
        """
        length, (first, last) = end - begin, inside(begin, end)
        elapsed = _EULER_STEP * self._tolerance * length if afresh else 0.0
        for share in (0.5, 1) if afresh else ():  # the first takes up any jump in a held value
            self._euler(min(max(begin + share * elapsed, first), last), elapsed / 2)
        while elapsed < length:
            left = length - elapsed
            h = left if 1.05 * self._proposed >= left else self._proposed
            times = np.clip(begin + (elapsed + h * _STAGE_TIMES[1:]), first, last)
            reached, released, error = self._try(times, h)

            peak = max(_peak(self.now.state), _peak(reached.state))
            scale = max(peak, coming, _FAINTEST * self._largest, 1e-300)
            transient = max(_TRANSIENT * length / (elapsed + h), 1.0)
            allowed = _SHARE_OF_THE_TOLERANCE * self._tolerance * scale * transient
            excess = error / allowed * _e_folds(self.now, reached, end / (h * transient**2))
            if not self._is_accepted(h, excess, least=1e-13 * length):
                continue
            self.now, self.released = reached, self.released + released
            self.steps, self.last_step = self.steps + 1, h
            self._largest = max(self._largest, peak)
            elapsed = length if h == left else elapsed + h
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

    def _euler(self, time: float, h: float) -> None:
        """One short implicit step. Its errors are like a shift in time by its length."""
        terms, (moment,) = self._system.at(np.array([time]))
        state, leaving = self._system.implicit(self.now.state, h, moment)
        (outflow,) = self._system.outflows(terms, leaving[None])
        self.now = Point(state, (state - self.now.state) / h, outflow)
        self.released, self._proposed = self.released + h * outflow, h

    def _try(self, times: FloatArray, h: float) -> tuple[Point, FloatArray, float]:
        """Where a step leads, what it releases, and its error."""
        system, state = self._system, self.now.state
        terms, moments = system.at(times)
        slopes, leaving = np.empty((len(TABLEAU), state.size)), np.empty((len(times), len(state.T)))
        slopes[0] = self.now.slope.ravel()
        for stage, moment in enumerate(moments, start=1):
            known = state + (h * TABLEAU[stage, :stage] @ slopes[:stage]).reshape(state.shape)
            found, leaving[stage - 1] = system.implicit(known, GAMMA * h, moment)
            slopes[stage] = (found - known).ravel() / (GAMMA * h)

        rough = (h * (_WEIGHTS - EMBEDDED) @ slopes).reshape(state.shape)
        error, _ = system.implicit(rough, GAMMA * h, moments[-1].unforced())
        outflows = np.vstack([self.now.outflow, system.outflows(terms, leaving)])
        reached = Point(found, slopes[-1], outflows[-1])
        return reached, h * _WEIGHTS @ outflows, float(np.abs(error).sum(axis=0).max())


def _e_folds(before: Point, after: Point, steps: float) -> float:
    """By how many the amount would fall in so many such steps. Relative errors add up over each."""
    was, now = abs(before.state.sum()), abs(after.state.sum())
    return min(max(steps * (1 - now / was), 1.0), _MOST_E_FOLDS) if was > now else 1.0


def _peak(state: FloatArray) -> float:
    return float(np.abs(state.sum(axis=0)).max())
