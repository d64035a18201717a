"""Resolve the names in ``vary`` to parameters, each with an initial guess, bounds and a scaling.

A ``ParameterPath`` locates one number among the arguments of a ``Problem``. A ``Parameter`` is one
quantity to estimate. It usually has one path, but "alpha" in a system has one for each species,
and "scale" and "background" have none. ``parametric`` substitutes values along the paths.

The entries of the argument ``Problem.parameters`` are called *formula parameters* here. They are
one kind of parameter that a fit can estimate.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dtrw.fitting.data import Measurements
from dtrw.model.boundaries import SIDES, WITH_DATA
from dtrw.model.signatures import COORDINATES
from dtrw.numerics import checks
from dtrw.problem import ARGUMENTS, Problem

Values = dict[str, float]
"""A value for each parameter, keyed by its name in ``vary``, in the user's units."""
Keys = tuple[int | str, ...]
"""The indices and keys that lead to an entry of nested lists and mappings."""

LINEAR_DEFAULTS = {"scale": 1.0, "background": 0.0}
"""The linear parameters. The data are compared with ``scale * observable + background``."""
AMPLITUDES = ("concentration", "value", "ambient", "flux", "source")
"""The kinds of parameter to which a solution is often proportional."""
TRANSPORT_COEFFICIENTS = ("diffusivity", "drift", "leak")
"""The kinds of parameter whose units contain time^-alpha."""

_SCALAR_ARGUMENTS = ("alpha", "diffusivity", "concentration", "source", "decay", "tempering", "age")
_SIGNED_KINDS = ("drift", "initial", "formula")
_MIN_ALPHA = 0.05
_MIN_UNIT = 0.03
"""The smallest unit of a parameter's offsets, as a fraction of its typical size."""
_MAX_UNIT = 100.0
"""The largest unit, as a multiple of the range between the bounds, so that differences fit in."""
_CANNOT_VARY = {
    **dict.fromkeys(("dx", "r", "sigma"), "it belongs to the grid, which the fit chooses"),
    "p_right": "it belongs to the grid; vary drift instead",
    "domain": "vary diffusivity instead, which scales as the square of a length",
    **dict.fromkeys(
        ("radius", "thickness"), "vary diffusivity instead, which scales as its square"
    ),
}


class ParameterPath(NamedTuple):
    """The location of one number among the arguments of a problem.

    Attributes:
        species: The name of the species, or "" for a single problem.
        argument: The argument of ``Problem`` that holds the number.
        keys: The location within that argument; empty if the argument is the number itself.
        value: The number that the user gave.
        name: The name of the argument, of the kind of boundary condition or of the formula
            parameter.
        component: The axis or the side, if the argument has several numbers.
    """

    species: str
    argument: str
    keys: Keys
    value: float
    name: str
    component: str = ""

    @property
    def aliases(self) -> list[str]:
        """The names that select this path, shortest first: drift, a.drift, drift.y, a.drift.y."""
        names = [self.name, f"{self.species}.{self.name}"] if self.species else [self.name]
        return names + [f"{name}.{self.component}" for name in names if self.component]


@dataclass(frozen=True)
class Parameter:
    """A quantity to estimate.

    The optimiser does not see its value, but a dimensionless *offset* from a reference value. That
    makes parameters of very different sizes comparable.

    Attributes:
        name: The name in ``vary``.
        kind: What the parameter stands for: an argument such as "diffusivity", a kind of boundary
            condition such as "leak", "scale", "background", or "formula" for a formula parameter.
        initial_guess: The value from which the search starts.
        typical_size: A positive size, from the initial guess or from the data.
        paths: Where the parameter enters the problem.
        low, high: The bounds on its value.
        physical_bounds: The bounds that it had before the user narrowed them, if they did.
        is_logarithmic: Whether its offsets are in log(value), so that it never reaches zero.
        alpha_name: The name of the fitted alpha on which its units depend, if there is one.
        pivot_time: The time at which D t^alpha is kept unchanged when that alpha moves.
    """

    name: str
    kind: str
    initial_guess: float
    typical_size: float
    paths: tuple[ParameterPath, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    is_logarithmic: bool = False
    alpha_name: str | None = None
    pivot_time: float = 1.0
    physical_bounds: tuple[float, float] | None = None

    @property
    def is_linear(self) -> bool:
        """Whether this is the scale or the background, which can change without a new solve."""
        return not self.paths

    def unit(self, value: float) -> float:
        """Return d(value)/d(offset) at the reference ``value``."""
        if self.kind == "alpha":
            return 1.0
        if self.is_logarithmic:
            return value
        largest = _MAX_UNIT * (self.high - self.low)
        return min(max(abs(value), _MIN_UNIT * self.typical_size), largest)

    def shifted(self, value: float, offset: float) -> float:
        """Return the value at ``offset`` from ``value``. An offset at a bound gives it exactly."""
        lowest, highest = self.offset_bounds(value)
        if not lowest < offset < highest:
            return self.low if offset <= lowest else self.high
        if self.is_logarithmic:
            return self.clipped(value * math.exp(min(max(offset, -300), 300)))
        return self.clipped(value + offset * self.unit(value))

    def offset(self, value: float, target: float) -> float:
        """Return the offset from ``value`` to ``target``."""
        if self.is_logarithmic:
            return math.log(target / value) if target else -math.inf
        return (target - value) / self.unit(value)

    def offset_bounds(self, value: float) -> tuple[float, float]:
        """Return the offsets from ``value`` to the lower and the upper bound."""
        return self.offset(value, self.low), self.offset(value, self.high)

    def clipped(self, value: float) -> float:
        """Return the nearest value that is within the bounds."""
        return min(max(value, self.low), self.high)

    def without_user_bounds(self) -> "Parameter":
        """Return the parameter with its physical bounds alone."""
        low, high = self.physical_bounds or (self.low, self.high)
        return replace(self, low=low, high=high, physical_bounds=None)

    def coupling(self, old: Values, new: Values) -> float:
        """Return the factor that keeps D t^alpha at the pivot time, from one alpha to another."""
        name = self.alpha_name
        return float(self.pivot_time ** (old[name] - new[name])) if name else 1.0


class Scales(NamedTuple):
    """The characteristic time, length and magnitude of the data, in the user's units."""

    time: float = 1.0
    length: float = 1.0
    magnitude: float = 1.0

    @classmethod
    def of(cls, problem: Problem, data: Measurements) -> "Scales":
        """Estimate the scales.

        The length is the extent in x of the boundaries, the measured positions and the initial
        point. For a variance on an unbounded domain, it is the largest standard deviation.
        """
        grid, initial = problem.grids[0], problem.discretization.first.model.initial
        ends = zip((grid.low, grid.high), grid.ends, strict=True)
        walls = [x for x, end in ends if not end.is_unbounded]
        xs = [*walls, *data.variables.get("x", []), *(initial.point or ())[:1]]
        length = max(xs, default=0) - min(xs, default=0) or grid.high - grid.low
        if data.observable == "variance" and len(walls) < 2:
            length = math.sqrt(data.magnitude)
        return cls(data.typical_time, float(length), data.magnitude)

    def size_of(self, kind: str) -> float:
        """Return a plausible size for a kind of parameter, by dimensional analysis."""
        time, length, magnitude = self
        return {
            **dict.fromkeys(("decay", "tempering"), 1 / time),
            **dict.fromkeys(("drift", "leak"), length / time),
            **dict.fromkeys(("concentration", "value", "ambient", "background"), magnitude),
            "age": time,
            "initial": length,
            "source": magnitude / time,
            "flux": magnitude * length / time,
        }.get(kind, 1.0)


def parameters_named(species: dict[str, Problem], vary: object, scales: Scales) -> list[Parameter]:
    """Return a parameter for each name in ``vary``, in the same order.

    Args:
        species: The problem of each species. A single problem has the name "".
        vary: The argument of ``fit``: a name, or several.
        scales: The scales from which typical sizes are taken.

    Raises:
        ValueError: If a name is unknown or ambiguous, cannot vary, or overlaps another.
    """
    parameters = [_resolve(name, species, scales) for name in names_in_vary(vary)]
    if not parameters:
        raise ValueError("vary must name at least one parameter, such as alpha")
    for first, second in combinations(parameters, 2):
        if first.name == second.name or set(first.paths) & set(second.paths):
            raise ValueError(f"vary names one parameter twice: {first.name} and {second.name}")
    return [
        replace(each, alpha_name=_alpha_name(each, parameters), pivot_time=scales.time)
        for each in parameters
    ]


def names_in_vary(vary: object) -> list[str]:
    """Return the names in the argument ``vary``, or raise a ``ValueError`` if it holds more."""
    if not isinstance(vary, Iterable):
        raise ValueError(f"vary must be a list of names, got {vary!r:.60}")
    names = [vary] if isinstance(vary, str) else list(vary)
    are_names = (isinstance(n, str) and not re.search(r"[=:(\[]|^[-+.\d]", n) for n in names)
    if isinstance(vary, Mapping) or not all(are_names):
        raise ValueError(
            f"vary takes only names, and no bounds or initial guesses; got {vary!r:.60}. List the "
            "names, give each initial guess in the problem, and give any bounds in bounds, as in "
            'bounds={"alpha": (0.7, 0.9)}'
        )
    return list(map(str, names))


def shared_names(shared: object, vary: object) -> list[str]:
    """Return the names in the argument ``shared``, in the order of ``vary``.

    Raises:
        ValueError: If ``shared`` is not a name or a list of names, or one is not in ``vary``.
    """
    varied = names_in_vary(vary)
    if not isinstance(shared, Iterable) or isinstance(shared, Mapping):
        raise ValueError(f"shared must be a list of names in vary, got {shared!r:.60}")
    names = [shared] if isinstance(shared, str) else list(shared)
    for name in names:
        if name not in varied:
            raise ValueError(
                f"shared names {name!r:.60}, which is not in vary ({', '.join(varied)}); add it to "
                "vary, or leave it out of shared. What is not varied is the same for every curve"
            )
    return [name for name in varied if name in names]


def _resolve(name: str, species: dict[str, Problem], scales: Scales) -> Parameter:
    """Return the parameter that moves all the paths with this name together.

    A formula parameter hides an argument, or a linear parameter, of the same name.
    """
    available = [path for each, problem in species.items() for path in _paths_in(problem, each)]
    paths = [path for path in available if name in path.aliases]
    paths = [path for path in paths if path.argument == "parameters"] or paths
    if not paths and name in LINEAR_DEFAULTS:
        return Parameter(name, name, LINEAR_DEFAULTS[name], scales.size_of(name))
    if not paths:
        raise ValueError(_why_it_cannot_vary(name, available))
    if len({path.value for path in paths}) > 1:
        full_names = " and ".join(dict.fromkeys(path.aliases[-1] for path in paths))
        raise ValueError(f"{name} has several values; vary {full_names}, or a name in parameters")

    kind, guess = _kind(paths[0], species), paths[0].value
    size = scales.length if kind == "initial" else abs(guess) or scales.size_of(kind)
    if kind in AMPLITUDES:
        size = min(size, scales.size_of(kind))
    if kind == "alpha":
        return Parameter(name, kind, max(guess, _MIN_ALPHA), size, tuple(paths), _MIN_ALPHA, 1.0)
    is_signed = kind in AMPLITUDES and all(species[path.species].signed for path in paths)
    low = -math.inf if is_signed or kind in _SIGNED_KINDS else 0.0
    is_logarithmic = kind in ("diffusivity", "bath")
    return Parameter(name, kind, guess, size, tuple(paths), low, math.inf, is_logarithmic)


def _paths_in(problem: Problem, species: str) -> Iterator[ParameterPath]:
    """Yield the path of every number on which the continuum solution depends, but the domain."""
    for name, value in (problem.parameters or {}).items():
        yield ParameterPath(species, "parameters", (name,), float(value), name)
    for name in _SCALAR_ARGUMENTS:
        given = getattr(problem, name)
        if isinstance(given, Real) or (given is None and name in ("source", "decay")):
            yield ParameterPath(species, name, (), float(given or 0), name)
    has_point = problem.discretization.first.model.initial.point
    for name in ("drift", "initial") if has_point else ("drift",):
        for keys, value in _numbers_in(getattr(problem, name)):
            axis = COORDINATES[int(keys[0])] if keys else ""
            yield ParameterPath(species, name, keys, value, name, axis)
    for (*indices, kind), value in _numbers_in(problem.boundary):
        side = SIDES[int(indices[-1])] if indices else ""
        yield ParameterPath(species, "boundary", (*indices, kind), value, str(kind), side)


def _numbers_in(given: Any, keys: Keys = ()) -> Iterator[tuple[Keys, float]]:
    """Yield each number in a nested argument, with the keys that lead to it."""
    if isinstance(given, Real):
        yield keys, float(given)
    elif isinstance(given, Mapping):  # a boundary condition; a table of its values is not searched
        yield from (((*keys, kind), float(v)) for kind, v in given.items() if isinstance(v, Real))
    elif isinstance(given, list | tuple | np.ndarray):
        for index, item in enumerate(given):
            yield from _numbers_in(item, (*keys, index))


def _kind(path: ParameterPath, species: dict[str, Problem]) -> str:
    """Return the kind of a path. With ``drift="v"``, the formula parameter v counts as a drift."""
    if path.argument != "parameters":
        return path.name
    for kind in ("alpha", "diffusivity", "drift"):
        for problem in species.values():
            given = getattr(problem, kind)
            if isinstance(given, str) and given.strip() == path.name:
                return kind
    return "formula"


def _alpha_name(parameter: Parameter, parameters: list[Parameter]) -> str | None:
    """Return the name of the fitted alpha on which the units of ``parameter`` depend, if any."""
    species = {path.species for path in parameter.paths}
    for other in parameters if parameter.kind in TRANSPORT_COEFFICIENTS else []:
        if other.kind == "alpha" and species & {path.species for path in other.paths}:
            return other.name
    return None


def _why_it_cannot_vary(name: str, available: list[ParameterPath]) -> str:
    if name in _CANNOT_VARY:
        return f"{name} cannot vary: {_CANNOT_VARY[name]}"
    valid = list(dict.fromkeys([*(path.name for path in available), *LINEAR_DEFAULTS]))
    if name in (*ARGUMENTS, *WITH_DATA, "ambient"):
        return (
            f"{name} is not given as a number, so it cannot vary; give it as one, or as a formula "
            f"of parameters and vary those. These can vary: {', '.join(valid)}"
        )
    if "." in name:
        valid = list(dict.fromkeys(alias for path in available for alias in path.aliases))
    return checks.unknown("name in vary", name, valid)
