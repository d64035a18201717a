"""The library's warnings: the classes by which users filter them, and how they are issued."""

import inspect
import warnings
from collections.abc import Callable
from functools import wraps
from itertools import takewhile
from operator import attrgetter
from traceback import walk_stack
from typing import Any


class AccuracyWarning(UserWarning):
    """A solution may be further from that of the stated equation than the user expects."""


class FitWarning(UserWarning):
    """The estimates or the confidence intervals of a fit may be misleading."""


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Issue a warning, attributed to the line of the user's code that called the library."""
    modules = (
        str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(inspect.currentframe())
    )
    own_frames = takewhile(lambda name: name.startswith(("dtrw.", "functools")), modules)
    warnings.warn(message, category, stacklevel=len(list(own_frames)) + 1)


def deprecated_alias(old: str, new: str | Callable[..., Any]) -> Any:
    """Return a class member that keeps a released name working, with a ``DeprecationWarning``.

    Args:
        old: The released name.
        new: The name of the attribute that replaces it, or the method that replaces it.
    """
    name, target = (new, attrgetter(new)) if isinstance(new, str) else (new.__name__, new)

    def alias(self: object, /, *args: Any, **kwargs: Any) -> Any:
        warn(f"{type(self).__name__}.{old} is deprecated; use {name}", DeprecationWarning)
        return target(self, *args, **kwargs)

    return property(alias) if isinstance(new, str) else wraps(new)(alias)
