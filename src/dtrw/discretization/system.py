"""Systems of species, before and after their assembly. A single problem is a system of one.

A ``Discretization`` says which models lie on which mesh, and can be refined. Assembling it gives a
``DiscreteSystem``, which is all that a solver sees.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dtrw.discretization.assembly import Assembly
from dtrw.discretization.concentrations import first_guess
from dtrw.discretization.grid import Grid
from dtrw.discretization.kinetics import OWN, Kinetics
from dtrw.discretization.mesh import Mesh
from dtrw.discretization.projection import Projection
from dtrw.discretization.species import DiscreteSpecies
from dtrw.discretization.support import warn_if_inflow_is_cut, warn_if_surroundings_are_cut
from dtrw.limits import Cost, Limits
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.walk import Walk
from dtrw.walk.truncation import Margins, safe_margins, unbounded_ends, with_margins

_MIN_COUPLED_MARGIN = 16
"""Reactions can carry a species beyond the reach of its jumps, so a system has margins to spare."""


@dataclass(frozen=True, eq=False)
class DiscreteSystem:
    """One ``DiscreteSpecies`` for each name. They share their sites and their time step.

    Attributes:
        species: The species.
        compositions: The concentrations at which the reactions are searched for features in space
            and time, as ``[composition, species]``. It is None if no reaction depends on those.
    """

    species: dict[str, DiscreteSpecies]
    compositions: FloatArray | None = None

    @classmethod
    def of_walk(cls, walk: Walk) -> "DiscreteSystem":
        """Return a bare walk as a system, in which positions are sites and times are steps."""
        mesh = Mesh.of_lattice(walk.jumps.axes, walk.start.shape)
        return cls({OWN: DiscreteSpecies(walk, walk, mesh)})

    @cached_property
    def first(self) -> DiscreteSpecies:
        """The only species; or of several, the first, which stands for all in what they share."""
        return next(iter(self.species.values()))

    @property
    def is_coupled(self) -> bool:
        """Whether the system has reactions or was stated as a ``System``."""
        return self.first.walk.terms.is_coupled

    @cached_property
    def kinetics(self) -> Kinetics:
        """The reactions."""
        return Kinetics(self.species)

    @property
    def margins(self) -> Margins:
        """The number of sites that the window adds to the domain, as ``[axis, side]``."""
        return _margins_of(self.first.walk)

    def truncated(self, steps: int) -> "DiscreteSystem":
        """Return the system on a window that no species leaves by its jumps in this many steps."""
        if not self.first.domain.is_unbounded:
            return self
        spare = _MIN_COUPLED_MARGIN * self.is_coupled * unbounded_ends(self.first.walk.jumps)
        margins = np.maximum(self.margins, spare)
        for name, each in self.species.items():
            with naming_species(name, self.species):
                walk = each.domain_walk
                margins = np.maximum(margins, _margins_of(walk) + safe_margins(walk, steps))
        return self.with_margins(margins)

    def with_margins(self, margins: Margins) -> "DiscreteSystem":
        """Return the system on the window that adds these numbers of sites to the domain."""
        added, moved = margins - self.margins, {}
        for name, each in self.species.items():
            moved[name] = replace(each, walk=each.walk.within(with_margins(each.walk.jumps, added)))
        return replace(self, species=moved)

    def concentrations(self, amounts: FloatArray) -> FloatArray:
        """Map amounts to concentrations, both as ``[species, site]``."""
        return amounts / [each.volumes.ravel() for each in self.species.values()]

    def examined_at(
        self, compositions: FloatArray, times: FloatArray | None = None
    ) -> "DiscreteSystem":
        """Return the system with its reactions searched at these compositions and times."""
        species = {}
        for own, (name, each) in enumerate(self.species.items()):
            assert each.physical is not None
            columns = {OWN: own} | {other: number for number, other in enumerate(self.species)}
            reactions = {}
            for kind, field in each.physical.reactions.items():
                used = np.unique(compositions[:, [columns[n] for n in field.species]], axis=0)
                states = [dict(zip(field.species, row, strict=True)) for row in used]
                reactions[kind] = replace(field, compositions=states)
            physical = each.physical._replace(reactions=reactions, reaction_times=times)
            species[name] = replace(each, physical=physical)
        return DiscreteSystem(species, compositions)


def _margins_of(walk: Walk) -> Margins:
    """Return the number of sites that have been added at each end, as ``[axis, side]``."""
    sized = zip(walk.jumps.axes, walk.start.shape, strict=True)
    return np.array([(-axis.first, axis.first + axis.sites - own) for axis, own in sized], object)


@dataclass(frozen=True, eq=False)
class Discretization:
    """One ``Assembly`` for each species, by name. Their meshes have the same sites."""

    assemblies: dict[str, Assembly]

    @property
    def first(self) -> Assembly:
        """The only species; or of several, the first, which stands for all in what they share."""
        return next(iter(self.assemblies.values()))

    @property
    def cost(self) -> Cost:
        """The estimated cost of ``assemble``."""
        return sum((each.cost for each in self.assemblies.values()), Cost(0, 0))

    @cached_property
    def synchronized(self) -> dict[str, Assembly]:
        """The assemblies, all with the least time step that any needs.

        A species that could take a longer one makes up for it by jumps that stay on their site.
        """
        if len(self.assemblies) == 1:
            return self.assemblies
        steps = []
        for name, each in self.assemblies.items():
            with naming_species(name, self.assemblies):
                steps.append(each.dt)
        return {name: replace(each, shared_dt=min(steps)) for name, each in self.assemblies.items()}

    def assemble(self, limits: Limits) -> DiscreteSystem:
        """Return the discrete system on the domain, or refuse if building it passes the limits."""
        limits.check(f"a lattice of {float(self.first.mesh.size):.3g} sites (raise dx)", self.cost)
        species = {}
        for name, each in self.synchronized.items():
            with naming_species(name, self.assemblies):
                self._require_known_species(each)
                species[name] = each.species
        system = DiscreteSystem(species)
        reactions = (f for each in self.assemblies.values() for f in each.model.reactions.values())
        if not any(field.varies_in_space or field.varies_in_time for field in reactions):
            return system
        initial = np.array([each.walk.initial().ravel() for each in species.values()])
        return system.examined_at(first_guess(system.concentrations(initial)))

    def refined(self, factor: int) -> "Discretization":
        """Return the discretisation with each cell cut into an odd number of parts."""
        return self._mapped(lambda each: each.refined(factor))

    def cell_integrated(self) -> "Discretization":
        """Return the form of the discretisation that converges regularly as it is refined."""
        return self._mapped(Assembly.cell_integrated)

    def with_potential_steps(self) -> "Discretization":
        """Return the form of the discretisation that follows the steps of any potential."""
        return self._mapped(Assembly.with_potential_steps)

    def coarsened(self, factor: int) -> "Discretization":
        """Return the discretisation with about this many times the spacing, on other sites."""
        point = self.first.model.initial.point or [None] * self.first.mesh.ndim

        def coarser(grid: Grid, anchor: float | None) -> Grid:
            return grid.refitted(factor * grid.dx, anchor)

        return self._mapped(lambda each: each.on(Mesh(tuple(map(coarser, each.mesh.grids, point)))))

    def with_cells(self, count: int) -> "Discretization":
        """Return a bounded 1-D discretisation whose spacing goes into its domain ``count`` times.

        If one boundary lies on a node and the other on a face, both are put on sites.
        """

        def regridded(assembly: Assembly) -> Assembly:
            (grid,) = assembly.mesh.grids
            low, high = grid.ends
            if low.is_on_a_node != high.is_on_a_node:
                low, high = low.on_a_site(), high.on_a_site()
            dx = (grid.high - grid.low) / count
            return assembly.on(Mesh((replace(grid, ends=(low, high)).refitted(dx),)))

        return self._mapped(regridded)

    def warn_of_missing_inflow(self, t: float) -> None:
        """Warn of a table that ends before time ``t``, and of a supply that is cut off."""
        for each in self.assemblies.values():
            each.model.warn_beyond_tables(t)
            if (profile := each.model.initial.profile) and each.mesh.is_unbounded:
                spread = math.sqrt(each.diffusivity * t**each.alpha)
                warn_if_surroundings_are_cut(profile, each.mesh, spread)
            sources = [Projection(each.model.source, each.mesh)] if each.model.source else []
            for projection in (*sources, *each.boundary_projections().values()):
                warn_if_inflow_is_cut(projection)

    def _mapped(self, change: Callable[[Assembly], Assembly]) -> "Discretization":
        return Discretization({name: change(each) for name, each in self.assemblies.items()})

    def _require_known_species(self, assembly: Assembly) -> None:
        """Refuse a rate that names a species which is not here, or a misspelt parameter."""
        known = list(dict.fromkeys([*self.assemblies, OWN]))
        for field in assembly.model.reactions.values():
            for name in sorted(set(field.species) - set(known)):
                valid = [*field.coordinates, "t", *known, *assembly.model.parameters]
                raise ValueError(f"{field.name}: {checks.unknown('name', name, valid)}")


@contextmanager
def naming_species(name: str, species: Mapping[str, object]) -> Iterator[None]:
    """Put the ``name`` in front of any ``ValueError``, if there are several ``species``."""
    try:
        yield
    except ValueError as error:
        if len(species) == 1:
            raise
        raise type(error)(f"species {name}: {error}") from None
