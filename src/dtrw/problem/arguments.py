"""How an argument of ``Problem`` is declared, with its meaning and its parser.

The docstring of ``Problem``, the keys of experiment files and sweeps, and the options of the
command line are all generated from these declarations.
"""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field
from typing import Any

Written = Any
"""A value as in a YAML file: text, a number, or lists and mappings of those."""
USUALLY_VARIED = ("alpha", "diffusivity")
"""The arguments that a fit estimates by default."""


@dataclass(frozen=True)
class Parser:
    """How an argument is read from text.

    Attributes:
        parse: Maps what is written to a value that JSON can hold. The name of a table becomes
            ``{"file": name}``.
        gather: For an option that takes several words, maps them to what a file would hold.
        check: Validates a number, whether it was given as text or in Python.
    """

    parse: Callable[[Written], object]
    gather: Callable[[list[str]], Written] | None = None
    check: Callable[[str, Any], object] | None = None


@dataclass(frozen=True)
class Argument:
    """One argument of ``Problem``: its parser, its help text and its default."""

    parser: Parser
    meaning: str
    default: object

    @property
    def required(self) -> bool:
        """Whether the argument has no default."""
        return self.default is MISSING


def declare(parser: Parser, meaning: str, default: object = MISSING) -> Any:
    """Return a dataclass field with this default, which holds its ``Argument`` as metadata."""
    return field(default=default, metadata={"argument": Argument(parser, meaning, default)})
