"""Measurements, row by row, from a file or from columns in memory.

Their cells stay text until they are needed, so that a fault in one group of rows spares the rest.
"""

import csv
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtrw.files import cells, headers, reading
from dtrw.files.cells import Row
from dtrw.files.headers import Wanted
from dtrw.numerics import checks

MOST_ROWS = 100_000
_NOTHING = frozenset(("", "-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "none", "null"))


@dataclass(frozen=True)
class Records:
    """Some columns of a table.

    Attributes:
        headings: What the table calls each of them, in the order of a row's cells.
        counted: Whether a row's number is that of a "line" in a file, or of a "row" in memory.
    """

    source: str
    headings: dict[str, str]
    rows: Sequence[Row]
    counted: str = "line"

    @classmethod
    def from_dict(cls, given: dict[str, Any]) -> "Records":
        """The inverse of ``as_dict``."""
        rows = [Row(*row) for row in given["rows"]]
        return cls(given["source"], dict(given["headings"]), rows, given["counted"])

    def as_dict(self) -> dict[str, Any]:
        """As JSON holds them, whatever it does to the order of keys."""
        lists = {"headings": self.headings.items(), "rows": self.rows}
        return vars(self) | {name: list(map(list, items)) for name, items in lists.items()}

    def grouped(self, column: str) -> dict[str, "Records"]:
        """The rows of each label in a column, in the order met. An empty cell gives ""."""
        index, groups = list(self.headings).index(column), defaultdict(list)
        for row in self.rows:
            label = re.sub(r"^(-?\d+)\.0$", r"\1", row.cells[index])  # a workbook has only floats
            groups[label].append(row)
        return {label: replace(self, rows=rows) for label, rows in groups.items()}

    def is_blank(self, column: str) -> bool:
        """Whether a column holds only zeros and empty cells."""
        index = list(self.headings).index(column)
        held = (row.cells[index] for row in self.rows if not _is_empty(row.cells[index]))
        return all(re.fullmatch(r"[-+]?[0.,]+(e[-+]?\d+)?", cell, re.IGNORECASE) for cell in held)

    def columns(self, numbers: Sequence[str], words: Sequence[str]) -> dict[str, NDArray[Any]]:
        """Those columns, and each row's ``line``. Rows with an empty cell in one are left out."""
        places = {name: list(self.headings).index(name) for name in (*numbers, *words)}
        whole = [
            row
            for row in self.rows
            if not any(_is_empty(row.cells[places[name]]) for name in numbers)
            and all(row.cells[places[name]] for name in words)
        ]
        mark = cells.DecimalMark(self.counted)
        try:
            read = [[mark.read(line, row[places[n]]) for n in numbers] for line, row in whole]
            mark.conclude()
        except ValueError as error:
            raise ValueError(reading.located(self.source, error)) from None
        found = dict(zip(numbers, np.reshape(read, (-1, len(numbers))).T, strict=True))
        found |= {name: np.array([row.cells[places[name]] for row in whole]) for name in words}
        return found | {"line": np.array([row.line for row in whole])}

    def error(self, line: int, cause: str) -> ValueError:
        """A fault in one row."""
        return ValueError(f"{self.source}, {self.counted} {line}: {cause}")


def records_of(data: object, needed: Wanted, further: Wanted, insisted: Sequence[str]) -> Records:
    """From a file, a mapping or a DataFrame.

    The ``needed`` columns hold numbers. Any of the ``further`` ones may be absent, unless it is
    ``insisted`` on.
    """
    wanted = {**needed, **further}
    required = [*needed, *insisted]
    if not isinstance(data, str | os.PathLike):
        return _in_memory(data, wanted, required)

    def read(source: str, text: bytes) -> Records:
        try:
            return _in_text(source, text, needed, wanted, required)
        except (ValueError, csv.Error) as error:
            raise ValueError(reading.located(source, error)) from None

    return reading.from_the_one_sheet(data, read)


def _in_text(
    source: str, text: bytes, needed: Wanted, wanted: Wanted, required: Sequence[str]
) -> Records:
    try:
        layout = reading.layout_of(source, text, needed)
    except ValueError:
        if names := reading.headings_in(text):
            _places(names, wanted, required)  # has the better message, if a column is missing
        raise
    places, width = _places(layout.names, wanted, required), len(layout.names)

    def picked(row: list[str]) -> list[str]:
        padded = row + [""] * width
        if any(row[width:]):  # no cell can be trusted, so the whole line is shown as the fault
            line = layout.delimiter.join(row)
            return [line if name in needed else padded[index] for name, index in places.items()]
        if layout.delimiter == " " and len(row) < width:  # which cell is empty cannot be told
            return ["" if name in needed else padded[index] for name, index in places.items()]
        return [padded[index] for index in places.values()]

    whole = list(islice(layout.rows(), MOST_ROWS + 1))
    _require_few(len(whole))
    rows = [Row(line, picked(row)) for line, row in _without_a_total(whole)]
    return Records(source, {name: layout.names[index] for name, index in places.items()}, rows)


def _without_a_total(rows: list[Row]) -> list[Row]:
    """A spreadsheet's last row may sum up the others."""
    firsts = [row.cells[0].lower().rstrip(":") for row in rows[-2:]]
    is_a_total = len(set(firsts)) == 2 and firsts[-1] in ("total", "sum", "mean", "average")
    return rows[:-1] if is_a_total else rows


def _in_memory(data: Any, wanted: Wanted, required: Sequence[str]) -> Records:
    keys: Any
    if hasattr(data, "keys"):
        keys = list(data.keys())
    else:
        keys = getattr(data, "columns", None) or getattr(getattr(data, "dtype", 0), "names", None)
    if not keys:
        raise ValueError(f"data must be a file, a mapping or a DataFrame, got {data!r:.60}")
    names = list(map(str, keys))
    try:
        places = _places(names, wanted, required)
        columns = [_as_text(names[index], data[keys[index]]) for index in places.values()]
        lengths = {len(column) for column in columns if isinstance(column, list)}
        if len(lengths) != 1:
            raise ValueError(f"the columns must be lists of one length, got {sorted(lengths)}")
    except ValueError as error:
        raise ValueError(f"data: {error}") from None
    (length,) = lengths
    filled = (column if isinstance(column, list) else [column] * length for column in columns)
    rows = [Row(number, list(row)) for number, row in enumerate(zip(*filled, strict=True))]
    return Records("data", {name: names[index] for name, index in places.items()}, rows, "row")


def _as_text(name: str, column: Any) -> str | list[str]:
    """One value, which fills its column; or a list of them."""
    if np.ma.isMaskedArray(column):
        column = column.tolist()
    checks.plain(name, column)
    if np.ndim(column) > 1:
        raise ValueError(f"{name} must be one column, got the shape {np.shape(column)}")
    _require_few(np.size(column))
    values = np.asarray(column, dtype=object)
    text = ["" if value is None else str(value).strip() for value in values.ravel()]
    return text if values.ndim else text[0]


def _places(names: list[str], wanted: Wanted, required: Sequence[str]) -> dict[str, int]:
    """Where each wanted column is, if it is there. None serves twice."""
    places: dict[str, int] = {}
    for column in sorted(wanted, key=lambda column: column not in required):
        free = ["" if index in places.values() else name for index, name in enumerate(names)]
        places |= headers.columns_named(free, {column: wanted[column]}) or {}
        if column in required and column not in places:
            found = ", ".join(map(repr, filter(None, names)))
            raise ValueError(f"there is no column {column!r}; the columns are {found}")
    return places


def _require_few(rows: int) -> None:
    if rows > MOST_ROWS:
        raise ValueError(f"there are more than {MOST_ROWS} rows; average or thin them")


def _is_empty(cell: str) -> bool:
    return cell.lower() in _NOTHING
