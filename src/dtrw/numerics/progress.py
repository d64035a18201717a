"""Progress reporting, and the splitting of long loops into blocks.

Compiled code cannot be interrupted, so a long computation runs one block at a time. Between blocks
it calls a ``Progress`` callback, and Python can handle Ctrl-C.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

Progress = Callable[[float], None]
"""A callback that receives the fraction of the work that is done, from 0 to 1."""


def silent(fraction: float) -> None:
    """Ignore a progress report. This is the default ``Progress`` callback."""


@contextmanager
def progress_bar(label: str, quiet_seconds: float = 1.0) -> Iterator[Progress]:
    """Yield a ``Progress`` callback that draws a bar on standard error.

    Args:
        label: The text beside the bar.
        quiet_seconds: The bar appears only if the work is unfinished after this time.
    """
    start_time, bar = time.monotonic(), None
    with ExitStack() as cleanup:

        def update(fraction: float) -> None:
            nonlocal bar
            if bar is None and fraction < 1 and time.monotonic() - start_time > quiet_seconds:
                import rich.console
                import rich.progress

                bar = rich.progress.Progress(console=rich.console.Console(stderr=True))
                cleanup.enter_context(bar).add_task(label, total=1)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=fraction)

        yield update


def in_blocks(done: int, last: int, length: int) -> Iterator[tuple[int, int]]:
    """Split ``range(done, last)`` into consecutive blocks of at most ``length`` items.

    Yields:
        The first item of each block and its number of items. A ``length`` below 1 counts as 1.
    """
    length = max(length, 1)
    for first in range(done, last, length):
        yield first, min(length, last - first)


def slices(length: int, size: int) -> Iterator[slice]:
    """Return consecutive slices of at most ``size`` items that cover an array of ``length``."""
    return (slice(first, first + count) for first, count in in_blocks(0, length, size))
