"""Whether a system's solution is far from the continuum's."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dtrw.limits import Limits, Refusal
from dtrw.numerics.progress import silent
from dtrw.problem import System
from dtrw.solution import Solution
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solvers.task import Aims
from dtrw.solving.cautions import TOLERATED, some_of
from dtrw.solving.discrepancy import Discrepancy, discrepancy
from dtrw.solving.refining import FACTOR, Level
from dtrw.solving.systems.choosing import solved

_ROUGHLY = Aims(tolerance=2e-3)
_FOR_A_CHECK = 2.0
"""Estimated seconds; or as many as the solution took, if that is more."""
_MARGIN = 1.15
"""The finer grid has about a ninth of the error too."""


def complaint_of(system: System, levels: Sequence[Level]) -> str | None:
    """What is most wrong. Reactions leave no cheap sign of that, so it is always measured."""
    task, seconds = levels[0].task, max(_FOR_A_CHECK, levels[0].seconds)
    times = some_of(sorted(set(task.times) - {0}))
    if not times or any(scheme.clocks.table for scheme in system.scheme.apart.values()):
        return None
    found = [dict(zip(task.times, level.solutions, strict=True)) for level in levels]
    with warnings.catch_warnings(action="ignore"):  # the solution itself has given them
        try:
            errors, verb = _by_a_finer_grid(system, levels, found, times, Limits(seconds, 1)), "is"
        except Refusal:
            errors, verb = _by_a_coarser_grid(system, found, times, Limits(2 * seconds)), "may be"
    error, name, t = max(errors)
    if error.size <= TOLERATED:
        return None
    factor = math.sqrt(min(error.size, 1) / (TOLERATED / 4))
    dx = system.scheme.apart[name].grids[0].at_most(task.spacings[0] / factor)
    how = f"about {error.size:.0%}" if error.size < 1 else "far"
    return (
        f"{error.quantity} of {name} at t = {t:g} {verb} {how} from the continuum's; "
        f"use dx = {dx:g} or less, or ask for an accuracy"
    )


def _by_a_finer_grid(
    system: System,
    levels: Sequence[Level],
    found: Sequence[dict[float, Solution]],
    times: list[float],
    limits: Limits,
) -> list[tuple[Discrepancy, str, float]]:
    finer = JointTask.checked(system.scheme.refined(FACTOR), times, limits, _ROUGHLY)
    errors, solved_finer = [], solved(finer, "adaptive", limits, silent)
    for name, level, own, fine in zip(system, levels, found, solved_finer, strict=True):
        for t, solution in zip(times, fine.solutions, strict=True):
            size, quantity = discrepancy(level.task, own[t], replace(fine, solutions=[solution]))
            errors.append((Discrepancy(_MARGIN * size, quantity), name, t))
    return errors


def _by_a_coarser_grid(
    system: System, found: Sequence[dict[float, Solution]], times: list[float], limits: Limits
) -> list[tuple[Discrepancy, str, float]]:
    """At second order, twice the spacing differs by three times the error; half is taken."""
    try:
        coarser = System(**{name: replace(each, dx=2 * each.dx) for name, each in system.items()})
        joint = JointTask.checked(coarser.scheme, times, limits, _ROUGHLY)
        levels = solved(joint, "adaptive", limits, silent)
    except ValueError:  # the grid given is already about as coarse as can be
        return [(Discrepancy(1.0, "the density"), next(iter(system)), times[0])]
    errors = []
    for name, own, level in zip(system, found, levels, strict=True):
        for t, coarse in zip(times, level.solutions, strict=True):
            density = own[t].density
            gaps = np.abs(coarse.at(*np.ix_(*own[t].axes)) - density)
            variation = gaps.sum() / (2 * density.sum() or 1)
            errors.append((Discrepancy(variation / 2, "the density"), name, t))
    return errors
