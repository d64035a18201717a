"""The terms of the master equation in a habitat, and the account of what leaves at each end.

A step has three parts. Walkers die; those whose wait ends jump; and the newborn arrive. With W the
amount that leaves each site, and theta the chance of living through the step,

    U(n) = theta U(n - 1) + (P - I) W(n) + B(n).

A held site is then set to its value. It lies on the wall, so only half its cell is in the domain.
"""

from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dtrw.jumps import OUTLETS, Jumps, Moves
from dtrw.numerics.arrays import FloatArray, along
from dtrw.numerics.special import mean_of_exp
from dtrw.walk import Walk
from dtrw.walk.habitat import Rate

Number = TypeVar("Number", bound=np.generic)


class Terms(NamedTuple):
    """The equation at some steps. A dimension on which a term does not depend has length one.

    Attributes:
        chances, moves: As ``Jumps`` gives them.
        decay, births: Rates, a step, as ``[step, site]`` on the flattened lattice.
        held: The amount on each held site, as ``[step, held site]``.
        fed: What a flux brings in, less what is born on an absorbing wall, as ``[step, end]``.
    """

    chances: FloatArray
    moves: Moves
    decay: FloatArray
    births: FloatArray
    held: FloatArray
    fed: FloatArray


class Equation:
    """A walk's equation, on a window whose free ends are out of reach.

    Attributes:
        held_sites: Their numbers on the flattened lattice.
        start: ``U(0)`` there, with nothing on the held sites.
        is_closed: Whether nothing passes through any end.
    """

    def __init__(self, walk: Walk) -> None:
        self.walk, self.jumps = walk, walk.jumps
        self._inside = inside_shares(walk.jumps)
        self.held_sites = np.flatnonzero(self._inside < 1)
        self.start = np.where(self._inside < 1, 0.0, walk.initial()).ravel()
        self.is_closed = not (
            walk.jumps.absorbing or walk.habitat.has_inflow or len(self.held_sites)
        )
        self._fixed: dict[int, FloatArray] = {}

    def at(self, steps: FloatArray, lag: float = 0.0) -> Terms:
        """The terms at these steps, with the rates of birth and death taken a ``lag`` earlier."""
        habitat, jumps = self.walk.habitat, self.jumps
        chances, moves = self._jumps_at(steps) if jumps.varies_in_time else self._fixed_jumps
        decay = self._rate(habitat.decay, steps - lag) if habitat.decay else np.zeros((1, 1))
        if decay[0].size > 1:
            decay = np.broadcast_to(decay, (len(decay), *jumps.shape))
        births, fed = self._births(steps - lag)
        flat = births.reshape(len(births), -1), self.held_at(steps), fed
        return Terms(chances, moves, decay.reshape(len(decay), -1), *flat)

    def of_steps(self, done: int, count: int, *, thinned: bool = True) -> Terms:
        """The lattice's terms after ``done`` steps. Births may be ``thinned`` by decay."""
        terms = self.at(np.add(done + 1.0, np.arange(count)), lag=0.5)
        return terms._replace(births=terms.births * mean_of_exp(terms.decay)) if thinned else terms

    def held_at(self, steps: FloatArray) -> FloatArray:
        """As ``[step, held site]``. Where two held walls meet, it is the mean of their values."""
        held = np.zeros((1, len(self.held_sites)))
        for feed in self.walk.habitat.feeds:
            if feed.kind == "value":
                amounts = self._rate(feed.amounts, steps)
                shares = self._held_to_ends[:, 2 * feed.axis + feed.side]
                places: list[Any] = list(np.unravel_index(self.held_sites, self.jumps.shape))
                places[feed.axis] = np.zeros_like(self.held_sites)
                held = held + shares * amounts[(slice(None), *places)]
        return held

    def by_jumps(self, chances: FloatArray, leaving: FloatArray) -> FloatArray:
        """The net amount that jumps take out, as ``[step, end]``, for ``leaving[step, site]``."""
        leaving = leaving.reshape(-1, *self.jumps.shape)
        flows = np.zeros((len(leaving), 2 * len(self.jumps.axes)))
        for axis, side, end in self._ends():
            face, inner = self._layer(axis, -side), self._layer(axis, -2 if side else 1)
            outward, inward = chances[:, axis, side], chances[:, axis, 1 - side]
            if end in OUTLETS:
                net = outward[face] * leaving[face] * (self._inside[face] == 1)
            elif end == "held":
                net = outward[inner] * leaving[inner] - inward[face] * leaving[face]
                net *= self._inside[inner] == 1
            else:
                continue
            flows[:, 2 * axis + side] = _by_step(net)
        return flows

    def by_walls(self, terms: Terms, dead: FloatArray) -> FloatArray:
        """What leaves without a jump, if the held amounts are level and so much is ``dead``."""
        spare = self.on_held(terms.births) - self._held_inside * dead
        return spare @ self._held_to_ends - terms.fed

    def to_fill(self, rise: FloatArray) -> FloatArray:
        """What comes in at each end to raise the held amounts by so much."""
        return (self._held_inside * rise) @ self._held_to_ends

    def lost_at_once(self) -> FloatArray:
        """What of the start lies on each wall, be it absorbing or held."""
        start, lost = self.walk.initial(), self.walk.amount * (1 - self.walk.start.sum())
        beside = np.array(
            [
                (end == "absorbing") * start[self._layer(axis, -side)].sum()
                for axis, side, end in self._ends()
            ]
        )
        absorbed = lost * beside / beside.sum() if beside.any() else beside
        return absorbed + start.ravel()[self.held_sites] @ self._held_to_ends

    def on_held(self, values: NDArray[Number]) -> NDArray[Number]:
        """From ``[step, site]`` to ``[step, held site]``."""
        return values[:, self.held_sites] if values.shape[1] > 1 else values

    def _births(self, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        habitat, dimensions = self.walk.habitat, len(self.jumps.axes)
        fluxes = [feed for feed in habitat.feeds if feed.kind == "flux"]
        rates = [*filter(None, [habitat.source]), *(feed.amounts for feed in fluxes)]
        rows = len(steps) if any(rate.varies_in_time for rate in rates) else 1
        births = np.zeros((rows, *(self.jumps.shape if rates else [1])))
        fed = np.zeros((rows, 2 * dimensions))
        if habitat.source:
            born = self._rate(habitat.source, steps)
            for axis in range(dimensions):  # peel the walls off, axis by axis
                for side in (0, 1):
                    fed[:, 2 * axis + side] -= _by_step(born[self._layer(axis, -side)])
                born = born[along(1 + axis, slice(1, -1))]
            births += born
        for feed in fluxes:
            amounts = self._rate(feed.amounts, steps)
            births[self._layer(feed.axis, -feed.side)] += amounts.squeeze(feed.axis + 1)
            fed[:, 2 * feed.axis + feed.side] += _by_step(amounts)
        return births, fed

    def _rate(self, rate: Rate, steps: FloatArray) -> FloatArray:
        if rate.varies_in_time:
            return rate(self.jumps.axes, steps)
        if id(rate) not in self._fixed:
            self._fixed[id(rate)] = rate(self.jumps.axes, steps[:1])
        return self._fixed[id(rate)]

    def _jumps_at(self, steps: FloatArray) -> tuple[FloatArray, Moves]:
        chances = self.jumps.chances(steps)
        return chances, self.jumps.moves_by(chances)

    @cached_property
    def _fixed_jumps(self) -> tuple[FloatArray, Moves]:
        return self._jumps_at(np.ones(1))

    @cached_property
    def _held_inside(self) -> FloatArray:
        return self._inside.ravel()[self.held_sites]

    @cached_property
    def _held_to_ends(self) -> FloatArray:
        """Each held site's share in each end, as ``[held site, end]``."""
        places = np.unravel_index(self.held_sites, self.jumps.shape)
        is_on = np.transpose(
            [
                (places[axis] == side * (self.jumps.shape[axis] - 1)) & (end == "held")
                for axis, side, end in self._ends()
            ]
        )
        return is_on / is_on.sum(axis=1, keepdims=True)

    def _layer(self, axis: int, site: int) -> tuple[Any, ...]:
        """The index of the sites at one place along an axis, whatever axes come before theirs."""
        return ..., site, *(slice(None),) * (len(self.jumps.axes) - 1 - axis)

    def _ends(self) -> Iterator[tuple[int, int, str]]:
        for number, axis in enumerate(self.jumps.axes):
            yield from ((number, side, end) for side, end in enumerate(axis.ends))


def inside_shares(jumps: Jumps) -> FloatArray:
    """The share of each site's cell that is in the domain."""
    each = []
    for axis in jumps.axes:
        each.append(shares := np.ones(axis.sites))
        shares[[-side for side in (0, 1) if axis.ends[side] == "held"]] = 0.5
    return reduce(np.multiply.outer, each)


def _by_step(values: FloatArray) -> FloatArray:
    return values.reshape(len(values), -1).sum(axis=1)
