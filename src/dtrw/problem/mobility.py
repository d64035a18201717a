"""How a medium and leaky walls change the chance of each jump, and the time step with it.

Without them, a walker leaves for each neighbour at the rate ``D w / dx**2``. The relative rates are
multiples of that. A site's chances are those times ``dt**alpha``, with one ``dt`` for all sites.
"""

from dataclasses import dataclass, field

import numpy as np

from dtrw.jumps import Axis
from dtrw.numerics.arrays import FloatArray
from dtrw.problem.grid import Grid, Window, mesh_of, window_of
from dtrw.problem.layers import Layers
from dtrw.problem.medium import Medium
from dtrw.problem.walls import Wall


@dataclass(frozen=True, eq=False)
class Mobility:
    """The ``mobility`` of a problem's ``Jumps``.

    Attributes:
        reference: The diffusivity to which rates are relative.
        drifts: The velocity along each axis, as far as ``p_right`` does not hold it.
        layers: The medium between the sites of a line, if the sites alone misjudge it.
    """

    medium: Medium
    reference: float
    grids: tuple[Grid, ...]
    leaks: tuple[Wall, ...]
    drifts: tuple[float, ...]
    layers: Layers | None

    def exponents(self, axes: tuple[Axis, ...]) -> FloatArray:
        """``alpha`` at each site of a window."""
        return self.medium.alpha_at(mesh_of(self.grids, window_of(axes)))

    def relative(self, window: Window) -> FloatArray:
        """The rates on a window, as ``[axis, side, *site]``."""
        if self.layers is not None:
            network = self.layers.network(*window[0])
            return np.array([[network.left, network.right]])
        diffusivity = self.medium.diffusivity_at(mesh_of(self.grids, window))
        along = [self._along(axis, diffusivity) for axis in range(len(self.grids))]
        return np.array(along) / self.reference

    def loads(self, axes: tuple[Axis, ...], *, under_a_force: bool) -> FloatArray:
        """For each site, the most that its relative chances add up to."""
        relative, loads = self.relative(window_of(axes)), np.zeros(1)
        for axis, (left, right) in zip(axes, relative, strict=True):
            unforced = (1 - axis.p_right) * left + axis.p_right * right
            loads = loads + axis.share * (np.maximum(left, right) if under_a_force else unforced)
        diffusivity = self.medium.diffusivity_at(mesh_of(self.grids, window_of(axes)))
        return np.maximum(loads, diffusivity / self.reference)

    def _along(self, axis: int, diffusivity: FloatArray) -> FloatArray:
        """From the diffusivity at the sites. On a bond, resistances add up."""
        grid, here = self.grids[axis], diffusivity.swapaxes(0, axis)
        padding = [(1, 1)] + [(0, 0)] * (here.ndim - 1)
        padded = np.pad(here, padding, "wrap" if grid.ends[0] == "periodic" else "edge")
        on_bonds = 2 / (1 / here + 1 / np.array([padded[:-2], padded[2:]]))

        peclet = self.drifts[axis] * grid.dx / on_bonds
        if (steepest := np.abs(peclet).max()) > 2:
            raise ValueError(
                f"drift = {self.drifts[axis]:g} is too strong for dx = {grid.dx:g} where D is "
                f"least; use dx = {grid.at_most(2 * grid.dx / steepest):g} or less"
            )
        rates = np.array([1 - peclet[0] / 2, 1 + peclet[1] / 2])
        rates *= on_bonds if self.medium.has_barriers else here
        leaks = {wall.side: wall.field.constant or 0 for wall in self.leaks if wall.axis == axis}
        for side, end in enumerate(grid.ends):
            leak = leaks.get(side, 0) * grid.dx
            if end == "closed":  # the site has half a cell, and lies on the wall
                rates[side, -side] = leak
                rates[:, -side] *= 2
            elif leak:  # which is in series with half a cell
                rates[side, -side] /= here[-side] / leak + 1 / 2
        return rates.swapaxes(1, axis + 1)


@dataclass(frozen=True, eq=False)
class InSteps:
    """A mobility as factors on the chances of jumps, for steps of ``dt``.

    Attributes:
        unit: The ``dt**alpha`` that leaves the chances as they are.
    """

    mobility: Mobility
    dt: float
    unit: float
    _last: dict[Window, FloatArray] = field(default_factory=dict, repr=False)

    def __call__(self, axes: tuple[Axis, ...]) -> FloatArray:
        """On a window, as ``[axis, side, *site]``."""
        if (window := window_of(axes)) not in self._last:
            pace = self.dt ** self.mobility.exponents(axes) / self.unit
            self._last.clear()
            self._last[window] = pace * self.mobility.relative(window)
        return self._last[window]
