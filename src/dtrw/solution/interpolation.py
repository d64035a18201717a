"""Interpolation of a density between the sites, and from the outermost sites to the boundaries.

``Solution.at`` uses it. It is of second order in the spacing wherever the density is smooth.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dtrw.exceptions import warn
from dtrw.model.boundaries import BoundaryCondition, Ends
from dtrw.model.geometry import SLAB, Geometry
from dtrw.model.signatures import COORDINATES
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray

_BOUNDARY_TOLERANCE = 1e-6
"""A position up to this many grid spacings outside a boundary counts as lying on it."""
MAX_ERROR = 0.02
"""A result gets a warning if its relative error may be larger than this."""
_ERROR_PER_BEND, _ERROR_PER_BEND_WITH_A_SLOPE = 2 / 3, 1 / 8
"""The error at a boundary, over the second difference there. The lattice's own error is about 1/8
of that, and linear extrapolation adds 3/8. The first number also has a margin."""


class SiteAxis(NamedTuple):
    """One axis of a solution's grid.

    Attributes:
        sites: The positions of the sites, of shape (sites,).
        dx: Their spacing.
        ends: The conditions at the low and the high boundary.
        rises: At each, the outward slope of the density times dx if it is known, with a dimension
            for each of the other axes.
        geometry: The shape of the surfaces on which this coordinate is constant.
    """

    sites: FloatArray
    dx: float
    ends: Ends
    rises: tuple[FloatArray | None, FloatArray | None] = (None, None)
    geometry: Geometry = SLAB

    def site_index(self, x: FloatArray) -> FloatArray:
        """Return the fractional site index of each position, by which the density is interpolated.

        In a hollow body the fraction is that of the resistance between two nodes. A steady flux,
        which varies as 1/x or log(x), is then followed exactly, however small the inner radius is.
        """
        index = (x - self.sites[0]) / self.dx
        if not self.geometry.is_radial or self.ends[0].is_centre:
            return index
        first = -int(self.ends[0].offset)
        below = np.maximum(np.floor(index), first)
        inner, mean_area = self.sites[0] + below * self.dx, self.geometry.harmonic_mean_area
        narrowing = mean_area(inner, inner + self.dx) / mean_area(inner, np.maximum(x, inner))
        return np.where(index < first, index, below + (index - below) * narrowing)

    def ghost_values(self, rows: FloatArray, side: int) -> FloatArray:
        """Return the density one spacing beyond the outermost site, as ``[1, ...]``.

        The density is given as ``rows[site, ...]``. With a known slope, the line to the ghost value
        meets the boundary where a parabola does that has this slope and the last two cells' means.
        """
        inward, rise = rows[::-1] if side else rows, self.rises[side]
        if rise is None:
            return self.ends[side].ghost_values(inward)
        return inward[:1] + (inward[:1] - inward[:2][-1:] + 2 * rise) / 3

    def on_the_boundary(self, rows: FloatArray, side: int) -> FloatArray:
        """Return the density on one boundary, given as ``rows[site, ...]``."""
        (ghost,), outermost = self.ghost_values(rows, side), rows[-side]
        return outermost + self.ends[side].offset * (ghost - outermost)

    def extrapolation_error(self, rows: FloatArray, side: int) -> float:
        """Estimate the largest error of ``on_the_boundary``, from the second difference there."""
        inward, rise = rows[::-1] if side else rows, self.rises[side]
        if len(rows) < 3:
            return 0.0
        if rise is None:
            return _ERROR_PER_BEND * np.abs(inward[0] - 2 * inward[1] + inward[2]).max()
        return _ERROR_PER_BEND_WITH_A_SLOPE * np.abs(rise - (inward[0] - inward[1])).max()

    def checked(self, name: str, value: ArrayLike) -> FloatArray:
        """Validate a user's coordinates along this axis, and wrap them if it is periodic.

        Args:
            name: The name of the coordinate, for error messages.
            value: A number, or an array of any shape.

        Returns:
            The coordinates, as floats within the domain.

        Raises:
            ValueError: If a coordinate is not finite, or lies outside the domain.
        """
        x = checks.finite_array(name, value)
        below, above = (np.inf if end.is_unbounded else self.dx * end.offset for end in self.ends)
        low, high = self.sites[0] - below, self.sites[-1] + above
        if self.ends[0].is_periodic:
            return low + (x - low) % (high - low)
        tolerance = _BOUNDARY_TOLERANCE * self.dx
        outside = x[(x < low - tolerance) | (x > high + tolerance)]
        if outside.size:
            a, b = (0.0 if abs(end) < tolerance else end for end in (low, high))
            raise ValueError(f"{name} must lie in the domain [{a:g}, {b:g}], got {outside[0]:g}")
        return np.clip(x, low, high)


def interpolate(
    axes: Sequence[SiteAxis], density: FloatArray, coordinates: Sequence[FloatArray]
) -> FloatArray:
    """Interpolate a density multilinearly.

    Args:
        axes: The axes of the grid.
        density: The values at the sites, with a dimension for each axis.
        coordinates: An array for each axis, within the domain. They must broadcast together.

    Returns:
        The values in the broadcast shape.
    """
    from scipy.ndimage import map_coordinates

    indices, padded = [], np.pad(density, 1, mode="edge")
    for number, (axis, x) in enumerate(zip(axes, coordinates, strict=True)):
        rows = np.moveaxis(padded, number, 0)
        wider = axis._replace(rises=(_padded(axis.rises[0]), _padded(axis.rises[1])))
        rows[:1], rows[-1:] = (wider.ghost_values(rows[1:-1], side) for side in (0, 1))
        indices.append(np.clip(1 + axis.site_index(x), 0, len(axis.sites) + 1))
    mesh = np.broadcast_arrays(*indices)
    values = map_coordinates(padded, [index.ravel() for index in mesh], order=1, mode="nearest")
    return values.reshape(mesh[0].shape)


def interpolate_up_to_jumps(
    axes: Sequence[SiteAxis],
    density: FloatArray,
    coordinates: Sequence[FloatArray],
    on_the_boundaries: FloatArray,
) -> FloatArray:
    """Interpolate a density that jumps at each absorbing or Dirichlet boundary.

    Args:
        axes, coordinates: As for ``interpolate``.
        density: The values at the sites, with the limit from inside at any on a boundary.
        on_the_boundaries: The values to return wherever the coordinates lie on such a boundary.
    """
    extrapolating, is_on_one = [], np.zeros(on_the_boundaries.shape, dtype=bool)
    for axis, x in zip(axes, coordinates, strict=True):
        low, high = (BoundaryCondition(offset=1) if e.offset == 1 else e for e in axis.ends)
        extrapolating.append(axis._replace(ends=(low, high)))
        for side, end in enumerate(axis.ends):
            beyond = (x - axis.sites[-side]) * (2 * side - 1) / axis.dx
            if end.fixes_value or end.offset == 1:
                is_on_one |= beyond > end.offset - _BOUNDARY_TOLERANCE
    return np.where(is_on_one, on_the_boundaries, interpolate(extrapolating, density, coordinates))


def _padded(rise: FloatArray | None) -> FloatArray | None:
    """Extend the slopes along a boundary to the ghost sites of the other axes."""
    return rise if rise is None or not rise.ndim else np.pad(rise, 1, mode="edge")


def check_boundary_values(
    axes: Sequence[SiteAxis],
    density: FloatArray,
    coordinates: Sequence[FloatArray],
    known_errors: Mapping[tuple[int, int], float],
) -> None:
    """Warn if any of the ``coordinates`` is near a boundary on which the density may be wrong.

    Args:
        axes, density, coordinates: As for ``interpolate``.
        known_errors: By axis and side, relative errors from a comparison with another mesh. Where
            the density is extrapolated, its second difference gives a further estimate.
    """
    for number, (axis, x) in enumerate(zip(axes, coordinates, strict=True)):
        for side, end in enumerate(axis.ends):
            outward = np.max((x - axis.sites[-side]) * (2 * side - 1), initial=-np.inf) / axis.dx
            nearness = 1 - 2 * (end.offset - outward)  # 1 on the boundary, and 0 half a cell inside
            if end.is_unbounded or nearness < _BOUNDARY_TOLERANCE:
                continue
            error, rows = known_errors.get((number, side), 0.0), np.moveaxis(density, number, 0)
            if end.prescribes_flux and end.offset:
                peak = max(np.abs(density).max(), axis.on_the_boundary(rows, side).max()) or 1
                error = max(error, axis.extrapolation_error(rows, side) / peak)
            if (error := nearness * error) > MAX_ERROR:
                place = f"{COORDINATES[number]} = {x.max() if side else x.min():g}"
                fault = f"the density at {place} may be {min(error, 1):.0%} off"
                cause = "it changes too sharply at the boundary for this grid"
                dx = axis.dx * min(MAX_ERROR / 4 / error, 1 / 16) ** 0.5
                warn(f"{fault}, as {cause}; use dx = {dx:.2g} or less")
                return


def cusp_correction(axis: SiteAxis, density: FloatArray, cusp: float, x: FloatArray) -> FloatArray:
    """Return what a cusp between two sites adds to the linear interpolant of a 1-D density.

    The correction is a hat function, whose height follows from the slopes on either side.

    Args:
        axis: The axis of the grid.
        density: The values at the sites, of shape (sites,).
        cusp: The position of the cusp.
        x: The positions at which to evaluate the correction, of any shape.

    Returns:
        The correction, in the shape of ``x``. It is zero unless each side has two sites.
    """
    below = int(np.searchsorted(axis.sites, cusp)) - 1
    if not 1 <= below < len(density) - 2:
        return np.zeros(x.shape)
    fraction = (cusp - axis.sites[below]) / axis.dx
    left_slope, _, right_slope = np.diff(density[below - 1 : below + 3])
    corners = axis.sites[below], cusp, axis.sites[below + 1]
    return np.interp(x, corners, [0, fraction * (1 - fraction) * (left_slope - right_slope), 0])
