"""Parsers for the arguments of ``Problem``, as they are written in files and on the command line.

A parser turns text into plain data that JSON can hold, so that a job's record can store it. Tables
are only named at that stage, and ``with_tables`` reads them in. The constants at the end are the
parsers that ``Problem`` declares for its arguments.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from dtrw.files.profiles import names_a_table, read_curve, read_profile, read_waits
from dtrw.files.text import is_number, to_number
from dtrw.model.boundaries import AMBIENT, NAMED, WITH_DATA
from dtrw.model.formula import parse_parameters
from dtrw.model.geometry import GEOMETRIES
from dtrw.model.medium import MEDIA
from dtrw.model.tables import is_a_table
from dtrw.numerics import checks
from dtrw.problem.arguments import Parser, Written

Check = Callable[[str, object], float]
_BETWEEN_KEYS = re.compile(
    rf"[,;\s]+(?=(?:{'|'.join([*WITH_DATA, AMBIENT])})\s*=(?!=))", re.IGNORECASE
)
"""What parts the keys of one boundary, as in ``leak=0.5, ambient=1``."""


def names_a_file(value: object) -> bool:
    """Return whether a parsed value is the name of a table that is yet to be read.

    Raises:
        ValueError: If the name comes with other keys, which would be ignored.
    """
    if not (isinstance(value, Mapping) and isinstance(value.get("file"), str)):
        return False
    if others := [str(key) for key in value if key != "file"]:
        raise ValueError(f"a table's file takes no options, got {', '.join(others)}; name it alone")
    return True


def files_in(parsed: Any) -> Iterator[dict[str, str]]:
    """Yield each ``{"file": name}`` within a parsed value."""
    if names_a_file(parsed):
        yield parsed
    elif isinstance(parsed, list | dict):
        for inner in parsed.values() if isinstance(parsed, dict) else parsed:
            yield from files_in(inner)


def with_tables(parsed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parsed arguments, with each table that they name read in."""
    signed = bool(parsed.get("signed"))
    return {name: _with_table(name, value, signed) for name, value in parsed.items()}


def _with_table(name: str, value: Any, signed: bool) -> Any:
    """Return one argument, or one boundary's data, with the table that it names read in."""
    if name == "boundary" and isinstance(value, list):
        return [_with_table(name, end, signed) for end in value]
    if name == "boundary" and isinstance(value, dict):
        return {key: _with_table(key, data, signed) for key, data in value.items()}
    if not names_a_file(value):
        return value
    if name == "waiting":
        return read_waits(value["file"]).tolist()
    if name in ("initial", "concentration"):
        columns = read_profile(value["file"], signed=signed)
    else:
        is_boundary_data = name in (*WITH_DATA, AMBIENT)
        variables = "x" if name in ("alpha", "diffusivity") else "t" if is_boundary_data else "tx"
        columns = read_curve(value["file"], name, list(variables), signed=signed)
    return {key: column.tolist() for key, column in columns.items()}


def _number(check: Check) -> Parser:
    """Return the parser of one number, which has to pass the ``check``."""
    return Parser(lambda value: check("", to_number(value)), check=check)


def _field(check: Check) -> Parser:
    """Return the parser of a number, a formula, the name of a table, or an inline table."""

    def parse(value: Written) -> object:
        if isinstance(value, Mapping):
            if names_a_file(value):
                return dict(value)
            return {str(name): _numbers(column) for name, column in value.items()}
        if isinstance(value, str) and not is_number(value):
            return {"file": value} if names_a_table(value) else value
        return check("", to_number(value))

    def check_if_a_number(name: str, value: object) -> object:
        is_a_field = callable(value) or isinstance(value, str) or is_a_table(value)
        return value if is_a_field else check(name, value)

    return Parser(parse, check=check_if_a_number)


def _numbers(value: Written) -> object:
    """Parse a number, or nested lists of numbers."""
    if isinstance(value, list | tuple):
        return [_numbers(item) for item in value]
    return checks.number("", to_number(value))


def _numbers_or_formulas(value: Written) -> object:
    if isinstance(value, list | tuple):
        return [_numbers_or_formulas(item) for item in value]
    is_a_formula = isinstance(value, str) and any(map(str.isalpha, value)) and not is_number(value)
    return value if is_a_formula else _numbers(value)


def _boundary(value: Written) -> object:
    """Parse a name, a ``kind=data, ambient=data`` or the same as a mapping, or lists of these."""
    if isinstance(value, list | tuple):
        return [_boundary(item) for item in value]
    if isinstance(value, str) and "=" in value:
        parts = [part.partition("=") for part in _BETWEEN_KEYS.split(value.strip())]
        value = {kind.strip(): given.strip() for kind, _, given in parts}
        if len(value) < len(parts):
            raise ValueError("a boundary must not repeat a key")
    if not isinstance(value, Mapping):
        if (name := str(value or "").lower()) in WITH_DATA:
            raise ValueError(f"a boundary's {name} needs a number or a formula, as in {name}=1")
        return checks.choice("boundary", name, NAMED)
    parsed = {}
    for kind, given in value.items():
        kind = checks.choice("kind of boundary", str(kind).lower(), [*WITH_DATA, AMBIENT])
        try:
            parsed[kind] = RATE.parse(given)
        except ValueError as error:
            raise ValueError(checks.with_name(kind, error)) from None
    return parsed


def _waits(value: Written) -> object:
    if isinstance(value, str) and names_a_table(value):
        return {"file": value}
    return dict(value) if names_a_file(value) else _numbers(value)


def _parameters(value: Written) -> object:
    if not isinstance(value, Mapping):
        raise ValueError(f"must map names to numbers, as in {{k: 2}}; got {value!r}")
    return parse_parameters({name: to_number(number) for name, number in value.items()})


def named_values(words: list[str], example: str = "k=2 d=0.1") -> dict[str, str]:
    """Parse the words of an option such as ``k=2 d=0.1`` into names and their texts."""
    pairs = [word.partition("=") for word in words]
    if not all(sign for _, sign, _ in pairs) or len({name for name, *_ in pairs}) < len(pairs):
        raise ValueError(f"must be written as in {example}, each name once; got {' '.join(words)}")
    return {name.strip(): value for name, _, value in pairs}


def _formula(value: Written) -> object:
    if value is not None and not isinstance(value, str):
        raise ValueError(f"must be a formula, got {value!r}")
    return value


def _initial(value: Written) -> object:
    """Parse a point, a formula, the name of a table, or an inline table."""
    if isinstance(value, Mapping) and not names_a_file(value) and set(value) != {"x", "density"}:
        raise ValueError(f"must name a file, or have the keys x and density; got {value}")
    is_a_profile = isinstance(value, Mapping) or (isinstance(value, str) and not is_number(value))
    return PROFILE.parse(value) if is_a_profile else _numbers(value)


def _one_or_a_list(words: list[str]) -> Written:
    return words[0] if len(words) == 1 else words


def _in_pairs(words: list[str]) -> Written:
    """Group an option's words into one pair for each axis, if there are more than two."""
    if len(words) <= 2:
        return _one_or_a_list(words)
    return [words[first : first + 2] for first in range(0, len(words), 2)]


def _ends_in_pairs(words: list[str]) -> Written:
    """Group the words of ``--boundary``, in which an ambient value belongs to the end before it."""
    ends: list[str] = []
    for word in words:
        is_ambient = word.lower().startswith(AMBIENT) and not _BETWEEN_KEYS.search(word)
        ends.append(f"{ends.pop()}, {word}" if is_ambient and ends else word)
    return _in_pairs(ends)


def _switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r:.60}".strip())
    return bool(value)


def _parse_switch(value: Written) -> bool:
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    return _switch("", words.get(value.lower(), value) if isinstance(value, str) else value)


def _a_point_or_text(words: list[str]) -> Written:
    """Read an option's words as coordinates if all are numbers, and otherwise as one formula."""
    return _one_or_a_list(words) if all(map(is_number, words)) else " ".join(words)


POSITIVE = _number(checks.positive)
FRACTION = _number(checks.fraction)
PROBABILITY = _number(partial(checks.fraction, zero=True))
VECTOR = Parser(_numbers, _one_or_a_list)
DRIFT = Parser(_numbers_or_formulas, _one_or_a_list)
SPANS = Parser(_numbers, _in_pairs)
BOUNDARY = Parser(_boundary, _ends_in_pairs)
FORMULA = Parser(_formula)
INITIAL = Parser(_initial, _a_point_or_text)
NON_NEGATIVE = _number(checks.non_negative)
EXPONENT = _field(checks.fraction)
POSITIVE_FIELD = _field(checks.positive)
RATE = PROFILE = Parser(_field(checks.number).parse)
SWITCH = Parser(_parse_switch, check=_switch)
MEDIUM = Parser(lambda value: checks.choice("medium", str(value).lower(), MEDIA))
GEOMETRY = Parser(
    lambda value: checks.choice("geometry", str(value).lower(), GEOMETRIES),
    check=partial(checks.choice, valid=GEOMETRIES),
)
WAITS = Parser(_waits, _one_or_a_list)
PARAMETERS = Parser(_parameters, named_values)
