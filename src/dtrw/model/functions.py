"""Evaluating a user's Python function on arrays, whether or not it was written for them.

There are three modes. A *vectorized* function gives each point its own value in one call. A
*pointwise* one, which uses ``math``, ``if`` or a norm of its argument, is called once for each
point. A *nonlocal* one, such as ``x / x.sum()``, has a meaning only on all the sites together.

The mode is found by a probe when the field is parsed. The probe cannot see every time and place,
so each vectorized call is also compared with single calls at a few of its points.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from dtrw.exceptions import warn
from dtrw.model.signatures import Call
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray

Mode = Literal["vectorized", "pointwise", "nonlocal"]
Invariance = Literal["scale", "shift"]
"""A change that has no effect on a solution: to a density's scale, or to a potential's zero."""
Variables = dict[str, FloatArray]

_SPOT_CHECKS = np.array([0.0, 0.23, 0.61, 0.87])
"""Where a result is compared with single calls, as fractions of its size. So are its extremes."""


@dataclass(frozen=True, eq=False)
class PythonFunction:
    """A user's function, with the mode in which it is called.

    Attributes:
        name: The argument of ``Problem`` that it was given as, for messages.
        call: The function, and the variable that each of its arguments receives.
        mode: How it is evaluated on arrays.
        landmarks: Likely places of narrow features. Unlike a formula, a function reveals none.
        uses: The variables that it is given.
    """

    name: str
    call: Call
    mode: Mode = "vectorized"
    landmarks: tuple[float, ...] = ()
    uses: set[str] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "uses", {*self.call.positions, *self.call.keywords.values()})

    def probed(self, probe: Variables, invariance: Invariance | None) -> "PythonFunction":
        """Return the function with the mode that it shows on the trial values in ``probe``."""
        variables = {name: values for name, values in probe.items() if name in self.uses}
        with np.errstate(all="ignore"):
            if (values := self._at_once(variables)) is not None:
                return replace(self, mode=self._mode_of(variables, values, invariance))
            try:
                self._at({name: float(values.flat[0]) for name, values in variables.items()})
            except ValueError:  # it may return a stored array, which fits only the real sites
                return replace(self, mode="nonlocal")
        return replace(self, mode="pointwise")

    def __call__(self, /, **given: FloatArray) -> FloatArray:
        """Return the values in a new array, of the broadcast shape of the variables in use."""
        variables = {name: values for name, values in given.items() if name in self.uses}
        with np.errstate(all="ignore"):
            values = None if self.mode == "pointwise" else self._at_once(variables)
            is_checked = values is not None and self.mode == "vectorized"
            if values is None or (is_checked and self._mode_of(variables, values) == "pointwise"):
                return self._point_by_point(variables)
        return values

    def _at_once(self, variables: Variables) -> FloatArray | None:
        """Return the values from one call, or None if that fails or reduces its argument."""
        shape = np.broadcast_shapes(*(values.shape for values in variables.values()))
        try:
            result = self.call(**{name: values.copy() for name, values in variables.items()})
            np.broadcast_to(np.empty(np.shape(result), dtype=bool), shape)
        except (TypeError, ValueError, IndexError, ArithmeticError):
            return None
        is_reduced = np.size(result) == 1 < np.prod(shape)
        return None if is_reduced else np.broadcast_to(self._real(result), shape).copy()

    def _mode_of(
        self, variables: Variables, values: FloatArray, invariance: Invariance | None = None
    ) -> Mode:
        """Return the mode shown by comparing ``values``, from one call, with single calls.

        If they differ, the function has two readings, and a warning says which is taken. There is
        none if they differ only by the ``invariance``, as for ``x / x.sum()`` as a density.
        """
        if not values.ndim:  # it was a single call
            return "vectorized"
        flat = np.r_[(_SPOT_CHECKS * values.size).astype(int), values.argmin(), values.argmax()]
        index = np.unravel_index(flat, values.shape)
        spots = {name: np.broadcast_to(v, values.shape)[index] for name, v in variables.items()}
        together = values[index]
        try:
            alone = self._point_by_point(spots)
        except ValueError:
            alone = np.full(len(flat), np.nan)
        size = np.abs(together[np.isfinite(together)]).max(initial=0)
        if np.allclose(alone, together, rtol=1e-6, atol=1e-9 * size, equal_nan=True):
            return "vectorized"
        is_pointwise = np.isfinite(alone).all() and np.ptp(alone) > 0
        if is_pointwise or not self._is_invariant(spots, together, invariance):
            on_the_grid = "on all the sites together, so it changes with the grid"
            cause = f"{self.name} gives a place another value alone than among others"
            reading = "at each place alone" if is_pointwise else on_the_grid
            remedy = "write it without sums, norms or extremes over its argument"
            warn(f"{cause}, and is evaluated {reading}; {remedy}", UserWarning)
        return "pointwise" if is_pointwise else "nonlocal"

    def _is_invariant(
        self, spots: Variables, together: FloatArray, invariance: Invariance | None
    ) -> bool:
        """Return whether the other points change the values only by the ``invariance``."""
        if invariance is None or (few := self._at_once(spots)) is None:
            return False
        if invariance == "scale":
            return np.allclose(few / few.max(), together / together.max())
        return np.allclose(few - few.min(), together - together.min())

    def _point_by_point(self, variables: Variables) -> FloatArray:
        arrays = np.broadcast_arrays(*variables.values())
        points = zip(*(values.ravel().tolist() for values in arrays), strict=True)
        values = [self._at(dict(zip(variables, point, strict=True))) for point in points]
        return np.reshape(values, arrays[0].shape)

    def _at(self, point: dict[str, float]) -> float:
        """Return the value at one point: infinity if it overflows, and NaN if it is undefined."""
        try:
            try:
                value = self.call(**{name: np.float64(x) for name, x in point.items()})
            except (TypeError, IndexError):  # it takes a vector, as in x[0] or sum(x)
                value = self.call(**{name: np.array([x]) for name, x in point.items()})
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

    def _real(self, result: Any) -> FloatArray:
        """Return what the function gave as an array of floats, with NaN for masked entries."""
        if np.ma.isMaskedArray(result):
            result = np.ma.filled(result.astype(np.float64), np.nan)
        if np.iscomplexobj(result):
            raise ValueError(f"{self.name} must be real, got complex values")
        return checks.real_array(self.name, result)
