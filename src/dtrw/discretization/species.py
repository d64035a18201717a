"""``DiscreteSpecies``: all that a solver may know about one species."""

import math
import sys
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dtrw.discretization.exterior import Exterior, JumpsWithExterior
from dtrw.discretization.initial import MIN_NET_FRACTION
from dtrw.discretization.integrated import Integrals
from dtrw.discretization.mesh import Mesh
from dtrw.discretization.subgrid import Subgrid
from dtrw.jumps import Window
from dtrw.limits import Refusal
from dtrw.model.boundaries import each_end
from dtrw.model.fields import Field
from dtrw.model.formula import Parameters
from dtrw.numerics import checks
from dtrw.numerics.arrays import BoolArray, FloatArray, along
from dtrw.walk import Walk


class PhysicalData(NamedTuple):
    """What solvers need of a problem in the user's units, beyond its walk on sites and steps.

    Attributes:
        alpha, diffusivity: The exponent and D, or their largest values in the domain.
        age: How long the initial walkers have waited by t = 0.
        point: The position of an initial point mass, if that is the initial condition.
        cusp: In 1-D, the position of a cusp that interpolation should follow, if there is one.
        unsteady_fields: The fields that vary in time, other than the reactions.
        reactions: The "source" and the "decay", as far as they depend on concentrations.
        reports_point_values: Whether the densities are values at the sites, and not cell means.
        obeys_ficks_law: Whether the flux is D times the gradient of the density's derivative of
            order ``1 - alpha``, with one D and one alpha, and no other term.
        parameters: The user's named numbers.
        initial_amount: The net amount in the domain at time 0, which leaves out any bath.
        reaction_times: When the reactions are searched for features in space, if that is known.
    """

    alpha: float
    diffusivity: float
    age: float
    point: tuple[float, ...] | None
    cusp: float | None
    unsteady_fields: list[Field]
    reactions: dict[str, Field]
    reports_point_values: bool
    obeys_ficks_law: bool
    parameters: Parameters
    initial_amount: float
    reaction_times: FloatArray | None = None

    @property
    def forcing(self) -> list[Field]:
        """All the fields that vary in time. They tell when an integrator has to stop."""
        return self.unsteady_fields + [
            each for each in self.reactions.values() if each.varies_in_time
        ]


@dataclass(frozen=True, eq=False)
class DiscreteSpecies:
    """One species' random walk, with the mesh and the time step that give it physical units.

    Attributes:
        walk: The walk on its window, which is the domain with any unbounded ends moved outwards.
        domain_walk: The walk on the domain alone, from which other windows are made.
        domain: The mesh of the domain.
        dt: The length of a time step.
        physical: What is known of the physical problem. It is None for a bare ``Walk``.
    """

    walk: Walk
    domain_walk: Walk
    domain: Mesh
    dt: float = 1.0
    physical: PhysicalData | None = None
    _subgrid: Subgrid | None = field(default=None, repr=False)

    @cached_property
    def mesh(self) -> Mesh:
        """The mesh of the window. Unlike the walk's lattice, it has no exterior sites."""
        return self.domain.window(self._window) if self.domain.is_unbounded else self.domain

    @property
    def integrals(self) -> Integrals | None:
        """The window's integrated coefficients, if it has a subgrid potential or medium."""
        return self._subgrid.integrals(self._window) if self._subgrid else None

    @cached_property
    def volumes(self) -> FloatArray:
        """The amount at each site of the lattice for a unit of density, as ``[*site]``.

        It is the volume of the cell or the bath, except at a Dirichlet site with subgrid
        coefficients. There the prescribed density is the one at the site, and not the cell's mean.
        """
        mesh, exterior = self.mesh, self._exterior
        volumes = exterior.volumes.copy() if exterior else mesh.cell_volumes
        if self.integrals:
            is_dirichlet = mesh.interior_fractions < 1
            volumes[mesh.inside][is_dirichlet] /= self.integrals.concentration_factor[is_dirichlet]
        return volumes

    @cached_property
    def is_dirichlet(self) -> BoolArray:
        """Whether each site of the lattice has its amount prescribed, as ``[*site]``."""
        is_not_free = self.mesh.padded(self.mesh.interior_fractions) < 1
        return is_not_free & ~self._exterior.in_a_bath if self._exterior else is_not_free

    @cached_property
    def error_weights(self) -> FloatArray:
        """What an amount is multiplied by to be judged as a density, as ``[*site]``.

        In a slab the cells are alike, and the weights are ones. An ambient site does not count.
        """
        mesh = self.mesh
        if not (mesh.has_exterior or mesh.grids[0].geometry.is_radial):
            return np.ones(mesh.shape)
        is_ambient = self.is_dirichlet & (mesh.padded(mesh.interior_fractions) == 0)
        return np.where(is_ambient, 0, mesh.cell_volumes.max() / self.volumes)

    @cached_property
    def initial_amount(self) -> float:
        """The net amount in the domain at time 0."""
        return self.physical.initial_amount if self.physical else self.walk.net_amount

    @property
    def load(self) -> float:
        """The ``initial_amount``, or zero if it is only what is left when signed parts cancel."""
        size = np.abs(self.walk.initial()[self.mesh.inside]).sum() if self.walk.is_signed else 0
        return self.initial_amount if abs(self.initial_amount) > MIN_NET_FRACTION * size else 0.0

    def absorbed_at_start(self) -> list[FloatArray]:
        """Return what starts on each end if that absorbs, by the sites of the mesh beside it.

        A boundary has half a cell, so it gets half of those sites' amounts. What that leaves of the
        total is shared in proportion to their sizes.
        """
        initial, ends = self.walk.initial()[self.mesh.inside], each_end(self.mesh.grids)
        halves = [int(end.offset) * initial[along(axis, -side)] / 2 for axis, side, end in ends]
        total = self.walk.net_amount - self.walk.amount * self.walk.start.sum()
        rest = total - sum(each.sum() for each in halves)
        size = sum(np.abs(each).sum() for each in halves) or 1
        return [each + rest * (np.abs(each) / size) for each in halves]

    @property
    def _exterior(self) -> Exterior | None:
        jumps = self.walk.jumps
        return jumps.exterior if isinstance(jumps, JumpsWithExterior) else None

    @property
    def _window(self) -> Window:
        return self.domain.without_exterior(self.walk.jumps.axes)

    def steps(self, t: float) -> int:
        """Return the number of whole steps by time ``t``."""
        if self.physical is None:
            return checks.step_count("t, in steps,", t)
        return count_steps(t, self.dt, self.physical.alpha)


def count_steps(t: float, dt: float, alpha: float) -> int:
    """Return ``floor(t / dt)``, or the nearest whole number if that is within rounding error.

    ``dt`` is a power ``1 / alpha``, which magnifies the rounding errors of its base and exponent.
    """
    ratio = checks.non_negative("t", t) / dt
    if ratio > checks.MAX_STEPS:
        raise Refusal(f"t = {t} is more than {checks.MAX_STEPS:.0e} steps; raise alpha or dx")
    if (shortfall := round(ratio) - ratio) > 0:
        rounding = (4 + (8 + abs(math.log(dt))) / alpha) * sys.float_info.epsilon
        if shortfall <= rounding * ratio:
            return round(ratio)
    return math.floor(ratio)
