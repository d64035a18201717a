"""The reasons not to believe a fit."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from dtrw.fitting.grids import LARGEST_SHIFT
from dtrw.fitting.objective import Trial
from dtrw.fitting.uncertainty import Uncertainty
from dtrw.numerics.arrays import FloatArray

_RARE, _DOUBTFUL = 0.005, 0.3
_LARGE, _HUGE = 0.03, 0.12
"""Residuals, as shares of the data's range."""
_SMOOTH = 2.0
"""Residuals over their roughness: 1 for independent noise, and 2 at a correlation of 0.7."""
_INSEPARABLE, _ENTANGLED, _LOOSE = 0.9999, 0.99, 0.1
"""Two correlations of estimates. The lesser counts only with the third as a relative error."""
_AT_A_BOUND, _NEAR_AN_EDGE = 1e-4, 3e-3


def of_the_model(found: Uncertainty) -> Iterator[str]:
    """What the residuals show."""
    data, noise, points = found.objective.data, found.noise, found.objective.data.points
    fitted = found.objective.model(found.values, found.objective.dx)
    share = _rms(points.values - fitted) / data.span
    scatter = _rms(data.values - fitted[points.of_rows]) / data.span
    bends = np.diff(found.residuals, 2)[points.follows[1:-1] & points.follows[2:]]
    is_smooth = len(bends) and _rms(found.residuals) > _SMOOTH * _rms(bends) / math.sqrt(6)
    is_systematic = is_smooth and noise.chance_of_independence < _DOUBTFUL
    if is_systematic and share > _LARGE:
        yield (
            f"the model does not fit: the residuals are systematic, and {share:.1%} of the "
            "data's range, so the estimates and their intervals may mean little"
            + _of_the_units(found)
        )
    elif scatter > _HUGE:
        yield (
            "the model does not fit, or the data are very noisy or hold several curves: the "
            f"residuals are {scatter:.0%} of their range{_of_the_units(found)}"
        )
    elif noise.excess < _RARE:
        measure = "scatter of the replicates" if data.stderr is None else "stderr"
        yield (
            f"the model does not fit, or the {measure} understates the errors: the residuals are "
            f"{math.sqrt(noise.variances[0] / data.scatter[0]):.2g} times as large, and the "
            "intervals go by them"
        )
    elif is_systematic or noise.chance_of_independence < _RARE:
        yield (
            f"the residuals are correlated: by {noise.correlation:.1f} between neighbours. The "
            "intervals allow for that as noise, but the model may be missing something"
        )


def of_the_unknowns(found: Uncertainty) -> Iterator[str]:
    """What the data leave open, and what has run into a bound."""
    for rival in found.rivals[:1]:
        values = ", ".join(f"{name} = {value:.3g}" for name, value in rival.values.items())
        yield f"the data cannot tell this fit from another: {values}; the intervals span both"
    entangled = set()
    for pair in combinations(range(len(found.unknowns)), 2):
        correlation = abs(found.correlations[pair])
        is_loose = correlation > _ENTANGLED and max(map(found.spread, pair)) > _LOOSE
        if is_loose or correlation > _INSEPARABLE:
            entangled |= set(pair)
            names = " and ".join(found.unknowns[index].name for index in pair)
            yield (
                f"the data cannot tell {names} apart (correlation {correlation:.4f}); fix one of "
                "them, or measure over a wider range"
            )
    for index, unknown in enumerate(found.unknowns):
        (low, high), value = found.intervals[unknown.name], found.values[unknown.name]
        is_open = [end in (unknown.low, unknown.high) for end in (low, high)]
        is_unlimited = math.isinf(low), math.isinf(high)
        if all(is_open) and index not in entangled:
            cause = ": it has no effect on the model here" * bool(found.is_idle[index])
            yield f"the data do not determine {unknown.name}{cause}"
        elif (any(is_unlimited) or (unknown.is_logarithmic and is_open[0])) and not all(is_open):
            limit = "a lower" if is_unlimited[1] else "an upper"
            yield f"the data do not determine {unknown.name}: they set only {limit} limit"
        elif min(map(abs, unknown.room(value))) < _AT_A_BOUND or _is_at_an_edge(found, index):
            yield f"{unknown.name} is at its bound of {value:.3g}, so its interval is one-sided"


def of_subdiffusion(found: Uncertainty, ordinary: Trial | None) -> Iterator[str]:
    """Whether the data are as well explained without it."""
    alphas = [unknown.name for unknown in found.unknowns if unknown.role == "alpha"]
    if alphas and all(found.intervals[name][1] == 1 for name in alphas):
        yield "ordinary diffusion (alpha = 1) fits as well, so the data do not show subdiffusion"
    elif ordinary and ordinary.squares < np.sum(found.residuals**2) - found.noise.variances[0]:
        yield "ordinary diffusion (alpha = 1) fits better"


def of_the_grid(best: Trial) -> Iterator[str]:
    """Whether the finest grid that could be solved was too coarse."""
    objective, values, shift = best
    for species in objective.model.family.raised(values, objective.dx):
        yield (
            f"the diffusivity{f' of {species}' * bool(species)} is at its bound: the least that "
            f"the grid, with dx = {objective.dx:.3g}, can hold beside this drift"
        )
    if shift >= LARGEST_SHIFT:
        moved = f"the last halving moved an estimate by {shift:.2g} standard errors"
        yield (
            f"the grid may be too coarse: {moved if shift < math.inf else 'it could not be halved'}"
            f", at dx = {objective.dx:.3g}; raise the limit on seconds, which allows more sites"
        )


def _of_the_units(found: Uncertainty) -> str:
    """A hint, if the model is nowhere near the size of the data."""
    objective = found.objective
    reached = np.abs(objective.model(found.values, objective.dx)).max() / objective.data.height
    is_scaled = any(unknown.role == "scale" for unknown in found.unknowns)
    hint = "; if the data have other units, such as per cent, vary scale too"
    return hint if reached < 0.5 and not is_scaled else ""


def _is_at_an_edge(found: Uncertainty, index: int) -> bool:
    """Whether a parameter cannot go further, because the problem would be impossible."""
    unknown, objective = found.unknowns[index], found.objective
    if unknown.role not in ("parameter", "initial"):
        return False
    value = found.values[unknown.name]
    nearby = (unknown.moved(value, side * _NEAR_AN_EDGE) for side in (-1, 1))
    return any(objective.squares(found.values | {unknown.name: v}) == math.inf for v in nearby)


def _rms(values: FloatArray) -> float:
    return math.sqrt(np.mean(values**2))
