"""The solution at one step, from its Z-transform ``(1 - z)**(alpha - 1) (I - phi(z) P)**-1 U(0)``.

A plain Talbot contour is silently wrong in two cases, and each has its remedy here.

* Negative eigenvalues of P put poles outside the contour. Without force the modes are known, so
  each is inverted alone and its pole's residue is added.
* A drift makes the inverse huge along the contour. With force the contour is a hyperbola on which
  the inverse is bounded for every P. If there is no such hyperbola, the method refuses.

The poles and the hyperbola belong to the waiting law, whose ``transform`` supplies them.
"""

from collections.abc import Iterator

import numpy as np

from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, stretches
from dtrw.solution import Solution
from dtrw.solvers.common import lattice_bytes, require_fixed_jumps
from dtrw.solvers.task import Task
from dtrw.waiting.law import Contour, Transform
from dtrw.walk import Walk

_SECONDS_A_MODE, _SECONDS_A_PIVOT, _SECONDS_TO_START = 1.5e-7, 2e-8, 1e-4
_PIVOTS_AT_ONCE = 2**23


def cost(task: Task) -> Cost:
    """A few dozen operations a site for each output, whatever its step."""
    walk, steps = task.walk, task.distinct_steps
    require_fixed_jumps("contour", walk)
    _transform(walk)
    if walk.jumps.forced:
        nodes = sum(len(_safe_contour(walk, step).gaps) for step in steps if step)
        seconds = _SECONDS_A_PIVOT * nodes * walk.jumps.size
    else:
        seconds = _SECONDS_A_MODE * len(steps) * walk.jumps.size
    return Cost(seconds + _SECONDS_TO_START * len(steps), lattice_bytes(walk, len(steps)))


def solve(task: Task, progress: Progress) -> list[Solution]:
    """Invert the transform once for each output."""
    walk, steps, found = task.walk, task.distinct_steps, []
    invert = _by_elimination if walk.jumps.forced else _by_modes
    for probability in invert(walk, steps):
        found.append(probability)
        progress(len(found) / len(steps))
    return task.solutions("contour", found)


def _by_modes(walk: Walk, steps: list[int]) -> Iterator[FloatArray]:
    from dtrw.solvers import modes

    start = walk.initial()
    amplitudes, rates = modes.transform(walk.jumps, start), modes.relaxation(walk.jumps).ravel()
    for step in steps:
        if step == 0:
            yield start
            continue
        damping = _transform(walk).damping(rates, step).reshape(start.shape)
        yield modes.transform(walk.jumps, amplitudes * damping, inverse=True)


def _by_elimination(walk: Walk, steps: list[int]) -> Iterator[FloatArray]:
    from dtrw.solvers.kernels import weigh_resolvents

    start, rates = walk.initial(), walk.jumps.moves().rates[0]
    for step in steps:
        if step == 0:
            yield start
            continue
        gaps, weights = _safe_contour(walk, step)
        total = np.zeros(len(start))
        for first, count in stretches(0, len(gaps), _PIVOTS_AT_ONCE // len(start)):
            some = slice(first, first + count)
            weigh_resolvents(rates, gaps[some], weights[some], start, total)
        yield total


def _transform(walk: Walk) -> Transform:
    if (transform := walk.waiting.transform()) is None:
        raise Refusal(f"contour does not cover a {walk.waiting.name} waiting law")
    return transform


def _safe_contour(walk: Walk, n: int) -> Contour:
    """The contour for a forced walk."""
    axes = walk.jumps.axes
    if len(axes) > 1 or axes[0].periodic:
        raise Refusal("contour covers a force only on a line that is not periodic")
    if (contour := _transform(walk).contour(n)) is None:
        raise Refusal(
            f"contour cannot meet its tolerance with a force at {n:.6g} steps: "
            "too few, or alpha too near 1"
        )
    return contour
