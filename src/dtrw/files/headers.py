"""Heuristics that classify the lines above a table's numbers as column names, units or a title.

``table_reader`` uses them to find the header, and to avoid skipping a header that it has not
understood.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from dtrw.files.cells import is_numeric

ColumnAliases = Mapping[str, Sequence[str]]
"""The columns to read: for each one's name, the other names (in lower case) that it may have."""

_BRACKETED = r"\([^()]*(?:\([^()]*\)[^()]*)*\)|\[[^\[\]]*\]|\{[^{}]*\}"
_SIMPLE_UNIT = (
    r"[kcdmµμunpf�]?(?:m|s|g|l|mol|mole|M)|min|h|hr|hours?|d|days?|yr|years?|sec|seconds?|å|in|ft|px"
    r"|pixels?|microns?|(?:kilo|centi|milli|micro|nano)?met(?:er|re)s?|a\.?u\.?|arb\.?|units?|pp[mb]"
    r"|counts?|cells|at|wt|none|dimensionless|per|%|-|–|1"
)
_UNIT = re.compile(rf"(?:(?:{_SIMPLE_UNIT})\^?[-⁻]?[\d¹²³�]?[\s/*·.]*|/)+", re.IGNORECASE)
"""A product of powers of simple units. "�" stands for µ, ² and so on in a legacy encoding."""
_UNDERLINE = re.compile(r"[-=_:+|\s]+")
_WORD = re.compile(r"[^\W\d]+")
_TITLE_WORDS = frozenset(
    """a an the my our of for from by with and in on at to is this comment note title data table
    profile run test sample initial exported created measured generated file sep""".split()  # noqa: SIM905
)


def candidate_splits(line: str) -> Iterator[list[str]]:
    """Yield each plausible way to split a line into column names, keeping units with their names.

    The line may be a comment, and need not use the delimiter of the rows below it. It is split at
    each delimiter that it contains, then at runs of spaces, and then at single spaces.
    """
    text = line.strip(" ").lstrip("#% ").rstrip("\n")
    text = re.sub(r"^\s*(columns?|fields?|variables)\s*[:=]\s*", "", text, flags=re.IGNORECASE)
    for delimiter in "\t;|,":
        pattern = rf'((?:"[^"]*"|{_BRACKETED}|[^{delimiter}])*)[{delimiter}]'
        if len(cells := re.findall(pattern, text + delimiter)) > 1:
            yield [cell.strip().strip('"') for cell in cells]
    yield re.split(r"\s{2,}", text.strip())
    words = re.findall(rf'(?:"[^"]*"|\s*(?:{_BRACKETED})|\s*/\s*|\S)+', text.strip())
    yield [word.strip('"') for word in words]


def match_columns(cells: Sequence[str], wanted: ColumnAliases) -> dict[str, int] | None:
    """Find the wanted columns among the cells of a header.

    An exact match comes first, then a match that ignores case and units, and then an alias.

    Returns:
        The index of each wanted column, or None if any is missing.

    Raises:
        ValueError: If several cells match one column equally well.
    """
    names, indices = [_bare_name(cell) for cell in cells], {}
    for column, aliases in wanted.items():
        matches = (
            [i for i, cell in enumerate(cells) if cell == column]
            or [i for i, cell in enumerate(cells) if column.lower() in (names[i], cell.lower())]
            or [i for i, name in enumerate(names) if name in aliases]
        )
        if not matches:
            return None
        if len(matches) > 1:
            headings = " and ".join(repr(cells[i]) for i in matches)
            raise ValueError(f"{headings} could each be {column}; name just one of them {column}")
        indices[column] = matches[0]
    return indices


def is_units_row(cells: Sequence[str]) -> bool:
    """Return whether a row under the header holds only units, or underlines the header."""
    return not all(map(is_numeric, filter(None, cells))) and all(
        not cell or _is_unit(cell) or re.fullmatch(_BRACKETED, cell) or _UNDERLINE.fullmatch(cell)
        for cell in cells
    )


def is_definite_header(line: str, width: int, wanted: ColumnAliases) -> bool:
    """Return whether a line must be a header, although it does not name all the wanted columns.

    Such a line splits into ``width`` names and is not a title. If it is a comment, it must also
    contain a delimiter, a bracket, or the name of a wanted column.
    """
    if _is_title(line):
        return False
    known = {name for column, aliases in wanted.items() for name in (column, *aliases)}
    is_structured = re.search(r"[\t;|,(\[]", line.strip()) or line.lstrip()[:1] not in ("#", "%")
    splits = (list(filter(None, cells)) for cells in candidate_splits(line))
    return any(
        len(cells) == width and (is_structured or known & set(map(_bare_name, cells)))
        for cells in splits
    )


def is_possible_header(line: str, width: int) -> bool:
    """Return whether a line has enough words to name ``width`` columns, and is not a title."""
    return len(_WORD.findall(line)) >= width and not _is_title(line)


def _is_title(line: str) -> bool:
    """Return whether a line is one phrase with a digit, ":", "=" or a word typical of a title."""
    cells = re.split(r"[\t;|,]", re.sub(_BRACKETED, "", line.lstrip("#% ")))
    is_one_phrase = sum(bool(cell.strip()) for cell in cells) <= 1
    has_title_word = not _TITLE_WORDS.isdisjoint(_WORD.findall(cells[0].lower()))
    return is_one_phrase and (has_title_word or re.search(r"[:=\d]", cells[0]) is not None)


def _bare_name(cell: str) -> str:
    """Return a heading in lower case and without its unit: "Depth (cm)" gives "depth"."""
    name = re.split(r"\s*[(（\[{/,]|\s+in\s", cell.strip(" '$").lower())[0]
    words = re.split(r"[\s_]+", name.strip("$\\ "))
    while len(words) > 1 and _is_unit(words[-1]):
        words.pop()
    return " ".join(words)


def _is_unit(text: str) -> bool:
    return len(text) <= 20 and _UNIT.fullmatch(text) is not None
