"""The density between the sites, and between the outermost sites and the walls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.problem.grid import MARGINS

_SPACINGS_TO_THE_END = MARGINS | {"leaky": MARGINS["reflecting"], "free": np.inf}
_ROUNDING = 1e-6
"""A place this many spacings past a wall is on it."""


class Line(NamedTuple):
    """The sites along one axis, and what lies beyond them."""

    sites: FloatArray
    dx: float
    ends: tuple[str, str]

    def located(self, name: str, places: FloatArray) -> FloatArray:
        """The ``places``, wrapped round a ring. One beyond a wall is refused."""
        low = self.sites[0] - self.dx * _SPACINGS_TO_THE_END[self.ends[0]]
        high = self.sites[-1] + self.dx * _SPACINGS_TO_THE_END[self.ends[1]]
        if self.ends[0] == "periodic":
            return low + (places - low) % (high - low)
        slack = _ROUNDING * self.dx
        outside = places[(places < low - slack) | (places > high + slack)]
        if outside.size:
            ends = (0.0 if abs(end) < slack else end for end in (low, high))
            domain = "[{:g}, {:g}]".format(*ends)
            raise ValueError(f"{name} must lie in the domain {domain}, got {outside[0]:g}")
        return np.clip(places, low, high)


def interpolate(
    lines: Sequence[Line], density: FloatArray, places: Sequence[FloatArray]
) -> FloatArray:
    """The density at ``places`` in the domain, linear along each axis."""
    from scipy.ndimage import map_coordinates

    indices = []
    for axis, (line, place) in enumerate(zip(lines, places, strict=True)):
        density = _with_a_site_beyond(density.swapaxes(0, axis), line.ends).swapaxes(0, axis)
        index = 1 + (place - line.sites[0]) / line.dx
        indices.append(np.clip(index, 0, len(line.sites) + 1))
    indices = list(np.broadcast_arrays(*indices))
    found = map_coordinates(density, [index.ravel() for index in indices], order=1, mode="nearest")
    return np.maximum(found, 0.0).reshape(indices[0].shape)


def above_the_chord(line: Line, density: FloatArray, cusp: float, places: FloatArray) -> FloatArray:
    """What a cusp between two sites adds to their chord, going by the slopes on either side."""
    below = int(np.searchsorted(line.sites, cusp)) - 1
    if not 1 <= below < len(density) - 2:
        return np.zeros(places.shape)
    share = (cusp - line.sites[below]) / line.dx
    before, _, after = np.diff(density[below - 1 : below + 3])
    corners = line.sites[below], cusp, line.sites[below + 1]
    return np.interp(places, corners, [0, share * (1 - share) * (before - after), 0])


def _with_a_site_beyond(density: FloatArray, ends: tuple[str, str]) -> FloatArray:
    """One more site at each end of the first axis, holding what the end implies."""

    def beyond(end: str, inward: FloatArray) -> FloatArray:
        if end == "periodic":
            return inward[-1:]
        if end in ("reflecting", "leaky"):  # extrapolated, since the slope there need not be zero
            return 2 * inward[:1] - inward[:2][-1:]
        return np.zeros_like(inward[:1])

    return np.concatenate([beyond(ends[0], density), density, beyond(ends[1], density[::-1])])
