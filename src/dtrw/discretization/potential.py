"""A potential as the paper's jump rule sees it: by its values at the sites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtrw.discretization.mesh import Mesh
from dtrw.exceptions import warn
from dtrw.model.fields import Field
from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray

INFINITE_ENERGY = 1e300
"""This stands for an infinite energy, so that differences can be taken."""
_IMPASSABLE = 1000
"""No walker climbs this many kT, in any number of steps that a double can count."""
_MAX_DEPARTURE = 0.1
"""The sites resolve a potential that stays within this many kT of their parabola."""


@dataclass(frozen=True, eq=False)
class SiteEnergy:
    """Evaluates a potential at sites, numbered from the domain's first, and at steps of ``dt``."""

    field: Field
    mesh: Mesh
    dt: float

    def on_window(self, sites: list[IntArray], steps: FloatArray) -> FloatArray:
        """Return the energy in kT on a whole window, as ``[step, *site]``.

        It may be undefined, as by overflow, only beyond the domain and behind an impassable rise.
        """
        points, t = self._points(sites), steps * self.dt
        energy = self.field(points, t)
        if not np.all(energy > -np.inf):
            for axis, (grid, indices) in enumerate(zip(self.mesh.grids, sites, strict=True), 1):
                rows, first = energy.swapaxes(0, axis), indices.flat[0]
                for outward in (rows[-first::-1], rows[grid.sites - 1 - first :]):
                    is_behind = np.fmax.accumulate(outward) >= outward[0] + _IMPASSABLE
                    outward[is_behind & ~(outward > -np.inf)] = np.inf
            self.field.require(energy > -np.inf, "be finite", energy, points, t)
        return np.minimum(energy, INFINITE_ENERGY)

    def at_walkers(self, sites: list[IntArray], steps: FloatArray) -> FloatArray:
        """Return the energy in kT at scattered sites and steps, where it has to be defined."""
        points, t = self._points(sites), steps * self.dt
        energy = self.field(points, t)
        self.field.require(energy > -np.inf, "be finite", energy, points, t)
        return np.minimum(energy, INFINITE_ENERGY, out=energy)

    def _points(self, sites: list[IntArray]) -> list[FloatArray]:
        return [grid.x(indices) for grid, indices in zip(self.mesh.grids, sites, strict=True)]


def departs_from_parabola(
    energy: FloatArray,
    offset: FloatArray | float,
    before: FloatArray,
    here: FloatArray,
    after: FloatArray,
) -> BoolArray:
    """Return where an energy is far from the parabola through three neighbouring sites.

    Args:
        energy: The energy in kT at ``offset`` spacings from the middle site.
        before, here, after: The energies at the three sites.
    """
    slope, curvature = (after - before) / 2, after - 2 * here + before
    parabola = here + offset * (slope + offset * curvature / 2)
    return np.abs(energy - parabola) > _MAX_DEPARTURE + 0.05 * np.abs(curvature)


def periodic_tilt(field: Field, mesh: Mesh, axis: int, t: float) -> float | None:
    """Return the energy that a potential gains from the low end of a periodic axis to its high one.

    The result is None if the potential repeats beyond the ends, apart from a steady tilt. It can
    then be evaluated across the boundary as it is written.
    """
    grid, when = mesh.grids[axis], np.full((1,) * mesh.ndim, t)
    samples = [np.linspace(0.0137, 0.9731, 29) * (g.high - g.low) + g.low for g in mesh.grids]

    def at(x: Sequence[float] | FloatArray) -> FloatArray:
        return field(np.ix_(*samples[:axis], np.asarray(x), *samples[axis + 1 :]), when)

    length = grid.high - grid.low
    with np.errstate(invalid="ignore"):
        laps = [np.minimum(at(samples[axis] + lap * length), INFINITE_ENERGY) for lap in (-1, 0, 1)]
        gains = np.diff(laps, axis=0)
        if np.ptp(gains) <= 1e-6 * (1 + np.abs(gains).max()):
            return None
        gain = np.nan_to_num(at([grid.high - 1e-9 * length]) - at([grid.low + 1e-9 * length]))
    return float(gain.flat[np.abs(gain).argmax()])


def warn_of_tilt(field: Field, mesh: Mesh, dt: float) -> None:
    """Warn if a potential differs between periodic ends, which could mean a step or a tilt."""
    times = dt * 7.0 ** np.arange(8) if field.varies_in_time else [0.0]
    for axis, grid in enumerate(mesh.grids):
        if not (grid.is_periodic and field.is_local):
            continue
        gain = max(abs(periodic_tilt(field, mesh, axis, t) or 0) for t in times)
        if gain > 0.02:
            x, length = field.coordinates[axis], grid.high - grid.low
            wrapped = (
                f"({x}{-grid.low:+g})%{length:g}{grid.low:+g}" if grid.low else f"{x}%{length:g}"
            )
            warn(
                f"the potential differs by {gain:.3g} kT between the periodic ends, which acts as "
                f"a tilt and not as a step. For a step, write ({wrapped}) in place of {x}; for a "
                "tilt, use drift",
                UserWarning,
            )
