"""Where the sites of one axis lie. Walls are placed so that the scheme is of second order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtrw.jumps import boundary_ends
from dtrw.numerics.arrays import FloatArray, IntArray

Domain = Sequence[float] | Sequence[Sequence[float]] | FloatArray
Boundary = str | Sequence[str | Sequence[str]]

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
        An absorbing end lies on the next site. A free end does not constrain the spacing; with
        two of them, a site lies on the starting ``point``.
        """
        length = high - low
        if not 1e-15 < dx / length <= 1 + 1e-9:
            raise ValueError(
                f"dx must be between 1e-15 and 1 times the domain's length, {length:g}; got {dx:g}"
            )
        before, after = (1.0 if end == "absorbing" else 0.5 for end in ends)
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
        weights = np.where((indices < 0) | (indices >= self.sites), 0.5, 1.0)
        return self.x(indices), weights, slice(before, before + self.sites)

    def point_mass(self, point: float) -> FloatArray:
        """A unit mass shared between the two nearest sites, so that its mean is ``point``."""
        place = (point - self.origin) / self.dx
        nearest_half = round(2 * place) / 2
        if abs(place - nearest_half) < _ROUNDING:
            place = nearest_half
        below = math.floor(place)
        mass = np.zeros(self.sites)
        for site, share in ((below, below + 1 - place), (below + 1, place - below)):
            end = "" if 0 <= site < self.sites else self.ends[site > 0]
            if end == "periodic":
                mass[site % self.sites] += share
            elif end != "absorbing":
                mass[min(max(site, 0), self.sites - 1)] += share
        return mass


def _between_walls(length: float, dx: float, margins: float) -> tuple[int, float]:
    """The sites, and the spacing nearest to ``dx``, that leave ``margins`` spacings at the ends."""
    spare = margins - 1
    fewer = max(1, math.floor(length / dx - spare))
    sites = min(fewer, fewer + 1, key=lambda count: abs(length / (count + spare) - dx))
    fitted = length / (sites + spare)
    return sites, dx if math.isclose(fitted, dx, rel_tol=1e-14) else fitted


def spans_of(domain: Domain) -> list[tuple[float, float]]:
    """The low and the high end of each axis."""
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


def ends_of(boundary: Boundary, dimensions: int) -> list[tuple[str, str]]:
    """What happens at the low and the high end of each axis."""
    listed = boundary if isinstance(boundary, list | tuple) else ()
    if not any(isinstance(item, list | tuple) for item in listed):
        return [boundary_ends(boundary)] * dimensions
    if len(listed) != dimensions:
        raise ValueError(f"boundary must have a pair for each axis, got {boundary!r}")
    return [boundary_ends(pair) for pair in listed]
