"""The reasons not to believe a fit."""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from dtrw.fitting.grids import LARGEST_SHIFT
from dtrw.fitting.intervals import Uncertainty
from dtrw.fitting.objective import Trial

Intervals = Mapping[str, tuple[float, float]]

_RARE = 0.002
_LARGE, _HUGE = 0.03, 0.2
"""Of the data's range."""
_SMOOTH_IF_LARGE, _SMOOTH = 2.0, 4.0
"""The residuals over their roughness. Noise with a correlation of 0.7 has 2.1, and of 0.9 has 3.8."""
_ENTANGLED, _INSEPARABLE, _LOOSE = 0.99, 0.9999, 0.1
"""Two correlations of estimates. The lesser matters only with a relative error as large as the third."""
_AT_A_BOUND = 1e-4


def of_the_model(found: Uncertainty) -> Iterator[str]:
    """What the residuals show."""
    data, noise, residuals = found.objective.data, found.noise, found.residuals
    points, rms = data.points, math.sqrt(np.mean(residuals**2))
    share = np.sqrt(np.mean((residuals / points.weights) ** 2)) / (
        np.ptp(points.values) or data.height
    )
    is_correlated = noise.chance_of_independence < _RARE
    bends = np.diff(residuals, 2)[points.follows[1:-1] & points.follows[2:]]
    roughness = math.sqrt(np.mean(bends**2) / 6) if len(bends) else rms
    smooth = _SMOOTH_IF_LARGE if share > _LARGE else _SMOOTH
    if noise.chance_of_independence < 10 * _RARE and rms > smooth * roughness:
        yield (
            f"the model does not fit: the residuals follow a curve of their own, {share:.1%} of "
            "the data's range, so the estimates and their intervals may mean little"
        )
    elif share > _HUGE:
        yield (
            f"the model does not fit, or the data are mostly noise: the residuals are {share:.0%} "
            "of their range"
        )
    elif noise.excess < _RARE:
        measure = "scatter of the replicates" if data.stderr is None else "stderr"
        yield (
            f"the residuals are {math.sqrt(noise.variances[0] / data.scatter[0]):.2g} times the "
            f"{measure}, so the model does not fit, or that understates the errors; the intervals "
            "go by the residuals"
        )
    elif is_correlated:
        yield (
            f"neighbouring residuals are correlated ({noise.correlation:.1f}); the intervals allow "
            "for that as noise, but the model may be missing something"
        )


def of_the_unknowns(found: Uncertainty, intervals: Intervals) -> Iterator[str]:
    """What the data leave open, and what has run into a bound."""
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
        (low, high), value = intervals[unknown.name], found.values[unknown.name]
        is_open = not math.isfinite(high - low) or (unknown.is_logarithmic and low == 0)
        if (is_open or (low, high) == (unknown.low, unknown.high)) and index not in entangled:
            cause = ", which has no effect on the model here" * bool(found.is_idle[index])
            yield f"the data do not determine {unknown.name}{cause}"
        if min(map(abs, unknown.room(value))) < _AT_A_BOUND or _is_at_an_edge(found, index):
            yield f"{unknown.name} is at its bound of {value:.3g}, so its interval is one-sided"


def of_subdiffusion(best: Trial, ordinary: Trial | None, intervals: Intervals) -> Iterator[str]:
    """Whether the data are as well explained without it."""
    alphas = [unknown.name for unknown in best.objective.unknowns if unknown.role == "alpha"]
    if alphas and all(intervals[name][1] == 1 for name in alphas):
        yield "ordinary diffusion (alpha = 1) fits as well, so the data do not show subdiffusion"
    elif ordinary and ordinary is not best and ordinary.squares < best.squares:
        yield "ordinary diffusion (alpha = 1) fits better"


def of_the_grid(best: Trial) -> Iterator[str]:
    """Whether the finest grid that could be solved was too coarse."""
    objective, values, shift = best
    for species in objective.model.family.raised(values, 1.01 * objective.dx):
        yield (
            f"the diffusivity{f' of {species}' * bool(species)} is at its bound: the least that "
            f"the grid, with dx = {objective.dx:.3g}, can hold beside this drift"
        )
    if shift >= LARGEST_SHIFT:
        moved = f"{shift:.2g} standard errors" if shift < math.inf else "an unknown amount"
        yield (
            f"no grid finer than dx = {objective.dx:.3g} could be solved, and halving it may move "
            f"the estimates by up to {moved}; narrow the domain, or leave out the earliest times"
        )


def _is_at_an_edge(found: Uncertainty, index: int) -> bool:
    """Whether a parameter cannot go further, because the problem would be impossible."""
    unknown, objective = found.unknowns[index], found.objective
    if unknown.role not in ("parameter", "initial"):
        return False
    nearby = (unknown.moved(found.values[unknown.name], step) for step in (-3e-3, 3e-3))
    return any(objective.squares(found.values | {unknown.name: v}) == math.inf for v in nearby)
