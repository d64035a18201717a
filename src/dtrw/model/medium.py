"""The exponent alpha and the diffusivity D, which may differ from place to place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dtrw.model.fields import Field, Given, Points, Role, Scope
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray

MEDIA = ("traps", "barriers")


@dataclass(frozen=True, eq=False)
class Medium:
    """What the walkers move through.

    Attributes:
        alpha: The exponent of the waiting times, as a number or a field of position.
        diffusivity: D, in length squared over time to the alpha, as a number or such a field.
        has_barriers: Whether the flux is ``-D grad(w)``. Among traps it is ``-grad(D w)``.
    """

    alpha: float | Field
    diffusivity: float | Field
    has_barriers: bool

    @classmethod
    def parse(cls, alpha: Given, diffusivity: Given, kind: str | None, scope: Scope) -> "Medium":
        """Parse the arguments ``alpha``, ``diffusivity`` and, as ``kind``, ``medium``."""
        if kind is not None:
            checks.choice("medium", kind, MEDIA)
        exponent = _number_or_field("alpha", alpha, checks.fraction, scope)
        coefficient = _number_or_field("diffusivity", diffusivity, checks.positive, scope)
        if isinstance(coefficient, Field) and kind is None:
            raise ValueError(
                'a diffusivity that varies needs medium="traps", where the flux is -∇(D w) and '
                'walkers gather where D is least, or medium="barriers", where it is -D ∇w and they '
                "spread evenly"
            )
        return cls(exponent, coefficient, has_barriers=kind == "barriers")

    @property
    def fields(self) -> list[Field]:
        """The fields among alpha and D. The list is empty for a uniform medium."""
        return [each for each in (self.alpha, self.diffusivity) if isinstance(each, Field)]

    def alpha_at(self, points: Points) -> FloatArray:
        """Return alpha at the points, in their broadcast shape. It has to be in (0, 1]."""
        alpha = _evaluate(self.alpha, points)
        if isinstance(self.alpha, Field):  # such as 0.7 + 0.3*x, which may round up
            self.alpha.require((alpha > 0) & (alpha < 1 + 1e-12), "be in (0, 1]", alpha, points)
        return np.minimum(alpha, 1.0)

    def diffusivity_at(self, points: Points) -> FloatArray:
        """Return D at the points, in their broadcast shape. It has to be positive."""
        values = _evaluate(self.diffusivity, points)
        if isinstance(self.diffusivity, Field):
            is_valid = (values > 0) & (values < np.inf)
            self.diffusivity.require(is_valid, "be positive and finite", values, points)
        return values


def _number_or_field(
    name: str, given: Given, check: Callable[[str, object], float], scope: Scope
) -> float | Field:
    """Parse alpha or D. A formula that is constant becomes a number, which must pass ``check``."""
    if isinstance(given, float):  # ``Problem`` has checked it
        return given
    field = Field.parse(name, given, Role.PROFILE, scope)
    return field if field.constant is None else check(name, field.constant)


def _evaluate(coefficient: float | Field, points: Points) -> FloatArray:
    if isinstance(coefficient, Field):
        return coefficient(points)
    return np.full(np.broadcast_shapes(*(x.shape for x in points)), coefficient)
