"""Measuring how far apart the solutions on two meshes are, in the quantities that are watched.

A finer mesh has three times the sites along each axis and keeps the coarser one's among them, so
that solutions are compared without interpolation. Any other two meshes are compared by the amounts
in the coarser one's cells.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dtrw.accuracy.indicators import MIN_RELEASED, reference_amount
from dtrw.discretization import DiscreteSpecies, Discretization
from dtrw.model.boundaries import each_end
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import Progress, silent
from dtrw.solution import Solution
from dtrw.solution.density import BoundaryFluxes
from dtrw.solvers import Choice, Outcome, SolverOptions, Task, run

REFINEMENT_FACTOR = 3
_MIN_CROSSED = 0.001
"""The error in the mass beyond a barrier is relative to at least this fraction of the whole."""
_MIN_BARRIER = 1.0
"""A barrier stands at least this many kT above the lowest point."""
_STEPS_AS_GOOD_AS_CONTINUOUS = 1e13
"""After this many steps, one more makes no difference that is worth interpolating."""


Place = tuple[str, float, int, int]
"""The name of a species, a time, and the axis and the side of a boundary."""


class Discrepancy(NamedTuple):
    """The relative difference between the solutions on two meshes.

    Attributes:
        size: The largest difference in any quantity that is watched, as a fraction.
        quantity: What differs by that much, as the subject of a warning, such as "the density".
        species: The name of the species.
        t: The time.
        at_boundaries: The differences in the density on each boundary. Unless a flux is prescribed
            there, they matter only to a user who asks for that density.
    """

    size: float
    quantity: str
    species: str
    t: float
    at_boundaries: Mapping[Place, float] = {}

    def scaled(self, factor: float) -> "Discrepancy":
        """Return the discrepancy with every difference multiplied by a ``factor``."""
        at_boundaries = {place: factor * size for place, size in self.at_boundaries.items()}
        return self._replace(size=factor * self.size, at_boundaries=at_boundaries)


def worst_discrepancy(coarse: Outcome, fine: Outcome, times: Sequence[float]) -> Discrepancy:
    """Return the largest discrepancy between two outcomes, over these times and all the species."""
    found, has_outflow = [], coarse.task.options.outflow and fine.task.options.outflow
    rows = [{t: row for row, t in enumerate(each.task.times)} for each in (coarse, fine)]
    at_boundaries = {}
    for number, (name, species) in enumerate(fine.task.system.species.items()):
        ends = [each for each in each_end(species.mesh.grids) if not each[2].is_unbounded]
        for t in times:
            pair = coarse.solutions[number][rows[0][t]], fine.solutions[number][rows[1][t]]
            errors = list(_errors_in_amounts(*pair, species).items())
            if has_outflow:
                errors.append(("the outflow", _error_in_outflow(*pair, species)))
            for axis, side, end in ends:
                size = at_boundaries[name, t, axis, side] = _error_at_boundary(*pair, axis, side)
                if end.inflow and end.prescribes_flux:
                    errors.append(("the density at a boundary", size))
            found += [Discrepancy(size, quantity, name, t) for quantity, size in errors]
    return largest(found)._replace(at_boundaries=at_boundaries)


def largest(discrepancies: Iterable[Discrepancy]) -> Discrepancy:
    """Return the discrepancy of the largest size."""
    return max(discrepancies, key=lambda each: each.size)


def task_for_exact_times(
    discretization: Discretization, times: Sequence[float], options: SolverOptions
) -> Task:
    """Return a task with each time twice: first at the step before it, then at the step after."""
    task = Task.of(discretization.assemble(options.limits), times, options, spare_steps=1)
    following = [n + 1 if n < _STEPS_AS_GOOD_AS_CONTINUOUS else n for n in task.steps]
    return replace(task, steps=task.steps + following, times=task.times * 2)


def run_to_exact_times(task: Task, method: str | Choice, progress: Progress = silent) -> Outcome:
    """Solve a ``task_for_exact_times``, and interpolate between any lattice steps."""
    both, count = run(task, method, progress), len(task.times) // 2
    once = replace(both.task, times=task.times[:count], steps=task.steps[:count])
    solutions = [list(map(_interpolated, once.times, own, own[count:])) for own in both.solutions]
    return both._replace(task=once, solutions=solutions)


def _interpolated(t: float, before: Solution, after: Solution) -> Solution:
    """Return the solution at time ``t``, linearly between those at two successive steps."""
    if before is after or not t:
        return replace(before, t=t)
    fraction = min(max((t - before.t) / (after.t - before.t), 0.0), 1.0)

    def between(earlier: Any, later: Any) -> Any:
        return earlier + fraction * (later - earlier)

    density, flows = between(before.density, after.density), None
    released = between(before.released, after.released)
    masses = None if after._masses is None else between(before.probability, after.probability)
    if before._flows and after._flows:
        flows = BoundaryFluxes(*map(between, before._flows, after._flows))
    at_t = replace(after, t=t, steps=before.steps)
    return at_t._with(density=density, released=released, _masses=masses, _flows=flows)


def _errors_in_amounts(
    coarse: Solution, fine: Solution, species: DiscreteSpecies
) -> dict[str, float]:
    """Return the relative errors in the amounts, by the names of the quantities.

    They are the total variation, and the errors in the amount, in the mass released, and in the
    mass beyond any barrier. The ``species`` is that of the ``fine`` solution.
    """
    walk = species.walk
    scale = reference_amount(species, fine) or coarse._size or 1.0
    masses = coarse.probability / scale
    true_masses = _amounts_in_coarser_cells(fine, coarse, species) / scale
    errors = {"the density": np.abs(masses - true_masses).sum() / 2}
    if not walk.is_plain:
        errors["the amount"] = abs(masses.sum() - fine.amount / scale)
    if coarse.released or fine.released:
        size = abs(coarse.released - fine.released) / max(abs(fine.released), MIN_RELEASED * scale)
        errors["the mass taken up" if coarse.released < 0 else "the mass absorbed"] = size
    if integrals := species.integrals:
        tops = _barrier_tops(fine.axes[0], integrals.log_resistance[1:-1])
        faces = np.searchsorted(coarse.axes[0], tops)
        errors["the mass beyond a barrier"] = _error_across(faces, masses, true_masses)
    return errors


def _error_at_boundary(coarse: Solution, fine: Solution, axis: int, side: int) -> float:
    """Return the error in the density on one boundary, relative to the largest density.

    A boundary layer can hold too little mass to show in the total variation. In 2-D and 3-D the
    mean over the boundary is compared, weighted by the density itself.
    """
    least = -np.inf if fine._is_signed else 0
    found, true = (each._boundary_density(axis, side).clip(least) for each in (coarse, fine))
    peak = max(np.abs(true).max(), np.abs(fine.density).max(), 1e-300)
    return abs(_mean_by_mass(found) - _mean_by_mass(true)) / peak


def _mean_by_mass(density: FloatArray) -> float:
    return float(np.average(np.abs(density), weights=np.abs(density) + 1e-300))


def _error_in_outflow(coarse: Solution, fine: Solution, species: DiscreteSpecies) -> float:
    """Return the largest error in a boundary's outflow, relative to the largest outflow.

    An outflow that would move less than ``MIN_RELEASED`` of the amount in the time so far counts
    as that much.
    """
    found, true = (np.array(list(each.outflow.values())) for each in (coarse, fine))
    least = MIN_RELEASED * reference_amount(species, fine) / (fine.t or math.inf)
    return float(np.abs(found - true).max() / max(np.abs(true).max(), least, 1e-300))


def _amounts_in_coarser_cells(
    fine: Solution, coarse: Solution, species: DiscreteSpecies
) -> FloatArray:
    """Return the amounts that the ``fine`` solution has in the cells of the ``coarse`` one.

    A fine cell that is cut by a coarse face is shared in proportion. With an age, the outermost
    cells reach to the boundaries, since they hold the walkers that wait there.
    """
    amounts, spacings = fine.probability, np.broadcast_to(coarse.dx, fine.density.ndim)
    for axis, (x, dx, grid) in enumerate(
        zip(coarse.axes, spacings, species.mesh.grids, strict=True)
    ):
        rows = amounts.swapaxes(0, axis)
        faces = grid.index(np.append(x - dx / 2, x[-1] + dx / 2)) + 0.5  # in fine cells
        if species.physical and species.physical.age:
            faces[[0, -1]] = -np.inf, np.inf
        faces = faces.clip(0, len(rows))
        cells = np.minimum(faces.astype(np.int64), len(rows) - 1)
        beyond = (cells + 1 - faces).reshape(-1, *(1,) * (rows.ndim - 1)) * rows[cells]
        amounts = np.diff(np.cumsum(rows, axis=0)[cells] - beyond, axis=0).swapaxes(0, axis)
    return amounts


def _barrier_tops(x: FloatArray, log_resistance: FloatArray) -> FloatArray:
    """Return the positions of the faces at which the resistance has a high local maximum."""
    height = np.r_[-np.inf, log_resistance.round(6), -np.inf]
    rises, falls = np.diff(height)[:-1], -np.diff(height)[1:]
    is_a_top = (np.minimum(rises, falls) >= 0) & (np.maximum(rises, falls) > 0)
    is_a_top &= log_resistance > log_resistance.min(initial=np.inf) + _MIN_BARRIER
    return ((x[1:] + x[:-1]) / 2)[is_a_top]


def _error_across(faces: IntArray, masses: FloatArray, true_masses: FloatArray) -> float:
    """Return the largest relative error in the mass on either side of these numbered faces."""
    faces = faces[(faces > 1) & (faces < len(masses) - 1)]  # a rise up to a wall is no barrier
    error = 0.0
    for order, cells in ((slice(None), faces), (slice(None, None, -1), len(masses) - faces)):
        found, true = (np.cumsum(each[order])[cells - 1] for each in (masses, true_masses))
        size = np.cumsum(np.abs(true_masses[order]))[cells - 1]
        smaller_side = np.maximum(np.minimum(size, 1 - size), _MIN_CROSSED)
        error = np.max(np.abs(found - true) / smaller_side, initial=error)
    return float(error)
