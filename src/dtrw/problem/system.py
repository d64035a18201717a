"""``System``: several species that react with each other, on one mesh."""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace

from dtrw.discretization import Discretization, Grid
from dtrw.discretization.system import naming_species
from dtrw.exceptions import deprecated_alias
from dtrw.limits import Cost, Limits
from dtrw.model.boundaries import BoundaryCondition
from dtrw.model.formula import is_available_name, normalize_spelling
from dtrw.numerics.named import ByName
from dtrw.problem.building import parse_domain
from dtrw.problem.definition import Problem
from dtrw.problem.spacing import PAPER_SPACING, DefaultSpacing, spacing_along, suitable_spacing

_SITES_PER_SPREAD = 50
"""On an unbounded line, a default mesh has this many sites in the walkers' standard deviation."""
_FEW_SITES = 10**4
"""A mesh of up to this many sites is not what makes a run too costly."""


class System(ByName[Problem]):
    """Named species, whose ``source`` and ``decay`` may use each other's names as concentrations.

    Each is a ``Problem``, with its own alpha, diffusivity, forces, boundary conditions and initial
    condition. They share ``dx``, the ``domain`` and the ``geometry``, and a species that gives no
    ``dx`` takes that of the others. An end that is unbounded or periodic for one is so for all.

    Attributes:
        discretization: The parsed species on their mesh. Its type is internal.
    """

    def __init__(self, /, **species: Problem) -> None:
        if not species:
            raise ValueError("a System needs a species or more, as in System(a=Problem(0.5))")
        _validate(species)
        dx = _shared_dx(species)
        species = {name: _with_default_dx(problem, dx) for name, problem in species.items()}
        super().__init__(species)
        dimensions = len(next(iter(species.values())).grids)
        along_axes = [_shared_grids(species, axis) for axis in range(dimensions)]
        assemblies = {}
        for (name, problem), *grids in zip(species.items(), *along_axes, strict=True):
            with naming_species(name, species):
                assemblies[name] = problem.as_species(list(species), tuple(grids))
        self.discretization = Discretization(assemblies)

    def __getstate__(self) -> dict[str, Problem]:
        return dict(self)

    def __setstate__(self, species: dict[str, Problem]) -> None:
        System.__init__(self, **species)

    @property
    def dt(self) -> float:
        """The lattice's time step, which is the least that any species needs."""
        return min(each.dt for each in self.discretization.synchronized.values())

    scheme = deprecated_alias("scheme", "discretization")


def with_coarser_default(problem: Problem | System, t: float) -> Problem | System | None:
    """Return the problem at a default ``dx`` that suits a run until ``t``, if that is far coarser.

    It suits the domain, unless that is the default one and has no bounds, and so no length of its
    own. It then suits the distance that walkers spread.
    """
    species = dict(problem) if isinstance(problem, System) else {"": problem}
    assemblies, mesh = problem.discretization.assemblies.values(), problem.discretization.first.mesh
    if not all(isinstance(each.dx, DefaultSpacing) for each in species.values()):
        return None
    is_unbounded = all(end.is_unbounded for end in mesh.grids[0].ends)
    if is_unbounded and all(each.model.initial.has_default_domain for each in assemblies):
        spread = min(math.sqrt(2 * each.diffusivity * t**each.alpha) for each in assemblies)
        dx = DefaultSpacing(spread / _SITES_PER_SPREAD)
        has_drift = any(each.biases != [0.5] for each in assemblies)
        if has_drift or spread < _FEW_SITES * mesh.spacings[0]:
            return None
    elif mesh.size > _FEW_SITES:
        dx = suitable_spacing([each.model for each in assemblies])
    else:
        return None
    species = {name: _with_default_dx(each, dx) for name, each in species.items()}
    coarser = species.get("") or System(**species)
    is_coarser = math.prod(coarser.discretization.first.mesh.spacings) > 2 * math.prod(
        mesh.spacings
    )
    return coarser if is_coarser else None


def _validate(species: Mapping[str, Problem]) -> None:
    """Refuse a name that a formula cannot use, and species that disagree on the domain."""
    (first_name, first), *_ = species.items()
    for name, problem in species.items():
        if not isinstance(problem, Problem):
            raise ValueError(f"species {name} must be a dtrw.Problem, got {problem!r:.60}")
        if not is_available_name(name) or name == "time" or normalize_spelling(name) != name:
            raise ValueError(f"{name!r} cannot name a species; use a word such as a or ligand_2")
        if problem.signed:
            rule = "a System does not take signed=True, since reactions need concentrations"
            raise ValueError(f"species {name}: {rule} that are never negative; solve it alone")
        if problem.geometry != first.geometry:
            found = f"{first.geometry} for {first_name} and {problem.geometry} for {name}"
            raise ValueError(f"the species share one grid, but the geometry is {found}")
        if parse_domain(problem.domain) != parse_domain(first.domain):
            found = f"{first.domain} for {first_name} and {problem.domain} for {name}"
            raise ValueError(f"the species share one grid, but the domain is {found}")


def _shared_dx(species: Mapping[str, Problem]) -> float:
    """Return the ``dx`` that was given for any of the species, or else a default that suits all."""
    given = [(n, each.dx) for n, each in species.items() if not isinstance(each.dx, DefaultSpacing)]
    for name, dx in given:
        if not math.isclose(dx, given[0][1]):
            found = f"{given[0][1]:g} for {given[0][0]} and {dx:g} for {name}"
            raise ValueError(f"the species share one grid, but dx is {found}")
    if given:
        return given[0][1]
    assemblies = [problem.discretization.first for problem in species.values()]
    spacings = {spacing_along(axis, each.dx) for each in species.values() for axis in range(3)}
    is_usable = spacings == {PAPER_SPACING}
    if is_usable and Limits().allow(sum((each.cost for each in assemblies), Cost(0, 0))):
        return PAPER_SPACING
    return suitable_spacing([each.model for each in assemblies])


def _with_default_dx(problem: Problem, dx: float) -> Problem:
    """Return the problem with this ``dx`` in place of a default. One that was given is kept."""
    if problem.dx is dx or not isinstance(problem.dx, DefaultSpacing):
        return problem
    changed = copy(problem)  # copies the arguments alone, and does not choose dx again
    vars(changed)["dx"] = dx
    return changed


def _shared_grids(species: Mapping[str, Problem], axis: int) -> list[Grid]:
    """Return each species' grid along one axis, which has the same sites and its own ends."""
    problems = list(species.values())
    own, sides, is_moved = [problem.grids[axis] for problem in problems], [], False
    for ends in zip(*(grid.ends for grid in own), strict=True):
        if len({(end.is_unbounded, end.is_periodic) for end in ends}) > 1:
            kind = "free" if any(end.is_unbounded for end in ends) else "periodic"
            raise ValueError(f"an end that is {kind} for one species must be so for all")
        sides.append(shared := _on_common_sites(ends))
        is_moved |= shared != ends
    if not is_moved and len({(g.low, g.high, g.dx, g.origin, g.sites) for g in own}) == 1:
        return own
    points = [problem.discretization.first.model.initial.point for problem in problems]
    anchor = next((point[axis] for point in points if point), None)
    low, high = min(grid.low for grid in own), max(grid.high for grid in own)
    grid, dx = own[0], spacing_along(axis, problems[0].dx)
    return [
        grid.fit(low, high, ends, dx, anchor, grid.geometry) for ends in zip(*sides, strict=True)
    ]


def _on_common_sites(ends: tuple[BoundaryCondition, ...]) -> tuple[BoundaryCondition, ...]:
    """Return the species' conditions at one end, in forms that need the same sites.

    Where they need different distances from the outermost site to the boundary (their ``offset``),
    the boundary is put on a site for all, or beside a bath on a face. If one has an exterior site,
    then all have it.
    """
    if len({end.offset for end in ends}) > 1:
        has_a_bath = any(end.bath_volume for end in ends)
        ends = tuple(end.on_a_face() if has_a_bath else end.on_a_site() for end in ends)
    if not any(end.has_exterior_site for end in ends):
        return ends
    return tuple(replace(end, has_exterior_site=True) for end in ends)
