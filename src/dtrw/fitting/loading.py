"""The initial amount of a release curve, and the uniform loading that such a curve usually has.

A problem's default initial condition is a point at the origin, which few release experiments begin
with. The command line assumes a uniform loading instead. In Python and in an experiment the problem
is fitted as it is stated, and ``comparisons`` tries the uniform loading too.
"""

import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from dtrw.problem import Problem
from dtrw.problem.building import DefaultPoint

UNIFORM = {"initial": "(1)"}
"""The argument that spreads a unit amount evenly. In a file, a bare 1 would be the point x = 1."""


def kinds_of(names: Collection[str]) -> set[str]:
    """Return the parts of the names of some parameters: "a.flux.low" gives a, flux and low."""
    return {part for name in names for part in name.split(".")}


def assumed_loading(problem: Problem, observable: str, unfixed: Collection[str]) -> dict[str, Any]:
    """Return the argument that gives a release its initial condition, if the user gave none.

    The sample is loaded uniformly. For ``released``, a sample that is fed starts empty instead.

    Args:
        problem: The problem, with the ``UNIFORM`` loading.
        observable: The quantity that is fitted.
        unfixed: The names of the parameters that are varied, or given by a column.
    """
    if "concentration" in (kinds := kinds_of(unfixed)):
        return {"concentration": 1 / initial_amount(filled(problem, 1))}
    return {"concentration": 0} if observable == "released" and _is_fed(problem, kinds) else UNIFORM


def starts_at_the_default_point(problem: Problem) -> bool:
    """Return whether a problem begins as a point mass only because it states nothing else."""
    is_default = isinstance(problem.initial, DefaultPoint)
    return is_default and problem.discretization.first.model.initial.point is not None


def filled(problem: Problem, concentration: float) -> Problem:
    """Return the problem with a uniform initial concentration in place of its own."""
    with warnings.catch_warnings(action="ignore"):  # the fitted problem gives them
        return replace(problem, initial=DefaultPoint(0.0), concentration=concentration)


def initial_amount(problem: Problem) -> float:
    """Return the amount in the domain at t = 0."""
    with warnings.catch_warnings(action="ignore"):  # the fitted problem gives them
        return problem.discretization.first.species.initial_amount


def _is_fed(problem: Problem, kinds: set[str]) -> bool:
    """Return whether something feeds a sample, as it does a membrane.

    A source, a value or a flux always does. A loaded bath or an ambient value does only if another
    end opens onto empty surroundings; otherwise the sample is taken to release into it.
    """
    ends = problem.discretization.first.model.ends
    if problem.source or not kinds.isdisjoint(("source", "value", "flux")):
        return True
    if any(end.inflow and not end.absorbs for end in ends):
        return True
    return len({bool(end.inflow or end.bath_value) for end in ends if end.absorbs}) > 1
