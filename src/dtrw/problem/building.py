"""Building the ``Model`` that the arguments of a ``Problem`` describe."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dtrw.discretization.support import default_domain
from dtrw.model import InitialCondition, Model, signatures
from dtrw.model.boundary_parsing import parse_boundary
from dtrw.model.fields import Field, Role, Scope, Span
from dtrw.model.formula import evaluate_number, names_in, parse_parameters
from dtrw.model.geometry import GEOMETRIES
from dtrw.model.medium import Medium
from dtrw.model.tables import is_a_table
from dtrw.model.waits import WaitingOptions
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray

if TYPE_CHECKING:
    from dtrw.problem.definition import Problem

Domain = Sequence[float] | Sequence[Sequence[float]] | FloatArray


class DefaultDomain(tuple[float, float]):
    """The default of ``domain``, which can be told from the same numbers given by a user."""


class DefaultPoint(float):
    """The default of ``initial``, which can be told from the same number given by a user."""


class DefaultGeometry(str):
    """The default of ``geometry``, which can be told from the same name given by a user."""

    __slots__ = ()


def build_model(problem: "Problem", species: Sequence[str] | None = None) -> Model:
    """Return the ``Model`` that a problem's arguments state, or raise a ``ValueError``.

    Args:
        problem: The problem.
        species: The names that stand for concentrations. By default they are inferred from the
            rates, since the problem may be on its way to becoming one species of a system.
    """
    domain, parameters = parse_domain(problem.domain), parse_parameters(problem.parameters)
    scope = Scope(domain, parameters, species or (), problem.signed)
    if both := [name for name in scope.species if name in scope.parameters]:
        raise ValueError(f"{both[0]} names both a species and a parameter")
    geometry = GEOMETRIES[problem.geometry]
    geometry.check_domain(scope.domain)
    medium = Medium.parse(problem.alpha, problem.diffusivity, problem.medium, scope)
    options = problem.sigma, problem.tempering, problem.age, problem.waiting
    waits = WaitingOptions.parse(medium.alpha, *options)
    boundaries, has_inflow = parse_boundary(problem.boundary, scope, geometry)
    initial = _initial_condition(problem, scope, has_inflow or problem.source is not None)
    if isinstance(problem.domain, DefaultDomain):
        initial = replace(initial, has_default_domain=True)
        span = default_domain(initial, geometry.default_span, boundaries[0], problem.dx)
        scope = replace(scope, domain=[span])
    potential = None
    if problem.potential is not None:
        potential = Field.parse("potential", problem.potential, Role.POTENTIAL, scope)
    rates = _rates(problem, scope, species)
    reactions = {name: rate for name, rate in rates.items() if rate.species}
    model = Model(
        tuple(scope.domain),
        boundaries,
        initial,
        medium,
        waits,
        problem.r,
        problem.p_right,
        _drift(problem.drift, scope),
        potential,
        None if "source" in reactions else rates.get("source"),
        None if "decay" in reactions else rates.get("decay"),
        reactions,
        scope.parameters,
        geometry,
        problem.signed,
    )
    if problem.signed:
        model.refuse_reactions("with signed=True no rate may depend on a concentration")
    return model


def parse_domain(domain: Domain) -> list[Span]:
    """Return the low and the high end of each axis, from the argument ``domain``."""
    checks.reject_units("domain", domain)
    try:
        ends = np.atleast_2d(np.array(domain, dtype=np.float64))
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape not in ((1, 2), (2, 2), (3, 2)):
        raise ValueError(f"domain must be (low, high), or two or three such pairs, got {domain!r}")
    if not (np.all(np.abs(ends) < 1e100) and np.all(ends[:, 1] - ends[:, 0] > 1e-100)):
        remedy = 'for the whole line use boundary="free"'
        raise ValueError(f"domain must have finite ends with low < high, got {domain!r}; {remedy}")
    return [(low, high) for low, high in ends.tolist()]


def may_name_species(problem: "Problem") -> bool:
    """Return whether the source or the decay is a function whose arguments could name species.

    On its own, the problem reads ``lambda a, b: ...`` as a function of x and t. A ``System`` may
    later read a and b as concentrations, so it is too early to judge the function's values.
    """
    parameters, rates = parse_parameters(problem.parameters), (problem.source, problem.decay)
    functions = (signatures.with_parameters(rate, parameters) for rate in rates if callable(rate))
    return any(map(signatures.may_name_species, functions))


def _initial_condition(problem: "Problem", scope: Scope, has_inflow: bool) -> InitialCondition:
    """Parse ``initial`` or ``concentration``. With neither, a problem with an inflow is empty."""
    has_initial = not isinstance(problem.initial, DefaultPoint)
    if problem.concentration is not None:
        if has_initial:
            choices = "initial, which is scaled to a unit mass, or concentration, which is not"
            raise ValueError(f"give {choices}; but not both")
        return InitialCondition.concentration(problem.concentration, scope)
    if has_inflow and not has_initial:
        return InitialCondition()
    return InitialCondition.normalized(problem.initial, scope)


def _drift(given: object, scope: Scope) -> tuple[float, ...]:
    """Return the velocity along each axis. A single number is along x."""
    drifts = checks.as_list("drift", given)
    if np.ndim(np.array(given, dtype=object)) == 0:
        drifts += [0.0] * (len(scope.domain) - 1)
    if len(drifts) != len(scope.domain):
        raise ValueError(f"drift must be one number, or one for each axis, got {given!r}")
    return tuple(evaluate_number("drift", drift, scope.parameters) for drift in drifts)


def _rates(problem: "Problem", scope: Scope, species: Sequence[str] | None) -> dict[str, Field]:
    """Return the source and the decay by name, leaving out one that is absent or zero."""
    pairs = ("source", problem.source), ("decay", problem.decay)
    written = {name: given for name, given in pairs if given is not None}
    if species is None:
        species = [name for given in written.values() for name in _implied_species(given, scope)]
    rates = {}
    for name, given in written.items():
        rate = Field.parse(name, given, Role.RATE, replace(scope, species=species))
        rate.check_constant()
        if rate.constant != 0:
            rates[name] = rate
    return rates


def _implied_species(rate: object, scope: Scope) -> list[str]:
    """Return the concentrations that a rate seems to use, before the species are known."""
    if callable(rate):
        function = signatures.with_parameters(rate, scope.parameters)
        return signatures.implied_species(function, scope.coordinates)
    if not isinstance(rate, str) or is_a_table(rate):
        return []
    return [name for name in names_in(rate) if name not in scope.parameters]
