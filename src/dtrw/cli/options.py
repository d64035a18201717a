"""Conversion of the options of ``dtrw solve`` and ``dtrw fit`` to arguments of the library.

``parser`` leaves values as text. They are parsed here by the same functions as the values in an
experiment file, so that both accept the same spellings.
"""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dtrw.cli.parser import flag
from dtrw.files.text import is_number, to_number
from dtrw.limits import Limits
from dtrw.numerics import checks
from dtrw.problem import ARGUMENTS
from dtrw.problem.arguments import Parser

NUMBER = Parser(to_number)
NUMBERS = Parser(lambda words: list(map(to_number, words)), gather=list)
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def parse_problem(arguments: Namespace) -> dict[str, Any]:
    """Return the arguments of ``Problem`` that were given. A table is still ``{"file": name}``."""
    return read(arguments, {name: argument.parser for name, argument in ARGUMENTS.items()})


def parse_limits(arguments: Namespace) -> Limits:
    """Return the limits from ``--max-seconds`` and ``--max-memory``, or else the defaults."""
    values = read(arguments, {"max_seconds": NUMBER, "max_memory": NUMBER})
    return Limits(**{name.removeprefix("max_"): value for name, value in values.items()})


def check_destinations(tables: Sequence[Path | None], plot: Path | None) -> None:
    """Check the output paths before any work is done. A path that was not given is None.

    Raises:
        ValueError: If a path cannot be a file, or the plot's format is not supported.
    """
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise ValueError(f"--plot must end in {', '.join(_PLOT_SUFFIXES)}; got {plot}")
    for path in filter(None, (*tables, plot)):
        if path.is_dir() or any(parent.is_file() for parent in path.parents):
            raise ValueError(f"cannot write a file at {path}")


def is_json(path: Path) -> bool:
    """Return whether an output file is to be written as JSON, and not as CSV."""
    return path.suffix.lower() == ".json"


def read(arguments: Namespace, readings: dict[str, Parser]) -> dict[str, Any]:
    """Parse options from their text.

    Args:
        arguments: The parsed command line.
        readings: For the name of each option, how to parse it.

    Returns:
        The value of each of those options that was given.

    Raises:
        ValueError: If a value is invalid. The message names the option.
    """
    values = {}
    for name, reading in readings.items():
        if (raw := getattr(arguments, name)) is None:
            continue
        try:
            text = reading.gather([*map(_fix_minus, raw)]) if reading.gather else _fix_minus(raw)
            values[name] = reading.parse(text)
        except ValueError as error:
            raise ValueError(checks.with_name(flag(name), error)) from None
    return values


def _fix_minus(word: str) -> str:
    """Replace the typographic minus sign in a number that was pasted from a typeset page."""
    number = word.replace("\N{MINUS SIGN}", "-")
    return number if is_number(number) else word
