"""Evaluating a potential, in units of kT, where it may be infinite, undefined or not periodic.

The paper's jump rule needs it at the sites, and ``subgrid`` needs it between them. Where no subgrid
can be traced, its steps can still be followed by half cells.
"""

from collections.abc import Callable, Sequence

import numpy as np

from dtrw.discretization.grid import Grid
from dtrw.discretization.mesh import Mesh
from dtrw.exceptions import warn
from dtrw.jumps import Window
from dtrw.model.fields import Field
from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray

INFINITE_ENERGY = 1e300
"""This stands for an infinite energy, so that differences can be taken."""
_IMPASSABLE = 1000
"""No walker climbs this many kT, in any number of steps that a double can count."""
_MAX_DEPARTURE = 0.1
"""The sites resolve a potential that stays within this many kT of their parabola."""
_MAX_RELATIVE_ENERGY = 1e9
"""Between the sites, energies are clipped to this many kT, so that they can be interpolated."""


def energy_at_sites(
    field: Field, mesh: Mesh, dt: float, sites: list[IntArray], steps: FloatArray, is_window: bool
) -> FloatArray:
    """Return the energy in kT at some sites and steps, or raise a ``ValueError`` if undefined.

    Args:
        field, mesh, dt: The potential, the mesh of the domain, and the length of a step.
        sites: The site numbers along each axis, counted from the domain's first.
        steps: The steps, which broadcast against the sites.
        is_window: Whether the sites are a whole window, as ``[step, *site]``, and not scattered.
            The energy may then be undefined, as by overflow, where it does not matter: beyond the
            domain and behind an impassable rise.
    """
    points, t = [grid.x(i) for grid, i in zip(mesh.grids, sites, strict=True)], steps * dt
    energy = field(points, t)
    if not np.all(energy > -np.inf):
        for axis, grid in enumerate(mesh.grids if is_window else ()):
            rows, first = energy.swapaxes(0, 1 + axis), sites[axis].flat[0]
            for outward in (rows[-first::-1], rows[grid.sites - 1 - first :]):
                is_behind = np.fmax.accumulate(outward) >= outward[0] + _IMPASSABLE
                outward[is_behind & ~(outward > -np.inf)] = np.inf
        field.require(energy > -np.inf, "be finite", energy, points, t)
    return np.minimum(energy, INFINITE_ENERGY, out=energy)


def rates_by_half_cells(
    field: Field, mesh: Mesh, dt: float, window: Window, steps: FloatArray
) -> FloatArray:
    """Return the factor by which a potential changes each jump's rate, as in ``integrated``.

    The resistance of a bond and the capacity of a cell are each the mean over two half cells, with
    the energy at their centres. That is of second order with steps on sites or on faces, in any
    dimension and at any time.

    Returns:
        The factors, of at most 4, as ``[step, axis, side, *site]``.
    """
    mesh, t, factors = mesh.window(window), (dt * steps).reshape(-1, *(1,) * mesh.ndim), []
    for axis in range(mesh.ndim):
        energy = _energy_in_half_cells(field, mesh, axis, t)
        before, low, high, after = energy[:-3:2], energy[1:-2:2], energy[2:-1:2], energy[3::2]
        logs = [
            np.logaddexp(0, beyond - near) + np.logaddexp(0, near - far)
            for beyond, near, far in ((before, low, high), (after, high, low))
        ]
        factors.append(np.moveaxis(4 * np.exp(-np.array(logs)), [0, 1], [1, 2 + axis]))
    return np.stack(factors, axis=1)


def _energy_in_half_cells(field: Field, mesh: Mesh, axis: int, t: FloatArray) -> FloatArray:
    """Return the energy in each half cell along an axis, and in one more beyond each end.

    Beyond a boundary it is extrapolated. Beyond a periodic end it repeats, with any tilt added.
    The result is indexed ``[half cell, step, ...]``, with the sites of the other axes last.
    """
    grid, positions = mesh.grids[axis], [each.positions for each in mesh.grids]

    def at(x: FloatArray) -> FloatArray:
        points = np.ix_(*positions[:axis], x, *positions[axis + 1 :])
        energy = np.moveaxis(field([each[None] for each in points], t), 1 + axis, 0)
        return np.nan_to_num(energy, nan=INFINITE_ENERGY).clip(None, INFINITE_ENERGY)

    centres = positions[axis][0] + grid.dx * (np.arange(-1, 2 * grid.sites + 1) / 2 - 0.25)
    if grid.is_periodic and periodic_tilt(field, mesh, axis, t.max()) is None:
        return at(centres)
    energy = at(grid.wrap(centres))
    if grid.is_periodic:
        at_low, at_high = at(grid.clip(np.array([grid.low, grid.high])))
        energy[0], energy[-1] = energy[0] - (at_high - at_low), energy[-1] + (at_high - at_low)
        return energy
    for end, inward in zip(grid.ends, (energy, energy[::-1]), strict=True):
        for row in (1, 0) if end.offset == 0 else (0,):  # a site on the boundary has two outside
            inward[row] = 2 * inward[row + 1] - inward[row + 2]
    return energy


def energy_between_sites(field: Field, grid: Grid) -> Callable[[FloatArray], FloatArray]:
    """Return a steady 1-D potential as a function that is finite at every x, on or off the domain.

    It gives the energy in kT above the lowest at the sites. Beyond a boundary it stays level, and
    beyond a periodic end it repeats, with any tilt added.
    """
    at_sites, length = field([grid.positions]), grid.high - grid.low
    lowest = np.min(at_sites[np.isfinite(at_sites)], initial=_MAX_RELATIVE_ENERGY)
    tilt = periodic_tilt(field, Mesh((grid,)), 0, 0.0) if grid.is_periodic else None

    def relative_energy(x: FloatArray) -> FloatArray:
        gained = np.zeros(len(x))
        if tilt is not None:
            laps = np.floor((x - grid.low) / length)
            x, gained = x - laps * length, laps * tilt
        elif not grid.is_periodic:
            x = grid.clip(x)
        energy = field([x]) + gained
        undefined = ~(energy > -np.inf)
        if undefined.any():  # at a lone point, as sin(x)/x is; or else behind a wall
            energy[undefined] = field([x[undefined] + 1e-9 * grid.dx]) + gained[undefined]
            energy[~(energy > -np.inf)] = np.inf
        return np.clip(energy - lowest, -_MAX_RELATIVE_ENERGY, _MAX_RELATIVE_ENERGY)

    return relative_energy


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
            step = f"({x}{-grid.low:+g})%{length:g}{grid.low:+g}" if grid.low else f"{x}%{length:g}"
            cause = f"the potential differs by {gain:.3g} kT between the periodic ends"
            remedy = f"For a step, write ({step}) in place of {x}; for a tilt, use drift"
            warn(f"{cause}, which acts as a tilt and not as a step. {remedy}", UserWarning)
