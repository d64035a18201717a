"""The mesh: where the sites lie, the volumes of their cells, and the areas of the cells' faces.

A ``Mesh`` is the product of one uniform ``Grid`` for each axis. In a cylinder or a sphere, the
first grid runs along the radius, and its ``geometry`` gives the volumes and the areas.

A boundary condition may add an *exterior site* beyond its end, as ``exterior`` explains. Such a
site is part of the walk's lattice, but not of the mesh: ``Mesh.padded`` and ``Mesh.inside`` convert
arrays between the two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal, TypeVar

import numpy as np

from dtrw.discretization.grid import Grid
from dtrw.jumps import Axis, Window
from dtrw.model.boundaries import each_end
from dtrw.numerics.arrays import FloatArray, IntArray

Array = TypeVar("Array", FloatArray, IntArray)


@dataclass(frozen=True)
class Mesh:
    """The product of one ``Grid`` for each axis. Arrays over its sites are indexed ``[*site]``."""

    grids: tuple[Grid, ...]

    @classmethod
    def of_lattice(cls, axes: Sequence[Axis], shape: Sequence[int]) -> "Mesh":
        """Return the mesh of a bare ``Walk`` with this many sites, whose positions are 0, 1, ..."""
        grids = []
        for axis, sites in zip(axes, shape, strict=True):
            low, high = -axis.ends[0].offset, sites - 1 + axis.ends[1].offset
            grids.append(Grid(low, high, axis.ends, dx=1.0, origin=0.0, sites=sites))
        return cls(tuple(grids))

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.grids)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of sites along each axis."""
        return tuple(grid.sites for grid in self.grids)

    @property
    def size(self) -> int:
        """The number of sites."""
        return math.prod(self.shape)

    @property
    def spacings(self) -> tuple[float, ...]:
        """The spacing ``dx`` along each axis."""
        return tuple(grid.dx for grid in self.grids)

    @property
    def is_unbounded(self) -> bool:
        """Whether any end is unbounded."""
        return any(grid.is_unbounded for grid in self.grids)

    @property
    def is_uniform(self) -> bool:
        """Whether every cell is the same box, whose sides are the ``spacings``."""
        return all(grid.is_uniform for grid in self.grids)

    @property
    def points(self) -> tuple[FloatArray, ...]:
        """The coordinates of the sites, as from ``numpy.ix_``, kept just inside any boundary."""
        return np.ix_(*(grid.clip(grid.positions) for grid in self.grids))

    @property
    def cell_volumes(self) -> FloatArray:
        """The volume of each site's cell."""
        return outer([grid.cell_volumes for grid in self.grids])

    def face_areas(self, axis: int) -> FloatArray:
        """Return the areas of each cell's two faces across this axis, as ``[side, *site]``."""
        volumes = [grid.cell_volumes for grid in self.grids]
        sides = self.grids[axis].face_areas
        return np.array([outer([*volumes[:axis], areas, *volumes[axis + 1 :]]) for areas in sides])

    @property
    def interior_fractions(self) -> FloatArray:
        """The fraction of each cell that is in the domain. It is below 1 at Dirichlet sites."""
        fractions = [np.ones(grid.sites) for grid in self.grids]
        for axis, side, end in each_end(self.grids):
            if end.fixes_value:
                fractions[axis][-side] = 0.5
        return outer(fractions)

    @property
    def has_exterior(self) -> bool:
        """Whether the lattice has exterior sites."""
        return any(end.has_exterior_site for grid in self.grids for end in grid.ends)

    @property
    def inside(self) -> tuple[Any, ...]:
        """The index that takes the mesh's sites from an array ``[..., *site]`` of the lattice."""
        counts = (grid.exterior_sites for grid in self.grids)
        return (..., *(slice(low, -high or None) for low, high in counts))

    def padded(self, values: Array, mode: Literal["constant", "edge"] = "constant") -> Array:
        """Extend ``[..., *site]`` to the exterior sites, with zeros or their neighbours' values."""
        if not self.has_exterior:
            return values
        leading = [(0, 0)] * (values.ndim - self.ndim)
        return np.pad(values, leading + [grid.exterior_sites for grid in self.grids], mode)

    def exterior_layer(self, axis: int, side: int) -> tuple[Any, ...]:
        """Return the index, in an array ``[*site]`` of the lattice, of one end's exterior sites."""
        others = self.inside[1:]
        return (*others[:axis], -side, *others[axis + 1 :])

    def without_exterior(self, window: Window) -> Window:
        """Return a window of the lattice without its exterior sites."""
        if not self.has_exterior:
            return window
        pairs = zip(window, self.grids, strict=True)
        return tuple(
            replace(a, sites=a.sites - sum(g.exterior_sites), ends=g.ends) for a, g in pairs
        )

    @property
    def points_with_exterior(self) -> tuple[FloatArray, ...]:
        """The ``points`` of the whole lattice. An exterior site is placed on its boundary."""
        indices = (
            np.arange(-g.exterior_sites[0], g.sites + g.exterior_sites[1]) for g in self.grids
        )
        return np.ix_(*(grid.clip(grid.x(i)) for grid, i in zip(self.grids, indices, strict=True)))

    def boundary_points(self, axis: int, side: int) -> tuple[FloatArray, ...]:
        """Return the ``points``, but with the one coordinate of a boundary along its own axis."""
        axes = [grid.positions for grid in self.grids]
        axes[axis] = np.array([self.grids[axis].high if side else self.grids[axis].low])
        return np.ix_(*map(Grid.clip, self.grids, axes))

    def window(self, window: Window) -> "Mesh":
        """Return the mesh of a window of the lattice, which may reach beyond unbounded ends."""
        pairs = zip(self.grids, window, strict=True)
        return Mesh(tuple(grid.window(axis.first, axis.sites) for grid, axis in pairs))

    def boundary(self, axis: int) -> "Mesh":
        """Return the mesh of a boundary across this axis. In 1-D it has no axes and one site."""
        return Mesh(self.grids[:axis] + self.grids[axis + 1 :])


def outer(factors: Sequence[FloatArray]) -> FloatArray:
    """Return the outer product of one array for each axis; with no axes, it is 1."""
    return reduce(np.multiply.outer, factors, np.ones(()))
