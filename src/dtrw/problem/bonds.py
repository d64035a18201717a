"""A fixed potential on a line, traced between the sites so that jumps can follow it there."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dtrw.jumps import Axis
from dtrw.limits import Refusal
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.curves import Curve, trace
from dtrw.problem.energies import tilt_round_a_ring
from dtrw.problem.fields import Field
from dtrw.problem.grid import MARGINS, Grid, Span
from dtrw.problem.network import Network, join

LEAST_R = 0.25
"""No step or barrier makes a site's rates more than four times those without force."""
MOST_SITES = 2 * 10**6
"""Of a window. Each takes about a kilobyte while it is joined."""
ROUGH = 0.1
"""A potential is rough if it strays this many kT from the parabola through the nearest sites."""
_TRACED_TO = 1e-6
_OCCUPIED = 50
"""Roughness this many kT from the domain's lowest energy is not looked for."""
_LOOKED_BEYOND = 500
"""Sites past a free end."""
_HIGHEST = 1e9


@dataclass(frozen=True, eq=False)
class Bonds:
    """A fixed potential on a line.

    Attributes:
        pull: The force of a drift, in kT for a unit of length.
        focus: The problem's domain, which is searched as closely however wide the window.
        most_r: The problem's ``r``, which is lowered if some site needs the room.
    """

    potential: Field
    grid: Grid
    pull: float
    focus: Span
    most_r: float
    _networks: dict[tuple[int, int], Network] = field(default_factory=dict, repr=False)

    def is_rough(self) -> bool:
        """Whether the sites misjudge a step or a barrier, in the domain or past a free end."""
        grid = self.grid
        if self._is_rough(self._own_curve, 0, grid.sites):
            return True
        low, high = (_LOOKED_BEYOND * (end == "free") for end in grid.ends)
        window = -low, grid.sites + low + high
        return bool(low or high) and self._is_rough(self._trace(*window), *window)

    def _is_rough(self, curve: Curve, first: int, sites: int) -> bool:
        if sites < 3:
            return False
        at_sites = curve(self.grid.x(np.arange(first, first + sites)))
        places = self.grid.place(curve.x) - first
        nearest = np.clip(np.round(places), 1, sites - 2).astype(np.int64)
        before, here, after = at_sites[nearest - 1], at_sites[nearest], at_sites[nearest + 1]
        is_stray = strays(curve.y, places - nearest, before, here, after)

        lower = np.minimum(curve.y, here)
        undrifted = lower + self.pull * (curve.x - self.grid.origin)
        is_low = (np.abs(undrifted) < _OCCUPIED) | (lower < lower.min() + _OCCUPIED)
        below, above = (
            1 if end in ("free", "periodic") else MARGINS[end] for end in self.grid.ends
        )
        is_inside = (places > -below) & (places < sites - 1 + above)
        return bool(np.any(is_stray & is_low & is_inside & (undrifted > -_OCCUPIED)))

    @cached_property
    def r(self) -> float:
        """The share of jumps that move where there is no force."""
        if self.most_r <= LEAST_R or "free" in self.grid.ends:
            return min(self.most_r, LEAST_R)
        own = join(self._own_curve, self.grid, 0, self.grid.sites, LEAST_R)
        return min(self.most_r, max(2 / np.max(own.left + own.right, initial=2), LEAST_R))

    def network(self, first: int, sites: int) -> Network:
        """The window of so many sites from the ``first``."""
        if (first, sites) not in self._networks:
            curve = self.traced(first, sites)
            if len(self._networks) > 1:
                self._networks.popitem()
            self._networks[first, sites] = join(curve, self.grid, first, sites, self.r)
        return self._networks[first, sites]

    def traced(self, first: int, sites: int) -> Curve:
        """The energy along a window."""
        is_own = (first, sites) == (0, self.grid.sites)
        return self._own_curve if is_own else self._trace(first, sites)

    def __call__(self, axis: Axis) -> tuple[FloatArray, FloatArray]:
        """The ``chances`` of a ``Potential``."""
        network = self.network(axis.first, axis.sites)
        return self.r / 2 * network.left, self.r / 2 * network.right

    @cached_property
    def _own_curve(self) -> Curve:
        return self._trace(0, self.grid.sites)

    def _trace(self, first: int, sites: int) -> Curve:
        """The energy, drift included, from the site before the window to the one after it."""
        if sites > MOST_SITES:
            raise Refusal(
                f"following the potential between {sites:.2g} sites takes too much memory"
            )
        low, high = self.grid.x(np.array([first - 1, first + sites]))
        seeds = self.potential.seeds_around(low, high, sites, self.focus)

        def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
            height = np.maximum(np.minimum(left, right) - _OCCUPIED, 0)
            return np.abs(middle - (left + right) / 2) / (_TRACED_TO + 1e-3 * height)

        curve = trace(self._energy, seeds, misfit)
        return Curve(curve.x, curve.y - self.pull * (curve.x - self.grid.origin))

    def _energy(self, x: FloatArray) -> FloatArray:
        """Above the lowest of the grid's own. What is undefined between the sites is bridged."""
        grid, gained = self.grid, np.zeros(len(x))
        if self._tilt is not None:
            laps = np.floor((x - grid.low) / (grid.high - grid.low))
            x, gained = x - laps * (grid.high - grid.low), laps * self._tilt
        elif grid.ends[0] != "periodic":
            x = grid.within_walls(x)
        energy = self.potential([x]) + gained
        undefined = ~(energy > -np.inf)
        if undefined.any():  # at a lone point, as sin(x)/x is; or else behind a wall
            energy[undefined] = self.potential([x[undefined] + 1e-9 * grid.dx]) + gained[undefined]
            energy[~(energy > -np.inf)] = np.inf
        return np.clip(energy - self._lowest, -_HIGHEST, _HIGHEST)

    @cached_property
    def _tilt(self) -> float | None:
        is_a_ring = self.grid.ends[0] == "periodic"
        return tilt_round_a_ring(self.potential, [self.grid], 0, 0.0) if is_a_ring else None

    @cached_property
    def _lowest(self) -> float:
        at_sites = self.potential([self.grid.x(np.arange(self.grid.sites))])
        return float(np.min(at_sites[np.isfinite(at_sites)], initial=_HIGHEST))


def strays(
    energy: FloatArray,
    offset: FloatArray | float,
    before: FloatArray,
    here: FloatArray,
    after: FloatArray,
) -> BoolArray:
    """Whether the ``energy``, so many spacings from a site, is far from the sites' parabola."""
    slope, curvature = (after - before) / 2, after - 2 * here + before
    parabola = here + offset * (slope + offset * curvature / 2)
    return np.abs(energy - parabola) > ROUGH + 0.05 * np.abs(curvature)
