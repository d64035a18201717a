"""How far a profile reaches beyond a free end."""

import warnings
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.curves import Curve
from dtrw.problem.fields import Field
from dtrw.problem.grid import Grid, Span

_SEARCHED_SITES = 1e6
_MOST_SITES = 1e5
_TAILS = (1e-13, 1e-9, 1e-7, 1e-5, 1e-4)
"""The shares to leave out at each end: the first that keeps the extent within ``_MOST_SITES``."""
_NOTICEABLE = 1e-3


def as_a_density(values: FloatArray) -> FloatArray:
    """The values, with zero wherever they are negative or not finite."""
    return np.where(np.isfinite(values) & (values > 0), values, 0.0)


def find(
    field: Field, trace: Callable[[FloatArray], Curve], open_to: Span, dx: float
) -> Span | None:
    """The part of ``open_to`` that holds a profile; None if it does not die away.

    It is sampled at distances from zero that grow geometrically, so that no unit is preferred.
    """
    field([np.linspace(-1, 1, 11)])
    if field.manner == "grid":
        return None
    far = max(_SEARCHED_SITES * dx, 4, *(4 * x for x in field.landmarks if x < 1e15 * dx))
    distances = np.geomspace(dx / 64, far, 2 * field.budget)
    seeds = np.unique(np.clip(np.r_[-distances, 0, distances, field.landmarks], -far, far))
    seeds = seeds[(seeds >= open_to[0]) & (seeds <= open_to[1])]
    if np.count_nonzero(field([seeds]) == np.inf) > 2:  # more than a pole: it overflows
        return None

    curve = trace(seeds)
    centres, masses = curve.pieces()
    if not masses[np.abs(centres) > far / 2].sum() < _NOTICEABLE * masses.sum():
        return None
    from_below, from_above = np.cumsum(masses), np.cumsum(masses[::-1])
    for tail in _TAILS:
        low = curve.x[np.searchsorted(from_below, tail * masses.sum())]
        high = curve.x[::-1][np.searchsorted(from_above, tail * masses.sum())]
        if high - low < _MOST_SITES * dx:
            break
    return low, high


def warn_if_cut(field: Field, grids: Sequence[Grid], *, domain_was_given: bool) -> None:
    """Warn if a free end cuts a profile short.

    A domain that the user gave may be meant to: ``initial="1"`` fills it. So there, only a profile
    that would die away by itself is taken to be cut.
    """
    if field.manner == "grid":
        return
    if domain_was_given:
        lost = _share_outside(field, grids)
        if lost < 5 * _NOTICEABLE:
            return
        cause = f"the domain cuts off {lost:.1%} of {field.name} at a free end; widen the domain"
    else:
        (grid,) = grids
        if not _goes_on(field, grid):
            return
        cause = f"{field.name} does not die away, so it is cut off at the default domain"
        cause += "; give a domain"
    warnings.warn(f"{cause}, or end it with a factor such as (abs(x) < 1)", stacklevel=2)


def goes_past(
    field: Field, values: Callable[[Sequence[FloatArray]], FloatArray], grids: Sequence[Grid]
) -> bool:
    """Whether the ``values`` of a field are noticeable anywhere beyond the free ends."""
    if not any("free" in grid.ends for grid in grids) or field.manner == "grid":
        return False
    cells, axes = int((field.budget / 8) ** (1 / len(grids))), []
    for grid in grids:
        x = np.r_[_widened(grid, 62, cells)[0], field.landmarks[:cells]]
        axes.append(grid.within_walls(x))
    found = values(np.ix_(*axes))
    within = ((x >= grid.low) & (x <= grid.high) for x, grid in zip(axes, grids, strict=True))
    is_inside = reduce(np.logical_and.outer, within)
    return bool(found[~is_inside].max(initial=0) > _NOTICEABLE * found[is_inside].max())


def _goes_on(field: Field, grid: Grid) -> bool:
    """Whether a profile is still noticeable a little way past a free end."""
    peak = as_a_density(field([field.seeds(grid.low, grid.high, 0)])).max()
    past_the_ends = as_a_density(field([np.array([grid.low - grid.dx, grid.high + grid.dx])]))
    return bool(past_the_ends[np.equal(grid.ends, "free")].max() > _NOTICEABLE * peak)


def _share_outside(field: Field, grids: Sequence[Grid]) -> float:
    """The share of a profile that lies beyond the free ends; 0 if it does not die away."""
    cells = int(field.budget ** (1 / len(grids)))
    for widths in (2, 12, 62):
        axes, weights, inside, at_the_rim = zip(
            *(_widened(g, widths, cells) for g in grids), strict=True
        )
        mass = as_a_density(field(np.ix_(*axes))) * reduce(np.multiply.outer, weights)
        if mass[reduce(np.logical_or.outer, at_the_rim)].sum() < _NOTICEABLE * mass.sum():
            return 1 - mass[reduce(np.logical_and.outer, inside)].sum() / mass.sum()
    return 0.0


def _widened(
    grid: Grid, widths: int, cells: int
) -> tuple[FloatArray, FloatArray, BoolArray, BoolArray]:
    """Cells over the domain and some of its ``widths`` beyond each free end.

    Returns their centres and sizes, and which lie within the domain and near the far edge.
    """
    edges = [np.linspace(0, 1, cells)]
    beyond = np.geomspace(1e-2, widths, cells // 2)
    edges += [-beyond] if grid.ends[0] == "free" else []
    edges += [1 + beyond] if grid.ends[1] == "free" else []
    faces = np.sort(np.concatenate(edges))
    centres = (faces[1:] + faces[:-1]) / 2
    outside_by = np.abs(centres - 0.5) - 0.5
    x = grid.low + centres * (grid.high - grid.low)
    return x, np.diff(faces), outside_by < 0, outside_by > 0.6 * widths
