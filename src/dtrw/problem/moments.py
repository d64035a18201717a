"""The moments that a formula spells out, however close together they are.

Whatever is sudden in a formula happens where one of its parts changes sign, or a comparison turns,
or a floor steps. The parts are searched from the inside out, each among the moments found so far:
in ``abs(t - 1) < 1e-9`` the difference finds t = 1, and the comparison then turns on either side.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray

MOST_MOMENTS = 10**5
_HALVINGS = 120
_LOOKS = np.union1d(np.linspace(0, 1, 257)[1:], 0.5 ** np.arange(129.0))


class Part(NamedTuple):
    """A part of a formula that depends on time alone.

    Attributes:
        phase: From times to a number that stays the same between its moments.
        is_sharp: Whether the formula has a jump or a kink at those moments.
    """

    phase: Callable[[FloatArray], FloatArray]
    is_sharp: bool


class Moments(NamedTuple):
    """Times to look at, and those among them at which something jumps or bends."""

    notable: FloatArray = np.empty(0)
    sharp: FloatArray = np.empty(0)


def moments_of(name: str, parts: Iterable[Part], end: float) -> Moments:
    """Those after 0 and up to the ``end``, each as the two doubles on either side of it."""
    looks, found = end * _LOOKS, Moments()
    for part in parts:
        changes = _changes(name, part.phase, np.union1d(looks, found.notable))
        sharp = np.union1d(found.sharp, changes) if part.is_sharp else found.sharp
        found = Moments(np.union1d(found.notable, changes), sharp)
    return found


def _changes(name: str, phase: Callable[[FloatArray], FloatArray], t: FloatArray) -> FloatArray:
    """Halve each interval whose ends differ in phase, and keep the halves that still do."""
    phases = np.nan_to_num(phase(t))
    differs = phases[:-1] != phases[1:]
    ends = np.array([t[:-1], t[1:]])[:, differs]
    at_ends = np.array([phases[:-1], phases[1:]])[:, differs]
    for _ in range(_HALVINGS):
        middle = ends.mean(axis=0)
        if not np.any((ends[0] < middle) & (middle < ends[1])):
            break
        if len(middle) > MOST_MOMENTS:
            raise Refusal(f"{name} turns more than {MOST_MOMENTS:.0e} times by t = {t[-1]:g}")
        at_middle = np.nan_to_num(phase(middle))
        ends = np.hstack([[ends[0], middle], [middle, ends[1]]])
        at_ends = np.hstack([[at_ends[0], at_middle], [at_middle, at_ends[1]]])
        differs = at_ends[0] != at_ends[1]
        ends, at_ends = ends[:, differs], at_ends[:, differs]
    return ends.ravel()
