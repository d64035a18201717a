"""``Problem``: a subdiffusion problem in physical units, as the user states it."""

# ruff: noqa: RUF009 - ``declare`` returns a dataclass field, and not a default that is shared

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property

import numpy as np

from dtrw.discretization import OWN, Assembly, Discretization, Grid, Mesh
from dtrw.discretization.initial import check_within_domain
from dtrw.discretization.potential import warn_of_tilt
from dtrw.exceptions import deprecated_alias
from dtrw.jumps import Jumps
from dtrw.model.boundary_parsing import Boundary
from dtrw.model.fields import Function, Given
from dtrw.model.formula import Parameters
from dtrw.model.geometry import GEOMETRIES, SLAB
from dtrw.model.initial import Initial
from dtrw.numerics.arrays import FloatArray
from dtrw.problem import building, parsers, spacing
from dtrw.problem.arguments import Argument, declare
from dtrw.waiting import Tabulated
from dtrw.walk import Walk

Drift = float | str | Sequence[float | str] | FloatArray


@dataclass(frozen=True)
class Problem:
    """The subdiffusion equation, Eq. (1), and its extensions. The defaults are the paper's.

    Quantities are in any consistent units. The arguments are validated at once, and a bad one
    raises ``ValueError``. Solve it with ``dtrw.solve``; vary it with ``dataclasses.replace``.
    """

    alpha: Given = declare(parsers.EXPONENT, "the exponent, in (0, 1]; it may vary with position")
    diffusivity: Given = declare(
        parsers.POSITIVE_FIELD, "D, in length squared over time to the alpha; it may vary too", 0.1
    )
    dx: float = declare(
        parsers.POSITIVE,
        "the spacing; the nearest that fits is used. A default that does not suit is replaced",
        spacing.PAPER_SPACING,
    )
    domain: building.Domain = declare(
        parsers.SPANS,
        "the low and the high end; two or three such pairs in 2-D or 3-D. A radius runs from 0 "
        "to 1 by default",
        building.DefaultDomain(SLAB.default_span),
    )
    _: KW_ONLY
    r: float = declare(parsers.FRACTION, "the probability that a jump moves, Eq. (8)", 1.0)
    p_right: float = declare(
        parsers.PROBABILITY, "the probability of going right along x, before any force", 0.5
    )
    sigma: float = declare(parsers.FRACTION, "the jump probability per step, for alpha = 1", 1.0)
    boundary: Boundary = declare(
        parsers.BOUNDARY,
        "reflecting, absorbing, periodic or free (unbounded); or a value (Dirichlet), a flux "
        "(Neumann), a leak (Robin) or a bath (its volume), the last two with an optional ambient "
        "value; or a pair for the two ends; or a pair for each axis",
        "reflecting",
    )
    initial: Initial = declare(
        parsers.INITIAL,
        "the initial condition, scaled to a unit mass: a point, a function or a table",
        building.DefaultPoint(0.0),
    )
    drift: Drift = declare(
        parsers.DRIFT, "a velocity along x, or one for each axis; it may name parameters", 0.0
    )
    potential: str | Function | None = declare(
        parsers.FORMULA, "an energy in kT: a formula or function of position, and maybe of t", None
    )
    concentration: Given | None = declare(
        parsers.PROFILE, "in place of initial, the initial density, not scaled", None
    )
    source: Given | None = declare(
        parsers.RATE, "the amount added per unit of volume and time; it may use x, t and u", None
    )
    decay: Given | None = declare(
        parsers.RATE, "the rate at which a walker dies; it may use x, t and the density u", None
    )
    medium: str | None = declare(parsers.MEDIUM, "traps or barriers, if D varies", None)
    tempering: float = declare(parsers.NON_NEGATIVE, "the rate that cuts off long waits", 0.0)
    age: float = declare(parsers.NON_NEGATIVE, "how long the walkers have waited by t = 0", 0.0)
    waiting: Tabulated | Sequence[float] | FloatArray | str | os.PathLike[str] | None = declare(
        parsers.WAITS, "for alpha = 1, the probabilities of waiting 0, 1, 2, ... steps", None
    )
    parameters: Parameters | None = declare(parsers.PARAMETERS, "named numbers for formulas", None)
    geometry: str = declare(
        parsers.GEOMETRY,
        "slab, cylinder or sphere. In the last two, x is the radius",
        building.DefaultGeometry(SLAB.name),
    )
    signed: bool = declare(
        parsers.SWITCH, "let initial values, sources and boundary data be negative", False
    )

    def __post_init__(self) -> None:
        """Validate the arguments, by computing as much of the discretisation as is cheap."""
        has_default_dx = isinstance(self.dx, spacing.DefaultSpacing)
        for name, argument in ARGUMENTS.items():
            if check := argument.parser.check:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        if isinstance(self.domain, building.DefaultDomain):
            vars(self)["domain"] = building.DefaultDomain(GEOMETRIES[self.geometry].default_span)
        if has_default_dx:
            self._choose_dx()
        assembly = self.discretization.first
        model, mesh = assembly.model, assembly.mesh
        assembly.biases  # noqa: B018 - refuses a drift that is too strong for the mesh
        check_within_domain(model.initial, mesh)
        if not spacing.has_cheap_time_step(assembly):
            return
        dt = assembly.dt  # refuses a time step that doubles cannot hold
        if model.potential is not None:
            warn_of_tilt(model.potential, mesh, dt)
        if mesh.size <= spacing.MAX_SITES_VALIDATED:
            walk = assembly.walk  # evaluates the initial condition, the medium and the potential
            for rate in [] if building.may_name_species(self) else walk.terms.rates:
                if not rate.varies_in_time:
                    rate(walk.jumps.axes, np.zeros(1))  # refuses a negative or infinite rate

    def _choose_dx(self) -> None:
        """Set ``dx`` to the paper's spacing, or to one that suits if that cannot be used."""
        vars(self)["dx"] = spacing.PAPER_SPACING
        model = building.build_model(self)
        if assembly := spacing.usable_assembly(model, self.dx):
            vars(self)["discretization"] = Discretization({OWN: assembly})
        else:
            vars(self)["dx"] = spacing.suitable_spacing([model])

    def __getstate__(self) -> dict[str, object]:
        """Pickle and copy the arguments alone, without what has been computed from them."""
        return {name: getattr(self, name) for name in ARGUMENTS}

    @cached_property
    def discretization(self) -> Discretization:
        """The parsed problem on its mesh, as a system of one species. Its type is internal."""
        model = building.build_model(self)
        mesh = spacing.build_mesh(model, self.dx)
        return Discretization({OWN: Assembly(model, mesh, is_coupled=bool(model.reactions))})

    @property
    def grids(self) -> tuple[Grid, ...]:
        """The sites along each axis."""
        return self.discretization.first.mesh.grids

    @property
    def dt(self) -> float:
        """The time step of Eq. (27). In 2-D and 3-D, ``1/dx**2`` is summed over the axes."""
        return self.discretization.first.dt

    def steps(self, t: float) -> int:
        """Return the number of whole steps by time ``t``, allowing for rounding in ``t / dt``."""
        return self.discretization.first.steps(t)

    @property
    def jumps(self) -> Jumps:
        """The jump operator, in lattice units."""
        return self.discretization.first.jumps

    def walk(self) -> Walk:
        """Return the problem in lattice units, where positions are sites and times are steps."""
        assembly = self.discretization.first
        assembly.model.refuse_reactions("a Walk cannot hold a rate of a concentration")
        return assembly.walk

    def as_species(self, species: list[str], grids: tuple[Grid, ...]) -> Assembly:
        """Parse the problem again as one of these ``species``, on the ``grids`` that they share."""
        return Assembly(building.build_model(self, [*species, OWN]), Mesh(grids), is_coupled=True)

    scheme = deprecated_alias("scheme", "discretization.first")
    scheme_among = deprecated_alias("scheme_among", as_species)


ARGUMENTS: dict[str, Argument] = {each.name: each.metadata["argument"] for each in fields(Problem)}
"""The declaration of each argument of ``Problem``, by name."""
Problem.__doc__ = f"{Problem.__doc__}\n    Args:\n" + "".join(
    f"        {name}: {argument.meaning}\n" for name, argument in ARGUMENTS.items()
)
