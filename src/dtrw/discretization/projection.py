"""Projecting a field onto the mesh: integrating it over the part of the domain that each site owns.

A field that the grid resolves is sampled at the sites, which is the trapezoid rule. One with a step
or a narrow peak would lose or move mass that way, so it gets a finer quadrature within the cells.
The quadrature is chosen once, so each time at which the field is needed costs one evaluation.

In 1-D the cells are cut wherever tracing the field finds a feature. In 2-D and 3-D, the module
``cuts`` chooses where.

Projected values have one more *node* at each end of each axis than there are sites. It takes what
falls on an absorbing boundary, and is zero at any other.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dtrw.discretization.cuts import CellCuts
from dtrw.discretization.mesh import Mesh
from dtrw.discretization.rules import MIDPOINT_RULE, Quadrature, Sharing, even_cuts
from dtrw.model.fields import Field, Points
from dtrw.model.formula import Formula
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.cubature import with_midpoints
from dtrw.numerics.curves import Curve, trace

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2
_TRACE_TOLERANCE = 1e-7
"""A field is traced to this fraction of its peak."""
_GUESSED_TIMES = np.geomspace(1e-6, 1e6, 25) * np.pi
"""The times at which a field is searched for narrow features, before those of the run are known."""
_SECONDS_PER_VALUE, _SECONDS_PER_CALL, _SECONDS_PER_SITE = 3e-8, 3e-6, 5e-9
"""The CPU time of a vectorized field at a point, of a pointwise one, and of one node's sum."""


@dataclass(frozen=True, eq=False)
class Projection:
    """A field that is signed or else never negative, with the quadrature that projects it.

    Attributes:
        field: What is projected.
        mesh: The mesh of the domain, of a window, or of a boundary.
        sharing: How a point is divided between sites, if the field is integrated within the cells.
        even_if_smooth: Whether it is integrated within the cells even if the sites resolve it.
        boundary: For boundary data, the axis that the ``mesh`` lacks and its coordinate there.
        times: When the field is searched for narrow features. By default they are guessed.
        extra_points: More quadrature points per cell and axis in 2-D and 3-D, to estimate errors.
    """

    field: Field
    mesh: Mesh
    sharing: Sharing = "nearest"
    even_if_smooth: bool = False
    boundary: tuple[int, float] | None = None
    times: FloatArray | None = None
    extra_points: int = 0
    _GAUSS_RULE = np.polynomial.legendre.leggauss(3)

    def integrals(self, t: FloatArray) -> FloatArray:
        """Return the integral over each node's volume at the times ``t``, as ``[time, *node]``."""
        values = self._checked_values(t)
        if self.field.varies_in_space:
            return self.quadrature.integrate(values)
        return values * self.quadrature.volumes

    def means(self, t: FloatArray) -> FloatArray:
        """Return the mean at each site as ``[time, *site]``, or at one site if it is uniform."""
        if not self.field.varies_in_space:
            return self._checked_values(t)
        return self.quadrature.means(self.integrals(t))

    def quadrature_error(self, t: FloatArray) -> float:
        """Return the fraction of the integrals that may be misplaced at the times ``t``.

        It is the fraction that a finer quadrature for these times moves, or the ``mass_error``.
        """
        if not self.field.varies_in_space:
            return 0.0
        finer = replace(self, times=t, extra_points=2)
        if finer._is_too_large:
            finer = replace(self, times=t)
        first, second = self.integrals(t), finer.integrals(t)
        moved = np.abs(first - second).sum() / max(
            np.abs(first).sum(), np.abs(second).sum(), 1e-300
        )
        return max(float(moved), finer.mass_error())

    def mass_error(self) -> float:
        """Return the relative difference of the projected envelope from its own integral.

        It is zero in 1-D, where the cuts follow the field, and if the sites resolve the field.
        """
        is_resolved = self.quadrature is self._nodal_quadrature and not self._is_too_large
        if self.mesh.ndim < 2 or is_resolved or not self.field.is_local:
            return 0.0
        found = self.quadrature.integrate(self.envelope(self.quadrature.points)).sum()
        return self._cuts.error_of(found)

    @property
    def seconds(self) -> float:
        """The estimated CPU time of ``integrals`` for each time."""
        per_value = _SECONDS_PER_VALUE if self.field.is_vectorized else _SECONDS_PER_CALL
        values = math.prod(x.size for x in self._points)
        nodes = math.prod(rule.size for rule in self.quadrature.rules)
        return per_value * values + _SECONDS_PER_SITE * nodes

    def envelope(self, points: Points) -> FloatArray:
        """Return the field's ``magnitude``, summed over sample times to show all its features."""
        return as_density(magnitude(self.field, self._sampled_in_time(points)).sum(axis=0))

    def values_summed_in_time(self, points: Points) -> FloatArray:
        """Return the ``envelope``; or for a signed field, the same sum with the signs kept."""
        if not self.field.is_signed:
            return self.envelope(points)
        return np.nan_to_num(self._sampled_in_time(points), posinf=0, neginf=0).sum(axis=0)

    def _sampled_in_time(self, points: Points) -> FloatArray:
        """Return the field as ``[time, *point]``, at the times when it is searched for features."""
        if not self.field.varies_in_time:
            return self.field(self._embed(points))[None]
        t = self._guessed_times if self.times is None else self.times
        return self.field(
            self._embed([x[None] for x in points]), t.reshape(-1, *(1,) * len(points))
        )

    @cached_property
    def quadrature(self) -> Quadrature:
        """The rule at the sites if they resolve the field, and otherwise one within the cells."""
        mesh, nodal = self.mesh, self._nodal_quadrature
        if not (mesh.ndim and self.field.is_local and self._may_be_unresolved()):
            return nodal
        if self._is_too_large:
            return nodal
        if not self.even_if_smooth and self._is_resolved(*self._samples_and_cell_means()):
            return nodal
        return self._cell_quadrature(self.sharing)

    # The initial condition is evaluated only once, and overrides these four choices.

    def _may_be_unresolved(self) -> bool:
        return self.field.varies_in_space or self.even_if_smooth

    def _is_resolved(self, samples: FloatArray, means: FloatArray, volumes: FloatArray) -> bool:
        """Return whether the ``samples`` at the nodes stand for the ``means`` over their cells.

        In 1-D a step has to lie on a face, since a rate would renew its error at every time step.
        """
        if self.mesh.ndim == 1 and not self.mesh.grids[0].are_faces(self._steps):
            return False
        return bool(means.any()) and agree(self._at_centroids(samples), means)

    def _parts_per_cell(self) -> int:
        """Return the number of midpoints along each axis of a cell, in 2-D and 3-D."""
        return 2 * min(self._affordable_parts // 2, 8) + self.extra_points

    def _cuts_in_1d(self) -> FloatArray:
        """Return where cells are cut for Gauss's rule: at steps, and as log(field) moves by 1/2."""
        x, y = self._trace
        e_folds = np.cumsum(np.abs(np.diff(np.log(y + 1e-9 * y.max() + 1e-300))))
        (marks,) = np.nonzero(np.diff(e_folds // 0.5, prepend=0))
        return np.r_[self._steps, x[marks], x[marks + 1]]

    @property
    def _affordable_parts(self) -> int:
        """The most points per cell and axis, for 64 times ``Field.sample_budget`` points in all."""
        nodes = math.prod(len(rule.x) for rule in self._nodal_quadrature.rules)
        return max(int((64 * self.field.sample_budget / nodes) ** (1 / self.mesh.ndim)), 2)

    @property
    def _coordinates(self) -> list[str]:
        """The names of the coordinates along the mesh's axes."""
        lacking = self.boundary[0] if self.boundary else None
        return [name for axis, name in enumerate(self.field.coordinates) if axis != lacking]

    @cached_property
    def _cuts(self) -> CellCuts:
        """The cuts of the cells in 2-D and 3-D."""
        parts, is_halved = self._parts_per_cell(), self.extra_points > 0
        return CellCuts(self.field, self.envelope, self.mesh, self._coordinates, parts, is_halved)

    @property
    def _is_too_large(self) -> bool:
        """Whether the field is only sampled, as there are too many cells to cut."""
        return self.mesh.ndim > 1 and self._cuts.is_too_large

    @cached_property
    def _guessed_times(self) -> FloatArray:
        """Times on every usual scale, with those that a formula or a table hints at."""
        function = self.field.function
        written = np.unique(np.abs(function.landmarks))[:16]
        if isinstance(function, Formula):
            zeros = function.zeros("t", np.geomspace(1e-30, 1e30, 61))
            written = np.union1d(written, [float(f"{t:.14g}") for t in zeros[:16]])
        return np.append(_GUESSED_TIMES, with_midpoints(written))

    @cached_property
    def _nodal_quadrature(self) -> Quadrature:
        return Quadrature.at_nodes(self.mesh)

    def _cell_quadrature(self, sharing: Sharing) -> Quadrature:
        """Return Gauss's rule between cuts in 1-D, and the midpoint rule in 2-D and 3-D."""
        if self.mesh.ndim > 1:
            return Quadrature.between(self.mesh, self._cuts.by_axis, MIDPOINT_RULE, sharing)
        (grid,) = self.mesh.grids
        cuts = np.union1d(even_cuts(grid, 2), self._cuts_in_1d().clip(grid.low, grid.high))
        return Quadrature.between(self.mesh, [cuts], self._GAUSS_RULE, sharing)

    def _samples_and_cell_means(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the envelope at the nodal rule's points, its mean over their cells, and volumes.

        The outermost cells end with the domain. At an unbounded end they may be short or long.
        """
        nodal = self._nodal_quadrature
        samples = self.values_summed_in_time(nodal.points)
        if self.field.is_signed:  # the envelope has a kink wherever the sign changes
            by_cell, is_a_node = self._cell_quadrature("nearest"), nodal.volumes > 0
            integrals = by_cell.integrate(self.values_summed_in_time(by_cell.points))[is_a_node]
            volumes = sizes = by_cell.volumes[is_a_node]
        elif self.mesh.ndim == 1:
            (grid,), (x,) = self.mesh.grids, nodal.points
            faces = np.r_[grid.low, (x[:-1] + grid.dx / 2).clip(grid.low, grid.high), grid.high]
            integrals, sizes = self._trace.areas(faces), np.diff(faces)
            volumes = sizes * grid.area((faces[1:] + faces[:-1]) / 2)
        else:
            by_cell, is_a_node = self._cell_quadrature("nearest"), nodal.volumes > 0
            integrals = self._cuts.integrals_by_cell()[is_a_node]
            volumes = sizes = by_cell.volumes[is_a_node]
        means = integrals / np.maximum(sizes, 1e-300)
        return samples, means.reshape(samples.shape), volumes.reshape(samples.shape)

    def _at_centroids(self, samples: FloatArray) -> FloatArray:
        """Move each sample that lies on a boundary to the centre of its half cell."""
        samples = samples.copy()
        for axis, grid in enumerate(self.mesh.grids):
            rows = samples.swapaxes(0, axis)
            for end, outermost, inner in zip(grid.ends, (0, -1), (1, -2), strict=True):
                if end.is_on_a_node:
                    rows[outermost] += (rows[inner] - rows[outermost]) / 4
        return samples

    @cached_property
    def _trace(self) -> Curve:
        """The envelope along a 1-D mesh, sampled adaptively."""
        (grid,) = self.mesh.grids
        points = self.field.search_points(grid.low, grid.high, grid.sites, *self._coordinates)
        curve = trace_density(lambda x: self.envelope([x]), points)
        nodes = self._nodal_quadrature.points[0].clip(grid.low, grid.high)
        nearby = np.maximum.reduce([curve(nodes + by * grid.dx) for by in (-1e-6, 0, 1e-6)])
        missed = nodes[self.envelope([nodes]) > 2 * nearby + 1e-3 * curve.y.max()]
        if len(missed):  # they lie on spikes that are too narrow for the search points
            return trace_density(lambda x: self.envelope([x]), np.union1d(points, missed))
        return curve

    @property
    def _steps(self) -> FloatArray:
        """The positions at which the envelope is discontinuous, in 1-D."""
        return self._trace.discontinuities(1e-6 * self.mesh.grids[0].dx, 1e-4 * self._trace.y.max())

    @cached_property
    def _points(self) -> list[FloatArray]:
        """The points for evaluation, after an axis for time. A uniform field needs only one."""
        kept = slice(None if self.field.varies_in_space else 1)
        return self._embed([x[(None, *(kept,) * x.ndim)] for x in self.quadrature.points])

    def _checked_values(self, t: FloatArray) -> FloatArray:
        """Return the field as ``[time, *point]``. It has to be finite, and of a valid sign."""
        field, points, t = self.field, self._points, t.reshape(-1, *(1,) * self.mesh.ndim)
        values = field(points, t)
        if field.is_signed:
            field.require(np.isfinite(values), "be finite", values, points, t)
            return values
        if not 0 <= values.min() <= values.max() < np.inf:
            field.require(np.isfinite(values), "be finite", values, points, t)
            scale = max(np.abs(values).max(), *np.abs(field.function.landmarks), 0)
            field.require(values >= -1e-12 * scale, "not be negative", values, points, t)
        return np.maximum(values, 0)

    def _embed(self, points: Points) -> list[FloatArray]:
        """Add the coordinate that is constant on the boundary, if the mesh is that of one."""
        if self.boundary is None:
            return list(points)
        axis, x = self.boundary
        shape = (1,) * max((each.ndim for each in points), default=1)
        return [*points[:axis], np.full(shape, x), *points[axis:]]


def agree(samples: FloatArray, means: FloatArray) -> bool:
    """Return whether samples at the sites are as near their cells' means as a smooth field's are.

    A parabola's mean over a cell differs from its central value by at most 1/12 of its range over
    the neighbouring sites, along each axis. Larger differences must be small and few. A lone
    spike has a wide range too, so the totals have to agree as well.
    """
    allowed = np.zeros(samples.shape)
    for axis in range(samples.ndim):
        rises = np.abs(np.diff(samples, axis=axis, prepend=np.nan, append=np.nan)).swapaxes(0, axis)
        allowed += 0.1 * np.nan_to_num(np.fmax(rises[:-1], rises[1:])).swapaxes(0, axis)
    sizes = np.abs(means)
    if abs(means.sum() - samples.sum()) > 0.01 * sizes.sum():
        return False
    errors = np.abs(means - samples)
    errors[errors <= allowed] = 0
    return not (errors.max() > 0.02 * sizes.max() or errors.sum() > 0.002 * sizes.sum())


def magnitude(field: Field, values: FloatArray) -> FloatArray:
    """Return a field's values as a density in which all of its features show.

    A signed field's negative values count for less than its positive ones, by an irrational ratio,
    so that a step from one sign to the other stays a step.
    """
    return as_density(
        np.where(values < 0, -_GOLDEN_RATIO * values, values) if field.is_signed else values
    )


def as_density(values: FloatArray) -> FloatArray:
    """Return the values, with zero wherever they are negative or not finite."""
    return np.where(np.isfinite(values) & (values > 0), values, 0.0)


def trace_density(density: Callable[[FloatArray], FloatArray], points: FloatArray) -> Curve:
    """Sample a finite, non-negative function adaptively, starting from the ascending ``points``.

    A peak that lies between two points is found if they show even a trace of its tail.
    """
    peak = 0.0

    def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
        nonlocal peak
        peak = max(peak, left.max(), middle.max(), right.max())
        bend, chord = np.abs(middle - (left + right) / 2), (left + right) / 2
        # However faint, a rise of many orders within a piece is the foot of a narrow peak.
        is_a_foot = (np.minimum(left, right) < 1e-6 * chord) & (np.maximum(middle, chord) > 0)
        is_a_foot &= (middle > 0) | (chord > 1e-300)
        return np.maximum(bend / (_TRACE_TOLERANCE * peak or 1), 2.0 * is_a_foot)

    return trace(density, points, misfit)
