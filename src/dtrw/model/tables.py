"""Tables that stand for a function of x or of t, from arrays, mappings, DataFrames or files."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dtrw.exceptions import warn
from dtrw.files.profiles import names_a_table, read_curve, remedy_if_negative
from dtrw.model.signatures import COORDINATES
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve

Table = str | os.PathLike[str] | Mapping[str, ArrayLike] | ArrayLike
"""A table is a file, a mapping or DataFrame of two columns, a tuple of them, or a list of rows."""


class TableFunction:
    """The piecewise linear interpolant of a table.

    Attributes:
        variable: What it is a function of, "x" or "t".
        curve: The rows.
        vanishes: Whether it is zero beyond its rows. If not, it keeps the value of the nearest row.
        uses: The set of the one ``variable``.
        landmarks: The places of the rows, where the table may have a kink or a step.
    """

    def __init__(self, variable: str, curve: Curve, *, vanishes: bool) -> None:
        self.variable, self.curve, self.vanishes = variable, curve, vanishes
        self.uses = {variable}
        self.landmarks: list[float] = curve.x.tolist()

    def __call__(self, **values: Any) -> FloatArray:
        """Interpolate the table. A place within rounding error of its end counts as inside it."""
        x, (first, last) = values[self.variable], self.curve.x[[0, -1]]
        slack = 1e-13 * max(abs(first), abs(last)) if self.vanishes else np.inf
        return self.curve(x) * ((x >= first - slack) & (x <= last + slack))


def is_a_table(given: object) -> bool:
    """Return whether an argument is meant as a table, and not as a number, formula or function."""
    if isinstance(given, str):
        return names_a_table(given)
    is_a_container = isinstance(given, os.PathLike | list | tuple) or hasattr(given, "keys")
    return is_a_container or getattr(given, "ndim", 0) > 0


def parse_table(
    name: str, table: Any, variables: list[str], *, vanishes: bool, signed: bool = False
) -> TableFunction:
    """Return the interpolant of a table, or raise a ``ValueError``.

    Args:
        name: The argument that the table was given as. It may also head the column of values.
        table: The table, in any of the forms of ``Table``.
        variables: What it may be a function of. If its columns have no names, it is the first.
        vanishes: Whether a table of x is zero beyond its rows. A table of t never is.
        signed: Whether its values may be negative.
    """
    if isinstance(table, str | os.PathLike):
        table = read_curve(table, name, variables, signed=signed)
    variable = variables[0]
    if hasattr(table, "keys"):
        named = [key for key in table if key in variables]
        others = [key for key in table if key not in variables]
        wanted = [key for key in others if key in (name, "value")] or others
        if len(named) != 1 or len(wanted) != 1:
            expected, found = " or ".join(variables), ", ".join(map(str, table))
            rule = f"a table must have the columns {expected}, and value"
            raise ValueError(f"{name}: {rule}; got {found}")
        variable, table = named[0], select_columns(name, table, named[0], wanted[0])
    kinds = f"a number, a function, a formula, or a table of {variable} and value"
    rows = parse_rows(name, variable, table, kinds, signed=signed)
    return TableFunction(variable, rows, vanishes=vanishes and variable == "x")


def select_columns(name: str, table: Any, variable: str, values: str) -> tuple[Any, Any]:
    """Return two columns of a mapping or a DataFrame, by their keys.

    Other columns are left out. A warning names any entry that seems meant to have an effect: a
    further variable that differs between the rows, or a single value, which looks like an option.
    """
    for key in [key for key in table if key not in (variable, values)]:
        entry = np.array(table[key], dtype=object)
        is_a_variable = key in (*COORDINATES, "t", "time")
        if len(set(map(str, entry.flat))) > 1 if is_a_variable else entry.ndim == 0:
            cause = f"the table of {name} is read as {values} against {variable} alone"
            warn(f"{cause}, so its {key!r} is ignored; leave that out", UserWarning)
    return table[variable], table[values]


def _two_columns(name: str, table: Any, kinds: str) -> FloatArray:
    """Return the table as an array of shape (2, rows), without its masked rows."""
    parts = table if isinstance(table, list | tuple) else [table]
    checks.reject_units(name, [part for part in parts if not np.ma.isMaskedArray(part)])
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


def parse_rows(name: str, variable: str, table: Any, kinds: str, *, signed: bool) -> Curve:
    """Return a table's rows, validated and sorted. Two at one place make a step, in their order.

    Args:
        name: The argument that the table was given as, for messages.
        variable: What its first column holds, for messages.
        table: A tuple of two columns, or a list of rows.
        kinds: The forms that the argument may take, for the message if this is none of them.
        signed: Whether the values may be negative.
    """
    columns = _two_columns(name, table, kinds)
    if not np.all(np.isfinite(columns)):
        raise ValueError(f"{name} must be finite, but its table holds NaN or infinity")
    if len(np.unique(columns[0])) < 2:
        raise ValueError(f"{name} must have rows at two or more values of {variable}")
    if np.all(np.diff(columns[0]) <= 0):
        columns = columns[:, ::-1]
    was_in_order = np.all(np.diff(columns[0]) >= 0)
    x, y = columns[:, np.argsort(columns[0], kind="stable")]

    def place(row: np.intp) -> str:
        return f"{variable} = {x[row]:g}"

    if y.min() < 0 and not signed:
        fault = f"{name} must not be negative, got {y.min():g} at {place(y.argmin())}"
        raise ValueError(fault + remedy_if_negative(name))
    if np.any(thrice := x[2:] == x[:-2]):
        raise ValueError(f"{name} has three rows for {place(thrice.argmax())}; a step has two")
    if not was_in_order and np.any(twice := x[1:] == x[:-1]):
        remedy = f"for a step, put all the rows in order of {variable}"
        raise ValueError(f"{name} has two rows for {place(twice.argmax())}; {remedy}")
    return Curve(x, y)
