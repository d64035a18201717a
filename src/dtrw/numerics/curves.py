"""Functions of one variable as straight pieces, fine enough to hold their steps and spikes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics.arrays import BoolArray, FloatArray

_HALVINGS = 36
_MOST_AT_ONCE = 2**15
"""Of the pieces that call for halving, only this many of the worst get it in each later round."""


class Curve(NamedTuple):
    """Straight lines through points in ascending order of x. Two points at one x make a step."""

    x: FloatArray
    y: FloatArray

    def __call__(self, x: ArrayLike) -> FloatArray:
        """The values at ``x``; beyond its ends, those at the ends."""
        return np.interp(np.asarray(x, dtype=np.float64), self.x, self.y)

    def cut(self, places: FloatArray) -> "Curve":
        """The same curve, with a point at each of the ascending ``places`` within it."""
        places = places[(places > self.x[0]) & (places < self.x[-1])]
        after = np.searchsorted(self.x, places)
        new = self.x[after] != places
        places, after = places[new], after[new]
        return Curve(np.insert(self.x, after, places), np.insert(self.y, after, self(places)))

    def steps(self, widest: float, least: float) -> FloatArray:
        """Where it changes by more than the ``least``, on a piece narrower than the ``widest``."""
        return self.x[:-1][(np.diff(self.x) < widest) & (np.abs(np.diff(self.y)) > least)]

    def pieces(self) -> tuple[FloatArray, FloatArray]:
        """The centroid of each piece, and the area under it. The curve must not be negative."""
        width, left, right = np.diff(self.x), self.y[:-1], self.y[1:]
        both = left + right
        lean = np.divide(right, both, out=np.full(len(both), 0.5), where=both > 0)
        return self.x[:-1] + width * (1 + lean) / 3, width * both / 2

    def areas(self, edges: FloatArray) -> FloatArray:
        """The area between each two of the ascending ``edges``. Beyond its ends there is none."""
        curve = self.cut(edges)
        running = np.append(0.0, np.cumsum(curve.pieces()[1]))
        return np.diff(np.interp(edges, curve.x, running))


Misfit = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]
"""From the values at a piece's left end, middle and right end, its error over what is allowed."""


def trace(
    function: Callable[[FloatArray], FloatArray],
    x: FloatArray,
    misfit: Misfit,
    halvings: int = _HALVINGS,
) -> Curve:
    """Follow a finite function from the ascending points ``x``, halving each piece that misfits."""
    y = function(x)
    found_x, found_y = [x], [y]
    ends, values = np.array([x[:-1], x[1:]]), np.array([y[:-1], y[1:]])
    for _ in range(halvings):
        middle = (ends[0] + ends[1]) / 2
        at_middle = function(middle)
        found_x.append(middle)
        found_y.append(at_middle)
        again = _worst(misfit(values[0], at_middle, values[1]))
        again &= (ends[0] < middle) & (middle < ends[1])
        if not again.any():
            break
        ends = _halves(ends[:, again], middle[again])
        values = _halves(values[:, again], at_middle[again])
    x, y = np.concatenate(found_x), np.concatenate(found_y)
    order = np.argsort(x, kind="stable")
    return Curve(x[order], y[order])


def _worst(misfits: FloatArray) -> BoolArray:
    if np.count_nonzero(misfits > 1) <= _MOST_AT_ONCE:
        return misfits > 1
    return misfits > np.partition(misfits, -_MOST_AT_ONCE)[-_MOST_AT_ONCE]


def _halves(ends: FloatArray, middle: FloatArray) -> FloatArray:
    return np.hstack([[ends[0], middle], [middle, ends[1]]])
