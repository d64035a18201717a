"""Quadrature rules that add each point's value to the nodes around it, one axis at a time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from dtrw.discretization.grid import ROUNDING, Grid
from dtrw.discretization.mesh import Mesh, outer
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.curves import Curve

Sharing = Literal["nearest", "linear"] | Curve
"""How a point is divided between the two sites around it. It goes wholly to the "nearest"; or to
both by "linear" weights, which keeps the mean position; or by a curve of fractional indices."""
GaussRule = tuple[FloatArray, FloatArray]
"""The points and the weights of a rule on the interval from -1 to 1."""

MIDPOINT_RULE = np.polynomial.legendre.leggauss(1)
_MAX_VALUES_BINNED = 2**15
"""For more values than this, a sparse product is quicker than binning them."""


class AxisRule(NamedTuple):
    """A quadrature rule along one axis, each of whose points contributes to two nodes.

    Attributes:
        x: The quadrature points, in ascending order.
        nodes: The two nodes of each point, as ``[2, point]``. Node i + 1 is site i.
        weights: What a unit value at the point adds to each, as ``[2, point]``.
        size: The number of nodes.
    """

    x: FloatArray
    nodes: IntArray
    weights: FloatArray
    size: int

    @classmethod
    def of(cls, grid: Grid, x: FloatArray, volumes: FloatArray, index: FloatArray) -> "AxisRule":
        """Return the rule that divides the volume of each point ``x`` between two sites.

        The whole part of its ``index`` is the lower site, and the fraction is the higher's share.
        """
        below = np.floor(index)
        sites = np.array([below, below + 1]).astype(np.int64)
        if grid.is_periodic:
            sites %= grid.sites
        before, after = (int(end.offset) for end in grid.ends)
        nodes = 1 + sites.clip(-before, grid.sites - 1 + after)
        return cls(x, nodes, volumes * np.array([below + 1 - index, index - below]), grid.sites + 2)

    def integrate(self, values: FloatArray) -> FloatArray:
        """Map values ``[..., point]`` to integrals ``[..., node]``."""
        rows = values.reshape(-1, len(self.x))
        if rows.size > _MAX_VALUES_BINNED:
            from scipy.sparse import csr_array

            points = np.tile(np.arange(len(self.x)), 2)
            entries = self.weights.ravel(), (self.nodes.ravel(), points)
            matrix = csr_array(entries, shape=(self.size, len(self.x)))
            return (matrix @ rows.T).T.reshape(*values.shape[:-1], self.size)
        bins = self.nodes + self.size * np.arange(len(rows))[:, None, None]
        amounts = (rows[:, None] * self.weights).ravel()
        summed = np.bincount(bins.ravel(), amounts, minlength=len(rows) * self.size)
        return np.asarray(summed, dtype=np.float64).reshape(*values.shape[:-1], self.size)


@dataclass(frozen=True, eq=False)
class Quadrature:
    """The product of one quadrature rule for each axis."""

    rules: list[AxisRule]

    @classmethod
    def at_nodes(cls, mesh: Mesh) -> "Quadrature":
        """Return the trapezoid rule, whose points are the nodes themselves."""
        rules = []
        for grid in mesh.grids:
            indices, volumes = grid.nodes()
            rules.append(AxisRule.of(grid, grid.x(indices), volumes, indices.astype(float)))
        return cls(rules)

    @classmethod
    def between(
        cls, mesh: Mesh, cuts_by_axis: list[FloatArray], rule: GaussRule, sharing: Sharing
    ) -> "Quadrature":
        """Return the quadrature that applies a ``rule`` to each interval between two cuts."""
        (points, weights), rules = rule, []
        for grid, cuts in zip(mesh.grids, cuts_by_axis, strict=True):
            centres, halves = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts) / 2
            x = (centres[:, None] + np.outer(halves, points)).ravel()
            volumes = np.outer(halves, weights).ravel() * grid.area(x)
            rules.append(AxisRule.of(grid, x, volumes, fractional_index(grid, x, sharing)))
        return cls(rules)

    @property
    def points(self) -> tuple[FloatArray, ...]:
        """The coordinates of the quadrature points, as from ``numpy.ix_``."""
        return np.ix_(*(rule.x for rule in self.rules))

    @cached_property
    def volumes(self) -> FloatArray:
        """The volume that each node owns."""
        return outer([rule.integrate(np.ones(len(rule.x))) for rule in self.rules])

    def integrate(self, values: FloatArray) -> FloatArray:
        """Map values ``[..., *point]`` to integrals ``[..., *node]``."""
        for axis, rule in enumerate(self.rules, start=-len(self.rules)):
            values = rule.integrate(values.swapaxes(axis, -1)).swapaxes(axis, -1)
        return values

    def means(self, integrals: FloatArray) -> FloatArray:
        """Map integrals ``[..., *node]`` to means ``[..., *site]``."""
        sites: tuple[Any, ...] = (..., *(slice(1, -1),) * len(self.rules))
        return integrals[sites] / np.where(self.volumes > 0, self.volumes, 1.0)[sites]


def fractional_index(grid: Grid, x: FloatArray, sharing: Sharing) -> FloatArray:
    """Return the site index of each position, whose fraction is the higher site's share of it."""
    if isinstance(sharing, Curve):
        return sharing(x)
    index = grid.index(x)
    if sharing == "nearest":
        return np.round(index)
    return _keeping_volumes(grid, index) if grid.geometry.is_radial else index


def _keeping_volumes(grid: Grid, index: FloatArray) -> FloatArray:
    """Bend the linear weights along a radius, so that each site's share has its cell's volume.

    Straight weights would turn a uniform density into one that is far too high at the centre. The
    outer site's weight f becomes ``f + c f (1 - f)``, where c follows from the areas on the bond.
    """
    below, fraction = np.divmod(index, 1)
    inner, face, outer = (
        grid.area(grid.origin + (grid.first + below + part) * grid.dx) for part in (0, 0.5, 1)
    )
    return index + 5 * (outer - inner) / (2 * (inner + 8 * face + outer)) * fraction * (
        1 - fraction
    )


def even_cuts(grid: Grid, parts: int) -> FloatArray:
    """Return the grid's two ends, and between them the points that cut each cell into ``parts``."""
    fractions = np.arange(-parts, parts * (grid.sites + 2)) - parts / 2
    cuts, slack = grid.x(np.zeros(1, np.int64)) + fractions * (grid.dx / parts), ROUNDING * grid.dx
    inner = cuts[(cuts > grid.low + slack) & (cuts < grid.high - slack)]
    return np.concatenate([[grid.low], inner, [grid.high]])
