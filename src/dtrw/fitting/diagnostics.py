"""Diagnose a finished fit, and word the warnings that ``result`` puts in ``Fit.warnings``.

Each warning begins with a clause that can stand alone, because a plot shows only the text before
the first colon, semicolon or comma.
"""

import math
from collections.abc import Iterator
from itertools import combinations

from scipy.special import chdtrc

from dtrw.fitting.comparisons import Comparisons, first_curve
from dtrw.fitting.grids import MAX_GRID_SHIFT
from dtrw.fitting.heading_checks import check_headings
from dtrw.fitting.objective import C, Candidate, CurveCandidate
from dtrw.fitting.parameters import TRANSPORT_COEFFICIENTS, Parameter
from dtrw.fitting.residuals import (
    SIGNIFICANCE_LEVEL,
    check_errors,
    check_release_units,
    check_residuals,
)
from dtrw.fitting.uncertainty import JointUncertainty, Statistics, Uncertainty

_MAX_CORRELATION, _MAX_CORRELATION_IF_IMPRECISE = 0.9999, 0.99
"""The limits on the correlation of two estimates. The second applies if either is imprecise."""
_IMPRECISE_STDERR = 0.1
_OFFSET_AT_BOUND, _OFFSET_NEAR_INVALID = 1e-4, 3e-3


def diagnose(uncertainty: Uncertainty, comparisons: Comparisons) -> Iterator[str]:
    """Yield a warning for each reason to distrust the fit of one curve."""
    best = uncertainty.best
    yield from check_headings(best)
    yield from check_release_units(best)
    yield from check_residuals(best, uncertainty.noise)
    yield from _check_identifiability(uncertainty)
    yield from _check_alpha(uncertainty, comparisons.ordinary)
    yield from _check_loading(uncertainty, comparisons.loaded)
    yield from _check_shapes(uncertainty, comparisons)
    yield from _check_floors(best)
    yield from _check_grid(best)


def diagnose_joint(uncertainty: JointUncertainty, comparisons: Comparisons) -> Iterator[str]:
    """Yield the warnings that concern a joint fit as a whole, and its shared parameters."""
    best = uncertainty.best
    curves, parametric = best.curves.values(), first_curve(best).model.parametric
    if not any(any(check_errors(each, Uncertainty(each).noise)) for each in curves):
        yield from check_errors(first_curve(best), uncertainty.noise)
    yield from _check_identifiability(uncertainty)
    yield from _check_alpha(uncertainty, comparisons.ordinary)
    yield from _check_loading(uncertainty, comparisons.loaded)
    yield from _check_shapes(uncertainty, comparisons)
    if any(alpha.name not in best.values for alpha in parametric.of_kind("alpha")):
        for each in parametric.of_kind(*TRANSPORT_COEFFICIENTS):
            if each.name in best.values and not each.alpha_name:
                yield (
                    f"the fit depends on the unit of time: {each.name} is shared, but its units "
                    "contain an alpha that is not; share alpha too"
                )
    yield from _check_grid(best)


def diagnose_group(joint: JointUncertainty, label: str) -> Iterator[str]:
    """Yield the warnings that concern one curve of a joint fit, and its own parameters."""
    curve, uncertainty = joint.best.curves[label], joint.groups[label]
    yield from check_headings(curve)
    yield from check_release_units(curve)
    yield from check_residuals(curve, Uncertainty(curve).noise)
    yield from _check_identifiability(uncertainty)
    yield from _check_alpha(uncertainty, None)
    yield from _check_floors(curve)


def _check_alpha(uncertainty: Statistics[C], ordinary: Candidate | None) -> Iterator[str]:
    """Yield a warning if ordinary diffusion fits as well or better."""
    best, intervals = uncertainty.best, uncertainty.intervals
    alphas = [each for each in uncertainty.estimated if each.kind == "alpha"]
    if alphas and all(intervals[alpha.name][1] == 1 for alpha in alphas):
        yield "ordinary diffusion (alpha = 1) fits as well, so the data do not show subdiffusion"
    elif ordinary and ordinary.sum_of_squares < best.sum_of_squares - uncertainty.noise.variance:
        yield "ordinary diffusion (alpha = 1) fits better than this model"


def _fits_as_well(uncertainty: Statistics[C], other: Candidate) -> bool:
    """Return whether another model fits about as well.

    The models are not nested. The other is rejected only if the rise in the sum of squares would be
    significant for as many constraints as there are alphas, and at least one.
    """
    best = uncertainty.best
    alphas = first_curve(best).model.parametric.of_kind("alpha")
    count = sum(1 if alpha in best.parameters else len(best.curves) for alpha in alphas)
    rise = max(other.sum_of_squares - best.sum_of_squares, 0)
    statistic = rise * uncertainty.noise.precision_along(other.residuals - best.residuals)
    return bool(chdtrc(max(count, 1), statistic) >= SIGNIFICANCE_LEVEL)


def _check_loading(uncertainty: Statistics[C], loaded: Candidate | None) -> Iterator[str]:
    """Yield a warning if a release from the default point could be one from a loaded sample."""
    if loaded and _fits_as_well(uncertainty, loaded):
        yield (
            "a uniformly loaded sample fits as well, or better: its rms residual is "
            f"{loaded.rms:.3g}, against {uncertainty.best.rms:.3g}. The problem states no initial "
            "condition, so it starts as a point; give a concentration for a loaded sample, or "
            "initial=0 to confirm a point at x = 0"
        )


def _check_shapes(uncertainty: Statistics[C], comparisons: Comparisons) -> Iterator[str]:
    """Yield a warning if what looks like subdiffusion may come from the assumed geometry."""
    best_first = sorted(comparisons.shapes.items(), key=lambda item: item[1])
    if names := [name for name, other in best_first if _fits_as_well(uncertainty, other)]:
        other = comparisons.shapes[names[0]]
        yield (
            f"ordinary diffusion (alpha = 1) in a {' or a '.join(names)} fits as well, within the "
            f"noise: the rms residual of the {names[0]} is {other.rms:.3g}, against "
            f"{uncertainty.best.rms:.3g}. So an alpha below 1 may come from assuming a slab; state "
            f'the shape of the sample, as in geometry="{names[0]}"'
        )


def _check_identifiability(uncertainty: Statistics[C]) -> Iterator[str]:
    """Yield warnings of a competing minimum, collinear parameters, open intervals and bounds."""
    best = uncertainty.best
    for other in uncertainty.competing_minima[:1]:
        values = ", ".join(f"{name} = {value:.3g}" for name, value in other.values.items())
        yield (
            f"the data cannot tell this fit from another: a second minimum, at {values}, fits "
            "about as well, so the intervals were widened to cover both"
        )
    collinear = set()
    indices = [best.parameters.index(parameter) for parameter in uncertainty.estimated]
    for pair in combinations(range(len(best.parameters)), 2):
        correlation = abs(uncertainty.correlations[pair])
        if correlation <= _MAX_CORRELATION_IF_IMPRECISE or set(pair).isdisjoint(indices):
            continue
        is_imprecise = max(map(uncertainty.offset_stderr, pair)) > _IMPRECISE_STDERR
        if correlation > (_MAX_CORRELATION_IF_IMPRECISE if is_imprecise else _MAX_CORRELATION):
            collinear |= set(pair)
            names = " and ".join(best.parameters[index].name for index in pair)
            yield (
                f"the data cannot tell {names} apart (correlation {correlation:.4f}); fix one of "
                "them, or measure over a wider range"
            )
    for index, parameter in zip(indices, uncertainty.estimated, strict=True):
        name, (low, high) = parameter.name, uncertainty.intervals[parameter.name]
        at_bounds = [end in (parameter.low, parameter.high) for end in (low, high)]
        is_open = math.isinf(low) or math.isinf(high) or (parameter.is_logarithmic and not low)
        if all(at_bounds) and index not in collinear:
            cause = ": it has no effect on the model here" if uncertainty.is_inert[index] else ""
            within = " within its bounds" if parameter.physical_bounds else ""
            yield f"the data do not determine {name}{within}{cause}"
        elif is_open and not all(at_bounds):
            limit = "a lower" if math.isinf(high) else "an upper"
            yield f"the data do not determine {name}: they set only {limit} limit"
        elif _is_at_bound(best, parameter):
            value = best.values[name]
            text = f"{name} is at its bound of {value:.3g}, so its interval is one-sided"
            physical = parameter.physical_bounds or (value,)
            yield text + ("" if value in physical else "; the best fit may lie beyond the bounds")


def _is_at_bound(best: Candidate, parameter: Parameter) -> bool:
    """Return whether an estimate is at a bound, or next to values that make the problem invalid."""
    value = best.values[parameter.name]
    if min(map(abs, parameter.offset_bounds(value))) < _OFFSET_AT_BOUND:
        return True
    nearby = [parameter.shifted(value, side * _OFFSET_NEAR_INVALID) for side in (-1, 1)]
    is_invalid = (best.at({parameter.name: each}).sum_of_squares == math.inf for each in nearby)
    return parameter.kind in ("formula", "initial") and any(is_invalid)


def _check_floors(best: CurveCandidate) -> Iterator[str]:
    """Yield a warning for each diffusivity that is as small as the grid allows."""
    for species in best.model.parametric.diffusivity_floors(best.values, best.dx):
        yield (
            f"the diffusivity{f' of {species}' if species else ''} is at its bound: it is the "
            f"smallest that a grid with dx = {best.dx:.3g} can represent with this drift"
        )


def _check_grid(best: Candidate) -> Iterator[str]:
    """Yield a warning if the finest grid that could be solved was too coarse."""
    if (shift := best.grid_shift) >= MAX_GRID_SHIFT:
        dx = min(curve.dx for curve in best.curves.values())
        moved = f"halving dx to {dx:.3g} moved an estimate by {shift:.2g} standard errors"
        cause = moved if shift < math.inf else f"dx = {dx:.3g} could not be halved"
        yield f"the grid may be too coarse: {cause}; raise the limit on seconds to allow more sites"
