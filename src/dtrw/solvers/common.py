"""What the solvers share."""

from collections.abc import Callable, Iterator, Sequence

from dtrw.limits import Refusal
from dtrw.walk import Walk

Progress = Callable[[float], None]


def silent(fraction: float) -> None:
    """Report progress to nobody."""


def require_fixed_jumps(method: str, walk: Walk) -> None:
    """Refuse jumps that depend on their step."""
    if walk.jumps.varies_in_time:
        raise Refusal(f"{method} does not cover a potential that varies in time")


def lattice_bytes(walk: Walk, copies: float) -> float:
    """The memory for the jump operator while it is built, and ``copies`` arrays over the sites."""
    return 8.0 * walk.jumps.size * (8 * len(walk.jumps.axes) + copies)


def potential_seconds(walk: Walk, steps: int) -> float:
    """The time spent on evaluating a potential anew at each step."""
    return 4e-8 * walk.jumps.size * len(walk.jumps.axes) * steps * walk.jumps.varies_in_time


def stretches(done: int, last: int, length: int) -> Iterator[tuple[int, int]]:
    """Cut the steps after ``done`` up to ``last`` into (steps before, count) of bounded length."""
    for before in range(done, last, length):
        yield before, min(length, last - before)


def intervals(steps: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Each output step, after the one before it."""
    return zip([0, *steps], steps, strict=False)
