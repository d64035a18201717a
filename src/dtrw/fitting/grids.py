"""Choosing the grid: roughly from the problem's own lengths, and then by halving it."""

import math
from dataclasses import replace

import numpy as np

from dtrw.fitting.family import Family, constant, speed_of
from dtrw.fitting.objective import Objective, Trial
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.fitting.unknowns import Unknown, Values
from dtrw.problem import Problem
from dtrw.problem.grid import Unstated, spans_of
from dtrw.problem.start import Empty, Point

LARGEST_SHIFT = 0.1
"""In standard errors: how far halving the grid may move an estimate."""

_CELLS_A_LENGTH = {1: 8, 2: 4, 3: 2}
"""By dimensions, for the distance diffused. Between walls there are four times as many."""
_MOST_FIRST_CELLS = {1: 512, 2: 32, 3: 12}
_MOST_HALVINGS = 12
_LARGEST_CHANGE = 0.3
"""Of the noise: how much halving the grid may change the residuals."""


def first_spacing(family: Family, values: Values, last_time: float) -> float:
    """The user's ``dx``, times the power of two that suits these values.

    What the user has put on the faces of the cells then stays there on every finer grid.
    """
    twins = family.twins(values).items()
    spacing = min(_spacing(twin, family.species[name], last_time) for name, twin in twins)
    return family.lead.dx * 2.0 ** math.floor(math.log2(spacing / family.lead.dx))


def _spacing(twin: Problem, original: Problem, last_time: float) -> float:
    scheme, dimensions = original.scheme, len(original.grids)
    alpha = constant("alpha", twin) or scheme.alpha
    diffusivity = constant("diffusivity", twin) or scheme.diffusivity
    clock, speed = last_time ** min(max(alpha, 0), 1), speed_of(twin)
    diffused, cells = math.sqrt(abs(diffusivity) * clock), _CELLS_A_LENGTH[dimensions]
    spacing = min(diffused / cells, abs(diffusivity) / speed if speed else math.inf)

    spans = [high - low for low, high in spans_of(original.domain)]
    open_ends = [grid.ends.count("free") for grid in original.grids]
    is_featureless = isinstance(scheme.start, Point | Empty) and not scheme.has_curves
    is_whole_line = min(open_ends) == 2 and isinstance(original.domain, Unstated)
    if is_featureless and is_whole_line:
        return max(spacing, speed * clock / _MOST_FIRST_CELLS[dimensions])
    if is_whole_line:
        spans = [grid.high - grid.low for grid in original.grids]
    covered = max(spans) + speed * clock * bool(max(open_ends))
    coarsest = min(spans) / (1 if is_featureless and min(open_ends) else 4 * cells)
    if original.p_right != 0.5:
        coarsest = min(coarsest, original.dx)
    return min(max(spacing, covered / _MOST_FIRST_CELLS[dimensions]), coarsest)


def refined(minimum: Trial) -> Trial:
    """The minimum on a grid that is fine enough, or on the finest that can be solved."""
    pinned = None
    for _ in range(_MOST_HALVINGS):
        finer = replace(minimum.objective, dx=minimum.objective.dx / 2)
        if finer.squares(minimum.values) == math.inf:
            break
        found = Uncertainty(finer, settled(finer, minimum.values, pinned))
        if not pinned and (pinned := _chasing_the_grid(minimum, found)):
            found = Uncertainty(finer, settled(finer, minimum.values, pinned))
        moves = (abs(found.values[n] - minimum.values[n]) / s for n, s in found.stderr.items())
        shift = max(moves, default=0)
        # A grid whose error is most of the residuals would pass for noise, and hide any shift.
        change = found.residuals - minimum.objective.residuals(minimum.values)
        is_hidden = np.mean(change**2) < _LARGEST_CHANGE**2 * found.noise.variances[0]
        minimum = Trial(finer, found.values, shift)
        if shift < LARGEST_SHIFT and is_hidden:
            break
    return minimum


def _chasing_the_grid(coarse: Trial, fine: Uncertainty) -> Unknown | None:
    """A diffusivity that has fallen as dx^2, and gained nothing.

    The data leave it open, so the fit has used it to turn the grid's own error to account.
    """
    gain = abs(coarse.squares - np.sum(fine.residuals**2)) / fine.noise.variances[0]
    for unknown in (unknown for unknown in fine.unknowns if unknown.is_logarithmic):
        if fine.values[unknown.name] < coarse.values[unknown.name] / 3 and gain < LARGEST_SHIFT:
            return unknown
    return None


def settled(objective: Objective, start: Values, pinned: Unknown | None = None) -> Values:
    """The nearest minimum, with no diffusivity below the least that the grid can hold."""
    values, family = objective.minimum(start, pinned), objective.model.family
    raised = family.raised(values, objective.dx)
    for unknown in family.unknowns:
        for slot in unknown.slots if unknown.role == "diffusivity" else ():
            values[unknown.name] = raised.get(slot.species, values[unknown.name])
    return values
