"""Sources, decay and boundary data in lattice units, as the ``Rate``s of a walk's extra terms.

Each projects its field onto the mesh, and converts from a rate per unit of time to one per step.
"""

from dataclasses import dataclass, replace

import numpy as np

from dtrw.discretization.projection import Projection
from dtrw.discretization.subgrid import Subgrid
from dtrw.jumps import Window
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.memo import memoized


@dataclass(frozen=True, eq=False)
class ProjectedRate:
    """What the rates below share: a field's ``projection`` onto the domain, and the time step."""

    projection: Projection
    dt: float

    @property
    def varies_in_time(self) -> bool:
        """Whether the rate depends on the step."""
        return self.projection.field.varies_in_time

    @property
    def varies_in_space(self) -> bool:
        """Whether the rate depends on the site."""
        return self.projection.field.varies_in_space

    def seconds(self, window: Window) -> float:
        """Estimate the CPU time that evaluating the rate takes for each step."""
        return self._projection_for(window).seconds

    def quadrature_error(self, window: Window, steps: FloatArray) -> float:
        """Estimate the fraction of the rate that is given to the wrong sites at these steps."""
        return self._projection_for(window).quadrature_error(steps * self.dt)

    def _projection_for(self, window: Window) -> Projection:
        return self.projection


class Source(ProjectedRate):
    """A source, which acts within the domain only."""

    def __call__(self, window: Window, steps: FloatArray) -> FloatArray:
        """Return the amounts born in a step, as ``[step, *node]``."""
        return _pad(self.dt * self.projection.integrals(steps * self.dt), window, extra_nodes=2)


@dataclass(frozen=True, eq=False)
class BoundaryData(ProjectedRate):
    """The value or the flux at one boundary.

    Attributes:
        area: The area of the boundary, per unit of the other axes.
        depth: For a value, the amount on a boundary site for a unit of density and of the other
            axes. It is None for a flux.
    """

    area: float
    depth: float | None

    def __call__(self, window: Window, steps: FloatArray) -> FloatArray:
        """Return the amounts that the boundary's sites hold or gain, as ``[step, *site]``."""
        projection, t = self.projection, steps * self.dt
        if self.depth is None:
            sites = (slice(1, -1),) * projection.mesh.ndim
            amounts = self.dt * self.area * projection.integrals(t)[:, *sites]
        else:
            amounts = self.depth * projection.means(t) * projection.mesh.cell_volumes
        assert projection.boundary is not None
        axis, _ = projection.boundary
        return np.expand_dims(_pad(amounts, window[:axis] + window[axis + 1 :]), axis + 1)


@dataclass(frozen=True, eq=False)
class Decay(ProjectedRate):
    """A decay rate, which acts beyond an unbounded end too.

    With a ``subgrid``, it is averaged over what belongs to each site, rather than over its cell.
    What belongs to an outermost site is not centred on it, so its mean is right only to first
    order. With ``samples_the_ends``, those two sites take the rate as if there were no subgrid.
    """

    subgrid: Subgrid | None
    samples_the_ends: bool = False

    def __call__(self, window: Window, steps: FloatArray) -> FloatArray:
        """Return each site's mean rate per step, as ``[step, *site]``."""
        means = self._projection_for(window).means(steps * self.dt)
        if self.samples_the_ends and self.varies_in_space:
            means[:, [0, -1]] = self._over_cells(window).means(steps * self.dt)[:, [0, -1]]
        return self.dt * means

    @memoized
    def _over_cells(self, window: Window) -> Projection:
        return replace(self.projection, mesh=self.projection.mesh.window(window))

    @memoized
    def _projection_for(self, window: Window) -> Projection:
        projection = self._over_cells(window)
        if self.subgrid is None or not projection.field.varies_in_space:
            return projection
        sharing = self.subgrid.integrals(window).index_by_ownership
        return replace(projection, sharing=sharing, even_if_smooth=True)


def _pad(values: FloatArray, window: Window, extra_nodes: int = 0) -> FloatArray:
    """Extend ``[step, *site]`` from the domain to a window, with zeros at the added sites."""
    shape = tuple(axis.sites + extra_nodes for axis in window)
    if values.shape[1:] == shape:
        return values
    whole = np.zeros((len(values), *shape))
    spans = zip(window, values.shape[1:], strict=True)
    whole[:, *(slice(-axis.first, sites - axis.first) for axis, sites in spans)] = values
    return whole
