"""A possible cause of error, and the amount against which errors are weighed."""

from typing import NamedTuple

from dtrw.solution import Solution
from dtrw.walk import Walk

WORTH_A_LOOK = 0.03
"""The size of a doubt that only a finer grid can settle."""
_FAINTEST = 1e-9


class Doubt(NamedTuple):
    """A possible cause of error.

    Attributes:
        remedy: What cures it, if not simply a smaller spacing.
        certain: Whether it stands unmeasured, since a grid a few times finer would share it.
    """

    size: float
    cause: str
    remedy: str = ""
    certain: bool = False


def scale_of(walk: Walk, solution: Solution) -> float:
    """The amount that is there; and, unless walkers flow in, that which has left at the ends."""
    if walk.is_bare:
        return walk.amount
    left = 0.0 if walk.habitat.has_inflow else solution.released
    return max(solution.amount + left, _FAINTEST * (walk.amount + abs(solution.released)))
