"""The spacing that a warning advises."""

import math
from dataclasses import replace

from dtrw.accuracy.comparison import REFINEMENT_FACTOR, Discrepancy
from dtrw.accuracy.estimate import QUICK_SECONDS, ErrorEstimator
from dtrw.accuracy.indicators import THRESHOLD
from dtrw.discretization import Assembly
from dtrw.limits import Refusal

TARGET = THRESHOLD / 4
"""The advised spacing should bring the error down to this."""


def tested_dx(estimator: ErrorEstimator, error: Discrepancy, is_continuous: bool) -> str:
    """Return advice on a spacing that is enough, tested while that is quick, then extrapolated.

    Args:
        estimator: The estimator for the present mesh.
        error: The error on that mesh.
        is_continuous: Whether the user's method works in continuous time.
    """
    discretization, factor, size = estimator.discretization, 1, error.size
    while size > TARGET and factor < 1e6:
        refined = discretization.refined(factor * REFINEMENT_FACTOR)
        finer = replace(estimator, discretization=refined)
        try:
            outcome = finer.solved("adaptive" if is_continuous else "auto", QUICK_SECONDS)
            size = finer.by_finer_mesh(outcome, QUICK_SECONDS).error.size
        except Refusal:
            break
        factor *= REFINEMENT_FACTOR
    excess = max(size / TARGET, 1) ** (2 / max(estimator.indicator.order, 1))
    assembly = discretization.assemblies[error.species]
    if estimator.indicator.order < 1 or not _may_have_sampled_steps(assembly):
        return smaller_dx(assembly, factor**2 * excess, error.t)
    parts = 2 * math.ceil((factor * math.sqrt(excess) - 1) / 2) + 1
    rule = "dividing the present spacing by an odd number, so that any step stays on a face"
    return f"use dx = {assembly.mesh.spacings[0] / parts:.6g} or less, {rule}"


def _may_have_sampled_steps(assembly: Assembly) -> bool:
    """Return whether a step in the medium or the decay would have to lie on the face of a cell."""
    model = assembly.model
    fields = [*model.medium.fields, *filter(None, [model.decay])]
    is_sampled = assembly.mesh.ndim > 1 or assembly.is_coupled
    return is_sampled and any(field.varies_in_space for field in fields)


def smaller_dx(assembly: Assembly, reduction: float, t: float = math.inf) -> str:
    """Return advice on a spacing that divides an error of second order by this ``reduction``.

    The spacing is also at most an eighth of the distance that walkers have spread by time ``t``,
    unless they react, since such a species may be meant not to move.
    """
    spread = math.sqrt(2 * assembly.diffusivity) * t ** (assembly.alpha / 2)
    grid = assembly.mesh.grids[0]
    dx = min(grid.dx / math.sqrt(reduction), math.inf if assembly.is_coupled else spread / 8)
    return f"use dx = {grid.largest_dx(dx):g} or less"
