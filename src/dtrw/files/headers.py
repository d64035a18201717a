"""Heuristics that classify the lines above a table's numbers as column names, units or a title.

``table_reader`` uses them to find the header, and to avoid skipping a header that it has not
understood.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from dtrw.files.cells import is_numeric

Aliases = Sequence[str | re.Pattern[str]]
"""The other names of a column, in lower case, and any patterns that its heading may match."""
ColumnAliases = Mapping[str, Aliases]
"""The columns to read, each with its aliases."""

SPREAD = re.compile(
    r"(?<![a-z])(?:s\.?e\.?m?|s\.?d|rsd|std|std?[ .]*(?:dev|err)|err(?:or)?s?|deviation"
    r"|uncertainty|cv|ci)(?![a-z])|±|\+/-",
    re.IGNORECASE,
)
"""A word by which a heading marks a measure of scatter, such as "SD" or "standard error"."""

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
_PERCENT = re.compile(
    r"(?<!\d)(?<!\d )[%％]|(?<![a-z])(?:per ?cent(?:age)?|pct)(?![a-z])|(?:inf|∞|\)) ?[x×*] ?100\b",
    re.IGNORECASE,
)
_PERCENT_OF = re.compile(r"% ?(?:of )?(?:cum|drug|releas|dissol|recover)", re.IGNORECASE)
"""The start of a heading such as "% released", whose sign does not begin a comment."""
_LAST_LABEL = re.compile(r"[\s_.#-]+(?:[a-z]|\d+)(?=\s*[(\[]|$)", re.IGNORECASE)
_TITLE_WORDS = frozenset(
    """a an the my our of for from by with and in on at to is this comment note title data table
    profile run test sample initial exported created measured generated file sep""".split()  # noqa: SIM905
)


def candidate_splits(line: str) -> Iterator[list[str]]:
    """Yield each plausible way to split a line into column names, keeping units with their names.

    The line may be a comment, and need not use the delimiter of the rows below it. It is split at
    each delimiter that it contains, then at runs of spaces, and then at single spaces.
    """
    text = line.strip(" ").rstrip("\n")
    text = text if _PERCENT_OF.match(text) else text.lstrip("#% ")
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

    Returns:
        The index of each wanted column, or None if any is missing.

    Raises:
        ValueError: If several cells match one column equally well.
    """
    indices = {}
    for column, aliases in wanted.items():
        if not (matches := best_matches(cells, column, aliases)):
            return None
        if len(matches) > 1:
            headings = " and ".join(repr(cells[i]) for i in matches)
            raise ValueError(f"{headings} could each be {column}; name just one of them {column}")
        indices[column] = matches[0]
    return indices


def best_matches(cells: Sequence[str], column: str, aliases: Aliases = ()) -> list[int]:
    """Return the indices of the cells of a header that name a column best.

    An exact match comes first, then a match that ignores case and units, then an alias, and then a
    pattern. Headings such as "Release 1" and "Release 2" match equally well, although only the
    first ends in what could be a unit.
    """
    if exact := [i for i, cell in enumerate(cells) if cell == column]:
        return exact
    names = [_bare_name(cell) for cell in cells]
    patterns = [alias for alias in aliases if isinstance(alias, re.Pattern)]
    matches = (
        [i for i, cell in enumerate(cells) if column.lower() in (names[i], cell.lower())]
        or [i for i, name in enumerate(names) if name in aliases]
        or [i for i, cell in enumerate(cells) if any(each.search(cell) for each in patterns)]
    )
    if len(matches) > 1 and not SPREAD.search(column):  # "c (mM)" is meant, and not "c (SD)"
        matches = [i for i in matches if not SPREAD.search(cells[i])] or matches
    stems = [_LAST_LABEL.sub("", cell) for cell in cells]
    labelled = {stems[i] for i in matches if stems[i] != cells[i]}
    repeated = {f"{cells[i]}.{n}" for i in matches for n in range(len(cells))}  # as pandas has them
    return [i for i, c in enumerate(cells) if i in matches or stems[i] in labelled or c in repeated]


def says_percent(heading: str) -> bool:
    """Return whether a heading gives per cent as its unit, which "PEG 20%" does not."""
    return _PERCENT.search(heading) is not None


def is_unit(text: str) -> bool:
    """Return whether the text is a product of powers of common units, such as "mg/L"."""
    return len(text) <= 20 and _UNIT.fullmatch(text) is not None


def is_units_row(cells: Sequence[str]) -> bool:
    """Return whether a row under the header holds only units, or underlines the header."""
    return not all(map(is_numeric, filter(None, cells))) and all(
        not cell or is_unit(cell) or re.fullmatch(_BRACKETED, cell) or _UNDERLINE.fullmatch(cell)
        for cell in cells
    )


def is_definite_header(line: str, width: int, wanted: ColumnAliases) -> bool:
    """Return whether a line must be a header, although it does not name all the wanted columns.

    Such a line splits into ``width`` names and is not a title. If it is a comment, it must also
    contain a delimiter, a bracket, or the name of a wanted column. A line that is no comment and
    names a wanted column may have more names, since a column can be empty.
    """
    if _is_title(line):
        return False
    known = {name for column, aliases in wanted.items() for name in (column, *aliases)}
    is_a_comment = line.lstrip()[:1] in ("#", "%")
    is_delimited = re.search(r"[\t;|,(\[]", line.strip())
    for cells in (list(filter(None, cells)) for cells in candidate_splits(line)):
        names_a_column = not known.isdisjoint(map(_bare_name, cells))
        if len(cells) == width and (is_delimited or names_a_column or not is_a_comment):
            return True
        if len(cells) > width and is_delimited and names_a_column and not is_a_comment:
            return True
    return False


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
    while len(words) > 1 and is_unit(words[-1]) and not SPREAD.fullmatch(words[-1]):
        words.pop()
    return " ".join(words)
