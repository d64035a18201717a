"""A potential at the sites, which is all that the paper's rule for jumps looks at."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.problem.fields import COORDINATES, Field
from dtrw.problem.grid import Grid

WALL = 1e300
"""Stands for an infinite energy, so that differences can be taken."""
_IMPASSABLE = 1000
"""No walker climbs this many kT, in any number of steps that a double can count."""


@dataclass(frozen=True, eq=False)
class SiteEnergy:
    """The ``energy`` of a ``Potential``."""

    field: Field
    grids: tuple[Grid, ...]
    dt: float

    def __call__(self, sites: list[IntArray], steps: FloatArray) -> FloatArray:
        """It may be undefined, as by overflow, only past a free end and behind a wall."""
        mesh = [grid.x(indices) for grid, indices in zip(self.grids, sites, strict=True)]
        t = steps * self.dt
        energy = self.field(mesh, t)
        if not np.all(energy > -np.inf):
            for axis, (grid, indices) in enumerate(zip(self.grids, sites, strict=True), start=1):
                along, numbers = energy.swapaxes(0, axis), indices.ravel()
                _wall_off(along[-numbers[0] :: -1])
                _wall_off(along[grid.sites - 1 - numbers[0] :])
            self.field.require(energy > -np.inf, "be finite", energy, mesh, t)
        return np.minimum(energy, WALL)

    def scattered(self, sites: list[IntArray], steps: FloatArray) -> FloatArray:
        """The same where walkers are, so that it has to be defined."""
        places = [grid.x(indices) for grid, indices in zip(self.grids, sites, strict=True)]
        t = steps * self.dt
        energy = self.field(places, t)
        if self.field.manner == "grid":
            raise ValueError("for so many steps, mc needs a potential that each place has alone")
        self.field.require(energy > -np.inf, "be finite", energy, places, t)
        return np.minimum(energy, WALL, out=energy)


def _wall_off(outward: FloatArray) -> None:
    """Along the first axis, make infinite what is undefined behind an impassable rise."""
    is_behind = np.fmax.accumulate(outward) >= outward[0] + _IMPASSABLE
    outward[is_behind & ~(outward > -np.inf)] = np.inf


def tilt_round_a_ring(field: Field, grids: Sequence[Grid], axis: int, t: float) -> float | None:
    """What a potential that does not repeat round a ring gains from its low end to its high one.

    None if it does repeat, apart from a steady tilt. It can then be read across the seam as it is.
    """
    grid, when = grids[axis], np.array([t]).reshape((1,) * len(grids))
    sites = [np.linspace(0.0137, 0.9731, 29) * (each.high - each.low) + each.low for each in grids]

    def at(x: Sequence[float] | FloatArray) -> FloatArray:
        return field(np.ix_(*sites[:axis], np.asarray(x), *sites[axis + 1 :]), when)

    length = grid.high - grid.low
    with np.errstate(invalid="ignore"):
        within = np.minimum(at(sites[axis]), WALL)
        gains = [np.minimum(at(sites[axis] + lap), WALL) - within for lap in (length, -length)]
        gains = [gains[0], -gains[1]]
        if np.ptp(gains) <= 1e-6 * (1 + np.abs(gains).max()):
            return None
        gain = np.nan_to_num(at([grid.high - 1e-9 * length]) - at([grid.low + 1e-9 * length]))
    return float(gain.flat[np.abs(gain).argmax()])


def warn_of_seams(field: Field, grids: Sequence[Grid], dt: float) -> None:
    """Warn where the two ends of a ring differ, and it is not plain whether by a step or a tilt."""
    times = dt * 7.0 ** np.arange(8) if field.varies_in_time else [0.0]
    for axis, grid in enumerate(grids):
        if grid.ends[0] != "periodic" or field.manner == "grid":
            continue
        gain = max(abs(tilt_round_a_ring(field, grids, axis, t) or 0) for t in times)
        if gain > 0.02:
            x, length = COORDINATES[axis], grid.high - grid.low
            wrapped = (
                f"({x}{-grid.low:+g})%{length:g}{grid.low:+g}" if grid.low else f"{x}%{length:g}"
            )
            warnings.warn(
                f"the potential differs by {gain:.3g} kT between the ends of the ring, which acts "
                f"as a tilt and not as a step. For a step, write ({wrapped}) in place of {x}; "
                "for a tilt, use drift",
                stacklevel=2,
            )
