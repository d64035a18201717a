"""The integrator: implicit Runge-Kutta steps across one interval at a time.

The method is the L-stable ESDIRK of order 4 in ARK4(3)6L[2]SA (Kennedy and Carpenter, 2003). Its
stages are of second order, which a Dirichlet boundary needs: at small alpha, w there is nearly the
derivative of the value. The embedded error estimate is filtered through one more implicit solve, so
that stiff components which have already died away do not count.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.adaptive.controller import StepController, error_growth, transient_slack
from dtrw.solvers.breakpoints import interior

GAMMA = 1 / 4
TABLEAU = np.diag([0] + 5 * [GAMMA])
"""The Butcher matrix. Its first stage is explicit, and its last row is also the weights."""
TABLEAU[1, 0] = 1 / 4
TABLEAU[2, :2] = 8611 / 62500, -1743 / 31250
TABLEAU[3, :3] = 5012029 / 34652500, -654441 / 2922500, 174375 / 388108
TABLEAU[4, :2] = 15267082809 / 155376265600, -71443401 / 120774400
TABLEAU[4, 2:4] = 730878875 / 902184768, 2285395 / 8070912
TABLEAU[5, :5] = 82889 / 524892, 0, 15625 / 83664, 69875 / 102672, -2260 / 8211
EMBEDDED = np.zeros(6)
"""The weights of the embedded method of order 3."""
EMBEDDED[:3] = 4586570599 / 29645900160, 0, 178811875 / 945068544
EMBEDDED[3:] = 814220225 / 1159782912, -3700637 / 11593932, 61727 / 225920
_STAGE_TIMES, _WEIGHTS = TABLEAU.sum(axis=1), TABLEAU[-1]
_KNOWN_PART = np.column_stack([np.ones(len(TABLEAU)), TABLEAU / GAMMA])
"""Row i maps the state, and the increment that each earlier stage made, to stage i's known part."""

_EULER_STEP = 0.1
"""The two starting steps together take this fraction of an interval, times the tolerance."""
_MIN_STEP = 1e-13
"""The shortest step is this fraction of an interval, or of a million reaction times if less."""


class Diverged(ArithmeticError):
    """An implicit stage was too long for its equations to be solved."""


class Equations(Protocol):
    """The ordinary differential equations ``dy/dt = f(y)`` that are integrated.

    Their *terms* are whatever f needs to know of a time, such as the decay and the births. The
    integrator only passes them on.

    Attributes:
        error_weights: What turns amounts ``[species, site]`` into the densities by which errors are
            judged, in the units of the largest cell's amount.
    """

    error_weights: FloatArray

    def initial_state(self) -> FloatArray:
        """Return the state y at time 0."""

    def amounts(self, state: FloatArray) -> FloatArray:
        """Return the amounts in a state, as ``[species, site]``."""

    def terms_at(self, times: FloatArray) -> tuple[Any, list[Any]]:
        """Return the terms at these times: all together for ``outflows``, and one by one."""

    def solve_stage(
        self, known: FloatArray, h: float, terms: Any, guess: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """Solve ``y = known + h f(y)``, given a flattened ``guess`` at ``h f(y)``.

        Returns:
            The state y, and w: what ``outflows`` needs to know of this stage.
        """

    def filter_error(self, error: FloatArray, h: float, terms: Any) -> FloatArray:
        """Damp the stiff part of an error estimate, by solving with the last stage's matrix.

        Returns:
            The resulting error in the amounts, as ``[species, site]``.
        """

    def error_between_stages(
        self, before: FloatArray, after: FloatArray, time: float, h: float
    ) -> FloatArray | float:
        """Return each species' error from what a step's stages may have passed over.

        The step of size ``h`` is centred on this ``time``, and leads from the amounts ``before`` to
        those ``after``.
        """

    def outflows(self, terms: Any, w: FloatArray) -> FloatArray:
        """Return the outflows as ``[time, end]``, as if the Dirichlet values were steady."""

    def reaction_rates(self) -> tuple[float, float]:
        """Return the rates of the fastest reaction and of the fastest growth, in the last stage."""

    def check(self, time: float, allowed: FloatArray, *, is_stuck: bool) -> None:
        """Raise if the last stage shows that the run cannot go on.

        Args:
            time: The time reached.
            allowed: The error that each species was allowed.
            is_stuck: Whether the step failed although it could be made no shorter.
        """


class StepResult(NamedTuple):
    """The ``state`` after a step, its flattened ``slope``, its ``amounts`` and its ``outflow``."""

    state: FloatArray
    slope: FloatArray
    amounts: FloatArray
    outflow: FloatArray


class Integrator:
    """An integration of the ``equations`` from time 0, in steps that the ``controller`` chooses.

    Attributes:
        now: The result of the last step.
        released: The integral of the outflow so far.
        steps: The number of steps accepted so far.
        last_step: The size of the last of them.
    """

    def __init__(self, equations: Equations, controller: StepController) -> None:
        self._equations, self._controller = equations, controller
        state, self.released = equations.initial_state(), np.zeros(1)
        self.now = StepResult(state, np.zeros(0), equations.amounts(state), self.released)
        self.steps, self.last_step = 0, 0.0
        self._increments = np.empty((1 + len(TABLEAU), state.size))

    def advance(
        self, begin: float, end: float, min_scale: FloatArray, *, restart: bool
    ) -> Iterator[float]:
        """Integrate across one interval, and yield the time after each step.

        Args:
            begin, end: The interval, within which the forcing is smooth.
            min_scale: For each species, the least amount against which its errors are judged.
            restart: Whether the last slope is of no use, as at time 0 or after a discontinuity.
        """
        equations, controller = self._equations, self._controller
        length, (first, last) = end - begin, interior(begin, end)
        elapsed = self._start(begin, end) if restart else 0.0
        min_step = _MIN_STEP / max(1 / length, 1e-6 * equations.reaction_rates()[0])
        while elapsed < length:
            h = controller.next_step(remaining := length - elapsed)
            times = np.clip(begin + (elapsed + h * _STAGE_TIMES[1:]), first, last)
            try:
                result, released, errors = self._attempt(times, h)
            except Diverged:
                equations.check(begin + elapsed, controller.largest, is_stuck=h <= min_step)
                controller.reject_diverged(h)
                continue
            before, after = self.now.amounts, result.amounts
            unseen = equations.error_between_stages(before, after, begin + elapsed + h / 2, h)
            errors = np.maximum(errors, unseen)
            peaks = np.maximum(self._peaks(before), self._peaks(after))
            reaction_rate, growth_rate = equations.reaction_rates()
            slack = transient_slack(elapsed + h, length, reaction_rate)
            allowed = controller.allowed_errors(np.maximum(peaks, min_scale), slack)
            growth = error_growth(before, after, end / (h * slack**2), end * growth_rate)
            error_ratio = float(np.max(errors / allowed * growth))
            if not controller.judge(h, error_ratio, min_step):
                continue
            elapsed = length if h == remaining else elapsed + h
            equations.check(begin + elapsed, allowed, is_stuck=error_ratio > 1)
            self.now, self.released = result, self.released + released
            self.steps, self.last_step = self.steps + 1, h
            controller.largest = np.maximum(controller.largest, peaks)
            yield begin + elapsed

    def _attempt(self, times: FloatArray, h: float) -> tuple[StepResult, FloatArray, FloatArray]:
        """Return the result of one step, what it releases at each end, and each species' error."""
        equations, shape, rows = self._equations, self.now.state.shape, self._increments
        (terms, stages), leaving = equations.terms_at(times), []
        rows[0], rows[1] = self.now.state.ravel(), GAMMA * h * self.now.slope
        for stage, own in enumerate(stages, start=1):
            known = (_KNOWN_PART[stage, : stage + 1] @ rows[: stage + 1]).reshape(shape)
            state, w = equations.solve_stage(known, GAMMA * h, own, rows[stage])
            np.subtract(state.ravel(), known.ravel(), out=rows[stage + 1])
            leaving.append(w)
        unfiltered = ((_WEIGHTS - EMBEDDED) / GAMMA @ rows[1:]).reshape(shape)
        errors = self._peaks(equations.filter_error(unfiltered, GAMMA * h, stages[-1]))
        outflows = np.vstack([self.now.outflow, equations.outflows(terms, np.array(leaving))])
        result = StepResult(state, rows[-1] / (GAMMA * h), equations.amounts(state), outflows[-1])
        return result, h * _WEIGHTS @ outflows, errors

    def _start(self, begin: float, end: float) -> float:
        """Take two short backward Euler steps to get a slope, and return the time that they cover.

        The first takes up any jump in a Dirichlet value. Their errors are like a shift in time, and
        they are short beside any reaction. At small alpha, most of the jumps are made in them.
        """
        equations, controller = self._equations, self._controller
        first, last = interior(begin, end)
        h = _EULER_STEP * controller.tolerance * (end - begin) / 2
        while True:
            try:
                halfway = self._euler(self.now, min(max(begin + h, first), last), h)
                result = self._euler(halfway, min(max(begin + 2 * h, first), last), h)
                if (h * equations.reaction_rates()[0]) ** 2 < _EULER_STEP * controller.tolerance:
                    break
            except Diverged:
                pass
            equations.check(begin, controller.largest, is_stuck=h < _MIN_STEP**2 * (end - begin))
            h /= 100
        self.released = self.released + h * (halfway.outflow + result.outflow)
        self.now, controller.proposed = result, h
        return 2 * h

    def _euler(self, before: StepResult, time: float, h: float) -> StepResult:
        """Return the result of one backward Euler step, with the terms taken at this ``time``."""
        equations = self._equations
        terms, (stage,) = equations.terms_at(np.array([time]))
        state, w = equations.solve_stage(before.state, h, stage, None)
        (outflow,) = equations.outflows(terms, w[None])
        slope = (state - before.state).ravel() / h
        return StepResult(state, slope, equations.amounts(state), outflow)

    def _peaks(self, amounts: FloatArray) -> FloatArray:
        return np.abs(amounts * self._equations.error_weights).max(axis=1)
