"""``fd`` and ``fd-direct`` in a habitat: the steps that they share, and the memory of each.

Theta multiplies each term of the memory sum in Eq. (17), since a walker can die in mid-wait.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, stretches
from dtrw.solvers.common import changing_seconds, lattice_bytes
from dtrw.solvers.stretch import Stretch, Walkers
from dtrw.solvers.task import State, Task
from dtrw.solvers.terms import Equation
from dtrw.waiting.law import Exponentials
from dtrw.walk import Walk

_ENTRIES_AT_ONCE = 2**16
_SECONDS_A_SITE, _SECONDS_AN_OUTPUT, _OVERHEAD_IN_SITES = 6e-9, 3e-4, 10
_SECONDS_A_MODE, _SECONDS_A_PRODUCT, _SECONDS_A_DIVISION = 3e-10, 2.5e-10, 2e-9


Memory = Callable[[Stretch, Walkers, int, FloatArray], None]
"""Takes the steps after so many, and fills in what leaves each site in each."""


def stepping_cost(task: Task, seconds_a_site: float, numbers_a_site: float) -> Cost:
    """With a memory that takes so much for each site: in a step, and in all."""
    walk, n, outputs = task.walk, float(max(task.steps)), len(task.distinct_steps)
    a_step = (walk.jumps.size + _OVERHEAD_IN_SITES) * (_SECONDS_A_SITE + seconds_a_site)
    seconds = n * (a_step + changing_seconds(walk)) + _SECONDS_AN_OUTPUT * (outputs + 2)
    return Cost(seconds, lattice_bytes(walk, 12 + numbers_a_site + outputs))


def compressed_cost(task: Task, modes: float) -> Cost:
    """Of ``fd``."""
    return stepping_cost(task, _SECONDS_A_MODE * modes, 8 * modes)


def direct_cost(task: Task) -> Cost:
    """Of ``fd-direct``."""
    walk, n = task.walk, float(max(task.steps))
    laws = walk.jumps.size if walk.habitat.exponents else 1
    kernels = Cost(kernel_seconds(walk, n), 16 * n) * laws
    return stepping_cost(task, _SECONDS_A_PRODUCT * n / 2, n) + kernels


def kernel_seconds(walk: Walk, n: float) -> float:
    """A tempered kernel has no formula, and takes a division of two series."""
    return _SECONDS_A_DIVISION * n * n if walk.habitat.tempering or walk.waiting.tempering else 0.0


def compressed_memory(walk: Walk, exponentials: Exponentials) -> Memory:
    """The history as exponentials, which forget at their own rates and that of the decay."""
    from dtrw.solvers.step_kernels import by_modes

    rates, weights = exponentials
    shape = len(rates), walk.jumps.size
    weights = np.broadcast_to(weights.reshape(len(rates), -1), shape).copy()
    modes, losses = np.zeros(shape), -np.expm1(-rates)
    return lambda stretch, walkers, _, leaving: by_modes(
        stretch, walkers, losses, weights, modes, leaving
    )


def direct_memory(walk: Walk, n: int) -> Memory:
    """The whole history, and the kernel of each site's law."""
    from dtrw.solvers.step_kernels import by_history

    laws, law_of_site = walk.distinct_laws()
    reversed_kernels = np.array([law.kernel(n)[::-1] for law in laws])
    history, exposure = np.empty((walk.jumps.size, n + 1)), np.zeros(walk.jumps.size)
    return lambda stretch, walkers, done, leaving: by_history(
        stretch, walkers, reversed_kernels, law_of_site, history, exposure, done, leaving
    )


def states(task: Task, memory: Memory, progress: Progress) -> Iterator[State]:
    """Step through the task's distinct steps in turn."""
    equation, steps = Equation(task.walk), task.distinct_steps
    amount, ageing = equation.start.copy(), _ageing(task.walk, steps[-1])
    amount[equation.held_sites] = equation.held_at(np.zeros(1))[0]
    walkers = Walkers(amount, amount.copy(), equation.start.copy())
    released = equation.lost_at_once() - equation.to_fill(amount[equation.held_sites])

    for previous, step in pairwise([0, *steps]):
        if step == 0:
            yield task.state_at_the_start()
            continue
        for done, count in stretches(previous, step, _ENTRIES_AT_ONCE // (len(amount) + 16)):
            flows = _advance(equation, memory, walkers, done, ageing(done, count))
            released = released + flows.sum(axis=0)
            progress((done + count) / steps[-1])
        yield State(amount.copy(), flows[-1], released)


def _advance(
    equation: Equation, memory: Memory, walkers: Walkers, done: int, ageing: FloatArray
) -> FloatArray:
    """Take a stretch of steps, and give what leaves through each end in each."""
    count, sites, held_sites = len(ageing), len(walkers.amount), equation.held_sites
    terms = equation.of_steps(done, count)
    deaths = -np.expm1(-terms.decay)
    decay, dying, births = (
        np.broadcast_to(each, (len(each), sites)).copy()
        for each in (terms.decay, deaths, terms.births)
    )
    held = np.broadcast_to(terms.held, (count, len(held_sites))).copy()
    held_before = np.vstack([walkers.amount[held_sites], held[:-1]])

    leaving = np.empty((count, sites))
    stretch = Stretch(*terms.moves, decay, dying, births, held_sites, held, ageing)
    memory(stretch, walkers, done, leaving)
    by_walls = equation.by_walls(terms, dead=equation.on_held(deaths) * held_before)
    return (
        equation.by_jumps(terms.chances, leaving) + by_walls - equation.to_fill(held - held_before)
    )


def _ageing(walk: Walk, n: int) -> Callable[[int, int], FloatArray]:
    """``G(age + m) - G(m)`` for so many steps m after those that are done."""
    age, mixture = walk.habitat.age, walk.waiting.mixture()
    if not age or mixture is None:
        return lambda done, count: np.zeros(count)
    rates, weights = mixture(age + n)
    lowered = weights * np.expm1(-rates * float(age))
    return lambda done, count: np.exp(-np.outer(done + 1.0 + np.arange(count), rates)) @ lowered
