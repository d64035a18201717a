"""The start: a point, a function or formula, or a table of x and density."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from numbers import Number
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from dtrw.files.profiles import names_a_table, read_profile
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve
from dtrw.problem.fields import Field, Function
from dtrw.problem.grid import Grid, Span
from dtrw.problem.profiles import FieldProfile, Placing, TableProfile

Table = str | os.PathLike[str] | Mapping[str, ArrayLike] | ArrayLike
"""A file; a mapping or DataFrame with x and density; those two as a tuple; or a list of rows."""
Initial = float | Sequence[float] | str | Function | Table


class Start(Protocol):
    """Where the walkers are at first."""

    def extent(self, open_to: Span, dx: float) -> Span | None:
        """The part of a line that holds the start, if one does."""

    def check(self, grids: Sequence[Grid]) -> None:
        """Refuse or warn, if the domain does not hold the start."""

    def probabilities(self, grids: Sequence[Grid], placing: Placing | None) -> FloatArray:
        """``U(i, 0)``, of a unit mass. Given a ``placing``, the start is shared out by it."""


@dataclass(frozen=True)
class Point:
    """All the walkers at one place."""

    coordinates: tuple[float, ...]

    def extent(self, open_to: Span, dx: float) -> Span:
        """The point itself."""
        return self.coordinates[0], self.coordinates[0]

    def check(self, grids: Sequence[Grid]) -> None:
        """Refuse a point outside the domain or on an absorbing wall."""
        for x, grid in zip(self.coordinates, grids, strict=True):
            if not grid.low <= x <= grid.high:
                domain = f"[{grid.low:g}, {grid.high:g}]"
                raise ValueError(f"initial must lie in the domain {domain}, got {x:g}")
            if (x, "absorbing") in zip((grid.low, grid.high), grid.ends, strict=True):
                raise ValueError(f"initial must not lie on an absorbing wall, got {x:g}")

    def probabilities(self, grids: Sequence[Grid], placing: Placing | None) -> FloatArray:
        """Shared between the two nearest sites along each axis."""
        masses = []
        for x, grid in zip(self.coordinates, grids, strict=True):
            place = placing(grid) if placing else grid.place
            masses.append(grid.share(place(np.array([x])), np.ones(1)))
        return reduce(np.multiply.outer, masses)


def start_of(initial: Initial, dimensions: int, stated: Span | None) -> Start:
    """What the argument ``initial`` means. See ``FieldProfile`` for the ``stated`` span."""
    if point := starting_point(initial, dimensions):
        return Point(point)
    if callable(initial) or (isinstance(initial, str) and not names_a_table(initial)):
        return FieldProfile(Field("initial", initial, dimensions, timed=False), stated)
    if dimensions > 1:
        raise ValueError("initial must be a point, a function or a formula in a box")
    return TableProfile(_curve(_columns(initial)))


def starting_point(initial: Any, dimensions: int) -> tuple[float, ...] | None:
    """The coordinates of a point start, or None for a profile. One number serves every axis."""
    if _is_one_number(initial):
        initial = [initial] * dimensions
    is_a_vector = isinstance(initial, list | tuple) or getattr(initial, "ndim", 0) == 1
    if not is_a_vector or not all(map(_is_one_number, initial)):
        return None
    checks.plain("initial", initial)
    if len(initial) != dimensions:
        raise ValueError(f"initial must have {dimensions} coordinate(s), got {len(initial)}")
    return tuple(checks.number("initial", x) for x in initial)


def _is_one_number(value: object) -> bool:
    return isinstance(value, Number) or (
        getattr(value, "shape", None) == () and not isinstance(value, str)
    )


def _columns(table: Any) -> FloatArray:
    """x and density from a file, a mapping, a tuple of two columns, or a list of rows."""
    if isinstance(table, str | os.PathLike):
        table = read_profile(table)
    if hasattr(table, "keys") and "x" in table and "density" in table:
        table = (table["x"], table["density"])
    parts = table if isinstance(table, list | tuple) else [table]
    checks.plain("initial", [part for part in parts if not np.ma.isMaskedArray(part)])
    try:
        columns = np.ma.array(table, dtype=np.float64)
    except (TypeError, ValueError):
        columns = np.ma.empty(0)
    if columns.ndim != 2 or 2 not in columns.shape or min(columns.shape) < 2:
        raise ValueError(
            "initial must be a point, a function, a formula, or a table of x and density with "
            f"two rows or more; got {table!r:.80}"
        )
    if columns.shape == (2, 2) and not isinstance(table, tuple):
        raise ValueError("initial: a 2 by 2 table is ambiguous; give {'x': ..., 'density': ...}")
    columns = columns if len(columns) == 2 else columns.T
    return np.ma.getdata(columns)[:, ~np.ma.getmaskarray(columns).any(axis=0)]


def _curve(columns: FloatArray) -> Curve:
    """The rows in ascending order. Two at one x make a step, whose sides follow their order."""
    if not np.all(np.isfinite(columns)):
        raise ValueError("initial must be finite, but its table holds NaN or infinity")
    if len(np.unique(columns[0])) < 2:
        raise ValueError("initial must have rows at two or more values of x")
    if np.all(np.diff(columns[0]) <= 0):
        columns = columns[:, ::-1]
    was_in_order = np.all(np.diff(columns[0]) >= 0)
    x, density = columns[:, np.argsort(columns[0], kind="stable")]
    if density.min() < 0:
        raise ValueError(
            f"initial must not be negative, got {density.min():g} at x = {x[density.argmin()]:g}"
        )
    if np.any(thrice := x[2:] == x[:-2]):
        raise ValueError(f"initial has three rows for x = {x[thrice.argmax()]:g}; a step has two")
    if not was_in_order and np.any(twice := x[1:] == x[:-1]):
        raise ValueError(
            f"initial has two rows for x = {x[twice.argmax()]:g}; for a step, put all the rows "
            "in order of x"
        )
    return Curve(x, density)
