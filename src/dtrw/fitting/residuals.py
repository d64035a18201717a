"""Check a curve's data against its fit: the residuals, the stated errors and the units.

The warnings are worded as ``diagnostics`` describes, which gathers them with its own.
"""

import math
from collections.abc import Iterator

import numpy as np

from dtrw.fitting.heading_checks import has_a_unit_of_amount
from dtrw.fitting.linear_algebra import root_mean_square
from dtrw.fitting.noise import NoiseModel
from dtrw.fitting.objective import CurveCandidate
from dtrw.fitting.parameters import AMPLITUDES
from dtrw.model import Model

SIGNIFICANCE_LEVEL = 0.005
"""The p-value below which a test gives a warning."""

_MIN_SMOOTHNESS = 2.0
"""The ratio of the residuals' rms to their point-to-point roughness, above which they are smooth.

It is 1 for independent noise, and 2 at a correlation of 0.7.
"""
_MAX_SYSTEMATIC_ERROR, _MAX_SCATTER = 0.03, 0.12
"""The limits on the rms of smooth residuals and of any residuals, relative to the data's range."""
_MIN_ERROR_RATIO = 1 / 3
"""There is a warning if the residuals are a smaller fraction of the stated errors than this."""
_FRACTIONS = (0.05, 1.15)
"""The range of the largest value of a release curve that may be a fraction."""


def check_residuals(best: CurveCandidate, noise: NoiseModel) -> Iterator[str]:
    """Yield at most one warning: of lack of fit, of the stated errors, or of serial correlation."""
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
    elif messages := list(check_errors(best, noise)):
        yield from messages
    elif is_systematic or noise.independence_probability < SIGNIFICANCE_LEVEL:
        yield (
            f"the residuals are correlated: the lag-1 autocorrelation is {noise.correlation:.1f}. "
            "The intervals allow for correlated noise, but the model may be missing an effect"
        )


def check_errors(best: CurveCandidate, noise: NoiseModel) -> Iterator[str]:
    """Yield a warning if the residuals are larger than the known errors, or far smaller."""
    data, ratio = best.data, noise.error_ratio
    if noise.lack_of_fit_p < SIGNIFICANCE_LEVEL:
        source = "scatter of the replicates" if data.stderr is None else "stderr"
        errors = "that scatter" if data.stderr is None else "the stated errors"
        yield (
            f"the model does not fit, or the {source} understates the errors: the residuals are "
            f"{ratio:.2g} times {errors}, so the intervals were widened by that factor"
        )
    elif (
        data.stderr is not None
        and ratio < _MIN_ERROR_RATIO
        and 1 - noise.lack_of_fit_p < SIGNIFICANCE_LEVEL
    ):
        yield (
            "the stated errors are far larger than the residuals: the residuals are only "
            f"{ratio:.2g} times the column {data.headings['stderr']!r}, so the intervals may be "
            "much too wide. If it does not hold standard errors, leave it out with "
            'columns={"stderr": None}, or --columns stderr=none'
        )


def _are_residuals_smooth(best: CurveCandidate) -> bool:
    """Compare the residuals with their second differences along each curve.

    For independent noise, a second difference has six times the variance of a residual.
    """
    residuals, continues_curve = best.residuals, best.data.points.continues_curve
    differences = np.diff(residuals, 2)[continues_curve[1:-1] & continues_curve[2:]]
    roughness = root_mean_square(differences) / math.sqrt(6) if len(differences) else math.inf
    return root_mean_square(residuals) > _MIN_SMOOTHNESS * roughness


def check_release_units(best: CurveCandidate) -> Iterator[str]:
    """Yield a warning if fractions or percentages seem to have been fitted as amounts."""
    data, parametric = best.data, best.model.parametric
    is_scaled = parametric.of_kind("scale", *AMPLITUDES) or "scale" in data.known
    if (
        data.observable != "released"
        or is_scaled
        or has_a_unit_of_amount(data.headings["released"])
    ):
        return
    fitted = parametric.problem_at(best.values, best.dx, validate=False).discretization
    assembled = fitted.assemble(best.model.limits).species.values()
    each_species = zip(parametric.species, fitted.assemblies.values(), assembled, strict=True)
    labels = data.variables.get(
        "species", np.full(len(data.values), next(iter(parametric.species)))
    )
    for name, assembly, species in each_species:
        values = data.values[labels == name]
        amount = species.initial_amount
        if not len(values) or amount <= 0 or _is_fed(assembly.model):
            continue
        if whole := _apparent_whole(float(values.max()), amount):
            kind = "fractions" if whole == 1 else "percentages"
            step = "" if whole == 1 else "put (%) in their heading, and "
            yield (
                f"the data may be {kind}: released is an amount, and the initial amount is "
                f"{amount:.4g}. If they are, the estimates are wrong; {step}fit the observable "
                "fraction_released"
            )


def _is_fed(model: Model) -> bool:
    return bool(model.inflows) or any(end.bath_value for end in model.ends)


def _apparent_whole(largest: float, amount: float) -> int | None:
    """Return 1 or 100 if a release may be a share of that, and not of the initial ``amount``.

    Args:
        largest: The largest value that was measured.
        amount: The initial amount.
    """
    low, high = _FRACTIONS
    whole = 1 if largest <= high else 100
    if not low < largest / whole <= high or math.isclose(amount, whole, rel_tol=0.01):
        return None
    if whole == 100 and largest < high * amount < high * whole:  # as amounts, they are plausible
        return None
    levels_off_at_amount = math.isclose(largest, amount, rel_tol=0.1) and amount < 0.9 * whole
    return None if levels_off_at_amount else whole
