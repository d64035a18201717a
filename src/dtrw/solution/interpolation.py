"""Interpolation of a density between the sites, and from the outermost sites to the boundaries.

``Solution.at`` uses it. It is of second order in the spacing wherever the density is smooth.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dtrw.model.boundaries import Ends
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray

_BOUNDARY_TOLERANCE = 1e-6
"""A position up to this many grid spacings outside a boundary counts as lying on it."""


class SiteAxis(NamedTuple):
    """One axis of a solution's grid.

    Attributes:
        sites: The positions of the sites, of shape (sites,).
        dx: Their spacing.
        ends: The conditions at the low and the high boundary.
    """

    sites: FloatArray
    dx: float
    ends: Ends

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
        The values in the broadcast shape. Negative ones, from extrapolation, are set to zero.
    """
    from scipy.ndimage import map_coordinates

    indices = []
    for number, (axis, x) in enumerate(zip(axes, coordinates, strict=True)):
        rows, (low, high) = density.swapaxes(0, number), axis.ends
        rows = np.concatenate([low.ghost_values(rows), rows, high.ghost_values(rows[::-1])])
        density = rows.swapaxes(0, number)
        indices.append(np.clip(1 + (x - axis.sites[0]) / axis.dx, 0, len(axis.sites) + 1))
    mesh = np.broadcast_arrays(*indices)
    values = map_coordinates(density, [index.ravel() for index in mesh], order=1, mode="nearest")
    return np.maximum(values, 0.0).reshape(mesh[0].shape)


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
