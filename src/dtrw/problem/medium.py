"""The exponent and the diffusivity, which may differ from place to place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.problem.fields import Field, Given, Parameters, Role, field_of

MEDIA = ("traps", "barriers")
_NO_GUESS = (
    'a diffusivity that varies needs medium="traps", where the flux is -∇(D w) and walkers gather '
    'where D is least, or medium="barriers", where it is -D ∇w and they spread evenly'
)


@dataclass(frozen=True, eq=False)
class Medium:
    """What the walkers move through. Each of its two properties is a number or a field."""

    alpha: float | Field
    diffusivity: float | Field
    has_barriers: bool

    @classmethod
    def checked(
        cls, alpha: Given, diffusivity: Given, kind: str | None, dimensions: int, named: Parameters
    ) -> "Medium":
        """From a problem's arguments."""
        if kind is not None:
            checks.choice("medium", kind, MEDIA)

        def settled(
            name: str, given: Given, check: Callable[[str, object], float]
        ) -> float | Field:
            if isinstance(given, float):
                return given
            field = field_of(name, given, dimensions, Role.MEDIUM, named)
            return field if field.constant is None else check(name, field.constant)

        exponent = settled("alpha", alpha, checks.fraction)
        spread = settled("diffusivity", diffusivity, checks.positive)
        if isinstance(spread, Field) and kind is None:
            raise ValueError(_NO_GUESS)
        return cls(exponent, spread, kind == "barriers")

    @property
    def fields(self) -> list[Field]:
        """The properties that vary."""
        return [each for each in (self.alpha, self.diffusivity) if isinstance(each, Field)]

    def alpha_at(self, mesh: Sequence[FloatArray]) -> FloatArray:
        """On an open mesh."""
        alpha = _on(mesh, self.alpha)
        if isinstance(self.alpha, Field):  # such as 0.7 + 0.3*x, which may round up
            self.alpha.require((alpha > 0) & (alpha < 1 + 1e-12), "be in (0, 1]", alpha, mesh)
        return np.minimum(alpha, 1.0)

    def diffusivity_at(self, mesh: Sequence[FloatArray]) -> FloatArray:
        """On an open mesh."""
        values = _on(mesh, self.diffusivity)
        if isinstance(self.diffusivity, Field):
            is_sound = (values > 0) & (values < np.inf)
            self.diffusivity.require(is_sound, "be positive and finite", values, mesh)
        return values


def _on(mesh: Sequence[FloatArray], given: float | Field) -> FloatArray:
    if isinstance(given, Field):
        return given(mesh)
    return np.full(np.broadcast_shapes(*(x.shape for x in mesh)), given)
