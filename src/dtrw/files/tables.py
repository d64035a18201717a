"""Tables as mappings from a column's name to its values, and their output as CSV.

A column is a 1-D array, or a single value that is repeated on every row.
"""

import csv
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dtrw.files.atomic import replacing
from dtrw.numerics.progress import slices

Columns = Mapping[str, Any]
_ROWS_PER_BLOCK = 2**16


def stack(tables: Iterable[Columns]) -> dict[str, Any]:
    """Concatenate the rows of tables that have the same columns.

    Returns:
        A table with the columns of the first, each as an array of shape (total rows,).
    """
    parts = [_broadcast(table) for table in tables]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def write_csv(path: str | os.PathLike[str], columns: Columns) -> None:
    """Write a table to a CSV file atomically.

    Numbers are written in full precision, and NaN as an empty cell. Text that a spreadsheet would
    evaluate as a formula gets a leading apostrophe.
    """
    arrays = list(_broadcast(columns).values())
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_format_cell, columns))
        for rows in slices(len(arrays[0]), _ROWS_PER_BLOCK):
            block = (map(_format_cell, array[rows].tolist()) for array in arrays)
            writer.writerows(zip(*block, strict=True))


def _broadcast(table: Columns) -> dict[str, Any]:
    columns = np.broadcast_arrays(*map(np.atleast_1d, table.values()))
    return dict(zip(table, columns, strict=True))


def _format_cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value
