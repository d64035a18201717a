"""One implicit stage for species that react, solved by Newton's method.

As in ``linear``, the modes are eliminated site by site. That leaves the amount ``U = A w + C``,
where the capacity A and the retained amount C depend on the decay k, and so on the amounts. Let K
and S be the Jacobians of the decay and of the source, and G the derivative of ``A w + C`` by k.
About the present iterate,

    dU = M A dw,    M = (I - G K)^-1,
    (diag(shift) + I - P) w + Q A dw = rhs,    Q = (E K - S) M,

where ``E = U + (1 + h k) G / h`` is the part of the amount whose death changes what leaves.
"""

import math
from collections.abc import Sequence

import numpy as np

from dtrw.discretization.kinetics import MAX_AMOUNT, Kinetics
from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.adaptive import newton_kernels as kernels
from dtrw.solvers.adaptive.block_systems import BlockSparse, BlockTridiagonal
from dtrw.solvers.adaptive.integrator import Diverged
from dtrw.solvers.adaptive.linear import LinearEquations, StageTerms
from dtrw.solvers.adaptive.newton_kernels import CAPACITY, RETAINED, RHS, Iterate
from dtrw.solvers.equation import Terms
from dtrw.solvers.exponentials import Modes

_MAX_ITERATIONS, _ITERATIONS_WITH_OLD_FACTORS = 12, 3
_MIN_CONTRACTION, _CONTRACTION_DRIFT = 1e-7, 1.5
"""The least contraction rate that is believed, and its growth in each stage that measures none."""
_PANELS_PER_RUN, _PANELS_PER_RANGE = 512, 32
"""The rates are searched on this many panels over the run, and over the range of an amount."""
_NEGATIVE_RATE_SLACK = 1e3
"""A rate may be negative by as much as this many times a step's allowed error would explain."""

Stage = tuple[float, Sequence[StageTerms]]
"""The time of a stage, and each species' own terms then."""


class Convergence:
    """An estimator of the error that Newton's method leaves, from its contraction rate.

    That rate is the ratio of two successive corrections. It is kept from one stage to the next, so
    that most stages need only one iteration.
    """

    def __init__(self) -> None:
        self._rate, self._measured_at = 1.0, 1.0

    def remaining(self, corrections: list[float]) -> float:
        """Return the error after a stage's corrections so far. An old rate is trusted less."""
        *earlier, last = corrections
        if earlier:
            self._rate, self._measured_at = max(last / earlier[-1], _MIN_CONTRACTION), earlier[-1]
        else:
            self._rate = min(_CONTRACTION_DRIFT * self._rate, 1.0)
        return last * min(self._rate * max(last / self._measured_at, 1), 1)


class ReactingEquations:
    """The ``Equations`` of a system. A state is the modes of all its species, one after another.

    Args:
        species: Each species' equations without the reactions.
        kinetics: The reactions, in the user's unit of time.
        duration: The length of the run in that unit.
        tolerance: The relative error that the solution may have.

    Attributes:
        fastest_decay: The highest decay rate met so far, per run, which the modes have to follow.
    """

    def __init__(
        self, species: list[LinearEquations], kinetics: Kinetics, duration: float, tolerance: float
    ) -> None:
        self._species, self._kinetics, self._duration = species, kinetics, duration
        jumps = species[0].equation.jumps
        self.error_weights = np.vstack([each.error_weights for each in species])
        self._modes = [_at_each_site(each.modes, jumps.size) for each in species]
        ends = np.cumsum([1 + len(modes.rates) for modes in self._modes]).tolist()
        self._rows = list(map(slice, [0, *ends], ends))
        self._summing = np.repeat(np.eye(len(species)), np.diff([0, *ends]), axis=1)
        self._is_dirichlet = np.array([each.equation.is_dirichlet for each in species])
        is_tridiagonal = len(jumps.axes) == 1 and not jumps.axes[0].periodic
        is_tridiagonal &= not any(len(each.equation.jumps.stirred) for each in species)
        self._solver = BlockTridiagonal() if is_tridiagonal else BlockSparse()
        self._newton_tolerance = self._solver.newton_fraction * tolerance
        self._convergence, self._h = Convergence(), 0.0
        self._largest, self.fastest_decay = np.zeros(len(species)), 0.0
        # The last iterate's amounts, the last accepted step's, and the last error estimate.
        self._amounts = self._accepted = self._error = self.amounts(self.initial_state())
        self._has_converged, self._failure = False, ""

    def initial_state(self) -> FloatArray:
        """Return the state at time 0."""
        return np.vstack([each.initial_state() for each in self._species])

    def amounts(self, state: FloatArray) -> FloatArray:
        """Return the amounts in a state, as ``[species, site]``."""
        return self._summing @ state

    def terms_at(self, times: FloatArray) -> tuple[Sequence[Terms], list[Stage]]:
        """Return each species' terms at these times, all together and one time after another."""
        terms, stages = zip(*(each.terms_at(times) for each in self._species), strict=True)
        return terms, list(zip(times.tolist(), zip(*stages, strict=True), strict=True))

    def solve_stage(
        self, known: FloatArray, h: float, terms: Stage, guess: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """Solve ``y = known + h f(y)``.

        Returns:
            The state y; and its w, decay and births, as ``[3, species, site]``.
        """
        amounts, corrections = self.amounts(known), []
        if guess is not None:
            amounts += self.amounts(guess.reshape(known.shape))
        for iteration in range(_MAX_ITERATIONS):
            refactor, self._h = h != self._h or iteration >= _ITERATIONS_WITH_OLD_FACTORS, h
            better, w = self._iterate(known, h, terms, np.maximum(amounts, 0), refactor=refactor)
            peaks, changes = np.abs(self.error_weights * [better, better - amounts]).max(axis=2)
            scales = np.maximum(peaks, 1e-12 * self._largest + 1e-300)
            corrections.append(float((changes / scales).max()))
            self._amounts = amounts = better
            if not math.isfinite(corrections[-1]):
                raise Diverged
            if self._convergence.remaining(corrections) <= self._newton_tolerance:
                return self._restore_modes(known, h, w)
        raise Diverged

    def filter_error(self, error: FloatArray, h: float, terms: Stage) -> FloatArray:
        """Return what the last stage, as it was linearised, leaves of an error in the state."""
        last, capacity = self._last, self._last.sums[:, CAPACITY]
        sums = self._sums_over_modes(error, last.rates[0], h)
        rhs = np.where(self._is_dirichlet, 0, sums[:, RHS])
        rhs -= _apply(last.feedback, sums[:, RETAINED])
        w = self._solver.solve(rhs, np.zeros_like(rhs))
        self._error = _apply(last.response, capacity * w + sums[:, RETAINED])
        return self._error

    def error_between_stages(
        self, before: FloatArray, after: FloatArray, time: float, h: float
    ) -> FloatArray | float:
        """Return each species' error from a rate that acts only in a window of concentrations.

        Error control cannot see such a window if no stage falls in it. So along a long step, the
        rates are averaged by Gauss's rule on many panels, and again on one.
        """
        ranges = np.maximum(self._largest, after.max(axis=1)) + 1e-300
        change = np.abs(after - before).max(axis=1) / ranges
        panels = int(max(_PANELS_PER_RUN * h, _PANELS_PER_RANGE * min(change.max(), 1)))
        if panels < 2:
            return 0.0
        t, first, last = time * self._duration, np.maximum(before, 0), np.maximum(after, 0)
        with np.errstate(all="ignore"):
            fine, coarse = (self._kinetics.mean_rates(t, first, last, n) for n in (panels, 1))
        missed = np.nan_to_num(np.abs(fine - coarse) - 1e-9 * np.abs(fine), posinf=0).clip(0)
        missed *= h * self._duration
        errors = np.minimum(missed[0], 1) * np.maximum(first, last) + missed[1]
        return np.where(self._is_dirichlet, 0, errors * self.error_weights).max(axis=1)

    def outflows(self, terms: Sequence[Terms], w: FloatArray) -> FloatArray:
        """Return the rates through the ends as ``[time, end]``, one species after another."""
        flows = []
        for number, (each, own) in enumerate(zip(self._species, terms, strict=True)):
            leaving, decay, births = w[:, :, number].swapaxes(0, 1)
            flows.append(each.outflows(own._replace(decay=decay, births=births), leaving))
        return np.hstack(flows)

    def reaction_rates(self) -> tuple[float, float]:
        """Return how fast any species turns over, and how fast a trace of any would multiply."""
        last = self._last
        by_itself = np.einsum("kssn->ksn", last.jacobian)
        growth = by_itself[1] - last.rates[0] - last.amounts * by_itself[0]
        return max(last.rates[0].max(), np.abs(by_itself[1]).max()), growth.max()

    def check(self, time: float, allowed: FloatArray, *, is_stuck: bool) -> None:
        """Raise a ``ValueError`` at a blow-up, or at a rate that is negative or not finite."""
        t, amounts, kinetics = time * self._duration, self._amounts, self._kinetics
        if is_stuck and self._failure:
            raise ValueError(self._failure)
        if is_stuck or (self._has_converged and amounts.max() > MAX_AMOUNT):
            errors = np.abs(self._error) / (self._largest[:, None] + 1e-300)
            raise ValueError(kinetics.blow_up(t, self._accepted, errors))
        if not self._has_converged:
            return
        last, self._accepted = self._last, amounts
        self._largest = np.maximum(self._largest, amounts.max(axis=1))
        self.fastest_decay = max(self.fastest_decay, last.rates[0].max())
        correction = np.maximum(amounts, 0) - last.amounts
        rates = last.reactions + _change_in_rates(last.jacobian, correction)
        if rates.min() < 0:
            errors = _NEGATIVE_RATE_SLACK * allowed[:, None] + 0 * amounts
            if (bad := rates < -_change_in_rates(np.abs(last.jacobian), errors)).any():
                raise ValueError(kinetics.invalid_rate(t, amounts, rates / self._duration, bad))

    def _iterate(
        self, known: FloatArray, h: float, stage: Stage, amounts: FloatArray, *, refactor: bool
    ) -> tuple[FloatArray, FloatArray]:
        """Return the amounts and the w after one iteration, each as ``[species, site]``."""
        (time, terms), self._has_converged, self._failure = stage, False, ""
        t, is_dirichlet = time * self._duration, self._is_dirichlet
        reactions, jacobian = self._kinetics.with_jacobian(t, amounts)
        if not (is_finite := np.isfinite(reactions)).all():
            self._failure = self._kinetics.invalid_rate(t, amounts, reactions, ~is_finite)
            raise Diverged
        reactions, jacobian = self._duration * reactions, self._duration * jacobian
        rates, shortfall = reactions.copy(), -amounts
        for number, (each, own) in enumerate(zip(self._species, terms, strict=True)):
            rates[0, number] += own.decay
            rates[1, number] += own.births
            if len(fixed := each.equation.dirichlet_sites):
                shortfall[number, fixed] += own.dirichlet
        if h * rates[0].min() <= -1:
            raise Diverged
        sums, w = self._sums_over_modes(known, rates[0], h), np.empty(amounts.shape)
        response, feedback = np.empty((2, *amounts.T.shape, len(amounts)))
        self._last = Iterate(amounts, rates, reactions, jacobian, sums, w, response, feedback)
        kernels.linearise(self._last, h, is_dirichlet)
        blocks, rhs = kernels.assemble(self._last, shortfall, h, is_dirichlet)
        self._solver.prepare([own.resolvent for own in terms], blocks, refactor=refactor)
        better_w = self._solver.solve(rhs, w)
        return amounts + _apply(response, sums[:, CAPACITY] * (better_w - w)), better_w

    def _restore_modes(
        self, known: FloatArray, h: float, w: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the result of ``solve_stage``, once the amounts have converged."""
        last, state = self._last, np.empty_like(known)
        rates = last.rates + _change_in_rates(last.jacobian, self._amounts - last.amounts)
        if h * rates[0].min() <= -1:  # a root that the equation has only for negative amounts
            raise Diverged
        for number, (modes, rows) in enumerate(zip(self._modes, self._rows, strict=True)):
            decay = np.array([last.rates[0, number], rates[0, number]])
            leaving = np.array([last.w[number], w[number]])
            kernels.update_modes(modes, known[rows], decay, h, leaving, state[rows])
        self._has_converged = True
        return state, np.array([w, *rates])

    def _sums_over_modes(self, known: FloatArray, decay: FloatArray, h: float) -> FloatArray:
        """Return ``Iterate.sums`` for a ``known`` state and a ``decay[species, site]``."""
        sums = np.empty((len(decay), 5, decay.shape[1]))
        for number, (modes, rows) in enumerate(zip(self._modes, self._rows, strict=True)):
            kernels.sum_over_modes(modes, known[rows], decay[number], h, sums[number])
        return sums


def _at_each_site(modes: Modes, sites: int) -> Modes:
    """Return the modes with a column for every site, as the compiled loops need them."""
    weights = np.broadcast_to(modes.weights, (len(modes.rates), sites)).copy()
    return Modes(modes.rates.copy(), weights, np.broadcast_to(modes.instantaneous, sites).copy())


def _apply(blocks: FloatArray, values: FloatArray) -> FloatArray:
    """Multiply values ``[species, site]`` by a matrix at each site, ``[site, species, by]``."""
    return np.einsum("nij,jn->in", blocks, values)


def _change_in_rates(jacobian: FloatArray, change: FloatArray) -> FloatArray:
    """Return the change in the rates for a change in the amounts, to first order."""
    return np.einsum("kbsn,bn->ksn", jacobian, change)
