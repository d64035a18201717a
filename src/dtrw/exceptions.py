"""The classes of the library's warnings, by which users can filter them."""

import inspect
import warnings
from itertools import takewhile
from traceback import walk_stack


class AccuracyWarning(UserWarning):
    """A solution may be further from that of the stated equation than the user expects."""


class FitWarning(UserWarning):
    """The estimates or the confidence intervals of a fit may be misleading."""


def warn(message: str, category: type[UserWarning] = AccuracyWarning) -> None:
    """Issue a warning, attributed to the line of the user's code that called the library."""
    modules = (
        str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(inspect.currentframe())
    )
    own_frames = takewhile(lambda name: name.startswith(("dtrw.", "functools")), modules)
    warnings.warn(message, category, stacklevel=len(list(own_frames)) + 1)
