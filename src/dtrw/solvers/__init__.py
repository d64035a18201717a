"""The methods, one to a module, all behind the interface ``Solver``."""

from typing import Protocol

from dtrw.limits import Cost
from dtrw.numerics.progress import Progress
from dtrw.solution import Solution
from dtrw.solvers import adaptive, analytic, contour, fd, fd_direct, mc, subordination
from dtrw.solvers.task import Task


class Solver(Protocol):
    """What a method's module provides."""

    def cost(self, task: Task) -> Cost:
        """What the task would take; or a ``Refusal``, if the method cannot get it right."""

    def solve(self, task: Task, progress: Progress) -> list[Solution]:
        """The solution at each of the task's times."""


EXACT: dict[str, Solver] = {
    "contour": contour,
    "subordination": subordination,
    "fd": fd,
    "fd-direct": fd_direct,
}
"""The methods that give the lattice walk's own probabilities. "auto" prefers these."""
LATTICE: dict[str, Solver] = {**EXACT, "mc": mc}
"""The methods that can stand in for each other."""
REFINABLE: dict[str, Solver] = {**EXACT, "adaptive": adaptive}
"""The methods on a grid that are free of chance."""
COUNTING = ("contour", "fd", "fd-direct", "adaptive")
"""The methods that can keep account of what leaves through each end."""
SOLVERS: dict[str, Solver] = {"analytic": analytic, **LATTICE, **REFINABLE}
