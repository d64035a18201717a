"""What ``dtrw solve`` and ``dtrw fit`` read from their options."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dtrw.cli.parser import flag
from dtrw.files.text import is_number, to_number
from dtrw.limits import Limits
from dtrw.numerics import checks
from dtrw.problem import ARGUMENTS
from dtrw.problem.arguments import Reading

NUMBER = Reading(to_number)
_PICTURES = (".png", ".pdf", ".svg")


def problem_in(arguments: Namespace) -> dict[str, Any]:
    """The arguments of ``Problem`` that were given. Tables are yet to be read."""
    return read(arguments, {name: argument.reading for name, argument in ARGUMENTS.items()})


def limits_in(arguments: Namespace) -> Limits:
    """From ``--max-seconds`` and ``--max-memory``."""
    most = read(arguments, {"max_seconds": NUMBER, "max_memory": NUMBER})
    return Limits(**{name.removeprefix("max_"): value for name, value in most.items()})


def check_destinations(tables: Sequence[Path | None], picture: Path | None) -> None:
    """Refuse at once what could not be written at the end."""
    if picture and picture.suffix.lower() not in _PICTURES:
        raise ValueError(f"--plot must end in {', '.join(_PICTURES)}; got {picture}")
    for path in filter(None, (*tables, picture)):
        if path.is_dir() or any(parent.is_file() for parent in path.parents):
            raise ValueError(f"cannot write a file at {path}")


def is_json(path: Path) -> bool:
    """Whether a table is to be written as that, and not as CSV."""
    return path.suffix.lower() == ".json"


def read(arguments: Namespace, readings: dict[str, Reading]) -> dict[str, Any]:
    """The values of those options that were given."""
    values = {}
    for name, reading in readings.items():
        if (given := getattr(arguments, name)) is None:
            continue
        try:
            written = reading.gather(list(map(_plain, given))) if reading.gather else _plain(given)
            values[name] = reading.parse(written)
        except ValueError as error:
            raise ValueError(checks.concerning(flag(name), error)) from None
    return values


def _plain(word: str) -> str:
    """A number as pasted from a typeset page has another minus sign."""
    number = word.replace("\N{MINUS SIGN}", "-")
    return number if is_number(number) else word
