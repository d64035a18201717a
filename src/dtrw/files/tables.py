"""Tidy CSV tables."""

import csv
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from dtrw.files.atomic import replacing
from dtrw.numerics.progress import in_blocks

Columns = Mapping[str, Any]
_ROWS_AT_ONCE = 2**16


def stack(tables: Iterable[Columns]) -> dict[str, Any]:
    """One table from several with the same columns. A single value fills its column."""
    filled = [_filled(table) for table in tables]
    return {name: np.concatenate([table[name] for table in filled]) for name in filled[0]}


def write_csv(path: str | os.PathLike[str], columns: Columns) -> None:
    """Write numbers in full, NaN as an empty cell, and text so that a spreadsheet keeps it text."""
    filled = list(_filled(columns).values())
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        for first, count in in_blocks(0, len(filled[0]), _ROWS_AT_ONCE):
            some = (map(_cell, column[first : first + count].tolist()) for column in filled)
            writer.writerows(zip(*some, strict=True))


def _filled(table: Columns) -> dict[str, Any]:
    columns = np.broadcast_arrays(*map(np.atleast_1d, table.values()))
    return dict(zip(table, columns, strict=True))


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return "" if isinstance(value, float) and math.isnan(value) else value
