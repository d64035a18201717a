"""Piecewise-linear functions of one variable, and adaptive sampling of a function into one.

``trace`` samples a user's potential, profile or forcing finely enough to resolve its
discontinuities and spikes. The resulting ``Curve`` can then be integrated exactly over any cells.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics.arrays import BoolArray, FloatArray

_MAX_BISECTIONS = 36
_MAX_SEGMENTS_PER_PASS = 2**15
"""After its first pass, ``trace`` bisects at most this many segments a pass, the worst first."""


class Curve(NamedTuple):
    """A piecewise-linear function.

    Attributes:
        x: The breakpoints in ascending order, of shape (points,). A repeated one is a jump.
        y: The values at the breakpoints, of shape (points,).
    """

    x: FloatArray
    y: FloatArray

    def __call__(self, x: ArrayLike) -> FloatArray:
        """Return the values at ``x``. The function is constant beyond its outermost breakpoints."""
        return np.interp(np.asarray(x, dtype=np.float64), self.x, self.y)

    def one_sided(self, x: FloatArray, widest: float, least: float) -> FloatArray:
        """Return the values at ``x``; on a jump, that of the nearer side and never one in between.

        A jump is a change of more than ``least`` within the distance ``widest`` of a point.
        """
        below, here, above = self(x - widest), self(x), self(x + widest)
        nearer = np.where(np.abs(here - below) <= np.abs(above - here), below, above)
        return np.where(np.abs(above - below) > least, nearer, here)

    def with_points(self, places: FloatArray) -> "Curve":
        """Return the same function with the ascending ``places`` inserted as breakpoints.

        Places that are breakpoints already, or that lie outside the curve's range, are ignored.
        """
        places = places[(places > self.x[0]) & (places < self.x[-1])]
        indices = np.searchsorted(self.x, places)
        is_new = self.x[indices] != places
        places, indices = places[is_new], indices[is_new]
        return Curve(np.insert(self.x, indices, places), np.insert(self.y, indices, self(places)))

    def discontinuities(self, widest: float, least: float) -> FloatArray:
        """Locate the function's jump discontinuities.

        Args:
            widest: Only a segment narrower than this counts as a jump.
            least: The value must change by more than this across the segment.

        Returns:
            The left end of each such segment, of shape (jumps,).
        """
        return self.x[:-1][(np.diff(self.x) < widest) & (np.abs(np.diff(self.y)) > least)]

    def trapezoids(self) -> tuple[FloatArray, FloatArray]:
        """Return the centroid and the area of the trapezoid under each segment.

        Both have the shape (points - 1,). The function must not be negative.
        """
        width, left, right = np.diff(self.x), self.y[:-1], self.y[1:]
        total = left + right
        right_share = np.divide(right, total, out=np.full(len(total), 0.5), where=total > 0)
        return self.x[:-1] + width * (1 + right_share) / 3, width * total / 2

    def areas(self, edges: FloatArray) -> FloatArray:
        """Return the integrals between consecutive ascending ``edges``, of shape (edges - 1,).

        The function counts as zero beyond its outermost breakpoints.
        """
        curve = self.with_points(edges)
        cumulative = np.append(0.0, np.cumsum(curve.trapezoids()[1]))
        return np.diff(np.interp(edges, curve.x, cumulative))


def trace(
    function: Callable[[FloatArray], FloatArray],
    x: FloatArray,
    misfit: Callable[[FloatArray, FloatArray, FloatArray], FloatArray],
    max_bisections: int = _MAX_BISECTIONS,
) -> Curve:
    """Sample a function adaptively, by bisecting the segments on which it is not yet resolved.

    Args:
        function: Maps an array of positions to finite values of the same shape.
        x: The initial sample positions in ascending order, of shape (points,).
        misfit: The error indicator. It maps the values at the left ends, midpoints and right ends
            of the segments to error over tolerance. A segment is refined further if that exceeds 1.
        max_bisections: The most times that any initial segment is bisected.

    Returns:
        The piecewise-linear function through all the samples.
    """
    y = function(x)
    all_x, all_y = [x], [y]
    ends, values = np.array([x[:-1], x[1:]]), np.array([y[:-1], y[1:]])
    for _ in range(max_bisections):
        middle = (ends[0] + ends[1]) / 2
        at_middle = function(middle)
        all_x.append(middle)
        all_y.append(at_middle)
        refine = _mark_for_refinement(misfit(values[0], at_middle, values[1]))
        refine &= (ends[0] < middle) & (middle < ends[1])
        if not refine.any():
            break
        ends = _bisect(ends[:, refine], middle[refine])
        values = _bisect(values[:, refine], at_middle[refine])
    x, y = np.concatenate(all_x), np.concatenate(all_y)
    order = np.argsort(x, kind="stable")
    return Curve(x[order], y[order])


def _mark_for_refinement(errors: FloatArray) -> BoolArray:
    """Mark the segments whose scaled error exceeds 1, or the worst ones if there are too many."""
    if np.count_nonzero(errors > 1) <= _MAX_SEGMENTS_PER_PASS:
        return errors > 1
    return errors > np.partition(errors, -_MAX_SEGMENTS_PER_PASS)[-_MAX_SEGMENTS_PER_PASS]


def _bisect(ends: FloatArray, middle: FloatArray) -> FloatArray:
    """Split segments with ``ends`` of shape (2, n) at ``middle``, into ends of shape (2, 2n)."""
    return np.hstack([[ends[0], middle], [middle, ends[1]]])
