"""A walk's jumps and start, as the plain arrays that compiled loops take."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from dtrw.jumps import OUTLETS, Jumps
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import stretches
from dtrw.walk import Walk

REFLECT, ABSORB, WRAP = 0, 1, 2
_WALLS = {"reflecting": REFLECT, "free": REFLECT, "periodic": WRAP}
_WALLS |= dict.fromkeys(OUTLETS, ABSORB)
_ENTRIES_AT_ONCE = 2**20
_SURE_DEATH = 50.0


class Lattice(NamedTuple):
    """A jump operator and a start.

    ``shares`` is ``[axis, site]``, the chance that a jump moves along the axis. ``p_right`` is
    ``[step, axis, site]``. Dimensions on which they do not depend have length one.
    """

    shape: IntArray
    walls: IntArray
    shares: FloatArray
    p_right: FloatArray
    start_sites: IntArray
    start_cdf: FloatArray


class Chain(NamedTuple):
    """The same for any walk. Dimensions on which a table does not depend have length one.

    Attributes:
        moves: The axis and the distance of each.
        thresholds: The sums of their chances, as ``[step, site, move]``.
        exponents: Each site's alpha; or none, if the sampler serves all.
        exposures: For each site, the rate of decay; or, if that varies, its sums up to each step.
    """

    shape: IntArray
    walls: IntArray
    moves: IntArray
    thresholds: FloatArray
    start_sites: IntArray
    start_cdf: FloatArray
    exponents: FloatArray
    tempering: float
    age: float
    exposures: FloatArray


def needs_a_chain(walk: Walk) -> bool:
    """Whether the walk is beyond a ``Lattice``."""
    jumps = walk.jumps
    return bool(not walk.is_bare or walk.waiting.tempering or jumps.mobility or jumps.law)


def chain_of(walk: Walk, steps: int) -> Chain:
    """The chain for the first ``steps`` steps of a walk whose free ends are out of reach."""
    jumps, habitat = walk.jumps, walk.habitat
    if jumps.law is None:
        moves = [(axis, way) for axis in range(len(jumps.axes)) for way in (-1, 1)]
        thresholds = _over_the_steps(partial(_thresholds, jumps), steps, jumps.varies_in_time)
    else:
        moves = [(0, distance) for distance, _ in jumps.law]
        thresholds = np.cumsum([[[chance for _, chance in jumps.law]]], axis=2)
    return Chain(
        *_walls(jumps),
        np.array(moves, dtype=np.int64),
        thresholds,
        *_start(walk),
        exponents=habitat.exponents(jumps.axes).ravel() if habitat.exponents else np.empty(0),
        tempering=habitat.tempering or walk.waiting.tempering,
        age=float(habitat.age),
        exposures=_exposures(walk, steps),
    )


def lattice_of(walk: Walk, steps: int) -> Lattice:
    """The lattice for the first ``steps`` steps of a walk whose free ends are out of reach."""
    jumps = walk.jumps

    def p_right(when: FloatArray) -> FloatArray:
        return jumps.p_right(when).reshape(len(when), len(jumps.axes), -1)

    shares = np.array([jumps.moving() * axis.share for axis in jumps.axes])
    table = _over_the_steps(p_right, steps, jumps.varies_in_time)
    return Lattice(*_walls(jumps), shares, table, *_start(walk))


def _walls(jumps: Jumps) -> tuple[IntArray, IntArray]:
    kinds = [[_WALLS[end] for end in axis.ends] for axis in jumps.axes]
    return np.array(jumps.shape, dtype=np.int64), np.array(kinds)


def _start(walk: Walk) -> tuple[IntArray, FloatArray]:
    occupied = walk.start > 0
    sites = np.argwhere(occupied) - [axis.first for axis in walk.jumps.axes]
    cdf = np.cumsum(walk.start[occupied])
    return np.ascontiguousarray(sites), cdf if walk.jumps.absorbing else cdf / cdf[-1]


def _thresholds(jumps: Jumps, steps: FloatArray) -> FloatArray:
    chances = jumps.chances(steps)
    if jumps.potential is None and jumps.mobility is None:
        chances = chances[(slice(None),) * 3 + (slice(1),) * len(jumps.axes)]
    return np.cumsum(chances.reshape(len(chances), jumps.directions, -1), axis=1).swapaxes(1, 2)


def _exposures(walk: Walk, steps: int) -> FloatArray:
    if (decay := walk.habitat.decay) is None:
        return np.empty((0, 0))

    def in_steps(when: FloatArray) -> FloatArray:
        return decay(walk.jumps.axes, when - 0.5).reshape(len(when), -1)

    rates = _over_the_steps(in_steps, steps, decay.varies_in_time)
    if decay.varies_in_time:
        rates = np.cumsum(np.vstack([0 * rates[0], np.minimum(rates, _SURE_DEATH)]), axis=0)
    return np.ascontiguousarray(rates.T)


def _over_the_steps(
    table_at: Callable[[FloatArray], FloatArray], steps: int, varies: bool
) -> FloatArray:
    """A table with a row for each step, or one for all. It is made a stretch at a time."""
    first = table_at(np.ones(1))
    table = np.empty((max(steps, 1) if varies else 1, *first.shape[1:]))
    table[:1] = first
    for done, count in stretches(1, len(table), _ENTRIES_AT_ONCE // first.size):
        table[done : done + count] = table_at(np.add(done + 1.0, np.arange(count)))
    return table
