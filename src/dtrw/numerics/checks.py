"""Argument checks. Each error names the value, the rule and, where there is one, the way out."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics.arrays import FloatArray

MAX_STEPS = 10**300
"""Step counts and waits are held in doubles."""


def number(name: str, value: object) -> float:
    """``value`` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise ValueError(f"{name} must be a number, got {value!r}")
    if not -1e308 < cast(float, value) < 1e308:
        raise ValueError(f"{name} must be a finite number, got {value}")
    return float(value)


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
    return int(value) if isinstance(value, Integral) else int(real)


def step_count(name: str, value: object) -> int:
    """``value`` as a number of time steps."""
    if (steps := whole(name, value)) > MAX_STEPS:
        raise ValueError(f"{name} must be at most {MAX_STEPS:.0e}, got {steps:.3g}")
    return steps


def finite_array(name: str, value: ArrayLike) -> FloatArray:
    """``value`` as an array of finite floats."""
    try:
        values = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold numbers, got {value!r}") from None
    if not np.all(np.isfinite(values)):
        raise ValueError(f"{name} must hold finite numbers, got {value!r}")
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
