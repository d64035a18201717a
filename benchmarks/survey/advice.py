"""Recording the library's warnings, and following the advice in them."""

import re
import warnings
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

_SETTINGS = {"r = 0.5": {"r": 0.5}, 'method="adaptive"': {"method": "adaptive"}}
_SPACING = re.compile(r"use dx = (\S+) or less")


def with_warnings(action: Callable[[], Result]) -> tuple[Result, str]:
    """Return the result of an action, and the text of the warnings that it gives to the user."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = action()
    messages = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    return result, " ".join(dict.fromkeys(messages))


def has_advice(warning: str) -> bool:
    """Return whether a warning gives advice that ``follow_advice`` can read."""
    return bool(_SPACING.search(warning)) or any(phrase in warning for phrase in _SETTINGS)


def follow_advice(warning: str, attempt: Callable[..., tuple[Result, str]]) -> Result | None:
    """Take a warning's advice on r and on the method, and then any that remains on dx.

    Args:
        warning: The text of the warnings.
        attempt: A function that solves the problem again, and returns the result and its warnings.
            It takes any of the keywords ``r``, ``method``, ``dx`` and ``check``.

    Returns:
        The last result, or None if there was no advice or the library refused to follow it.
    """
    result, changes = None, {}
    try:
        for phrase, change in _SETTINGS.items():
            if phrase in warning:
                changes |= change
                result, warning = attempt(**changes)
        if spacings := _SPACING.findall(warning):
            result, _ = attempt(**changes, dx=min(map(float, spacings)), check=False)
    except ValueError:
        return None
    return result
