"""The refusals and the parts of cost estimates that several methods share."""

from dtrw.limits import Refusal
from dtrw.walk import Walk

_SECONDS_PER_ENERGY = 4e-8


def require_steady(method: str, walk: Walk) -> None:
    """Refuse, on behalf of a ``method``, a walk whose equation changes from step to step."""
    if walk.jumps.varies_in_time:
        raise Refusal(f"{method} does not cover a potential that varies in time")
    if walk.varies_in_time:
        raise Refusal(
            f"{method} does not cover boundary data, a source or a decay that vary in time"
        )


def require_plain(method: str, walk: Walk) -> None:
    """Refuse, on behalf of a ``method``, a walk that has terms beyond Eq. (17)."""
    if not walk.is_plain:
        raise Refusal(f"{method} does not cover inflow, decay, an age or an alpha that varies")


def lattice_bytes(walk: Walk, copies: float) -> float:
    """Return the memory for building the jump operator, and for ``copies`` arrays of the sites."""
    return 8.0 * walk.jumps.size * (4 * walk.jumps.directions + copies)


def forcing_seconds(walk: Walk) -> float:
    """Return the CPU time that each step spends on evaluating the fields that vary in time."""
    jumps = walk.jumps
    seconds = sum(rate.seconds(jumps.axes) for rate in walk.terms.unsteady_rates)
    if jumps.varies_in_time:
        seconds += _SECONDS_PER_ENERGY * jumps.size * len(jumps.axes)
    return seconds
