"""The refusals and costs that several solvers share."""

from dtrw.limits import Refusal
from dtrw.walk import Walk

_SECONDS_A_POTENTIAL_VALUE = 4e-8


def require_fixed_steps(method: str, walk: Walk) -> None:
    """Refuse a walk whose steps differ from each other."""
    if walk.jumps.varies_in_time:
        raise Refusal(f"{method} does not cover a potential that varies in time")
    if walk.varies_in_time:
        raise Refusal(f"{method} does not cover a wall, a source or a decay that varies in time")


def require_bare(method: str, walk: Walk) -> None:
    """Refuse a walk in a habitat."""
    if not walk.is_bare:
        raise Refusal(f"{method} does not cover inflow, decay, an age or an alpha that varies")


def lattice_bytes(walk: Walk, copies: float) -> float:
    """The memory for the jump operator while it is built, and ``copies`` arrays over the sites."""
    return 8.0 * walk.jumps.size * (4 * walk.jumps.directions + copies)


def changing_seconds(walk: Walk) -> float:
    """The time spent in each step on evaluating what varies in time."""
    jumps = walk.jumps
    seconds = sum(rate.seconds(jumps.axes) for rate in walk.habitat.changing)
    if jumps.varies_in_time:
        seconds += _SECONDS_A_POTENTIAL_VALUE * jumps.size * len(jumps.axes)
    return seconds
