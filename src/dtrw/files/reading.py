"""The one reader of tables: named columns of numbers, as people and spreadsheets write them."""

import csv
import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np

from dtrw.files import cells, headers, workbooks
from dtrw.files.headers import Wanted
from dtrw.files.text import read_text
from dtrw.numerics.arrays import FloatArray

Read = TypeVar("Read")

_HEAD = 300
"""The header and the first numbers must be within so many lines."""


@dataclass(frozen=True)
class Layout:
    """How a table's text is laid out. Its rows begin on the line numbered ``first``."""

    text: bytes
    delimiter: str
    first: int
    names: list[str]
    columns: dict[str, int]

    def rows(self) -> Iterator[cells.Row]:
        """The rows below the header."""
        lines = islice(_lines(self.text), self.first - 1, None)
        return cells.rows(lines, self.delimiter, self.first)


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file. Index it for one."""

    source: str
    layout: Layout
    numbers: dict[str, FloatArray]

    def __getitem__(self, name: str) -> FloatArray:
        return self.numbers[name]

    def row(self, index: int) -> cells.Row:
        """The cells of a row and its line, for a message."""
        return next(islice(self.layout.rows(), index, None))

    def error(self, index: int, cause: str) -> ValueError:
        """A fault in one row."""
        return ValueError(f"{self.source}, line {self.row(index).line}: {cause}")


def read_table(path: str | os.PathLike[str], wanted: Wanted) -> Table:
    """The ``wanted`` columns of a text file, or of the one sheet of a workbook that has them.

    A header names them, in any order and among other columns. Without one, the table has just
    those columns, in their order. Titles, units, blank rows and comments are passed over.
    """
    return from_the_one_sheet(path, lambda source, text: _read(source, text, wanted))


def from_the_one_sheet(path: str | os.PathLike[str], read: Callable[[str, bytes], Read]) -> Read:
    """What ``read`` makes of a file's name and text; or of the only sheet that it accepts."""
    if not str(path).lower().endswith(workbooks.SUFFIXES):
        return read(str(path), read_text(path).encode())
    found, faults = {}, []
    for name, text in workbooks.read_sheets(path).items():
        try:
            found[name] = read(f"{path}, sheet {name!r}", text.encode())
        except ValueError as fault:
            faults.append(fault)
    # A sheet with a faulty row may be the one that was meant, so it is not passed over.
    if broken := [fault for fault in faults if isinstance(fault, FaultyRow)]:
        raise broken[0]
    if len(found) > 1:
        raise ValueError(f"{path}: the sheets {', '.join(found)} each hold a table; keep one")
    if not found:
        raise faults[0] if faults else ValueError(f"{path}: the workbook is empty")
    return next(iter(found.values()))


def located(source: str, error: object) -> str:
    """The message of an error, which may name a line, with its file in front."""
    return f"{source}{',' if str(error).startswith(('line ', 'row ')) else ':'} {error}"


class FaultyRow(ValueError):
    """A table was found, but cannot be read to its end."""


def _read(source: str, text: bytes, wanted: Wanted) -> Table:
    layout = None
    try:
        layout = layout_of(source, text, wanted)
        numbers = _at_once(layout)
        if numbers is None:
            numbers = _row_by_row(layout)
    except (ValueError, csv.Error) as error:
        raise (FaultyRow if layout else ValueError)(located(source, error)) from None
    return Table(source, layout, dict(zip(layout.columns, numbers.T, strict=True)))


def _lines(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="\n")


def headings_in(text: bytes) -> list[str]:
    """For a message: the cells of the likeliest header, whatever they say."""
    head = list(islice(_lines(text), _HEAD))
    words: list[str] = []
    for _, row in cells.rows(head, cells.delimiter_of(head)):
        if any(map(cells.is_numeric, row)):
            if words:
                break
            continue
        if _width(row) >= max(len(words), 2) and not (words and headers.gives_units(row)):
            words = row[: _width(row)]
    return words


def layout_of(source: str, text: bytes, wanted: Wanted) -> Layout:
    """Find the header that names the ``wanted`` columns of numbers, or make sure there is none."""
    head = list(islice(_lines(text), _HEAD))
    delimiter = cells.delimiter_of(head)
    rows = list(cells.rows(head, delimiter))
    counts = [sum(map(cells.is_numeric, row.cells)) for row in rows]
    usual = Counter(count for count in counts if count >= len(wanted)).most_common(1)
    full = [row for row, count in zip(rows, counts, strict=True) if usual and count == usual[0][0]]
    widths = {_width(row.cells) for row in full}
    above = head[: full[0].line - 1] if full else head

    for number, line in reversed(list(enumerate(above, start=1))):
        for names in headers.readings(line):
            # Words make a header only if there is one for each column; a title may hold the names.
            is_delimited = delimiter != " " and delimiter in line
            if _width(names) not in widths and not is_delimited:
                continue
            try:
                columns = headers.columns_named(names, wanted)
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from None
            if columns:
                return Layout(text, delimiter, _past_units(head, number, delimiter), names, columns)
    if not full:
        raise ValueError(f"found no columns of {' and '.join(wanted)}")
    _require_titles(source, above, full[0], wanted)
    columns = {name: index for index, name in enumerate(wanted)}
    return Layout(text, delimiter, full[0].line, list(wanted), columns)


def _width(row: list[str]) -> int:
    """Without empty cells at its end."""
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _past_units(head: list[str], header: int, delimiter: str) -> int:
    """The line after the header, and after any rows of units or dashes below it."""
    for row in cells.rows(head[header:], delimiter, header + 1):
        if not any(map(headers.gives_units, [row.cells, *headers.readings(head[row.line - 1])])):
            return row.line
    return header + 1


def _require_titles(source: str, above: list[str], first: cells.Row, wanted: Wanted) -> None:
    """With no header understood, make sure that none is passed over, nor a row of numbers."""
    width, expected = _width(first.cells), ", ".join(wanted)
    for number, line in reversed(list(enumerate(above, start=1))):
        shown = line.strip()
        if headers.surely_a_header(line, width, wanted):
            raise ValueError(f"line {number}: expected the header '{expected}', got {shown!r}")
        if not cells.is_comment(line) and cells.is_numeric(re.split(r"[\s,;|]", shown)[0]):
            raise ValueError(f"line {number}: expected {' and '.join(wanted)}, got {shown!r}")
    if width != len(wanted):
        raise ValueError(
            f"line {first.line}: there are {width} columns, so they need a header with "
            f"{' and '.join(wanted)}; with decimal commas, separate the columns by semicolons"
        )
    last = next((line for line in reversed(above) if line.strip(" #%,;\t\n")), "")
    if headers.perhaps_a_header(last, width):
        warnings.warn(
            f"{source}: {last.strip()!r} is not understood as a header, so the columns are taken "
            f"as {expected}; put the header '{expected}' below it",
            stacklevel=2,
        )


def _at_once(layout: Layout) -> FloatArray | None:
    """The numbers by NumPy's reader, if every row is whole and plain."""
    text, delimiter = layout.text, layout.delimiter
    start = sum(map(len, islice(io.BytesIO(text), layout.first - 1)))
    body = cells.without_comments(text[start:]).rstrip(b" \t\n,;")
    if delimiter != "," and b"," in body:
        if b"." in body or not _shows_decimal_commas(layout):
            return None
        body = body.replace(b",", b".")
    columns = list(layout.columns.values())
    # Unwanted columns are read as a character each, so that a row of another width is noticed.
    kinds = [(str(i), "f8" if i in columns else "U1") for i in range(_width(layout.names))]
    try:
        with warnings.catch_warnings(action="error"):
            read = np.loadtxt(
                io.BytesIO(body),
                dtype=kinds,
                delimiter=None if delimiter == " " else delimiter,
                comments=None,
                quotechar='"',
                encoding="utf-8",
                ndmin=1,
            )
    except (ValueError, UserWarning):
        return None
    numbers = np.column_stack([read[str(index)] for index in columns])
    return numbers if np.all(np.isfinite(numbers)) else None


def _shows_decimal_commas(layout: Layout) -> bool:
    early = (cell for row in islice(layout.rows(), _HEAD) for cell in row.cells if "," in cell)
    return any(cells.is_numeric(cell) and not cells.could_be_thousands(cell) for cell in early)


def _row_by_row(layout: Layout) -> FloatArray:
    width, columns, mark = len(layout.names), list(layout.columns.values()), cells.DecimalMark()

    def numbers() -> Iterator[float]:
        for line, row in layout.rows():
            if any(row[width:]) or (layout.delimiter == " " and len(row) < width):
                hint = "; with decimal commas, separate the columns by semicolons"
                cause = f"expected {width} columns, got {len(row)}"
                raise ValueError(f"line {line}: {cause}{hint if layout.delimiter == ',' else ''}")
            for column in columns:
                yield mark.read(line, row[column] if column < len(row) else "")
        mark.conclude()

    return np.fromiter(numbers(), np.float64).reshape(-1, len(columns))
