"""The refusals and costs that several solvers share."""

from dtrw.limits import Refusal
from dtrw.walk import Walk

_SECONDS_A_POTENTIAL_VALUE = 4e-8


def require_fixed_jumps(method: str, walk: Walk) -> None:
    """Refuse jumps that depend on their step."""
    if walk.jumps.varies_in_time:
        raise Refusal(f"{method} does not cover a potential that varies in time")


def lattice_bytes(walk: Walk, copies: float) -> float:
    """The memory for the jump operator while it is built, and ``copies`` arrays over the sites."""
    return 8.0 * walk.jumps.size * (8 * len(walk.jumps.axes) + copies)


def potential_seconds(walk: Walk, steps: int) -> float:
    """The time spent on evaluating a potential anew at each step."""
    if not walk.jumps.varies_in_time:
        return 0.0
    return _SECONDS_A_POTENTIAL_VALUE * walk.jumps.size * len(walk.jumps.axes) * steps
