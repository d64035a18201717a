"""Potentials and densities, given as functions or formulas, evaluated on a mesh."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics import checks
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.problem.formula import Formula
from dtrw.problem.signatures import COORDINATES, Call, bind

__all__ = ["COORDINATES", "Field", "Function"]

Function = Callable[..., ArrayLike]
"""Takes an array or a number for each coordinate, and perhaps the time."""

_PROBES = np.array([0.0, 0.23, 0.61, 0.87])
"""Where in a mesh a function's values are checked against single calls, as shares of its size."""


class Field:
    """A function of the coordinates and, if ``timed`` allows it, of time.

    Attributes:
        landmarks: Places where a formula may have something narrow: the numbers written in it.
        manner: How a function is evaluated. "arrays" gives each place its own value at once;
            "points" has to be called place by place; "grid" has a meaning only for all the sites
            together. The first evaluation that shows it settles this.
    """

    def __init__(self, name: str, given: object, dimensions: int, *, timed: bool) -> None:
        self.name, self._space = name, COORDINATES[:dimensions]
        self.manner: Literal["arrays", "points", "grid"] = "arrays"
        self.landmarks: list[float] = []
        self._is_scaled = not timed
        self._function: Formula | Call
        if isinstance(given, str):
            try:
                self._function = Formula(given, (*self._space, "t") if timed else self._space)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            self.landmarks = [sign * x for x in self._function.numbers for sign in (-1, 1)]
        elif callable(given) and (call := bind(name, given, self._space, timed)):
            self._function = call
        else:
            raise ValueError(
                f"{name} must be a formula or a function of {', '.join(self._space)}"
                f"{' and optionally t' if timed else ''}, got {given!r}"
            )
        self.varies_in_time = "t" in self._function.uses

    def __call__(self, mesh: Sequence[FloatArray], t: FloatArray | None = None) -> FloatArray:
        """The values on an open mesh. They are NaN or infinite wherever it is undefined."""
        variables = self._variables(mesh, t)
        shape = np.broadcast_shapes(*(values.shape for values in variables.values()))
        if isinstance(self._function, Formula):
            return np.broadcast_to(self._function(**variables), shape).copy()
        with np.errstate(all="ignore"):
            at_once = None if self.manner == "points" else self._at_once(variables, shape)
            return self._one_by_one(variables) if at_once is None else at_once

    @property
    def budget(self) -> int:
        """About how many values can be had in a moment."""
        return 2**11 if self.manner == "points" else 2**14

    def seeds(self, low: float, high: float, sites: int) -> FloatArray:
        """Where to begin tracing it along a line: between the sites, and at its landmarks."""
        evenly = np.linspace(low, high, max(self.budget, 2 * sites) + 1)
        landmarks = [x for x in self.landmarks if low < x < high]
        return np.unique(np.r_[evenly, landmarks]) if landmarks else evenly

    def require(
        self,
        holds: BoolArray,
        rule: str,
        values: FloatArray,
        mesh: Sequence[FloatArray],
        t: FloatArray | None = None,
    ) -> None:
        """Raise, naming the first place where ``holds`` is false."""
        if np.all(holds):
            return
        index = np.unravel_index(np.argmin(holds), values.shape)
        place = ", ".join(
            f"{name} = {np.broadcast_to(variable, values.shape)[index]:g}"
            for name, variable in self._variables(mesh, t).items()
        )
        raise ValueError(f"{self.name} must {rule}, got {values[index]:g} at {place}")

    def _variables(self, mesh: Sequence[FloatArray], t: FloatArray | None) -> dict[str, FloatArray]:
        variables = dict(zip(self._space, mesh, strict=True))
        return variables | {"t": t} if self.varies_in_time and t is not None else variables

    def _at_once(self, variables: dict[str, FloatArray], shape: tuple[int, ...]) -> Any:
        """The values from one call; or None, if single calls have to be made instead."""
        try:
            given = self._function(**{name: values.copy() for name, values in variables.items()})
            is_reduced = np.size(given) == 1 < np.prod(shape)
            np.broadcast_to(np.empty(np.shape(given), dtype=bool), shape)
        except (TypeError, ValueError, IndexError, ArithmeticError):  # it uses `math` or `if`
            is_reduced = True
        if is_reduced:
            self.manner = "points"
            return None
        values = np.broadcast_to(self._real(given), shape).copy()
        if self.manner == "arrays":
            self._settle_manner(variables, values)
        return None if self.manner == "points" else values

    def _settle_manner(self, variables: dict[str, FloatArray], values: FloatArray) -> None:
        """Find out whether the value at a place depends on the other places, as a norm's does."""
        flat = np.r_[(_PROBES * values.size).astype(int), values.argmin(), values.argmax()]
        index = np.unravel_index(flat, values.shape)
        probes = {name: np.broadcast_to(v, values.shape)[index] for name, v in variables.items()}
        together = values[index]
        try:
            alone = self._one_by_one(probes)
        except ValueError:
            alone = np.full(len(flat), np.nan)
        size = np.abs(together[np.isfinite(together)]).max(initial=0)
        if np.allclose(alone, together, rtol=1e-6, atol=1e-9 * size, equal_nan=True):
            return
        if np.isfinite(alone).all() and np.ptp(alone) > 0:
            self.manner, taken = "points", "at each place alone"
        elif self._differs_harmlessly(probes, together):
            self.manner = "grid"
            return
        else:
            self.manner, taken = "grid", "on all the sites together, so it changes with the grid"
        warnings.warn(
            f"{self.name} gives a place another value alone than among others, and is taken "
            f"{taken}; write it without sums, norms or extremes over its argument",
            stacklevel=2,
        )

    def _differs_harmlessly(self, probes: dict[str, FloatArray], together: FloatArray) -> bool:
        """Whether other places only set a density's scale, or a potential's zero."""
        try:
            few = self._real(self._function(**probes))
            if self._is_scaled:
                return np.allclose(few / few.max(), together / together.max())
            return np.allclose(few - few.min(), together - together.min())
        except (TypeError, ValueError, IndexError):
            return False

    def _one_by_one(self, variables: dict[str, FloatArray]) -> FloatArray:
        mesh = np.broadcast_arrays(*variables.values())
        places = zip(*(values.ravel().tolist() for values in mesh), strict=True)
        found = [self._at(dict(zip(variables, place, strict=True))) for place in places]
        return np.reshape(found, mesh[0].shape)

    def _at(self, place: dict[str, float]) -> float:
        try:
            try:
                value = self._function(**{name: np.float64(x) for name, x in place.items()})
            except (TypeError, IndexError):  # it takes a vector, as in x[0] or sum(x)
                value = self._function(**{name: np.array([x]) for name, x in place.items()})
        except OverflowError:
            return np.inf
        except (ZeroDivisionError, ValueError):  # outside the domain of a log or an interpolator
            return np.nan
        except (TypeError, IndexError) as error:
            raise ValueError(f"{self.name} cannot be evaluated: {error}") from error
        if isinstance(value, float):
            return value
        if np.size(value) != 1:
            raise ValueError(f"{self.name} must give one number for each place, got {value!r:.60}")
        return self._real(value).item()

    def _real(self, given: Any) -> FloatArray:
        if np.ma.isMaskedArray(given):
            given = np.ma.filled(given.astype(np.float64), np.nan)
        if np.iscomplexobj(given):
            raise ValueError(f"{self.name} must be real, got complex values")
        return checks.real_array(self.name, given)
