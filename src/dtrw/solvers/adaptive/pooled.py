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
        (rates, weights, prompt), held_sites = self.pools, self.equation.held_sites
        lives = 1 + h * now.decay
        lasting = 1 / (lives + h * rates)
        carried, filling = lasting * known[1:], h * lasting * weights
        capacity = prompt + filling.sum(axis=0)

        supply = known[0] / h + rates[:, 0] @ carried + now.births
        if len(held_sites):
            wanting = now.held - carried[:, held_sites].sum(axis=0)
            supply[held_sites] = wanting / self.equation.on_held(capacity[None])[0]
        (leaving,) = now.resolvent.solve((lives * capacity / h)[None], supply[None])

        state = np.empty_like(known)
        state[0] = prompt * leaving
        np.multiply(filling, leaving, out=state[1:])
        state[1:] += carried
        return state, leaving

    def outflows(self, terms: Terms, leaving: FloatArray) -> FloatArray:
        """The rates through the ends, as ``[time, end]``, if the held amounts were level."""
        dead = self.equation.on_held(terms.decay) * terms.held
        return self.equation.by_jumps(terms.chances, leaving) + self.equation.by_walls(terms, dead)

    def _resolvent_at(self, terms: Terms, row: int) -> Resolvent:
        jumps = self.equation.jumps
        if self._resolvent is None or jumps.varies_in_time:
            self._resolvent = Resolvent(jumps, terms.moves, row, self.equation.held_sites)
        return self._resolvent
