"""Validate the argument ``bounds`` of a fit, and narrow the parameters' own bounds to it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from dtrw.fitting.parameters import Parameter

_EXAMPLE = 'bounds={"alpha": (0.5, 1)}'
_MIN_RANGE = 1e-3
"""Bounds that are closer than this offset leave no room for a finite difference."""


def with_bounds(parameters: Sequence[Parameter], bounds: object) -> list[Parameter]:
    """Return the parameters with the user's bounds, and with their initial guesses within them.

    An unqualified name, such as "alpha", bounds each of "a.alpha" and "b.alpha" that has no bounds
    under its own name.

    Args:
        parameters: The parameters, with their physical bounds.
        bounds: None, or a mapping from names to (low, high). Either end may be None or infinite.

    Raises:
        ValueError: If a name is not varied, or its bounds are not an increasing pair of numbers
            within the physical range.
    """
    if bounds is None:
        return list(parameters)
    if not isinstance(bounds, Mapping):
        raise ValueError(f"bounds must be a mapping, as in {_EXAMPLE}; got {bounds!r:.60}")
    pairs = {name: _as_a_pair(name, given) for name, given in bounds.items()}
    for name in pairs:
        if not any(_selects(name, parameter) for parameter in parameters):
            varied = ", ".join(parameter.name for parameter in parameters)
            raise ValueError(
                f"bounds names {name!r:.60}, which is not in vary ({varied}); add it to vary, or "
                "leave it out of bounds"
            )
    narrowed = []
    for parameter in parameters:
        names = [name for name in pairs if _selects(name, parameter)]
        narrowed.append(_narrowed(parameter, *pairs[max(names, key=len)]) if names else parameter)
    return narrowed


def _selects(name: str, parameter: Parameter) -> bool:
    """Return whether ``name`` is the parameter's own, or a less qualified form of it."""
    is_alias = parameter.paths and all(name in path.aliases for path in parameter.paths)
    return name == parameter.name or bool(is_alias)


def _as_a_pair(name: object, given: object) -> tuple[float, float]:
    ends = (
        list(given) if isinstance(given, list | tuple | np.ndarray) and np.iterable(given) else []
    )
    are_numbers = all(e is None or (isinstance(e, Real) and not isinstance(e, bool)) for e in ends)
    if len(ends) != 2 or not are_numbers:
        raise ValueError(
            f"the bounds of {name} must be two numbers, with None for an open end, as in "
            f"{_EXAMPLE}; got {given!r:.60}"
        )
    low = -math.inf if ends[0] is None else float(ends[0])
    high = math.inf if ends[1] is None else float(ends[1])
    if not low < high:
        remedy = f"; to hold {name} fixed, leave it out of vary" if low == high else ""
        raise ValueError(f"the bounds of {name} must have low < high, got {given!r:.60}{remedy}")
    return low, high


def _narrowed(parameter: Parameter, low: float, high: float) -> Parameter:
    """Intersect the bounds. A lower bound of 0 on alpha stands for the least that a fit tries."""
    name, given = parameter.name, f"({low:g}, {high:g})"
    is_outside = -math.inf < low < min(parameter.low, 0) or parameter.high < high < math.inf
    low, high = parameter.clipped(low), parameter.clipped(high)
    if is_outside or low == high:
        physical = f"[{parameter.low:g}, {parameter.high:g}]"
        raise ValueError(f"the bounds of {name} must lie within {physical}, got {given}")
    physical_bounds = parameter.low, parameter.high
    bounded = replace(parameter, low=low, high=high, physical_bounds=physical_bounds)
    if math.isfinite(high) and -bounded.offset(high, low) < _MIN_RANGE:
        remedy = f"to hold {name} fixed, leave it out of vary"
        raise ValueError(f"the bounds of {name}, {given}, are too close together; {remedy}")
    return replace(bounded, initial_guess=bounded.clipped(parameter.initial_guess))
