"""The generalised subdiffusion equation for one species.

    du/dt = div(grad(D w) + D w grad(V) - v w) - k u + c.

Here u is the density, and w is the rate at which walkers leave a place, a fractional derivative of
u. V is the potential, v the drift, k the decay rate and c the source. In a medium of barriers,
``D grad(w)`` takes the place of ``grad(D w)``. With constant D and nothing else, it is Eq. (1).
"""

from dataclasses import dataclass

from dtrw.exceptions import warn
from dtrw.limits import Refusal
from dtrw.model.boundaries import BoundaryCondition, Ends
from dtrw.model.fields import Field, Span
from dtrw.model.formula import Parameters
from dtrw.model.geometry import SLAB, Geometry
from dtrw.model.initial import InitialCondition
from dtrw.model.medium import Medium
from dtrw.model.waits import WaitingOptions


@dataclass(frozen=True, eq=False)
class Model:
    """The parsed and validated arguments of a ``Problem``, in the user's units.

    Attributes:
        domain: The low and the high end of each axis.
        boundaries: The boundary conditions at those ends.
        initial: The initial condition.
        medium: The exponent alpha and the diffusivity D.
        waits: The options that shape the waiting times, other than alpha.
        r: The probability that a jump leaves its site, as in Eq. (8).
        p_right: The probability of going right along x, before any force acts.
        drift: The velocity v along each axis.
        potential: The energy V in units of kT, if there is one.
        source: The source c, if there is one and it depends on no concentration.
        decay: The decay rate k, if there is one and it depends on no concentration.
        reactions: The source and the decay rate that do depend on concentrations, under the keys
            "source" and "decay".
        parameters: The named numbers that the fields were given.
        geometry: The shape of the surfaces on which x is constant.
        is_signed: Whether the density may be negative.
    """

    domain: tuple[Span, ...]
    boundaries: tuple[Ends, ...]
    initial: InitialCondition
    medium: Medium
    waits: WaitingOptions
    r: float
    p_right: float
    drift: tuple[float, ...]
    potential: Field | None
    source: Field | None
    decay: Field | None
    reactions: dict[str, Field]
    parameters: Parameters
    geometry: Geometry = SLAB
    is_signed: bool = False

    @property
    def ends(self) -> list[BoundaryCondition]:
        """The conditions at the low and the high end of each axis in turn."""
        return [end for ends in self.boundaries for end in ends]

    @property
    def inflows(self) -> list[Field]:
        """The source and the boundary data that add walkers whatever the concentrations are."""
        return list(filter(None, [self.source, *(end.inflow for end in self.ends)]))

    @property
    def source_terms(self) -> list[Field]:
        """The fields that add or remove walkers: the inflows, the decay and the reactions."""
        return [*self.inflows, *filter(None, [self.decay]), *self.reactions.values()]

    @property
    def fields(self) -> list[Field]:
        """Every coefficient that is a field. The initial condition is not among them."""
        return [*filter(None, [self.potential]), *self.medium.fields, *self.source_terms]

    @property
    def has_uniform_rates(self) -> bool:
        """Whether all sites jump alike, forces aside: in a uniform slab whose ends do not leak."""
        has_robin = any(end.transfer_coefficient for end in self.ends)
        return not (self.medium.fields or has_robin or self.geometry.is_radial)

    @property
    def has_profiles(self) -> bool:
        """Whether the initial condition or any coefficient is a function of position."""
        return bool(self.initial.profile) or any(field.varies_in_space for field in self.fields)

    def refuse_reactions(self, reason: str) -> None:
        """Raise a ``Refusal`` that gives this ``reason``, if a rate depends on a concentration.

        The message names the concentration, since it may well be a misspelt parameter.
        """
        for field in self.reactions.values():
            cause = f"{reason}, and the {field.name} uses {field.species[0]} as one"
            raise Refusal(f"{cause}; if it is a constant, define it in parameters")

    def warn_beyond_tables(self, t: float) -> None:
        """Warn if a run up to time ``t`` goes beyond the rows of a table that is not zero there."""
        for field in self.source_terms:
            if field.table is None or not field.varies_in_time:
                continue
            times, values = field.table
            for row, is_beyond in ((0, times[0] > 0), (-1, times[-1] < t * (1 - 1e-12))):
                if is_beyond and values[row]:
                    cause = f"the table of {field.name} runs from t = {times[0]:g} to {times[-1]:g}"
                    warn(f"{cause}; beyond that it is taken to stay at {values[row]:g}")
