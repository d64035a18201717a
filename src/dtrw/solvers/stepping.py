"""``fd`` and ``fd-direct`` in a habitat: the steps that they share, and the memory of each.

Theta multiplies each term of the memory sum in Eq. (17), since a walker can die in mid-wait.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.solvers.common import changing_seconds, lattice_bytes
from dtrw.solvers.stretch import Stretch, Walkers
from dtrw.solvers.task import State, Task
from dtrw.solvers.terms import Equation, Terms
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
    stepper, steps = Stepper(task, memory), task.distinct_steps
    for previous, step in pairwise([0, *steps]):
        for done, count in in_blocks(
            previous, step, _ENTRIES_AT_ONCE // (task.walk.jumps.size + 16)
        ):
            terms = stepper.equation.of_steps(done, count)
            stepper.take(stepper.begin(terms, done, count), done)
            stepper.settle(terms)
            progress((done + count) / steps[-1])
        yield stepper.state(step)


class Stepper:
    """One walk on its way. Each stretch of steps is begun, taken in any parts, and settled."""

    def __init__(self, task: Task, memory: Memory) -> None:
        self.equation = equation = Equation(task.walk)
        self._task, self._memory, self._ageing = task, memory, _ageing(task.walk, max(task.steps))
        amount = equation.start.copy()
        amount[equation.held_sites] = equation.held_at(np.zeros(1))[0]
        self.walkers = Walkers(amount, amount.copy(), equation.start.copy())
        self._released = equation.lost_at_once() - equation.to_fill(amount[equation.held_sites])

    def begin(self, terms: Terms, done: int, count: int) -> Stretch:
        """So many steps after those that are ``done``."""
        sites, held_sites = len(self.walkers.amount), self.equation.held_sites
        decay, deaths, births = (
            np.broadcast_to(each, (len(each), sites)).copy()
            for each in (terms.decay, -np.expm1(-terms.decay), terms.births)
        )
        held = np.broadcast_to(terms.held, (count, len(held_sites))).copy()
        self._held = np.vstack([self.walkers.amount[held_sites], held])
        self._leaving = np.empty((count, sites))
        ageing = self._ageing(done, count)
        return Stretch(*terms.moves, decay, deaths, births, held_sites, held, ageing)

    def take(self, part: Stretch, done: int, first: int = 0) -> None:
        """The steps from the ``first`` of the stretch on."""
        self._memory(part, self.walkers, done, self._leaving[first : first + len(part.ageing)])

    def settle(self, terms: Terms) -> None:
        """Count what has left through each end, under the terms as they turned out."""
        equation, before, after = self.equation, self._held[:-1], self._held[1:]
        dead = -np.expm1(-equation.on_held(terms.decay)) * before
        flows = equation.by_jumps(terms.chances, self._leaving) + equation.by_walls(terms, dead)
        flows -= equation.to_fill(after - before)
        self._outflow, self._released = flows[-1], self._released + flows.sum(axis=0)

    def state(self, step: int) -> State:
        """Now, which is at this step."""
        if step == 0:
            return self._task.state_at_the_start()
        return State(self.walkers.amount.copy(), self._outflow, self._released)


def _ageing(walk: Walk, n: int) -> Callable[[int, int], FloatArray]:
    """``G(age + m) - G(m)`` for so many steps m after those that are done."""
    age, mixture = walk.habitat.age, walk.waiting.mixture()
    if not age or mixture is None:
        return lambda done, count: np.zeros(count)
    rates, weights = mixture(age + n)
    lowered = weights * np.expm1(-rates * float(age))
    return lambda done, count: np.exp(-np.outer(done + 1.0 + np.arange(count), rates)) @ lowered
