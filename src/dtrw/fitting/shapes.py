"""Restate the model of a slab as that of a cylinder or a sphere, for ``comparisons``.

The body's radius is the distance from the slab's plane of symmetry to its surface. It has the same
surface condition and the same concentrations. Amounts are multiplied by the ratio of the volumes,
so the initial and the final amount are the slab's.
"""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from dtrw.fitting.model import ForwardModel
from dtrw.fitting.objective import CurveCandidate
from dtrw.fitting.parameters import Parameter, Scales, parameters_named
from dtrw.fitting.parametric import copy_with, drift_speed
from dtrw.model.boundaries import SIDES
from dtrw.model.geometry import Geometry
from dtrw.problem import Problem
from dtrw.problem.building import DefaultPoint

_EXTENSIVE = ("released", "amount", "outflow")
"""The observables that are proportional to the size of the sample."""
_INTENSIVE = ("fraction_released", "survival", "density")


def obstacle_to_reshaping(curve: CurveCandidate) -> str | None:
    """Return the reason why a fitted slab has no counterpart in other shapes, if there is one."""
    model = curve.model
    problem, *others = model.parametric.species_at(curve.values).values()
    if others:
        return "the problem has several species"
    if len(problem.grids) > 1:
        return "the problem has several axes"
    if model.observable not in (*_EXTENSIVE, *_INTENSIVE):
        return f"the {model.observable} depends on how the sample was observed"
    if any(end.is_unbounded or end.is_periodic for end in problem.grids[0].ends):
        return "the domain is unbounded or periodic"
    if drift_speed(problem) or problem.p_right != 0.5 or model.parametric.of_kind("drift"):
        return "the problem has a drift"
    parsed = problem.discretization.first.model
    fields = [*parsed.fields, *filter(None, [parsed.initial.profile])]
    if parsed.initial.point or any(field.varies_in_space for field in fields):
        return "the initial condition or a coefficient is not uniform"
    surfaces = _surfaces(problem)
    if not surfaces or any(each != next(iter(surfaces.values())) for each in surfaces.values()):
        return "the slab has no open face, or two with different conditions"
    sides = (
        {path.component for path in p.paths if path.argument == "boundary"}
        for p in model.parametric.parameters
    )
    if any(each - {""} not in (set(), {SIDES[side] for side in surfaces}) for each in sides):
        return "the faces of the slab have different parameters"
    if not {SIDES[side] for side in surfaces} >= set(model.variables.get("end", ())):
        return "a closed face was measured"
    return None


def reshaped(curve: CurveCandidate, model: ForwardModel, shape: Geometry) -> ForwardModel:
    """Return the model of another shape, in which the diffusivity is free if it is a number.

    Args:
        curve: The fit of a slab, for which there is no ``obstacle_to_reshaping``.
        model: The model of that slab to restate.
        shape: The geometry of a cylinder or a sphere.
    """
    slab = model.parametric.first_species
    surfaces = _surfaces(curve.model.parametric.species_at(curve.values)[""])
    (side, surface), grid = next(iter(surfaces.items())), slab.grids[0]
    thickness = grid.high - grid.low
    radius = thickness / len(surfaces)
    volume = shape.factor * radius ** (shape.exponent + 1) / (shape.exponent + 1)
    if isinstance(surface, Mapping) and "bath" in surface:  # scaled with the part that it serves
        bath = surface["bath"]
        ratio = volume / (thickness if isinstance(_written(slab), Mapping) else radius)
        scaled = f"({bath})*{ratio!r}" if isinstance(bath, str) else bath * ratio
        surface = {**surface, "bath": scaled}
    changes = {"geometry": shape.name, "domain": (0.0, radius), "boundary": surface}
    if slab.discretization.first.model.initial.is_normalized:
        changes |= {"initial": DefaultPoint(0.0), "concentration": 1 / thickness}
    body = copy_with(slab, changes | {"dx": min(slab.dx, radius / 4)})

    parameters = [_at_surface(each) for each in model.parametric.parameters]
    if isinstance(body.diffusivity, Real) and not model.parametric.of_kind("diffusivity"):
        parameters += parameters_named({"": body}, "diffusivity", Scales())
    parametric = replace(model.parametric, species={"": body}, parameters=tuple(parameters))

    variables = dict(model.variables)
    factor = thickness / volume if model.observable in _EXTENSIVE else 1.0
    if "end" in variables:
        variables["end"] = np.full(len(variables["t"]), SIDES[1])
        factor /= len(surfaces)
    if "x" in variables:
        centre = grid.high - radius if side else grid.low + radius
        variables["x"] = np.minimum(np.abs(variables["x"] - centre), radius)
    return replace(model, parametric=parametric, variables=variables, factor=factor)


def _written(slab: Problem) -> Any:
    """Return the boundary of the one axis as it was written: one condition, or a pair."""
    written: Any = slab.boundary
    while not isinstance(written, str | Mapping) and len(written) == 1:  # a pair for the one axis
        written = written[0]
    return written


def _surfaces(slab: Problem) -> dict[int, Any]:
    """Return the condition as it was written at each face that does not reflect, by its side."""
    written = _written(slab)
    pair = [written] * 2 if isinstance(written, str | Mapping) else written
    return {side: end for side, end in enumerate(pair) if end not in ("reflecting", {"flux": 0})}


def _at_surface(parameter: Parameter) -> Parameter:
    """Redirect a parameter of a slab's face to the body's one surface.

    The user's bounds on D, a leak or a bath were meant for the slab, so they are dropped.
    """
    paths = [
        path._replace(keys=path.keys[-1:]) if path.argument == "boundary" else path
        for path in parameter.paths
    ]
    if parameter.kind in ("diffusivity", "leak", "bath"):
        parameter = parameter.without_user_bounds()
    return replace(parameter, paths=tuple(paths))
