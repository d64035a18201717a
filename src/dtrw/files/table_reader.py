"""The reader of numeric tables, as people and spreadsheets write them.

It works in two stages. ``find_layout`` inspects the first lines for the delimiter and the header.
The rows are then parsed by ``numpy.loadtxt`` if they are regular, and otherwise one by one, which
also locates any error. ``profiles`` uses both stages, through ``read_table``. ``records`` uses only
the first, since it keeps the cells as text.
"""

import csv
import io
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np

from dtrw.exceptions import warn
from dtrw.files import cells, headers, workbooks
from dtrw.files.headers import ColumnAliases
from dtrw.files.text import read_text
from dtrw.numerics.arrays import BoolArray, FloatArray

Parsed = TypeVar("Parsed")

_HEAD_LINES = 300
"""The header and the first row of numbers must be within this many lines of the top."""
_DECIMAL_COMMA_HINT = "; with decimal commas, separate the columns by semicolons"


class RowError(ValueError):
    """The error for a table whose columns were found, but which has an invalid row."""


@dataclass(frozen=True)
class Layout:
    """The text of a table, and where its columns and rows are.

    Attributes:
        text: The whole text, in UTF-8.
        delimiter: The character between cells.
        first_line: The number of the line on which the data begin, counting from 1.
        names: The heading of every column, wanted or not.
        indices: The position in ``names`` of each wanted column, in the order asked for.
        header_line: The number of the header's line, or 0 if there is no header.
    """

    text: bytes
    delimiter: str
    first_line: int
    names: list[str]
    indices: list[int]
    header_line: int = 0

    @property
    def caption(self) -> str:
        """The text of the line above the header, be it a title or a comment."""
        above = islice(
            _lines(self.text), max(self.header_line - 2, 0), max(self.header_line - 1, 0)
        )
        return "".join(above).replace(self.delimiter, " ").strip(' #"\n')

    def cells_between(self, first: int, end: int) -> list[cells.Row]:
        """Return the rows on the lines from ``first`` up to, but not including, ``end``."""
        lines = islice(_lines(self.text), max(first - 1, 0), max(end - 1, 0))
        return list(cells.split_rows(lines, self.delimiter, first))

    def rows(self) -> Iterator[cells.Row]:
        """Iterate over the rows of data, which leaves out those that only hold notes."""
        lines = islice(_lines(self.text), self.first_line - 1, None)
        return filter(self._has_data, cells.split_rows(lines, self.delimiter, self.first_line))

    def _has_data(self, row: cells.Row) -> bool:
        """Return whether a row has more than a note, or cells outside the table's columns."""
        if any(row.cells[index] for index in self.indices if index < len(row.cells)):
            return not cells.is_note(row.cells)
        named = zip(self.names, row.cells, strict=False)
        return any(name and cells.is_numeric(cell) for name, cell in named)


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file, with what is needed to trace a row to its line.

    Attributes:
        source: The file and any sheet, for error messages.
        layout: The table's text and layout.
        columns: The numbers of each wanted column, of shape (rows,).
    """

    source: str
    layout: Layout
    columns: dict[str, FloatArray]

    def row(self, index: int) -> cells.Row:
        """Return the line number and the cells of a row, by scanning the text again."""
        return next(islice(self.layout.rows(), index, None))

    def reject_rows(self, is_invalid: BoolArray, cause: str) -> None:
        """Raise ``ValueError`` with the line of the first invalid row, if there is one."""
        if is_invalid.any():
            line = self.row(int(is_invalid.argmax())).line
            raise ValueError(f"{self.source}, line {line}: {cause}")


def read_table(path: str | os.PathLike[str], wanted: ColumnAliases) -> Table:
    """Read columns of finite numbers from a text file or a workbook.

    A header may name the columns in any order, and among others. A table without a header must have
    just the wanted columns, in their order. Titles, units, notes and comments are skipped.

    Args:
        path: The file. In a workbook, exactly one visible sheet must have the columns.
        wanted: The name of each column to read, with its aliases.

    Raises:
        RowError: If a row is invalid.
        ValueError: If the file is unreadable, or the columns are missing or ambiguous.
    """

    def parse(source: str, text: bytes) -> Table:
        layout = find_layout(source, text, wanted)
        try:
            if (numbers := _parse_with_numpy(layout)) is None:
                numbers = _parse_row_by_row(layout)
        except (ValueError, csv.Error) as error:
            raise RowError(error) from None
        return Table(source, layout, dict(zip(wanted, numbers.T, strict=True)))

    return parse_file(path, parse)


def parse_file(path: str | os.PathLike[str], parse: Callable[[str, bytes], Parsed]) -> Parsed:
    """Apply a parser to a text file, or to the only sheet of a workbook that the parser accepts.

    Hidden sheets are tried only if no visible one is accepted.

    Args:
        path: The file. Its extension says whether it is a workbook.
        parse: Takes the name of the file or sheet, and its text in UTF-8. It raises ``ValueError``
            to reject the text, and that name is then put in front of its message.
    """
    if str(path).lower().endswith(workbooks.SUFFIXES):
        sheets = sorted(workbooks.read_sheets(path), key=lambda sheet: sheet.is_hidden)
    else:
        sheets = [workbooks.Sheet("", read_text(path))]
    parsed: dict[workbooks.Sheet, Parsed] = {}
    errors = []
    for sheet in sheets:
        if sheet.is_hidden and any(not each.is_hidden for each in parsed):
            break
        which = f", {'hidden ' * sheet.is_hidden}sheet {sheet.name!r}" if sheet.name else ""
        source = f"{path}{which}"
        try:
            parsed[sheet] = parse(source, sheet.text.encode())
        except RowError as error:  # this may be the intended sheet, so it is not skipped
            raise RowError(with_source(source, error)) from None
        except (ValueError, csv.Error) as error:
            errors.append(with_source(source, error))
    if not parsed:
        raise ValueError(errors[0] if errors else f"{path}: the workbook is empty")
    (sheet, result), *others = parsed.items()
    if others:
        which = f"{'hidden ' * sheet.is_hidden}sheets {', '.join(each.name for each in parsed)}"
        remedy = "unhide the one to read" if sheet.is_hidden else "keep one, or hide the others"
        raise ValueError(f"{path}: the {which} each hold a table; {remedy}")
    if sheet.is_hidden:
        cause = f"no visible sheet holds the table, so the hidden sheet {sheet.name!r} is read"
        warn(f"{path}: {cause}; unhide it if that is meant", UserWarning)
    return result


def with_source(source: str, error: Exception) -> str:
    """Return an error's message as "source: cause", or as "source, line 3: cause"."""
    return f"{source}{',' if str(error).startswith(('line ', 'row ')) else ':'} {error}"


def find_layout(source: str, text: bytes, wanted: ColumnAliases) -> Layout:
    """Find a table's delimiter, its header if it has one, and its first row of data.

    The data are taken to be the rows with the most common count of numbers. The header is the
    nearest line above them that names all the wanted columns.

    Args:
        source: The name of the file or sheet, for a warning.
        text: The table's text, in UTF-8.
        wanted: The numeric columns to find, with their aliases.

    Raises:
        ValueError: If the columns are missing or ambiguous.
    """
    text, head, delimiter = _inspect(text)
    data = _rows_of_numbers(head, delimiter, len(wanted))
    for number, names in _possible_headers(head, delimiter, data):
        try:
            indices = headers.match_columns(names, wanted)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
        if indices:
            first_line = _first_line_of_data(head, number, delimiter)
            return Layout(text, delimiter, first_line, names, list(indices.values()), number)
    if not data:
        raise ValueError(f"found no columns of {' and '.join(wanted)}")
    _check_headerless(source, head[: data[0].line - 1], data[0], wanted)
    return Layout(text, delimiter, data[0].line, list(wanted), list(range(len(wanted))))


def find_header(text: bytes, anchors: ColumnAliases) -> Layout:
    """Find the layout of a table whose header names any of the ``anchors``, once or more.

    Raises:
        ValueError: If there is no such header.
    """
    text, head, delimiter = _inspect(text)
    for number, names in _possible_headers(head, delimiter, _rows_of_numbers(head, delimiter, 2)):
        indices = [i for anchor in anchors.items() for i in headers.best_matches(names, *anchor)]
        if indices and _width(names) > 1:
            first_line = _first_line_of_data(head, number, delimiter)
            return Layout(text, delimiter, first_line, names, indices, number)
    raise ValueError(f"found no column of {' or '.join(anchors)}")


def guess_headings(text: bytes) -> list[str]:
    """Return the cells of the line that looks most like a header, to list in an error message."""
    _, head, delimiter = _inspect(text)
    headings: list[str] = []
    for _, row in cells.split_rows(head, delimiter):
        if any(map(cells.is_numeric, row)):
            if headings:
                break
        elif _width(row) >= max(len(headings), 2) and not (headings and headers.is_units_row(row)):
            headings = row[: _width(row)]
    return headings


def _inspect(text: bytes) -> tuple[bytes, list[str], str]:
    """Return a table's text with one row on each line, its first lines, and its delimiter."""
    delimiter = cells.guess_delimiter(list(islice(_lines(text), _HEAD_LINES)))
    text = cells.one_row_per_line(text, delimiter)
    return text, list(islice(_lines(text), _HEAD_LINES)), delimiter


def _rows_of_numbers(head: list[str], delimiter: str, least: int) -> list[cells.Row]:
    """Return the rows with the most common count of numbers, among those with ``least`` or more."""
    rows_by_count = defaultdict(list)
    for row in cells.split_rows(head, delimiter):
        if (count := sum(map(cells.is_numeric, row.cells))) >= least:
            rows_by_count[count].append(row)
    return max(rows_by_count.values(), key=len, default=[])


def _possible_headers(
    head: list[str], delimiter: str, data: list[cells.Row]
) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that could be the header, from the data upwards.

    The first of the ``data`` is among them, since the headings of a wide table may be numbers.
    """
    widths = {_width(row.cells) for row in data}
    for number, line in reversed(list(enumerate(head[: data[0].line] if data else head, start=1))):
        is_delimited = delimiter != " " and delimiter in line
        for names in headers.candidate_splits(line):
            # A title may mention the names too, so plain words must be one to a column.
            if is_delimited or _width(names) in widths:
                yield number, names


def _lines(text: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="\n")


def _width(row: list[str]) -> int:
    """Return the number of cells in a row, not counting empty ones at its end."""
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _first_line_of_data(head: list[str], header_line: int, delimiter: str) -> int:
    """Return the number of the first line below the header and any rows of units or dashes."""
    for line, row in cells.split_rows(head[header_line:], delimiter, header_line + 1):
        if not any(map(headers.is_units_row, [row, *headers.candidate_splits(head[line - 1])])):
            return line
    return header_line + 1


def _check_headerless(
    source: str, preamble: list[str], first_row: cells.Row, wanted: ColumnAliases
) -> None:
    """Check that a table in which no header was recognised can be read by column position.

    It must have just the wanted number of columns, and the lines above it must be neither a header
    nor a malformed row of data. If the nearest of them might be a header, a warning is issued.
    """
    width, header, columns = _width(first_row.cells), ", ".join(wanted), " and ".join(wanted)
    for number, line in reversed(list(enumerate(preamble, start=1))):
        text = line.strip()
        first_cell = re.split(r"[\s,;|]", text.lstrip(",;|"))[0]
        if headers.is_definite_header(line, width, wanted):
            raise ValueError(f"line {number}: expected the header '{header}', got {text!r}")
        if not cells.is_comment(line) and cells.is_numeric(first_cell):
            raise ValueError(f"line {number}: expected {columns}, got {text!r}")
    if width != len(wanted):
        cause = f"there are {width} columns, so they need a header with {columns}"
        raise ValueError(f"line {first_row.line}: {cause}{_DECIMAL_COMMA_HINT}")
    nearest = next((line for line in reversed(preamble) if line.strip(" #%,;\t\n")), "")
    if headers.is_possible_header(nearest, width):
        warn(
            f"{source}: {nearest.strip()!r} is not understood as a header, so the columns are "
            f"taken as {header}; put the header '{header}' below it",
            UserWarning,
        )


def _parse_with_numpy(layout: Layout) -> FloatArray | None:
    """Parse the wanted columns with ``numpy.loadtxt``, which is fast but needs regular rows.

    Returns:
        The numbers, of shape (rows, wanted columns). None if any row is incomplete or invalid, or
        if the decimal mark is unclear.
    """
    text, delimiter = layout.text, layout.delimiter
    offset = sum(map(len, islice(io.BytesIO(text), layout.first_line - 1)))
    body = cells.without_comments(text[offset:]).rstrip(b" \t\n,;")
    if delimiter != "," and b"," in body:
        if b"." in body or not _has_clear_decimal_comma(layout):
            return None
        body = body.replace(b",", b".")
    # Unwanted columns are read as one character each, so that a row of another width is noticed.
    fields = [(str(i), "f8" if i in layout.indices else "U1") for i in range(_width(layout.names))]
    try:
        with warnings.catch_warnings(action="error"):
            rows = np.loadtxt(
                io.BytesIO(body),
                dtype=fields,
                delimiter=None if delimiter == " " else delimiter,
                comments=None,
                quotechar='"',
                encoding="utf-8",
                ndmin=1,
            )
    except (ValueError, UserWarning):
        return None
    numbers = np.column_stack([rows[str(index)] for index in layout.indices])
    return numbers if np.all(np.isfinite(numbers)) else None


def _has_clear_decimal_comma(layout: Layout) -> bool:
    """Return whether an early row has a number whose comma cannot be a thousands separator."""
    early = (cell for _, row in islice(layout.rows(), _HEAD_LINES) for cell in row if "," in cell)
    return any(cells.is_numeric(c) and not cells.AMBIGUOUS_NUMBER.fullmatch(c) for c in early)


def _parse_row_by_row(layout: Layout) -> FloatArray:
    """Parse the wanted columns into shape (rows, wanted columns), or raise at the first bad row."""
    width = len(layout.names)
    hint = _DECIMAL_COMMA_HINT if layout.delimiter == "," else ""

    def wanted_cells() -> Iterator[cells.Row]:
        for line, row in layout.rows():
            if any(row[width:]) or (layout.delimiter == " " and len(row) < width):
                raise ValueError(f"line {line}: expected {width} columns, got {len(row)}{hint}")
            yield cells.Row(line, [row[i] if i < len(row) else "" for i in layout.indices])

    return np.reshape(cells.parse_numbers(wanted_cells()), (-1, len(layout.indices)))
