"""One implicit step of species that react, by Newton's method. The whole run lasts one unit.

As for one species, the pools are eliminated site by site. That leaves the amount ``U = A w + C``,
where the capacity A and what is carried, C, depend on the decay k, and so on the amounts. About a
guess, with K and S the slopes of the decay and the source, and G that of ``A w + C`` by k,

    dU = M A dw,    M = (I - G K)^-1,
    (excess + I - P) w + Q A dw = supply,    Q = (E K - S) M,

where ``E = U + (1 + h k) G / h`` is the part of the amount whose death changes what leaves.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.adaptive.marching import Diverged
from dtrw.solvers.adaptive.pooled import Moment, Pooled
from dtrw.solvers.adaptive.pools import Pools
from dtrw.solvers.reacting import kernels
from dtrw.solvers.reacting.blocks import BySparseFactors, OnALine, is_a_plain_line
from dtrw.solvers.reacting.kernels import CAPACITY, CARRIED, SUPPLY
from dtrw.solvers.reacting.kinetics import LARGEST, Kinetics
from dtrw.solvers.terms import Terms

_MOST_ITERATIONS, _WITH_OLD_FACTORS = 12, 3
_BEST_RATE, _DISTRUST = 1e-7, 1.5
_SLACK = 1e3
"""A rate may be negative by what so many times the error of a step would explain."""


class Stage(NamedTuple):
    """The time, and each species' own terms then."""

    time: float
    moments: Sequence[Moment]


class Iterate(NamedTuple):
    """One round of Newton's method. Its arrays are ``[species, site]``, or end so.

    Attributes:
        guess: The amounts about which it is linearised. They are not negative.
        reactions, slopes: The rates that depend on the amounts, as ``Kinetics`` gives them.
        rates: Those, with the species' other decay and births.
        response, feedback: M and Q, as ``[site, species, by]``.
    """

    guess: FloatArray
    reactions: FloatArray
    slopes: FloatArray
    rates: FloatArray
    capacity: FloatArray
    response: FloatArray
    feedback: FloatArray


class Convergence:
    """How far Newton's method still has to go. Its rate is remembered from step to step."""

    def __init__(self) -> None:
        self._rate, self._measured_at = 1.0, 1.0

    def remaining(self, corrections: list[float]) -> float:
        """After these, in one step. A rate that is not measured anew is trusted less each time."""
        *earlier, last = corrections
        if earlier:
            self._rate, self._measured_at = max(last / earlier[-1], _BEST_RATE), earlier[-1]
        else:
            self._rate = min(_DISTRUST * self._rate, 1.0)
        return last * min(self._rate * max(last / self._measured_at, 1), 1)


class Reacting:
    """The ``Equations`` of species, each ``Pooled``, over a run of this ``duration``.

    A state is their pools, one species after another.

    Attributes:
        fastest_decay: The highest that has been met, which the pools have to be made for.
    """

    def __init__(
        self, species: Sequence[Pooled], kinetics: Kinetics, duration: float, tolerance: float
    ) -> None:
        self._species, self._kinetics, self._duration = species, kinetics, duration
        jumps = species[0].equation.jumps
        self._pools = [_at_each_site(each.pools, jumps.size) for each in species]
        ends = np.cumsum([1 + len(pools.rates) for pools in self._pools]).tolist()
        self._rows = list(map(slice, [0, *ends], ends))
        self._summing = np.repeat(np.eye(len(species)), np.diff([0, *ends]), axis=1)
        self._is_held = np.zeros((len(species), jumps.size), dtype=bool)
        for is_held, each in zip(self._is_held, species, strict=True):
            is_held[each.equation.held_sites] = True
        self._linear = OnALine() if is_a_plain_line(jumps) else BySparseFactors()
        self._allowed = self._linear.may_leave * tolerance
        self._convergence, self._h = Convergence(), 0.0
        self._largest, self._fault = np.zeros(len(species)), ""
        self.fastest_decay = 0.0
        self._amounts = self._reached = self._change = self.amounts(self.start())
        self._is_settled = False

    def paces(self) -> tuple[float, float]:
        """How fast any species turns over, and how fast a small amount of any would multiply."""
        last = self._last
        births = np.einsum("ssn->sn", last.slopes[1])
        growth = births - last.rates[0] - last.guess * np.einsum("ssn->sn", last.slopes[0])
        return max(last.rates[0].max(), np.abs(births).max()), growth.max()

    def start(self) -> FloatArray:
        """The state at time 0."""
        return np.vstack([each.start() for each in self._species])

    def amounts(self, state: FloatArray) -> FloatArray:
        """As ``[species, site]``."""
        return self._summing @ state

    def at(self, times: FloatArray) -> tuple[Sequence[Terms], list[Stage]]:
        """Each species' terms at these times, together and one by one."""
        terms, moments = zip(*(each.at(times) for each in self._species), strict=True)
        return terms, list(map(Stage, times.tolist(), zip(*moments, strict=True)))

    def implicit(
        self, known: FloatArray, h: float, now: Stage, likely: FloatArray | None
    ) -> tuple[FloatArray, FloatArray]:
        """The state that solves ``y = known + h f(y)``; and its w, decay and births."""
        amounts, corrections = self.amounts(known), []
        if likely is not None:
            amounts += self.amounts(likely.reshape(known.shape))
        for iteration in range(_MOST_ITERATIONS):
            anew, self._h = h != self._h or iteration >= _WITH_OLD_FACTORS, h
            found, w = self._iterate(known, h, now, np.maximum(amounts, 0), anew=anew)
            scales = np.maximum(np.abs(found).max(axis=1), 1e-12 * self._largest + 1e-300)
            corrections.append(float((np.abs(found - amounts).max(axis=1) / scales).max()))
            self._amounts = amounts = found
            if not math.isfinite(corrections[-1]):
                raise Diverged
            if self._convergence.remaining(corrections) <= self._allowed:
                return self._settled(known, h, w)
        raise Diverged

    def filtered(self, error: FloatArray, h: float, now: Stage) -> FloatArray:
        """What the last step, as it was linearised, leaves of an error in the state."""
        last = self._last
        sums = self._sums(error, last.rates[0], h)
        supply = np.where(self._is_held, 0, sums[:, SUPPLY])
        supply -= _times(last.feedback, sums[:, CARRIED])
        w = self._linear.solve(supply, np.zeros_like(supply))
        self._change = _times(last.response, last.capacity * w + sums[:, CARRIED])
        return self._change

    def outflows(self, terms: Sequence[Terms], leaving: FloatArray) -> FloatArray:
        """The rates through the ends, species by species."""
        flows = []
        for number, (each, own) in enumerate(zip(self._species, terms, strict=True)):
            w, decay, births = leaving[:, :, number].swapaxes(0, 1)
            flows.append(each.outflows(own._replace(decay=decay, births=births), w))
        return np.hstack(flows)

    def vet(self, time: float, allowed: FloatArray, *, is_stuck: bool) -> None:
        """Stop at a rate that is negative or not finite, and at a blow-up."""
        t, amounts, kinetics = time * self._duration, self._amounts, self._kinetics
        if is_stuck and self._fault:
            raise ValueError(self._fault)
        if is_stuck or (self._is_settled and amounts.max() > LARGEST):
            shares = np.abs(self._change) / (self._largest[:, None] + 1e-300)
            species, site = np.unravel_index(np.argmax(shares), shares.shape)
            raise ValueError(kinetics.blow_up(t, self._reached, int(species), int(site)))
        if not self._is_settled:
            return
        last, self._reached = self._last, amounts
        self._largest = np.maximum(self._largest, amounts.max(axis=1))
        self.fastest_decay = max(self.fastest_decay, last.rates[0].max())
        rates = last.reactions + _along(last.slopes, np.maximum(amounts, 0) - last.guess)
        if rates.min() < 0:
            excused = _along(np.abs(last.slopes), _SLACK * allowed[:, None] + 0 * amounts)
            if (wrong := rates < -excused).any():
                raise ValueError(kinetics.fault(t, amounts, rates / self._duration, wrong))

    def _iterate(
        self, known: FloatArray, h: float, now: Stage, guess: FloatArray, *, anew: bool
    ) -> tuple[FloatArray, FloatArray]:
        """Better amounts than the ``guess``, and the w of both."""
        t, self._is_settled, self._fault = now.time * self._duration, False, ""
        reactions, slopes = self._kinetics.linearised(t, guess)
        if not np.isfinite(reactions).all():
            self._fault = self._kinetics.fault(t, guess, reactions, ~np.isfinite(reactions))
            raise Diverged
        reactions, slopes = self._duration * reactions, self._duration * slopes
        rates, wanting = reactions.copy(), -guess
        for number, (each, moment) in enumerate(zip(self._species, now.moments, strict=True)):
            rates[0, number] += moment.decay
            rates[1, number] += moment.births
            if len(held_sites := each.equation.held_sites):
                wanting[number, held_sites] += moment.held
        if h * rates[0].min() <= -1:
            raise Diverged

        sums, w = self._sums(known, rates[0], h), np.empty((2, *guess.shape))
        response, feedback = np.empty((2, *guess.T.shape, len(guess)))
        kernels.linearise(sums, guess, rates, slopes, h, self._is_held, w[0], response, feedback)
        capacity = sums[:, CAPACITY]
        self._last = Iterate(guess, reactions, slopes, rates, capacity, response, feedback)

        blocks, supply = kernels.assemble(sums, rates, feedback, wanting, h, self._is_held, w[0])
        self._linear.prepare([moment.resolvent for moment in now.moments], blocks, anew=anew)
        w[1] = self._linear.solve(supply, w[0])
        return guess + _times(response, capacity * (w[1] - w[0])), w

    def _settled(self, known: FloatArray, h: float, w: FloatArray) -> tuple[FloatArray, FloatArray]:
        last, state = self._last, np.empty_like(known)
        rates = last.rates + _along(last.slopes, self._amounts - last.guess)
        if h * rates[0].min() <= -1:  # a root that the equation has only for negative amounts
            raise Diverged
        for number, (pools, rows) in enumerate(zip(self._pools, self._rows, strict=True)):
            decay = np.array([last.rates[0, number], rates[0, number]])
            kernels.scatter(pools, known[rows], decay, h, w[:, number].copy(), state[rows])
        self._is_settled = True
        return state, np.array([w[1], *rates])

    def _sums(self, known: FloatArray, decay: FloatArray, h: float) -> FloatArray:
        sums = np.empty((len(decay), 5, decay.shape[1]))
        for number, (pools, rows) in enumerate(zip(self._pools, self._rows, strict=True)):
            kernels.gather(pools, known[rows], decay[number], h, sums[number])
        return sums


def _at_each_site(pools: Pools, sites: int) -> Pools:
    weights = np.broadcast_to(pools.weights, (len(pools.rates), sites))
    return Pools(pools.rates.copy(), weights.copy(), np.broadcast_to(pools.prompt, sites).copy())


def _times(blocks: FloatArray, values: FloatArray) -> FloatArray:
    return np.einsum("nij,jn->in", blocks, values)


def _along(slopes: FloatArray, change: FloatArray) -> FloatArray:
    """The change in the rates, to first order."""
    return np.einsum("kbsn,bn->ksn", slopes, change)
