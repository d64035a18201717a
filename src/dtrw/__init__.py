"""Subdiffusive discrete time random walks.

Equation numbers refer to Nichols, Henry and Angstmann (2017), arXiv:1711.06197. The names in
``__all__`` are the public interface. They load on first use, so the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dtrw.counts import expected_jumps, jump_count_pmf
    from dtrw.exceptions import AccuracyWarning, FitWarning
    from dtrw.fitting import Fit, fit
    from dtrw.jumps import Jumps
    from dtrw.limits import Limits
    from dtrw.observables import Trajectories, first_passage_times, survival, trajectories
    from dtrw.problem import Problem, System
    from dtrw.solution import Estimate, Solution, Solutions, load
    from dtrw.solving import solve
    from dtrw.waiting import Geometric, Sibuya, Tabulated
    from dtrw.walk import Walk

__version__ = "0.1.0"
__all__ = [
    "AccuracyWarning",
    "Estimate",
    "Fit",
    "FitWarning",
    "Geometric",
    "Jumps",
    "Limits",
    "Problem",
    "Sibuya",
    "Solution",
    "Solutions",
    "System",
    "Tabulated",
    "Trajectories",
    "Walk",
    "expected_jumps",
    "first_passage_times",
    "fit",
    "jump_count_pmf",
    "load",
    "solve",
    "survival",
    "trajectories",
]
_MODULES = (
    "exceptions limits waiting counts jumps walk problem solution solving observables fitting"
)


def __getattr__(name: str) -> object:
    if name in __all__:
        for module in _MODULES.split():
            if found := getattr(import_module(f"dtrw.{module}"), name, None):
                globals()[name] = found
                return found
    raise AttributeError(f"module 'dtrw' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
