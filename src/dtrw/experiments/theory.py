"""Curves from a formula, which are drawn beside an observable and add a column to its table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dtrw.problem import ARGUMENTS
from dtrw.problem.formula import Formula

CURVES = {
    "density": ("x", "y", "z", "t"),
    "density_at": ("x", "y", "z", "t"),
    **dict.fromkeys(("mean", "variance", "amount", "released", "outflow"), ("t",)),
    **dict.fromkeys(("survival", "msd"), ("t",)),
}
"""The observables that can have one, and the columns that it may use."""

Curves = str | dict[str, str]
"""A formula; or one for each of some species."""


def as_formulas(written: object) -> Curves:
    """From a file, where a number will do for a formula."""
    texts = written.values() if isinstance(written, Mapping) else [written]
    if not all(isinstance(text, str | int | float) for text in texts):
        raise ValueError("must be a formula, or one for each species")
    if isinstance(written, Mapping):
        return {str(species): str(text) for species, text in written.items()}
    return str(written)


def formula_for(curves: Curves | None, species: str) -> str | None:
    """That of one species. Without species, its name is empty."""
    return curves.get(species) if isinstance(curves, dict) else curves


def numbers_in(arguments: Mapping[str, Any]) -> dict[str, float]:
    """What a theory may name: a problem's parameters, and its arguments that are numbers."""
    given = {name: argument.default for name, argument in ARGUMENTS.items()} | dict(arguments)
    numbers = {name: float(v) for name, v in given.items() if isinstance(v, int | float)}
    return numbers | (arguments.get("parameters") or {})


def theory_of(observable: str, text: str, numbers: Mapping[str, float], dimensions: int) -> Formula:
    """The formula, if it uses only what the observable's table has."""
    absent = ("x", "y", "z")[dimensions:]
    try:
        return Formula(text, [name for name in CURVES[observable] if name not in absent], numbers)
    except ValueError as error:
        raise ValueError(f"theory.{observable}: {error}") from None


def with_theory(
    observable: str, columns: dict[str, Any], run: Mapping[str, Any], species: str
) -> dict[str, Any]:
    """A species' table, with the column ``theory`` if the run has a formula for it."""
    if (text := formula_for(run.get("theory", {}).get(observable), species)) is None:
        return columns
    formula = theory_of(observable, text, run["numbers"][species], dimensions=3)
    values = formula(**{name: columns[name] for name in formula.uses})
    return columns | {"theory": np.broadcast_to(values, columns["t"].shape)}
