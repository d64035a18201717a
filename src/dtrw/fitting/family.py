"""The problems that the unknowns range over."""

import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from dtrw.fitting.slots import with_number
from dtrw.fitting.unknowns import LEVELS, Unknown, Values
from dtrw.numerics import checks
from dtrw.problem import Problem, System
from dtrw.problem.formula import number_in, parameters_of
from dtrw.problem.grid import Grid
from dtrw.problem.profiles import FieldProfile
from dtrw.problem.start import Point
from dtrw.problem.system import concerning

_MOST_PECLET = 1.8
"""In a cell. At 2 every jump goes one way; the rest is room for a ``dx`` fitted to the walls."""
_MIXING = 0.5
"""The ``r`` that mixes odd and even sites, should the fitted alpha be near 1."""
_OF_MEMORY = ("alpha", "tempering", "age")


@dataclass(frozen=True, eq=False)
class Family:
    """A problem, under the name "", or the species of a system; and what varies in them."""

    species: dict[str, Problem]
    unknowns: tuple[Unknown, ...] = ()

    @classmethod
    def of(cls, posed: object) -> "Family":
        """With nothing varying yet."""
        if not isinstance(posed, Problem | System):
            raise ValueError(f"problem must be a dtrw.Problem or a dtrw.System, got {posed!r:.80}")
        species = {"": posed} if isinstance(posed, Problem) else dict(posed)
        if any(problem.waiting is not None for problem in species.values()):
            raise ValueError("a table of waits belongs to one grid, so it cannot be fitted")
        return cls(species)

    @property
    def lead(self) -> Problem:
        """Any of the species, for the grid that they share."""
        return next(iter(self.species.values()))

    @property
    def start(self) -> Values:
        """The problem's own values."""
        return {unknown.name: unknown.start for unknown in self.unknowns}

    def ordinary(self) -> "Family":
        """The same with alpha = 1 everywhere."""
        species = {name: _twin(problem, {"alpha": 1.0}) for name, problem in self.species.items()}
        kept = (unknown for unknown in self.unknowns if unknown.role not in _OF_MEMORY)
        return Family(species, tuple(replace(unknown, exponent=None) for unknown in kept))

    def member(self, values: Values, dx: float) -> Problem | System:
        """The member, with its arguments checked."""
        species = {}
        for name, changes in self._on_a_grid(values, dx).items():
            with concerning(name, self.species):
                species[name] = replace(self.species[name], **changes)
        return species.get("") or System(**species)

    def twin(self, values: Values, dx: float) -> Problem | System:
        """The same without the checks, which take as long as a solve."""
        on_a_grid = self._on_a_grid(values, dx).items()
        species = {name: _twin(self.species[name], changes) for name, changes in on_a_grid}
        return species.get("") or System(**species)

    def twins(self, values: Values) -> dict[str, Problem]:
        """Each species with these values, unchecked and on the user's grid."""
        return {name: _twin(p, self._changes(name, values)) for name, p in self.species.items()}

    def allows(self, values: Values) -> bool:
        """Whether the values make a problem."""
        try:
            with warnings.catch_warnings(action="ignore"):
                self.member(values, self.lead.dx)
        except ValueError:
            return False
        return True

    def alpha_of(self, unknown: Unknown, values: Values) -> float | None:
        """That of the species to which an unknown belongs, unless it depends on position."""
        return constant("alpha", self.twins(values)[unknown.slots[0].species])

    def starts_unknown(self, observable: str) -> bool:
        """Whether the observable at t = 0 depends on an unknown, and not on the grid."""
        roles = {unknown.role for unknown in self.unknowns}
        starts = [problem.scheme.start for problem in self.species.values()]
        if observable == "density" and any(isinstance(start, Point) for start in starts):
            return False
        if observable in ("released", "outflow"):
            return "background" in roles and observable == "released"
        is_a_formula = "parameter" in roles and any(isinstance(s, FieldProfile) for s in starts)
        return is_a_formula or bool(roles & {*LEVELS, "concentration", "initial"})

    def raised(self, values: Values, dx: float) -> dict[str, float]:
        """For each species whose diffusivity is too small for its drift, the least that will do."""
        raised = {}
        for name, twin in self.twins(values).items():
            least, own = speed_of(twin) * dx / _MOST_PECLET, constant("diffusivity", twin)
            if own is not None and 0 < own <= least:
                raised[name] = least
        return raised

    def _changes(self, species: str, values: Values) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for unknown in self.unknowns:
            for owner, argument, path, *_ in unknown.slots:
                if owner == species:
                    given = changes.get(argument, getattr(self.species[species], argument))
                    changes[argument] = with_number(given, path, values[unknown.name])
        return changes

    def _on_a_grid(self, values: Values, dx: float) -> dict[str, dict[str, Any]]:
        raised, changes = self.raised(values, dx), {}
        for name, problem in self.species.items():
            of_the_grid = {"dx": dx, "sigma": 1.0, "r": min(problem.r, _MIXING)}
            changes[name] = self._changes(name, values) | of_the_grid
            if name in raised:
                changes[name]["diffusivity"] = raised[name]
            if problem.p_right != 0.5:  # the same force, on another grid
                own = problem.grids[0]
                shrinking = Grid.fit(own.low, own.high, own.ends, dx, None).dx / own.dx
                changes[name]["p_right"] = 0.5 + (problem.p_right - 0.5) * shrinking
        return changes


def constant(argument: str, problem: Problem) -> float | None:
    """An argument's value, unless it depends on position."""
    try:
        return number_in(argument, getattr(problem, argument), parameters_of(problem.parameters))
    except ValueError:
        return None


def speed_of(problem: Problem) -> float:
    """The size of the largest drift."""
    named, drifts = parameters_of(problem.parameters), checks.listed("drift", problem.drift)
    return max(abs(number_in("drift", drift, named)) for drift in drifts)


def _twin(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    twin = copy(problem)
    vars(twin).update(changes)
    return twin
