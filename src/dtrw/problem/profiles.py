"""Putting a profile on the sites.

One that the grid resolves is read at the sites. One with a step or a narrow peak would lose or move
mass that way, so it is integrated, and each piece is shared between the sites around it.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve, trace
from dtrw.problem import extents
from dtrw.problem.fields import Field
from dtrw.problem.grid import HALVED, Grid, Span

_TRACED_TO = 1e-7
"""Of a profile's peak."""
_MOST_SAMPLES_IN_A_BOX = 2**23


@dataclass(frozen=True, eq=False)
class Placing:
    """How a position is shared between two sites: along a network's ``curve``, or by distance."""

    curve: Curve | None = None

    def __call__(self, grid: Grid) -> Callable[[FloatArray], FloatArray] | Curve:
        """From positions to site numbers with their fractions."""
        return grid.place if self.curve is None else self.curve


class Placed(NamedTuple):
    """The share of a profile at each site, and its whole integral. Both are zero if it is empty."""

    shares: FloatArray
    amount: float


@dataclass(frozen=True, eq=False)
class TableProfile:
    """Straight lines between the rows, and zero beyond them."""

    name: str
    curve: Curve

    def extent(self, open_to: Span, dx: float) -> Span:
        """From its first row to its last."""
        return self.curve.x[0], self.curve.x[-1]

    def check(self, grids: Sequence[Grid]) -> None:
        """Refuse density outside the domain."""
        (grid,), x = grids, self.curve.x
        (inside,) = self.curve.areas(np.array([grid.low, grid.high]))
        if inside < (1 - 1e-6) * self.curve.pieces()[1].sum():
            raise ValueError(
                f"{self.name} has density outside the domain [{grid.low:g}, {grid.high:g}]: "
                f"its table runs from x = {x[0]:g} to {x[-1]:g}"
            )

    def placed(self, grids: Sequence[Grid], placing: Placing | None) -> Placed:
        """A table with a row at each site, as a solution has, is taken as it is."""
        (grid,), x = grids, self.curve.x
        positions, slack = grid.with_walls()[0], 1e-9 * grid.dx
        covered = (positions >= x[0] - slack) & (positions <= x[-1] + slack)
        read = self.curve(positions) * covered
        is_a_solution = len(x) == grid.sites and np.allclose(grid.place(x), np.arange(len(x)))
        if is_a_solution and not placing:
            return _from_sites(read, grids)
        return _on_a_line(self.curve, read, grid, placing)


@dataclass(frozen=True, eq=False)
class FieldProfile:
    """A formula or a function.

    If the user gave no domain, one is found that holds the profile. It then has to be a density
    only within the ``stated`` span, and counts as zero wherever else it is negative or undefined.
    """

    field: Field
    stated: Span | None

    def extent(self, open_to: Span, dx: float) -> Span | None:
        """All but a negligible share of it, if it dies away."""
        return extents.find(self.field, self._trace, open_to, dx)

    def check(self, grids: Sequence[Grid]) -> None:
        """Warn of a profile that a free end cuts off."""
        if any("free" in grid.ends for grid in grids):
            extents.warn_if_cut(self.field, grids, domain_was_given=self.stated is None)

    def placed(self, grids: Sequence[Grid], placing: Placing | None) -> Placed:
        """Read at the sites, unless a look between them shows that to be wrong."""
        read = self._read(np.ix_(*(grid.with_walls()[0] for grid in grids)))
        if self.field.manner == "grid":
            return _from_sites(read, grids)
        if len(grids) > 1:
            return _in_a_box(self.field, read, grids, quietly=placing is not None)
        (grid,) = grids
        curve = self._trace(self.field.seeds(grid.low, grid.high, grid.sites))
        return _on_a_line(curve, read, grid, placing)

    def _read(self, mesh: Sequence[FloatArray]) -> FloatArray:
        density = self.field(mesh)
        if self.stated:
            unstated = (mesh[0] < self.stated[0]) | (mesh[0] > self.stated[1])
            density[unstated] = extents.as_a_density(density[unstated])
        self.field.require(np.isfinite(density), "be finite", density, mesh)
        rounding = 1e-12 * np.abs(density).max()
        self.field.require(density >= -rounding, "not be negative", density, mesh)
        return np.maximum(density, 0)

    def _trace(self, seeds: FloatArray) -> Curve:
        return trace_density(lambda x: extents.as_a_density(self.field([x])), seeds)


def trace_density(density: Callable[[FloatArray], FloatArray], seeds: FloatArray) -> Curve:
    """Follow a function that is finite and not negative, up each peak whose foot is seen."""
    peak = 0.0

    def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
        nonlocal peak
        peak = max(peak, left.max(), middle.max(), right.max())
        bend, line = np.abs(middle - (left + right) / 2), (left + right) / 2
        # However faint, a rise of many orders within a piece is the foot of a narrow peak.
        is_a_foot = (np.minimum(left, right) < 1e-6 * line) & (np.maximum(middle, line) > 0)
        is_a_foot &= (middle > 0) | (line > 1e-300)
        return np.maximum(bend / (_TRACED_TO * peak or 1), 2.0 * is_a_foot)

    return trace(density, seeds, misfit)


def _from_sites(read: FloatArray, grids: Sequence[Grid]) -> Placed:
    """From values at the sites and absorbing walls, by the trapezoid rule."""
    _, weights, sites = zip(*(grid.with_walls() for grid in grids), strict=True)
    if not read[sites].max() > 0:
        return Placed(np.zeros(read[sites].shape), 0.0)
    mass = read / read.max() * reduce(np.multiply.outer, weights)
    cell = math.prod(grid.dx for grid in grids)
    return Placed(mass[sites] / mass.sum(), float(mass.sum()) * cell * float(read.max()))


def _on_a_line(curve: Curve, read: FloatArray, grid: Grid, placing: Placing | None) -> Placed:
    sites, low, high = grid.x(np.arange(grid.sites)), grid.low, grid.high
    means = curve.areas(np.append(sites - grid.dx / 2, sites[-1] + grid.dx / 2)) / grid.dx
    (whole,) = curve.areas(np.array([low, high])) / grid.dx
    _, weights, own = grid.with_walls()
    at_walls_read, at_walls = read @ weights - read[own] @ weights[own], whole - means.sum()
    means /= weights[own]
    is_hidden_at_a_wall = abs(at_walls - at_walls_read) > 0.02 * whole
    is_misread = is_hidden_at_a_wall or is_unresolved(at_centres(read, [grid])[own], means)
    if not whole > 0 or not (placing or is_misread):
        return _from_sites(read, [grid])

    place = placing(grid) if placing else grid.place
    knots = place.x if isinstance(place, Curve) else sites
    centres, masses = curve.cut(np.union1d(knots, [low, high])).pieces()
    inside = (centres >= low) & (centres <= high)
    amount = float(masses[inside].sum())
    return Placed(grid.share(place(centres[inside]), masses[inside] / amount), amount)


def _in_a_box(field: Field, read: FloatArray, grids: Sequence[Grid], *, quietly: bool) -> Placed:
    """As on a line, but from a fixed number of samples in each cell."""
    dimensions = len(grids)
    parts = min(max(int((64 * field.budget / read.size) ** (1 / dimensions)), 2), 32)
    if read.size * parts**dimensions > _MOST_SAMPLES_IN_A_BOX:
        return _from_sites(read, grids)
    places, samples = _within_cells(field, grids, parts)
    by_cell = samples.reshape([length for cells in read.shape for length in (cells, parts)])
    means = by_cell.mean(axis=tuple(range(1, 2 * dimensions, 2)))
    _, weights, own = zip(*(grid.with_walls() for grid in grids), strict=True)
    means /= reduce(np.multiply.outer, weights)
    if not samples.any() or not is_unresolved(at_centres(read, grids)[own], means[own]):
        return _from_sites(read, grids)

    shared = _shared(grids, places, samples)
    again = _shared(grids, *_within_cells(field, grids, parts + 1))
    if not quietly and np.abs(shared - again).sum() > 0.02:
        message = f"{field.name} has detail far finer than dx; lower dx, or widen it"
        warnings.warn(message, stacklevel=2)
    return Placed(shared, float(samples.sum()) * math.prod(grid.dx / parts for grid in grids))


def _within_cells(
    field: Field, grids: Sequence[Grid], parts: int
) -> tuple[list[FloatArray], FloatArray]:
    """Places along each axis, ``parts`` to a cell, and the density on their mesh."""
    offsets = (np.arange(parts) + 0.5) / parts - 0.5
    axes = [np.add.outer(grid.with_walls()[0], offsets * grid.dx).ravel() for grid in grids]
    inside = [(x >= grid.low) & (x <= grid.high) for x, grid in zip(axes, grids, strict=True)]
    samples = extents.as_a_density(field(np.ix_(*axes))) * reduce(np.multiply.outer, inside)
    return [grid.place(x) for x, grid in zip(axes, grids, strict=True)], samples


def _shared(grids: Sequence[Grid], places: list[FloatArray], samples: FloatArray) -> FloatArray:
    masses = samples / (samples.sum() or math.inf)
    for axis, (grid, along) in enumerate(zip(grids, places, strict=True)):
        masses = grid.share(along, masses.swapaxes(0, axis)).swapaxes(0, axis)
    return masses


def at_centres(read: FloatArray, grids: Sequence[Grid]) -> FloatArray:
    """Values at the sites and walls, with each wall's moved to the centre of its half cell."""
    read = read.copy()
    for axis, grid in enumerate(grids):
        along = read.swapaxes(0, axis)
        for end, wall, inner in zip(grid.ends, (0, -1), (1, -2), strict=True):
            if end in HALVED:
                along[wall] += (along[inner] - along[wall]) / 4
    return read


def is_unresolved(read: FloatArray, means: FloatArray) -> bool:
    """Whether values at the sites misjudge their cells, more than a smooth profile's would.

    A parabola's mean over a cell differs from its central value by at most 1/12 of its range over
    the neighbouring sites, along each axis.
    """
    allowed = np.zeros(read.shape)
    for axis in range(read.ndim):
        steps = np.abs(np.diff(read, axis=axis, prepend=np.nan, append=np.nan)).swapaxes(0, axis)
        allowed += 0.1 * np.nan_to_num(np.fmax(steps[:-1], steps[1:])).swapaxes(0, axis)
    misjudged = np.abs(means - read)
    misjudged[misjudged <= allowed] = 0
    return bool(misjudged.max() > 0.02 * means.max() or misjudged.sum() > 0.002 * means.sum())
