"""Solving a problem on another mesh, and measuring how far two solutions are apart.

A finer mesh has three times the sites along each axis and keeps the coarser one's among them, so
that solutions are compared without interpolation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dtrw.accuracy.indicators import reference_amount
from dtrw.discretization import DiscreteSpecies, Discretization
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import Progress, silent
from dtrw.solution import Solution
from dtrw.solution.density import BoundaryFluxes
from dtrw.solvers import Outcome, SolverOptions, Task, run

REFINEMENT_FACTOR = 3
_MIN_RELEASED, _MIN_CROSSED = 0.1, 0.001
"""The errors in the mass released, and in that beyond a barrier, are relative to at least these
fractions of the whole."""
_MIN_BARRIER = 1.0
"""A barrier stands at least this many kT above the lowest point."""
_STEPS_AS_GOOD_AS_CONTINUOUS = 1e13
"""After this many steps, one more makes no difference that is worth interpolating."""


class Discrepancy(NamedTuple):
    """The relative difference between the solutions on two meshes.

    Attributes:
        size: The difference, as a fraction.
        quantity: What differs, as the subject of a warning, such as "the density".
        species: The name of the species.
        t: The time.
    """

    size: float
    quantity: str
    species: str
    t: float

    def scaled(self, factor: float) -> "Discrepancy":
        """Return the discrepancy with its size multiplied by a ``factor``."""
        return self._replace(size=factor * self.size)


def solve_finer(
    discretization: Discretization, times: Sequence[float], options: SolverOptions, level: int = 1
) -> Outcome:
    """Solve after this many refinements, in the form of the problem that converges regularly.

    Reactions and a forcing in time go to "adaptive", since that misses no pulse.
    """
    first, factor = discretization.first, REFINEMENT_FACTOR**level
    varies = any(field.varies_in_time for field in first.model.fields)
    method = "adaptive" if first.is_coupled or varies else "auto"
    refined = discretization.cell_integrated().refined(factor)
    return solve_at_exact_times(refined, times, method, options)


def against_finer(outcome: Outcome, finer: Outcome) -> Discrepancy:
    """Return an outcome's worst discrepancy from one on a finer mesh, at the latter's times."""
    found = []
    for name, t, own, other in _pairs(outcome, finer):
        errors = _errors(own, other, finer.task.system.species[name])
        found += [Discrepancy(size, quantity, name, t) for quantity, size in errors.items()]
    return max(found)


def against_coarser(
    discretization: Discretization, outcome: Outcome, times: Sequence[float], options: SolverOptions
) -> Discrepancy:
    """Return the worst error in an outcome's density, judged by a mesh of twice the spacing.

    At second order the two differ by three times the error, so half of their difference is safe.
    """
    try:
        coarser = solve_at_exact_times(discretization.coarsened(), times, "adaptive", options)
    except ValueError:  # the mesh is already about as coarse as it can be
        return Discrepancy(1.0, "the density", next(iter(discretization.assemblies)), times[0])
    found = []
    for name, t, own, other in _pairs(outcome, coarser):
        gaps = np.abs(other.at(*np.ix_(*own.axes)) - own.density)
        found.append(Discrepancy(gaps.sum() / (2 * own.density.sum() or 1), "the density", name, t))
    return max(found).scaled(1 / 2)


def solve_at_exact_times(
    discretization: Discretization,
    times: Sequence[float],
    method: str,
    options: SolverOptions,
    progress: Progress = silent,
) -> Outcome:
    """Return the outcome at exactly these ``times``, interpolating between any lattice steps.

    The outcome's ``seconds`` include the assembly.
    """
    task = Task.of(discretization.assemble(options.limits), times, options, spare_steps=1)
    following = [n + 1 if n < _STEPS_AS_GOOD_AS_CONTINUOUS else n for n in task.steps]
    both = run(replace(task, steps=task.steps + following, times=task.times * 2), method, progress)
    count = len(task.times)
    solutions = [list(map(_interpolated, task.times, own, own[count:])) for own in both.solutions]
    task = replace(task, system=both.task.system)
    return Outcome(task, both.method, solutions, both.seconds + discretization.cost.seconds)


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
    at_t = replace(before, t=t, _amount=None)  # only at step 0 is the amount not the masses' sum
    return at_t._with(density=density, released=released, _masses=masses, _flows=flows)


def _pairs(outcome: Outcome, other: Outcome) -> Iterator[tuple[str, float, Solution, Solution]]:
    """Yield each species' name, a time and the two solutions, at each time of the ``other``."""
    named = zip(outcome.task.system.species, outcome.solutions, other.solutions, strict=True)
    for name, own, others in named:
        for t, solution in zip(other.task.times, others, strict=True):
            yield name, t, own[outcome.task.times.index(t)], solution


def _errors(coarse: Solution, fine: Solution, species: DiscreteSpecies) -> dict[str, float]:
    """Return the relative errors that the resolution check watches, by the quantities' names.

    They are the total variation, and the errors in the amount, in the mass released, and in the
    mass beyond any barrier.

    Args:
        coarse: The solution that is judged.
        fine: The solution on a mesh that is finer by an odd factor.
        species: The species on that finer mesh.
    """
    walk, half = species.walk, round(np.ravel(coarse.dx)[0] / species.mesh.spacings[0]) // 2
    scale = reference_amount(walk, fine) or coarse.amount or 1.0
    masses = coarse.probability / scale
    true_masses = on_coarser_sites(fine.probability, fine, coarse, half) / scale
    errors = {"the density": np.abs(masses - true_masses).sum() / 2}
    if not walk.is_plain:
        errors["the amount"] = abs(masses.sum() - fine.amount / scale)
    if walk.jumps.absorbing or walk.terms.boundary_data:
        size = abs(coarse.released - fine.released) / max(abs(fine.released), _MIN_RELEASED * scale)
        errors["the mass taken up" if coarse.released < 0 else "the mass absorbed"] = size
    if integrals := species.integrals:
        tops = _barrier_tops(fine.axes[0], integrals.log_resistance[1:-1])
        faces = np.searchsorted(coarse.axes[0], tops)
        errors["the mass beyond a barrier"] = _error_across(faces, masses, true_masses)
    return errors


def on_coarser_sites(
    values: FloatArray, fine: Solution, coarse: Solution, half: int = 0
) -> FloatArray:
    """Return ``values`` at the sites of the ``coarse`` solution, given at those of the ``fine``.

    Each coarse site gets the sum over the fine sites within ``half`` spacings of it. Windows differ
    in length at an unbounded end, and beyond the fine one the values count as zero.
    """
    spacings = np.broadcast_to(fine.dx, values.ndim)
    for axis, (wanted, x) in enumerate(zip(coarse.axes, fine.axes, strict=True)):
        centres = np.round((wanted - x[0]) / spacings[axis]).astype(np.int64)
        indices = np.add.outer(np.arange(-half, half + 1), centres)
        rows = values.swapaxes(axis, -1).take(indices, axis=-1, mode="clip")
        values = (rows * ((indices >= 0) & (indices < len(x)))).sum(axis=-2).swapaxes(axis, -1)
    return values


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
        smaller_side = np.maximum(np.minimum(true, 1 - true), _MIN_CROSSED)
        error = np.max(np.abs(found - true) / smaller_side, initial=error)
    return float(error)
