"""The weights of ``Solution.average``, integrated over the cells of a solution's mesh.

The average is the integral of ``weight * u`` over that of the weight, both with respect to volume.
The weight is integrated within the cells, so the edge of a region need not lie on a face.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dtrw.discretization.mesh import Mesh
from dtrw.discretization.projection import Projection
from dtrw.discretization.rules import Sharing
from dtrw.discretization.support import window_holding
from dtrw.model.fields import Field, Given, Role, Scope
from dtrw.model.tables import is_a_table
from dtrw.numerics.arrays import FloatArray, along


class CellWeights(NamedTuple):
    """A weight whose integral is scaled to one. The arrays are indexed ``[*site]``.

    Attributes:
        means: Its mean over each cell. The average is the sum of these times the cells' amounts.
        interpolating: The same for a density that is linear between the sites. The two averages
            differ if the weight is narrow on the scale of the cells.
        at_the_start: The ``means`` for time 0, when an absorbing boundary has not yet emptied its
            half cells. Their weight goes to the sites beside them.
    """

    means: FloatArray
    interpolating: FloatArray
    at_the_start: FloatArray


def cell_weights(weight: Given, mesh: Mesh, parameters: Mapping[str, float]) -> CellWeights:
    """Parse a weight and project it. A formula is projected only once for many output times.

    Raises:
        ValueError: If the weight is invalid or negative, is zero throughout the domain, or does
            not die away towards an unbounded end.
    """
    if isinstance(weight, str) and not is_a_table(weight):
        return _project_formula(weight, mesh, tuple(parameters.items()))
    return _project(weight, mesh, tuple(parameters.items()))


def _project(weight: Given, mesh: Mesh, parameters: tuple[tuple[str, float], ...]) -> CellWeights:
    scope = Scope([(grid.low, grid.high) for grid in mesh.grids], dict(parameters))
    field = Field.parse("weight", weight, Role.WEIGHT, scope)
    wider = window_holding(field, mesh)
    offsets = [own.first - grid.first for own, grid in zip(mesh.grids, wider.grids, strict=True)]
    sites = tuple(slice(at, at + count) for at, count in zip(offsets, mesh.shape, strict=True))

    def means(sharing: Sharing) -> tuple[FloatArray, FloatArray]:
        projection = Projection(field, wider, sharing, even_if_smooth=field.varies_in_space)
        (integrals,), rule = projection.integrals(np.zeros(1)), projection.quadrature
        if not 0 < (total := integrals.sum()) < math.inf:
            raise ValueError("weight is zero throughout the domain, so there is nothing to average")
        folded = integrals.copy()
        for axis in range(mesh.ndim):
            folded[along(axis, 1)] += folded[along(axis, 0)]
            folded[along(axis, -2)] += folded[along(axis, -1)]
        return rule.means(integrals)[sites] / total, rule.means(folded)[sites] / total

    (over_cells, at_the_start), (interpolating, _) = means("nearest"), means("linear")
    return CellWeights(over_cells, interpolating, at_the_start)


_project_formula = lru_cache(maxsize=4)(_project)


def error_of_average(weights: CellWeights, density: FloatArray, amounts: FloatArray) -> float:
    """Estimate how much an average owes to the size of the cells, in the units of the density.

    The estimate adds the effect of interpolating to that of the density's curvature under the
    weight. The resolution check alone could miss both, if little of the mass lies there.
    """
    bends = np.zeros(density.shape)
    for axis in range(density.ndim):
        rows = density.swapaxes(0, axis)
        bends.swapaxes(0, axis)[1:-1] += np.abs(rows[2:] - 2 * rows[1:-1] + rows[:-2])
    volumes = np.divide(amounts, density, out=np.zeros(density.shape), where=density != 0)
    by_interpolating = abs(np.sum((weights.means - weights.interpolating) * amounts))
    return float(by_interpolating + np.sum(weights.means * volumes * bends) / 8)
