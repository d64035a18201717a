"""A walk's jumps and start, as the plain arrays that compiled loops take."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dtrw.jumps import OUTLETS, Jumps
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import in_blocks
from dtrw.walk import Walk

REFLECT, ABSORB, WRAP = 0, 1, 2
CHANCE_BITS = 62
"""The random bits that choose a move."""
_WALLS = {"reflecting": REFLECT, "free": REFLECT, "periodic": WRAP}
_WALLS |= dict.fromkeys(OUTLETS, ABSORB)
_ENTRIES_AT_ONCE = 2**14
"""So that the arrays that build a table stay in the cache."""
_SURE_DEATH = 50.0
Table = TypeVar("Table", FloatArray, IntArray)


class Lattice(NamedTuple):
    """Jumps to the nearest sites, and a start.

    Attributes:
        thresholds: The sums of the moves' chances as ``[step, site, move]``, in units of
            ``2**-CHANCE_BITS``, without a last one that is certain. Dimensions on which they do
            not depend have length one.
        first_step: That of the first row.
        targets: For each site and move, where the thresholds of the site reached start within a
            step's. A site has twice as many of these, so one index finds both.
    """

    shape: IntArray
    walls: IntArray
    thresholds: IntArray
    first_step: float
    targets: NDArray[np.uint32]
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


def lattice_of(walk: Walk, done: int = 0, count: int = 1) -> Lattice:
    """The lattice at steps ``done + 1, ..., done + count``, with free ends out of reach."""
    jumps = walk.jumps
    always_moves = jumps.mobility is None and np.all(jumps.moving() == 1)
    uncertain = jumps.directions - int(always_moves)

    def in_units(when: FloatArray) -> IntArray:
        sums = _thresholds(jumps, done + when)[..., :uncertain]
        return (sums * 2.0**CHANCE_BITS).astype(np.int64)

    thresholds = _over_the_steps(in_units, count, jumps.varies_in_time)
    is_alike = thresholds.shape[:2] == (1, 1)
    targets = np.empty(0, np.uint32) if is_alike else _targets(jumps, uncertain)
    return Lattice(*_walls(jumps), thresholds, done + 1.0, targets, *_start(walk))


def _targets(jumps: Jumps, thresholds: int) -> NDArray[np.uint32]:
    """A walker stays where it is at any wall. If it is absorbed, its later moves do not count."""
    places = (thresholds * np.arange(jumps.size)).astype(np.uint32).reshape(jumps.shape)
    targets = np.repeat(places[..., None], 2 * thresholds, axis=-1)
    for number, axis in enumerate(jumps.axes):
        for side, way in enumerate((-1, 1)):
            reached = np.arange(axis.sites) + way
            reached = reached % axis.sites if axis.periodic else reached.clip(0, axis.sites - 1)
            targets[..., 2 * number + side] = places.take(reached, number)
    return targets.ravel()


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
    by_move = chances.reshape(len(chances), jumps.directions, -1).swapaxes(0, 1)
    return np.stack(list(accumulate(by_move)), axis=-1)


def _exposures(walk: Walk, steps: int) -> FloatArray:
    if (decay := walk.habitat.decay) is None:
        return np.empty((0, 0))

    def in_steps(when: FloatArray) -> FloatArray:
        return decay(walk.jumps.axes, when - 0.5).reshape(len(when), -1)

    rates = _over_the_steps(in_steps, steps, decay.varies_in_time)
    if decay.varies_in_time:
        rates = np.cumsum(np.vstack([0 * rates[0], np.minimum(rates, _SURE_DEATH)]), axis=0)
    return np.ascontiguousarray(rates.T)


def _over_the_steps(table_at: Callable[[FloatArray], Table], steps: int, varies: bool) -> Table:
    """A table with a row for each step, or one for all. It is made a stretch at a time."""
    first: Table = table_at(np.ones(1))
    table = np.empty((max(steps, 1) if varies else 1, *first.shape[1:]), first.dtype)
    table[:1] = first
    for done, count in in_blocks(1, len(table), _ENTRIES_AT_ONCE // first.size):
        table[done : done + count] = table_at(np.add(done + 1.0, np.arange(count)))
    return table
