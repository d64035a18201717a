"""The benchmarks share these measurements of time and memory, and the rows of their table."""

import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """A measured value, its target if it has one, and the raw figures behind it."""

    what: str
    value: float
    detail: str = ""
    at_most: float | None = None
    at_least: float | None = None

    def markdown(self) -> str:
        """Format the row as a line of a Markdown table."""
        target, met = "", ""
        if self.at_most is not None:
            target, met = f"≤ {self.at_most:g}", "yes" if self.value <= self.at_most else "**no**"
        if self.at_least is not None:
            target, met = f"≥ {self.at_least:g}", "yes" if self.value >= self.at_least else "**no**"
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.what} | {value} | {target} | {met} | {self.detail} |"


def seconds(*calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """Return the median wall time of each call, in seconds.

    The calls are interleaved, so that a drift in the machine's speed affects them all alike. A
    short call is repeated for 0.2 s in each round, so that it averages over brief stalls as a long
    one does.
    """
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, found in zip(calls, times, strict=True):
            started, count = time.perf_counter(), 0
            while (elapsed := time.perf_counter() - started) < 0.2:
                call()
                count += 1
            found.append(elapsed / count)
    return [float(np.median(found)) for found in times]


def peak_bytes(call: Callable[[], object]) -> int:
    """Return the peak memory that the call allocates, including the arrays of compiled code."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def span(value: float) -> str:
    """Format a time in seconds with a suitable unit, such as ``1.2 ms``."""
    size, unit = next(
        ((s, u) for s, u in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if value >= s), (1e-9, "ns")
    )
    return f"{value / size:.3g} {unit}"
