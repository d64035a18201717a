"""Argument checks. Each error names the value, the rule and, where there is one, the way out."""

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
"""Step counts and waits are held in doubles."""
_OF_A_QUANTITY = ("m_as", "to_value", "dimensionality")
"""Methods by which the quantities of pint, astropy, unyt and their kin are known."""


def plain(name: str, value: object) -> None:
    """Refuse units and masks, which NumPy would drop without a word. Lists are searched."""
    if isinstance(value, list | tuple):
        for item in value:
            if type(item) not in (float, int):
                plain(name, item)
        return
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind in ("m", "M") or isinstance(value, timedelta):
        raise ValueError(
            f"{name} must be plain numbers in the problem's own unit of time, got {value!r:.60}; "
            'for seconds, divide it by np.timedelta64(1, "s")'
        )
    if any(hasattr(type(value), method) for method in _OF_A_QUANTITY):
        raise ValueError(
            f"{name} must be plain numbers, got {value!r:.60}; convert every quantity to one "
            "system of units, and pass its magnitude"
        )
    if getattr(value, "mask", None) is not None and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them or leave them out")


def number(name: str, value: object) -> float:
    """``value`` as a finite float."""
    if type(value) not in (float, int):
        plain(name, value)
        if getattr(value, "shape", None) == ():  # a NumPy scalar, or an array of no dimensions
            value = np.asarray(value).item()
        if isinstance(value, np.floating | Decimal):
            value = float(value)
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise ValueError(f"{name} must be a number, got {value!r}")
    if not -1e308 < cast(float, value) < 1e308:
        raise ValueError(f"{name} must be a finite number, got {value}")
    return float(value)


def listed(name: str, value: object) -> list[Any]:
    """One value or several, as a list of them that is yet to be checked."""
    plain(name, value)
    return np.array(value, dtype=object, ndmin=1).tolist()


def positive(name: str, value: object) -> float:
    """``value`` as a float above zero."""
    if (result := number(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return result


def non_negative(name: str, value: object) -> float:
    """``value`` as a float that is zero or more."""
    if (result := number(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return result


def fraction(name: str, value: object, *, zero: bool = False) -> float:
    """``value`` as a float in (0, 1], or in [0, 1] if ``zero`` is allowed."""
    result = number(name, value)
    if not (0 < result <= 1 or (zero and result == 0)):
        raise ValueError(f"{name} must be in {'[' if zero else '('}0, 1], got {value}")
    return result


def whole(name: str, value: object, least: int = 0) -> int:
    """``value`` as an int; a whole float such as ``1e7`` will do."""
    real = number(name, value)
    if real != math.floor(real) or real < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, got {value}")
    exact = value[()] if isinstance(value, np.ndarray) else value
    return int(exact) if isinstance(exact, Integral) else int(real)


def step_count(name: str, value: object) -> int:
    """``value`` as a number of time steps."""
    if (steps := whole(name, value)) > MAX_STEPS:
        raise ValueError(f"{name} must be at most {MAX_STEPS:.0e}, got {steps:.3g}")
    return steps


def real_array(name: str, value: object) -> FloatArray:
    """``value`` as an array of floats."""
    plain(name, value)
    try:
        if not np.iscomplexobj(cast(ArrayLike, value)):
            return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{name} must hold real numbers, got {value!r:.80}")


def finite_array(name: str, value: object, *, or_infinite: bool = False) -> FloatArray:
    """``value`` as an array of finite floats; or of any but NaN."""
    values = real_array(name, value)
    if np.any(np.isnan(values) if or_infinite else ~np.isfinite(values)):
        raise ValueError(f"{name} must hold finite numbers, got {value!r:.80}")
    return values


def choice(name: str, value: object, valid: Collection[str]) -> str:
    """``value``, if it is one of the ``valid`` names."""
    if not isinstance(value, str) or value not in valid:
        raise ValueError(unknown(name, value, valid))
    return value


def concerning(name: str, message: object) -> str:
    """A message from a check that was given no name, with the ``name`` put in front."""
    text = str(message).strip()
    joint = " " if text.startswith(("must", "lists")) else ": "
    return f"{name}{joint}{text}" if name else text


def unknown(name: str, value: object, valid: Collection[str]) -> str:
    """The message for an unknown name: the nearest valid one, or else all of them."""
    if near := difflib.get_close_matches(str(value).lower(), list(valid), n=1):
        return f"unknown {name} {value!r}; did you mean {near[0]!r}?"
    return f"unknown {name} {value!r}; choose from {', '.join(valid)}"
