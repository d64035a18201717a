"""The equation in continuous time, and one implicit step of it. The whole run lasts one unit.

    du_j/dt = rho_j w - (lambda_j + k) u_j,        du/dt = (P - I) w - k u + c.

A state is ``[pool, site]``, with the prompt pool first. In an implicit step the pools can be
eliminated site by site, which leaves one sparse equation for w.
"""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.solvers.adaptive.pools import Pools
from dtrw.solvers.resolvents import Resolvent
from dtrw.solvers.terms import Equation, Terms
from dtrw.waiting.law import Continuum


class Moment(NamedTuple):
    """The terms at one time."""

    resolvent: Resolvent
    decay: FloatArray
    births: FloatArray | float
    held: FloatArray | float


class Shares(NamedTuple):
    """In an implicit step: what stays in a pool, what w adds to it and to all; the excess."""

    lasting: FloatArray
    filling: FloatArray
    capacity: FloatArray
    excess: FloatArray


class Pooled:
    """The equation for a run that lasts so many ``steps`` of the lattice.

    At the start, each pool has these ``shares`` of a site's walkers.
    """

    def __init__(
        self, equation: Equation, law: Continuum, pools: Pools, steps: float, shares: FloatArray
    ) -> None:
        self.equation, self.steps, self._shares = equation, steps, shares
        # W counts a walker each time that it draws a jump, as the lattice's chances expect.
        draws = law.speed * steps**law.alpha
        self.pools = Pools(pools.rates, pools.weights / draws, pools.prompt / draws)
        self._fixed: tuple[Terms, list[Moment]] | None = None
        self._resolvent: Resolvent | None = None
        self._step = 0.0, b""

    def start(self) -> FloatArray:
        """The state at time 0, with nothing on the held sites."""
        return self._shares * self.equation.start

    def at(self, times: FloatArray) -> tuple[Terms, list[Moment]]:
        """The terms at these times, together and one by one."""
        if self._fixed and len(self._fixed[1]) == len(times):
            return self._fixed
        terms = self.equation.at(times * self.steps)
        decay, births, fed = (self.steps * each for each in (terms.decay, terms.births, terms.fed))
        terms = terms._replace(decay=decay, births=births, fed=fed)
        moments = [
            Moment(
                self._resolvent_at(terms, row),
                *(a[row % len(a)] for a in (decay, births, terms.held)),
            )
            for row in range(len(times))
        ]
        if not self.equation.walk.varies_in_time:
            self._fixed = terms, moments
        return terms, moments

    def amounts(self, state: FloatArray) -> FloatArray:
        """As ``[species, site]``, of which there is one."""
        return state.sum(axis=0, keepdims=True)

    def filtered(self, error: FloatArray, h: float, now: Moment) -> FloatArray:
        """What an implicit step leaves of an error in the state, at each site."""
        left, _ = self.implicit(error, h, now._replace(births=0.0, held=0.0))
        return np.abs(left).sum(axis=0, keepdims=True)

    def paces(self) -> tuple[float, float]:
        """There are no reactions."""
        return 0.0, 0.0

    def vet(self, time: float, allowed: FloatArray, *, is_stuck: bool) -> None:
        """Nothing can go wrong with a linear equation, other than with its forcing."""

    def implicit(
        self, known: FloatArray, h: float, now: Moment, likely: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """The state y that solves ``y = known + h f(y)``, and its w."""
        from dtrw.solvers.adaptive import kernels

        lasting, filling, capacity, excess = self._shares_of_a_step(h, now.decay)
        supply = kernels.emptied(self.pools.rates, lasting, known, h)
        supply += now.births
        if len(held_sites := self.equation.held_sites):
            carried = lasting[:, held_sites] * known[1:, held_sites]
            supply[held_sites] = (now.held - carried.sum(axis=0)) / capacity[held_sites]
        (leaving,) = now.resolvent.solve(excess, supply[None])

        return kernels.refilled(self.pools.prompt, lasting, filling, known, leaving), leaving

    def outflows(self, terms: Terms, leaving: FloatArray) -> FloatArray:
        """The rates through the ends, as ``[time, end]``, if the held amounts were level."""
        if self.equation.is_closed:
            return np.zeros((len(leaving), 2 * len(self.equation.jumps.axes)))
        dead = self.equation.on_held(terms.decay) * terms.held
        return self.equation.by_jumps(terms.chances, leaving) + self.equation.by_walls(terms, dead)

    def _shares_of_a_step(self, h: float, decay: FloatArray) -> Shares:
        """They are kept, since the stages of a step have the same unless the decay varies."""
        if self._step != (step := (h, decay.tobytes())):
            (rates, weights, prompt), lives = self.pools, 1 + h * decay
            lasting, filling = np.empty((2, len(rates), self.equation.jumps.size))
            lasting[:] = 1 / (lives + h * rates)
            np.multiply(lasting, h * weights, out=filling)
            capacity = prompt + filling.sum(axis=0)
            self._step = step
            self._last = Shares(lasting, filling, capacity, (lives * capacity / h)[None])
        return self._last

    def _resolvent_at(self, terms: Terms, row: int) -> Resolvent:
        jumps = self.equation.jumps
        if self._resolvent is None or jumps.varies_in_time:
            self._resolvent = Resolvent(jumps, terms.moves, row, self.equation.held_sites)
        return self._resolvent
