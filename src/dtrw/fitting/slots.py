"""Where each of a problem's numbers stands among its arguments, and the names it goes by."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dtrw.problem import Problem
from dtrw.problem.fields import COORDINATES
from dtrw.problem.start import Point

Path = tuple[int | str, ...]

_PLAIN = ("alpha", "diffusivity", "concentration", "source", "decay", "tempering", "age")
_ZERO_UNLESS_GIVEN = ("source", "decay")
_SIDES = ("low", "high")


class Slot(NamedTuple):
    """One number of one species, at a ``path`` within an ``argument``.

    Attributes:
        name: That of the argument, the kind of wall or the parameter.
        part: The axis or the side, if the argument has several.
    """

    species: str
    argument: str
    path: Path
    value: float
    name: str
    part: str = ""

    @property
    def names(self) -> list[str]:
        """From the shortest to the fullest, as in drift, a.drift, drift.y and a.drift.y."""
        parts, owners = dict.fromkeys(("", self.part)), dict.fromkeys(("", self.species))
        return [".".join(filter(None, (own, self.name, part))) for part in parts for own in owners]


def slots_of(species: str, problem: Problem) -> Iterator[Slot]:
    """Every number on which the continuum's solution depends, apart from the domain."""
    for name, value in (problem.parameters or {}).items():
        yield Slot(species, "parameters", (name,), float(value), name)
    for name in _PLAIN:
        given = getattr(problem, name)
        if _is_a_number(given) or (given is None and name in _ZERO_UNLESS_GIVEN):
            yield Slot(species, name, (), float(given or 0), name)
    for name in ("drift", "initial") if isinstance(problem.scheme.start, Point) else ("drift",):
        for path, value in _numbers_in(getattr(problem, name)):
            yield Slot(species, name, path, value, name, COORDINATES[int(path[0])] if path else "")
    for (*place, kind), value in _numbers_in(problem.boundary):
        side = _SIDES[int(place[-1])] if place else ""
        yield Slot(species, "boundary", (*place, kind), value, str(kind), side)


def with_number(given: Any, path: Path, value: float) -> Any:
    """A copy of an argument, with the number at ``path`` changed."""
    if not path:
        return value
    copied: Any = dict(given) if isinstance(given, Mapping) else list(given)
    copied[path[0]] = with_number(given[path[0]], path[1:], value)
    return copied


def _numbers_in(given: Any, path: Path = ()) -> Iterator[tuple[Path, float]]:
    if _is_a_number(given):
        yield path, float(given)
    elif isinstance(given, Mapping):  # a wall, whose tables are not searched
        yield from (((*path, kind), float(v)) for kind, v in given.items() if _is_a_number(v))
    elif isinstance(given, list | tuple | np.ndarray):
        for index, inner in enumerate(given):
            yield from _numbers_in(inner, (*path, index))


def _is_a_number(given: object) -> bool:
    return isinstance(given, Real)
