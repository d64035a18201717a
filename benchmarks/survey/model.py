"""A dimensionless problem: its domain is the unit interval or square, and it is solved to t = 1.

The attributes mean what the arguments of the same names do in a ``dtrw.Problem``.
"""

from dataclasses import dataclass
from typing import NamedTuple

from survey.fields import ZERO, Feature, Field, Shape

_POINT_HALF_WIDTH = 1e-6


class End(NamedTuple):
    """A boundary condition.

    Attributes:
        kind: "reflecting", "absorbing", "periodic", "free", "value", "flux" or "leak".
        data: The value or the inward flux, as a field of time; or the transfer coefficient.
    """

    kind: str
    data: Field = ZERO


REFLECTING = (End("reflecting"), End("reflecting"))


@dataclass(frozen=True)
class Species:
    """The equation of one species.

    Attributes:
        boundary: The conditions at the low and the high end of each axis.
        point: The position of an initial unit mass, which takes the place of ``concentration``.
        drift: The velocity along x.
    """

    alpha: Field
    diffusivity: Field
    boundary: tuple[tuple[End, End], ...] = (REFLECTING,)
    concentration: Field = ZERO
    point: tuple[float, ...] | None = None
    source: Field = ZERO
    decay: Field = ZERO
    potential: Field = ZERO
    drift: float = 0.0
    medium: str = "traps"
    tempering: float = 0.0
    age: float = 0.0

    @property
    def initial(self) -> Field:
        """The initial density, in which a point mass is a very narrow block."""
        if self.point is None:
            return self.concentration
        located = zip("xy", self.point, strict=False)
        layers = [Shape("layer", name, at, _POINT_HALF_WIDTH) for name, at in located]
        return Field.of((2 * _POINT_HALF_WIDTH) ** -len(layers), *layers)

    @property
    def fields(self) -> list[Field]:
        data = [end.data for ends in self.boundary for end in ends]
        rates = [self.source, self.decay]
        return [self.alpha, self.diffusivity, self.initial, self.potential, *rates, *data]

    @property
    def has_inflow(self) -> bool:
        kinds = {end.kind for ends in self.boundary for end in ends}
        return bool(self.source or kinds & {"value", "flux"})


@dataclass(frozen=True)
class Model:
    """The equations of all the species, by name. A lone species is named "u"."""

    species: dict[str, Species]

    @property
    def boundary(self) -> tuple[tuple[End, End], ...]:
        """The first species' conditions. The others have the same periodic and unbounded ends."""
        return next(iter(self.species.values())).boundary

    @property
    def coordinates(self) -> str:
        return "xy"[: len(self.boundary)]

    @property
    def is_steady(self) -> bool:
        """Whether the coefficients depend on position alone."""
        return all(field.variables <= set(self.coordinates) for field in self._fields)

    @property
    def has_point(self) -> bool:
        return any(each.point is not None for each in self.species.values())

    @property
    def fixes_unit_of_time(self) -> bool:
        """Whether the problem cannot be restated in another unit of time.

        Where alpha varies, so do the units of w. A drift or a medium of barriers acts on w, and so
        does a leak along x, whose one coefficient cannot follow those units.
        """
        return any(
            each.alpha.variables
            and (
                each.drift
                or each.medium == "barriers"
                or any(end.kind == "leak" for ends in each.boundary[1:] for end in ends)
            )
            for each in self.species.values()
        )

    def features(self, variable: str) -> list[Feature]:
        return [feature for field in self._fields for feature in field.features(variable)]

    @property
    def _fields(self) -> list[Field]:
        return [field for each in self.species.values() for field in each.fields]
