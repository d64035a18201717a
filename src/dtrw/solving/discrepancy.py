"""How far a solution is from one on a grid that holds its sites among more."""

from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.solution import Solution
from dtrw.solvers.task import Task
from dtrw.solving.doubt import scale_of
from dtrw.solving.refining import Level, with_zeros_beyond

LEAST_LOST, LEAST_CROSSED = 0.1, 0.001
"""Errors in smaller masses than these count as shares of these."""
_BARRIER = 1.0
"""How many kT a top must stand above the lowest point."""


class Discrepancy(NamedTuple):
    """A relative error, and what has it."""

    size: float
    quantity: str


def discrepancy(task: Task, solution: Solution, finer: Level) -> Discrepancy:
    """The worst of the total variation, and of the errors in the masses lost and crossed."""
    (reference,) = finer.solutions
    scale = scale_of(task.walk, reference) or solution.amount or 1.0
    shares, cells = solution.probability / scale, _in_cells_of(solution, reference) / scale
    found = [Discrepancy(np.abs(shares - cells).sum() / 2, "the density")]
    if not task.walk.is_bare:
        found.append(Discrepancy(abs(shares.sum() - reference.amount / scale), "the amount"))
    if task.walk.jumps.absorbing or task.walk.habitat.feeds:
        lost, truly_lost = solution.released / scale, reference.released / scale
        error = abs(lost - truly_lost) / max(abs(truly_lost), LEAST_LOST)
        found.append(Discrepancy(error, "the mass absorbed" if lost >= 0 else "the mass taken up"))
    if finer.task.network:
        error = max(_across_barriers(solution.axes[0], shares, cells, finer), default=0)
        found.append(Discrepancy(error, "the mass beyond a barrier"))
    return max(found)


def _in_cells_of(coarse: Solution, fine: Solution) -> FloatArray:
    masses, spacings = fine.probability, np.broadcast_to(fine.dx, fine.density.ndim)
    half = round(np.ravel(coarse.dx)[0] / spacings[0]) // 2
    for axis, (wanted, x) in enumerate(zip(coarse.axes, fine.axes, strict=True)):
        centre = np.round((wanted - x[0]) / spacings[axis]).astype(np.int64)
        parts = [with_zeros_beyond(masses, centre + i, axis) for i in range(-half, half + 1)]
        masses = np.sum(parts, axis=0)
    return masses


def _across_barriers(
    x: FloatArray, shares: FloatArray, cells: FloatArray, finer: Level
) -> list[float]:
    """The errors in the masses below and above the face nearest to each barrier's top."""
    (fine_x,), network = finer.solutions[0].axes, finer.task.network
    assert network is not None
    height = np.r_[-np.inf, network.log_resistance.round(6), -np.inf]
    rises, falls = np.diff(height)[:-1], -np.diff(height)[1:]
    is_a_top = (np.minimum(rises, falls) >= 0) & (np.maximum(rises, falls) > 0)
    is_a_top &= network.log_resistance > network.log_resistance.min(initial=np.inf) + _BARRIER
    faces = np.unique(np.searchsorted(x, ((fine_x[1:] + fine_x[:-1]) / 2)[is_a_top]))

    faces = faces[(faces > 1) & (faces < len(x) - 1)]  # a rise up to a wall is no barrier

    errors = []
    for order, cells_before in ((slice(None), faces), (slice(None, None, -1), len(x) - faces)):
        found = np.cumsum(shares[order])[cells_before - 1]
        true = np.cumsum(cells[order])[cells_before - 1]
        on_this_side_or_not = np.minimum(true, 1 - true)
        errors += (np.abs(found - true) / np.maximum(on_this_side_or_not, LEAST_CROSSED)).tolist()
    return errors
