"""Integrating a rate over what belongs to each site.

A rate that the grid resolves is read at the sites. One with a step or a narrow peak gets nodes of
its own, which are chosen once, so that each moment of a run costs just one evaluation.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.curves import Curve
from dtrw.problem import extents
from dtrw.problem.fields import Field
from dtrw.problem.grid import Grid
from dtrw.problem.profiles import Placing, at_centres, is_unresolved, trace_density

Values = Callable[[Sequence[FloatArray]], FloatArray]
"""From an open mesh to a rate's values on it."""

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)
_FAINTEST, _E_FOLDS_A_PIECE = 1e-9, 0.5
_MOST_SAMPLES_IN_A_BOX = 2**21


class Nodes(NamedTuple):
    """A quadrature along one axis.

    Attributes:
        x: The nodes, in ascending order.
        sites, weights: For each node, two sites and what it adds to each. Sites count from the one
            before the first, where an absorbing wall lies.
        size: How many sites there are, with that one and the one after the last.
    """

    x: FloatArray
    sites: IntArray
    weights: FloatArray
    size: int

    def integrate(self, values: FloatArray) -> FloatArray:
        """Along the last axis, from values at the nodes to amounts at the sites."""
        rows = values.reshape(-1, len(self.x))
        cells = self.sites + self.size * np.arange(len(rows))[:, None, None]
        amounts = (rows[:, None] * self.weights).ravel()
        summed = np.bincount(cells.ravel(), amounts, minlength=len(rows) * self.size)
        return np.asarray(summed, dtype=np.float64).reshape(*values.shape[:-1], self.size)


class Spread(NamedTuple):
    """A quadrature on a grid, as the product of one for each axis."""

    axes: list[Nodes]

    @property
    def mesh(self) -> list[FloatArray]:
        """The nodes, with a leading axis for time."""
        return [x[None] for x in np.ix_(*(nodes.x for nodes in self.axes))]

    @property
    def volumes(self) -> FloatArray:
        """What belongs to each site."""
        lengths = (nodes.integrate(np.ones(len(nodes.x))) for nodes in self.axes)
        return reduce(np.multiply.outer, lengths, np.ones(1))

    def integrate(self, values: FloatArray) -> FloatArray:
        """From ``[time, *node]`` to ``[time, *site]``."""
        for axis, nodes in enumerate(self.axes, start=1):
            values = nodes.integrate(values.swapaxes(axis, -1)).swapaxes(axis, -1)
        return values


def at_the_sites(grids: Sequence[Grid]) -> Spread:
    """The trapezoid rule over the sites and the absorbing walls."""
    axes = []
    for grid in grids:
        x, weights, _ = grid.with_walls()
        axes.append(_shared(grid, x, weights * grid.dx, np.round(grid.place(x))))
    return Spread(axes)


def spread_for(
    field: Field,
    envelope: Values,
    grids: Sequence[Grid],
    placing: Placing | None,
    *,
    always: bool = False,
    extra: int = 0,
) -> Spread:
    """A quadrature that suits the ``envelope``, which is large wherever the ``field`` ever is.

    Args:
        placing: Shares a node between two sites. Without one, a node belongs to its cell.
        always: Integrate, even if the sites would do.
        extra: So many more nodes along each axis of a cell in a box.
    """
    simple = at_the_sites(grids)
    if not grids or field.manner == "grid":
        return simple
    read = at_centres(envelope([x[0] for x in simple.mesh]), grids)
    if len(grids) == 1:
        (grid,) = grids
        curve = trace_density(lambda x: envelope([x]), field.seeds(grid.low, grid.high, grid.sites))
        steps = curve.steps(1e-6 * grid.dx, 1e-4 * curve.y.max())
        always |= not grid.are_faces(steps)
        nodes = [_between_knots(grid, curve, steps)]
    else:
        parts = int(
            (min(64 * field.budget, _MOST_SAMPLES_IN_A_BOX) / read.size) ** (1 / len(grids))
        )
        nodes = [_evenly(grid, 2 * min(max(parts // 2, 1), 8) + extra) for grid in grids]

    pairs = list(zip(grids, nodes, strict=True))
    by_cell = Spread(
        [_shared(grid, x, sizes, np.round(grid.place(x))) for grid, (x, sizes) in pairs]
    )
    in_cells = by_cell.integrate(envelope([x[0] for x in by_cell.mesh])[None])
    is_there = simple.volumes > 0
    means = in_cells[is_there] / np.maximum(by_cell.volumes[is_there], 1e-300)
    if always or not means.any() or is_unresolved(read, means.reshape(read.shape)):
        if placing is None:
            return by_cell
        return Spread([_shared(grid, x, sizes, placing(grid)(x)) for grid, (x, sizes) in pairs])
    return simple


def envelope_of(
    values: Callable[[Sequence[FloatArray], FloatArray], FloatArray], t: FloatArray
) -> Values:
    """The sum of a rate's values at the times ``t``, wherever they are sound."""

    def envelope(mesh: Sequence[FloatArray]) -> FloatArray:
        found = values([x[None] for x in mesh], t.reshape(-1, *(1,) * len(mesh)))
        return extents.as_a_density(extents.as_a_density(found).sum(axis=0))

    return envelope


def _between_knots(grid: Grid, curve: Curve, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Gauss's nodes and weights on pieces that end at sites, faces and steps, and are not steep."""
    faintest = _FAINTEST * curve.y.max() + 1e-300
    climbed = np.cumsum(np.abs(np.diff(np.log(curve.y + faintest)))) // _E_FOLDS_A_PIECE
    (marks,) = np.nonzero(np.diff(climbed, prepend=0))
    knots = np.unique(np.r_[_cuts(grid, 2), steps, curve.x[marks], curve.x[marks + 1]])
    centres, halves = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    x = centres[:, None] + np.outer(halves, _GAUSS_NODES)
    return x.ravel(), np.outer(halves, _GAUSS_WEIGHTS).ravel()


def _evenly(grid: Grid, parts: int) -> tuple[FloatArray, FloatArray]:
    """The midpoint rule."""
    knots = _cuts(grid, parts)
    return (knots[1:] + knots[:-1]) / 2, np.diff(knots)


def _cuts(grid: Grid, parts: int) -> FloatArray:
    """The ends of the domain, and between them an even number of ``parts`` to a cell."""
    cuts = grid.origin + np.arange(-parts, parts * (grid.sites + 1)) * (grid.dx / parts)
    slack = 1e-9 * grid.dx
    return np.r_[grid.low, cuts[(cuts > grid.low + slack) & (cuts < grid.high - slack)], grid.high]


def _shared(grid: Grid, x: FloatArray, sizes: FloatArray, places: FloatArray) -> Nodes:
    """Nodes that are shared between the two sites around their ``places``."""
    below = np.floor(places)
    sites = np.array([below, below + 1]).astype(np.int64)
    if grid.ends[0] == "periodic":
        sites %= grid.sites
    lowest, highest = (int(end == "absorbing") for end in grid.ends)
    sites = np.clip(sites, -lowest, grid.sites - 1 + highest)
    weights = sizes * np.array([below + 1 - places, places - below])
    return Nodes(x, sites + 1, weights, grid.sites + 2)
