"""The initial condition of a release curve whose problem states none.

Elsewhere the default is a point at the origin, which no release experiment begins with.
"""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from dtrw.fitting.headings import RELEASES
from dtrw.problem import Problem, System
from dtrw.problem.building import DefaultPoint
from dtrw.solving import solve

_INFLOWS = ("source", "value", "flux", "ambient")


class _Placeholder(str):
    """A value of ``initial`` that stands for none, and is valid in any domain."""


def ready_for_loading(
    arguments: Mapping[str, Any], observable: str, vary: Collection[str]
) -> dict[str, Any]:
    """Return the arguments of a problem, such that it can be built before ``with_loading``.

    Without that, a release from a domain that does not hold the default point would be refused.
    """
    is_stated = not {"initial", "concentration"}.isdisjoint(arguments)
    if observable not in RELEASES or is_stated or "initial" in kinds_of(vary):
        return dict(arguments)
    return {**arguments, "initial": _Placeholder("1")}


def kinds_of(names: Collection[str]) -> set[str]:
    """Return the parts of the names of some parameters: "a.flux.low" gives a, flux and low."""
    return {part for name in names for part in name.split(".")}


def with_loading(
    problem: Problem | System, observable: str, unfixed: Collection[str]
) -> tuple[Problem | System, list[str]]:
    """Load a sample uniformly, if a release is fitted and no initial condition is given.

    A sample that is fed, as a membrane is, starts empty. That cannot be so for a fraction released.

    Args:
        problem: The problem, as the user gave it.
        observable: The quantity that is fitted.
        unfixed: The names of the parameters that are varied, or given by a column.

    Returns:
        The problem to fit, and a sentence on any assumption that was made.
    """
    if observable not in RELEASES:
        return problem, []
    if isinstance(problem, System):
        loaded = {}
        for name, each in problem.items():  # "b.source" concerns only the species b
            own = [n for n in unfixed if n.split(".")[0] not in set(problem) - {name}]
            loaded[name] = _loaded(each, "released", own)
        notes = [f"for {name}, {note}" for name, (_, each) in loaded.items() for note in each]
        return System(**{name: each for name, (each, _) in loaded.items()}), notes
    return _loaded(problem, observable, unfixed)


def _loaded(
    problem: Problem, observable: str, unfixed: Collection[str]
) -> tuple[Problem, list[str]]:
    kinds, has_no_initial = (
        kinds_of(unfixed),
        isinstance(problem.initial, DefaultPoint | _Placeholder),
    )
    if problem.concentration is not None or not has_no_initial or "initial" in kinds:
        return problem, []
    is_fed = problem.discretization.first.model.inflows or not kinds.isdisjoint(_INFLOWS)
    note = "no initial condition was given, so the sample is assumed to"
    with warnings.catch_warnings(action="ignore"):  # the fitted problem gives them
        if "concentration" in kinds:
            return filled(problem, 1 / initial_amount(filled(problem, 1))), [
                f"{note} be uniformly loaded"
            ]
        if observable == "released" and (is_fed or problem.source):
            return filled(problem, 0), [f"{note} start empty"]
        return replace(problem, initial="1"), [f"{note} be uniformly loaded, with an amount of 1"]


def filled(problem: Problem, concentration: float) -> Problem:
    """Return the problem with a uniform initial concentration in place of its own."""
    return replace(problem, initial=DefaultPoint(0.0), concentration=concentration)


def initial_amount(problem: Problem) -> float:
    """Return the amount in the domain at t = 0."""
    with warnings.catch_warnings(action="ignore"):
        start = solve(problem, 0)
    return float(start.amount + start.released)
