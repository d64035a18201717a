"""How an argument of ``Problem`` is declared.

Experiment files, sweeps and the command line all follow from these declarations.
"""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from typing import Any

Written = Any
"""Text, or lists and mappings of it, as in a YAML file. Numbers that are already read will do."""
USUALLY_VARIED = ("alpha", "diffusivity")
"""What a fit estimates, unless it is told otherwise."""


@dataclass(frozen=True)
class Reading:
    """One way of writing an argument.

    Attributes:
        parse: From what is written to a value that JSON can hold. A table is ``{"file": name}``.
        gather: For an option that takes several words, what they would be in a file.
        check: The check that a number must pass however it is given.
    """

    parse: Callable[[Written], object]
    gather: Callable[[list[str]], Written] | None = None
    check: Callable[[str, Any], object] | None = None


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
