"""The finite-volume coefficients, and the rates of jumps that follow from them.

Whatever the medium, the rate at which walkers cross a face of their cell is

    rate = D * area / (resistance * capacity).

The resistance is that of the path to the neighbouring site. The capacity is the amount in the cell
for a unit of the quantity that drives the flux. In a uniform medium they are dx and the cell's
volume, which gives the rate ``D / dx**2`` of Eq. (18). Barriers divide the resistance by the local
diffusivity, and traps divide the capacity by it.

The coefficients are sampled at the sites here, which leaves a potential to the paper's jump rule.
If the sites would miss a feature, a ``Subgrid`` supplies integrated ones, potential included.
"""

from dataclasses import dataclass

import numpy as np

from dtrw.discretization.mesh import Mesh
from dtrw.discretization.subgrid import Subgrid
from dtrw.jumps import Window
from dtrw.model.medium import Medium
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.memo import memoized

_SAMPLES_PER_BOND = 32


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The coefficients of one species, on any window of its mesh.

    Attributes:
        medium: The exponent and the diffusivity.
        mesh: The mesh of the domain.
        diffusivity: The D to which the rates are relative, the largest in the domain.
        drift: The velocity along each axis, if D varies. With a uniform D this is zero, because the
            velocity is then carried by the walk's bias ``p_right``.
        subgrid: The fields between the sites, if the coefficients are to be integrated.
        samples_bonds: Whether a barrier's resistance without a subgrid is a mean over many points
            between two sites, and not over the two sites alone.
    """

    medium: Medium
    mesh: Mesh
    diffusivity: float
    drift: tuple[float, ...]
    subgrid: Subgrid | None
    samples_bonds: bool

    @memoized
    def exponents(self, window: Window) -> FloatArray:
        """Return alpha at each site of a window."""
        return self.medium.alpha_at(self.mesh.window(window).points)

    @memoized
    def rates(self, window: Window) -> FloatArray:
        """Return the rates of jumps as multiples of ``D / dx**2``, as ``[axis, side, *site]``."""
        mesh = self.mesh.window(window)
        log_resistance, log_capacity = (
            self.subgrid.integrals(window).coefficients if self.subgrid else self._at_sites(mesh)
        )
        areas = np.array([mesh.face_areas(axis) * dx for axis, dx in enumerate(mesh.spacings)])
        return areas / mesh.cell_volumes * np.exp(-log_resistance - log_capacity)

    def mobility(self, dt: float, unit: float, window: Window) -> FloatArray:
        """Return the ``mobility`` of ``Jumps``, for time steps of length ``dt``.

        A site's jump probabilities are proportional to its rates times ``dt**alpha``. The ``unit``
        is the ``dt**alpha`` of Eq. (27), for which a uniform medium has a mobility of one.
        """
        return dt ** self.exponents(window) / unit * self.rates(window)

    def loads(self, window: Window, *, under_any_force: bool) -> FloatArray:
        """Return each site's total rate as ``[*site]``, over that of a uniform ``diffusivity``.

        The time step has to be short enough for the largest. With ``under_any_force``, the total
        is the worst case, in which a potential sends every jump in the faster direction.
        """
        loads = np.zeros(1)
        for axis, (left, right) in zip(window, self.rates(window), strict=True):
            unforced = (1 - axis.p_right) * left + axis.p_right * right
            loads = loads + axis.share * (np.maximum(left, right) if under_any_force else unforced)
        local = self.medium.diffusivity_at(self.mesh.window(window).points)
        return np.maximum(loads, local / self.diffusivity)

    def return_conductances(self, window: Window, axis: int, side: int) -> FloatArray:
        """Return the flow in through a Robin boundary for a unit of w outside it.

        It is area over resistance in units of ``1 / dx**2``, so that dividing it by a volume gives
        one of the ``rates``. It has a dimension for each of the other axes.
        """
        mesh = self.mesh.window(window)
        grid, areas = mesh.grids[axis], mesh.face_areas(axis)[side].take(-side, axis)
        if self.subgrid:
            return grid.dx * areas * self.subgrid.integrals(window).return_conductances[side]
        local = self.medium.diffusivity_at(mesh.points) / self.diffusivity
        at_faces = self._at_faces(mesh, axis, local)[side]
        diffusivity, biot = self._at_the_surface(mesh, axis, side, at_faces[-side])
        inside = grid.ends[side].offset / grid.shape_factors[side, -side]
        conductances = np.asarray(diffusivity / (1 / biot + inside))[None].swapaxes(0, axis)
        return grid.dx * areas * conductances.squeeze(axis)

    def _at_sites(self, mesh: Mesh) -> tuple[FloatArray, FloatArray]:
        """Sample the coefficients at the sites.

        Returns:
            The log of the resistance over dx, as ``[axis, side, *site]``, and the log of the
            capacity over the cell's volume, as ``[*site]``.
        """
        local = self.medium.diffusivity_at(mesh.points) / self.diffusivity
        conductances = [self._conductances(mesh, axis, local) for axis in range(mesh.ndim)]
        with np.errstate(divide="ignore"):
            return -np.log(conductances), -np.log(local) * (not self.medium.has_barriers)

    def _conductances(self, mesh: Mesh, axis: int, local: FloatArray) -> FloatArray:
        """Return dx over the resistance of each cell's faces across an axis, as ``[side, *site]``.

        A drift enters by central differences. The ``local`` D is relative to the reference.
        """
        grid, at_faces = mesh.grids[axis], self._at_faces(mesh, axis, local)
        peclet = self.drift[axis] * grid.dx / (at_faces * self.diffusivity)
        if (steepest := np.abs(peclet).max()) > 2:
            cause = f"drift = {self.drift[axis]:g} is too strong for dx = {grid.dx:g}"
            advised = grid.largest_dx(2 * grid.dx / steepest)
            raise ValueError(f"{cause} where D is least; use dx = {advised:g} or less")
        barriers = at_faces if self.medium.has_barriers else np.ones(at_faces.shape)
        conductances = np.array([1 - peclet[0] / 2, 1 + peclet[1] / 2]) * barriers
        shape_factors = grid.shape_factors
        for side, end in enumerate(grid.ends):
            # A reflecting face needs no change here, since ``Jumps`` cancels any jump through it.
            _, biot = self._at_the_surface(mesh, axis, side, at_faces[side, -side])
            if end.prescribes_flux and end.offset == 0:
                conductances[side, -side] = barriers[side, -side] * biot
            elif end.transfer_coefficient:  # in series with the part of a cell up to the boundary
                conductances[side, -side] /= 1 / biot + end.offset / shape_factors[side, -side]
            if end.prescribes_flux:
                shape_factors[side, -side] = 1
        conductances *= shape_factors.reshape(2, -1, *(1,) * (mesh.ndim - 1))
        return conductances.swapaxes(1, axis + 1)

    def _at_faces(self, mesh: Mesh, axis: int, local: FloatArray) -> FloatArray:
        """Return the relative D at each cell's faces as ``[side, *site]``, with ``axis`` first.

        The two half cells beside a face are in series, which makes D there their harmonic mean.
        """
        if self.samples_bonds:
            return np.array([self._harmonic_mean(mesh, axis, side) for side in (-1, 1)])
        here = local.swapaxes(0, axis)
        padding = [(1, 1)] + [(0, 0)] * (here.ndim - 1)
        padded = np.pad(here, padding, "wrap" if mesh.grids[axis].is_periodic else "edge")
        return 2 / (1 / here + 1 / np.array([padded[:-2], padded[2:]]))

    def _at_the_surface(
        self, mesh: Mesh, axis: int, side: int, at_face: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the relative D at a Robin boundary, and the cell Biot number ``h dx / D``.

        Among traps it is D w that is smooth, so second order needs D on the boundary itself. The
        exception is a slab with no exterior sites, which takes D at the outermost site: that is of
        first order, but changing it would change the paths that a seed has given in a release.
        """
        grid, end = mesh.grids[axis], mesh.grids[axis].ends[side]
        is_plain = not (mesh.has_exterior or mesh.grids[0].geometry.is_radial)
        if end.transfer_coefficient and not (self.medium.has_barriers or is_plain):
            on_the_boundary = self.medium.diffusivity_at(mesh.boundary_points(axis, side))
            at_face = on_the_boundary.swapaxes(0, axis)[0] / self.diffusivity
        return at_face, end.transfer_coefficient * grid.dx / (at_face * self.diffusivity)

    def _harmonic_mean(self, mesh: Mesh, axis: int, direction: int) -> FloatArray:
        """Return the relative D along the bond from each site, with this ``axis`` swapped first."""
        grid, points, total = mesh.grids[axis], list(mesh.points), np.zeros(1)
        for offset in direction * (np.arange(_SAMPLES_PER_BOND) + 0.5) / _SAMPLES_PER_BOND:
            points[axis] = grid.wrap(mesh.points[axis] + offset * grid.dx)
            total = total + self.diffusivity / self.medium.diffusivity_at(points)
        return (_SAMPLES_PER_BOND / total).swapaxes(0, axis)
