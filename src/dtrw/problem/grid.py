"""Where the sites of one axis lie. Walls are placed so that the scheme is of second order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from dtrw.jumps import Axis
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray

Domain = Sequence[float] | Sequence[Sequence[float]] | FloatArray
Span = tuple[float, float]
Window = tuple[tuple[int, int], ...]
"""For each axis, the number of the first site, and how many there are."""

MARGINS = {"absorbing": 1.0, "held": 0.0, "reflecting": 0.5, "periodic": 0.5, "free": 0.5}
MARGINS["closed"] = 0.0
"""The spacings from the outermost site to each kind of end.

A "closed" end reflects, but lies on a site, because another species is held or absorbed there.
"""
HALVED = ("absorbing", "held", "closed")
"""The ends that cut a cell in half."""

_ORDINARY_SITES = 1e5
_ROUNDING = 1e-9
"""Places that differ by less than this many spacings are the same."""


@dataclass(frozen=True)
class Grid:
    """Site ``i`` lies at ``origin + i * dx``; sites ``0, ..., sites - 1`` cover the domain."""

    low: float
    high: float
    ends: tuple[str, str]
    dx: float
    origin: float
    sites: int

    @classmethod
    def fit(
        cls, low: float, high: float, ends: tuple[str, str], dx: float, point: float | None
    ) -> "Grid":
        """The grid whose spacing is nearest to ``dx``.

        A reflecting or periodic end lies on a cell face, half a spacing from the outermost site.
        An absorbing end lies on the next site, and a held one on the outermost. A free end does not
        constrain the spacing; with two of them, a site lies on the starting ``point``.
        """
        length = high - low
        if not 1e-15 < dx / length <= 1 + 1e-9:
            raise ValueError(
                f"dx must be between 1e-15 and 1 times the domain's length, {length:g}; got {dx:g}"
            )
        before, after = (MARGINS[end] for end in ends)
        if "free" not in ends:
            sites, dx = _between_walls(length, dx, margins=before + after)
            return cls(low, high, ends, dx, low + before * dx, sites)

        if ends[0] != "free":
            anchor = low + before * dx
        elif ends[1] != "free":
            anchor = high - after * dx
        else:
            anchor = low + dx / 2 if point is None else point
        # A profile is read only inside the domain; a point may need the next site beyond it.
        beyond = _ROUNDING if point is None else 1 - _ROUNDING
        first = math.ceil((low - anchor) / dx - beyond) if ends[0] == "free" else 0
        last = math.floor((high - anchor) / dx + beyond) if ends[1] == "free" else 0
        return cls(low, high, ends, dx, anchor + first * dx, last - first + 1)

    def x(self, indices: IntArray) -> FloatArray:
        """The positions of sites. One within rounding error of zero is at zero."""
        positions = np.asarray(indices * self.dx)
        positions += self.origin
        positions[(positions < _ROUNDING * self.dx) & (positions > -_ROUNDING * self.dx)] = 0.0
        return positions

    def with_walls(self) -> tuple[FloatArray, FloatArray, slice]:
        """Sites and absorbing walls: positions, quadrature weights, and which are the sites."""
        before, after = (int(end == "absorbing") for end in self.ends)
        indices = np.arange(-before, self.sites + after)
        weights = np.ones(len(indices))
        weights[[0, -1]] = [0.5 if end in HALVED else 1.0 for end in self.ends]
        return self.x(indices), weights, slice(before, before + self.sites)

    def fullness(self, sites: int) -> FloatArray:
        """The share of a cell that each of a window's sites stands for; for a held one, all."""
        shares = np.ones(sites)
        shares[[-side for side in (0, 1) if self.ends[side] == "closed"]] = 0.5
        return shares

    def within_walls(self, x: FloatArray) -> FloatArray:
        """Positions, with any on or past a wall moved to just inside it."""
        inside = 1e-12 * (self.high - self.low)
        low = -math.inf if self.ends[0] == "free" else self.low + inside
        high = math.inf if self.ends[1] == "free" else self.high - inside
        return np.clip(x, low, high)

    def inside(self, x: FloatArray) -> FloatArray:
        """The same, but wrapped round a ring."""
        if self.ends[0] == "periodic":
            x = self.low + (x - self.low) % (self.high - self.low)
        return self.within_walls(x)

    def widened(self, first: int, sites: int) -> "Grid":
        """The grid of a window, whose free ends lie on its outermost faces."""
        origin = self.origin + first * self.dx
        low = origin - self.dx / 2 if self.ends[0] == "free" else self.low
        high = origin + (sites - 0.5) * self.dx if self.ends[1] == "free" else self.high
        return Grid(low, high, self.ends, self.dx, origin, sites)

    def place(self, x: FloatArray) -> FloatArray:
        """Positions as site numbers, with their fractions."""
        return (x - self.origin) / self.dx

    def are_faces(self, x: FloatArray) -> bool:
        """Whether each of these positions is on a face between two cells, or on a wall."""
        is_on_a_wall = np.minimum(np.abs(x - self.low), np.abs(x - self.high)) < 1e-5 * self.dx
        return bool(np.all(is_on_a_wall | (np.abs(self.place(x) % 1 - 0.5) < 1e-5)))

    def share(self, places: FloatArray, masses: FloatArray) -> FloatArray:
        """Share each mass, along the first axis, between the two sites around its place.

        That keeps the mean. What falls to an absorbing wall is gone.
        """
        nearest_half = np.round(2 * places) / 2
        places = np.where(np.abs(places - nearest_half) < _ROUNDING, nearest_half, places)
        below = np.floor(places)
        shared = np.zeros((self.sites, *masses.shape[1:]))
        for sites, shares in ((below, below + 1 - places), (below + 1, places - below)):
            if self.ends[0] == "periodic":
                sites = sites % self.sites
            absorbed = (sites < 0) & (self.ends[0] == "absorbing")
            absorbed |= (sites >= self.sites) & (self.ends[1] == "absorbing")
            kept = (masses.T * np.where(absorbed, 0.0, shares)).T
            np.add.at(shared, np.clip(sites, 0, self.sites - 1).astype(np.int64), kept)
        return shared

    def at_most(self, spacing: float) -> float:
        """A round ``dx`` that, like any smaller one, is fitted to no more than this ``spacing``."""
        if "free" not in self.ends:
            length, spare = self.high - self.low, sum(MARGINS[end] for end in self.ends) - 1
            spacing = length / (math.ceil(length / spacing - spare - _ROUNDING) + spare)
        unit = 10.0 ** (math.floor(math.log10(spacing)) - 1)
        return float(f"{math.floor(spacing / unit + _ROUNDING) * unit:.2g}")

    def around(self, point: float) -> "Grid":
        """The same sites, but towards a free end only as far as the first beyond the ``point``."""
        place = (point - self.origin) / self.dx
        first = max(math.floor(place) - 1, 0) if self.ends[0] == "free" else 0
        last = math.ceil(place) + 1 if self.ends[1] == "free" else self.sites
        sites, origin = min(last + 1, self.sites) - first, self.origin + first * self.dx
        low = max(self.low, origin) if first else self.low
        high = origin + (sites - 1) * self.dx if first + sites < self.sites else self.high
        return Grid(low, high, self.ends, self.dx, origin, sites)

    def refined(self, factor: int) -> "Grid":
        """The grid with each cell cut into an odd number of parts, so that every site stays one."""
        dx, added = self.dx / factor, []
        outermost = self.origin - self.low, self.high - self.origin - (self.sites - 1) * self.dx
        for end, room in zip(self.ends, outermost, strict=True):
            up_to_the_end = max(math.ceil(room / dx - _ROUNDING), 0)
            up_to_a_wall = round(MARGINS[end] * (factor - 1))
            added.append(up_to_the_end if end == "free" else up_to_a_wall)
        sites = (self.sites - 1) * factor + 1 + sum(added)
        return replace(self, dx=dx, origin=self.origin - added[0] * dx, sites=sites)


def _between_walls(length: float, dx: float, margins: float) -> tuple[int, float]:
    """The sites, and the spacing nearest to ``dx``, that leave ``margins`` spacings at the ends."""
    spare = margins - 1
    fewer = max(1, math.floor(length / dx - spare))
    sites = min(fewer, fewer + 1, key=lambda count: abs(length / (count + spare) - dx))
    fitted = length / (sites + spare)
    return sites, dx if math.isclose(fitted, dx, rel_tol=1e-14) else fitted


class Unstated(tuple[float, float]):
    """The default domain, told apart from the same numbers given by a user."""


def span_holding(extent: Span | None, default: Span, ends: tuple[str, str], dx: float) -> Span:
    """The domain, when none was given: the default, with its free ends fitted to the start.

    Where the default is of a size with ``dx`` and the start, its ends only move outwards, by whole
    cells. In other units it means nothing, and is dropped.
    """
    if extent is None:
        return default
    low, high = default
    if dx <= high - low and max(high, extent[1]) - min(low, extent[0]) <= _ORDINARY_SITES * dx:
        fitted_low = low - dx * max(math.ceil((low - extent[0]) / dx - _ROUNDING), 0)
        fitted_high = high + dx * max(math.ceil((extent[1] - high) / dx - _ROUNDING), 0)
    else:
        fitted_low, fitted_high = min(extent[0], high) - dx, max(extent[1], low) + dx
        if ends == ("free", "free"):
            fitted_low, fitted_high = extent[0] - dx, extent[1] + dx
    return fitted_low if ends[0] == "free" else low, fitted_high if ends[1] == "free" else high


def spans_of(domain: Domain) -> list[Span]:
    """The low and the high end of each axis."""
    checks.plain("domain", domain)
    try:
        ends = np.atleast_2d(np.array(domain, dtype=np.float64))
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape not in ((1, 2), (2, 2), (3, 2)):
        raise ValueError(f"domain must be (low, high), or two or three such pairs, got {domain!r}")
    if not (np.all(np.abs(ends) < 1e100) and np.all(ends[:, 1] - ends[:, 0] > 1e-100)):
        raise ValueError(
            f"domain must have finite ends with low < high, got {domain!r}; "
            'for the whole line use boundary="free"'
        )
    return [(low, high) for low, high in ends.tolist()]


def window_of(axes: Sequence[Axis]) -> Window:
    """The sites that a walk's axes cover."""
    return tuple((axis.first, axis.sites) for axis in axes)


def fullness_of(grids: Sequence[Grid], shape: Sequence[int]) -> FloatArray:
    """As ``Grid.fullness``, in any number of dimensions."""
    return reduce(np.multiply.outer, map(Grid.fullness, grids, shape), np.ones(()))


def mesh_of(grids: Sequence[Grid], window: Window) -> tuple[FloatArray, ...]:
    """The open mesh of a window's sites. One that lies on a wall is taken just inside it."""
    spans = zip(grids, window, strict=True)
    return np.ix_(*(grid.within_walls(grid.x(first + np.arange(n))) for grid, (first, n) in spans))
