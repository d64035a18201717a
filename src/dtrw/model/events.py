"""Locating the times at which a formula switches, however close together they are.

Whatever is sudden in a formula happens where one of its subexpressions changes sign, where a
comparison flips, or where a floor steps. Subexpressions are searched by bisection from the inside
out, each starting from the events found so far. In ``abs(t - 1) < 1e-9`` the difference finds
t = 1, and the comparison then flips on either side of it.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray

_MAX_EVENTS = 10**5
_MAX_BISECTIONS = 120
_FIRST_SAMPLES = np.union1d(np.linspace(0, 1, 257)[1:], 0.5 ** np.arange(129.0))
"""The times from which the search begins, as fractions of the run."""


class EventFunction(NamedTuple):
    """The test for the events of one subexpression that depends on time alone.

    Attributes:
        phase: Maps times to numbers that stay the same from one event to the next.
        is_nonsmooth: Whether the formula has a jump or a kink at these events.
    """

    phase: Callable[[FloatArray], FloatArray]
    is_nonsmooth: bool


class Events(NamedTuple):
    """The ``times`` of all events, and the ``nonsmooth`` ones, which are jumps or kinks."""

    times: FloatArray = np.empty(0)
    nonsmooth: FloatArray = np.empty(0)


def locate_events(name: str, functions: Iterable[EventFunction], end: float) -> Events:
    """Return the events in ``(0, end]``, each as the two doubles on either side of it.

    Raises:
        Refusal: If the field with this ``name`` has too many events to be followed.
    """
    samples, events = end * _FIRST_SAMPLES, Events()
    for phase, is_nonsmooth in functions:
        changes = _bisect(name, phase, np.union1d(samples, events.times))
        nonsmooth = np.union1d(events.nonsmooth, changes) if is_nonsmooth else events.nonsmooth
        events = Events(np.union1d(events.times, changes), nonsmooth)
    return events


def _bisect(name: str, phase: Callable[[FloatArray], FloatArray], t: FloatArray) -> FloatArray:
    """Return the two doubles around each change of ``phase`` between the ascending times ``t``."""
    phases = np.nan_to_num(phase(t))
    differs = phases[:-1] != phases[1:]
    ends = np.array([t[:-1], t[1:]])[:, differs]
    at_ends = np.array([phases[:-1], phases[1:]])[:, differs]
    for _ in range(_MAX_BISECTIONS):
        middle = ends.mean(axis=0)
        if not np.any((ends[0] < middle) & (middle < ends[1])):
            break
        if len(middle) > _MAX_EVENTS:
            raise Refusal(f"{name} turns more than {_MAX_EVENTS:.0e} times by t = {t[-1]:g}")
        at_middle = np.nan_to_num(phase(middle))
        ends = np.hstack([[ends[0], middle], [middle, ends[1]]])
        at_ends = np.hstack([[at_ends[0], at_middle], [at_middle, at_ends[1]]])
        differs = at_ends[0] != at_ends[1]
        ends, at_ends = ends[:, differs], at_ends[:, differs]
    return ends.ravel()
