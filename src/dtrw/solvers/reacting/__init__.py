"""The methods for species that react: "adaptive", and the lattice's own "fd" and "fd-direct"."""

from typing import Protocol

from dtrw.limits import Cost, Limits
from dtrw.numerics.progress import Progress
from dtrw.solution import Solution
from dtrw.solvers.reacting import continuous
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solvers.reacting.lattice import COMPRESSED, DIRECT


class JointSolver(Protocol):
    """As ``Solver``. How long reactions take shows only on the way, so it is told the limits."""

    def cost(self, joint: JointTask) -> Cost:
        """What the task is likely to take; or a ``Refusal``."""

    def solve(self, joint: JointTask, limits: Limits, progress: Progress) -> list[list[Solution]]:
        """The solutions, as ``[species][time]``."""


REACTING: dict[str, JointSolver] = {"adaptive": continuous, "fd": COMPRESSED, "fd-direct": DIRECT}
"""In the order in which "auto" tries them."""
