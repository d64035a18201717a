"""A look at a potential between the sites and between the steps, where jumps do not look."""

import math

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray
from dtrw.problem.bonds import strays
from dtrw.problem.fields import Field
from dtrw.solvers.task import Task

_GOLDEN = (math.sqrt(5) - 1) / 2
_SAMPLED_STEPS, _SCANNED_STEPS, _LOOKS_IN_A_STEP = 8, 1024, 16


def sample_steps(task: Task, n: int, count: int = _SAMPLED_STEPS) -> FloatArray:
    """Some of the first ``n`` steps, from which no period hides; one, if all steps are alike."""
    if not task.walk.jumps.varies_in_time:
        return np.ones(1)
    if n <= count:
        return np.arange(1.0, n + 1)
    return np.ceil((1 - np.arange(count) * _GOLDEN % 1) * float(n))


def is_rough(task: Task, field: Field, n: int, near: BoolArray) -> bool:
    """Whether the potential strays from what the sites say of it, around any that are ``near``."""
    jumps, t = task.walk.jumps, sample_steps(task, n) * task.dt
    sites = [task.position(axis, np.arange(length)) for axis, length in enumerate(jumps.shape)]
    looks = int(np.clip(64 * field.budget / (len(t) * jumps.size * len(sites)), 2, 16))
    offsets = (np.arange(looks) + 0.7) / looks - 0.5

    def energy(axis: int, offset: float) -> FloatArray:
        moved = [*sites[:axis], sites[axis] + offset * task.spacings[axis], *sites[axis + 1 :]]
        return field([x[None] for x in np.ix_(*moved)], t.reshape(-1, *(1,) * len(sites)))

    here = energy(0, 0)
    for axis, lattice in enumerate(jumps.axes):
        before, after = energy(axis, -1), energy(axis, 1)
        if not lattice.periodic and lattice.sites > 2:  # past a wall it need not mean anything
            _extrapolate(before, here, axis + 1, end=0)
            _extrapolate(after, here, axis + 1, end=-1)
        for offset in offsets:
            with np.errstate(invalid="ignore", over="ignore"):
                if np.any(strays(energy(axis, offset), offset, before, here, after) & near):
                    return True
    return False


def _extrapolate(beyond: FloatArray, here: FloatArray, axis: int, end: int) -> None:
    first, second, third = here.swapaxes(0, axis)[:: 1 if end == 0 else -1][:3]
    with np.errstate(invalid="ignore", over="ignore"):
        beyond.swapaxes(0, axis)[end] = 3 * (first - second) + third


def missed_force(task: Task, field: Field, n: int, near: BoolArray) -> tuple[float, float]:
    """The mean error in the cell Péclet number that jumps act on, and its largest true value.

    A jump reads the force once a step, and cannot follow a strong one in full.
    A few of the sites that are ``near`` are watched, at many moments within each step.
    """
    watched = np.argwhere(near)
    if not len(watched):
        return 0.0, 0.0
    watched = watched[np.linspace(0, len(watched) - 1, 5).astype(int)[1:-1]]
    steps = sample_steps(task, n, _SCANNED_STEPS * field.budget // 2**14)
    moments = steps[:, None] - np.arange(_LOOKS_IN_A_STEP) * _GOLDEN % 1
    t = moments.reshape(-1, 1) * task.dt
    here = [task.position(axis, sites)[None] for axis, sites in enumerate(watched.T)]

    largest = strongest = 0.0
    for axis, dx in enumerate(task.spacings):
        onward = [*here[:axis], here[axis] + dx / 2, *here[axis + 1 :]]
        with np.errstate(invalid="ignore"):
            peclet = np.nan_to_num(2 * (field(onward, t) - field(here, t)), posinf=0, neginf=0)
        peclet = peclet.reshape(*moments.shape, -1)
        missed = np.abs(peclet.mean(axis=1) - 2 * np.tanh(peclet[:, 0] / 2))
        largest = max(largest, float(missed.mean(axis=0).max()))
        strongest = max(strongest, float(np.abs(peclet).max()))
    return largest, strongest
