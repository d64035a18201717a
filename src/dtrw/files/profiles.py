"""Tables of x and density."""

import os
import re

import numpy as np

from dtrw.files.reading import Table, read_table
from dtrw.numerics.arrays import FloatArray

_COLUMNS = {
    "x": (
        *("position", "pos", "distance", "depth", "location", "coordinate", "z"),
        *("position x", "x position", "x coordinate"),
    ),
    "density": (
        *("u", "c", "p", "rho", "ρ", "concentration", "conc", "conc.", "probability", "pdf"),
        *("probability density", "number density", "intensity", "u0", "c0"),
    ),
}


def names_a_table(text: str) -> bool:
    """Whether ``text`` is the name of a file. No formula ends in a point and letters."""
    return re.search(r"\.[a-z]{2,5}$", text, flags=re.IGNORECASE) is not None


def read_profile(path: str | os.PathLike[str]) -> dict[str, FloatArray]:
    """The columns ``x`` and ``density``. Two neighbouring rows at one x make a step."""
    table = read_table(path, _COLUMNS)
    x, density = table["x"], table["density"]
    if len(x) < 2:
        raise ValueError(f"{path}: a profile needs two rows or more, got {len(x)}")
    if density.min() < 0:
        row = int(np.argmax(density < 0))
        raise table.error(row, f"the density must not be negative, got {density[row]}")
    _require_one_curve(table)
    return table.numbers


def _require_one_curve(table: Table) -> None:
    x = table["x"]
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
    remedy = "a step is two neighbouring rows, in a table that is in order of x"
    if others:
        remedy = f"if the table holds several curves, keep the rows for one value of {others[0]}"
    raise table.error(again, f"x = {x[first]} is also on line {earlier.line}; {remedy}")
