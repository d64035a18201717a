"""The assembly: one species' ``Model`` on one ``Mesh`` becomes a random walk and its time step.

A force reaches the jumps in one of two ways. As a rule it tilts the *bias*, ``p_right``, by the
paper's jump rule. Where the sites would miss a feature, a ``Subgrid`` integrates it into the
finite-volume ``Coefficients`` instead.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from dtrw.discretization.coefficients import Coefficients
from dtrw.discretization.exterior import Exterior, JumpsWithExterior, add_exterior
from dtrw.discretization.grid import Grid
from dtrw.discretization.initial import project_initial
from dtrw.discretization.mesh import Mesh
from dtrw.discretization.potential import INFINITE_ENERGY, energy_at_sites, rates_by_half_cells
from dtrw.discretization.projection import Projection
from dtrw.discretization.rules import Sharing
from dtrw.discretization.sources import BoundaryData, Decay, Source
from dtrw.discretization.species import DiscreteSpecies, PhysicalData, count_steps
from dtrw.discretization.subgrid import MAX_LOAD, Subgrid
from dtrw.jumps import Axis, Jumps, Potential, Window
from dtrw.limits import Cost, Refusal
from dtrw.model import Field, Model, each_end
from dtrw.numerics.arrays import FloatArray
from dtrw.walk import Walk
from dtrw.walk.terms import BoundaryTerm, ExtraTerms

_COST_PER_SITE, _COST_PER_TRACED_SITE = Cost(seconds=0, memory=64), Cost(seconds=2e-6, memory=600)
"""The cost of one array at one site. It is higher in 1-D, where fields are traced between sites."""
_COST_PER_WINDOW, _WINDOWS_TRIED = Cost(seconds=0.05, memory=0), 8
"""A medium is traced again for each window, until the unbounded ends are out of reach."""


@dataclass(frozen=True, eq=False)
class Assembly:
    """One species on one mesh. Each part is computed when it is first needed.

    Attributes:
        model: The species' equation.
        mesh: The mesh of its domain.
        is_cell_integrated: Whether fields are integrated within the cells even if they are smooth.
            The error then follows one law as the mesh is refined.
        is_coupled: Whether the species reacts, with itself or as a member of a system.
        has_potential_steps: Whether a potential that cannot be traced is integrated by half cells,
            in place of the paper's jump rule.
        shared_dt: The time step of a system of several species, which may be shorter than its own.
    """

    model: Model
    mesh: Mesh
    is_cell_integrated: bool = False
    is_coupled: bool = False
    shared_dt: float | None = None
    has_potential_steps: bool = False

    def on(self, mesh: Mesh) -> "Assembly":
        """Return the same problem on another mesh. The bias is scaled to keep the same force."""
        bias = (self.model.p_right - 0.5) * (mesh.grids[0].dx / self.mesh.grids[0].dx)
        model = replace(self.model, p_right=min(max(0.5 + bias, 0.0), 1.0))
        return replace(self, model=model, mesh=mesh, shared_dt=None)

    def refined(self, factor: int) -> "Assembly":
        """Return the same problem with each cell cut into an odd number of parts."""
        model, grids = self.model, [grid.refined(factor) for grid in self.mesh.grids]
        if model.initial.point and not (model.medium.fields or model.inflows or self.is_coupled):
            grids = list(map(Grid.cropped_to, grids, model.initial.point))
        return self.on(Mesh(tuple(grids)))

    def cell_integrated(self) -> "Assembly":
        """Return the form of the problem that converges regularly, for comparing meshes.

        Its fields are integrated within the cells, however smooth. It also has self-jumps, which
        mix odd and even sites and leave room for any subgrid rate.
        """
        is_traced = self._fields_between_sites and self._fields_between_sites.potential
        model = replace(self.model, r=min(self.model.r, 1 / MAX_LOAD if is_traced else 0.5))
        return replace(self, model=model, is_cell_integrated=True, shared_dt=None)

    def with_potential_steps(self) -> "Assembly":
        """Return the form of the problem that follows a potential's steps on sites and on faces."""
        if self.model.potential is None or (self.subgrid and self.subgrid.potential):
            return self
        model = replace(self.model, r=min(self.model.r, 1 / MAX_LOAD))
        return replace(self, model=model, has_potential_steps=True, shared_dt=None)

    @cached_property
    def cost(self) -> Cost:
        """The estimated cost of assembling the walk."""
        model, is_traced = self.model, self.mesh.ndim == 1 and self.model.has_profiles
        arrays = float(self.mesh.size * (1 + len(model.medium.fields) + len(model.source_terms)))
        cost = (_COST_PER_TRACED_SITE if is_traced else _COST_PER_SITE) * arrays
        if is_traced and model.medium.fields:
            cost += _COST_PER_WINDOW * (_WINDOWS_TRIED if self.mesh.is_unbounded else 1)
        return cost

    @cached_property
    def alpha(self) -> float:
        """The exponent, or its largest value at the sites."""
        if isinstance(alpha := self.model.medium.alpha, Field):
            return float(self.model.medium.alpha_at(self.mesh.points).max())
        return alpha

    @cached_property
    def diffusivity(self) -> float:
        """D, or its largest value at the sites."""
        if isinstance(diffusivity := self.model.medium.diffusivity, Field):
            return float(self.model.medium.diffusivity_at(self.mesh.points).max())
        return diffusivity

    @cached_property
    def biases(self) -> list[float]:
        """``p_right`` along each axis. With a uniform D, a drift v adds ``v dx / (4 D)`` to it."""
        biases = [self.model.p_right] + [0.5] * (self.mesh.ndim - 1)
        if isinstance(self.model.medium.diffusivity, Field):
            return biases
        for axis, (grid, drift) in enumerate(zip(self.mesh.grids, self.model.drift, strict=True)):
            slope = drift / (4 * self.diffusivity)
            room = 1 - biases[axis] if slope > 0 else biases[axis]
            if abs(slope) * grid.dx > room * (1 + 1e-12):
                dx = room and grid.largest_dx(room / abs(slope))
                remedy = f"use dx = {dx:g} or less" if dx else "change p_right"
                raise ValueError(f"drift = {drift:g} is too strong for dx = {grid.dx:g}; {remedy}")
            biases[axis] = min(max(biases[axis] + slope * grid.dx, 0.0), 1.0)
        return biases

    @cached_property
    def subgrid(self) -> Subgrid | None:
        """The fields between the sites, if the coefficients are integrated from them."""
        fields = self._fields_between_sites
        is_needed = fields and fields.is_needed(even_if_smooth=self.is_cell_integrated)
        return fields if is_needed else None

    @property
    def is_potential_alone(self) -> bool:
        """Whether a subgrid potential is all that makes the coefficients vary."""
        return self.subgrid is not None and self.subgrid.is_potential_alone

    @cached_property
    def coefficients(self) -> Coefficients | None:
        """The finite-volume coefficients, or None if they are those of Eq. (18) at every site."""
        model, mesh, subgrid = self.model, self.mesh, self.subgrid
        is_uniform = model.has_uniform_rates and mesh.is_uniform and not mesh.has_exterior
        if is_uniform and not (subgrid or self.shared_dt):
            return None
        medium, drift = model.medium, self._drift_outside_bias
        is_local = isinstance(medium.diffusivity, Field) and medium.diffusivity.is_local
        samples_bonds = self.is_cell_integrated and medium.has_barriers and is_local
        return Coefficients(medium, mesh, self.diffusivity, drift, subgrid, samples_bonds)

    @cached_property
    def dt(self) -> float:
        """The time step of Eq. (27). If the coefficients vary, it is the least over the sites."""
        if self.shared_dt:
            return self.shared_dt
        with np.errstate(over="ignore"):
            if self.coefficients is None:
                dt = float(np.float64(self._dt_to_the_alpha) ** (1 / self.alpha))
            else:
                powers = self._dt_to_the_alpha / self._loads(self.coefficients)
                dt = float(np.min(powers ** (1 / self.coefficients.exponents(self._axes))))
            if self.coefficients and self.mesh.has_exterior:  # a small bath empties quickly
                exterior = Exterior(self.coefficients, self._axes)
                loads, alphas = np.array([exterior.loads, exterior.exponents])[
                    :, exterior.in_a_bath
                ]
                dt = float(np.min((self._dt_to_the_alpha / loads) ** (1 / alphas), initial=dt))
        if not 1e-300 < dt < math.inf:
            varies, dx = isinstance(self.model.medium.alpha, Field), self.mesh.grids[0].dx
            cause = f"{'this alpha' if varies else f'alpha = {self.alpha}'} with dx = {dx:g}"
            remedy = "raise alpha, or bring dx^2 / (2 D) nearer to 1"
            raise Refusal(f"{cause} gives a time step outside the range of doubles; {remedy}")
        return dt

    def steps(self, t: float) -> int:
        """Return the number of whole steps by time ``t``."""
        return count_steps(t, self.dt, self.alpha)

    @cached_property
    def jumps(self) -> Jumps:
        """The jump operator on the domain and on any exterior sites."""
        jumps, coefficients = self._interior_jumps, self.coefficients
        if coefficients is None or not self.mesh.has_exterior:
            return jumps
        return JumpsWithExterior.around(jumps, coefficients, self.dt, self._dt_to_the_alpha)

    @cached_property
    def walk(self) -> Walk:
        """The problem in lattice units, on the domain and on any exterior sites."""
        if isinstance(self.jumps, JumpsWithExterior):
            return add_exterior(self._interior_walk, self.jumps, self.model)
        return self._interior_walk

    @cached_property
    def _interior_jumps(self) -> Jumps:
        """The jump operator on the sites of the mesh."""
        field, mobility, potential = self.model.potential, None, None
        if self.coefficients:
            mobility = partial(self.coefficients.mobility, self.dt, self._dt_to_the_alpha)
        if field is not None:
            energy = partial(energy_at_sites, field, self.mesh, self.dt)
            by_half_cells = partial(rates_by_half_cells, field, self.mesh, self.dt)
            potential = Potential(
                partial(energy, is_window=True),
                field.varies_in_time,
                pointwise_energy=partial(energy, is_window=False) if field.is_local else None,
                is_in_mobility=bool(self.subgrid and self.subgrid.potential),
                is_whole_mobility=self.is_potential_alone,
                by_half_cells=by_half_cells if self.has_potential_steps else None,
            )
        return Jumps(self._axes, self.model.r, potential, mobility=mobility)

    @cached_property
    def _interior_walk(self) -> Walk:
        """The problem in lattice units, on the sites of the mesh."""
        initial, jumps = self.model.initial, self._interior_jumps
        sharing, even_if_smooth = self._sharing
        if self.is_cell_integrated and self.model.waits.age and initial.profile:
            sharing = "nearest"  # aged walkers keep a step sharp, so sharing must not blur it
        amounts, size, net = project_initial(initial, self.mesh, sharing, even_if_smooth)
        if self.model.potential is not None:
            is_forbidden = jumps.energies(np.ones(1))[0] >= INFINITE_ENERGY
            if np.abs(amounts[is_forbidden]).sum() > 1e-9 * size:
                name = "initial" if initial.is_normalized else "concentration"
                raise ValueError(f"{name} must not lie where the potential is infinite")
        start = amounts / size if size else np.full(amounts.shape, 1 / amounts.size)
        if initial.is_normalized:
            size, net = size / net, 1.0
        law, terms = self.model.waits.law(self.alpha, self.dt), self._extra_terms()
        signed_sum = net if self.model.is_signed else None
        return Walk(law, jumps, start, amount=size, terms=terms, signed_sum=signed_sum)

    @cached_property
    def species(self) -> DiscreteSpecies:
        """The result of the assembly, as the solvers see it."""
        model, point = self.model, self.model.initial.point
        has_cusp = self.alpha < 1 and not (model.medium.fields or model.waits.age)
        interpolates_cusp = has_cusp and self.is_cell_integrated and self.mesh.ndim == 1
        has_decay = model.decay is not None or "decay" in model.reactions
        has_plain_memory = self.alpha == 1 or not (
            has_decay or model.waits.age or model.waits.tempering
        )
        has_force = model.potential is not None or any(bias != 0.5 for bias in self.biases)
        physical = PhysicalData(
            self.alpha,
            self.diffusivity,
            model.waits.age,
            point,
            cusp=point[0] if point and interpolates_cusp else None,
            unsteady_fields=[f for f in model.fields if f.varies_in_time and not f.species],
            reactions=model.reactions,
            reports_point_values=self.is_cell_integrated,
            obeys_ficks_law=has_plain_memory and not (has_force or model.medium.fields),
            parameters=model.parameters,
            initial_amount=self._interior_walk.net_amount,
        )
        return DiscreteSpecies(self.walk, self.walk, self.mesh, self.dt, physical, self.subgrid)

    def boundary_projections(self) -> dict[tuple[int, int], Projection]:
        """Return the projection of each boundary's inflow, by its axis and side."""
        projections = {}
        for axis, side, end in each_end(self.mesh.grids):
            if end.inflow:
                grid, mesh = self.mesh.grids[axis], self.mesh.boundary(axis)
                place = axis, grid.high if side else grid.low
                projections[axis, side] = Projection(end.inflow, mesh, boundary=place)
        return projections

    def _extra_terms(self) -> ExtraTerms:
        """Return all that the model adds to Eq. (17), in lattice units."""
        model, dt, exponents, decay, source = self.model, self.dt, None, None, None
        if self.coefficients and isinstance(model.medium.alpha, Field):
            exponents = self.coefficients.exponents
        if model.decay:
            subgrid = None if self.is_coupled or self.is_potential_alone else self.subgrid
            is_smooth = subgrid is not None and not len(subgrid.steps_of_decay)
            samples_the_ends = self.is_cell_integrated and is_smooth
            decay = Decay(Projection(model.decay, self.mesh), dt, subgrid, samples_the_ends)
        if model.source:
            source = Source(Projection(model.source, self.mesh, *self._sharing), dt)
        boundary_data = []
        for (axis, side), projection in self.boundary_projections().items():
            grid = self.mesh.grids[axis]
            depth = grid.cell_volumes[-side] if grid.ends[side].prescribes_value else None
            if depth and self.subgrid and grid.ends[side].fixes_value:
                depth /= max(self.subgrid.integrals(self._axes).concentration_factor[-side], 1e-300)
            area = float(grid.area(grid.high if side else grid.low))
            amounts = BoundaryData(projection, dt, area, depth)
            boundary_data.append(BoundaryTerm(axis, side, amounts))
        age = self.steps(model.waits.age)
        return ExtraTerms(exponents, age, decay, source, tuple(boundary_data), self.is_coupled)

    @property
    def _sharing(self) -> tuple[Sharing, bool]:
        """The ``sharing`` and ``even_if_smooth`` that project the initial condition and source."""
        if self.subgrid:
            return self.subgrid.integrals(self._axes).index_by_resistance, True
        return "linear", self.is_cell_integrated

    @cached_property
    def _fields_between_sites(self) -> Subgrid | None:
        """The fields that could be traced between the sites, which is possible only in 1-D."""
        if self.mesh.ndim > 1 or not self.model.fields:
            return None
        (grid,), (drift,), (bias,) = self.mesh.grids, self._drift_outside_bias, self.biases
        force = (4 * bias - 2) / grid.dx
        return Subgrid(self.model, grid, self.diffusivity, force, drift, self.is_coupled)

    @property
    def _drift_outside_bias(self) -> tuple[float, ...]:
        """The drift if D varies, so that no one bias can express it; otherwise zeros."""
        varies = isinstance(self.model.medium.diffusivity, Field)
        return self.model.drift if varies else (0.0,) * self.mesh.ndim

    @cached_property
    def _axes(self) -> Window:
        """The lattice. Subgrid coefficients include the bias, which must not act twice."""
        biases = [0.5] if self.subgrid else self.biases
        shares = [dx**-2 / self._inverse_squared_dx for dx in self.mesh.spacings]
        axes = zip(self.mesh.grids, biases, shares, strict=True)
        return tuple(Axis(grid.sites, grid.ends, p_right, share) for grid, p_right, share in axes)

    def _loads(self, coefficients: Coefficients) -> FloatArray:
        """Return the factor by which each site needs ``dt**alpha`` to be below that of Eq. (27)."""
        is_traced = bool(self.subgrid and self.subgrid.potential)
        is_sampled = self.model.potential is not None and not is_traced
        loads = coefficients.loads(self._axes, under_any_force=is_sampled)
        if is_traced and self.mesh.is_unbounded:  # the potential may be steeper beyond the domain
            loads = np.full(1, MAX_LOAD) * (1 if self.is_potential_alone else loads)
        # With a potential alone, the self-jumps that r leaves are used up before dt is shortened.
        return np.maximum(self.model.r * loads, 1) if self.is_potential_alone else loads

    @property
    def _dt_to_the_alpha(self) -> float:
        """Eq. (27), solved for ``dt**alpha``."""
        moves_per_step = self.model.waits.jumps_per_step * self.model.r
        return moves_per_step / (2 * self.diffusivity * self._inverse_squared_dx)

    @property
    def _inverse_squared_dx(self) -> float:
        """``1 / dx**2``, summed over the axes."""
        return sum(grid.dx**-2 for grid in self.mesh.grids)
