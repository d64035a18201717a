"""Adaptive integration over a box, on a tensor product of intervals that are bisected as needed.

Besides the integral, it tells where each axis has to be cut for the midpoint rule to resolve a
small feature. Cuts right across the box are wasteful, but let a rule be applied one axis at a time.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray

_MAX_BISECTIONS = 48


class Cubature(NamedTuple):
    """The ``integral`` of a function, and the ascending ``cuts`` of each axis that resolve it."""

    integral: float
    cuts: list[FloatArray]


def integrate_adaptively(
    function: Callable[[Sequence[FloatArray]], FloatArray],
    cuts: Sequence[FloatArray],
    tolerance: float,
    max_points: float,
) -> Cubature:
    """Integrate a function that is finite and not negative, by the midpoint rule.

    Args:
        function: Maps coordinates, as from ``numpy.ix_``, to values of their broadcast shape.
        cuts: The first cuts of each axis, in ascending order and including its ends. A feature is
            found if it covers a point whose coordinates are cuts or midpoints between them.
        tolerance: An interval is bisected while the function departs from its chord there by more
            than this fraction of the integral, summed over the other axes.
        max_points: The most points in one evaluation. The result may then be unconverged.
    """
    axes = [with_midpoints(x) for x in cuts]
    for _ in range(_MAX_BISECTIONS):
        values, sampled = function(np.ix_(*axes)), axes
        weights = [np.gradient(x) for x in axes]
        allowed, axes = tolerance * _sum(values, weights), []
        for axis, x in enumerate(sampled):
            rows, others = np.moveaxis(values, axis, 0), weights[:axis] + weights[axis + 1 :]
            bends = _sum(np.abs(rows[1::2] - (rows[:-1:2] + rows[2::2]) / 2), others)
            is_rough = bends * np.diff(x[::2]) > allowed
            axes.append(with_midpoints(np.union1d(x[::2], x[1::2][is_rough])))
        if not values.size < math.prod(map(len, axes)) <= max_points:
            break
    midpoints = values[(slice(1, None, 2),) * values.ndim]
    cuts = [x[::2] for x in sampled]
    return Cubature(float(_sum(midpoints, list(map(np.diff, cuts)))), cuts)


def with_midpoints(x: FloatArray) -> FloatArray:
    """Return the points ``x`` with another halfway between each two."""
    return np.insert(x, np.arange(1, len(x)), (x[:-1] + x[1:]) / 2)


def _sum(values: FloatArray, weights: Sequence[FloatArray]) -> FloatArray:
    """Sum the trailing dimensions of ``values``, with one array of ``weights`` for each."""
    for each in reversed(weights):
        values = values @ each
    return values
