"""The lowest layer of table reading: splitting lines into cells, and parsing cells as numbers.

A table may use any of five delimiters, and either a decimal point or a decimal comma.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dtrw.files.text import is_number

AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,234, whose mark could be a decimal mark or a thousands separator."""
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?]|#+[\t,;]+-?\d)")


class Row(NamedTuple):
    """The ``cells`` of one row of a table, and the number of its ``line``, for error messages."""

    line: int
    cells: list[str]


def is_comment(line: str) -> bool:
    """Return whether a line begins with ``#``, ``%`` or a Markdown code fence.

    A spreadsheet's error value, such as ``#N/A`` or ``#DIV/0!``, is a cell and not a comment.
    """
    return line.lstrip().startswith(("#", "%", "```")) and not _SPREADSHEET_ERROR.match(line)


def without_comments(text: bytes) -> bytes:
    """Return the text with each comment line emptied. It may gain a leading newline."""
    if not any(mark in text for mark in (b"#", b"%", b"```")):
        return text
    return re.sub(
        rb"\n[ \t]*[#%`].*",
        lambda match: b"\n" if is_comment(match[0].decode()) else match[0],
        b"\n" + text,
    )


def split_rows(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Split lines into cells, skipping blank lines and comments.

    Args:
        lines: The lines of text.
        delimiter: The character between cells. A space stands for any run of spaces and tabs.
        first_line: The line number of the first of ``lines``.
    """
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    stripped = ("\n" if is_comment(line) else line.strip(" \n") + "\n" for line in lines)
    reader = csv.reader(stripped, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Row(first_line - 1 + reader.line_num, cells)


def is_numeric(cell: str) -> bool:
    """Return whether a cell is a number, with either a decimal point or a decimal comma."""
    return is_number(cell.replace(",", "."))


def guess_delimiter(lines: list[str]) -> str:
    """Return the delimiter that best splits the lines into numbers.

    Each row with two or more numbers scores the fraction of its cells that are numbers. A tie goes
    to a delimiter that occurs in the lines.
    """

    def score(delimiter: str) -> tuple[float, bool]:
        total = 0.0
        for _, cells in split_rows(lines, delimiter):
            numbers = sum(map(is_numeric, cells))
            total += numbers / sum(map(bool, cells)) if numbers > 1 else 0
        return total, any(delimiter in line for line in lines)

    return max(_DELIMITERS, key=score)


class NumberParser:
    """A parser for all the cells of one table, which checks that they share one decimal mark.

    Args:
        row_term: What error messages call a row: "line" in a file, or "row" in memory.
    """

    def __init__(self, row_term: str = "line") -> None:
        self._row_term = row_term
        self._first_use: dict[str, tuple[int, str]] = {}
        """For each decimal mark, the line and the cell where it first appeared."""
        self._commas_are_ambiguous = True

    def parse(self, line: int, cell: str) -> float:
        """Return the number in a cell, or raise ``ValueError`` if it holds no finite number."""
        text = cell.replace(",", ".")
        if not is_number(text) or abs(value := float(text)) == float("inf"):
            raise ValueError(f"{self._row_term} {line}: expected a finite number, got {cell!r}")
        if text != cell:
            self._first_use.setdefault(",", (line, cell))
            self._commas_are_ambiguous &= bool(AMBIGUOUS_NUMBER.fullmatch(cell))
        elif "." in cell:
            self._first_use.setdefault(".", (line, cell))
        return value

    def check_decimal_marks(self) -> None:
        """Raise ``ValueError`` if the commas seen so far might not be decimal commas."""
        if "," not in self._first_use:
            return
        line, cell = self._first_use[","]
        subject = f"{self._row_term} {line}: {cell!r}"
        if "." in self._first_use:
            other_line, other = self._first_use["."]
            raise ValueError(
                f"{subject} has a comma, but {self._row_term} {other_line} has {other!r}; "
                "use one decimal mark and no thousands separators"
            )
        if self._commas_are_ambiguous:
            raise ValueError(f"{subject} could have a decimal or thousands separator; use a point")
