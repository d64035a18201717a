"""Sampling fields between the sites and between the steps, where the jumps do not look.

These searches serve the cases that have no subgrid coefficients: two and three dimensions,
potentials that vary in time, and layers of decay.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from dtrw.discretization import Assembly, DiscreteSpecies, Mesh
from dtrw.discretization.concentrations import compositions_in
from dtrw.discretization.potential import INFINITE_ENERGY, departs_from_parabola
from dtrw.model.fields import Field, Points
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.numerics.cubature import with_midpoints
from dtrw.solvers import Outcome, Task
from dtrw.walk.truncation import sample_steps

SAMPLED_STEPS = 8
"""The shape of a potential that varies in time is inspected at this many steps of a run."""
_SCANNED_STEPS, _SAMPLES_PER_STEP = 1024, 16
"""Its force is watched during about this many steps, at this many times in each."""
_OFFSETS = np.linspace(1e-4, 0.4999, 7)
"""Where a medium or a decay rate is sampled, in spacings from a site."""
_MAX_LANDMARKS = 64
"""The most landmarks along an axis at which a field is searched."""
_ROUGH_ENERGY = 0.1
"""A lower spike in the potential, in kT, does not count as a barrier."""
_NOTICEABLE = 0.02
"""A smaller change in alpha, or in the log of D or of the decay, does not count as a step."""


def potential_is_rough(field: Field, species: DiscreteSpecies, n: int, near: BoolArray) -> bool:
    """Return whether the potential is rough between the sites, within the first ``n`` steps.

    It is rough where it departs from the parabola through the three nearest sites. Only the cells
    at which ``near[*site]`` is true are searched. If the jumps integrate it by half cells, it is
    rough only where it is not straight within one of those.
    """
    mesh, t = species.mesh, sample_steps(species.walk.jumps, n, SAMPLED_STEPS) * species.dt
    sites = [grid.positions for grid in mesh.grids]
    count = int(np.clip(64 * field.sample_budget / (len(t) * mesh.size * mesh.ndim), 2, 16))

    def energy(axis: int, offset: float) -> FloatArray:
        moved = [*sites[:axis], sites[axis] + offset * mesh.spacings[axis], *sites[axis + 1 :]]
        return field([x[None] for x in np.ix_(*moved)], t.reshape(-1, *(1,) * mesh.ndim))

    here, potential = energy(0, 0), species.walk.jumps.potential
    with np.errstate(invalid="ignore", over="ignore"):
        for axis, grid in enumerate(mesh.grids):
            if potential and potential.by_half_cells:
                halves = [[energy(axis, sign * by) for by in _OFFSETS] for sign in (-1, 1)]
                bends = np.abs(np.diff(halves, 2, axis=1)).max(axis=(0, 1, 2))
                if np.any((bends > _ROUGH_ENERGY / 2) & near):
                    return True
                continue
            before, after = energy(axis, -1), energy(axis, 1)
            if not grid.is_periodic and grid.sites > 2:  # beyond a boundary it may mean nothing
                rows = here.swapaxes(0, axis + 1)
                before.swapaxes(0, axis + 1)[0] = 3 * (rows[0] - rows[1]) + rows[2]
                after.swapaxes(0, axis + 1)[-1] = 3 * (rows[-1] - rows[-2]) + rows[-3]
            for offset in (np.arange(count) + 0.7) / count - 0.5:
                is_rough = departs_from_parabola(energy(axis, offset), offset, before, here, after)
                if np.any(is_rough & near):
                    return True
    if mesh.ndim == 1 and not field.varies_in_time:  # tracing has looked at the landmarks
        return False
    at_times = (partial(field, t=when) for when in t.reshape(-1, *(1,) * mesh.ndim))
    spikes = (_stands_out_at_landmarks(each, field, mesh, _ROUGH_ENERGY) for each in at_times)
    return any(np.any(each & near) for each in spikes)


def force_within_steps(
    field: Field, species: DiscreteSpecies, n: int, near: BoolArray
) -> tuple[float, float]:
    """Compare the force that the jumps feel with the true one, during the first ``n`` steps.

    A jump samples the force once a step, and cannot follow a strong one in full. A few of the sites
    at which ``near`` is true are watched, at many times within each step.

    Returns:
        The mean error in the cell Péclet number, and the number's largest true value.
    """
    if not len(watched := np.argwhere(near)):
        return 0.0, 0.0
    watched = watched[np.linspace(0, len(watched) - 1, 5).astype(int)[1:-1]]
    steps = sample_steps(species.walk.jumps, n, _SCANNED_STEPS * field.sample_budget // 2**14)
    within = steps[:, None] - np.arange(_SAMPLES_PER_STEP) * (math.sqrt(5) - 1) / 2 % 1
    t, grids = within.reshape(-1, 1) * species.dt, species.mesh.grids
    here = [grid.x(indices)[None] for grid, indices in zip(grids, watched.T, strict=True)]
    error = strongest = 0.0
    for axis, grid in enumerate(grids):
        at_the_face = [*here[:axis], here[axis] + grid.dx / 2, *here[axis + 1 :]]
        with np.errstate(invalid="ignore"):
            peclet = np.nan_to_num(2 * (field(at_the_face, t) - field(here, t)), posinf=0, neginf=0)
        peclet = peclet.reshape(*within.shape, -1)
        missed = np.abs(peclet.mean(axis=1) - 2 * np.tanh(peclet[:, 0] / 2))
        error = max(error, float(missed.mean(axis=0).max()))
        strongest = max(strongest, float(np.abs(peclet).max()))
    return error, strongest


def examined_task(outcome: Outcome) -> Task:
    """Return an outcome's task, with any reactions searched at its solutions' concentrations."""
    if outcome.task.system.compositions is None:
        return outcome.task
    by_time = zip(*outcome.solutions, strict=True)
    densities = (np.array([each.density.ravel() for each in own]) for own in by_time)
    return outcome.task.examined_at(np.vstack(list(map(compositions_in, densities))))


class Search(NamedTuple):
    """What sampling a field between the sites has found.

    Attributes:
        steps: The sites that have a step inside their cell, or on the site itself.
        has_a_layer: Whether a layer or a spot is narrower than a cell.
        is_regular: Whether every step lies on a site or a face, as it will on each finer mesh. The
            error then falls steadily, if only at first order.
        has_a_step_on_a_face: Whether any step lies on the face between two cells.
    """

    steps: BoolArray
    has_a_layer: bool
    is_regular: bool
    has_a_step_on_a_face: bool


@dataclass(frozen=True, eq=False)
class Unresolved:
    """The features of one species' medium and rates that its mesh does not follow, in one run.

    Attributes:
        assembly: The species on its mesh.
        task: The run.
        name: The name of the species in the task's system.
    """

    assembly: Assembly
    task: Task
    name: str

    @property
    def species(self) -> DiscreteSpecies:
        """The species, on the window of the run."""
        return self.task.system.species[self.name]

    @property
    def steps(self) -> dict[str, Search]:
        """The search of each sampled field that has a step inside a cell, by the field's name."""
        return {name: search for name, search in self._sampled.items() if search.steps.any()}

    @property
    def stepped(self) -> list[str]:
        """The names of the fields, other than a source, that have a step anywhere."""
        found = (item for item in self._searches.items() if item[0] != "source")
        return [name for name, each in found if each.has_a_step_on_a_face or each.steps.any()]

    @cached_property
    def _sampled(self) -> dict[str, Search]:
        """The searches of the fields whose steps matter, and which the coefficients do not follow.

        Subgrid coefficients follow the steps in 1-D, except those in a reacting species' decay or
        alpha. A cell's mean is right to second order for a source, and for a decay if alpha = 1.
        """
        is_1d, has_memory = self.assembly.mesh.ndim == 1, self.assembly.model.medium.alpha != 1
        is_decay_followed = not has_memory or (is_1d and not self.assembly.is_coupled)
        followed = ("source", "decay") if is_decay_followed else ("source",)
        return {name: each for name, each in self._searches.items() if name not in followed}

    @property
    def layers(self) -> list[str]:
        """The names of the fields that have a layer or a spot between the sites."""
        return [name for name, each in self._searches.items() if each.has_a_layer]

    @cached_property
    def irregular_steps(self) -> list[str]:
        """The names of the fields that have a step which is neither on a site nor on a face."""
        names = [name for name, search in self.steps.items() if not search.is_regular]
        field, last = self.assembly.model.potential, max(self.task.steps)
        if field and field.is_local and self.assembly.has_potential_steps:
            everywhere = np.ones(self.species.mesh.shape, dtype=bool)
            if potential_is_rough(field, self.species, max(last, 1), everywhere):
                names.append(field.name)
        return names

    @cached_property
    def quadrature_error(self) -> float:
        """The largest fraction of a source, a decay or boundary data that may be misplaced.

        A quadrature is chosen before the times of the run are known, so it is tested at those.
        """
        species, terms = self.species, self.species.walk.terms
        rates = terms.rates if species.mesh.ndim > 1 else terms.unsteady_rates
        if not (rates and any(field.varies_in_space for field in self.assembly.model.source_terms)):
            return 0.0
        steps, window = self.task.sample_times / species.dt, species.walk.jumps.axes
        return max(
            rate.quadrature_error(window, steps[: None if rate.varies_in_time else 1])
            for rate in rates
        )

    @cached_property
    def _searches(self) -> dict[str, Search]:
        """The search of the decay, the reactions, and a medium that is sampled, by their names."""
        model, physical = self.assembly.model, self.species.physical
        fields = list(model.medium.fields)
        if self.assembly.mesh.ndim == 1:
            fields = [each for each in fields if each.name == "alpha" and self.assembly.is_coupled]
        rates = [model.decay, *(physical.reactions.values() if physical else ())]
        fields += [rate for rate in rates if rate and rate.varies_in_space]
        return {field.name: self._search(field) for field in fields if field.is_local}

    def _search(self, field: Field) -> Search:
        """Sample a field along the lines between neighbouring sites, and at its landmarks."""
        mesh, middle = self.species.mesh, np.array(max(self.task.times) / 2)
        usual = np.abs(field(mesh.points, middle)).max() + 1e-300

        def level(points: Points) -> FloatArray:
            """Return the field on the scale of ``_NOTICEABLE``, and a decay at its highest."""
            times = self.task.sample_times.reshape(-1, *(1,) * mesh.ndim)
            values = field([x[None] for x in points], times).max(axis=0)
            with np.errstate(all="ignore"):
                if field.name == "decay":
                    return np.log1p(values * max(self.task.times) / 2)
                if field.name == "source":
                    return np.log1p(values / usual)
                return values if field.name == "alpha" else np.log(values)

        def moved(axis: int, offset: float) -> FloatArray:
            points = list(mesh.points)
            points[axis] = mesh.grids[axis].wrap(points[axis] + offset * mesh.spacings[axis])
            return level(points)

        here = level(mesh.points)
        steps, is_regular, on_a_face = np.zeros(here.shape, dtype=bool), True, False
        has_a_layer = _stands_out_at_landmarks(level, field, mesh, 5 * _NOTICEABLE).any()
        for axis in range(mesh.ndim):
            halves = np.array([[moved(axis, sign * by) for by in _OFFSETS] for sign in (-1, 1)])
            for there, between in zip((moved(axis, -1), moved(axis, 1)), halves, strict=True):
                allowed = _NOTICEABLE + 0.8 * np.abs(there - here)
                steps |= np.any(np.abs(between - here) > allowed, axis=0)
                is_regular &= bool(np.all(np.abs(between - between[0]) <= allowed))
                has_a_layer |= _excursion(between, here, there).max() > 5 * _NOTICEABLE
            has_a_layer |= _excursion(here, *halves[:, -1]).max() > 5 * _NOTICEABLE
            on_a_face |= np.abs(moved(axis, 1 - _OFFSETS[-1]) - halves[1, -1]).max() > _NOTICEABLE
        return Search(steps, bool(has_a_layer), is_regular, bool(on_a_face))


def _excursion(values: FloatArray, first: FloatArray, second: FloatArray) -> FloatArray:
    """Return how far the ``values`` lie outside the range between two others."""
    return np.abs(values - values.clip(np.minimum(first, second), np.maximum(first, second)))


def _stands_out_at_landmarks(
    level: Callable[[Points], FloatArray], field: Field, mesh: Mesh, tolerance: float
) -> BoolArray:
    """Return the sites near which a field has a narrow feature at the numbers in its formula.

    Such a feature leaves the range of the ``level`` at the nearest sites by more than that range,
    plus the ``tolerance``. However narrow it is, it shows at a point whose coordinates are
    landmarks or those of sites.
    """
    from scipy.ndimage import maximum_filter, minimum_filter

    axes, nearest, found = [], [], np.zeros(mesh.shape, dtype=bool)
    for name, grid in zip(field.coordinates, mesh.grids, strict=True):
        landmarks = field.landmarks(name, grid.low, grid.high)[:_MAX_LANDMARKS]
        axes.append(grid.clip(np.append(grid.positions, with_midpoints(landmarks))))
        nearest.append(np.round(grid.index(axes[-1])).astype(np.int64).clip(0, grid.sites - 1))
    if tuple(map(len, axes)) == mesh.shape:
        return found
    values = np.nan_to_num(level(np.ix_(*axes)), posinf=INFINITE_ENERGY, neginf=-INFINITE_ENERGY)
    at_sites = values[tuple(map(slice, mesh.shape))]
    low, high = (each(at_sites, 3)[np.ix_(*nearest)] for each in (minimum_filter, maximum_filter))
    points = np.nonzero(_excursion(values, low, high) > tolerance + (high - low))
    found[tuple(sites[indices] for sites, indices in zip(nearest, points, strict=True))] = True
    return found
