"""``Grid``: evenly spaced sites along one axis, with the volumes and the areas of their cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dtrw.model.boundaries import Ends
from dtrw.model.geometry import SLAB, Geometry
from dtrw.numerics.arrays import FloatArray, IntArray

ROUNDING = 1e-9
"""Positions that differ by less than this many spacings are the same."""


@dataclass(frozen=True)
class Grid:
    """The sites along one axis, each at the centre of its cell.

    Attributes:
        low, high: The ends of the interval that the grid covers.
        ends: The boundary conditions there.
        dx: The spacing.
        origin: The position of the domain's first site.
        sites: The number of sites.
        first: The number of this grid's first site, counted from that of the domain. It is
            negative in a window that has sites added at an unbounded low end.
        geometry: The shape of the surfaces on which this coordinate is constant.
    """

    low: float
    high: float
    ends: Ends
    dx: float
    origin: float
    sites: int
    first: int = 0
    geometry: Geometry = SLAB

    @classmethod
    def fit(
        cls,
        low: float,
        high: float,
        ends: Ends,
        dx: float,
        anchor: float | None,
        geometry: Geometry = SLAB,
    ) -> "Grid":
        """Return the grid whose spacing is nearest to ``dx`` and puts each boundary at its offset.

        An unbounded end does not constrain the spacing. If both ends are unbounded, a site lies at
        the ``anchor``, or without one a face lies at ``low``. The anchor is the position of a point
        mass. Given one, the grid includes the first site beyond each unbounded end, since the mass
        may be shared with it.
        """
        length = high - low
        if not 1e-15 < dx / length <= 1 + 1e-9:
            allowed = f"between 1e-15 and 1 times the domain's length, {length:g}"
            raise ValueError(f"dx must be {allowed}; got {dx:g}")
        below, above = ends
        if not (below.is_unbounded or above.is_unbounded):
            spare = below.offset + above.offset - 1
            fewer = max(1, math.floor(length / dx - spare))
            sites = min(fewer, fewer + 1, key=lambda count: abs(length / (count + spare) - dx))
            if not math.isclose(length / (sites + spare), dx, rel_tol=1e-14):
                dx = length / (sites + spare)
            return cls(low, high, ends, dx, low + below.offset * dx, sites, geometry=geometry)
        beyond = ROUNDING if anchor is None else 1 - ROUNDING
        if not above.is_unbounded:
            anchor = high - above.offset * dx
        elif anchor is None or not below.is_unbounded:
            anchor = low + below.offset * dx
        first = math.ceil((low - anchor) / dx - beyond) if below.is_unbounded else 0
        last = math.floor((high - anchor) / dx + beyond) if above.is_unbounded else 0
        return cls(low, high, ends, dx, anchor + first * dx, last - first + 1, geometry=geometry)

    def area(self, x: FloatArray | float) -> FloatArray | float:
        """Return the area of the surface at the coordinate x, per unit of the other axes."""
        return self.geometry.area(x)

    @property
    def is_periodic(self) -> bool:
        """Whether the ends are joined."""
        return self.ends[0].is_periodic

    @property
    def is_unbounded(self) -> bool:
        """Whether either end is unbounded."""
        return self.ends[0].is_unbounded or self.ends[1].is_unbounded

    @property
    def is_uniform(self) -> bool:
        """Whether all the cells have one volume, and all the faces one area."""
        return not any(self._has_half_cell) and not self.geometry.is_radial

    @property
    def positions(self) -> FloatArray:
        """The coordinate of each site."""
        return self.x(np.arange(self.sites))

    @property
    def cell_volumes(self) -> FloatArray:
        """The volume of each site's cell.

        A site on the boundary has only the half cell inside the domain. A Dirichlet site also has
        the mirror image of that half, so that its jumps are like those of any other site.
        """
        volumes = self._volumes(self.positions, [end.offset == 0 for end in self.ends])
        for side, end in enumerate(self.ends):
            volumes[-side] *= 2 if end.fixes_value else 1
        return volumes

    @property
    def face_areas(self) -> FloatArray:
        """The areas of the low and the high face of each cell, as ``[side, site]``."""
        faces = self.clip(np.add.outer([-self.dx / 2, self.dx / 2], self.positions))
        return self.area(faces) * np.ones(faces.shape)

    @property
    def shape_factors(self) -> FloatArray:
        """The conductance through each face over that of a slab of its area, as ``[side, site]``.

        In a hollow body the factors make the steady flux exact, however small the inner radius is.
        A solid body has no such flux, and the plain areas suit the parabola at its centre.
        """
        if not self.geometry.is_radial or self.ends[0].is_centre:
            return np.ones((2, self.sites))
        nodes = self.clip(self.x(np.arange(-1, self.sites + 1)))
        of_bonds = np.asarray(self.geometry.harmonic_mean_area(nodes[:-1], nodes[1:]))
        return np.array([of_bonds[:-1], of_bonds[1:]]) / self.face_areas

    @property
    def exterior_sites(self) -> tuple[int, int]:
        """The number of exterior sites at each end, which is 0 or 1."""
        return int(self.ends[0].has_exterior_site), int(self.ends[1].has_exterior_site)

    def outermost(self, side: int) -> int:
        """Return the index of the outermost site on one side, counting any exterior sites."""
        return -1 - self.exterior_sites[1] if side else self.exterior_sites[0]

    def nodes(self) -> tuple[IntArray, FloatArray]:
        """Return the indices of the sites and of any empty node on an absorbing boundary.

        The second array has the volume of each node's cell that lies within the domain.
        """
        below, above = (int(end.offset) for end in self.ends)
        indices = np.arange(-below, self.sites + above)
        return indices, self._volumes(self.x(indices), [end.is_on_a_node for end in self.ends])

    def x(self, indices: IntArray) -> FloatArray:
        """Return the coordinates of sites numbered from this grid's first, with an exact zero."""
        positions = np.asarray((indices + self.first) * self.dx)
        positions += self.origin
        positions[(positions < ROUNDING * self.dx) & (positions > -ROUNDING * self.dx)] = 0.0
        return positions

    def index(self, x: FloatArray) -> FloatArray:
        """Return the fractional site index of each position. It is the inverse of ``x``."""
        return (x - self.origin) / self.dx - self.first

    def clip(self, x: FloatArray) -> FloatArray:
        """Return the positions, with any on or beyond a boundary moved to just inside it."""
        inset = 1e-12 * (self.high - self.low)
        low = -math.inf if self.ends[0].is_unbounded else self.low + inset
        high = math.inf if self.ends[1].is_unbounded else self.high - inset
        return np.clip(x, low, high)

    def wrap(self, x: FloatArray) -> FloatArray:
        """Return the positions within the domain: wrapped if it is periodic, and then clipped."""
        if self.is_periodic:
            x = self.low + (x - self.low) % (self.high - self.low)
        return self.clip(x)

    def are_faces(self, x: FloatArray) -> bool:
        """Return whether every position is on a face between two cells, or on a boundary."""
        is_at_an_end = np.minimum(np.abs(x - self.low), np.abs(x - self.high)) < 1e-5 * self.dx
        return bool(np.all(is_at_an_end | (np.abs(self.index(x) % 1 - 0.5) < 1e-5)))

    def largest_dx(self, spacing: float) -> float:
        """Return a ``dx`` of two digits for messages, whose fitted spacing is at most this one."""
        if not self.is_unbounded:
            length, spare = self.high - self.low, sum(end.offset for end in self.ends) - 1
            spacing = length / (math.ceil(length / spacing - spare - ROUNDING) + spare)
        unit = 10.0 ** (math.floor(math.log10(spacing)) - 1)
        return float(f"{math.floor(spacing / unit + ROUNDING) * unit:.2g}")

    def window(self, first: int, sites: int) -> "Grid":
        """Return the grid of these sites, with each unbounded end on its outermost face."""
        start = self.origin + first * self.dx
        low = start - self.dx / 2 if self.ends[0].is_unbounded else self.low
        high = start + (sites - 0.5) * self.dx if self.ends[1].is_unbounded else self.high
        return replace(self, low=low, high=high, first=first, sites=sites)

    def cropped_to(self, point: float) -> "Grid":
        """Return the grid with each unbounded end moved in to a site or two from a ``point``."""
        index, (below, above) = (point - self.origin) / self.dx, self.ends
        first = max(math.floor(index) - 1, 0) if below.is_unbounded else 0
        last = math.ceil(index) + 1 if above.is_unbounded else self.sites
        sites, origin = min(last + 1, self.sites) - first, self.origin + first * self.dx
        low = max(self.low, origin) if first else self.low
        high = origin + (sites - 1) * self.dx if first + sites < self.sites else self.high
        return replace(self, low=low, high=high, origin=origin, sites=sites)

    def refitted(self, dx: float, anchor: float | None = None) -> "Grid":
        """Return the grid that ``fit`` gives for the same interval and ends, at another spacing."""
        return self.fit(self.low, self.high, self.ends, dx, anchor, self.geometry)

    def refined(self, factor: int) -> "Grid":
        """Return the grid with each cell cut into an odd number of parts, which keeps its sites."""
        dx = self.dx / factor
        gaps = self.origin - self.low, self.high - self.origin - (self.sites - 1) * self.dx
        added = [round(end.offset * (factor - 1)) for end in self.ends]
        for side in [side for side in (0, 1) if self.ends[side].is_unbounded]:
            added[side] = max(math.ceil(gaps[side] / dx - ROUNDING), 0)
        sites = (self.sites - 1) * factor + 1 + sum(added)
        return replace(self, dx=dx, origin=self.origin - added[0] * dx, sites=sites)

    @property
    def _has_half_cell(self) -> list[bool]:
        """Whether each end's outermost site lies on the boundary, and so has only half a cell."""
        return [end.offset == 0 and not end.fixes_value for end in self.ends]

    def _volumes(self, x: FloatArray, is_halved: Sequence[bool]) -> FloatArray:
        """Return the volumes of the cells around ``x``, of which the outermost may be halved."""
        below, above = np.full((2, len(x)), self.dx / 2)
        below[0] *= not is_halved[0]
        above[-1] *= not is_halved[1]
        return (below + above) * self.geometry.mean_area(x - below, x + above)
