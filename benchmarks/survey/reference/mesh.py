"""Meshes in space and time, with a face at each discontinuity and small cells around it.

Each level of refinement halves every cell of the level before.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from survey.fields import Feature
from survey.model import Model
from survey.reference.kernel import laplace_exponent

SKIN = 1e-8
"""The width of the outermost cell at a boundary, in which the boundary condition is imposed."""
_REACH = 25
"""An unbounded axis is cut off this many diffusion and drift lengths beyond the domain."""
_FRACTIONS = (1 + np.tanh(np.linspace(-9, 9, 801)) / np.tanh(9)) / 2
"""The points of an interval at which the spacing is sampled. They crowd towards its ends."""


class Grading(NamedTuple):
    """The sizes of the cells at level 0.

    Attributes:
        smallest: The size at a discontinuity.
        growth: The increase in size per unit of distance from a feature.
        largest: The size far from any feature.
    """

    smallest: float
    growth: float
    largest: float


_IN_SPACE = {1: Grading(5e-4, 0.3, 0.02), 2: Grading(6e-3, 0.4, 0.05)}
_IN_TIME = Grading(1e-4, 0.3, 0.02)
_FIRST_STEP = 3e-6


class Axis(NamedTuple):
    """The cells along one axis of space, or the steps in time.

    Attributes:
        faces: The faces of all the cells.
        breakpoints: Those faces between which the solution is smooth, with the outermost two.
    """

    faces: np.ndarray
    breakpoints: np.ndarray


def space_axis(model: Model, axis: int, level: int) -> Axis:
    """Return the cells along one axis of a model, which extend past any unbounded end."""
    grading, kinds = _IN_SPACE[len(model.boundary)], [end.kind for end in model.boundary[axis]]
    features = [Feature(0.0), Feature(1.0), *model.features(model.coordinates[axis])]
    below, above = (_reach(model) * (kind == "free") for kind in kinds)

    def spacing(x: np.ndarray) -> np.ndarray:
        outside = np.maximum(np.abs(x - 0.5) - 0.5, 0)
        sizes = [_size_near(feature, x, grading) for feature in features]
        return np.min([grading.largest + grading.growth / 3 * outside, *sizes], axis=0)

    breakpoints = _breakpoints(features, -below, 1 + above)
    if kinds[0] == "periodic":
        return Axis(_equidistributed(breakpoints, spacing, level), breakpoints)
    low, high = breakpoints[[0, -1]]
    inner = np.r_[low + SKIN, breakpoints[1:-1], high - SKIN]
    return Axis(np.r_[low, _equidistributed(inner, spacing, level), high], np.r_[low, inner, high])


def time_axis(model: Model, level: int) -> Axis:
    """Return the steps from 0 to 1. They are short after a discontinuity, but not before it."""
    features = [Feature(0.0, _FIRST_STEP), *model.features("t")]

    def spacing(t: np.ndarray) -> np.ndarray:
        sizes = [
            np.where(each.radius or t >= each.position, _size_near(each, t, _IN_TIME), np.inf)
            for each in features
        ]
        return np.minimum(np.min(sizes, axis=0), _IN_TIME.largest)

    times = _equidistributed(_breakpoints(features, 0.0, 1.0), spacing, level)
    return Axis(times, _breakpoints([each for each in features if not each.spacing], 0.0, 1.0))


def _size_near(feature: Feature, x: np.ndarray, grading: Grading) -> np.ndarray:
    distance = np.maximum(np.abs(x - feature.position) - feature.radius, 0)
    return (feature.spacing or grading.smallest) + grading.growth * distance


def _breakpoints(features: Sequence[Feature], low: float, high: float) -> np.ndarray:
    positions = [low, high, *(feature.position for feature in features)]
    return np.unique(np.clip(positions, low, high).round(12))


def _equidistributed(
    breakpoints: np.ndarray, spacing: Callable[[np.ndarray], np.ndarray], level: int
) -> np.ndarray:
    """Return faces that include the breakpoints, and are ``spacing(x) / 2**level`` apart."""
    faces = [breakpoints[:1]]
    for low, high in pairwise(breakpoints):
        x = low + (high - low) * _FRACTIONS[:-1]
        cells = cumulative_trapezoid(1 / spacing(x), x, initial=0)
        count = int(np.ceil(cells[-1])) * 2**level
        faces += [np.interp(np.arange(1, count) / count * cells[-1], cells, x), [high]]
    return np.concatenate(faces)


def _reach(model: Model) -> float:
    """Return a distance beyond the domain at which the density is negligible."""
    beyond = {name: np.array([-1.0, 2.0]) for name in model.coordinates}
    lengths = []
    for each in model.species.values():
        operational_time = np.max(1 / laplace_exponent(1.0, each.alpha(**beyond), each.tempering))
        spread = np.sqrt(np.max(each.diffusivity(**beyond)) * operational_time)
        lengths.append(spread + abs(each.drift) * operational_time)
    return _REACH * max(lengths)
