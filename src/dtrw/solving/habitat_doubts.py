"""The signs of too coarse a grid that come with a medium, a habitat or a forcing in time."""

import math
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from dtrw.limits import Refusal
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.problem.fields import Field
from dtrw.problem.grid import mesh_of, window_of
from dtrw.problem.scheme import Scheme
from dtrw.solution import Solution
from dtrw.solvers.task import Task
from dtrw.solving.doubt import WORTH_A_LOOK, Doubt

_MOMENTS_CHECKED = 12
_OFFSETS = np.linspace(0.03, 0.4999, 6)
"""Where a medium in a box is looked at, in spacings from a site."""
_NOTICEABLE = 0.02
"""Of alpha, or of log D."""


def typical_moves(task: Task, solution: Solution, weights: FloatArray) -> float:
    """How often a walker has moved in its life: a harmonic mean over sites, by these weights."""
    walk, steps = task.walk, solution.t / task.dt
    if (law := walk.laws.continuum()) is None:
        return math.inf
    lives = np.array(steps)
    if decay := walk.habitat.decay:
        rates = decay(walk.jumps.axes, steps * np.array([0.2, 0.6, 0.99])).max(axis=0)
        lives = 1 / np.maximum(np.broadcast_to(rates, walk.jumps.shape).ravel(), 1 / steps)
    along_an_axis = walk.jumps.chances(np.ones(1))[0].sum(axis=1).min(axis=0).ravel()
    moves = np.maximum(law.speed * lives**law.alpha * along_an_axis, 1e-30)
    return float(weights.sum() / (weights.ravel() / moves).sum())


def doubts_of(task: Task, scheme: Scheme, solution: Solution) -> Iterator[Doubt]:
    """Those that apply."""
    if scheme.clocks.tempering and solution.method != "adaptive":
        law = task.walk.laws.continuum()
        size = float(np.max(law.tempering**law.alpha)) if law else 0.0
        yield Doubt(size, "tempering cuts off waits of just a few steps")
    if task.walk.varies_in_time and solution.method != "adaptive":
        yield _of_the_pace(task, solution)
    if scheme.mobility:
        yield from _of_the_medium(task, scheme, solution)
    if scheme.exchange.decay and scheme.exchange.decay.uses - {"t"}:
        yield Doubt(WORTH_A_LOOK, "the decay changes from site to site")
    if len(scheme.grids) > 1:
        yield from (_of_steps_in_a_box(task, field, solution) for field in scheme.medium.fields)
    yield from _of_the_rates(task, scheme, solution)


def _of_the_pace(task: Task, solution: Solution) -> Doubt:
    """A step reads the forcing once, and so misses a part of its variation."""
    try:
        pace = task.timeline.pace(solution.t / max(task.times)) / max(task.times)
    except Refusal:
        pace = math.inf
    cause = f"the forcing changes much within a step of {task.dt:.3g}"
    return Doubt(pace * task.dt / 2, cause, 'use method="adaptive"')


def _of_the_medium(task: Task, scheme: Scheme, solution: Solution) -> Iterator[Doubt]:
    assert scheme.mobility is not None
    layers, fields = scheme.mobility.layers, scheme.medium.fields
    if layers and layers.hides_an_exponent():
        yield Doubt(
            math.inf, "alpha has a layer between two sites", "lower dx below its width", True
        )
    if fields and not scheme.thorough:
        yield Doubt(WORTH_A_LOOK, "the medium changes from site to site")
    if layers or not fields:
        return
    mesh = mesh_of(scheme.grids, window_of(task.walk.jumps.axes))
    least = scheme.medium.diffusivity_at(mesh).min()
    peclet = max(abs(v) * dx / least for v, dx in zip(scheme.drifts, task.spacings, strict=True))
    yield Doubt(peclet**2 / 2, f"the cell Péclet number is up to {peclet:.2g}")


def _of_steps_in_a_box(task: Task, field: Field, solution: Solution) -> Doubt:
    """In a box only the sites are looked at, so a step is taken to lie on a face."""
    is_off_a_face, has_a_layer = _between_sites(task, field)
    if has_a_layer:
        cause = f"{field.name} has a layer between two sites of a box"
        return Doubt(math.inf, cause, "lower dx below its width", certain=True)
    size = 2 * solution.probability[is_off_a_face].sum()
    return Doubt(size, f"{field.name} has a step that is not on the faces of the cells")


def unfollowed_step(task: Task) -> Field | None:
    """A field with a step off the faces of the cells, if it is not traced between the sites."""
    assert task.scheme is not None
    scheme, is_a_box = task.scheme, len(task.spacings) > 1
    fields = scheme.medium.fields if is_a_box else []
    decay = scheme.exchange.decay or scheme.exchange.reaction("decay")
    if decay and scheme.alpha < 1 and (is_a_box or scheme.reacts):
        fields.append(decay)
    return next((field for field in fields if _between_sites(task, field)[0].any()), None)


def _between_sites(task: Task, field: Field) -> tuple[BoolArray, bool]:
    """The sites that have a step in their cell, and whether any layer lies between two sites."""
    assert task.scheme is not None
    scheme, midway = task.scheme, np.array(max(task.times) / 2)
    mesh = mesh_of(scheme.grids, window_of(task.walk.jumps.axes))

    def level(axis: int, offset: float) -> FloatArray:
        grid = scheme.grids[axis]
        moved = [*mesh[:axis], grid.inside(mesh[axis] + offset * grid.dx), *mesh[axis + 1 :]]
        values = field(moved, midway)
        if field.name == "decay":
            return np.log1p(values * midway)
        with np.errstate(all="ignore"):
            return values if field is scheme.medium.alpha else np.log(values)

    here = level(0, 0)
    is_off_a_face, has_a_layer = np.zeros(here.shape, dtype=bool), False
    for axis, way in product(range(len(mesh)), (-1, 1)):
        there = level(axis, way)
        for offset in _OFFSETS:
            between = level(axis, way * offset)
            strays = np.abs(between - np.clip(between, *np.sort([here, there], axis=0)))
            has_a_layer |= bool(np.any(strays > 5 * _NOTICEABLE))
            is_off_a_face |= np.abs(between - here) > _NOTICEABLE + 0.8 * np.abs(there - here)
    return is_off_a_face, has_a_layer


def _of_the_rates(task: Task, scheme: Scheme, solution: Solution) -> Iterator[Doubt]:
    """A rate's quadrature was chosen before the times of the run were known."""
    walk = task.walk
    rates = walk.habitat.rates if len(scheme.grids) > 1 else walk.habitat.changing
    if not any(field.uses - {"t"} for field in scheme.exchange.fields) or not rates:
        return
    try:
        knots = np.unique(np.r_[np.linspace(0, 1, 4), task.timeline.knots]) * max(task.times)
    except Refusal:
        return
    middles = np.mean([*pairwise([*knots[knots < solution.t], solution.t])], axis=1)
    steps = middles[:: len(middles) // _MOMENTS_CHECKED + 1] / task.dt
    if max(rate.misjudged(walk.jumps.axes, steps) for rate in rates) > 0.04:
        cause = "a source, a decay or a wall has detail far finer than dx"
        yield Doubt(math.inf, cause, "lower dx, or widen it", certain=True)
