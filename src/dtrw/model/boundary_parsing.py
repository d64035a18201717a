"""Parsing the argument ``boundary`` into the condition at each end of each axis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dtrw.model.boundaries import (
    AMBIENT,
    NAMED,
    WITH_DATA,
    Bath,
    BoundaryCondition,
    Centre,
    Ends,
    Reflecting,
)
from dtrw.model.fields import Field, Given, Role, Scope
from dtrw.model.geometry import Geometry
from dtrw.numerics import checks

End = str | Mapping[str, Given]
Boundary = End | Sequence[End | Sequence[End]]
"""The argument ``boundary``: one end for all, a pair for every axis, or a pair for each axis."""


def parse_boundary(
    boundary: Boundary, scope: Scope, geometry: Geometry
) -> tuple[tuple[Ends, ...], bool]:
    """Parse the argument ``boundary``.

    Returns:
        The conditions at the ends of each axis, and whether a value, a flux or an ambient value was
        written at any end. A problem then starts empty by default, even if that number is zero.
    """
    boundary = boundary.tolist() if isinstance(boundary, np.ndarray) else boundary
    by_axis = _by_axis(boundary, len(scope.domain))
    pairs = [_as_a_pair(given) for given in by_axis]
    conditions = [parse_ends(pair, scope) for pair in pairs]
    if geometry.is_radial:
        conditions[0] = _radial_ends(pairs[0], conditions[0], scope, geometry.name)
    conditions = _with_baths_numbered(conditions, boundary, by_axis)
    keys = [key for pair in pairs for end in pair if isinstance(end, Mapping) for key in end]
    return tuple(conditions), any(key == AMBIENT or WITH_DATA[key].supplies for key in keys)


def parse_ends(given: object, scope: Scope | None = None) -> Ends:
    """Parse the ends of one axis, from one end or a pair. Without a ``scope``, only names do."""
    low, high = (_parse_end(end, scope) for end in _as_a_pair(given))
    if low.is_periodic != high.is_periodic:
        remedy = "in 2-D or 3-D, give one pair of ends for each axis"
        rule = "a periodic end needs a periodic end opposite"
        raise ValueError(f"{rule}, got {given!r:.80}; {remedy}")
    return low, high


def _with_baths_numbered(
    conditions: list[Ends], boundary: Boundary, by_axis: Sequence[object]
) -> list[Ends]:
    """Return the conditions with one bath for each that was written, on however many ends."""
    is_for_all_axes, numbered = by_axis[0] is boundary, []
    for axis, (ends, given) in enumerate(zip(conditions, by_axis, strict=True)):
        others = [end for each in conditions[:axis] + conditions[axis + 1 :] for end in each]
        if any(end.bath_volume for end in ends) and any(end.is_unbounded for end in others):
            raise ValueError("a bath cannot touch a side that is infinite, as a free end makes it")
        first = 0 if is_for_all_axes else 2 * axis
        numbers = first, first + (not isinstance(given, Mapping))
        low, high = (
            replace(end, number=number) if isinstance(end, Bath) else end
            for end, number in zip(ends, numbers, strict=True)
        )
        numbered.append((low, high))
    return numbered


def _radial_ends(given: Sequence[object], ends: Ends, scope: Scope, shape: str) -> Ends:
    """Return the ends of a radius. In a solid body, one condition for both is the outer one."""
    inner, outer = ends
    if outer.is_periodic:
        raise ValueError(f"the radius of a {shape} cannot be periodic")
    if scope.domain[0][0] > 0:
        if inner.is_unbounded:
            remedy = 'give a pair, as in ("absorbing", "free")'
            raise ValueError(f"the inner surface of a hollow {shape} cannot be free; {remedy}")
        return ends
    if inner != Reflecting() and repr(given[0]) != repr(given[1]):
        rule = f"the centre of a solid {shape} takes no boundary condition, got {given[0]!r:.60}"
        remedy = "give the outer one alone, or begin the domain above 0"
        if len(scope.domain) > 1:
            remedy = "for the side and the two flat faces, write [side, (bottom, top)]"
        raise ValueError(f"{rule}; {remedy}")
    return Centre(), outer


def _parse_end(end: object, scope: Scope | None) -> BoundaryCondition:
    if scope and isinstance(end, str) and end in WITH_DATA:
        raise ValueError(f'the boundary {end!r} needs its data, as in {{"{end}": 1}}')
    if scope is None or not isinstance(end, Mapping):
        return NAMED[checks.choice("boundary", end, NAMED)]()
    keys = [checks.choice("kind of boundary", key, [*WITH_DATA, AMBIENT]) for key in end]
    if len(kinds := [key for key in keys if key != AMBIENT]) != 1:
        rule = f"a boundary must have just one of {', '.join(WITH_DATA)}"
        raise ValueError(f"{rule}; got {dict(end)!r:.80}")
    fields = {key: Field.parse(key, end[key], Role.BOUNDARY, scope) for key in keys}
    for each in fields.values():
        each.check_constant()
    kind, data = WITH_DATA[kinds[0]], fields[kinds[0]]
    return kind.with_ambient(data, fields[AMBIENT]) if AMBIENT in fields else kind.from_data(data)


def _as_a_pair(given: object) -> Sequence[object]:
    """Return the low and the high end of one axis as they were written. One end serves both."""
    pair = [given] * 2 if isinstance(given, str | Mapping) else given
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError(f"boundary must be a name or a pair of names, got {given!r}")
    return pair


def _by_axis(boundary: object, dimensions: int) -> Sequence[object]:
    """Return what was written for each axis. One end, or one pair of ends, serves every axis."""
    items = boundary if isinstance(boundary, list | tuple) else ()
    if not any(isinstance(item, list | tuple) for item in items):
        return [boundary] * dimensions
    if len(items) != dimensions:
        raise ValueError(f"boundary must have a pair for each axis, got {boundary!r}")
    return items
