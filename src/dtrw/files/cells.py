"""Lines of a table as cells, and cells as numbers."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dtrw.files.text import is_number

DELIMITERS = ("\t", ";", "|", ",", " ")
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?]|#+[\t,;]+-?\d)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    """The cells of a line, whose number counts from one."""

    line: int
    cells: list[str]


def is_comment(line: str) -> bool:
    """Whether it begins with ``#``, ``%`` or a Markdown fence. ``#N/A`` and its kin are cells."""
    return line.lstrip().startswith(("#", "%", "```")) and not _SPREADSHEET_ERROR.match(line)


def without_comments(text: bytes) -> bytes:
    """The same lines, with each comment emptied."""
    if not any(mark in text for mark in (b"#", b"%", b"```")):
        return text
    return re.sub(
        rb"\n[ \t]*[#%`].*",
        lambda found: b"\n" if is_comment(found[0].decode()) else found[0],
        b"\n" + text,
    )


def rows(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[Row]:
    """The lines that hold anything but a comment. The ``first`` has that number."""
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    stripped = ("\n" if is_comment(line) else line.strip(" \n") + "\n" for line in lines)
    reader = csv.reader(stripped, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Row(first - 1 + reader.line_num, cells)


def is_numeric(cell: str) -> bool:
    """Whether it is a number, with either decimal mark."""
    return is_number(cell.replace(",", "."))


def delimiter_of(lines: list[str]) -> str:
    """The one that makes the most of these lines into numbers."""

    def score(delimiter: str) -> float:
        total = 0.0
        for _, cells in rows(lines, delimiter):
            numbers = sum(map(is_numeric, cells))
            total += numbers / sum(map(bool, cells)) if numbers > 1 else 0
        return total

    return max(DELIMITERS, key=lambda each: (score(each), any(each in line for line in lines)))


class DecimalMark:
    """Watches a table's numbers, which must all have the same decimal mark."""

    def __init__(self, counted: str = "line") -> None:
        self._counted = counted
        self._first: dict[str, tuple[int, str]] = {}
        self._could_be_thousands = True

    def read(self, line: int, cell: str) -> float:
        """The number in a cell."""
        text = cell.replace(",", ".")
        if not is_number(text) or abs(value := float(text)) == float("inf"):
            raise ValueError(f"{self._counted} {line}: expected a finite number, got {cell!r}")
        if text != cell:
            self._first.setdefault(",", (line, cell))
            self._could_be_thousands &= could_be_thousands(cell)
        elif "." in cell:
            self._first.setdefault(".", (line, cell))
        return value

    def conclude(self) -> None:
        """Refuse a table whose commas may not be decimal marks."""
        if "," not in self._first:
            return
        line, cell = self._first[","]
        if "." in self._first:
            other_line, other = self._first["."]
            raise ValueError(
                f"line {line}: {cell!r} has a comma, but line {other_line} has {other!r}; "
                "use one decimal mark and no thousands separators"
            )
        if self._could_be_thousands:
            raise ValueError(f"line {line}: {cell!r} could be a decimal or thousands; use a point")


def could_be_thousands(cell: str) -> bool:
    """Whether its one mark may group digits, as in 1,234."""
    return _GROUPED.fullmatch(cell) is not None
