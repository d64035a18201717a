"""Exterior sites, which stand for what lies outside a boundary: an ambient value, or a bath.

The assembly first builds the walk within the domain, for which such a boundary is a Robin one. This
module adds a layer of sites beyond it. Walkers that leave through the boundary land there, and they
jump back through the same resistance, so the net outward flux is ``h (w - w_outside)``.

* An ambient value makes them Dirichlet sites, with the decay rate of the boundary.
* A bath shares its volume among them. Nothing is born there, and nothing decays. If it has several
  sites, they are ``Jumps.stirred``, which makes them act as one cell.

The result is a ``Walk`` like any other, so no method has to know of these boundary conditions.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from dtrw.discretization.coefficients import Coefficients
from dtrw.discretization.mesh import Mesh
from dtrw.jumps import Jumps, Window
from dtrw.model import Field, Model, each_end
from dtrw.model.boundaries import BoundaryCondition, Dirichlet, Reflecting
from dtrw.numerics.arrays import BoolArray, FloatArray, along
from dtrw.walk import Walk
from dtrw.walk.terms import Rate


class Exterior:
    """The exterior sites of a ``window`` of the domain. Arrays are ``[*site]`` of its lattice.

    Attributes:
        exponents: Alpha at each site. An exterior site has that of its boundary.
        baths: For each bath, its condition and each site's share of its volume. The shares follow
            the conductances into the domain, so that walkers leave all of its sites at one rate.
        volumes: The volume of each site. An ambient site is given that of its neighbour.
        loads: The rate at which walkers leave each exterior site, as in ``Coefficients.loads``.
    """

    def __init__(self, coefficients: Coefficients, window: Window) -> None:
        mesh = coefficients.mesh.window(window)
        self.exponents = coefficients.medium.alpha_at(mesh.points_with_exterior)
        self.volumes = mesh.padded(mesh.cell_volumes, "edge")
        conductances = np.zeros(self.volumes.shape)
        by_bath: dict[BoundaryCondition, FloatArray] = {}
        for axis, side, end in each_end(mesh.grids):
            if not (end.has_exterior_site and end.absorbs):
                continue
            layer = mesh.exterior_layer(axis, side)
            is_free = mesh.interior_fractions[along(axis, -side)] == 1
            per_jump = window[axis].share / 2 * is_free  # a Dirichlet site exchanges nothing
            conductances[layer] = per_jump * coefficients.return_conductances(window, axis, side)
            if end.bath_volume:
                by_bath.setdefault(end, np.zeros(conductances.shape))[layer] = conductances[layer]
        self.baths = [(end, own / own.sum()) for end, own in by_bath.items()]
        for end, shares in self.baths:
            self.volumes[shares > 0] = end.bath_volume * shares[shares > 0]
            if np.ptp(alphas := self.exponents[shares > 0]) > 1e-9:
                rule = "a bath has one waiting law, so alpha must be the same wherever it touches"
                raise ValueError(f"{rule}; it runs from {alphas.min():g} to {alphas.max():g}")
        self.loads = conductances / self.volumes

    @property
    def in_a_bath(self) -> BoolArray:
        """Whether each site is part of a bath."""
        return sum((shares for _, shares in self.baths), np.zeros(self.volumes.shape)) > 0


@dataclass(frozen=True)
class JumpsWithExterior(Jumps):
    """The jumps on a lattice that includes the exterior sites.

    Attributes:
        interior: The jumps within the domain.
        coefficients: The coefficients of the domain.
        dt, unit: The time step and the unit of ``dt**alpha``, as for ``Coefficients.mobility``.
    """

    _: KW_ONLY
    interior: Jumps
    coefficients: Coefficients
    dt: float
    unit: float

    @classmethod
    def around(
        cls, jumps: Jumps, coefficients: Coefficients, dt: float, unit: float
    ) -> "JumpsWithExterior":
        """Return the jumps with the mesh's exterior sites added to their lattice."""
        axes = []
        for axis, grid in zip(jumps.axes, coefficients.mesh.grids, strict=True):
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
            coefficients=coefficients,
            dt=dt,
            unit=unit,
        )

    @cached_property
    def exterior(self) -> Exterior:
        """The exterior sites of the present window."""
        return Exterior(self.coefficients, self._within.axes)

    @cached_property
    def stirred(self) -> FloatArray:
        """Each site's share in each bath that has several, as ``[bath, site]``."""
        several = [shares for _, shares in self.exterior.baths if np.count_nonzero(shares) > 1]
        return np.reshape(several, (len(several), self.size))

    def energies(self, steps: FloatArray) -> FloatArray:
        """Return the potential as ``[step, *site]``. An exterior site repeats its neighbour's."""
        return self.coefficients.mesh.padded(self._within.energies(steps), "edge")

    def p_right(self, steps: FloatArray) -> FloatArray:
        """Apply the paper's jump rule. An exterior site repeats its neighbour's result."""
        p_right = self._within.p_right(steps)
        whole = np.broadcast_to(p_right, (*p_right.shape[:2], *self._within.shape))
        return self.coefficients.mesh.padded(whole, "edge")

    def probabilities(self, steps: FloatArray | None = None) -> FloatArray:
        """Return the probability of each jump, as ``[step, axis, side, *site]``."""
        mesh, exterior = self.coefficients.mesh, self.exterior
        probabilities = mesh.padded(self._within.probabilities(steps))
        returning = self.r * self.dt**exterior.exponents / self.unit * exterior.loads
        for axis, side, end in each_end(mesh.grids):
            if end.has_exterior_site:
                site = mesh.grids[axis].outermost(side)
                outermost, beyond = along(axis, site), along(axis, -side)
                probabilities[:, axis, 1 - side][:, *beyond] = returning[beyond]
                # A reflecting end can have exterior sites too, in a system. No jump leads to those.
                probabilities[:, axis, side][:, *outermost] *= returning[beyond] > 0
        return probabilities

    @cached_property
    def _within(self) -> Jumps:
        """The jumps within the domain, on the present window."""
        return replace(self.interior, axes=self.coefficients.mesh.without_exterior(self.axes))


def _end_of_the_lattice(end: BoundaryCondition) -> BoundaryCondition:
    """Return the condition that ends the lattice, which is at any exterior site."""
    if not end.has_exterior_site:
        return end
    return Reflecting() if end.bath_volume else Dirichlet()


def add_exterior(walk: Walk, jumps: JumpsWithExterior, model: Model) -> Walk:
    """Return the ``walk`` of the domain on the lattice of ``jumps``, which has exterior sites."""
    mesh, dt, baths = jumps.coefficients.mesh, jumps.dt, jumps.exterior.baths
    in_baths = [end.bath_volume * end.bath_value for end, _ in baths]
    initial = mesh.padded(walk.initial())
    for in_the_bath, (_, shares) in zip(in_baths, baths, strict=True):
        initial += in_the_bath * shares
    amount = walk.amount + sum(map(abs, in_baths))
    start = initial / amount if amount else np.full(initial.shape, 1 / initial.size)
    signed_sum = walk.net_amount + sum(in_baths) if walk.is_signed else None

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
