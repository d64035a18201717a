"""The method "contour": the lattice walk at any one step, from its Z-transform.

U(n) is the coefficient of ``z**n`` in ``(1 - z)**(alpha - 1) (I - phi(z) P)**-1 U(0)``. A plain
Talbot contour is silently wrong in two cases, and each has its remedy here.

* Negative eigenvalues of P put poles outside the contour. Without force the eigenvectors are
  known, so each is inverted alone and the residue of its pole is added.
* A drift makes the inverse huge along the contour. So any other walk goes to ``inversion``, on a
  hyperbola around which the inverse is bounded for every P. If there is no such hyperbola, it
  takes a circle, whose nodes grow in number with the steps.

The poles and the hyperbola belong to the waiting law, which supplies them.
"""

from collections.abc import Iterator

from dtrw.limits import Cost
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solvers.costs import lattice_bytes, require_steady
from dtrw.solvers.output import Results, State, at_steps
from dtrw.solvers.task import Task
from dtrw.solvers.transform import inversion
from dtrw.waiting.law import Transform

_SECONDS_PER_MODE, _SECONDS_PER_OUTPUT, _SECONDS_TO_START = 1.5e-7, 1e-5, 1e-4
"""The times for one eigenmode at one output, and the overheads of an output and of the run."""
_VALUES_AT_ONCE = 2**15


def cost(task: Task) -> Cost:
    """Estimate the cost. By modes it is a few dozen operations per site and output, at any step."""
    walk, outputs = task.walk, len(task.distinct_steps)
    require_steady("contour", walk)
    if by_modes(task) is None:
        return inversion.cost(task)
    per_output = _SECONDS_PER_MODE * walk.jumps.size + _SECONDS_PER_OUTPUT
    return Cost(_SECONDS_TO_START + outputs * per_output, lattice_bytes(walk, outputs))


def solve(task: Task, progress: Progress) -> Results:
    """Invert the transform at each output step."""
    if transform := by_modes(task):
        return at_steps(task, "contour", _damped_modes(task, transform, progress))
    return at_steps(task, "contour", inversion.states(task, progress))


def by_modes(task: Task) -> Transform | None:
    """Return the waiting law's transform, if the task can be solved one eigenmode at a time."""
    walk = task.walk
    return walk.waiting.transform() if task.is_plain and walk.jumps.has_modes else None


def _damped_modes(task: Task, transform: Transform, progress: Progress) -> Iterator[State]:
    """Yield the state at each distinct step. Many steps are inverted in one array."""
    from dtrw.solvers.transform import modes

    jumps, initial, steps = task.walk.jumps, task.walk.initial(), task.distinct_steps
    amplitudes, rates = modes.transform(jumps, initial), modes.relaxation(jumps).ravel()
    first = int(steps[0] == 0)
    yield from [State(initial)] * first
    for done, count in in_blocks(first, len(steps), _VALUES_AT_ONCE // jumps.size):
        damping = transform.damping(rates, steps[done : done + count]).reshape(count, *jumps.shape)
        yield from map(State, modes.transform(jumps, amplitudes * damping, inverse=True))
        progress((done + count) / len(steps))
