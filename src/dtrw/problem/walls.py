"""The argument ``boundary``: where each end lies, and what passes through it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dtrw.jumps import boundary_ends
from dtrw.numerics import checks
from dtrw.problem.fields import Field, Given, Parameters, Role, field_of

WALL_KINDS = ("value", "flux", "leak")
End = str | Mapping[str, Given]
Boundary = End | Sequence[End | Sequence[End]]


class Wall(NamedTuple):
    """An end that holds a "value", feeds a "flux", or has a "leak". The low ``side`` is 0."""

    axis: int
    side: int
    kind: str
    field: Field


class Walls(NamedTuple):
    """A boundary.

    Attributes:
        ends: How each axis ends, as a ``Grid`` takes it.
        active: The walls that do more than those names say. One with a zero does not.
        is_fed: Whether a value or a flux was given, even as zero.
    """

    ends: list[tuple[str, str]]
    active: tuple[Wall, ...]
    is_fed: bool


def walls_of(boundary: Boundary, dimensions: int, parameters: Parameters) -> Walls:
    """What the argument means."""
    ends, given = [], []
    for axis, pair in enumerate(_pairs(boundary, dimensions)):
        names = ["reflecting" if isinstance(end, Mapping) else end for end in pair]
        names = list(boundary_ends(names))
        for side, end in enumerate(pair):
            if isinstance(end, Mapping):
                given.append(wall := Wall(axis, side, *_opening(end, dimensions, parameters)))
                if wall.kind == "value":
                    names[side] = "absorbing" if wall.field.constant == 0 else "held"
        ends.append((names[0], names[1]))
    active = tuple(wall for wall in given if wall.field.constant != 0)
    return Walls(ends, active, any(wall.kind != "leak" for wall in given))


def _pairs(boundary: Boundary, dimensions: int) -> list[Sequence[Any]]:
    """The low and the high end of each axis, as given."""
    if isinstance(boundary, np.ndarray):
        boundary = boundary.tolist()
    if isinstance(boundary, str | Mapping):
        return [[boundary] * 2] * dimensions
    if not isinstance(boundary, list | tuple):
        raise ValueError(f"boundary must be a name or a pair of names, got {boundary!r}")
    if not any(isinstance(item, list | tuple) for item in boundary):
        return [boundary] * dimensions
    if len(boundary) != dimensions:
        raise ValueError(f"boundary must have a pair for each axis, got {boundary!r}")
    return [item if isinstance(item, list | tuple) else [item] * 2 for item in boundary]


def _opening(end: Mapping[str, Given], dimensions: int, named: Parameters) -> tuple[str, Field]:
    if len(end) != 1:
        raise ValueError(
            f"a wall must have just one of {', '.join(WALL_KINDS)}; got {dict(end)!r:.80}"
        )
    ((kind, given),) = end.items()
    field = field_of(
        checks.choice("kind of wall", kind, WALL_KINDS), given, dimensions, Role.WALL, named
    )
    if field.constant is not None:
        checks.non_negative(kind, field.constant)
    elif kind == "leak":
        raise ValueError(f"leak must be a number, the same at all times; got {given!r:.60}")
    return kind, field
