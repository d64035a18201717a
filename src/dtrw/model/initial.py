"""The initial condition, from the argument ``initial`` or ``concentration``."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

from dtrw.files.profiles import names_a_table, read_profile
from dtrw.model.fields import Field, Function, Given, Role, Scope
from dtrw.model.tables import Table, TableFunction, parse_rows, select_columns
from dtrw.numerics import checks

Initial = float | Sequence[float] | str | Function | Table
"""The ways in which a user may write the argument ``initial``."""


@dataclass(frozen=True, eq=False)
class InitialCondition:
    """The density at t = 0: a point mass, a profile, or, with neither, an empty domain.

    Attributes:
        point: The coordinates of a point mass.
        profile: The density, as a field of position.
        is_normalized: Whether it is scaled to a unit mass, as ``initial`` is.
        has_default_domain: Whether the user gave no domain, so that any unbounded end is placed
            to hold the initial condition.
    """

    point: tuple[float, ...] | None = None
    profile: Field | None = None
    is_normalized: bool = False
    has_default_domain: bool = False

    @classmethod
    def normalized(cls, given: Initial, scope: Scope) -> "InitialCondition":
        """Parse the argument ``initial``. As a point, one number serves every axis."""
        dimensions = len(scope.domain)
        point: Any = [given] * dimensions if _is_one_number(given) else given
        is_a_vector = isinstance(point, list | tuple) or getattr(point, "ndim", 0) == 1
        if not is_a_vector or not all(map(_is_one_number, point)):
            return cls(profile=_parse_profile("initial", given, scope), is_normalized=True)
        checks.reject_units("initial", point)
        if len(point) != dimensions:
            rule = f"initial must have {dimensions} coordinate(s), got {len(point)}"
            raise ValueError(f"{rule}; for a profile, give a formula or a pair (x, density)")
        return cls(tuple(checks.number("initial", x) for x in point), is_normalized=True)

    @classmethod
    def concentration(cls, given: Given, scope: Scope) -> "InitialCondition":
        """Parse the argument ``concentration``, which is not scaled."""
        if not _is_one_number(given):
            return cls(profile=_parse_profile("concentration", given, scope))
        profile = Field.parse("concentration", given, Role.PROFILE, scope)
        profile.check_constant()
        return cls(profile=profile) if profile.constant else cls()


def _parse_profile(name: str, given: Any, scope: Scope) -> Field:
    """Parse a function, a formula or, in 1-D, a table, which is zero beyond its rows."""
    is_initial = name == "initial"
    if callable(given) or (isinstance(given, str) and not names_a_table(given)):
        return Field.parse(name, given, Role.DENSITY if is_initial else Role.PROFILE, scope)
    kinds = f"a {'point' if is_initial else 'number'}, a function"
    if len(scope.domain) > 1:
        raise ValueError(f"{name} must be {kinds} or a formula in 2-D or 3-D")
    if isinstance(given, str | os.PathLike):
        given = read_profile(given, signed=scope.is_signed)
    if hasattr(given, "keys") and "x" in given:
        heights = [key for key in ("density", name, "value") if key in given]
        given = select_columns(name, given, "x", heights[0]) if heights else given
    kinds, signed = f"{kinds}, a formula, or a table of x and density", scope.is_signed
    table = TableFunction("x", parse_rows(name, "x", given, kinds, signed=signed), vanishes=True)
    return Field(name, table, scope.coordinates, is_signed=signed)


def _is_one_number(value: object) -> bool:
    is_a_numpy_scalar = getattr(value, "shape", None) == () and not isinstance(value, str)
    return isinstance(value, Number) or is_a_numpy_scalar
