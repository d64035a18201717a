"""Long loops run in blocks, between which they report progress and notice Ctrl-C."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

Progress = Callable[[float], None]
"""Called now and then with the fraction done."""


def silent(fraction: float) -> None:
    """Report progress to nobody."""


@contextmanager
def progress_bar(label: str, quiet_seconds: float = 1.0) -> Iterator[Progress]:
    """A bar on standard error, which appears only once the run has proved to be a long one."""
    began, bar = time.monotonic(), None
    with ExitStack() as cleanup:

        def update(fraction: float) -> None:
            nonlocal bar
            if bar is None and fraction < 1 and time.monotonic() - began > quiet_seconds:
                import rich.console
                import rich.progress

                bar = rich.progress.Progress(console=rich.console.Console(stderr=True))
                cleanup.enter_context(bar).add_task(label, total=1)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=fraction)

        yield update


def in_blocks(done: int, last: int, length: int) -> Iterator[tuple[int, int]]:
    """Cut the items after ``done`` up to ``last`` into (items before, count) of bounded length."""
    length = max(length, 1)
    for before in range(done, last, length):
        yield before, min(length, last - before)


def slices(length: int, size: int) -> Iterator[slice]:
    """Cut an array of this ``length`` into slices of at most ``size`` items."""
    return (slice(first, first + count) for first, count in in_blocks(0, length, size))
