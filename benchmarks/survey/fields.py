"""Coefficients as sums of products of simple shapes, which can be written out in any units.

A shape also knows where it changes quickly, so that the reference can grade its mesh there.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

FUNCTIONS = {"exp": np.exp, "sin": np.sin, "tanh": np.tanh, "pi": np.pi}
"""The names that a formula uses, other than its variables and ``abs``."""

Kind = Literal[
    "above", "below", "layer", "gaussian", "sigmoid", "wave", "linear", "saturation", "hill"
]


def rounded(value: float) -> float:
    """Remove the rounding error of a product of decimals, so that a round number stays round."""
    return float(f"{value:.14g}")


class Scale(NamedTuple):
    """The map ``origin + unit * value`` from a dimensionless variable to a physical one.

    Attributes:
        name: The name of the physical variable.
        unit: The unit, which is negative for a reversed axis.
        origin: The image of zero, in multiples of the unit.
    """

    name: str
    unit: float = 1.0
    origin: float = 0.0

    def physical(self, value: float) -> float:
        return rounded(round(self.origin + value, 13) * self.unit) + 0.0

    def dimensionless(self, values: np.ndarray) -> np.ndarray:
        return values / self.unit - self.origin

    def displacement(self, centre: float) -> str:
        """Return the formula of the physical variable less the image of ``centre``."""
        at = self.physical(centre)
        return f"({self.name} {'-' if at > 0 else '+'} {abs(at)})" if at else self.name


class Feature(NamedTuple):
    """A place where a mesh needs a face, and small cells around it.

    Attributes:
        position: The position of the face.
        spacing: The largest cell that resolves the feature, or zero for a discontinuity.
        radius: The distance from the face within which that spacing is needed.
    """

    position: float
    spacing: float = 0.0
    radius: float = 0.0


@dataclass(frozen=True)
class Shape:
    """A non-negative function of one variable, which is a coordinate, the time or a species.

    Attributes:
        kind: The form of the function; see ``formula``.
        variable: The name of the variable.
        centre: The position of the step, peak or zero.
        width: The half-width, the period, or the scale of the variable.
    """

    kind: Kind
    variable: str
    centre: float = 0.0
    width: float = 1.0

    @property
    def variables(self) -> tuple[str, ...]:
        return (self.variable,)

    def formula(self, scales: Mapping[str, Scale]) -> str:
        scale = scales[self.variable]
        offset, width = scale.displacement(self.centre), rounded(self.width * scale.unit)
        if self.kind in ("above", "below"):
            sign = ">" if (self.kind == "above") == (scale.unit > 0) else "<"
            return f"({scale.name} {sign} {scale.physical(self.centre)})"
        return {
            "layer": f"(abs({offset}) < {abs(width)})",
            "gaussian": f"exp(-({offset}/{abs(width)})**2)",
            "sigmoid": f"(1 + tanh({offset}/{width}))/2",
            "wave": f"(1 + sin(2*pi*{offset}/{width}))/2",
            "linear": f"({offset}/{width})",
            "saturation": f"1/(1 + {offset}/{width})",
            "hill": f"{offset}**2/({width}**2 + {offset}**2)",
        }[self.kind]

    def features(self, variable: str) -> list[Feature]:
        centre, width = self.centre, self.width
        by_kind = {
            "above": [Feature(centre)],
            "below": [Feature(centre)],
            "layer": [Feature(centre - width), Feature(centre + width)],
            "gaussian": [Feature(centre, width / 3, 2 * width)],
            "sigmoid": [Feature(centre, width / 3, 2 * width)],
            "wave": [Feature(0.0, width / 16, math.inf)],
        }
        return by_kind.get(self.kind, []) if variable == self.variable else []


@dataclass(frozen=True)
class Disc:
    """The indicator function of a disc in the plane."""

    centre: tuple[float, float]
    radius: float
    variables = ("x", "y")

    def formula(self, scales: Mapping[str, Scale]) -> str:
        x, y = (scales[name].displacement(at) for name, at in zip("xy", self.centre, strict=True))
        return f"({x}**2 + {y}**2 < {rounded(self.radius * abs(scales['x'].unit))}**2)"

    def features(self, variable: str) -> list[Feature]:
        if variable not in self.variables:
            return []
        return [Feature(self.centre[self.variables.index(variable)], self.radius / 3, self.radius)]


@dataclass(frozen=True)
class Field:
    """A sum of terms, each of which is a coefficient times a product of shapes.

    The field without terms is zero, and is false. Fields can be added and multiplied.
    """

    terms: tuple[tuple[float, tuple[Shape | Disc, ...]], ...] = ()

    @classmethod
    def of(cls, coefficient: float, *shapes: Shape | Disc) -> "Field":
        """Return the field of a single term."""
        return cls(((float(coefficient), shapes),))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: "Field") -> "Field":
        return Field(self.terms + other.terms)

    def __mul__(self, other: "Field") -> "Field":
        return Field(tuple((a * b, f + g) for a, f in self.terms for b, g in other.terms))

    def __call__(self, **values: np.ndarray | float) -> np.ndarray | float:
        """Evaluate the dimensionless field. Values of variables that it lacks are ignored."""
        return self._function(**values)

    @cached_property
    def variables(self) -> frozenset[str]:
        return frozenset(name for shape in self._shapes for name in shape.variables)

    def features(self, variable: str) -> list[Feature]:
        return [feature for shape in self._shapes for feature in shape.features(variable)]

    def formula(self, scales: Mapping[str, Scale], unit: float = 1.0) -> str:
        """Return the formula of ``unit`` times the field, in the physical variables."""
        products = [
            "*".join([str(rounded(coefficient * unit)), *(each.formula(scales) for each in shapes)])
            for coefficient, shapes in self.terms
        ]
        return " + ".join(products) or "0.0"

    @property
    def _shapes(self) -> list[Shape | Disc]:
        return [shape for _, shapes in self.terms for shape in shapes]

    @cached_property
    def _function(self) -> Callable[..., np.ndarray | float]:
        formula = self.formula({name: Scale(name) for name in self.variables})
        return eval(f"lambda {', '.join([*self.variables, '**_'])}: {formula}", dict(FUNCTIONS))


ZERO = Field()
