"""Treat the user's problem as a function of the parameters and of the grid spacing.

``ParametricProblem`` substitutes parameter values into copies of the problem. The forward model
solves those copies, and the one at the estimates is returned to the user as ``Fit.problem``.
"""

import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

from dtrw.discretization.grid import Grid
from dtrw.discretization.system import naming_species
from dtrw.fitting.bounds import with_bounds
from dtrw.fitting.parameters import (
    LINEAR_DEFAULTS,
    Keys,
    Parameter,
    Scales,
    Values,
    parameters_named,
)
from dtrw.fitting.request import SIZES
from dtrw.model.formula import evaluate_number, parse_parameters
from dtrw.numerics import checks
from dtrw.problem import Problem, System
from dtrw.problem.building import parse_domain

_MAX_CELL_PECLET = 1.8
"""At 2, every jump goes one way. The margin allows for rounding ``dx`` to fit the domain."""
_MAX_R = 0.5
"""With this move probability, odd and even sites mix even if the fitted alpha is near 1."""


@dataclass(frozen=True, eq=False)
class ParametricProblem:
    """A problem or a system, together with the parameters that vary in it.

    Attributes:
        species: The problem of each species, as the user gave it. A single problem has the name "".
        parameters: The parameters, in the order of ``vary``.
        linear: The scale and the background, where they are not among the parameters.
    """

    species: dict[str, Problem]
    parameters: tuple[Parameter, ...] = ()
    linear: Values = field(default_factory=LINEAR_DEFAULTS.copy)

    @classmethod
    def of(cls, problem: object) -> "ParametricProblem":
        """Check that ``problem`` can be fitted, and wrap it with no parameters yet."""
        if not isinstance(problem, Problem | System):
            raise ValueError(f"problem must be a dtrw.Problem or dtrw.System, got {problem!r:.80}")
        species = {"": problem} if isinstance(problem, Problem) else dict(problem)
        if any(each.waiting is not None for each in species.values()):
            raise ValueError("a tabulated waiting law is tied to one grid, so it cannot be fitted")
        return cls(species)

    def knowing(self, known: Values) -> "ParametricProblem":
        """Return a copy with one curve's known numbers substituted, and with no parameters.

        Args:
            known: The numbers, keyed by "radius", "thickness" or any name that ``vary`` takes.

        Raises:
            ValueError: If a name does not apply to this problem, or its number is invalid.
        """
        if not known:
            return self
        species = dict(self.species)
        for size in [name for name in SIZES if name in known]:
            species = {name: _resized(each, size, known[size]) for name, each in species.items()}
        names = [name for name in known if name not in SIZES]
        try:
            parameters = parameters_named(species, names, Scales()) if names else []
        except ValueError as error:
            raise ValueError(f"a column can give only a number that could vary: {error}") from None
        substituted = ParametricProblem(species, tuple(parameters))
        with warnings.catch_warnings(action="ignore"):  # the fitted problem gives them
            substituted.problem_at(known, substituted.first_species.dx, validate=True)
        linear = self.linear | {
            each.name: known[each.name] for each in parameters if each.is_linear
        }
        return ParametricProblem(substituted.species_at(known), (), linear)

    def varying(self, vary: object, scales: Scales, bounds: object = None) -> "ParametricProblem":
        """Return a copy whose parameters are those that ``vary`` names, within any ``bounds``."""
        parameters = map(self._with_sign_constraint, parameters_named(self.species, vary, scales))
        return replace(self, parameters=tuple(with_bounds(list(parameters), bounds)))

    def with_ordinary_diffusion(self) -> "ParametricProblem":
        """Return a copy with alpha = 1, and without the parameters that then have no effect."""
        species = {name: copy_with(each, {"alpha": 1.0}) for name, each in self.species.items()}
        kept = [each for each in self.parameters if each.kind not in ("alpha", "tempering", "age")]
        parameters = tuple(replace(each, alpha_name=None) for each in kept)
        return replace(self, species=species, parameters=parameters)

    @property
    def first_species(self) -> Problem:
        """The first species, whose domain and grid spacing all the others share."""
        return next(iter(self.species.values()))

    def of_kind(self, *kinds: str) -> list[Parameter]:
        """Return the parameters that are of any of these kinds."""
        return [parameter for parameter in self.parameters if parameter.kind in kinds]

    def species_at(self, values: Values) -> dict[str, Problem]:
        """Return each species with ``values`` substituted, on the user's grid and not validated."""
        species = dict(self.species)
        for parameter in self.parameters:
            for name, argument, keys, *_ in parameter.paths:
                given = _with_entry(getattr(species[name], argument), keys, values[parameter.name])
                species[name] = copy_with(species[name], {argument: given})
        return species

    def problem_at(self, values: Values, dx: float, *, validate: bool) -> Problem | System:
        """Return the problem with ``values`` substituted, on a grid of spacing ``dx``.

        A diffusivity that is below its floor (see ``diffusivity_floors``) is raised to it.

        Args:
            values: The value of each parameter.
            dx: The grid spacing.
            validate: Whether to run the checks of ``Problem``, which take as long as a solve.
        """
        species, floors = self.species_at(values), self.diffusivity_floors(values, dx)
        for name, original in self.species.items():
            changes = {"dx": dx, "sigma": 1.0, "r": min(original.r, _MAX_R)}
            if name in floors:
                changes["diffusivity"] = floors[name]
            if original.p_right != 0.5:  # for the same force, the bias is proportional to dx
                grid = original.grids[0]
                ratio = Grid.fit(grid.low, grid.high, grid.ends, dx, None).dx / grid.dx
                changes["p_right"] = 0.5 + (original.p_right - 0.5) * ratio
            species[name] = copy_with(species[name], changes)
            if validate:
                with naming_species(name, species):
                    species[name] = replace(species[name])
        return species.get("") or System(**species)

    def diffusivity_floors(self, values: Values, dx: float) -> dict[str, float]:
        """Return the smallest diffusivity that keeps the cell Peclet number within its limit.

        Returns:
            The floor, keyed by species, for only those species whose diffusivity is at or below it.
        """
        floors = {}
        for name, problem in self.species_at(values).items():
            floor = drift_speed(problem) * dx / _MAX_CELL_PECLET
            diffusivity = constant_value(problem, "diffusivity")
            if diffusivity is not None and 0 < diffusivity <= floor:
                floors[name] = floor
        return floors

    def alpha_of(self, parameter: Parameter, values: Values) -> float | None:
        """Return the alpha of the parameter's first species, or None if it varies in space."""
        return constant_value(self.species_at(values)[parameter.paths[0].species], "alpha")

    def is_informative_at_time_zero(self, observable: str) -> bool:
        """Return whether the observable at t = 0 depends on a parameter, and not on the grid."""
        initial = [problem.discretization.first.model.initial for problem in self.species.values()]
        if observable in ("density", "average") and any(each.point for each in initial):
            return False
        if observable in ("released", "fraction_released", "outflow"):
            return observable != "outflow" and bool(self.of_kind("background"))
        if self.of_kind("formula") and any(
            each.profile and each.profile.table is None for each in initial
        ):
            return True
        return bool(self.of_kind(*LINEAR_DEFAULTS, "concentration", "initial"))

    def _with_sign_constraint(self, parameter: Parameter) -> Parameter:
        """Bound a formula parameter below, if the problem rejects a zero or a negative value."""
        if parameter.kind != "formula" or parameter.initial_guess < 0:
            return parameter
        if parameter.initial_guess > 0 and not self._accepts(parameter, 0.0):
            return replace(parameter, low=0.0, is_logarithmic=True)
        if not self._accepts(parameter, -1e-6 * parameter.typical_size):
            return replace(parameter, low=0.0)
        return parameter

    def _accepts(self, parameter: Parameter, value: float) -> bool:
        """Return whether the user's problem is still valid with one parameter changed."""
        alone = replace(self, parameters=(parameter,))
        try:
            with warnings.catch_warnings(action="ignore"):
                alone.problem_at({parameter.name: value}, self.first_species.dx, validate=True)
        except ValueError:
            return False
        return True


def constant_value(problem: Problem, argument: str) -> float | None:
    """Return the value of one of the problem's arguments, or None if it is not a constant."""
    try:
        return evaluate_number(
            argument, getattr(problem, argument), parse_parameters(problem.parameters)
        )
    except ValueError:
        return None


def drift_speed(problem: Problem) -> float:
    """Return the largest absolute component of the drift, in length/time^alpha."""
    named, drifts = parse_parameters(problem.parameters), checks.as_list("drift", problem.drift)
    return max(abs(evaluate_number("drift", drift, named)) for drift in drifts)


def _resized(problem: Problem, size: str, length: float) -> Problem:
    """Return the problem with this outer "radius" or "thickness", and as many cells across it.

    A slab that is centred on x = 0 stays so. Otherwise the low end stays where it is.
    """
    (low, high), *others = parse_domain(problem.domain)
    if (size == "thickness") != (problem.geometry == "slab"):
        remedy = (
            "give its radius instead"
            if size == "thickness"
            else ('set geometry to "sphere" or "cylinder", or give its thickness instead')
        )
        raise ValueError(f"a column gives the {size}, but this is a {problem.geometry}; {remedy}")
    if any(end.is_unbounded for end in problem.grids[0].ends):
        raise ValueError(f"a column gives the {size}, but the domain is unbounded and so has none")
    if size == "radius" and length <= low:
        raise ValueError(f"the radius must exceed the inner radius of {low:g}, got {length:g}")
    span = (low, length if size == "radius" else low + length)
    if low == -high:
        span = (-length / 2, length / 2)
    dx = problem.dx * (span[1] - span[0]) / (high - low)
    return copy_with(problem, {"domain": [span, *others] if others else span, "dx": dx})


def copy_with(problem: Problem, changes: Mapping[str, Any]) -> Problem:
    """Copy a problem with some arguments changed, skipping the checks of its constructor."""
    changed = copy(problem)  # copies the arguments alone, and nothing cached from them
    vars(changed).update(changes)
    return changed


def _with_entry(given: Any, keys: Keys, value: float) -> Any:
    """Copy a nested argument, with the entry at ``keys`` set to ``value``."""
    if not keys:
        return value
    changed: Any = dict(given) if isinstance(given, Mapping) else list(given)
    changed[keys[0]] = _with_entry(given[keys[0]], keys[1:], value)
    return changed
