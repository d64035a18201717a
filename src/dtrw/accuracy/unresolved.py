"""Sampling fields between the sites and between the steps, where the jumps do not look.

These searches serve the cases that have no subgrid coefficients: two and three dimensions, and
potentials that vary in time.
"""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.discretization.assembly import Assembly
from dtrw.discretization.potential import departs_from_parabola
from dtrw.model.fields import Field
from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.solvers import Task
from dtrw.walk.truncation import sample_steps

SAMPLED_STEPS = 8
"""The shape of a potential that varies in time is inspected at this many steps of a run."""
_SCANNED_STEPS, _SAMPLES_PER_STEP = 1024, 16
"""Its force is watched during about this many steps, at this many times in each."""
_OFFSETS = np.linspace(0.03, 0.4999, 6)
"""Where a medium or a decay rate is sampled, in spacings from a site."""
_NOTICEABLE = 0.02
"""A smaller change in alpha, or in the log of D or of the decay, does not count as a step."""


def potential_is_rough(field: Field, species: DiscreteSpecies, n: int, near: BoolArray) -> bool:
    """Return whether the potential is rough between the sites, within the first ``n`` steps.

    It is rough where it departs from the parabola through the three nearest sites. Only the cells
    at which ``near[*site]`` is true are searched.
    """
    mesh, t = species.mesh, sample_steps(species.walk.jumps, n, SAMPLED_STEPS) * species.dt
    sites = [grid.positions for grid in mesh.grids]
    count = int(np.clip(64 * field.sample_budget / (len(t) * mesh.size * mesh.ndim), 2, 16))

    def energy(axis: int, offset: float) -> FloatArray:
        moved = [*sites[:axis], sites[axis] + offset * mesh.spacings[axis], *sites[axis + 1 :]]
        return field([x[None] for x in np.ix_(*moved)], t.reshape(-1, *(1,) * mesh.ndim))

    here = energy(0, 0)
    with np.errstate(invalid="ignore", over="ignore"):
        for axis, grid in enumerate(mesh.grids):
            before, after = energy(axis, -1), energy(axis, 1)
            if not grid.is_periodic and grid.sites > 2:  # beyond a boundary it may mean nothing
                rows = here.swapaxes(0, axis + 1)
                before.swapaxes(0, axis + 1)[0] = 3 * (rows[0] - rows[1]) + rows[2]
                after.swapaxes(0, axis + 1)[-1] = 3 * (rows[-1] - rows[-2]) + rows[-3]
            for offset in (np.arange(count) + 0.7) / count - 0.5:
                is_rough = departs_from_parabola(energy(axis, offset), offset, before, here, after)
                if np.any(is_rough & near):
                    return True
    return False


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


def steps_within_cells(field: Field, task: Task) -> tuple[BoolArray, bool]:
    """Search alpha, D or the decay rate for steps in space, halfway through a task's run.

    Returns:
        Which sites have a step inside their cell, and whether any layer lies between two sites.
    """
    mesh = task.system.first.mesh
    points, halfway = mesh.points, np.array(max(task.times) / 2)

    def level(axis: int, offset: float) -> FloatArray:
        """Return the field this many spacings from the sites, on the scale of ``_NOTICEABLE``."""
        moved = mesh.grids[axis].wrap(points[axis] + offset * mesh.spacings[axis])
        values = field([*points[:axis], moved, *points[axis + 1 :]], halfway)
        if field.name == "decay":
            return np.log1p(values * halfway)
        with np.errstate(all="ignore"):
            return values if field.name == "alpha" else np.log(values)

    here = level(0, 0)
    has_a_step, has_a_layer = np.zeros(here.shape, dtype=bool), False
    for axis, direction in product(range(mesh.ndim), (-1, 1)):
        there = level(axis, direction)
        for offset in _OFFSETS:
            between = level(axis, direction * offset)
            excursion = np.abs(between - np.clip(between, *np.sort([here, there], axis=0)))
            has_a_layer |= bool(np.any(excursion > 5 * _NOTICEABLE))
            has_a_step |= np.abs(between - here) > _NOTICEABLE + 0.8 * np.abs(there - here)
    return has_a_step, has_a_layer


def untraced_step(assemblies: Iterable[Assembly], task: Task) -> str | None:
    """Return the name of a field that has a step inside a cell and is only sampled, if any has.

    Refining the mesh does not converge regularly to such a step.
    """
    fields = []
    for each in assemblies:
        fields += each.model.medium.fields if each.mesh.ndim > 1 else []
        decay = each.model.decay or each.model.reactions.get("decay")
        if decay and each.alpha < 1 and (each.mesh.ndim > 1 or each.is_coupled):
            fields.append(decay)
    return next((field.name for field in fields if steps_within_cells(field, task)[0].any()), None)
