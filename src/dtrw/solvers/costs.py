"""The refusals and the parts of cost estimates that several methods share.

The constants in the solvers' cost models are in seconds of one nominal core, or in bytes, as in
``Cost``. Unless they say otherwise, they are for one site and one step.
"""

from dtrw.limits import Refusal
from dtrw.walk import Walk

_SECONDS_PER_ENERGY = 4e-8
"""The time for turning a potential into the jump probabilities along one axis."""


def require_steady(method: str, walk: Walk) -> None:
    """Refuse, on behalf of a ``method``, a walk whose equation changes from step to step."""
    if walk.jumps.varies_in_time:
        raise Refusal(f"{method} does not cover a potential that varies in time")
    if walk.varies_in_time:
        terms = "boundary data, a source or a decay"
        raise Refusal(f"{method} does not cover {terms} that vary in time")


def require_plain(method: str, walk: Walk) -> None:
    """Refuse, on behalf of a ``method``, a walk that has terms beyond Eq. (17)."""
    if not walk.is_plain:
        raise Refusal(f"{method} does not cover inflow, decay, an age or an alpha that varies")


def lattice_bytes(walk: Walk, copies: float) -> float:
    """Return the bytes for the jump operator, and for ``copies`` more arrays over the sites.

    Building the operator takes four arrays of doubles for each direction of a jump.
    """
    return 8.0 * walk.jumps.size * (4 * walk.jumps.directions + copies)


def forcing_seconds(walk: Walk) -> float:
    """Return the CPU time that each step spends on evaluating the fields that vary in time."""
    jumps = walk.jumps
    seconds = sum(rate.seconds(jumps.axes) for rate in walk.terms.unsteady_rates)
    if jumps.varies_in_time:
        seconds += _SECONDS_PER_ENERGY * jumps.size * len(jumps.axes)
    return seconds
