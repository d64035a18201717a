"""Potentials and densities, given as functions or formulas, evaluated on a grid."""

import inspect
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.problem.formula import Formula

COORDINATES = ("x", "y", "z")
Function = Callable[..., ArrayLike]
"""Takes an array or a number for each coordinate, and perhaps then the time."""


class Field:
    """A function of the coordinates and, if ``timed`` allows it, of time as its last argument."""

    def __init__(self, name: str, given: object, dimensions: int, *, timed: bool) -> None:
        self.name = name
        space = COORDINATES[:dimensions]
        allowed = (*space, "t") if timed else space
        self._function: Function
        if isinstance(given, str):
            try:
                formula = Formula(given, allowed)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            self.varies_in_time = "t" in formula.uses
            self._function = lambda *values: formula(**dict(zip(allowed, values, strict=False)))
        elif callable(given) and dimensions <= (count := _arity(given, dimensions)) <= len(allowed):
            self.varies_in_time = count > dimensions
            self._function = given
        else:
            raise ValueError(
                f"{name} must be a formula or a function of {', '.join(space)}"
                f"{' and optionally t' if timed else ''}, got {given!r}"
            )

    def __call__(self, mesh: Sequence[FloatArray], t: FloatArray | None = None) -> FloatArray:
        """The values on an open mesh, all finite."""
        arguments = [*mesh, t] if self.varies_in_time and t is not None else [*mesh]
        shape = np.broadcast_shapes(*(argument.shape for argument in arguments))
        with np.errstate(all="ignore"):
            try:
                values = np.broadcast_to(self._function(*arguments), shape)
            except (TypeError, ValueError):  # written for single numbers, with `math` or `if`
                values = np.vectorize(self._function, otypes=[float])(*arguments)
        if np.iscomplexobj(values):
            raise ValueError(f"{self.name} must be real, got complex values")
        self.require(np.isfinite(values), "be finite", values, arguments)
        return values.astype(np.float64)

    def require(
        self, holds: BoolArray, rule: str, values: FloatArray, arguments: Sequence[FloatArray]
    ) -> None:
        """Raise, naming the first place where ``holds`` is false."""
        if np.all(holds):
            return
        index = np.unravel_index(np.argmin(holds), values.shape)
        names = [*COORDINATES[: len(arguments) - self.varies_in_time], "t"]
        place = ", ".join(
            f"{name} = {np.broadcast_to(argument, values.shape)[index]:g}"
            for name, argument in zip(names, arguments, strict=False)
        )
        raise ValueError(f"{self.name} must {rule}, got {values[index]:g} at {place}")


def _arity(function: Function, dimensions: int) -> int:
    """How many arguments to pass: those without defaults, and one called ``t`` in any case."""
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return dimensions
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return sum(p.default is p.empty or p.name == "t" for p in positional) or dimensions
