"""From what a solver finds, which is amounts at sites, to a ``Solution`` in the user's units."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.exceptions import warn
from dtrw.numerics.arrays import FloatArray
from dtrw.solution import Solution
from dtrw.solution.density import BoundaryFluxes
from dtrw.solvers.ageing import AgedAtBoundaries
from dtrw.solvers.task import Task

Results = list[list[Solution]]
"""The solutions as ``[species][time]``, in the order of the task's times."""
_NOTICEABLY_NEGATIVE = 1e-3
"""An amount that is below zero by less than this fraction of the largest is cut off silently."""


class State(NamedTuple):
    """One species at one time, in lattice units.

    Attributes:
        amounts: The amount at each site of the lattice, flattened or not.
        outflow: The amount that left through each end in the last step, if the method tracks it.
            The ends are the low and the high one of each axis in turn.
        released: The amount that has left through each end so far, if the method tracks it. Without
            an ``outflow``, only its sum counts.
    """

    amounts: FloatArray
    outflow: FloatArray | None = None
    released: FloatArray | None = None


Found = dict[float, tuple[int, list[State]]]
"""For each output time after 0, the number of steps taken and the state of each species."""


def initial_state(species: DiscreteSpecies) -> State:
    """Return the initial condition as it was given, before any boundary has acted on it."""
    nothing, initial = np.zeros(2 * species.mesh.ndim), species.walk.initial()
    initial[species.mesh.inside] /= species.mesh.interior_fractions
    return State(initial, nothing, nothing)


def at_steps(task: Task, method: str, *by_species: Iterable[State]) -> Results:
    """Return a lattice method's results, from each species' states at the distinct steps."""
    results = []
    for species, states in zip(task.species, by_species, strict=True):
        convert, pairs = Converter(species, method), zip(task.distinct_steps, states, strict=True)
        by_step = {step: convert(state, step) for step, state in pairs}
        results.append([by_step[step] for step in task.steps])
    return results


def at_times(task: Task, method: str, found: Found) -> Results:
    """Return a continuous-time method's results.

    The states that were ``found`` cover the window of ``task.continuous_system``. The solutions
    cover only that of the lattice methods, unless some mass lies beyond it.
    """
    system, times, results = task.continuous_system, task.times, []
    if system is not task.system and (cropped := _on_the_lattices_window(task, found)) is not None:
        system, found = task.system, cropped
    for number, species in enumerate(system.species.values()):
        convert = Converter(species, method)
        by_time = {t: convert(states[number], steps, t) for t, (steps, states) in found.items()}
        results.append([by_time[t] if t else convert(initial_state(species), 0) for t in times])
    return results


def _on_the_lattices_window(task: Task, found: Found) -> Found | None:
    """Return the states cropped to the lattice methods' window, or None if that loses any mass."""
    wide = task.continuous_system.first.walk.jumps
    pairs = zip(task.walk.jumps.axes, wide.axes, strict=True)
    window = tuple(slice(a.first - b.first, a.first - b.first + a.sites) for a, b in pairs)
    cropped: Found = {}
    for t, (steps, (state,)) in found.items():
        amounts = state.amounts.reshape(wide.shape)
        beyond = np.abs(amounts)
        whole, beyond[window] = beyond.sum(), 0
        if beyond.sum() > 1e-13 * whole:
            return None
        cropped[t] = steps, [state._replace(amounts=amounts[window])]
    return cropped


class Converter:
    """A function from a ``State`` to a ``Solution``. What its results share is computed only once.

    Args:
        species: The species, on the window that the states cover.
        method: The name that the solutions record.
        are_in_cells: Whether the amounts are those in the cells already. Otherwise they belong to
            the sites, which under subgrid coefficients own parts of their neighbours' cells.
    """

    def __init__(self, species: DiscreteSpecies, method: str, are_in_cells: bool = False) -> None:
        self._species, self._integrals = species, None if are_in_cells else species.integrals
        mesh = species.mesh
        x, dx = tuple(grid.positions for grid in mesh.grids), mesh.spacings
        # A solution keeps only the kinds of its boundaries, and not the fields of their data.
        ends = [[replace(e, data=None) if e.data else e for e in grid.ends] for grid in mesh.grids]
        aged = AgedAtBoundaries(species)
        self._aged = aged if aged.amount and aged.is_known else None
        has_dirichlet = any(end.fixes_value for pair in ends for end in pair)
        is_simple = mesh.is_uniform and not (has_dirichlet or self._integrals)
        self._uniform_volume = math.prod(dx) if is_simple else None
        self._knows_slopes = species.walk.terms.boundary_data or ends[0][0].is_centre
        self._inside, self._is_open = mesh.inside, species.walk.jumps.absorbing or mesh.has_exterior
        self._template = Solution(
            x=x if len(x) > 1 else x[0],
            density=np.empty(0),
            dx=dx if len(set(dx)) > 1 else dx[0],
            steps=0,
            t=0.0,
            method=method,
            _start=species.walk.amount,
            _initial_amount=species.initial_amount,
            _load=species.load,
            _is_signed=species.walk.is_signed,
            _ends=tuple((low, high) for low, high in ends),
            _geometry=mesh.grids[0].geometry,
            _parameters=species.physical.parameters if species.physical else None,
        )

    def __call__(self, state: State, step: int, t: float | None = None) -> Solution:
        """Return the solution after this many steps, at time ``t`` or else at ``step * dt``."""
        species, walk, x = self._species, self._species.walk, self._template.x
        amounts, flows = state.amounts.reshape(walk.jumps.shape)[self._inside], None
        amounts = amounts.copy() if walk.is_signed else self._without_negatives(amounts)
        if state.outflow is not None and state.released is not None:
            flows = BoundaryFluxes(state.outflow / species.dt, state.released)
            released = float(state.released.sum())
        elif state.released is not None:
            released = float(state.released.sum())
        else:
            is_open = self._is_open and step
            released = species.initial_amount - float(amounts.sum()) if is_open else 0.0
        t = step * species.dt if t is None else t
        solution = self._template._with(
            x=tuple(map(np.copy, x)) if isinstance(x, tuple) else x.copy(),
            steps=step,
            t=t,
            **self._densities(amounts),
            released=released,
            _flows=flows,
            _cusp=species.physical.cusp if species.physical and step else None,
            _amount=None if step else species.initial_amount,
            _rises=self._rises_at_fluxes(t) if self._knows_slopes and step else None,
        )
        return self._with_aged_walkers(solution, self._aged) if self._aged and step else solution

    def _without_negatives(self, amounts: FloatArray) -> FloatArray:
        """Return the amounts cut off at zero, with a warning if that is more than rounding."""
        has_boundary_data = self._species.walk.terms.boundary_data
        if has_boundary_data and amounts.min() < -_NOTICEABLY_NEGATIVE * amounts.max():
            warn(
                "the density went below zero, and is cut off there: a boundary value fell so fast "
                "that the boundary took more walkers than there were; use a flux, or let the value "
                "fall more slowly, or set signed=True"
            )
        return np.maximum(amounts, 0.0)

    def _with_aged_walkers(self, solution: Solution, aged: AgedAtBoundaries) -> Solution:
        """Return the solution with the walkers that still wait on its boundaries."""
        (amounts, outflow, unreleased), flows = aged.at(solution.t), solution._flows
        mesh = self._species.mesh
        inside = mesh.interior_fractions
        at_dirichlet_sites = np.where(inside < 1, amounts / (inside * mesh.cell_volumes), 0)
        return solution._with(
            _aged_density=at_dirichlet_sites,
            _masses=solution.probability + amounts,
            released=solution.released - float(unreleased.sum()),
            _flows=flows and BoundaryFluxes(flows.rates + outflow, flows.totals - unreleased),
        )

    def _rises_at_fluxes(self, t: float) -> dict[tuple[int, int], FloatArray]:
        """Return a solution's ``_rises``, wherever a prescribed flux j fixes the density's slope.

        Without a force, and in a uniform medium, D times the slope is the integral of j of order
        ``1 - alpha``. That is j itself for alpha = 1, and has a closed form for a steady j alone.
        At the centre of a sphere or a cylinder the slope is zero.
        """
        species, walk, physical = self._species, self._species.walk, self._species.physical
        if physical is None or not physical.obeys_ficks_law:
            return {}
        rises, alpha, mesh = {}, physical.alpha, species.mesh
        memory = t ** (1 - alpha) / math.gamma(2 - alpha)
        if mesh.grids[0].ends[0].is_centre and not mesh.grids[0].ends[0].is_on_a_node:
            rises[0, 0] = np.zeros(mesh.shape[1:])
        for axis, side, rate in walk.terms.boundary_data:
            end = mesh.grids[axis].ends[side]
            if end.is_on_a_node or end.prescribes_value or (alpha < 1 and rate.varies_in_time):
                continue
            just_before = np.array([(1 - 1e-12) * t / species.dt])  # it may switch at t itself
            per_step = rate(walk.jumps.axes, just_before)[0].squeeze(axis)
            per_step = per_step[mesh.boundary(axis).inside]
            flux = per_step / (species.dt * mesh.face_areas(axis)[side].take(-side, axis))
            rises[axis, side] = flux * memory * mesh.spacings[axis] / physical.diffusivity
        return rises

    def _densities(self, amounts: FloatArray) -> dict[str, Any]:
        """Return a solution's ``density``, and its ``_masses`` unless the cells are all alike.

        Under subgrid coefficients, the density is the cell's mean. It is the value at the site
        itself on a boundary, and everywhere if the discretisation is cell-integrated.
        """
        if self._uniform_volume:
            return {"density": amounts / self._uniform_volume}
        mesh, integrals, physical = self._species.mesh, self._integrals, self._species.physical
        in_cells = integrals.amounts_in_cells(amounts) if integrals else amounts
        in_cells = in_cells if self._species.walk.is_signed else np.maximum(in_cells, 0)
        for_density = in_cells
        if integrals and physical:
            is_pointwise = np.full(len(amounts), physical.reports_point_values)
            is_pointwise[[0, -1]] |= [end.offset == 0 for end in mesh.grids[0].ends]
            for_density = np.where(is_pointwise, amounts * integrals.concentration_factor, in_cells)
        inside = in_cells - (1 - mesh.interior_fractions) * amounts
        return {"density": for_density / mesh.cell_volumes, "_masses": inside}
