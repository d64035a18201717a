"""A walk's jumps and start, as the plain arrays that compiled loops take."""

from typing import NamedTuple

import numpy as np

from dtrw.jumps import Jumps
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import stretches
from dtrw.walk import Walk

REFLECT, ABSORB, WRAP = 0, 1, 2
_WALLS = {"reflecting": REFLECT, "free": REFLECT, "absorbing": ABSORB, "periodic": WRAP}
_ENTRIES_AT_ONCE = 2**20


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


def lattice_of(walk: Walk, steps: int) -> Lattice:
    """The lattice for the first ``steps`` steps of a walk whose free ends are out of reach."""
    jumps, axes = walk.jumps, walk.jumps.axes
    occupied = walk.start > 0
    cdf = np.cumsum(walk.start[occupied])
    return Lattice(
        shape=np.array(jumps.shape, dtype=np.int64),
        walls=np.array([[_WALLS[end] for end in axis.ends] for axis in axes]),
        shares=np.array([jumps.moving() * axis.share for axis in axes]),
        p_right=_tabulate_p_right(jumps, steps),
        start_sites=np.ascontiguousarray(np.argwhere(occupied) - [axis.first for axis in axes]),
        start_cdf=cdf if jumps.absorbing else cdf / cdf[-1],
    )


def _tabulate_p_right(jumps: Jumps, steps: int) -> FloatArray:
    rows = max(steps, 1) if jumps.varies_in_time else 1
    table = np.empty((rows, len(jumps.axes), jumps.size if jumps.potential else 1))
    for done, count in stretches(0, rows, _ENTRIES_AT_ONCE // table[0].size):
        some = table[done : done + count]
        some[:] = jumps.p_right(np.add(done + 1.0, np.arange(count))).reshape(some.shape)
    return table
