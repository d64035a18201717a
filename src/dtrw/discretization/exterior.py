"""Exterior sites, which stand for what lies outside a boundary: an ambient value, or a bath.

The assembly first builds the walk within the domain, for which such a boundary is a Robin one. This
module adds one site beyond it. Walkers that leave through the boundary land there, and they jump
back through the same resistance, so the net outward flux is ``h (w - w_outside)``.

* An ambient value makes the site a Dirichlet site. It has the decay rate of the boundary.
* A bath makes it one more cell, with the bath's volume. Nothing is born there, and nothing decays.
* One bath around both ends of an axis joins them into a ring.

The result is a ``Walk`` like any other, so no method has to know of these boundary conditions.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from dtrw.discretization.mesh import Mesh
from dtrw.jumps import Jumps, Window
from dtrw.model import Field, Model, each_end
from dtrw.model.boundaries import BoundaryCondition, Dirichlet, Periodic, Reflecting
from dtrw.numerics.arrays import FloatArray, along
from dtrw.walk import Walk
from dtrw.walk.terms import Rate

ReturnMobility = Callable[[Window, int, int], FloatArray]
"""Maps a window of the domain, an axis and a side to the mobility of the jumps from the exterior
sites there into the domain, with a dimension for each of the other axes."""


@dataclass(frozen=True)
class JumpsWithExterior(Jumps):
    """The jumps on a lattice that includes the exterior sites.

    Attributes:
        interior: The jumps within the domain.
        mesh: The mesh of the domain.
        return_mobility: The mobility of the jumps into the domain.
    """

    interior: Jumps = field(kw_only=True)
    mesh: Mesh = field(kw_only=True)
    return_mobility: ReturnMobility = field(kw_only=True)

    @classmethod
    def around(cls, jumps: Jumps, mesh: Mesh, mobility: ReturnMobility) -> "JumpsWithExterior":
        """Return the jumps with the mesh's exterior sites added to their lattice."""
        axes = []
        for axis, grid in zip(jumps.axes, mesh.grids, strict=True):
            low, high = map(_end_of_the_lattice, grid.ends)
            axes.append(
                replace(axis, sites=axis.sites + sum(grid.exterior_sites), ends=(low, high))
            )
        return cls(
            tuple(axes),
            jumps.r,
            jumps.potential,
            mobility=jumps.mobility,
            interior=jumps,
            mesh=mesh,
            return_mobility=mobility,
        )

    def energies(self, steps: FloatArray) -> FloatArray:
        """Return the potential as ``[step, *site]``. An exterior site repeats its neighbour's."""
        return self.mesh.padded(self._within.energies(steps), "edge")

    def p_right(self, steps: FloatArray) -> FloatArray:
        """Apply the paper's jump rule. An exterior site repeats its neighbour's result."""
        p_right = self._within.p_right(steps)
        whole = np.broadcast_to(p_right, (*p_right.shape[:2], *self._within.shape))
        return self.mesh.padded(whole, "edge")

    def probabilities(self, steps: FloatArray | None = None) -> FloatArray:
        """Return the probability of each jump, as ``[step, axis, side, *site]``."""
        within, mesh = self._within, self.mesh
        probabilities = mesh.padded(within.probabilities(steps))
        for axis, side, end in each_end(mesh.grids):
            if end.has_exterior_site and end.absorbs:
                unbiased = self.r * self.axes[axis].share / 2
                inward = unbiased * self.return_mobility(within.axes, axis, side)
                probabilities[:, axis, 1 - side][:, *mesh.exterior_layer(axis, side)] = inward
            elif end.has_exterior_site:  # the site is there only for the sake of another species
                probabilities[:, axis, side][along(1 + axis, mesh.grids[axis].outermost(side))] = 0
        return probabilities

    @cached_property
    def _within(self) -> Jumps:
        """The jumps within the domain, on the present window."""
        return replace(self.interior, axes=self.mesh.without_exterior(self.axes))


def _end_of_the_lattice(end: BoundaryCondition) -> BoundaryCondition:
    """Return the condition that ends the lattice, which is at any exterior site."""
    if not end.has_exterior_site:
        return end
    if end.shares_exterior_site:
        return Periodic()
    return Reflecting() if end.bath_volume else Dirichlet()


def add_exterior(walk: Walk, jumps: Jumps, model: Model, mesh: Mesh, dt: float) -> Walk:
    """Return the ``walk`` of the domain on the lattice of ``jumps``, which has exterior sites."""
    initial, in_baths = mesh.padded(walk.initial()), {}
    for axis, side, end in each_end(mesh.grids):
        if end.bath_volume:  # a bath around both ends is met twice, and counted once
            (site,) = mesh.exterior_layer(axis, side)
            initial[site] = in_baths[site] = end.bath_volume * end.bath_value
    amount = walk.amount + sum(map(abs, in_baths.values()))
    start = initial / amount if amount else np.full(initial.shape, 1 / initial.size)
    signed_sum = walk.net_amount + sum(in_baths.values()) if walk.is_signed else None

    terms, decay = walk.terms, None
    if terms.decay and model.decay:
        decay = _PaddedDecay(terms.decay, mesh, model.decay, dt)
    terms = replace(
        terms,
        exponents=terms.exponents and partial(_exponents, terms.exponents, model, mesh),
        decay=decay,
        source=terms.source and _PaddedRate(terms.source, mesh),
        boundary_data=tuple(
            term._replace(amounts=_PaddedRate(term.amounts, mesh, boundary_axis=term.axis))
            for term in terms.boundary_data
        ),
    )
    return Walk(walk.waiting, jumps, start, amount=amount, terms=terms, signed_sum=signed_sum)


def _exponents(
    within: Callable[[Window], FloatArray], model: Model, mesh: Mesh, window: Window
) -> FloatArray:
    """Return alpha at each site of a window. An exterior site has that of its boundary."""
    interior = mesh.without_exterior(window)
    exponents = model.medium.alpha_at(mesh.window(interior).points_with_exterior)
    exponents[mesh.inside] = within(interior)
    return exponents


@dataclass(frozen=True, eq=False)
class _PaddedRate:
    """A ``Rate`` of the domain, which is zero at the exterior sites.

    Attributes:
        rate, mesh: The rate within the domain, and the mesh of the domain.
        boundary_axis: For boundary data, the axis along which they have no extent.
    """

    rate: Rate
    mesh: Mesh
    boundary_axis: int | None = field(default=None, kw_only=True)

    @property
    def varies_in_time(self) -> bool:
        return self.rate.varies_in_time

    @property
    def varies_in_space(self) -> bool:
        return True

    def __call__(self, window: Window, steps: FloatArray) -> FloatArray:
        values = self.rate(self.mesh.without_exterior(window), steps)
        if (axis := self.boundary_axis) is None:
            return self.mesh.padded(values)
        return np.expand_dims(self.mesh.boundary(axis).padded(values.squeeze(1 + axis)), 1 + axis)

    def seconds(self, window: Window) -> float:
        return self.rate.seconds(self.mesh.without_exterior(window))

    def quadrature_error(self, window: Window, steps: FloatArray) -> float:
        return self.rate.quadrature_error(self.mesh.without_exterior(window), steps)


@dataclass(frozen=True, eq=False)
class _PaddedDecay(_PaddedRate):
    """The ``decay`` rate per step of ``dt``. An ambient site has the rate at its boundary."""

    decay: Field
    dt: float

    def __call__(self, window: Window, steps: FloatArray) -> FloatArray:
        interior = self.mesh.without_exterior(window)
        mesh, means = self.mesh.window(interior), self.rate(interior, steps)
        rates = mesh.padded(np.broadcast_to(means, (len(means), *mesh.shape)))
        t = (self.dt * steps).reshape(-1, *(1,) * mesh.ndim)
        for axis, side, end in each_end(mesh.grids):
            if end.has_exterior_site and end.prescribes_value:
                points = [x[None] for x in mesh.boundary_points(axis, side)]
                there = np.maximum(self.decay(points, t), 0).squeeze(1 + axis)
                rates[:, *mesh.exterior_layer(axis, side)] = self.dt * there
        return rates
