"""The measurements for a fit, as ``record_reader`` reads them.

The cells stay text until ``Records.columns`` is called. So when a table holds several curves, an
invalid cell fails the fit of its own curve only.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtrw.files import table_reader
from dtrw.files.cells import Row, is_numeric, parse_numbers, without_percent_sign
from dtrw.files.text import is_number

_MISSING_VALUES = frozenset(("", "-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "none", "null"))
_ZERO = re.compile(r"[-+]?[0.,]+(e[-+]?\d+)? ?%?", re.IGNORECASE)


@dataclass(frozen=True)
class Records:
    """Selected columns of a table of measurements, with their cells as text.

    Attributes:
        source: The file and any sheet, or "data" for columns in memory. Error messages name it.
        headings: For each column's name, its heading in the table, in the order of a row's cells.
        rows: The rows.
        counted: What a row's number counts: "line" in a file (from 1), or "row" in memory (from 0).
        caption: The text of the line above the header, which may say what the columns hold.
        notes: Sentences on how the table was read, for the summary of a fit.
        value_label: A label for the measured values, if their heading no longer describes them.
    """

    source: str
    headings: dict[str, str]
    rows: Sequence[Row]
    counted: str = "line"
    caption: str = ""
    notes: tuple[str, ...] = ()
    value_label: str = ""

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Records":
        """Rebuild the records from the output of ``as_dict``."""
        rows = [Row(*row) for row in data["rows"]]
        return replace(
            cls(**data), headings=dict(data["headings"]), rows=rows, notes=(*data["notes"],)
        )

    def as_dict(self) -> dict[str, Any]:
        """Return the records for JSON. The headings become pairs, since JSON may reorder keys."""
        headings, rows = list(map(list, self.headings.items())), list(map(list, self.rows))
        return vars(self) | {"headings": headings, "rows": rows}

    def grouped(self, column: str) -> dict[str, "Records"]:
        """Split the rows by their label in a column, in order of first appearance.

        Rows with an empty cell in that column have the label "".
        """
        index, groups = list(self.headings).index(column), defaultdict(list)
        for row in self.rows:
            label = re.sub(r"^(-?\d+)\.0$", r"\1", row.cells[index])  # a workbook has only floats
            groups[label].append(row)
        return {label: replace(self, rows=rows) for label, rows in groups.items()}

    def nonzero_cells(self, column: str) -> list[tuple[int, str]]:
        """Return the line and text of each cell of a column that is neither zero nor missing."""
        index = list(self.headings).index(column)
        cells = ((line, row[index]) for line, row in self.rows)
        return [
            (n, c) for n, c in cells if c.lower() not in _MISSING_VALUES and not _ZERO.fullmatch(c)
        ]

    def with_cells(self, column: str, edit: Callable[[str], str]) -> "Records":
        """Return the records with a function applied to each cell of a column that is a number."""
        i = list(self.headings).index(column)
        rows = [
            Row(line, [*row[:i], edit(row[i]) if is_numeric(row[i]) else row[i], *row[i + 1 :]])
            for line, row in self.rows
        ]
        return replace(self, rows=rows)

    def largest(self, column: str) -> float:
        """Estimate the largest absolute value in a column, taking any comma for a decimal mark."""
        sizes = [0.0]
        for _, cell in self.nonzero_cells(column):
            if is_number(text := without_percent_sign(cell).replace(",", ".")):
                sizes.append(abs(float(text)) / (100 if cell.endswith("%") else 1))
        return max(sizes)

    def with_copy(self, column: str, name: str) -> "Records":
        """Return the records with a column repeated under another name."""
        index = list(self.headings).index(column)
        rows = [Row(line, [*row, row[index]]) for line, row in self.rows]
        return replace(self, headings=self.headings | {name: self.headings[column]}, rows=rows)

    def with_note(self, note: str) -> "Records":
        """Return the records with one more of ``notes``."""
        return replace(self, notes=(*self.notes, note))

    def columns(self, numbers: Sequence[str], words: Sequence[str]) -> dict[str, NDArray[Any]]:
        """Convert columns to arrays, leaving out each row that lacks a value in any of them.

        Args:
            numbers: The columns to parse as floats.
            words: The columns to keep as text.

        Returns:
            Those columns, and each row's number as ``line``, all of shape (complete rows,).

        Raises:
            ValueError: If a cell is not a finite number, or the decimal mark is unclear.
        """
        index = {name: list(self.headings).index(name) for name in (*numbers, *words)}
        complete = [
            row
            for row in self.rows
            if all(row.cells[index[name]].lower() not in _MISSING_VALUES for name in numbers)
            and all(row.cells[index[name]] for name in words)
        ]
        numeric = (Row(line, [row[index[name]] for name in numbers]) for line, row in complete)
        try:
            table = parse_numbers(numeric, self.counted)
        except ValueError as error:
            raise ValueError(table_reader.with_source(self.source, error)) from None
        arrays = dict(zip(numbers, np.reshape(table, (-1, len(numbers))).T, strict=True))
        arrays |= {name: np.array([row.cells[index[name]] for row in complete]) for name in words}
        return arrays | {"line": np.array([row.line for row in complete])}

    def error(self, line: int, cause: str) -> ValueError:
        """Return an error, for the caller to raise, that names the source and the row."""
        return ValueError(f"{self.source}, {self.counted} {line}: {cause}")
