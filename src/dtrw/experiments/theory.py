"""Reference curves that the user gives as formulas, under the key ``theory`` of an experiment.

``settings`` parses the formulas, and ``planning`` checks them. ``series`` evaluates them when the
figures are drawn, so editing one recomputes no result.
"""

from collections.abc import Mapping
from typing import Any

from dtrw.model.formula import Formula
from dtrw.problem import ARGUMENTS

THEORY_VARIABLES = {
    **dict.fromkeys(("density", "density_at"), "xyzt"),
    **dict.fromkeys(("mean", "variance", "amount", "released", "outflow", "survival", "msd"), "t"),
    **dict.fromkeys(("fraction_released", "average"), "t"),
}
"""The observables that can have a reference curve, with the variables that its formula may use."""

FormulaTexts = str | dict[str, str]
"""One formula for every species, or formulas by the names of some species."""


def parse_formulas(value: object) -> FormulaTexts:
    """Validate one entry under ``theory``. A number is accepted as a constant formula."""
    texts = value.values() if isinstance(value, Mapping) else [value]
    if not all(isinstance(text, str | int | float) for text in texts):
        raise ValueError("must be a formula, or one for each species")
    if isinstance(value, Mapping):
        return {str(species): str(text) for species, text in value.items()}
    return str(value)


def named_constants(arguments: Mapping[str, Any]) -> dict[str, float]:
    """Return the constants that a formula may name: a problem's scalar arguments and parameters."""
    values = {name: argument.default for name, argument in ARGUMENTS.items()} | dict(arguments)
    scalars = {name: float(v) for name, v in values.items() if isinstance(v, int | float)}
    del scalars["signed"]  # a switch, which Python counts as a number
    return scalars | (arguments.get("parameters") or {})


def reference_curve(
    curves: Mapping[str, Any], observable: str, species: str, dimensions: int = 3
) -> Formula | None:
    """Compile the reference curve of one observable for one species.

    Args:
        curves: Under "theory", each observable's ``FormulaTexts``; and under "numbers", each
            species' ``named_constants``. Both keys are absent if the experiment has no curves.
        observable: The name of the observable.
        species: The name of the species, or "" if the experiment has a single problem.
        dimensions: The number of spatial coordinates that the formula may use.

    Returns:
        The formula, or None if there is none for this observable and species.

    Raises:
        ValueError: If the formula is invalid, or uses a variable that the observable lacks.
    """
    texts = curves.get("theory", {}).get(observable)
    if (text := texts.get(species) if isinstance(texts, dict) else texts) is None:
        return None
    variables = [name for name in THEORY_VARIABLES[observable] if name not in "xyz"[dimensions:]]
    try:
        return Formula(text, variables, curves["numbers"][species])
    except ValueError as error:
        raise ValueError(f"theory.{observable}: {error}") from None
