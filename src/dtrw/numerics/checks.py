"""Validation of the arguments that users pass.

Each check takes the ``name`` by which the user knows an argument, and its ``value``. Most return
the value converted to a standard type. All raise ``ValueError`` with a message that names the
value, the rule and, where there is one, the way out.
"""

import difflib
import math
from collections.abc import Collection
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics.arrays import FloatArray

MAX_STEPS = 10**300
"""The largest number of time steps. Step counts and waiting times have to fit in doubles."""
_QUANTITY_ATTRIBUTES = ("m_as", "to_value", "dimensionality")
"""Attributes that identify a quantity with units, from libraries such as pint, astropy and unyt."""


def reject_units(name: str, value: object) -> None:
    """Reject dates, durations, quantities with units, and masked entries.

    NumPy would silently drop their units or masks. Lists and tuples are checked item by item.
    """
    if isinstance(value, list | tuple):
        for item in value:
            if type(item) not in (float, int):
                reject_units(name, item)
        return
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind in ("m", "M") or isinstance(value, timedelta):
        raise ValueError(
            f"{name} must be plain numbers in the problem's own unit of time, got {value!r:.60}; "
            'for seconds, divide it by np.timedelta64(1, "s")'
        )
    if any(hasattr(type(value), attribute) for attribute in _QUANTITY_ATTRIBUTES):
        raise ValueError(
            f"{name} must be plain numbers, got {value!r:.60}; convert every quantity to one "
            "system of units, and pass its magnitude"
        )
    if getattr(value, "mask", None) is not None and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them or leave them out")


def number(name: str, value: object) -> float:
    """Return ``value`` as a float. It must be one finite real number, and not a bool."""
    if type(value) not in (float, int):
        reject_units(name, value)
        if getattr(value, "shape", None) == ():  # a NumPy scalar, or an array of no dimensions
            value = np.asarray(value).item()
        if isinstance(value, np.floating | Decimal):
            value = float(value)
        if isinstance(value, bool) or not isinstance(value, Real):
            raise ValueError(f"{name} must be a number, got {value!r}")
    if not -1e308 < (real := cast(float, value)) < 1e308:
        raise ValueError(f"{name} must be a finite number, got {value}")
    return float(real)


def as_list(name: str, value: object) -> list[Any]:
    """Return a single value or a sequence as a list. The caller must still check each item."""
    reject_units(name, value)
    return np.array(value, dtype=object, ndmin=1).tolist()


def positive(name: str, value: object) -> float:
    """Return ``value`` as a finite float, which must be greater than zero."""
    if (result := number(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return result


def non_negative(name: str, value: object) -> float:
    """Return ``value`` as a finite float, which must be zero or greater."""
    if (result := number(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return result


def fraction(name: str, value: object, *, zero: bool = False) -> float:
    """Return ``value`` as a float, which must be in (0, 1], or in [0, 1] if ``zero`` is true."""
    result = number(name, value)
    if not (0 < result <= 1 or (zero and result == 0)):
        raise ValueError(f"{name} must be in {'[' if zero else '('}0, 1], got {value}")
    return result


def whole(name: str, value: object, least: int = 0) -> int:
    """Return ``value`` as an int that is ``least`` or more. A float like ``1e7`` is accepted."""
    real = number(name, value)
    if real != math.floor(real) or real < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, got {value}")
    exact = value[()] if isinstance(value, np.ndarray) else value
    return int(exact) if isinstance(exact, Integral) else int(real)


def step_count(name: str, value: object) -> int:
    """Return ``value`` as a number of time steps, which is an int from 0 to ``MAX_STEPS``."""
    if (steps := whole(name, value)) > MAX_STEPS:
        raise ValueError(f"{name} must be at most {MAX_STEPS:.0e}, got {steps:.3g}")
    return steps


def real_array(name: str, value: object) -> FloatArray:
    """Return ``value`` as an array of floats, of any shape. NaN and infinities are accepted."""
    reject_units(name, value)
    try:
        if not np.iscomplexobj(cast(ArrayLike, value)):
            return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must hold real numbers, got {value!r:.80}")


def finite_array(name: str, value: object, *, or_infinite: bool = False) -> FloatArray:
    """Return ``value`` as an array of floats without NaN, and finite unless ``or_infinite``."""
    values = real_array(name, value)
    if np.any(np.isnan(values) if or_infinite else ~np.isfinite(values)):
        raise ValueError(f"{name} must hold finite numbers, got {value!r:.80}")
    return values


def choice(name: str, value: object, valid: Collection[str]) -> str:
    """Return ``value``, which must be one of the ``valid`` strings."""
    if not isinstance(value, str) or value not in valid:
        raise ValueError(unknown(name, value, valid))
    return value


def with_name(name: str, message: object) -> str:
    """Return an error ``message`` with the ``name`` of the offending argument put in front.

    A message that lacks its subject, such as "must be positive", becomes a sentence about the
    name. Any other message follows the name after a colon.
    """
    text = str(message).strip()
    separator = " " if text.startswith(("must", "lists")) else ": "
    return f"{name}{separator}{text}" if name else text


def unknown(name: str, value: object, valid: Collection[str]) -> str:
    """Return the error message for a ``value`` that is not among the ``valid`` strings.

    The message suggests the closest valid string, or lists them all if none is close.
    """
    if closest := difflib.get_close_matches(str(value).lower(), list(valid), n=1):
        return f"unknown {name} {value!r}; did you mean {closest[0]!r}?"
    return f"unknown {name} {value!r}; choose from {', '.join(valid)}"
