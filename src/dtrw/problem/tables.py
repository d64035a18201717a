"""Tables that stand for a function: of x, or of t."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dtrw.files.profiles import names_a_table, read_curve
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve

Table = str | os.PathLike[str] | Mapping[str, ArrayLike] | ArrayLike
"""A file; a mapping or DataFrame of two columns; those two as a tuple; or a list of rows."""


@dataclass(frozen=True, eq=False)
class Tabled:
    """Straight lines between the rows. Beyond them it is zero if it ``vanishes``, or else level."""

    variable: str
    curve: Curve
    vanishes: bool

    @property
    def uses(self) -> set[str]:
        """The one variable that it depends on."""
        return {self.variable}

    def __call__(self, **values: Any) -> FloatArray:
        """Its values, for variables given by name."""
        beyond = 0.0 if self.vanishes else None
        return np.interp(values[self.variable], *self.curve, left=beyond, right=beyond)


def is_a_table(given: object) -> bool:
    """Whether an argument is meant as a table, and not as a number, formula or function."""
    if isinstance(given, str):
        return names_a_table(given)
    is_a_container = isinstance(given, os.PathLike | list | tuple) or hasattr(given, "keys")
    return is_a_container or getattr(given, "ndim", 0) > 0


def tabled(name: str, table: Any, variables: Sequence[str], *, vanishes: bool) -> Tabled:
    """A table of one of the ``variables``: the one that it names, or else the first.

    Only a table of x can vanish beyond its rows.
    """
    if isinstance(table, str | os.PathLike):
        table = read_curve(table, name, variables)
    variable = variables[0]
    if hasattr(table, "keys"):
        named = [key for key in table if key in variables]
        others = [key for key in table if key not in variables]
        wanted = [key for key in others if key in (name, "value")] or others
        if len(named) != 1 or len(wanted) != 1:
            raise ValueError(
                f"{name}: a table must have the columns {' or '.join(variables)}, and value; "
                f"got {', '.join(map(str, table))}"
            )
        variable, table = named[0], (table[named[0]], table[wanted[0]])
    kinds = f"a number, a function, a formula, or a table of {variable} and value"
    curve = curve_of(name, variable, columns_of(name, table, kinds))
    return Tabled(variable, curve, vanishes and variable == "x")


def columns_of(name: str, table: Any, kinds: str) -> FloatArray:
    """Two columns, from a tuple of them or a list of rows. ``kinds`` says what else would do."""
    parts = table if isinstance(table, list | tuple) else [table]
    checks.plain(name, [part for part in parts if not np.ma.isMaskedArray(part)])
    try:
        columns = np.ma.array(table, dtype=np.float64)
    except (TypeError, ValueError):
        columns = np.ma.empty(0)
    if columns.ndim != 2 or 2 not in columns.shape or min(columns.shape) < 2:
        raise ValueError(f"{name} must be {kinds} with two rows or more; got {table!r:.80}")
    if columns.shape == (2, 2) and not isinstance(table, tuple):
        raise ValueError(f"{name}: a 2 by 2 table is ambiguous; give a mapping of its columns")
    columns = columns if len(columns) == 2 else columns.T
    return np.ma.getdata(columns)[:, ~np.ma.getmaskarray(columns).any(axis=0)]


def curve_of(name: str, variable: str, columns: FloatArray) -> Curve:
    """The rows in ascending order. Two at one place make a step, whose sides follow their order."""
    if not np.all(np.isfinite(columns)):
        raise ValueError(f"{name} must be finite, but its table holds NaN or infinity")
    if len(np.unique(columns[0])) < 2:
        raise ValueError(f"{name} must have rows at two or more values of {variable}")
    if np.all(np.diff(columns[0]) <= 0):
        columns = columns[:, ::-1]
    was_in_order = np.all(np.diff(columns[0]) >= 0)
    x, y = columns[:, np.argsort(columns[0], kind="stable")]
    if y.min() < 0:
        raise ValueError(
            f"{name} must not be negative, got {y.min():g} at {variable} = {x[y.argmin()]:g}"
        )
    if np.any(thrice := x[2:] == x[:-2]):
        raise ValueError(
            f"{name} has three rows for {variable} = {x[thrice.argmax()]:g}; a step has two"
        )
    if not was_in_order and np.any(twice := x[1:] == x[:-1]):
        raise ValueError(
            f"{name} has two rows for {variable} = {x[twice.argmax()]:g}; for a step, put all the "
            f"rows in order of {variable}"
        )
    return Curve(x, y)
