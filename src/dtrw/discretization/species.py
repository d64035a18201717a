"""``DiscreteSpecies``: all that a solver may know about one species."""

import math
import sys
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from dtrw.discretization.integrated import Integrals
from dtrw.discretization.mesh import Mesh
from dtrw.discretization.subgrid import Subgrid
from dtrw.limits import Refusal
from dtrw.model.fields import Field
from dtrw.model.formula import Parameters
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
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
        """The mesh of the window."""
        return self.domain.window(self.walk.jumps.axes) if self.domain.is_unbounded else self.domain

    @property
    def integrals(self) -> Integrals | None:
        """The window's integrated coefficients, if it has a subgrid potential or medium."""
        return self._subgrid.integrals(self.walk.jumps.axes) if self._subgrid else None

    @cached_property
    def volumes(self) -> FloatArray:
        """The amount at each site for a unit of density, as ``[*site]``.

        It is the cell's volume, except at a Dirichlet site with subgrid coefficients. There the
        density that is prescribed is the one at the site itself, and not the cell's mean.
        """
        volumes = self.mesh.cell_volumes
        if self.integrals:
            is_dirichlet = self.mesh.interior_fractions < 1
            volumes[is_dirichlet] /= self.integrals.concentration_factor[is_dirichlet]
        return volumes

    @property
    def initial_amount(self) -> float:
        """The amount in the domain at time 0."""
        return self.walk.amount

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
