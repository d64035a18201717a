"""Warnings that a column's heading describes something other than what it was fitted as.

Such a fit can look good, since a wrong scale of the values or the times is taken up by D and alpha.
"""

import re
from collections.abc import Iterator

from dtrw.fitting.headings import RELEASES
from dtrw.fitting.objective import CurveCandidate
from dtrw.fitting.parameters import AMPLITUDES
from dtrw.model import Model

_UNIT_OF_AMOUNT = re.compile(r"(?<![^\s(\[_,/])[mµμunpk]?(?:g|mol)(?![^\s)\]/])")
_OVER_THE_FINAL_AMOUNT = re.compile(r"/ ?[mq][ _]?\(?(?:inf|∞|oo|max|eq)", re.IGNORECASE)
_TRANSFORMED = re.compile(r"√|½|\^ ?[({]?(?:1/2|0?[.,]5)|(?<![a-z])(?:sqrt|root|log|ln)(?![a-z])")
_NOT_OF_THE_VALUES = re.compile(r"(?<![a-z])(?:time|depth|position|rel|relative)(?![a-z])|% ?of")


def has_a_unit_of_amount(heading: str) -> bool:
    """Return whether a heading such as "Released (mg)" gives a mass or a number of moles."""
    return _UNIT_OF_AMOUNT.search(heading) is not None


def check_headings(best: CurveCandidate) -> Iterator[str]:
    """Yield a warning for each heading that is at odds with the use of its column."""
    data, parametric = best.data, best.model.parametric
    if _TRANSFORMED.search((heading := data.headings.get("t", "")).lower()):
        yield f"the column {heading!r} may be a root or a logarithm: it was fitted as t itself"
    if _NOT_OF_THE_VALUES.search((heading := data.headings.get("stderr", "")).lower()):
        yield (
            f"the column {heading!r} may not hold the values' absolute errors: it weights the rows "
            'as if it did; leave it out with columns={"stderr": None}, or --columns stderr=none'
        )
    if data.observable in RELEASES and not (parametric.of_kind("scale") or "scale" in data.known):
        problem = next(iter(parametric.species_at(best.values).values()))
        is_free = bool(parametric.of_kind(*AMPLITUDES))
        yield from _check_release(
            data.observable,
            data.headings[data.observable],
            problem.discretization.first.model,
            is_free=is_free,
        )


def _check_release(observable: str, heading: str, model: Model, *, is_free: bool) -> Iterator[str]:
    """Yield a warning if a release is measured against another whole than the model's.

    Args:
        observable, heading: What was fitted, and the heading of its column.
        model: The fitted model.
        is_free: Whether a concentration or a boundary value varies, and so sets the amounts.
    """
    is_a_share = observable == "fraction_released" or (model.initial.is_normalized and not is_free)
    if is_a_share and has_a_unit_of_amount(heading):
        yield (
            f"the column {heading!r} holds an amount: it was fitted as a fraction, so the "
            "estimates are wrong unless the initial amount is 1 in the column's unit. Give the "
            'concentration of the sample with observable="released", or vary scale'
        )
    if not _OVER_THE_FINAL_AMOUNT.search(heading):
        return
    has_a_bath = any(end.bath_volume for end in model.ends)
    if not (model.initial.point or model.initial.profile):
        yield (
            f"the column {heading!r} may be an uptake: the sample starts empty, so fit the "
            "observable amount, and vary scale"
        )
    elif has_a_bath or model.source_terms:
        yield (
            f"the column {heading!r} is relative to the final release: it was fitted as a share of "
            "the initial amount, not all of which is released here; vary scale too"
        )
