"""What the lines above a table's numbers say: names, units, or just a title."""

import re
from collections.abc import Iterator, Mapping, Sequence

from dtrw.files.cells import is_numeric

Wanted = Mapping[str, Sequence[str]]
"""The columns to read, each with the other names that it goes by."""

_BRACKETED = r"\([^()]*(?:\([^()]*\)[^()]*)*\)|\[[^\[\]]*\]|\{[^{}]*\}"
_UNIT = (
    r"[kcdmµμunpf�]?(?:m|s|g|l|mol|mole|M)|min|h|hr|hours?|d|days?|yr|years?|sec|seconds?|å|in|ft|px"
    r"|pixels?|microns?|(?:kilo|centi|milli|micro|nano)?met(?:er|re)s?|a\.?u\.?|arb\.?|units?|pp[mb]"
    r"|counts?|cells|at|wt|none|dimensionless|per|%|-|–|1"
)
_A_UNIT = re.compile(rf"(?:(?:{_UNIT})\^?[-⁻]?[\d¹²³�]?[\s/*·.]*|/)+", re.IGNORECASE)
_A_RULE = re.compile(r"[-=_:+|\s]+")
_OF_A_TITLE = frozenset(
    """a an the my our of for from by with and in on at to is this comment note title data table
    profile run test sample initial exported created measured generated file sep""".split()  # noqa: SIM905
)


def readings(line: str) -> Iterator[list[str]]:
    """The ways in which a line may be a list of names, each with any unit that follows it."""
    text = line.strip(" ").lstrip("#% ").rstrip("\n")
    text = re.sub(r"^\s*(columns?|fields?|variables)\s*[:=]\s*", "", text, flags=re.IGNORECASE)
    for delimiter in "\t;|,":
        cells = re.findall(
            rf'((?:"[^"]*"|{_BRACKETED}|[^{delimiter}])*)[{delimiter}]', text + delimiter
        )
        if len(cells) > 1:
            yield [cell.strip().strip('"') for cell in cells]
    yield re.split(r"\s{2,}", text.strip())
    words = re.findall(rf'(?:"[^"]*"|\s*(?:{_BRACKETED})|\s*/\s*|\S)+', text.strip())
    yield [word.strip('"') for word in words]


def name_in(cell: str) -> str:
    """A column's name, in lower case and without its unit."""
    name = re.split(r"\s*[(（\[{/,]|\s+in\s", cell.strip(" '$").lower())[0]
    words = re.split(r"[\s_]+", name.strip("$\\ "))
    while len(words) > 1 and _is_a_unit(words[-1]):
        words.pop()
    return " ".join(words)


def columns_named(cells: Sequence[str], wanted: Wanted) -> dict[str, int] | None:
    """Where each wanted column is, if all are there. Its own name beats its other names."""
    names, columns = [name_in(cell) for cell in cells], {}
    for column, synonyms in wanted.items():
        found = [index for index, cell in enumerate(cells) if cell == column]
        found = found or [
            index
            for index, cell in enumerate(cells)
            if column.lower() in (names[index], cell.lower())
        ]
        found = found or [index for index, name in enumerate(names) if name in synonyms]
        if not found:
            return None
        if len(found) > 1:
            twins = " and ".join(repr(cells[index]) for index in found)
            raise ValueError(f"{twins} could each be {column}; name just one of them {column}")
        columns[column] = found[0]
    return columns


def gives_units(cells: Sequence[str]) -> bool:
    """Whether a row under the header holds units, or rules it off."""
    if all(map(is_numeric, filter(None, cells))):
        return False
    return all(
        not cell or _is_a_unit(cell) or re.fullmatch(_BRACKETED, cell) or _A_RULE.fullmatch(cell)
        for cell in cells
    )


def surely_a_header(line: str, width: int, wanted: Wanted) -> bool:
    """Whether a line has a cell for each column, and is set out or worded as names are."""
    known = {name for column, synonyms in wanted.items() for name in (column, *synonyms)}
    for cells in readings(line):
        cells = list(filter(None, cells))
        if len(cells) == width and not _is_prose(line):
            is_set_out = re.search(r"[\t;|,(\[]", line.strip()) or not line.lstrip().startswith(
                ("#", "%")
            )
            if is_set_out or known & set(map(name_in, cells)):
                return True
    return False


def perhaps_a_header(line: str, width: int) -> bool:
    """Whether a line has words enough to name the columns, and none that only a title has."""
    return len(re.findall(r"[^\W\d]+", line)) >= width and not _is_prose(line)


def _is_prose(line: str) -> bool:
    """Whether it reads as a title. Set out in cells, even such words are names."""
    cells = re.split(r"[\t;|,]", re.sub(_BRACKETED, "", line.lstrip("#% ")))
    is_one_phrase = sum(bool(cell.strip()) for cell in cells) <= 1
    words = set(re.findall(r"[^\W\d]+", cells[0].lower()))
    return is_one_phrase and (
        bool(words & _OF_A_TITLE) or re.search(r"[:=\d]", cells[0]) is not None
    )


def _is_a_unit(text: str) -> bool:
    return len(text) <= 20 and _A_UNIT.fullmatch(text) is not None
