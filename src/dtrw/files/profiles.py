"""Tables of two columns: profiles, functions of x or of t, and waiting laws."""

import os
import re
from collections.abc import Sequence

import numpy as np

from dtrw.files.reading import FaultyRow, Table, read_table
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
VARIABLES = {"t": ("time", "times", "elapsed", "elapsed time"), "x": PROFILE_COLUMNS["x"]}
_OTHER_NAMES = {
    "value": ("g", "density", *PROFILE_COLUMNS["density"]),
    "flux": ("j", "inflow", "rate"),
    "source": ("c", "s", "f", "rate", "production"),
    "decay": ("k", "rate", "decay rate", "degradation"),
    "alpha": ("α", "exponent"),
    "diffusivity": ("d", "diffusion", "diffusion coefficient"),
}
_WAITS = {
    "steps": ("step", "m", "n", "wait", "waits", "waiting time"),
    "probability": ("p", "pmf", "phi", "φ", "prob", "chance"),
}
_LONGEST_WAIT = 10**7


def names_a_table(text: str) -> bool:
    """Whether ``text`` is the name of a file. No formula ends in a point and letters."""
    return re.search(r"\.[a-z]{2,5}$", text, flags=re.IGNORECASE) is not None


def read_profile(path: str | os.PathLike[str]) -> dict[str, FloatArray]:
    """The columns ``x`` and ``density``. Two neighbouring rows at one x make a step."""
    return _one_curve(read_table(path, PROFILE_COLUMNS), "x", "density")


def read_curve(
    path: str | os.PathLike[str], name: str, variables: Sequence[str]
) -> dict[str, FloatArray]:
    """The argument ``name``, as a column ``value`` against one of the ``variables`` t and x."""
    heights = (name, *_OTHER_NAMES.get(name, ()))
    faults = []
    for variable in variables:
        try:
            table = read_table(path, {variable: VARIABLES[variable], "value": heights})
        except ValueError as fault:
            faults.append(fault)
        else:
            return _one_curve(table, variable, "value")
    raise next((fault for fault in faults if isinstance(fault, FaultyRow)), faults[0])


def read_waits(path: str | os.PathLike[str]) -> FloatArray:
    """The probability of a wait of 0, 1, 2, ... steps, from ``steps`` and ``probability``."""
    table = read_table(path, _WAITS)
    steps, chances = table["steps"], table["probability"]
    if not len(steps):
        raise ValueError(f"{table.source}: a table of waits needs a row or more")
    is_repeated = np.ones(len(steps), dtype=bool)
    is_repeated[np.unique(steps, return_index=True)[1]] = False
    is_a_wait = (steps == np.floor(steps)) & (steps <= _LONGEST_WAIT)
    for is_wrong, rule in (
        (~is_a_wait | (steps < (chances > 0)), f"a wait must be 1 to {_LONGEST_WAIT} whole steps"),
        (is_repeated, "this wait is on an earlier line too"),
        (chances < 0, "a probability must not be negative"),
    ):
        if is_wrong.any():
            raise table.error(int(is_wrong.argmax()), rule)
    return np.bincount(steps.astype(np.int64), chances).astype(np.float64)


def _one_curve(table: Table, variable: str, height: str) -> dict[str, FloatArray]:
    if (rows := len(table[variable])) < 2:
        kind = "profile" if height == "density" else "table"
        raise ValueError(f"{table.source}: a {kind} needs two rows or more, got {rows}")
    if table[height].min() < 0:
        row = int(np.argmax(table[height] < 0))
        raise table.error(row, f"the {height} must not be negative, got {table[height][row]}")
    _require_one_curve(table, variable)
    return table.numbers


def _require_one_curve(table: Table, variable: str) -> None:
    x = table[variable]
    is_in_order = np.all(np.diff(x) >= 0) or np.all(np.diff(x) <= 0)
    most = 2 if is_in_order and x[0] != x[-1] else 1
    order = np.argsort(x, kind="stable")
    repeated = np.flatnonzero(x[order[most:]] == x[order[:-most]])
    if not len(repeated):
        return
    first, again = order[repeated[0]], order[repeated[0] + most]
    layout, earlier, later = table.layout, table.row(first), table.row(again)
    others = [
        name
        for index, (name, *pair) in enumerate(
            zip(layout.names, earlier.cells, later.cells, strict=False)
        )
        if pair[0] != pair[1] and index not in layout.columns.values()
    ]
    remedy = f"a step is two neighbouring rows, in a table that is in order of {variable}"
    if others:
        remedy = f"if the table holds several curves, keep the rows for one value of {others[0]}"
    raise table.error(again, f"{variable} = {x[first]} is also on line {earlier.line}; {remedy}")
