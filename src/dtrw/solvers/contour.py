"""The solution at one step, from its Z-transform ``(1 - z)**(alpha - 1) (I - phi(z) P)**-1 U(0)``.

A plain Talbot contour is silently wrong in two cases, and each has its remedy here.

* Negative eigenvalues of P put poles outside the contour. Without force the modes are known, so
  each is inverted alone and its pole's residue is added.
* A drift makes the inverse huge along the contour. So any other walk goes to ``inversion``, on a
  hyperbola around which the inverse is bounded for every P. If there is no such hyperbola, it
  takes a circle, whose nodes grow in number with the steps.

The poles and the hyperbola belong to the waiting law, which supplies them.
"""

from collections.abc import Iterator

from dtrw.limits import Cost
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solution import Solution
from dtrw.solvers import inversion
from dtrw.solvers.common import lattice_bytes, require_fixed_steps
from dtrw.solvers.task import Task
from dtrw.waiting.law import Transform

_SECONDS_A_MODE, _SECONDS_TO_START = 1.5e-7, 1e-4
_SECONDS_AN_OUTPUT = 1e-5
_VALUES_AT_ONCE = 2**15


def cost(task: Task) -> Cost:
    """By modes, a few dozen operations a site for each output, whatever its step."""
    walk, outputs = task.walk, len(task.distinct_steps)
    require_fixed_steps("contour", walk)
    if by_modes(task) is None:
        return inversion.cost(task)
    seconds = _SECONDS_TO_START + outputs * (_SECONDS_A_MODE * walk.jumps.size + _SECONDS_AN_OUTPUT)
    return Cost(seconds, lattice_bytes(walk, outputs))


def solve(task: Task, progress: Progress) -> list[Solution]:
    """Invert the transform at each output; by modes, at many in one array."""
    if transform := by_modes(task):
        return task.solutions("contour", _damped(task, transform, progress))
    return task.solutions("contour", inversion.states(task, progress))


def by_modes(task: Task) -> Transform | None:
    """The law's transform, if the task can be done one mode at a time."""
    walk = task.walk
    return walk.waiting.transform() if task.is_bare and walk.jumps.has_modes else None


def _damped(task: Task, transform: Transform, progress: Progress) -> Iterator[FloatArray]:
    from dtrw.solvers import modes

    jumps, start, steps = task.walk.jumps, task.walk.initial(), task.distinct_steps
    amplitudes, rates = modes.transform(jumps, start), modes.relaxation(jumps).ravel()
    first = int(steps[0] == 0)
    yield from [start] * first
    for done, count in in_blocks(first, len(steps), _VALUES_AT_ONCE // jumps.size):
        damping = transform.damping(rates, steps[done : done + count]).reshape(count, *start.shape)
        yield from modes.transform(jumps, amplitudes * damping, inverse=True)
        progress((done + count) / len(steps))
