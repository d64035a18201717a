"""Where the cells of a 2-D or 3-D mesh are cut, so that the midpoint rule resolves a field.

The cells are first cut evenly. The result is compared with the field's own integral, from an
adaptive cubature that does not depend on the spacing. If the two differ, the field has a feature
that the even cuts miss, and the cubature's cuts around it are added.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtrw.discretization.mesh import Mesh
from dtrw.discretization.rules import MIDPOINT_RULE, Quadrature, even_cuts
from dtrw.model.fields import Field, Points
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.cubature import Cubature, integrate_adaptively, with_midpoints

_MAX_SAMPLES = 2**23
"""A mesh that would need more quadrature points is too large to cut."""
_CUBATURE_TOLERANCES = {2: 3e-4, 3: 2e-3}
"""The tolerance of the field's own integral, by dimension. The cubature then puts about 60
intervals across a disc, or 25 across a ball."""
_SAME_INTEGRAL = 0.002
"""Even cuts are enough if they give the field's own integral to this fraction."""
_SHARPEST_PLACES = 16
"""The cubature begins from this many of the sharpest samples along each axis, among others."""


@dataclass(frozen=True, eq=False)
class CellCuts:
    """The cuts of a mesh's cells for one field.

    Attributes:
        field: The field.
        envelope: Maps points of the mesh to the field's values there, summed over sample times.
        mesh: The mesh, which has two or three axes.
        coordinates: The names of the field's coordinates along those axes.
        parts: The number of even parts of a cell, along each axis on which the field depends.
        is_halved: Whether the cubature's intervals are halved, to estimate an error.
    """

    field: Field
    envelope: Callable[[Points], FloatArray]
    mesh: Mesh
    coordinates: list[str]
    parts: int
    is_halved: bool

    @property
    def is_too_large(self) -> bool:
        """Whether there are too many cells to cut, so that the field can only be sampled."""
        return self.mesh.size * self.parts**self.mesh.ndim > _MAX_SAMPLES

    @cached_property
    def by_axis(self) -> list[FloatArray]:
        """The ascending cuts of each axis."""
        if self._are_even_cuts_enough:
            return self._even_cuts
        cuts = []
        for grid, even, x in zip(
            self.mesh.grids, self._even_cuts, self._cubature.cuts, strict=True
        ):
            x = with_midpoints(x) if self.is_halved else x
            is_narrow = np.diff(x) < grid.dx / self.parts
            cuts.append(np.unique(np.concatenate([even, x[:-1][is_narrow], x[1:][is_narrow]])))
        return cuts

    def integrals_by_cell(self) -> FloatArray:
        """Return the envelope's integral over each node's cell."""
        if self._are_even_cuts_enough:
            return self._first_look[0]
        rule = Quadrature.between(self.mesh, self.by_axis, MIDPOINT_RULE, "nearest")
        return rule.integrate(self.envelope(rule.points))

    def error_of(self, integral: float) -> float:
        """Return the relative difference of an ``integral`` from the envelope's own."""
        own = self._cubature.integral
        return float(abs(integral - own) / max(integral, own, 1e-300))

    @cached_property
    def _are_even_cuts_enough(self) -> bool:
        return self.error_of(self._first_look[0].sum()) <= _SAME_INTEGRAL

    @cached_property
    def _even_cuts(self) -> list[FloatArray]:
        """The even cuts. Along an axis on which the field does not depend, half cells are exact."""
        uses = self.field.function.uses
        parts = (self.parts if name in uses else 2 for name in self.coordinates)
        return list(map(even_cuts, self.mesh.grids, parts))

    @cached_property
    def _first_look(self) -> tuple[FloatArray, list[FloatArray]]:
        """The integrals from the even cuts, and the sharpest places there or at the nodes."""
        rule = Quadrature.at_nodes(self.mesh)
        values = self.envelope(rule.points)
        places = _sharpest_places(rule, values)
        if not self.is_too_large:
            rule = Quadrature.between(self.mesh, self._even_cuts, MIDPOINT_RULE, "nearest")
            values = self.envelope(rule.points)
            places = list(map(np.append, places, _sharpest_places(rule, values)))
        return rule.integrate(values), places

    @cached_property
    def _cubature(self) -> Cubature:
        """The envelope's own integral, begun from its landmarks and its sharpest places."""
        budget, grids, cuts = self.field.sample_budget, self.mesh.grids, []
        count = 2 * round(budget ** (1 / len(grids)) / 4) + 1
        for name, grid, sharpest in zip(self.coordinates, grids, self._first_look[1], strict=True):
            places = np.append(sharpest, self.field.landmarks(name, grid.low, grid.high))
            evenly = np.linspace(grid.low, grid.high, count)
            cuts.append(np.union1d(evenly, places.clip(grid.low, grid.high)))

        def weighted(points: Points) -> FloatArray:
            areas = (grid.area(x) for grid, x in zip(grids, points, strict=True))
            return self.envelope(points) * math.prod(areas)

        max_points = budget * (64 if len(grids) == 2 else 256)
        return integrate_adaptively(weighted, cuts, _CUBATURE_TOLERANCES[len(grids)], max_points)


def _sharpest_places(rule: Quadrature, values: FloatArray) -> list[FloatArray]:
    """Return, for each axis, the coordinates at which the ``values`` at a rule's points peak."""
    places = []
    for axis, (x, *_) in enumerate(rule.rules):
        peaks = values.max(axis=tuple(other for other in range(values.ndim) if other != axis))
        excess = peaks - np.convolve(np.pad(peaks, 1, "edge"), [0.5, 0, 0.5], "valid")
        sharpest = np.argsort(excess)[-_SHARPEST_PLACES:]
        places.append(x[sharpest[excess[sharpest] > 0.1 * peaks[sharpest]]])
    return places
