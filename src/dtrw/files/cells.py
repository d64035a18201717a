"""The lowest layer of table reading: splitting lines into cells, and parsing cells as numbers.

A table may use any of five delimiters, either a decimal point or a decimal comma, and thousands
separators if some number shows that they are not decimal marks. A cell such as 9% holds 0.09.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from dtrw.files.text import is_number

AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,234, whose mark could be a decimal mark or a thousands separator."""
_DELIMITERS = ("\t", ";", "|", ",", " ")
_GROUPED_NUMBER = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<separator>[,.'’ ])\d{3}(?:(?P=separator)\d{3})*"
    r"(?:(?!(?P=separator))[.,]\d+)?"
)
"""A number that may have thousands separators, such as 1,200.5 or 1 200 000."""
_ALL_BUT_QUOTES_AND_NEWLINES = bytes(set(range(256)) - set(b'"\n'))
_NOTE = re.compile(r"(?!(?:nan|none|null|inf|infinity|true|false)$)[*(\[]*\s*[^\W\d_]", re.I)
_SPACES_BEFORE_PERCENT = re.compile(r"(?<=\d) +(?=%(?:\s|$))")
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


def one_row_per_line(text: bytes, delimiter: str) -> bytes:
    """Return the text with each line break inside a quoted cell replaced by a space.

    Blank lines follow such a row, so that later rows keep their line numbers. A quotation mark that
    is never closed is removed, since it would otherwise take in all the rows below it.
    """
    if b'"' not in text.translate(None, _ALL_BUT_QUOTES_AND_NEWLINES).replace(b'""', b""):
        return text  # each line closes its own quotes
    edge = b"[ \\t]" if delimiter == " " else re.escape(delimiter.encode())
    comment = rb"^[ \t]*(?!%b)[#%%].*" % _SPREADSHEET_ERROR.pattern.encode()
    closed = rb'"(?:[^"\n]|"")*+"|"(?:[^"]|"")*+"(?= *(?:%b|$))' % edge
    pattern = rb'%b|(?:^|(?<=%b)) *(?:%b|(?P<unclosed>"))' % (comment, edge, closed)

    def joined(cell: re.Match[bytes]) -> bytes:
        return cell[0][:-1] if cell["unclosed"] else cell[0].replace(b"\n", b"\0")

    def padded(line: re.Match[bytes]) -> bytes:
        return line[0].replace(b"\0", b" ") + b"\n" * line[0].count(b"\0")

    return re.sub(rb"(?m)^[^\0\n]*\0.*", padded, re.sub(pattern, joined, text, flags=re.MULTILINE))


def split_rows(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Split lines into cells, skipping blank lines and comments.

    Args:
        lines: The lines of text, as ``one_row_per_line`` leaves them.
        delimiter: The character between cells. A space stands for any run of spaces and tabs.
        first_line: The line number of the first of ``lines``.
    """
    dialect = csv.reader((), delimiter=delimiter, skipinitialspace=True).dialect
    for number, line in enumerate(lines, first_line):
        if line in ("", "\n") or is_comment(line):
            continue
        if delimiter == " ":
            line = _SPACES_BEFORE_PERCENT.sub("", line.replace("\t", " "))
        cells = [cell.strip() for cell in next(csv.reader([line.strip(" \n")], dialect))]
        if any(cells):
            yield Row(number, cells)


def is_note(cells: list[str]) -> bool:
    """Return whether a row has just one cell, which holds words and not a measurement."""
    filled = list(filter(None, cells))
    is_words = len(filled) == 1 and len(filled[0]) > 3 and _NOTE.match(filled[0])
    return bool(is_words) and not re.search(r"\d[\t;|]-?\d", filled[0])  # another delimiter


def is_numeric(cell: str) -> bool:
    """Return whether a cell is a number, with either a decimal point or a decimal comma."""
    cell = without_percent_sign(cell)
    return is_number(cell.replace(",", ".")) or _GROUPED_NUMBER.fullmatch(cell) is not None


def without_percent_sign(cell: str) -> str:
    """Return "9" for "9%" or "9 %", and any other cell unchanged."""
    return cell.removesuffix("%").rstrip()


def guess_delimiter(lines: list[str]) -> str:
    """Return the delimiter that best splits the lines into numbers.

    Each row with two or more numbers scores the fraction of its cells that are numbers. One with
    thousands separators counts a little less, so that "0,5 100" is split at its space. A tie goes
    to a delimiter that occurs in the lines. Spaces give way to tabs if only tabs split every row
    into the same number of cells, since the spaces are then within notes.
    """
    text, scores, is_regular = "".join(lines).encode(), {}, {}
    for delimiter in _DELIMITERS:
        joined = one_row_per_line(text, delimiter).decode().split("\n")
        rows, total = [row.cells for row in split_rows(joined, delimiter)], 0.0
        for cells in rows:
            numbers = [without_percent_sign(cell) for cell in cells if is_numeric(cell)]
            weights = (1 if is_number(cell.replace(",", ".")) else 0.9 for cell in numbers)
            total += sum(weights) / sum(map(bool, cells)) if len(numbers) > 1 else 0
        scores[delimiter] = total, delimiter.encode() in text
        is_regular[delimiter] = total > 0 and len(set(map(len, rows))) == 1
    best = max(scores, key=scores.__getitem__)
    return "\t" if best == " " and is_regular["\t"] and not is_regular[" "] else best


def parse_numbers(rows: Iterable[Row], row_term: str = "line") -> list[float]:
    """Parse all the numeric cells of one table, which must agree on what a comma and a point mean.

    Args:
        rows: The rows, with only the cells to parse.
        row_term: What error messages call a row: "line" in a file, or "row" in memory.

    Returns:
        The numbers, row after row.

    Raises:
        ValueError: If a cell holds no finite number, or its commas could be read in two ways.
    """
    cells = [(line, cell) for line, row in rows for cell in row]
    bare = [without_percent_sign(cell) for _, cell in cells]
    grouped = (_GROUPED_NUMBER.fullmatch(c) for c in bare if not AMBIGUOUS_NUMBER.fullmatch(c))
    separators = {match["separator"] for match in grouped if match}
    first_use: dict[str, tuple[int, str]] = {}  # where each decimal mark first appears
    numbers, commas_are_ambiguous = [], "." not in separators
    for (line, cell), digits in zip(cells, bare, strict=True):
        match = _GROUPED_NUMBER.fullmatch(digits) if separators else None
        if match and match["separator"] in separators:
            digits = digits.replace(match["separator"], "")
            if implied_mark := {",": ".", ".": ","}.get(match["separator"]):
                first_use.setdefault(implied_mark, (line, cell))
        text = digits.replace(",", ".")
        if not is_number(text) or abs(value := float(text)) == float("inf"):
            raise ValueError(f"{row_term} {line}: expected a finite number, got {cell!r}")
        if "." in text:
            first_use.setdefault("." if text == digits else ",", (line, cell))
        commas_are_ambiguous &= text == digits or bool(AMBIGUOUS_NUMBER.fullmatch(cell))
        numbers.append(float(Decimal(text).scaleb(-2)) if cell.endswith("%") else value)
    if "," in first_use:
        line, cell = first_use[","]
        subject = f"{row_term} {line}: {cell!r}"
        if "." in first_use:
            other_line, other = first_use["."]
            raise ValueError(
                f"{subject} and {other!r} on {row_term} {other_line} could mean different things "
                "by a comma or a point; use one decimal mark and no thousands separators"
            )
        if commas_are_ambiguous:
            raise ValueError(f"{subject} could have a decimal or thousands separator; use a point")
    return numbers
