"""Choose the grid spacing of a fit, so that the estimates are those of the continuum equation.

``search`` works on coarse grids, whose ``initial_spacing`` follows from the lengths in the problem.
``refine_grid`` then halves the spacing until the discretisation error is negligible compared with
the statistical error.
"""

import math
from dataclasses import replace

import numpy as np

from dtrw.fitting.objective import C, CurveCandidate
from dtrw.fitting.parameters import Parameter, Values
from dtrw.fitting.parametric import ParametricProblem, constant_value, drift_speed
from dtrw.fitting.uncertainty import Statistics, statistics_of
from dtrw.problem import Problem
from dtrw.problem.building import DefaultDomain, parse_domain

MAX_GRID_SHIFT = 0.1
"""The largest change of an estimate, in standard errors, that the last halving of dx may make."""

_MAX_RESIDUAL_CHANGE = 0.3
"""The largest rms change of the residuals at the last halving, relative to the noise."""
_MAX_HALVINGS = 12
_CELLS_PER_DIFFUSION_LENGTH = {1: 8, 2: 4, 3: 2}
"""Keyed by dimension. A bounded domain gets at least four times as many cells along each axis."""
_MAX_INITIAL_CELLS = {1: 512, 2: 32, 3: 12}
"""Keyed by dimension, and counted along one axis."""


def initial_spacing(parametric: ParametricProblem, values: Values, last_time: float) -> float:
    """Return a grid spacing that roughly resolves the solution up to ``last_time``.

    The spacing is the user's ``dx`` times a power of two. A discontinuity that the user has placed
    on a cell face then stays on a face on every finer grid.
    """
    dx, species = parametric.first_species.dx, parametric.species_at(values).items()
    spacing = min(_spacing(each, parametric.species[name], last_time) for name, each in species)
    return dx * 2.0 ** math.floor(math.log2(spacing / dx))


def _spacing(problem: Problem, original: Problem, last_time: float) -> float:
    """Return the spacing that one species needs.

    It resolves the diffusion length, and keeps the cell Peclet number at most 1, unless that takes
    more than ``_MAX_INITIAL_CELLS``.

    Args:
        problem: The species with the trial values substituted. It may be invalid.
        original: The species as the user gave it, from which the geometry is taken.
        last_time: The time of the last measurement.
    """
    assembly, dimensions = original.discretization.first, len(original.grids)
    alpha = constant_value(problem, "alpha") or assembly.alpha
    diffusivity = abs(constant_value(problem, "diffusivity") or assembly.diffusivity)
    t_to_alpha, speed = last_time ** min(max(alpha, 0), 1), drift_speed(problem)
    diffusion_length, drift_length = math.sqrt(diffusivity * t_to_alpha), speed * t_to_alpha
    cells, max_cells = _CELLS_PER_DIFFUSION_LENGTH[dimensions], _MAX_INITIAL_CELLS[dimensions]
    spacing = min(diffusion_length / cells, diffusivity / speed if speed else math.inf)

    lengths = [high - low for low, high in parse_domain(original.domain)]
    unbounded_ends = [sum(end.is_unbounded for end in grid.ends) for grid in original.grids]
    is_featureless = not assembly.model.has_profiles
    if min(unbounded_ends) == 2 and isinstance(
        original.domain, DefaultDomain
    ):  # no domain was given
        if is_featureless:
            return max(spacing, drift_length / max_cells)
        lengths = [grid.high - grid.low for grid in original.grids]
    extent = max(lengths) + (drift_length if any(unbounded_ends) else 0)
    coarsest = min(lengths) / (1 if is_featureless and all(unbounded_ends) else 4 * cells)
    if original.p_right != 0.5:
        coarsest = min(coarsest, original.dx)
    return min(max(spacing, extent / max_cells), coarsest)


def refine_grid(coarse: C) -> C:
    """Halve the grid spacing and minimise again, until the estimates and the residuals converge.

    Args:
        coarse: A minimum on its own grid.

    Returns:
        The minimum on the last grid, with its ``grid_shift``. If the limits stop the refinement
        early, that is the finest grid that could be solved.
    """
    fixed = None
    for _ in range(_MAX_HALVINGS):
        guess = coarse.on_finer_grid()
        if guess.sum_of_squares == math.inf:
            break
        uncertainty = statistics_of(minimize_on_grid(guess, fixed))
        if not fixed and (fixed := _vanishing_with_dx(coarse, uncertainty)):
            uncertainty = statistics_of(minimize_on_grid(guess, fixed))
        fine, shift = uncertainty.best, uncertainty.shift_from(coarse)
        # The shift alone is not enough. A large discretisation error would pass for noise, which
        # inflates the standard errors and makes any shift look small.
        pairs = zip(fine.curves.values(), coarse.curves.values(), strict=True)
        change = max(np.mean((new.residuals - old.residuals) ** 2) for new, old in pairs)
        coarse = replace(fine, grid_shift=shift)
        if shift < MAX_GRID_SHIFT and change < _MAX_RESIDUAL_CHANGE**2 * uncertainty.noise.variance:
            break
    return coarse


def _vanishing_with_dx(coarse: C, uncertainty: Statistics[C]) -> Parameter | None:
    """Return a logarithmic parameter that fell like dx^2 at a halving without improving the fit.

    Such a parameter, usually a diffusivity, is not determined by the data. The minimiser is using
    it to fit the noise with the discretisation error, so it would fall at every halving.
    """
    fine = uncertainty.best
    gain = abs(coarse.sum_of_squares - fine.sum_of_squares) / uncertainty.noise.variance
    for each in fine.parameters if gain < MAX_GRID_SHIFT else []:
        if each.is_logarithmic and fine.values[each.name] < coarse.values[each.name] / 3:
            return each
    return None


def minimize_on_grid(guess: C, fixed: Parameter | None = None) -> C:
    """Return the local minimum near ``guess``, with each diffusivity raised to its floor.

    The forward model applies the floor in any case, so the sum of squares is flat below it. Raising
    the value makes the estimate say what was solved.
    """
    minimum = guess.minimized(fixed)
    for parameter in [each for each in minimum.parameters if each.kind == "diffusivity"]:
        if floor := max(_floor_of(parameter, curve) for curve in minimum.curves.values()):
            minimum = minimum.at({parameter.name: parameter.clipped(floor)})
    return minimum


def _floor_of(diffusivity: Parameter, curve: CurveCandidate) -> float:
    """Return the floor that a diffusivity has reached on a curve's grid, or else zero."""
    floors = curve.model.parametric.diffusivity_floors(curve.values, curve.dx)
    return max(floors.get(path.species, 0.0) for path in diffusivity.paths)
