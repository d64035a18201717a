"""Diagnose a finished fit, and word the warnings that ``result`` puts in ``Fit.warnings``.

Each warning begins with a clause that can stand alone, because a plot shows only the text before
the first colon, semicolon or comma.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from dtrw.fitting.grids import MAX_GRID_SHIFT
from dtrw.fitting.objective import Candidate, root_mean_square
from dtrw.fitting.parameters import Parameter
from dtrw.fitting.uncertainty import Uncertainty

_SIGNIFICANCE_LEVEL = 0.005
_MIN_SMOOTHNESS = 2.0
"""The ratio of the residuals' rms to their point-to-point roughness, above which they are smooth.

It is 1 for independent noise, and 2 at a correlation of 0.7.
"""
_MAX_SYSTEMATIC_ERROR, _MAX_SCATTER = 0.03, 0.12
"""The limits on the rms of smooth residuals and of any residuals, relative to the data's range."""
_MAX_CORRELATION, _MAX_CORRELATION_IF_IMPRECISE = 0.9999, 0.99
"""The limits on the correlation of two estimates. The second applies if either is imprecise."""
_IMPRECISE_STDERR = 0.1
_OFFSET_AT_BOUND, _OFFSET_NEAR_INVALID = 1e-4, 3e-3


def diagnose(uncertainty: Uncertainty, ordinary: Candidate | None) -> Iterator[str]:
    """Yield a warning for each reason to distrust the fit.

    Args:
        uncertainty: The statistics of the final minimum.
        ordinary: The best fit with alpha = 1, or None if that could not be solved.
    """
    yield from _check_residuals(uncertainty)
    yield from _check_identifiability(uncertainty)
    best, intervals = uncertainty.best, uncertainty.intervals
    alphas = best.model.parametric.of_kind("alpha")
    if alphas and all(intervals[alpha.name][1] == 1 for alpha in alphas):
        yield "ordinary diffusion (alpha = 1) fits as well, so the data do not show subdiffusion"
    elif ordinary and ordinary.sum_of_squares < best.sum_of_squares - uncertainty.noise.variance:
        yield "ordinary diffusion (alpha = 1) fits better than this model"
    yield from _check_grid(best)


def _check_residuals(uncertainty: Uncertainty) -> Iterator[str]:
    """Yield at most one warning: of lack of fit, or else of serial correlation."""
    best, noise = uncertainty.best, uncertainty.noise
    data, points = best.data, best.data.points
    error = root_mean_square(points.values - best.prediction) / data.value_range
    scatter = best.rms / data.value_range
    is_systematic = _are_residuals_smooth(best) and noise.independence_probability < 0.3
    hint = ""
    is_too_small = np.abs(best.prediction).max() / data.magnitude < 0.5
    if is_too_small and not best.model.parametric.of_kind("scale"):
        hint = "; if the data are in other units, such as per cent, vary scale too"

    if is_systematic and error > _MAX_SYSTEMATIC_ERROR:
        yield (
            f"the model does not fit: the residuals are systematic, with an rms of {error:.1%} of "
            f"the data's range, so the estimates and their intervals are unreliable{hint}"
        )
    elif scatter > _MAX_SCATTER:
        yield (
            "the model does not fit, or the data are very noisy or mix several curves: the rms "
            f"residual is {scatter:.0%} of the data's range{hint}"
        )
    elif noise.lack_of_fit_p < _SIGNIFICANCE_LEVEL:
        source = "scatter of the replicates" if data.stderr is None else "stderr"
        errors = "that scatter" if data.stderr is None else "the stated errors"
        yield (
            f"the model does not fit, or the {source} understates the errors: the residuals are "
            f"{math.sqrt(noise.variance / data.known_variance[0]):.2g} times {errors}, so the "
            "intervals were widened by that factor"
        )
    elif is_systematic or noise.independence_probability < _SIGNIFICANCE_LEVEL:
        yield (
            f"the residuals are correlated: the lag-1 autocorrelation is {noise.correlation:.1f}. "
            "The intervals allow for correlated noise, but the model may be missing an effect"
        )


def _are_residuals_smooth(best: Candidate) -> bool:
    """Compare the residuals with their second differences along each curve.

    For independent noise, a second difference has six times the variance of a residual.
    """
    residuals, continues_curve = best.residuals, best.data.points.continues_curve
    differences = np.diff(residuals, 2)[continues_curve[1:-1] & continues_curve[2:]]
    roughness = root_mean_square(differences) / math.sqrt(6) if len(differences) else math.inf
    return root_mean_square(residuals) > _MIN_SMOOTHNESS * roughness


def _check_identifiability(uncertainty: Uncertainty) -> Iterator[str]:
    """Yield warnings of a competing minimum, collinear parameters, open intervals and bounds."""
    best = uncertainty.best
    for other in uncertainty.competing_minima[:1]:
        values = ", ".join(f"{name} = {value:.3g}" for name, value in other.values.items())
        yield (
            f"the data cannot tell this fit from another: a second minimum, at {values}, fits "
            "about as well, so the intervals were widened to cover both"
        )
    collinear = set()
    for pair in combinations(range(len(best.parameters)), 2):
        correlation = abs(uncertainty.correlations[pair])
        is_imprecise = max(map(uncertainty.offset_stderr, pair)) > _IMPRECISE_STDERR
        if correlation > (_MAX_CORRELATION_IF_IMPRECISE if is_imprecise else _MAX_CORRELATION):
            collinear |= set(pair)
            names = " and ".join(best.parameters[index].name for index in pair)
            yield (
                f"the data cannot tell {names} apart (correlation {correlation:.4f}); fix one of "
                "them, or measure over a wider range"
            )
    for index, parameter in enumerate(best.parameters):
        name, (low, high) = parameter.name, uncertainty.intervals[parameter.name]
        at_bounds = [end in (parameter.low, parameter.high) for end in (low, high)]
        is_open = math.isinf(low) or math.isinf(high) or (parameter.is_logarithmic and at_bounds[0])
        if all(at_bounds) and index not in collinear:
            cause = ": it has no effect on the model here" if uncertainty.is_inert[index] else ""
            yield f"the data do not determine {name}{cause}"
        elif is_open and not all(at_bounds):
            limit = "a lower" if math.isinf(high) else "an upper"
            yield f"the data do not determine {name}: they set only {limit} limit"
        elif _is_at_bound(best, parameter):
            yield f"{name} is at its bound of {best.values[name]:.3g}, so its interval is one-sided"


def _is_at_bound(best: Candidate, parameter: Parameter) -> bool:
    """Return whether an estimate is at a bound, or next to values that make the problem invalid."""
    value = best.values[parameter.name]
    if min(map(abs, parameter.offset_bounds(value))) < _OFFSET_AT_BOUND:
        return True
    nearby = [parameter.shifted(value, side * _OFFSET_NEAR_INVALID) for side in (-1, 1)]
    is_invalid = (best.at({parameter.name: each}).sum_of_squares == math.inf for each in nearby)
    return parameter.kind in ("formula", "initial") and any(is_invalid)


def _check_grid(best: Candidate) -> Iterator[str]:
    """Yield warnings if the finest grid that could be solved was too coarse."""
    for species in best.model.parametric.diffusivity_floors(best.values, best.dx):
        yield (
            f"the diffusivity{f' of {species}' if species else ''} is at its bound: it is the "
            f"smallest that a grid with dx = {best.dx:.3g} can represent with this drift"
        )
    if (shift := best.grid_shift) >= MAX_GRID_SHIFT:
        moved = f"halving dx to {best.dx:.3g} moved an estimate by {shift:.2g} standard errors"
        cause = moved if shift < math.inf else f"dx = {best.dx:.3g} could not be halved"
        yield f"the grid may be too coarse: {cause}; raise the limit on seconds to allow more sites"
