"""Progress reporting, and the splitting of long loops into blocks.

Compiled code cannot be interrupted, so a long computation runs one block at a time. Between blocks
it calls a ``Progress`` callback, and Python can handle Ctrl-C.
"""

import sys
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

    If that is a pipe or a file, the callback prints a plain line from time to time instead.

    Args:
        label: The text beside the bar.
        quiet_seconds: The bar appears only if the work is unfinished after this time.
    """
    start_time = time.monotonic()
    display: Progress | None = None
    with ExitStack() as cleanup:

        def update(fraction: float) -> None:
            nonlocal display
            if display is None and fraction < 1 and time.monotonic() - start_time > quiet_seconds:
                display = _bar(label, cleanup) or _lines(label, start_time)
            if display is not None:
                display(fraction)

        yield update


def seconds_until_next_line(elapsed: float) -> float:
    """Return the wait between two lines of progress, which grows from 10 s to a minute."""
    return min(max(elapsed / 2, 10), 60)


def _bar(label: str, cleanup: ExitStack) -> Progress | None:
    """Start a bar that ``cleanup`` ends, or return None if standard error cannot redraw one."""
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    if not (console.is_interactive or console.is_jupyter):
        return None
    bar = cleanup.enter_context(rich.progress.Progress(console=console))
    task = bar.add_task(label, total=1)
    return lambda fraction: bar.update(task, completed=fraction)


def _lines(label: str, start_time: float) -> Progress:
    due = seconds_until_next_line(0)

    def print_if_due(fraction: float) -> None:
        nonlocal due
        if fraction < 1 and (elapsed := time.monotonic() - start_time) >= due:
            due = elapsed + seconds_until_next_line(elapsed)
            line = f"dtrw: {label}, about {min(fraction, 0.99):.0%} done after {elapsed:.0f} s"
            print(line, file=sys.stderr, flush=True)

    return print_if_due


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
