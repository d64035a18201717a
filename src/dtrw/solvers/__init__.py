"""The exact lattice methods, one to a module.

Each module has two functions. ``cost(walk, steps)`` estimates the job, or raises ``Refusal`` if the
method cannot get it right. ``solve(walk, steps, progress)`` returns the site probabilities at each
of the ascending ``steps``. The walk's free ends are already out of reach.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

from dtrw.arrays import FloatArray
from dtrw.limits import Cost
from dtrw.solvers import contour, fd, fd_direct, subordination
from dtrw.walk import Walk


class Solver(Protocol):
    """What a solver's module provides."""

    def cost(self, walk: Walk, steps: Sequence[int]) -> Cost: ...

    def solve(
        self, walk: Walk, steps: Sequence[int], progress: Callable[[float], None]
    ) -> list[FloatArray]: ...


EXACT: dict[str, Solver] = {
    "contour": contour,
    "subordination": subordination,
    "fd": fd,
    "fd-direct": fd_direct,
}
