"""Readers for the two-column tables that can be given as arguments of a ``Problem``.

These are a density profile, a coefficient or boundary value as a function of x or t, and a
waiting-time distribution. ``docs/tables.md`` lists the accepted formats and column names. Units in
a header are ignored, not converted.
"""

import os
import re
from collections.abc import Sequence

import numpy as np

from dtrw.files.table_reader import RowError, Table, read_table
from dtrw.numerics.arrays import FloatArray

PROFILE_COLUMNS = {
    "x": (
        *("position", "pos", "distance", "depth", "location", "coordinate", "z"),
        *("position x", "x position", "x coordinate"),
    ),
    "density": (
        *("u", "c", "p", "rho", "ρ", "concentration", "conc", "conc.", "probability", "pdf"),
        *("probability density", "number density", "intensity", "u0", "c0"),
    ),
}
"""The columns of a density profile, each with the other names that a header may give it."""
VARIABLES = {"t": ("time", "times", "elapsed", "elapsed time"), "x": PROFILE_COLUMNS["x"]}
"""The independent variables of a tabulated function, each with its other names."""
_ARGUMENT_ALIASES = {
    "value": ("g", "density", *PROFILE_COLUMNS["density"]),
    "flux": ("j", "inflow", "rate"),
    "source": ("c", "s", "f", "rate", "production"),
    "decay": ("k", "rate", "decay rate", "degradation"),
    "alpha": ("α", "exponent"),
    "diffusivity": ("d", "diffusion", "diffusion coefficient"),
}
_WAITING_COLUMNS = {
    "steps": ("step", "m", "n", "wait", "waits", "waiting time"),
    "probability": ("p", "pmf", "phi", "φ", "prob", "chance"),
}
_MAX_WAIT = 10**7


MAY_BE_SIGNED = ("initial", "concentration", "density", "source", "value", "flux", "ambient")
"""The quantities that may be negative in a problem with ``signed=True``."""


def remedy_if_negative(name: str) -> str:
    """Return the clause that ends the message about a negative value of this quantity."""
    return "; for values of either sign, set signed=True" if name in MAY_BE_SIGNED else ""


def names_a_table(text: str) -> bool:
    """Return whether ``text`` is a file's name and not a formula, judging by its extension."""
    return re.search(r"\.[a-z]{2,5}$", text, flags=re.IGNORECASE) is not None


def read_profile(path: str | os.PathLike[str], *, signed: bool = False) -> dict[str, FloatArray]:
    """Read a density profile, such as an initial condition. Only a ``signed`` one may be negative.

    Returns:
        The columns ``x`` and ``density``, each of shape (rows,), in the file's order. In a sorted
        table, two adjacent rows may have the same x, which describes a jump discontinuity.

    Raises:
        ValueError: If the file does not hold a single valid curve of two or more rows.
    """
    return _checked_curve(read_table(path, PROFILE_COLUMNS), "x", "density", "density", signed)


def read_curve(
    path: str | os.PathLike[str], name: str, variables: Sequence[str], *, signed: bool = False
) -> dict[str, FloatArray]:
    """Read an argument of ``Problem`` that is tabulated against position or time.

    Args:
        path: A text file or a workbook.
        name: The argument, such as "diffusivity" or "flux". Its column may have this name, a usual
            synonym, or the name "value".
        variables: The possible independent variables, "t" or "x", in the order to try them.
        signed: Whether the problem lets the quantities in ``MAY_BE_SIGNED`` be negative.

    Returns:
        The independent variable under its name, and the column ``value``, each of shape (rows,).

    Raises:
        ValueError: If the file does not hold a single valid curve of two or more rows.
    """
    aliases = (name, *_ARGUMENT_ALIASES.get(name, ()))
    errors = []
    for variable in variables:
        try:
            table = read_table(path, {variable: VARIABLES[variable], "value": aliases})
        except ValueError as error:
            errors.append(error)
        else:
            return _checked_curve(table, variable, "value", name, signed)
    raise next((error for error in errors if isinstance(error, RowError)), errors[0])


def read_waits(path: str | os.PathLike[str]) -> FloatArray:
    """Read a waiting-time distribution from the columns ``steps`` and ``probability``.

    Returns:
        An array of shape (longest wait + 1,), whose entry m is the probability of a wait of m
        steps. It is zero for a wait that is not listed, and is not normalised here.

    Raises:
        ValueError: If a wait is repeated or not a positive integer, or a probability is negative.
    """
    table = read_table(path, _WAITING_COLUMNS)
    steps, probability = table.columns["steps"], table.columns["probability"]
    if not len(steps):
        raise ValueError(f"{table.source}: a table of waits needs a row or more")
    is_repeated = np.ones(len(steps), dtype=bool)
    is_repeated[np.unique(steps, return_index=True)[1]] = False
    shortest = np.where(probability > 0, 1, 0)  # a wait of 0 may be listed, with probability 0
    is_valid = (steps == np.floor(steps)) & (shortest <= steps) & (steps <= _MAX_WAIT)
    table.reject_rows(~is_valid, f"a wait must be 1 to {_MAX_WAIT} whole steps")
    table.reject_rows(is_repeated, "this wait is on an earlier line too")
    table.reject_rows(probability < 0, "a probability must not be negative")
    return np.bincount(steps.astype(np.int64), probability).astype(np.float64)


def _checked_curve(
    table: Table, variable: str, quantity: str, name: str, signed: bool
) -> dict[str, FloatArray]:
    """Return the table's columns, if ``quantity`` is a function of ``variable`` of a valid sign."""
    x, y = table.columns[variable], table.columns[quantity]
    if len(x) < 2:
        kind = "profile" if quantity == "density" else "table"
        raise ValueError(f"{table.source}: a {kind} needs two rows or more, got {len(x)}")
    if not (signed and name in MAY_BE_SIGNED):
        fault = f"the {quantity} must not be negative, got {y[np.argmax(y < 0)]}"
        table.reject_rows(y < 0, fault + remedy_if_negative(name))

    is_sorted = np.all(np.diff(x) >= 0) or np.all(np.diff(x) <= 0)
    max_rows_per_x = 2 if is_sorted and x[0] != x[-1] else 1  # two rows make a discontinuity
    order = np.argsort(x, kind="stable")
    repeats = np.flatnonzero(x[order[max_rows_per_x:]] == x[order[:-max_rows_per_x]])
    if not len(repeats):
        return table.columns

    # Another column that differs between the two rows suggests that the table has several curves.
    first, repeat = order[repeats[0]], order[repeats[0] + max_rows_per_x]
    earlier, later = table.row(first), table.row(repeat)
    cells = enumerate(zip(table.layout.names, earlier.cells, later.cells, strict=False))
    differing = [name for i, (name, a, b) in cells if a != b and i not in table.layout.indices]
    advice = f"for a discontinuity, give two adjacent rows in a table sorted by {variable}"
    if differing:
        advice = f"if the table holds several curves, keep the rows for one value of {differing[0]}"
    cause = f"{variable} = {x[first]} is also on line {earlier.line}"
    raise ValueError(f"{table.source}, line {later.line}: {cause}; {advice}")
