"""How far a field reaches on an unbounded domain.

With an unbounded end, the domain only says where the initial condition and the sources may lie.
This module fits a default domain to the initial condition, and warns if a domain cuts a field off.
"""

import math
from functools import reduce

import numpy as np

from dtrw.discretization.grid import ROUNDING, Grid
from dtrw.discretization.mesh import Mesh, outer
from dtrw.discretization.projection import Projection, magnitude, trace_density
from dtrw.exceptions import warn
from dtrw.model import Ends, Field, InitialCondition, Span
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.cubature import with_midpoints

_SEARCHED_SITES, _USUAL_SITES = 1e6, 1e5
"""How many spacings from zero a profile is searched, and how many a default domain should span."""
_TAILS = (1e-13, 1e-9, 1e-7, 1e-5, 1e-4)
"""The fractions of a profile to leave out at each end. The first that needs few sites is taken."""
_TAIL_OF_A_WEIGHT = 1e-10
"""A weight ends where its samples have fallen to this fraction of the largest."""
_NOTICEABLE = 1e-3
"""A smaller fraction of a field's peak or mass is neglected."""
_SPREADS_TO_THE_EDGE = 8
"""At this many diffusion lengths from an edge, it has changed a density by under 0.2%."""
_HOW_TO_END_IT = "or end it with a factor such as (abs(x) < 1)"


def default_domain(initial: InitialCondition, span: Span, ends: Ends, dx: float) -> Span:
    """Return the default 1-D ``span``, with its unbounded ends fitted to the initial condition.

    If the span is on the scale of ``dx`` and the initial condition, its ends only move outwards, by
    whole cells. Otherwise the user's units are far from the paper's, and the unbounded ends are
    placed around the initial condition alone.
    """
    (low, high), (below, above) = span, (end.is_unbounded for end in ends)
    if not (below or above):
        return span
    allowed = -math.inf if below else low, math.inf if above else high
    if (support := _support(initial, allowed, dx)) is None:
        return span
    first, last = support
    if dx <= high - low and max(high, last) - min(low, first) <= _USUAL_SITES * dx:
        first = low - dx * max(math.ceil((low - first) / dx - ROUNDING), 0)
        last = high + dx * max(math.ceil((last - high) / dx - ROUNDING), 0)
    elif below and above:
        first, last = first - dx, last + dx
    else:
        first, last = min(first, high) - dx, max(last, low) + dx
    return first if below else low, last if above else high


def _support(initial: InitialCondition, allowed: Span, dx: float) -> Span | None:
    """Return the part of ``allowed`` that holds the initial condition; None if it does not decay.

    A profile is sampled at distances from zero that grow geometrically, which prefers no unit.
    """
    if initial.point:
        return initial.point[0], initial.point[0]
    if (field := initial.profile) is None or not field.is_local:
        return None
    if field.table is not None:
        return field.table.x[0], field.table.x[-1]
    landmarks = field.function.landmarks
    far = max(_SEARCHED_SITES * dx, 4, *(4 * x for x in landmarks if x < 1e15 * dx))
    distances = np.geomspace(dx / 64, far, 2 * field.sample_budget)
    points = np.unique(np.clip(np.r_[-distances, 0, distances, landmarks], -far, far))
    points = points[(points >= allowed[0]) & (points <= allowed[1])]
    if np.count_nonzero(field([points]) == np.inf) > 2:  # more than a pole: it overflows
        return None
    curve = trace_density(lambda x: magnitude(field, field([x])), points)
    centres, masses = curve.trapezoids()
    if not masses[np.abs(centres) > far / 2].sum() < _NOTICEABLE * masses.sum():
        return None
    from_below, from_above = np.cumsum(masses), np.cumsum(masses[::-1])
    for tail in _TAILS:
        low = curve.x[np.searchsorted(from_below, tail * masses.sum())]
        high = curve.x[::-1][np.searchsorted(from_above, tail * masses.sum())]
        if high - low < _USUAL_SITES * dx:
            break
    return low, high


def warn_if_profile_is_cut(field: Field, mesh: Mesh, *, has_default_domain: bool) -> None:
    """Warn if an unbounded end of the domain cuts off the initial profile.

    A domain that the user gave may be meant to, as ``initial="1"`` fills it. So there, only a
    profile that would decay by itself counts as cut.
    """
    if has_default_domain:
        (grid,) = mesh.grids
        peak = magnitude(field, field([field.search_points(grid.low, grid.high)])).max()
        beyond = magnitude(field, field([np.array([grid.low - grid.dx, grid.high + grid.dx])]))
        if np.max(beyond * [end.is_unbounded for end in grid.ends]) > _NOTICEABLE * peak:
            cause = f"{field.name} does not die away, so it is cut off at the default domain"
            warn(f"{cause}; give a domain, {_HOW_TO_END_IT}")
    elif (lost := _fraction_outside(field, mesh)) >= 5 * _NOTICEABLE:
        cause = f"the domain cuts off {lost:.1%} of {field.name} at a free end"
        warn(f"{cause}; widen the domain, {_HOW_TO_END_IT}")


def warn_if_surroundings_are_cut(field: Field, mesh: Mesh, spread: float) -> None:
    """Warn if a profile levels off around a sphere or a cylinder, and the domain ends too soon.

    Such a profile, like that around a bleached spot, is meant to go on for ever. It is zero beyond
    an unbounded end, which matters once walkers can get from there to where it varies.

    Args:
        field, mesh: The initial profile, and the mesh of the domain.
        spread: The diffusion length ``sqrt(D t**alpha)`` at the last time.
    """
    grid = mesh.grids[0]
    if not (grid.geometry.is_radial and grid.is_unbounded and field.is_local):
        return
    x = np.append(grid.positions, grid.high + grid.dx)
    values = magnitude(field, field([x.reshape(-1, *(1,) * (mesh.ndim - 1)), *mesh.points[1:]]))
    values = values.reshape(len(x), -1).mean(axis=1)
    differs = np.abs(values - values[-1]) > _NOTICEABLE * values.max()
    if values[-1] <= _NOTICEABLE * values.max() or not differs.any() or differs[-3:].any():
        return
    if (needed := x[differs][-1] + _SPREADS_TO_THE_EDGE * spread) > grid.high:
        cause = f"{field.name} levels off, but is cut off at the free end x = {grid.high:g}"
        remedy = f"if it should go on, widen the domain to {needed * 1.05:.3g} or more"
        warn(f"{cause}, which walkers reach; {remedy}, and if not, end it with (x < {grid.high:g})")


def warn_if_inflow_is_cut(inflow: Projection) -> None:
    """Warn if a source or boundary data are noticeable beyond an unbounded end of the domain."""
    field, grids = inflow.field, inflow.mesh.grids
    if not (inflow.mesh.is_unbounded and field.is_local):
        return
    cells = int((field.sample_budget / 8) ** (1 / len(grids)))
    landmarks = field.function.landmarks[:cells]
    axes = [grid.clip(np.r_[_wider_cells(grid, 62, cells)[0], landmarks]) for grid in grids]
    values = inflow.envelope(np.ix_(*axes))
    within = ((x >= grid.low) & (x <= grid.high) for x, grid in zip(axes, grids, strict=True))
    is_inside = reduce(np.logical_and.outer, within)
    if values[~is_inside].max(initial=0) > _NOTICEABLE * values[is_inside].max():
        cause = f"{field.name} is cut off at a free end of the domain"
        warn(f"{cause}; widen the domain, {_HOW_TO_END_IT}")


def window_holding(field: Field, mesh: Mesh) -> Mesh:
    """Return the mesh with its unbounded ends moved out until they hold all of a field's integral.

    Raises:
        ValueError: If the field does not die away within a mesh of a practical size.
    """
    if not mesh.is_unbounded:
        return mesh
    count, axes = int((16 * field.sample_budget) ** (1 / mesh.ndim)) // 3, []
    for name, grid in zip(field.coordinates, mesh.grids, strict=True):
        beyond = np.geomspace(grid.dx, 100 * _SEARCHED_SITES * grid.dx, count)
        marks = field.landmarks(name, grid.low - beyond[-1], grid.high + beyond[-1])
        x = np.r_[grid.low - beyond, np.linspace(grid.low, grid.high, count), grid.high + beyond]
        axes.append(np.unique(grid.clip(np.r_[x, with_midpoints(marks[: count // 2])])))
    volumes = [np.gradient(x) * grid.area(x) for x, grid in zip(axes, mesh.grids, strict=True)]
    masses, grids = magnitude(field, field(np.ix_(*axes))) * outer(volumes), []
    if not masses.any():
        return mesh
    for axis, (x, grid) in enumerate(zip(axes, mesh.grids, strict=True)):
        along = np.moveaxis(masses, axis, 0).reshape(len(x), -1).sum(axis=1)
        held = np.flatnonzero(along >= _TAIL_OF_A_WEIGHT * along.max())
        first, last = x[np.clip([held[0] - 1, held[-1] + 1], 0, len(x) - 1)]
        low, high = (math.ceil(max(by, 0) / grid.dx) for by in (grid.low - first, last - grid.high))
        grids.append(grid.window(grid.first - low, grid.sites + low + high))
    if (wider := Mesh(tuple(grids))).size > mesh.size + _SEARCHED_SITES:
        rule = f"{field.name} must die away towards a free end"
        raise ValueError(f"{rule}; end it with a factor such as (abs(x) < 1)")
    return wider


def _fraction_outside(field: Field, mesh: Mesh) -> float:
    """Return the fraction of a profile that lies beyond the domain, or 0 if it does not decay."""
    cells = int(field.sample_budget ** (1 / mesh.ndim))
    for lengths in (2, 12, 62):
        wider = (_wider_cells(grid, lengths, cells) for grid in mesh.grids)
        centres, widths, is_inside, is_far = zip(*wider, strict=True)
        points = np.ix_(*centres)
        mass = magnitude(field, field(points)) * outer(widths) * mesh.grids[0].area(points[0])
        if mass[reduce(np.logical_or.outer, is_far)].sum() < _NOTICEABLE * mass.sum():
            return 1 - mass[reduce(np.logical_and.outer, is_inside)].sum() / mass.sum()
    return 0.0


def _wider_cells(
    grid: Grid, lengths: int, cells: int
) -> tuple[FloatArray, FloatArray, BoolArray, BoolArray]:
    """Return cells over the domain, and over this many of its ``lengths`` beyond unbounded ends.

    The four arrays are their centres, their widths, which are in the domain, and which are near
    the far edge.
    """
    beyond = np.geomspace(1e-2, lengths, cells // 2)
    below, above = (beyond if end.is_unbounded else np.empty(0) for end in grid.ends)
    faces = np.r_[-below[::-1], np.linspace(0, 1, cells), 1 + above]
    centres = (faces[1:] + faces[:-1]) / 2
    outside_by = np.abs(centres - 0.5) - 0.5
    x = grid.low + centres * (grid.high - grid.low)
    return x, np.diff(faces), outside_by < 0, outside_by > 0.6 * lengths
