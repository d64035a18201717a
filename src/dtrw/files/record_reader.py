"""The reader of measurements, from a file or from columns in memory.

``read_records`` reads columns whose headings are known. ``parse_whole_table`` offers all the
columns, for finding out what a table holds. ``dtrw.fitting`` decides which columns to read.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dtrw.files import headers, table_reader
from dtrw.files.cells import Row, is_numeric
from dtrw.files.headers import SPREAD, ColumnAliases, says_percent
from dtrw.files.records import Records
from dtrw.numerics import checks

Parsed = TypeVar("Parsed")

_MAX_ROWS = 100_000


class WholeTable(NamedTuple):
    """Every column of a table, with its cells as text.

    Attributes:
        source, counted, caption: As in ``Records``.
        names: The heading of each column.
        rows: The rows, each with a cell for each heading.
    """

    source: str
    counted: str
    names: list[str]
    rows: list[Row]
    caption: str = ""


def read_records(
    data: object, numeric: ColumnAliases, optional: ColumnAliases, also_required: Sequence[str]
) -> Records:
    """Read columns of measurements.

    Args:
        data: The path of a text file or a workbook; or a mapping, a DataFrame or a record array.
        numeric: The columns of numbers that must be present, with their aliases. A file without a
            header has just these, in this order.
        optional: Further columns to read if they are present, with their aliases.
        also_required: The names of any ``optional`` columns that must be present after all.

    Raises:
        ValueError: If the data are unreadable or too long, or a column is missing or ambiguous.
    """
    wanted, required = {**numeric, **optional}, [*numeric, *also_required]
    if not isinstance(data, str | os.PathLike):
        return _from_memory(data, wanted, required)

    def parse(source: str, text: bytes) -> Records:
        try:
            layout = table_reader.find_layout(source, text, numeric)
        except ValueError:
            if names := table_reader.guess_headings(text):
                _column_indices(names, wanted, required)  # names any missing column in its error
            raise
        names, rows = _headings_and_rows(layout)
        indices = _column_indices(names, wanted, required)
        rows = [_select_cells(row, layout, indices, numeric) for row in rows]
        headings = {name: names[index] for name, index in indices.items()}
        return Records(source, headings, rows, caption=layout.caption)

    return table_reader.parse_file(data, parse)


def parse_whole_table(
    data: object, anchors: ColumnAliases, parse: Callable[[WholeTable], Parsed | None]
) -> Parsed | None:
    """Apply a parser to all the columns of a table, for when their headings are not known.

    Args:
        data: As for ``read_records``.
        anchors: Columns of which the header has at least one, with their aliases.
        parse: A function of the table. It returns None to pass over a sheet.

    Returns:
        The result of ``parse``, or None if there is no table that it accepts. A pipe gives None
        too, since it can be read only once.

    Raises:
        ValueError: If ``parse`` raises one, or several sheets hold such a table.
    """
    sheets_found = []

    def parse_text(source: str, text: bytes) -> Parsed:
        table = _whole_table(source, table_reader.find_header(text, anchors))
        sheets_found.append(source)
        try:
            result = parse(table)
        except ValueError as error:
            raise table_reader.RowError(error) from None
        if result is None:
            raise ValueError(f"{sheets_found.pop()} is passed over")
        return result

    if not isinstance(data, str | os.PathLike):
        return _parse_in_memory(data, parse)
    try:
        return table_reader.parse_file(data, parse_text) if Path(data).is_file() else None
    except ValueError:
        if sheets_found:
            raise
        return None


def _whole_table(source: str, layout: table_reader.Layout) -> WholeTable:
    names, rows = _headings_and_rows(layout)
    indices = {str(index): index for index in range(len(names))}
    numeric = [name for name, index in indices.items() if index not in layout.indices]
    rows = [_select_cells(row, layout, indices, numeric) for row in rows]
    return WholeTable(source, "line", names, rows, layout.caption)


def _parse_in_memory(data: object, parse: Callable[[WholeTable], Parsed | None]) -> Parsed | None:
    keys = _keys(data)
    try:
        table = WholeTable("data", "row", list(map(str, keys)), _rows_in_memory(data, keys))
    except ValueError:  # read_records reports any fault in a column that is used
        table = WholeTable("data", "row", list(map(str, keys)), [])
    try:
        return parse(table)
    except ValueError as error:
        raise ValueError(f"data: {error}") from None


def _headings_and_rows(layout: table_reader.Layout) -> tuple[list[str], list[Row]]:
    """Return the headings, with what the rows below add to them, and the rows of data.

    A unit of per cent is added to its heading. So are the labels of the columns that one heading
    spans, as that of merged cells does.
    """
    names, rows = list(layout.names), list(islice(layout.rows(), _MAX_ROWS + 1))
    check_row_count(len(rows))
    below = layout.cells_between(layout.header_line + 1, layout.first_line + 1)
    for line, cells in below if layout.header_line else []:
        if line < layout.first_line:
            units = zip(names, [*cells, *[""] * len(names)], strict=False)
            names = [
                f"{n} (%)" if says_percent(unit) and not says_percent(n) else n for n, unit in units
            ]
        elif not any(map(is_numeric, cells)) and len(cells) == len(names) and "" in names:
            names = _with_labels(names, cells)
            rows = [row for row in rows if row.line > line]
    return names, _without_total(rows)


def _with_labels(names: list[str], labels: list[str]) -> list[str]:
    """Return "Release [A]" and "Release [B]" for the labels A and B under one heading."""
    spanning = [next(filter(None, names[index::-1]), "") for index in range(len(names))]
    return [
        (label if SPREAD.search(label) or not name else f"{name} [{label}]")
        if label and (spanning.count(name) > 1 or not name)
        else own
        for own, name, label in zip(names, spanning, labels, strict=True)
    ]


def _select_cells(
    row: Row, layout: table_reader.Layout, indices: dict[str, int], numeric: Iterable[str]
) -> Row:
    """Keep the cells at ``indices``. In a misaligned row, the numeric cells cannot be trusted."""
    width = len(layout.names)
    padded = row.cells + [""] * width
    cells = {name: padded[index] for name, index in indices.items()}
    if any(row.cells[width:]):  # too many cells: parsing will fail, and quote the whole line
        cells |= dict.fromkeys(numeric, layout.delimiter.join(row.cells))
    elif layout.delimiter == " " and len(row.cells) < width:  # the missing cell could be any
        cells |= dict.fromkeys(numeric, "")
    return Row(row.line, list(cells.values()))


def _without_total(rows: list[Row]) -> list[Row]:
    """Drop the last row if it is a spreadsheet's summary row, headed "Total" or the like."""
    labels = [row.cells[0].lower().rstrip(":") for row in rows[-2:]]
    is_total = len(set(labels)) == 2 and labels[-1] in ("total", "sum", "mean", "average")
    return rows[:-1] if is_total else rows


def _from_memory(data: object, wanted: ColumnAliases, required: Sequence[str]) -> Records:
    """Read the wanted columns of a mapping, a DataFrame or a record array."""
    keys = _keys(data)
    names = list(map(str, keys))
    try:
        indices = _column_indices(names, wanted, required)
        rows = _rows_in_memory(data, [keys[index] for index in indices.values()])
    except ValueError as error:
        raise ValueError(f"data: {error}") from None
    return Records("data", {name: names[index] for name, index in indices.items()}, rows, "row")


def _keys(data: Any) -> list[Any]:
    """Return the keys of the columns of a mapping, a DataFrame or a record array."""
    keys: Any
    if hasattr(data, "keys"):
        keys = list(data.keys())
    else:
        keys = getattr(data, "columns", None) or getattr(getattr(data, "dtype", 0), "names", None)
    if not keys:
        raise ValueError(f"data must be a file, a mapping or a DataFrame, got {data!r:.60}")
    return list(keys)


def _rows_in_memory(data: Any, keys: Sequence[Any]) -> list[Row]:
    """Return the rows of the columns that have these keys. A scalar is repeated on every row."""
    columns = [_as_text(str(key), data[key]) for key in keys]
    lengths = {len(column) for column in columns if isinstance(column, list)}
    if len(lengths) != 1:
        raise ValueError(f"the columns must be lists of one length, got {sorted(lengths)}")
    (length,) = lengths
    broadcast = (column if isinstance(column, list) else [column] * length for column in columns)
    return [Row(number, list(row)) for number, row in enumerate(zip(*broadcast, strict=True))]


def _as_text(name: str, column: Any) -> str | list[str]:
    """Convert a 1-D column to strings, or a scalar to one. None and masked values are empty."""
    if np.ma.isMaskedArray(column):
        column = column.tolist()
    checks.reject_units(name, column)
    if np.ndim(column) > 1:
        raise ValueError(f"{name} must be one column, got the shape {np.shape(column)}")
    check_row_count(np.size(column))
    values = np.asarray(column, dtype=object)
    text = ["" if value is None else str(value).strip() for value in values.ravel()]
    return text if values.ndim else text[0]


def _column_indices(
    names: list[str], wanted: ColumnAliases, required: Sequence[str]
) -> dict[str, int]:
    """Return the index in ``names`` of each wanted column that is present.

    No heading is used twice, and the required columns are matched first.
    """
    indices: dict[str, int] = {}
    for column in sorted(wanted, key=lambda column: column not in required):
        unused = ["" if index in indices.values() else name for index, name in enumerate(names)]
        indices |= headers.match_columns(unused, {column: wanted[column]}) or {}
        if column in required and column not in indices:
            present = ", ".join(map(repr, filter(None, names)))
            raise ValueError(f"there is no column {column!r}; the columns are {present}")
    return indices


def check_row_count(rows: int) -> None:
    """Raise ``ValueError`` if there are too many rows to fit."""
    if rows > _MAX_ROWS:
        raise ValueError(f"there are more than {_MAX_ROWS} rows; average or thin them")
