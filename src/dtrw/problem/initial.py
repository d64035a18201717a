"""The initial condition: a point, a function or formula, or a table of x and density."""

import os
import warnings
from collections.abc import Mapping, Sequence
from functools import reduce
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dtrw.files.profiles import names_a_table, read_profile
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.problem.fields import Field, Function
from dtrw.problem.grid import Grid

Point = float | Sequence[float] | FloatArray
Table = str | os.PathLike[str] | Mapping[str, ArrayLike] | ArrayLike
"""A file; a mapping or DataFrame with x and density; those two as a tuple; or a list of rows."""
Initial = Point | str | Function | Table


def starting_point(initial: object, dimensions: int) -> tuple[float, ...] | None:
    """The coordinates of a point start, or None for a profile. One number serves every axis."""
    if isinstance(initial, np.ndarray):
        initial = initial.tolist()
    if isinstance(initial, Real):
        initial = [initial] * dimensions
    if not isinstance(initial, list | tuple) or not all(isinstance(x, Real) for x in initial):
        return None
    if len(initial) != dimensions:
        raise ValueError(f"initial must have {dimensions} coordinate(s), got {len(initial)}")
    return tuple(checks.number("initial", x) for x in initial)


def check_inside(point: float, low: float, high: float, ends: tuple[str, str]) -> None:
    """Refuse a start outside the domain or on an absorbing wall."""
    if not low <= point <= high:
        raise ValueError(f"initial must lie in the domain [{low:g}, {high:g}], got {point:g}")
    if (point, "absorbing") in zip((low, high), ends, strict=True):
        raise ValueError(f"initial must not lie on an absorbing wall, got {point:g}")


def initial_probabilities(initial: Initial, grids: Sequence[Grid]) -> FloatArray:
    """``U(i, 0)``. A profile is read at the sites and scaled to unit mass on the domain."""
    if point := starting_point(initial, len(grids)):
        masses = [grid.point_mass(x) for grid, x in zip(grids, point, strict=True)]
        return reduce(np.multiply.outer, masses)
    positions, weights, sites = zip(*(grid.with_walls() for grid in grids), strict=True)
    if callable(initial) or (isinstance(initial, str) and not names_a_table(initial)):
        field, mesh = Field("initial", initial, len(grids), timed=False), np.ix_(*positions)
        density = field(mesh)
        rounding = 1e-12 * np.abs(density).max()
        field.require(density >= -rounding, "not be negative", density, mesh)
    elif len(grids) == 1:
        density = _from_table(initial, grids[0], positions[0])
    else:
        raise ValueError("initial must be a point, a function or a formula in a box")
    if not density[sites].max() > 0:
        raise ValueError("initial is zero at every site; widen it, or use a smaller dx")
    mass = np.maximum(density, 0) / density.max() * reduce(np.multiply.outer, weights)
    return mass[sites] / mass.sum()


def _from_table(table: Table, grid: Grid, positions: FloatArray) -> FloatArray:
    """Straight lines between the rows, and zero beyond them."""
    x, density = _columns(table)
    low, high = np.clip([grid.low, grid.high], x[0], x[-1])
    within = np.r_[low, x[(x > low) & (x < high)], high]
    mass = np.trapezoid(np.interp(within, x, density), within)
    if mass < (1 - 1e-6) * np.trapezoid(density, x):
        raise ValueError(
            f"initial has density outside the domain [{grid.low:g}, {grid.high:g}]: "
            f"its table runs from x = {x[0]:g} to {x[-1]:g}"
        )
    slack = 1e-9 * grid.dx
    covered = (positions >= x[0] - slack) & (positions <= x[-1] + slack)
    sampled = np.interp(positions, x, density) * covered
    if sampled.any() and abs(sampled.sum() * grid.dx - mass) > 0.2 * mass:
        warnings.warn(f"initial has detail finer than dx = {grid.dx:g}", stacklevel=2)
    return sampled


def _columns(table: Any) -> FloatArray:
    """Sorted x and density from a file, a mapping, a tuple of two columns, or a list of rows."""
    if isinstance(table, str | os.PathLike):
        table = read_profile(table)
    try:
        if hasattr(table, "keys"):
            table = (table["x"], table["density"])
        columns = np.array(table, dtype=np.float64)
    except (KeyError, TypeError, ValueError):
        columns = np.empty(0)
    if columns.ndim != 2 or 2 not in columns.shape or min(columns.shape) < 2:
        raise ValueError(
            "initial must be a point, a function, a formula, or a table of x and density with "
            f"two rows or more; got {table!r:.80}"
        )
    if columns.shape == (2, 2) and not isinstance(table, tuple):
        raise ValueError("initial: a 2 by 2 table is ambiguous; give {'x': ..., 'density': ...}")
    columns = columns if len(columns) == 2 else columns.T
    x, density = columns = columns[:, np.argsort(columns[0])]
    if not np.all(np.isfinite(columns)):
        raise ValueError("initial must be finite, but its table holds NaN or infinity")
    if density.min() < 0:
        raise ValueError(
            f"initial must not be negative, got {density.min():g} at x = {x[density.argmin()]:g}"
        )
    if np.any(repeated := np.diff(x) == 0):
        raise ValueError(f"initial has two rows for x = {x[repeated.argmax()]:g}")
    return columns
