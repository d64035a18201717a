"""The initial condition on the mesh: ``U(i, 0)``, the amount at each site."""

from dataclasses import replace

import numpy as np

from dtrw.discretization.grid import ROUNDING, Grid
from dtrw.discretization.mesh import Mesh, outer
from dtrw.discretization.projection import Projection, agree
from dtrw.discretization.rules import AxisRule, Sharing, fractional_index
from dtrw.discretization.support import warn_if_profile_is_cut
from dtrw.exceptions import warn
from dtrw.model import Field, InitialCondition
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve

MIN_NET_FRACTION = 0.01
"""If a signed density's parts cancel to under this fraction of their size, the net amount may be no
more than the error of the mesh, and nothing is divided by it."""
_WIDTH_OF_A_POINT = 1e-5
"""A profile that is narrower than this many spacings, as ``x == 0`` is, gives the sites' values."""


def check_within_domain(initial: InitialCondition, mesh: Mesh) -> None:
    """Refuse a point or a table outside the domain, and warn of a profile that is cut off."""
    for x, grid in zip(initial.point or (), mesh.grids, strict=False):
        if not grid.low <= x <= grid.high:
            domain = f"[{grid.low:g}, {grid.high:g}]"
            default = ", which is its default; give another, or a concentration" * (x == 0)
            raise ValueError(f"initial must lie in the domain {domain}, got {x:g}{default}")
        for boundary, end in zip((grid.low, grid.high), grid.ends, strict=True):
            if x == boundary and end.is_on_a_node and not end.prescribes_flux:
                rule = f"initial must not lie on a Dirichlet or absorbing wall, got {x:g}"
                raise ValueError(f"{rule}; give an initial point inside, or a concentration")
            if x == boundary and end.bath_volume:
                rule = f"initial must not lie on the surface of a bath, got {x:g}"
                raise ValueError(f"{rule}; give a point inside, or give the bath an ambient value")
    if (profile := initial.profile) is None:
        return
    if (table := profile.table) is not None:
        (grid,) = mesh.grids
        table = Curve(table.x, np.abs(table.y))
        (inside,) = table.areas(np.array([grid.low, grid.high]))
        if inside < (1 - 1e-6) * table.trapezoids()[1].sum():
            fault = f"{profile.name} has density outside the domain [{grid.low:g}, {grid.high:g}]"
            raise ValueError(f"{fault}: its table runs from x = {table.x[0]:g} to {table.x[-1]:g}")
    elif mesh.is_unbounded and profile.is_local:
        warn_if_profile_is_cut(profile, mesh, has_default_domain=initial.has_default_domain)


def project_initial(
    initial: InitialCondition, mesh: Mesh, sharing: Sharing, even_if_smooth: bool
) -> tuple[FloatArray, float, float]:
    """Project the initial condition onto the mesh.

    Args:
        sharing, even_if_smooth: As for a ``Projection``.

    Returns:
        The amount at each site, the sum of the amounts' sizes, and their sum. The sums also count
        what lies on an absorbing boundary, which is lost at once. A profile is not normalised here.

    Raises:
        ValueError: If a profile that is to be normalised has no positive amount.
    """
    if initial.point:
        pairs = zip(mesh.grids, initial.point, strict=True)
        return outer([_share_point(grid, x, sharing) for grid, x in pairs]), 1.0, 1.0
    if (profile := initial.profile) is None:
        return np.zeros(mesh.shape), 0.0, 0.0
    _validate(profile, mesh, initial.has_default_domain)
    projection = _InitialProjection(profile, mesh, sharing, even_if_smooth and mesh.ndim == 1)
    amounts = projection.amounts()
    if mesh.ndim > 1 and not even_if_smooth and projection.misplaced_fraction(amounts) > 0.02:
        cause = f"{profile.name} has detail far finer than dx, so its mass may be wrong"
        warn(f"{cause}; lower dx, or widen it")
    at_sites = amounts[(slice(1, -1),) * mesh.ndim]
    size, net = (np.abs(amounts).sum(), amounts.sum()) if at_sites.any() else (0.0, 0.0)
    if initial.is_normalized and not size:
        raise ValueError("initial is zero at every site; widen it, or use a smaller dx")
    if initial.is_normalized and net < MIN_NET_FRACTION * size:
        rule = "initial is scaled to a unit mass, so its integral must be clearly positive"
        raise ValueError(f"{rule}; give it as the concentration, which is not scaled")
    return at_sites, float(size), float(net)


def _share_point(grid: Grid, x: float, sharing: Sharing) -> FloatArray:
    """Return the amount at each site of a grid, from a unit mass at ``x``."""
    index = fractional_index(grid, np.array([x]), sharing)
    if abs(index[0] - (nearest_half := round(2 * index[0]) / 2)) < ROUNDING:
        index[0] = nearest_half
    return AxisRule.of(grid, np.array([x]), np.ones(1), index).integrate(np.ones(1))[1:-1]


def _validate(profile: Field, mesh: Mesh, has_default_domain: bool) -> None:
    """Refuse a profile that is not finite at a node, or is negative there and not signed.

    A default domain may have been widened to hold the profile. The user never asked for the added
    part, so there the profile counts as zero wherever it is not a density.
    """
    points = np.ix_(*(grid.x(grid.nodes()[0]) for grid in mesh.grids))
    values, is_excused = profile(points), np.zeros(1, dtype=bool)
    if has_default_domain:
        low, high = mesh.grids[0].geometry.default_span
        is_excused = (points[0] < low) | (points[0] > high)
    profile.require(np.isfinite(values) | is_excused, "be finite", values, points)
    if profile.is_signed:
        return
    rounding = 1e-12 * np.abs(values[np.isfinite(values)]).max(initial=0)
    profile.require((values >= -rounding) | is_excused, "not be negative", values, points)


class _InitialProjection(Projection):
    """The projection of a profile, which is evaluated once and can afford a finer quadrature."""

    _GAUSS_RULE = np.polynomial.legendre.leggauss(2)  # its pieces are all but straight

    def amounts(self) -> FloatArray:
        """Return the amount at each node."""
        return self.quadrature.integrate(self.values_summed_in_time(self.quadrature.points))

    def misplaced_fraction(self, amounts: FloatArray) -> float:
        """Return the ``mass_error``, or the fraction that a slightly finer quadrature moves."""
        finer = replace(self, extra_points=1)
        if self.quadrature is self._nodal_quadrature or finer._is_too_large or not amounts.any():
            return self.mass_error()
        others = finer.amounts()
        moved = np.abs(amounts - others).sum() / max(np.abs(amounts).sum(), np.abs(others).sum())
        return max(float(moved), self.mass_error())

    def _may_be_unresolved(self) -> bool:
        """Return False for a table with a row at each site, such as a solution has."""
        (grid, *_), table = self.mesh.grids, self.field.table
        if table is not None and len(table.x) == grid.sites and not self.even_if_smooth:
            return not np.allclose(grid.index(table.x), np.arange(grid.sites))
        return super()._may_be_unresolved() or self.mesh.is_unbounded

    def _is_resolved(self, samples: FloatArray, means: FloatArray, volumes: FloatArray) -> bool:
        """Return whether the ``samples`` at the nodes give each cell its mass.

        Mass that is in no site's cell, as beside an absorbing boundary, only has to agree in total.
        Along a radius a step has to lie on a face, since its cell may hold much of the mass.
        """
        grids = self.mesh.grids
        sites = tuple(slice(int(g.ends[0].offset), int(g.ends[0].offset) + g.sites) for g in grids)
        weights, total = outer([grid.nodes()[1] for grid in grids]), np.sum(means * volumes)
        size = np.sum(np.abs(means) * volumes)
        if size <= _WIDTH_OF_A_POINT**self.mesh.ndim * np.sum(np.abs(samples) * weights):
            return True
        is_a_radius = self.mesh.ndim == 1 and grids[0].geometry.is_radial
        if is_a_radius and not grids[0].are_faces(self._steps):
            return False
        means = means * np.minimum(volumes / weights, 1)
        error_at_sites = np.sum(((means - samples) * weights)[sites])
        error_outside = total - np.sum(samples * weights) - error_at_sites
        if self.mesh.ndim == 1 and abs(error_outside) > 0.02 * size > 0:
            return False
        return agree(self._at_centroids(samples)[sites], means[sites])

    def _parts_per_cell(self) -> int:
        return min(self._affordable_parts, 32) + self.extra_points

    def _cuts_in_1d(self) -> FloatArray:
        """Return every point of the traced profile, and of a curve by which it is shared."""
        return np.append(self._trace.x, self.sharing.x if isinstance(self.sharing, Curve) else [])
