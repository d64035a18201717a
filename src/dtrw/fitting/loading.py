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


def filled(problem: Problem, concentration: float) -> Problem:
    """Return the problem with a uniform initial concentration in place of its own."""
    return replace(problem, initial=DefaultPoint(0.0), concentration=concentration)


def initial_amount(problem: Problem) -> float:
    """Return the amount in the domain at t = 0."""
    with warnings.catch_warnings(action="ignore"):  # the fitted problem gives them
        return problem.discretization.first.species.initial_amount


def _loaded(
    problem: Problem, observable: str, unfixed: Collection[str]
) -> tuple[Problem, list[str]]:
    kinds = kinds_of(unfixed)
    has_initial = not isinstance(problem.initial, DefaultPoint | _Placeholder)
    if has_initial or problem.concentration is not None or "initial" in kinds:
        return problem, []
    note = "no initial condition was given, so the sample is assumed to be uniformly loaded"
    with warnings.catch_warnings(action="ignore"):  # the fitted problem gives them
        if "concentration" in kinds:
            return filled(problem, 1 / initial_amount(filled(problem, 1))), [note]
        if observable == "released" and _is_fed(problem, kinds):
            note = "no initial condition was given, and the sample is fed, so it starts empty"
            return filled(problem, 0), [note]
        return replace(problem, initial="1"), [note]


def _is_fed(problem: Problem, kinds: set[str]) -> bool:
    """Return whether a source, a value or a flux feeds a sample, or a bath on one side of it does.

    A sample with the same surroundings at every open end is releasing into them.
    """
    ends = [end for pair in problem.discretization.first.model.boundaries for end in pair]
    if problem.source or not kinds.isdisjoint(("source", "value", "flux")):
        return True
    if any(end.inflow and not end.absorbs for end in ends):
        return True
    return len({bool(end.inflow or end.bath_value) for end in ends if end.absorbs}) > 1
