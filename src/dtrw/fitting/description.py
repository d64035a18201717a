"""Describe a fitted model in plain words, for the first lines of the summary."""

from collections.abc import Callable, Collection

from dtrw.fitting.data import Measurements
from dtrw.model import Model
from dtrw.model.boundaries import Ends
from dtrw.model.signatures import COORDINATES
from dtrw.problem import Problem, System
from dtrw.problem.building import DefaultGeometry

_OBSERVABLES = {
    "density": "the amount per unit of volume",
    "average": "the mean density under the weight",
    "released": "the amount that has left through the boundaries",
    "fraction_released": "the amount that has left through the boundaries, over the initial amount",
    "amount": "the amount in the sample",
    "survival": "the fraction of the walkers that remain",
    "outflow": "the amount that leaves per unit of time",
    "mean": "the mean position",
    "variance": "the variance of the position",
}


def describe(problem: Problem | System, data: Measurements, linear: Collection[str]) -> list[str]:
    """Return a line for each part of the model.

    Args:
        problem: The problem, with the estimates substituted.
        data: The measurements.
        linear: Those of "scale" and "background" that are varied or known.
    """
    species = {"": problem} if isinstance(problem, Problem) else dict(problem)
    models = {name: each.discretization.first.model for name, each in species.items()}

    def of_each(part: Callable[[Model], str]) -> str:
        texts = {name: part(model) for name, model in models.items()}
        if len(distinct := set(texts.values())) == 1:
            return distinct.pop()
        return "; ".join(f"for {name}, {text}" for name, text in texts.items())

    is_assumed = isinstance(next(iter(species.values())).geometry, DefaultGeometry)
    lines = [
        f"geometry: {_geometry(next(iter(models.values())))}{' (assumed)' * is_assumed}",
        f"boundaries: {of_each(_boundaries)}",
        f"initial condition: {of_each(_initial_condition)}",
        f"observable: {_observable(data, linear)}",
    ]
    if known := [f"{name} from the column {data.headings[name]!r}" for name in data.known]:
        lines.append(f"known: {', '.join(known)}")
    if data.stderr is not None:
        lines.append(f"weights: the standard errors in the column {data.headings['stderr']!r}")
    return [*lines, *(f"note: {note}" for note in data.notes)]


def _geometry(model: Model) -> str:
    name, spans = model.geometry.name, list(zip(model.domain, model.boundaries, strict=True))
    ranges = [_range(x, span, ends) for x, (span, ends) in zip(COORDINATES, spans, strict=False)]
    (low, high), ends = spans[0]
    if model.geometry.is_radial:
        return ", ".join([_body(name, low, None if ends[1].is_unbounded else high), *ranges[1:]])
    if ranges[1:]:
        return f"a box, {', '.join(ranges)}"
    if unbounded := sum(end.is_unbounded for end in ends):
        return f"{'an infinite' if unbounded == 2 else 'a semi-infinite'} slab, {ranges[0]}"
    return f"a slab of thickness {high - low:g}, {ranges[0]}"


def _body(name: str, inner: float, outer: float | None) -> str:
    """Describe a sphere or a cylinder by its radii. If it is unbounded, ``outer`` is None."""
    if outer is None and inner:
        return f"the outside of a {name} of radius {inner:g}"
    if outer is None:
        return f"unbounded, with the symmetry of a {name}"
    if inner:
        return f"a hollow {name} of radii {inner:g} and {outer:g}"
    return f"a {name} of radius {outer:g}"


def _range(axis: str, span: tuple[float, float], ends: Ends) -> str:
    low = "-inf" if ends[0].is_unbounded else f"{span[0]:g}"
    high = "inf" if ends[1].is_unbounded else f"{span[1]:g}"
    return f"{axis} from {low} to {high}"


def _boundaries(model: Model) -> str:
    places = {}
    for axis, span, ends in zip(COORDINATES, model.domain, model.boundaries, strict=False):
        for sign, x, end in zip(("-", ""), span, ends, strict=True):
            if not end.is_centre:
                position = f"{sign}inf" if end.is_unbounded else f"{x:g}"
                places[f"{axis} = {position}"] = end.describe()
    if len(conditions := set(places.values())) == 1:
        return conditions.pop()
    return "; ".join(f"at {place}, {condition}" for place, condition in places.items())


def _initial_condition(model: Model) -> str:
    point, profile = model.initial.point, model.initial.profile
    if point:
        place = ", ".join(f"{axis} = {x:g}" for axis, x in zip(COORDINATES, point, strict=False))
        return f"a point mass at {place}, with an amount of 1"
    if profile is None:
        return "empty"
    if model.initial.is_normalized and profile.varies_in_space:
        return f"in proportion to {profile.describe()}, with an amount of 1"
    if model.initial.is_normalized:
        return "uniformly loaded, with an amount of 1"
    if profile.varies_in_space:
        return f"a concentration given by {profile.describe()}"
    return f"uniformly loaded, at a concentration of {profile.describe()}"


def _observable(data: Measurements, linear: Collection[str]) -> str:
    name = data.observable
    text = f"{name}, {_OBSERVABLES[name]}"
    if name == "average":
        text += f" {data.weight}" if isinstance(data.weight, str) else " that was given"
    if len(ends := set(data.variables.get("end", ()))) == 1:
        text += f", at the {ends.pop()} end"
    text += ", times scale" * ("scale" in linear) + ", plus background" * ("background" in linear)
    heading = data.headings.get(name, name)
    return text + (f"; from the column {heading!r}" if heading != name else "")
