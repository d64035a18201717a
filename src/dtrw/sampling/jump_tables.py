"""A walk's jumps, boundaries and initial condition, as the plain arrays that kernels can take.

``SequentialTables`` serves the sequential loop, and ``NeighbourTables`` the other three. Sites are
numbered from 0 along each axis, and flattened in C order. A move is drawn by comparing a uniform
number with *thresholds*, which are the cumulative probabilities of the moves.

The lattice must be finite: ``Walk.bounded`` has replaced each unbounded end by one that no path
reaches, which the tables treat as reflecting.
"""

from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np

from dtrw.jumps import Jumps
from dtrw.model.boundaries import BoundaryCondition
from dtrw.numerics.arrays import FloatArray, IntArray, UInt32Array
from dtrw.numerics.progress import in_blocks
from dtrw.walk import Walk

REFLECT, ABSORB, WRAP = 0, 1, 2
"""The codes for what a boundary does to a walker that jumps into it."""
THRESHOLD_BITS = 62
"""The number of random bits that choose a move from ``NeighbourTables``."""
_ENTRIES_PER_BLOCK = 2**14
"""A table is built in blocks of this size, so that the work arrays stay in the cache."""
_MAX_HAZARD_PER_STEP = 50.0
"""Decay is certain at this hazard. A larger one would only cost the cumulative sums precision."""
Table = TypeVar("Table", FloatArray, IntArray)


class NeighbourTables(NamedTuple):
    """The tables for a walk that jumps to its nearest neighbours.

    Move ``2 * axis`` goes down that axis, move ``2 * axis + 1`` goes up, and move ``2 * axes`` is a
    self-jump.

    Attributes:
        shape: The number of sites along each axis, of shape (axes,).
        boundaries: The codes of the low and the high boundary of each axis, of shape (axes, 2).
        start_sites: The sites that are occupied initially, of shape (occupied, axes).
        start_cdf: Their cumulative probabilities, of shape (occupied,). With an absorbing boundary
            the last may be below one; the rest is absorbed at step 0.
        thresholds: Of shape (steps, sites, m), in units of ``2**-THRESHOLD_BITS``. The last move
            needs no threshold, so m is ``2 * axes``, or one less if there are no self-jumps. The
            first two dimensions have length one if the probabilities do not depend on them.
        first_step: The time step of the first row of ``thresholds``.
        targets: Of shape (sites * 2 * m,), or empty if one set of thresholds serves every jump. A
            site is identified by the offset ``site * m`` of its thresholds, and a move from it
            leads to the offset ``targets[2 * offset + move]``.
    """

    shape: IntArray
    boundaries: IntArray
    start_sites: IntArray
    start_cdf: FloatArray
    thresholds: IntArray
    first_step: float
    targets: UInt32Array


class SequentialTables(NamedTuple):
    """The tables for a walk with any jump law, with its decay and its waiting-time options.

    A dimension over steps or sites has length one if the table does not depend on it.

    Attributes:
        shape, boundaries, start_sites, start_cdf: The lattice and the initial condition, in the
            format that ``NeighbourTables`` documents.
        moves: The axis and the signed distance of each move, of shape (moves, 2).
        thresholds: The cumulative probabilities of the moves, of shape (steps, sites, moves), from
            step 1 on. What the last one leaves is the probability of a self-jump.
        exponents: Each site's alpha, of shape (sites,), or empty if all sites share a waiting law.
        tempering: The tempering rate, per step.
        age: The number of steps for which the waiting process has run before step 0.
        hazards: The decay rate per step, of shape (sites, 1), if it is constant in time. Otherwise
            the cumulative hazard from step 0 on, of shape (sites, steps + 1). Empty without decay.
        stirred: The cumulative shares of each group of stirred sites, of shape (groups, sites).
    """

    shape: IntArray
    boundaries: IntArray
    start_sites: IntArray
    start_cdf: FloatArray
    moves: IntArray
    thresholds: FloatArray
    exponents: FloatArray
    tempering: float
    age: float
    hazards: FloatArray
    stirred: FloatArray


def neighbour_tables(walk: Walk, done: int = 0, count: int = 1) -> NeighbourTables:
    """Tabulate a nearest-neighbour walk for the steps ``done + 1, ..., done + count``."""
    jumps = walk.jumps
    always_moves = jumps.mobility is None and jumps.r == 1
    per_site = jumps.directions - int(always_moves)

    def fixed_point_thresholds(steps: FloatArray) -> IntArray:
        cumulative = _thresholds(jumps, done + steps)[..., :per_site]
        return (cumulative * 2.0**THRESHOLD_BITS).astype(np.int64)

    thresholds = _tabulate(fixed_point_thresholds, count, jumps.varies_in_time)
    is_homogeneous = thresholds.shape[:2] == (1, 1)
    targets = np.empty(0, np.uint32) if is_homogeneous else _targets(jumps, per_site)
    return NeighbourTables(*_common_fields(walk), thresholds, done + 1.0, targets)


def sequential_tables(walk: Walk, steps: int) -> SequentialTables:
    """Tabulate any walk without a source or an inflow, for its first ``steps`` steps."""
    jumps, terms = walk.jumps, walk.terms
    if jumps.law is None:
        moves = [(axis, direction) for axis in range(len(jumps.axes)) for direction in (-1, 1)]
        thresholds = _tabulate(partial(_thresholds, jumps), steps, jumps.varies_in_time)
    else:
        moves = [(0, distance) for distance, _ in jumps.law]
        thresholds = np.cumsum([[[probability for _, probability in jumps.law]]], axis=2)
    return SequentialTables(
        *_common_fields(walk),
        moves=np.array(moves, dtype=np.int64),
        thresholds=thresholds,
        exponents=terms.exponents(jumps.axes).ravel() if terms.exponents else np.empty(0),
        tempering=walk.waiting.tempering,
        age=float(terms.age),
        hazards=_hazards(walk, steps),
        stirred=jumps.stirred.cumsum(axis=1),
    )


def _targets(jumps: Jumps, thresholds_per_site: int) -> UInt32Array:
    """Return ``NeighbourTables.targets``.

    A move into a boundary that is not periodic leads back to the same site. That serves absorbing
    boundaries too, because the moves that follow absorption are discarded.
    """
    offsets = (thresholds_per_site * np.arange(jumps.size)).astype(np.uint32).reshape(jumps.shape)
    targets = np.repeat(offsets[..., None], 2 * thresholds_per_site, axis=-1)
    for number, axis in enumerate(jumps.axes):
        for side, direction in enumerate((-1, 1)):
            reached = np.arange(axis.sites) + direction
            reached = reached % axis.sites if axis.periodic else reached.clip(0, axis.sites - 1)
            targets[..., 2 * number + side] = offsets.take(reached, number)
    return targets.ravel()


def _common_fields(walk: Walk) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """Return the fields ``shape``, ``boundaries``, ``start_sites`` and ``start_cdf``."""
    jumps, occupied = walk.jumps, walk.start > 0
    boundaries = np.array([[_boundary_code(end) for end in axis.ends] for axis in jumps.axes])
    sites = np.ascontiguousarray(np.argwhere(occupied) - [axis.first for axis in jumps.axes], int)
    cdf = np.cumsum(walk.start[occupied])
    return np.array(jumps.shape), boundaries, sites, cdf if jumps.absorbing else cdf / cdf[-1]


def _thresholds(jumps: Jumps, steps: FloatArray) -> FloatArray:
    """Return the cumulative probabilities of the moves, of shape (steps, sites or 1, 2 * axes)."""
    probabilities = jumps.probabilities(steps)
    if jumps.potential is None and jumps.mobility is None:  # all sites are alike, so keep one
        probabilities = probabilities[(slice(None),) * 3 + (slice(1),) * len(jumps.axes)]
    by_move = probabilities.reshape(len(probabilities), jumps.directions, -1).swapaxes(0, 1)
    return np.stack(list(accumulate(by_move)), axis=-1)


def _hazards(walk: Walk, steps: int) -> FloatArray:
    """Return ``SequentialTables.hazards``, from the decay rate at the middle of each step."""
    if (decay := walk.terms.decay) is None:
        return np.empty((0, 0))

    def midpoint_rates(ends: FloatArray) -> FloatArray:
        return decay(walk.jumps.axes, ends - 0.5).reshape(len(ends), -1)

    table = _tabulate(midpoint_rates, steps, decay.varies_in_time)
    if decay.varies_in_time:
        table = np.vstack([0 * table[0], np.minimum(table, _MAX_HAZARD_PER_STEP)]).cumsum(axis=0)
    return np.ascontiguousarray(table.T)


def _tabulate(rows_at: Callable[[FloatArray], Table], steps: int, varies_in_time: bool) -> Table:
    """Build a table over the time steps, one block of steps at a time.

    Args:
        rows_at: Maps an array of steps to an array with a row for each.
        steps: The last step.
        varies_in_time: Whether the rows differ. If not, the table has a single row.

    Returns:
        The rows for the steps ``1, ..., steps``. There is always at least one.
    """
    first: Table = rows_at(np.ones(1))
    table = np.empty((max(steps, 1) if varies_in_time else 1, *first.shape[1:]), first.dtype)
    table[:1] = first
    for done, count in in_blocks(1, len(table), _ENTRIES_PER_BLOCK // first.size):
        table[done : done + count] = rows_at(np.add(done + 1.0, np.arange(count)))
    return table


def _boundary_code(end: BoundaryCondition) -> int:
    return WRAP if end.is_periodic else ABSORB if end.absorbs else REFLECT
