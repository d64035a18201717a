"""Tables of x and density, as spreadsheets and people write them."""

import csv
import math
import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from dtrw.files.text import is_number, read_text

_NAMES = {"x": "x", "position": "x", "density": "density", "u": "density"}
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?]|#+[\t,;]+-?\d)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def names_a_table(text: str) -> bool:
    """Whether ``text`` is the name of a file, rather than a formula."""
    return text.lower().endswith((".csv", ".tsv", ".txt", ".dat", ".xlsx"))


def read_profile(path: str | os.PathLike[str]) -> dict[str, list[float]]:
    """The columns ``x`` and ``density``.

    A header names them, in any order or case and among other columns; without one the table has
    just those two. Titles above the table, blank rows and ``#`` comments are passed over.
    """
    lines = [_uncommented(line) for line in read_text(path).split("\n")]
    try:
        rows, width, columns = _layout(lines)
        cells = [(row.line, _cells(row, width, columns)) for row in rows]
        mark = _decimal_mark([(line, cell) for line, pair in cells for cell in pair])
        values = [[_number(line, cell, mark) for cell in pair] for line, pair in cells]
        seen: dict[float, int] = {}
        for (line, _), (x, density) in zip(cells, values, strict=True):
            if density < 0:
                raise ValueError(f"line {line}: the density must not be negative, got {density}")
            if seen.setdefault(x, line) != line:
                raise ValueError(f"line {line}: x = {x} is also on line {seen[x]}")
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None
    if len(values) < 2:
        raise ValueError(f"{path}: a profile needs two rows or more, got {len(values)}")
    return {"x": [x for x, _ in values], "density": [density for _, density in values]}


def _uncommented(line: str) -> str:
    """Drop a comment, unless it is the header, as NumPy writes it. ``#N/A`` and its kin stay."""
    if not line.lstrip().startswith("#") or _SPREADSHEET_ERROR.match(line):
        return line
    text = line.lstrip("# \t")
    return text if set(re.split(r"[\s,;|]+", text.strip().lower())) <= set(_NAMES) else ""


def _rows(lines: list[str], delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(
        (line.strip(" ") + "\n" for line in lines),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    for cells in reader:
        if any(cell.strip() for cell in cells):
            yield _Row(reader.line_num, [cell.strip() for cell in cells])


def _layout(lines: list[str]) -> tuple[list[_Row], int, tuple[int, int]]:
    """The rows of data, how many columns the table has, and which hold x and density."""
    tables = [list(_rows(lines, delimiter)) for delimiter in _DELIMITERS]
    for rows in tables:
        for index, (line, cells) in enumerate(rows[:50]):
            names = [_NAMES.get(re.sub(r"\s*[(\[].*", "", cell.lower())) for cell in cells]
            prose = rows is tables[-1] and not all(names)  # a title that mentions both words
            if "x" in names and "density" in names and not prose:
                if names.count("x") > 1 or names.count("density") > 1:
                    raise ValueError(f"line {line}: two columns have the same meaning")
                return rows[index + 1 :], len(cells), (names.index("x"), names.index("density"))
    for rows in tables:
        numeric = [len(row.cells) > 1 and all(map(_is_numeric, row.cells[:2])) for row in rows]
        if any(numeric):
            first = numeric.index(True)
            for line, cells in rows[:first]:
                if sum(map(bool, cells)) > 1 and (rows is not tables[-1] or len(cells) == 2):
                    raise ValueError(f"line {line}: expected the header 'x, density', got {cells}")
                if _is_numeric(cells[0]):
                    raise ValueError(f"line {line}: expected x and density, got {cells}")
            return rows[first:], 2, (0, 1)
    raise ValueError("found no columns of x and density")


def _cells(row: _Row, width: int, columns: tuple[int, int]) -> list[str]:
    if any(row.cells[width:]):
        raise ValueError(
            f"line {row.line}: expected {width} columns, got {len(row.cells)}; "
            "with decimal commas, separate the columns by semicolons"
        )
    return [row.cells[column] if column < len(row.cells) else "" for column in columns]


def _is_numeric(cell: str) -> bool:
    return is_number(cell.replace(",", "."))


def _decimal_mark(cells: list[tuple[int, str]]) -> str:
    """The table's decimal mark. A number such as 1,234 could group digits, so it cannot decide."""
    marked = {mark: [(n, cell) for n, cell in cells if mark in cell] for mark in ".,"}
    if not marked[","]:
        return "."
    line, cell = marked[","][0]
    if marked["."]:
        raise ValueError(
            f"line {line}: {cell!r} has a comma, but line {marked['.'][0][0]} has "
            f"{marked['.'][0][1]!r}; use one decimal mark and no thousands separators"
        )
    if all(_GROUPED.fullmatch(cell) for _, cell in marked[","]):
        raise ValueError(f"line {line}: {cell!r} could be a decimal or thousands; use a point")
    return ","


def _number(line: int, cell: str, mark: str) -> float:
    if not is_number(text := cell.replace(mark, ".")) or not math.isfinite(float(text)):
        raise ValueError(f"line {line}: expected a finite number, got {cell!r}")
    return float(text)
