"""Boundary conditions, with one class for each kind.

The mesh, the assembly and the solvers ask a boundary condition about its properties, and never
about its class. So a new kind is a subclass of ``BoundaryCondition`` with an entry in ``NAMED`` or
``WITH_DATA``. One that changes a default, such as ``offset``, has to be a dataclass itself.

As in ``equation``, w is the rate at which walkers leave a place. For alpha = 1 it is the density.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from dtrw.model.fields import Field
from dtrw.model.signatures import COORDINATES
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray


@dataclass(frozen=True)
class BoundaryCondition:
    """The condition at one end of one axis. The defaults describe zero flux through a cell face.

    Attributes:
        data: The prescribed value, flux or transfer coefficient, if the kind has one.
        offset: The distance from the outermost site to the boundary, in units of dx. For second
            order it is 1/2 where a flux is known, and a whole number where a value is known.
        has_exterior_site: Whether the lattice has a site beyond the boundary, for the outside.
        absorbs: Whether a jump through the boundary removes the walker.
        fixes_value: Whether the outermost site lies on the boundary, and is set to its value.
        supplies: Whether the ``data`` bring walkers in.
        is_periodic: Whether the boundary is joined to the opposite one.
        is_unbounded: Whether the domain goes on to infinity.
        is_centre: Whether the end is the centre of a sphere, or the axis of a cylinder.
        words: What ``describe`` says, with a place for the data.
    """

    data: Field | None = field(default=None, compare=False, repr=False)
    offset: float = 0.5
    has_exterior_site: bool = field(default=False, repr=False)

    absorbs: ClassVar[bool] = False
    fixes_value: ClassVar[bool] = False
    supplies: ClassVar[bool] = False
    is_periodic: ClassVar[bool] = False
    is_unbounded: ClassVar[bool] = False
    is_centre: ClassVar[bool] = False
    words: ClassVar[str] = "reflecting"

    @classmethod
    def from_data(cls, data: Field) -> "BoundaryCondition":
        """Return the condition with these data, or the simpler one that zero data amount to."""
        return Reflecting() if data.constant == 0 else cls(data)

    @classmethod
    def with_ambient(cls, data: Field, ambient: Field) -> "BoundaryCondition":
        """Return the condition with these data and this outside value, if the kind has one."""
        raise ValueError(f"ambient goes with a leak or a bath, not with a {data.name}")

    @property
    def inflow(self) -> Field | None:
        """The prescribed value or flux, if it brings walkers in."""
        return self.data if self.supplies else None

    @property
    def transfer_coefficient(self) -> float:
        """The h in an outward flux ``h w``, in the units of D over a length."""
        return 0.0

    @property
    def bath_volume(self) -> float:
        """The volume of a stirred bath beyond the boundary, or zero if there is none."""
        return 0.0

    @property
    def bath_value(self) -> float:
        """The initial density in that bath."""
        return 0.0

    @property
    def prescribes_value(self) -> bool:
        """Whether the ``data`` are a density, on the boundary or outside it, and not a flux."""
        return self.fixes_value

    @property
    def prescribes_flux(self) -> bool:
        """Whether the flux through the boundary is known, or follows from w at the boundary."""
        return self.offset < 1 and not (self.fixes_value or self.is_periodic or self.is_unbounded)

    @property
    def is_on_a_node(self) -> bool:
        """Whether the boundary passes through a grid point, be it a site or the one beyond."""
        return self.offset != 0.5

    def describe(self) -> str:
        """Return the condition in plain words, such as "held at 1"."""
        return self.words.format(self.data.describe() if self.data else 0)

    def on_a_site(self) -> "BoundaryCondition":
        """Return the same condition with the outermost site lying on the boundary.

        Species share one grid in this way when their conditions would need different offsets.
        """
        return replace(self, offset=0.0)

    def on_a_face(self) -> "BoundaryCondition":
        """Return the same condition on the face of a cell, as a species beside a bath needs it."""
        return self

    def ghost_values(self, inward: FloatArray) -> FloatArray:
        """Return the density one spacing beyond the outermost site, for interpolation.

        Args:
            inward: The densities as ``[site, ...]``, ordered inwards from this boundary.

        Returns:
            An array of shape ``(1, ...)``. By default it is the linear extrapolation, since under
            a force the slope need not vanish even where the flux does.
        """
        return 2 * inward[:1] - inward[:2][-1:]


class Reflecting(BoundaryCondition):
    """Zero flux. A jump into the boundary leaves the walker where it is."""


class Centre(BoundaryCondition):
    """The centre of a sphere or the axis of a cylinder: a face of no area, and so of no flux."""

    is_centre = True
    words = "symmetric"


class Neumann(BoundaryCondition):
    """A prescribed inward flux, as an amount per unit of area and time."""

    supplies = True
    words = "an inward flux of {}"


class Robin(BoundaryCondition):
    """An outward flux ``h w``, where the transfer coefficient h is constant."""

    absorbs = True
    words = "leaking with the transfer coefficient {}"

    @classmethod
    def from_data(cls, data: Field) -> BoundaryCondition:
        """Return the condition with this transfer coefficient, which has to be constant."""
        if data.constant is None:
            raise ValueError("leak must be a number, the same at all times and places")
        return super().from_data(data)

    @classmethod
    def with_ambient(cls, data: Field, ambient: Field) -> BoundaryCondition:
        """Return the condition towards this outside value, or a simpler one if either is zero."""
        plain = cls.from_data(data)
        if ambient.constant == 0 or not plain.transfer_coefficient:
            return plain
        return AmbientRobin(ambient, coefficient=plain.transfer_coefficient)

    @property
    def transfer_coefficient(self) -> float:
        """The h in the outward flux ``h w``."""
        return (self.data and self.data.constant) or 0.0


@dataclass(frozen=True)
class AmbientRobin(BoundaryCondition):
    """An outward flux ``h (w - w_g)``, where w_g is the w of a site held at the ambient value g.

    The ``data`` are g, and the ``coefficient`` is h.
    """

    has_exterior_site: bool = field(default=True, repr=False)
    coefficient: float = math.inf
    absorbs = True
    supplies = True

    @property
    def transfer_coefficient(self) -> float:
        """The h in the outward flux ``h (w - w_g)``."""
        return self.coefficient

    @property
    def prescribes_value(self) -> bool:
        """True, since the data are the density outside."""
        return True

    def describe(self) -> str:
        """Return the condition in plain words."""
        outside = self.data.describe() if self.data else 0
        return (
            f"{Robin.words.format(f'{self.coefficient:g}')} towards an outside value of {outside}"
        )


@dataclass(frozen=True)
class Bath(BoundaryCondition):
    """A stirred bath of finite ``volume``, which always has the w of the surface that it touches.

    Its density begins at ``value``, and changes by what crosses the boundary. Ends that have the
    same ``number`` touch one and the same bath.
    """

    has_exterior_site: bool = field(default=True, repr=False)
    volume: float = 1.0
    value: float = 0.0
    number: int = 0
    absorbs = True

    @classmethod
    def from_data(cls, data: Field) -> "Bath":
        """Return an empty bath of this volume, which has to be a positive constant."""
        if data.constant is None:
            raise ValueError("bath must be a number, the volume of the bath")
        return cls(volume=checks.positive("the volume of a bath", data.constant))

    @classmethod
    def with_ambient(cls, data: Field, ambient: Field) -> BoundaryCondition:
        """Return the bath with this initial value, which has to be constant."""
        if ambient.constant is None:
            rule = "the ambient of a bath is its initial value, so it must be a number"
            raise ValueError(f"{rule}; for a value that is imposed in time, use a leak or a value")
        return replace(cls.from_data(data), value=checks.number("ambient", ambient.constant))

    @property
    def transfer_coefficient(self) -> float:
        """Infinity, since nothing resists the exchange at the surface."""
        return math.inf

    @property
    def bath_volume(self) -> float:
        """The volume of the bath."""
        return self.volume

    @property
    def bath_value(self) -> float:
        """The initial density in the bath."""
        return self.value

    def describe(self) -> str:
        """Return the condition in plain words."""
        return f"in a stirred bath of volume {self.volume:g}, initially at {self.value:g}"

    def on_a_site(self) -> BoundaryCondition:
        """Return the bath unchanged. With no half cell to cross, its rate would be infinite."""
        return self


@dataclass(frozen=True)
class Dirichlet(BoundaryCondition):
    """A prescribed density, which is zero if there are no data."""

    offset: float = 0.0
    fixes_value = True
    supplies = True
    words = "held at {}"

    @classmethod
    def from_data(cls, data: Field) -> BoundaryCondition:
        """Return the condition with this value, or an absorbing one if the value is zero."""
        return Absorbing() if data.constant == 0 else cls(data)

    def on_a_face(self) -> BoundaryCondition:
        """Refuse, since the reactions on the boundary need a site there."""
        rule = "an end with a bath for one species cannot have a value for another"
        raise ValueError(f"{rule}; give that species a large leak with an ambient")


@dataclass(frozen=True)
class Absorbing(BoundaryCondition):
    """Zero density. The node on the boundary is always empty, so it is not among the sites."""

    offset: float = 1.0
    absorbs = True
    words = "absorbing"

    def on_a_site(self) -> BoundaryCondition:
        """Return the Dirichlet condition with the value zero."""
        return Dirichlet()

    def on_a_face(self) -> BoundaryCondition:
        """Return the Robin condition with no resistance, towards the value zero."""
        return AmbientRobin()

    def ghost_values(self, inward: FloatArray) -> FloatArray:
        """Return zeros, the density on the boundary."""
        return np.zeros_like(inward[:1])


class Periodic(BoundaryCondition):
    """The end is joined to the opposite end of its axis."""

    is_periodic = True
    words = "periodic"

    def ghost_values(self, inward: FloatArray) -> FloatArray:
        """Return the density at the opposite end."""
        return inward[-1:]


class Unbounded(BoundaryCondition):
    """No boundary. Solvers truncate the axis where no walker arrives, and reflect there."""

    is_unbounded = True
    words = "unbounded"

    def ghost_values(self, inward: FloatArray) -> FloatArray:
        """Return zeros, since no walker gets so far."""
        return np.zeros_like(inward[:1])


Ends = tuple[BoundaryCondition, BoundaryCondition]
"""The conditions at the low end of an axis, which is side 0, and at its high end, side 1."""
SIDES = ("low", "high")

NAMED: dict[str, type[BoundaryCondition]] = {
    "reflecting": Reflecting,
    "absorbing": Absorbing,
    "periodic": Periodic,
    "free": Unbounded,
}
"""The conditions that are written as a name alone."""
WITH_DATA: dict[str, type[BoundaryCondition]] = {
    "value": Dirichlet,
    "flux": Neumann,
    "leak": Robin,
    "bath": Bath,
}
"""The conditions that are written as a mapping, such as ``{"flux": 2}``."""
AMBIENT = "ambient"
"""The key that may go with one of those, and gives the value outside the boundary."""


def each_end(axes: Sequence[Any]) -> Iterator[tuple[int, int, BoundaryCondition]]:
    """Yield the axis number, the side and the condition at each end of some axes or grids."""
    for number, axis in enumerate(axes):
        yield from ((number, side, end) for side, end in enumerate(axis.ends))


def end_names(dimensions: int) -> list[str]:
    """Name the ends in the order of ``each_end``: "low" and "high", or "x low" and so on."""
    prefixes = [f"{name} " for name in COORDINATES[:dimensions]] if dimensions > 1 else [""]
    return [prefix + side for prefix in prefixes for side in SIDES]
