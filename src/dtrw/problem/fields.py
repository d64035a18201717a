"""Whatever a user gives as a function, a formula or a table, evaluated on a mesh."""

import warnings
from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics import checks
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.curves import Curve
from dtrw.problem.formula import Formula, Parameters
from dtrw.problem.grid import Span
from dtrw.problem.moments import Moments, moments_of
from dtrw.problem.signatures import (
    COORDINATES,
    Call,
    bind,
    of_concentrations,
    of_time_alone,
    with_parameters,
)
from dtrw.problem.tables import Table, Tabled, is_a_table, tabled

__all__ = ["COORDINATES", "Field", "Function", "Given", "Parameters", "Role", "field_of"]

Function = Callable[..., ArrayLike]
"""Takes an array or a number for each coordinate, and perhaps the time."""
Given = float | str | Function | Table

_PROBES = np.array([0.0, 0.23, 0.61, 0.87])
"""Where in a mesh a function's values are checked against single calls, as shares of its size."""
_SOME_CONCENTRATION = np.array(0.37)
"""Stands for each species, when a reaction is searched for its features in place and time."""


class Role(Enum):
    """What a field is for, which settles how it is read."""

    DENSITY = "of position, up to a factor"
    MEDIUM = "of position"
    ENERGY = "of position and time, up to a constant"
    RATE = "of position, of time, or of both"
    WALL = "of time, and perhaps of position"


_TIMED = (Role.ENERGY, Role.RATE, Role.WALL)


class Field:
    """A function of the coordinates and, if its role allows it, of time.

    Attributes:
        uses: The variables that it depends on.
        species: The concentrations among those.
        landmarks: Where it may have something narrow: a formula's numbers, or a table's rows.
        manner: How a function is evaluated. "arrays" gives each place its own value at once;
            "points" has to be called place by place; "grid" has a meaning only for all the sites
            together. The first evaluation that shows it settles this.
    """

    def __init__(
        self,
        name: str,
        given: object,
        dimensions: int,
        role: Role,
        parameters: Parameters | None = None,
        species: Sequence[str] = (),
    ) -> None:
        self.name, self._space = name, COORDINATES[:dimensions]
        self.manner: Literal["arrays", "points", "grid"] = "arrays"
        self._role = role
        self._function = self._read(given, parameters or {}, species)
        self.uses = self._function.uses
        self.species = [name for name in species if name in self.uses]
        self.varies_in_time = "t" in self.uses
        self.landmarks: list[float] = []
        if isinstance(self._function, Formula):
            self.landmarks = [sign * x for x in self._function.numbers for sign in (-1, 1)]
        elif isinstance(self._function, Tabled):
            self.landmarks = self._function.curve.x.tolist()

    def __call__(self, mesh: Sequence[FloatArray], t: FloatArray | None = None) -> FloatArray:
        """The values on an open mesh. They are NaN or infinite wherever it is undefined."""
        variables = self._variables(mesh, t)
        shape = np.broadcast_shapes(*(values.shape for values in variables.values()))
        found = self.of(variables | dict.fromkeys(self.species, _SOME_CONCENTRATION))
        is_its_own = isinstance(self._function, Call) and found.shape == shape
        return found if is_its_own else np.broadcast_to(found, shape).copy()

    def of(self, variables: dict[str, FloatArray]) -> FloatArray:
        """The values for variables given by name, in the shape of those that it uses."""
        if not isinstance(self._function, Call):
            return self._function(**variables)
        used = {name: values for name, values in variables.items() if name in self.uses}
        with np.errstate(all="ignore"):
            found = None if self.manner == "points" else self._at_once(used)
            return self._one_by_one(used) if found is None else found

    @property
    def constant(self) -> float | None:
        """Its value, if it is a formula without variables."""
        return None if self.uses else float(self._function())

    @property
    def time_table(self) -> Curve | None:
        """Its rows, if it is a table of t."""
        function = self._function
        return function.curve if isinstance(function, Tabled) and self.varies_in_time else None

    def moments(self, end: float) -> Moments:
        """The times up to the ``end`` that a formula or a table spells out."""
        if isinstance(self._function, Formula):
            return moments_of(self.name, self._function.timed_parts, end)
        if (table := self.time_table) is None:
            return Moments()
        rows = table.x[(table.x > 0) & (table.x < end)]
        return Moments(rows, rows)

    @property
    def budget(self) -> int:
        """About how many values can be had in a moment."""
        return 2**11 if self.manner == "points" else 2**14

    def seeds(self, low: float, high: float, sites: int) -> FloatArray:
        """Where to begin tracing it along a line: between the sites, and at its landmarks."""
        searched = self.budget if self.uses else 2
        evenly = np.linspace(low, high, max(searched, 2 * sites) + 1)
        landmarks = [x for x in self.landmarks if low < x < high]
        return np.unique(np.r_[evenly, landmarks]) if landmarks else evenly

    def seeds_around(self, low: float, high: float, sites: int, focus: Span) -> FloatArray:
        """The same on a window, of which the ``focus`` is searched as closely as ever."""
        seeds = self.seeds(low, high, sites)
        if high - low <= 2 * (focus[1] - focus[0]):
            return seeds
        focused = self.seeds(*focus, 0)
        return np.union1d(seeds, focused[(focused > low) & (focused < high)])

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

    def _at_once(self, variables: dict[str, FloatArray]) -> Any:
        """The values from one call; or None, if single calls have to be made instead."""
        shape = np.broadcast_shapes(*(values.shape for values in variables.values()))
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
            if self._role is Role.DENSITY:
                return np.allclose(few / few.max(), together / together.max())
            is_shifted = np.allclose(few - few.min(), together - together.min())
            return is_shifted and self._role is Role.ENERGY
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

    def _read(
        self, given: object, parameters: Parameters, species: Sequence[str]
    ) -> Formula | Call | Tabled:
        name, space, timed = self.name, self._space, self._role in _TIMED
        if isinstance(given, Tabled):
            return given
        if isinstance(given, str):
            try:
                return Formula(given, (*space, "t", *species) if timed else space, parameters)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
        if callable(given):
            function = with_parameters(given, parameters)
            call = of_concentrations(name, function, space, species)
            if call is None and self._role in (Role.RATE, Role.WALL):
                call = of_time_alone(function, unless_named=self._role is Role.WALL)
            if call := call or bind(name, function, space, timed):
                return call
        raise ValueError(
            f"{name} must be a formula or a function of {', '.join(space)}"
            f"{' and optionally t' if timed else ''}, got {given!r}"
        )


def field_of(
    name: str,
    given: Given,
    dimensions: int,
    role: Role,
    named: Parameters,
    species: Sequence[str] = (),
) -> Field:
    """The field of a number, a formula, a function or a table."""
    if callable(given) or not is_a_table(given):
        written = given if callable(given) or isinstance(given, str) else None
        written = written or repr(checks.number(name, given))
        return Field(name, written, dimensions, role, named, species)
    variables = ["t"] * (role in _TIMED) + ["x"] * (role is not Role.WALL)
    return Field(name, tabled(name, given, variables, vanishes=role is Role.RATE), dimensions, role)
