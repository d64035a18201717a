"""Fit other models for comparison, above all ordinary diffusion (alpha = 1).

Ordinary diffusion out of a sphere slows sooner than that out of a slab, and so looks subdiffusive.
If the user stated no geometry, an alpha below 1 is therefore checked against the other shapes.
Likewise, a release from a point that the user never asked for is checked against a uniform loading.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from dtrw.fitting.grids import refine_grid
from dtrw.fitting.headings import RELEASES
from dtrw.fitting.joint import JointCandidate
from dtrw.fitting.joint_search import JointSearch
from dtrw.fitting.loading import UNIFORM, starts_at_the_default_point
from dtrw.fitting.model import ForwardModel
from dtrw.fitting.objective import Candidate, CurveCandidate
from dtrw.fitting.parameters import TRANSPORT_COEFFICIENTS, Values
from dtrw.fitting.parametric import constant_value, copy_with
from dtrw.fitting.search import Search
from dtrw.fitting.shapes import obstacle_to_reshaping, reshaped
from dtrw.model.geometry import GEOMETRIES, Geometry
from dtrw.problem.building import DefaultGeometry

_DIFFUSIVITY_FACTORS = (1, 0.1, 10)


@dataclass(frozen=True)
class Comparisons:
    """The fits of other models with which a fit is compared.

    Attributes:
        ordinary: The best fit with alpha = 1. It is None if that could not be solved, or if the
            bounds exclude it.
        shapes: The best such fit in each other geometry that was tried, keyed by its name.
        obstacle: The reason why the other geometries were called for, but could not be tried.
        loaded: The best fit of a uniformly loaded sample, at any alpha, if that was called for.
    """

    ordinary: Candidate | None
    shapes: Mapping[str, Candidate] = field(default_factory=dict)
    obstacle: str | None = None
    loaded: Candidate | None = None

    def with_uniform_loading(self, best: Candidate) -> "Comparisons":
        """Add the fit of a uniformly loaded sample, if a release starts from the default point."""
        model = first_curve(best).model
        if model.observable not in RELEASES or model.parametric.of_kind("initial"):
            return self
        if not any(map(starts_at_the_default_point, model.parametric.species.values())):
            return self
        with suppress(ValueError):  # the summary still says that the sample starts as a point
            return replace(self, loaded=_refit(best, _loaded_model, is_ordinary=False))
        return self

    def with_other_shapes(self, best: Candidate) -> "Comparisons":
        """Add the fits of a cylinder and a sphere, unless the user has stated the geometry."""
        curves, problem = best.curves.values(), first_curve(best).model.parametric.first_species
        if not isinstance(problem.geometry, DefaultGeometry):
            return self
        if obstacle := next(filter(None, map(obstacle_to_reshaping, curves)), None):
            return replace(self, obstacle=obstacle)
        shapes = {}
        for shape in [each for each in GEOMETRIES.values() if each.is_radial]:
            try:
                shapes[shape.name] = _refit(best, partial(_reshaped_model, shape=shape))
            except ValueError as error:
                return replace(self, shapes=shapes, obstacle=f"the {shape.name} failed: {error}")
        return replace(self, shapes=shapes)


def first_curve(candidate: Candidate) -> CurveCandidate:
    """Return the first curve, whose problem has the same form as those of any others."""
    return next(iter(candidate.curves.values()))


def is_ordinary(curve: CurveCandidate) -> bool:
    """Return whether alpha is 1 for every species."""
    species = curve.model.parametric.species_at(curve.values).values()
    return all(constant_value(each, "alpha") == 1 for each in species)


def bounds_exclude_ordinary(curve: CurveCandidate) -> bool:
    """Return whether the user has bounded an alpha below 1."""
    return any(alpha.high < 1 for alpha in curve.model.parametric.of_kind("alpha"))


def fit_ordinary_diffusion(best: Candidate) -> Candidate | None:
    """Return the best fit with alpha = 1, or None if that is out of bounds or cannot be solved."""
    if all(map(is_ordinary, best.curves.values())):
        return best
    if bounds_exclude_ordinary(first_curve(best)):
        return None
    try:
        return _refit(best, _ordinary_model)
    except ValueError:
        return None


def _ordinary_model(curve: CurveCandidate) -> ForwardModel:
    return replace(curve.model, parametric=curve.model.parametric.with_ordinary_diffusion())


def _reshaped_model(curve: CurveCandidate, shape: Geometry) -> ForwardModel:
    return reshaped(curve, _ordinary_model(curve), shape)


def _loaded_model(curve: CurveCandidate) -> ForwardModel:
    parametric = curve.model.parametric
    species = {
        name: copy_with(each, UNIFORM) if starts_at_the_default_point(each) else each
        for name, each in parametric.species.items()
    }
    return replace(curve.model, parametric=replace(parametric, species=species))


def _refit(
    best: Candidate, model_of: Callable[[CurveCandidate], ForwardModel], *, is_ordinary: bool = True
) -> Candidate:
    """Fit another model to the same curves, with the same parameters shared.

    The initial guess is ``best``. If the model ``is_ordinary``, with alpha = 1, the guess keeps
    D t^alpha at the data's typical time. It is also tried with the diffusivities ten times smaller
    and ten times larger.
    """
    searches = {}
    for label, curve in best.curves.items():
        model = model_of(curve)
        searches[label] = Search(model, curve.data)
        guess = _initial_guess(curve, model) if is_ordinary else curve.values
        diffusivities = [parameter.name for parameter in model.parametric.of_kind("diffusivity")]
        for factor in _DIFFUSIVITY_FACTORS:
            searches[label].try_guess(guess | {n: factor * guess[n] for n in diffusivities})
    if not isinstance(best, JointCandidate):
        return refine_grid(searches[""].descend())
    shared = [name for name in best.values if name in guess]
    return refine_grid(JointSearch(searches, shared).descend())


def _initial_guess(curve: CurveCandidate, model: ForwardModel) -> Values:
    species = curve.model.parametric.species_at(curve.values)
    guess = {p.name: curve.values.get(p.name, p.initial_guess) for p in model.parametric.parameters}
    for parameter in model.parametric.of_kind(*TRANSPORT_COEFFICIENTS):
        alpha = constant_value(species[parameter.paths[0].species], "alpha") or 1
        guess[parameter.name] *= curve.data.typical_time ** (alpha - 1)
    return guess
