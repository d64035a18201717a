"""From the names in ``vary`` to unknowns."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from dtrw.fitting.data import Data
from dtrw.fitting.family import Family
from dtrw.fitting.slots import Slot, slots_of
from dtrw.fitting.unknowns import AMOUNTS, LEAST_ALPHA, LEVELS, PER_TIME_TO_THE_ALPHA, Unknown
from dtrw.numerics import checks
from dtrw.problem import ARGUMENTS
from dtrw.problem.walls import WALL_KINDS

_SIGNED = ("drift", "initial", "parameter", *LEVELS)
_CANNOT_VARY = {
    **dict.fromkeys(("dx", "r", "sigma"), "it belongs to the grid, which the fit chooses"),
    "p_right": "it belongs to the grid; vary drift",
    "domain": "vary diffusivity instead, which goes as the square of a length",
}


class Scales(NamedTuple):
    """Sizes that the data suggest."""

    time: float = 1.0
    length: float = 1.0
    height: float = 1.0

    @classmethod
    def of(cls, family: Family, data: Data) -> "Scales":
        """The length is that over which the data or the walls let a walk be seen."""
        grid, start = family.lead.grids[0], family.lead.scheme.start
        walls = [
            x for x, end in zip((grid.low, grid.high), grid.ends, strict=True) if end != "free"
        ]
        marks = [*walls, *data.keys.get("x", []), *getattr(start, "coordinates", [])[:1]]
        length = max(marks, default=0) - min(marks, default=0) or grid.high - grid.low
        if data.observable == "variance" and len(walls) < 2:
            length = math.sqrt(data.height)
        return cls(data.typical_time, float(length), data.height)

    def size_for(self, role: str) -> float:
        """A size for an unknown that starts at zero."""
        time, length, height = self
        return {
            **dict.fromkeys(("decay", "tempering"), 1 / time),
            **dict.fromkeys(("drift", "leak"), length / time),
            **dict.fromkeys(("concentration", "value", "background"), height),
            "age": time,
            "initial": length,
            "source": height / time,
            "flux": height * length / time,
        }.get(role, 1.0)


def varying(family: Family, vary: object, scales: Scales = Scales()) -> Family:  # noqa: B008
    """The family in which these names vary."""
    names = [vary] if isinstance(vary, str) else vary
    if not isinstance(names, Iterable):
        raise ValueError(f"vary must be a list of names, got {vary!r:.60}")
    slots = [slot for name, problem in family.species.items() for slot in slots_of(name, problem)]
    unknowns = [_unknown(family, str(name), slots, scales) for name in names]
    if not unknowns:
        raise ValueError("vary must name at least one number, such as alpha")
    for number, unknown in enumerate(unknowns):
        for other in unknowns[:number]:
            if other.name == unknown.name or set(other.slots) & set(unknown.slots):
                raise ValueError(f"vary names one number twice: {other.name} and {unknown.name}")
    return replace(family, unknowns=tuple(_with_its_exponent(u, unknowns) for u in unknowns))


def _unknown(family: Family, name: str, slots: list[Slot], scales: Scales) -> Unknown:
    own = _slots_named(name, slots)
    if not own and name in LEVELS:
        return Unknown(name, name, LEVELS[name], scales.size_for(name))
    if not own:
        raise ValueError(_why_not(name, slots))
    role, start = _role(family, own[0]), own[0].value
    typical = scales.length if role == "initial" else abs(start) or scales.size_for(role)
    if role in AMOUNTS:
        typical = min(typical, scales.size_for(role))
    unknown = Unknown(name, role, start, typical, own)
    if role == "alpha":
        return replace(unknown, start=max(start, LEAST_ALPHA), low=LEAST_ALPHA, high=1.0)
    if role == "diffusivity":
        return replace(unknown, low=0.0, is_logarithmic=True)
    if role == "parameter":
        return _with_the_signs_allowed(family, unknown)
    return replace(unknown, low=-math.inf if role in _SIGNED else 0.0)


def _slots_named(name: str, slots: list[Slot]) -> tuple[Slot, ...]:
    """All that share a name vary as one. A parameter hides an argument of its name."""
    named = [slot for slot in slots if name in slot.names]
    named = [slot for slot in named if slot.argument == "parameters"] or named
    if len({slot.value for slot in named}) > 1:
        apart = " and ".join(dict.fromkeys(slot.names[-1] for slot in named))
        raise ValueError(f"{name} has several values here; vary {apart}, or name a parameter")
    return tuple(named)


def _why_not(name: str, slots: list[Slot]) -> str:
    if name in _CANNOT_VARY:
        return f"{name} cannot vary: {_CANNOT_VARY[name]}"
    valid = list(dict.fromkeys([*(slot.names[0] for slot in slots), *LEVELS]))
    if name in (*ARGUMENTS, *WALL_KINDS):
        return (
            f"{name} is not given as a number, so it cannot vary; give it as one, or as a formula "
            f"of parameters and vary those. These can vary: {', '.join(valid)}"
        )
    if "." in name:
        valid = list(dict.fromkeys(each for slot in slots for each in slot.names))
    return checks.unknown("name in vary", name, valid)


def _role(family: Family, slot: Slot) -> str:
    """A parameter that is the whole of alpha, D or the drift is treated as that."""
    if slot.argument != "parameters":
        return slot.name
    for role in ("alpha", "diffusivity", "drift"):
        for problem in family.species.values():
            given = getattr(problem, role)
            if isinstance(given, str) and given.strip() == slot.name:
                return role
    return "parameter"


def _with_the_signs_allowed(family: Family, unknown: Unknown) -> Unknown:
    """Find out by trial whether a parameter may be zero, or negative."""
    alone = replace(family, unknowns=(unknown,))
    if unknown.start > 0 and not alone.allows({unknown.name: 0.0}):
        return replace(unknown, low=0.0, is_logarithmic=True)
    if unknown.start >= 0 and not alone.allows({unknown.name: -1e-6 * unknown.typical}):
        return replace(unknown, low=0.0)
    return unknown


def _with_its_exponent(unknown: Unknown, unknowns: list[Unknown]) -> Unknown:
    owners = {slot.species for slot in unknown.slots}
    for other in unknowns if unknown.role in PER_TIME_TO_THE_ALPHA else []:
        if other.role == "alpha" and owners & {slot.species for slot in other.slots}:
            return replace(unknown, exponent=other.name)
    return unknown
