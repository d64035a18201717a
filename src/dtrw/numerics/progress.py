"""Long loops run in stretches, between which they report progress and notice Ctrl-C."""

from collections.abc import Callable, Iterator

Progress = Callable[[float], None]
"""Called now and then with the fraction done."""


def silent(fraction: float) -> None:
    """Report progress to nobody."""


def stretches(done: int, last: int, length: int) -> Iterator[tuple[int, int]]:
    """Cut the items after ``done`` up to ``last`` into (items before, count) of bounded length."""
    length = max(length, 1)
    for before in range(done, last, length):
        yield before, min(length, last - before)
