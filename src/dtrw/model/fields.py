"""``Field``: a coefficient that the user gave as a number, a formula, a function or a table.

A field is parsed once, and is immutable. Evaluating it has no effect on later evaluations.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from dtrw.files.profiles import MAY_BE_SIGNED, remedy_if_negative
from dtrw.model.formula import Formula, Parameters
from dtrw.model.functions import Invariance, PythonFunction
from dtrw.model.signatures import COORDINATES, match_arguments, with_parameters
from dtrw.model.tables import Table, TableFunction, is_a_table, parse_table
from dtrw.numerics import checks
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.curves import Curve

Span = tuple[float, float]
"""The low and the high end of an interval."""
Points = Sequence[FloatArray]
"""One array for each coordinate. They broadcast against each other, as those of ``numpy.ix_``."""
SampleTimes = FloatArray | None
"""Times that broadcast against the points. A field that is steady needs none, and ignores them."""
Function = Callable[..., ArrayLike]
"""A user's function, which takes an array or a number for each coordinate, and perhaps the time."""
Given = float | str | Function | Table
"""The ways in which a user may write a field."""

_PROBE_POINTS = 2**11
_PROBE_TIMES = np.array([1e-100, 2e-100])
"""A function is probed just after t = 0, the only time that is sure to lie within every run."""


class Role(Enum):
    """What a field is for. That settles which variables it may use, and how it may be written."""

    DENSITY = "a function of position, whose scale does not matter"
    PROFILE = "a function of position"
    POTENTIAL = "a function of position and perhaps of time, whose zero does not matter"
    RATE = "a function of position, of time, of concentrations, or of several of these"
    BOUNDARY = "a function of time, and perhaps of position"
    WEIGHT = "a function of position, by which a density is averaged"


_ROLES_WITH_TIME = (Role.POTENTIAL, Role.RATE, Role.BOUNDARY)
_INVARIANCES: dict[Role, Invariance] = {Role.DENSITY: "scale", Role.POTENTIAL: "shift"}


@dataclass(frozen=True)
class Scope:
    """What the fields of one problem may refer to.

    Attributes:
        domain: The ends of each axis. A Python function is probed within them.
        parameters: The user's named numbers.
        species: The names that stand for concentrations. Only a rate may depend on them.
        is_signed: Whether initial values, sources and boundary data may be negative.
    """

    domain: Sequence[Span]
    parameters: Parameters = field(default_factory=dict)
    species: Sequence[str] = ()
    is_signed: bool = False

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The names of the coordinates."""
        return COORDINATES[: len(self.domain)]

    def probe(self) -> dict[str, FloatArray]:
        """Return trial values of every variable, which broadcast to ``[time, *point]``."""
        count = round(_PROBE_POINTS ** (1 / len(self.domain)))
        shares = (np.arange(count) + 0.4) / count
        points = np.ix_(*(low + shares * (high - low) for low, high in self.domain))
        t = _PROBE_TIMES.reshape(-1, *(1,) * len(points))
        variables = dict(zip(self.coordinates, points, strict=True), t=t)
        return variables | dict.fromkeys(self.species, shares)


@dataclass(frozen=True, eq=False)
class Field:
    """A function of the coordinates and, if its role allows, of time and of concentrations.

    Attributes:
        name: The argument that it was given as, for messages.
        function: The formula, function or table that computes it.
        coordinates: The names of the problem's coordinates.
        compositions: For a reaction, the concentrations at which it is searched for features in
            space and time. Each maps the name of every species that it uses to a number.
        is_signed: Whether it is a density or an inflow that may be negative.
    """

    name: str
    function: Formula | PythonFunction | TableFunction
    coordinates: tuple[str, ...]
    compositions: Sequence[Mapping[str, float]] = ()
    is_signed: bool = False

    @classmethod
    def parse(cls, name: str, given: object, role: Role, scope: Scope) -> "Field":
        """Parse what the user gave for the argument ``name``, or raise a ``ValueError``."""
        space, allows_time = scope.coordinates, role in _ROLES_WITH_TIME
        species = dict.fromkeys(scope.species if role is Role.RATE else ())
        variables = [*space, "t", *species] if allows_time else [*space]
        signed = scope.is_signed and name in MAY_BE_SIGNED
        if callable(given):
            function = with_parameters(given, scope.parameters)
            lone = "t" if role is Role.BOUNDARY else "x"
            call = match_arguments(name, function, variables, scope.species, lone)
            if role is Role.POTENTIAL and {*call.positions, *call.keywords.values()} == {"t"}:
                cause = f"{name} is a function of the time alone, so it would exert no force"
                raise ValueError(f"{cause}; name its arguments {', '.join(space)} and optionally t")
            probed = PythonFunction(name, call).probed(scope.probe(), _INVARIANCES.get(role))
            return cls(name, probed, space, is_signed=signed)
        if role is Role.POTENTIAL and not isinstance(given, str):
            raise ValueError(f"{name} must be a formula or a function, got {given!r:.60}")
        if role is not Role.POTENTIAL and is_a_table(given):
            columns = ["t"] * allows_time + ["x"] * (role is not Role.BOUNDARY)
            vanishes = role in (Role.RATE, Role.WEIGHT)
            table = parse_table(name, given, columns, vanishes=vanishes, signed=signed)
            return cls(name, table, space, is_signed=signed)
        text = given if isinstance(given, str) else repr(checks.number(name, given))
        try:
            return cls(name, Formula(text, variables, scope.parameters), space, is_signed=signed)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    def __call__(self, points: Points, t: SampleTimes = None) -> FloatArray:
        """Evaluate the field; for a reaction, return its mean over the ``compositions``.

        Args:
            points: The coordinates.
            t: The times, which broadcast against them. A field that is steady ignores them.

        Returns:
            A new array of the broadcast shape, with NaN or infinity where the field is undefined.
        """
        variables = self._variables(points, t)
        shape = np.broadcast_shapes(*(values.shape for values in variables.values()))
        if self.compositions:
            states = ({name: np.array(u) for name, u in each.items()} for each in self.compositions)
            rates = (self.function(**variables, **state) for state in states)
            total = sum(np.where(np.isfinite(rate), rate, 0.0) for rate in rates)
            return np.broadcast_to(total, shape) / len(self.compositions)
        values = self.function(**variables)
        is_new = isinstance(self.function, PythonFunction) and values.shape == shape
        return values if is_new else np.broadcast_to(values, shape).copy()

    @property
    def varies_in_time(self) -> bool:
        """Whether the field depends on time."""
        return "t" in self.function.uses

    @property
    def varies_in_space(self) -> bool:
        """Whether the field depends on a coordinate."""
        return not self.function.uses.isdisjoint(COORDINATES)

    @property
    def species(self) -> list[str]:
        """The concentrations that the field depends on."""
        return sorted(self.function.uses.difference(COORDINATES, "t"))

    @property
    def constant(self) -> float | None:
        """The field's value if it depends on no variable, and otherwise None."""
        return None if self.function.uses else float(self.function())

    @property
    def table(self) -> Curve | None:
        """The rows, if the field is a table."""
        return self.function.curve if isinstance(self.function, TableFunction) else None

    @property
    def is_local(self) -> bool:
        """Whether the value at a point is independent of the other points that are evaluated.

        ``lambda x: x - x.min()`` is not local. It has a meaning only on all the sites together, so
        it cannot be sampled between them.
        """
        return not (isinstance(self.function, PythonFunction) and self.function.mode == "nonlocal")

    @property
    def is_vectorized(self) -> bool:
        """Whether one call evaluates many points."""
        return not (isinstance(self.function, PythonFunction) and self.function.mode == "pointwise")

    @property
    def sample_budget(self) -> int:
        """About how many values can be computed in a few milliseconds."""
        return 2**14 if self.is_vectorized else 2**11

    def describe(self) -> str:
        """Return the field's value or formula, or else say that it is a table or a function."""
        if self.constant is not None:
            return f"{self.constant:g}"
        if isinstance(self.function, Formula):
            return self.function.text
        return "a table" if self.table else "a function"

    def landmarks(self, variable: str, low: float, high: float) -> FloatArray:
        """Return the ascending values of a variable at which a narrow feature is likely.

        They are the rows of a table, or the numbers in a formula and the zeros of its
        subexpressions, as far as they lie between ``low`` and ``high``.
        """
        found = np.array(self.function.landmarks)
        if isinstance(self.function, Formula):
            zeros = self.function.zeros(variable, np.linspace(low, high, 65))
            distances = np.abs(zeros[:, None] - found).min(axis=1, initial=np.inf)
            found = np.append(found, zeros[distances > 1e-14 * (high - low)])
        return np.unique(found[(found > low) & (found < high)])

    def search_points(
        self, low: float, high: float, sites: int = 0, variable: str = "x"
    ) -> FloatArray:
        """Return ascending points from ``low`` to ``high``, from which adaptive sampling begins.

        There are two or more for each of the ``sites``, and one at each of the ``landmarks``.
        """
        count = self.sample_budget if self.function.uses else 2
        evenly = np.linspace(low, high, max(count, 2 * sites) + 1)
        landmarks = self.landmarks(variable, low, high)
        return np.union1d(evenly, landmarks) if len(landmarks) else evenly

    def check_constant(self) -> None:
        """Raise a ``ValueError`` if the field is a constant of the wrong sign, or is not finite."""
        value = checks.number(self.name, self.constant or 0)
        if value < 0 and not self.is_signed:
            fault = f"{self.name} must not be negative, got {value}"
            raise ValueError(fault + remedy_if_negative(self.name))

    def require(
        self, holds: BoolArray, rule: str, values: FloatArray, points: Points, t: SampleTimes = None
    ) -> None:
        """Raise a ``ValueError`` that names the ``rule`` and the first point that breaks it.

        Args:
            holds: Where the rule holds, in the shape of the ``values``.
            rule: The words that follow "must" in the message.
            values: The field's values at the ``points`` and the times ``t``.
        """
        if np.all(holds):
            return
        index = np.unravel_index(np.argmin(holds), values.shape)
        variables = self._variables(points, t)
        there = {name: np.broadcast_to(v, values.shape)[index] for name, v in variables.items()}
        place = ", ".join(f"{name} = {value:g}" for name, value in there.items())
        remedy = remedy_if_negative(self.name) if -np.inf < values[index] < 0 else ""
        raise ValueError(f"{self.name} must {rule}, got {values[index]:g} at {place}{remedy}")

    def _variables(self, points: Points, t: SampleTimes) -> dict[str, FloatArray]:
        variables = dict(zip(self.coordinates, points, strict=True))
        return variables | {"t": t} if self.varies_in_time and t is not None else variables
