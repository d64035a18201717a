"""How an argument of ``Problem`` is declared, and the ways in which one is written as text.

Experiment files, sweeps and the command line all follow from these declarations.
"""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields
from functools import partial
from typing import Any

from dtrw.files.profiles import names_a_table, read_profile
from dtrw.files.text import is_number, to_number
from dtrw.jumps import BOUNDARIES
from dtrw.numerics import checks

Written = Any
"""Text, or lists and mappings of it, as in a YAML file. Numbers that are already read will do."""


@dataclass(frozen=True)
class Reading:
    """One way of writing an argument.

    Attributes:
        parse: From what is written to a value that JSON can hold. A table is ``{"file": name}``.
        gather: For an option that takes several words, what they would be in a file.
        check: For a single number, the check that it must pass however it is given.
    """

    parse: Callable[[Written], object]
    gather: Callable[[list[str]], Written] | None = None
    check: Callable[[str, object], float] | None = None


@dataclass(frozen=True)
class Argument:
    """An argument of ``Problem``."""

    name: str
    default: object
    meaning: str
    reading: Reading

    @property
    def required(self) -> bool:
        """Whether it has no default."""
        return self.default is MISSING


def written(reading: Reading, meaning: str) -> dict[str, object]:
    """The metadata of a dataclass's field, which make it an ``Argument``."""
    return {"reading": reading, "meaning": meaning}


def arguments_of(declaring: type) -> dict[str, Argument]:
    """The arguments that a dataclass declares, by name."""
    return {
        field.name: Argument(field.name, field.default, **field.metadata)
        for field in fields(declaring)
    }


def names_a_file(value: object) -> bool:
    """Whether a parsed value is the name of a table that is yet to be read."""
    return isinstance(value, Mapping) and "file" in value


def with_tables(parsed: Mapping[str, Any]) -> dict[str, Any]:
    """Parsed arguments, with each table that they name read in."""
    return {name: _table(value) if names_a_file(value) else value for name, value in parsed.items()}


def _table(named: Mapping[str, str]) -> dict[str, list[float]]:
    return {name: column.tolist() for name, column in read_profile(named["file"]).items()}


def _number(check: Callable[[str, object], float]) -> Reading:
    return Reading(lambda value: check("", to_number(value)), check=check)


def _numbers(value: Written) -> object:
    if isinstance(value, list | tuple):
        return [_numbers(item) for item in value]
    return checks.number("", to_number(value))


def _walls(value: Written) -> object:
    if isinstance(value, list | tuple):
        return [_walls(item) for item in value]
    return checks.choice("boundary", str(value or "").lower(), BOUNDARIES)


def _formula(value: Written) -> object:
    if value is not None and not isinstance(value, str):
        raise ValueError(f"must be a formula, got {value!r}")
    return value


def _start(value: Written) -> object:
    """A point, a formula, the name of a table, or a table in place."""
    if isinstance(value, Mapping):
        if set(value) == {"file"} and isinstance(value["file"], str):
            return dict(value)
        if set(value) != {"x", "density"}:
            raise ValueError(f"must name a file, or have the keys x and density; got {value}")
        return {name: _numbers(column) for name, column in value.items()}
    if isinstance(value, str) and not is_number(value):
        return {"file": value} if names_a_table(value) else value
    return _numbers(value)


def _one_or_a_list(words: list[str]) -> Written:
    return words[0] if len(words) == 1 else words


def _in_pairs(words: list[str]) -> Written:
    if len(words) <= 2:
        return _one_or_a_list(words)
    return [words[first : first + 2] for first in range(0, len(words), 2)]


def _a_point_or_text(words: list[str]) -> Written:
    return _one_or_a_list(words) if all(map(is_number, words)) else " ".join(words)


POSITIVE = _number(checks.positive)
FRACTION = _number(checks.fraction)
CHANCE = _number(partial(checks.fraction, zero=True))
VECTOR = Reading(_numbers, _one_or_a_list)
SPANS = Reading(_numbers, _in_pairs)
WALLS = Reading(_walls, _in_pairs)
FORMULA = Reading(_formula)
START = Reading(_start, _a_point_or_text)
