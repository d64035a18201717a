"""The geometry: whether x is a Cartesian coordinate, or the radius of a cylinder or a sphere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtrw.model.fields import Span
from dtrw.numerics.arrays import FloatArray


@dataclass(frozen=True)
class Geometry:
    """The shape of the surfaces on which x is constant. Their area is ``factor * x**exponent``.

    Attributes:
        name: The value of the argument ``geometry``.
        exponent: 0 for planes, 1 for cylinders and 2 for spheres.
        factor: The area at x = 1, per unit of any other axes.
    """

    name: str
    exponent: int
    factor: float

    @property
    def is_radial(self) -> bool:
        """Whether x is a radius."""
        return self.exponent > 0

    @property
    def default_span(self) -> Span:
        """The default domain: the paper's interval, or a solid body of unit radius."""
        return (0.0 if self.is_radial else -1.0), 1.0

    def area(self, x: FloatArray | float) -> FloatArray | float:
        """Return the area of the surface at x, per unit of any other axes."""
        return self.factor * np.abs(x) ** self.exponent if self.is_radial else 1.0

    def mean_area(self, inner: FloatArray, outer: FloatArray) -> FloatArray | float:
        """Return the volume between two surfaces over their distance. Simpson's rule is exact."""
        return (self.area(inner) + 4 * self.area((inner + outer) / 2) + self.area(outer)) / 6

    def harmonic_mean_area(self, inner: FloatArray, outer: FloatArray) -> FloatArray | float:
        """Return the area of a slab that has the thickness and the resistance of a shell.

        It is the logarithmic mean of the areas of two cylinders, or the geometric mean for spheres.
        """
        if self.exponent == 1:
            growth = np.maximum((outer - inner) / inner, 1e-100)
            return self.area(inner) * growth / np.log1p(growth)
        return np.sqrt(self.area(inner)) * np.sqrt(self.area(outer))

    def check_domain(self, domain: Sequence[Span]) -> None:
        """Raise a ``ValueError`` if the domain has too many axes, or a negative radius."""
        if len(domain) > 3 - self.exponent:
            axes = "x, the radius" + ", and y, along its length" * (self.exponent == 1)
            raise ValueError(f"a {self.name} has only {axes}; the domain has {len(domain)} axes")
        if self.is_radial and (low := domain[0][0]) < 0:
            rule = f"in a {self.name} x is the radius, so the domain must begin at 0 or above"
            raise ValueError(f"{rule}, got {low:g}")


SLAB = Geometry("slab", 0, 1.0)
GEOMETRIES = {
    each.name: each
    for each in (SLAB, Geometry("cylinder", 1, 2 * math.pi), Geometry("sphere", 2, 4 * math.pi))
}
