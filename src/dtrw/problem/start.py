"""The start: a point, a function or formula, or a table of x and density."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from numbers import Number
from typing import Any, Protocol

import numpy as np

from dtrw.files.profiles import names_a_table, read_profile
from dtrw.numerics import checks
from dtrw.problem.fields import Field, Function, Given, Parameters, Role
from dtrw.problem.grid import Grid, Span
from dtrw.problem.profiles import FieldProfile, Placed, Placing, TableProfile
from dtrw.problem.tables import Table, columns_of, curve_of

Initial = float | Sequence[float] | str | Function | Table


class Start(Protocol):
    """Where the walkers are at first."""

    def extent(self, open_to: Span, dx: float) -> Span | None:
        """The part of a line that holds the start, if one does."""

    def check(self, grids: Sequence[Grid]) -> None:
        """Refuse or warn, if the domain does not hold the start."""

    def placed(self, grids: Sequence[Grid], placing: Placing | None) -> Placed:
        """``U(i, 0)``. Given a ``placing``, the start is shared out by it."""


@dataclass(frozen=True)
class Point:
    """All the walkers at one place."""

    coordinates: tuple[float, ...]

    def extent(self, open_to: Span, dx: float) -> Span:
        """The point itself."""
        return self.coordinates[0], self.coordinates[0]

    def check(self, grids: Sequence[Grid]) -> None:
        """Refuse a point outside the domain or on a wall that would take it at once."""
        for x, grid in zip(self.coordinates, grids, strict=True):
            if not grid.low <= x <= grid.high:
                domain = f"[{grid.low:g}, {grid.high:g}]"
                raise ValueError(f"initial must lie in the domain {domain}, got {x:g}")
            for wall, end in zip((grid.low, grid.high), grid.ends, strict=True):
                if x == wall and end in ("absorbing", "held"):
                    kind = "a held" if end == "held" else "an absorbing"
                    raise ValueError(f"initial must not lie on {kind} wall, got {x:g}")

    def placed(self, grids: Sequence[Grid], placing: Placing | None) -> Placed:
        """Shared between the two nearest sites along each axis."""
        masses = []
        for x, grid in zip(self.coordinates, grids, strict=True):
            place = placing(grid) if placing else grid.place
            masses.append(grid.share(place(np.array([x])), np.ones(1)))
        return Placed(reduce(np.multiply.outer, masses), 1.0)


@dataclass(frozen=True)
class Empty:
    """No walkers."""

    def extent(self, open_to: Span, dx: float) -> None:
        """Nothing needs room."""

    def check(self, grids: Sequence[Grid]) -> None:
        """Any domain holds it."""

    def placed(self, grids: Sequence[Grid], placing: Placing | None) -> Placed:
        """Nothing anywhere."""
        return Placed(np.zeros([grid.sites for grid in grids]), 0.0)


def start_of(initial: Initial, dimensions: int, stated: Span | None, named: Parameters) -> Start:
    """What the argument ``initial`` means. See ``FieldProfile`` for the ``stated`` span."""
    if point := starting_point(initial, dimensions):
        return Point(point)
    return _profile("initial", initial, dimensions, stated, named)


def concentration_of(
    given: Given, dimensions: int, stated: Span | None, named: Parameters
) -> Start:
    """What the argument ``concentration`` means."""
    if _is_one_number(given):
        if checks.non_negative("concentration", given) == 0:
            return Empty()
        given = repr(checks.number("concentration", given))
    return _profile("concentration", given, dimensions, stated, named)


def _profile(
    name: str, given: Any, dimensions: int, stated: Span | None, named: Parameters
) -> Start:
    is_initial = name == "initial"
    if callable(given) or (isinstance(given, str) and not names_a_table(given)):
        role = Role.DENSITY if is_initial else Role.MEDIUM
        return FieldProfile(Field(name, given, dimensions, role, named), stated)
    kinds = f"a {'point' if is_initial else 'number'}, a function"
    if dimensions > 1:
        raise ValueError(f"{name} must be {kinds} or a formula in a box")
    if isinstance(given, str | os.PathLike):
        given = read_profile(given)
    if hasattr(given, "keys") and "x" in given:
        heights = [key for key in ("density", name, "value") if key in given]
        given = (given["x"], given[heights[0]]) if heights else given
    columns = columns_of(name, given, f"{kinds}, a formula, or a table of x and density")
    return TableProfile(name, curve_of(name, "x", columns))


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
