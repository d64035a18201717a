"""Solving a problem on another mesh, and measuring how far two solutions are apart.

A finer mesh has three times the sites along each axis and keeps the coarser one's among them, so
that solutions are compared without interpolation.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dtrw.accuracy.indicators import reference_amount
from dtrw.discretization import DiscreteSpecies, Discretization
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, silent
from dtrw.solution import Solution
from dtrw.solution.density import BoundaryFluxes
from dtrw.solvers import Outcome, SolverOptions, Task, run

REFINEMENT_FACTOR = 3
_MIN_RELEASED, _MIN_CROSSED = 0.1, 0.001
"""An error in a smaller mass than these counts as a fraction of these."""
_MIN_BARRIER = 1.0
"""A barrier stands at least this many kT above the lowest point."""
_STEPS_AS_GOOD_AS_CONTINUOUS = 1e13


class Discrepancy(NamedTuple):
    """A relative error, and the quantity that has it."""

    size: float
    quantity: str


def solve_at_exact_times(
    discretization: Discretization,
    times: Sequence[float],
    method: str,
    options: SolverOptions,
    progress: Progress = silent,
) -> Outcome:
    """Solve at the very ``times``. A lattice method is interpolated between its steps."""
    task = Task.of(discretization.assemble(options.limits), times, options, spare_steps=1)
    following = [n + 1 if n < _STEPS_AS_GOOD_AS_CONTINUOUS else n for n in task.steps]
    both = run(replace(task, steps=task.steps + following, times=task.times * 2), method, progress)
    count, dt = len(task.times), task.dt
    solutions = [
        [_interpolated(*pair, dt) for pair in zip(task.times, own, own[count:], strict=False)]
        for own in both.solutions
    ]
    task = replace(task, system=both.task.system)
    return Outcome(task, both.method, solutions, both.seconds + discretization.cost.seconds)


def _interpolated(t: float, before: Solution, after: Solution, dt: float) -> Solution:
    if before is after or not t:
        return replace(before, t=t)
    fraction = min(max(t / dt - before.steps, 0.0), 1.0)

    def between(earlier: Any, later: Any) -> Any:
        return earlier + fraction * (later - earlier)

    has_flows = before._flows and after._flows
    return replace(
        before,
        t=t,
        density=between(before.density, after.density),
        released=between(before.released, after.released),
        _masses=None if after._masses is None else between(before.probability, after.probability),
        _flows=BoundaryFluxes(*map(between, before._flows or (), after._flows or ()))
        if has_flows
        else None,
        _amount=None,
    )


def discrepancy(coarse: Solution, fine: Solution, species: DiscreteSpecies) -> Discrepancy:
    """Return the worst of the relative errors that the resolution check watches.

    Those are the total variation, and the errors in the amount, in the mass released, and in the
    mass beyond each barrier.

    Args:
        coarse: The solution that is judged.
        fine: The solution on a mesh that is finer by an odd factor.
        species: The species on that finer mesh.
    """
    walk, half = species.walk, round(np.ravel(coarse.dx)[0] / species.mesh.spacings[0]) // 2
    scale = reference_amount(walk, fine) or coarse.amount or 1.0
    masses = coarse.probability / scale
    true_masses = on_coarser_sites(fine.probability, fine, coarse, half) / scale
    errors = [Discrepancy(np.abs(masses - true_masses).sum() / 2, "the density")]
    if not walk.is_plain:
        errors.append(Discrepancy(abs(masses.sum() - fine.amount / scale), "the amount"))
    if walk.jumps.absorbing or walk.terms.boundary_data:
        size = abs(coarse.released - fine.released) / max(abs(fine.released), _MIN_RELEASED * scale)
        errors.append(
            Discrepancy(size, f"the mass {'taken up' if coarse.released < 0 else 'absorbed'}")
        )
    if integrals := species.integrals:
        tops = _barrier_tops(fine.axes[0], integrals.log_resistance[1:-1])
        size = _error_across(np.searchsorted(coarse.axes[0], tops), masses, true_masses)
        errors.append(Discrepancy(size, "the mass beyond a barrier"))
    return max(errors)


def on_coarser_sites(
    values: FloatArray, fine: Solution, coarse: Solution, half: int = 0
) -> FloatArray:
    """Carry ``values`` from the sites of the ``fine`` solution to those of the ``coarse`` one.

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


def _error_across(faces: Any, masses: FloatArray, true_masses: FloatArray) -> float:
    """Return the largest relative error in the mass on either side of these numbered faces."""
    faces = faces[(faces > 1) & (faces < len(masses) - 1)]  # a rise up to a wall is no barrier
    error = 0.0
    for order, cells in ((slice(None), faces), (slice(None, None, -1), len(masses) - faces)):
        found, true = (np.cumsum(each[order])[cells - 1] for each in (masses, true_masses))
        smaller_side = np.maximum(np.minimum(true, 1 - true), _MIN_CROSSED)
        error = np.max(np.abs(found - true) / smaller_side, initial=error)
    return float(error)
