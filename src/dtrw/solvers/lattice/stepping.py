"""The time stepping of "fd" and "fd-direct" for an equation with extra terms or reactions.

The two methods differ only in how they keep the history. With decay, each term of the memory sum
in Eq. (17) is multiplied by the probability of surviving since then, as a walker can die in
mid-wait.

In a step, the fraction ``1 - exp(-k dt)`` of a species dies. That is ``k dt`` times its mean amount
over the step. Reaction rates are taken at those means, so what one species loses, another gains.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.discretization.kinetics import MAX_AMOUNT
from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.numerics.special import mean_of_exp
from dtrw.solvers.costs import forcing_seconds, lattice_bytes
from dtrw.solvers.equation import MasterEquation, Terms
from dtrw.solvers.lattice.arrays import SiteState, StepBlock
from dtrw.solvers.output import State, initial_state
from dtrw.solvers.task import Task
from dtrw.waiting.law import Exponentials
from dtrw.walk import Walk

_ENTRIES_AT_ONCE = 2**16
_MAX_ITERATIONS, _CONVERGED = 200, 1e-13
_SECONDS_PER_SITE, _SECONDS_PER_OUTPUT, _OVERHEAD_IN_SITES = 6e-9, 3e-4, 10
_SECONDS_PER_PRODUCT, _SECONDS_PER_DIVISION = 2.5e-10, 2e-9
_REACTION_SECONDS_PER_STEP, _PER_SPECIES, _PER_SPECIES_AND_SITE = 1e-4, 5e-5, 1e-7

History = Callable[[StepBlock, SiteState, int, FloatArray], None]
"""Takes a block of steps, given the state and the number of steps before it. It updates the state
and its own history in place, and writes the amounts W that leave into an array ``[step, site]``."""


class HistoryCost(NamedTuple):
    """A history's ``seconds`` per site and step, stored ``numbers`` per site, and ``setup``."""

    seconds: float
    numbers: float
    setup: Cost


def cost(task: Task, history_cost: Callable[[Walk, float], HistoryCost]) -> Cost:
    """Estimate the cost of the task, given that of a walk's history over a number of steps."""
    n, outputs, sites = float(max(task.steps)), len(task.distinct_steps), task.walk.jumps.size
    reacting = (_PER_SPECIES + _PER_SPECIES_AND_SITE * sites) * len(task.species)
    total = Cost(n * (_REACTION_SECONDS_PER_STEP + reacting) * task.system.is_coupled, 0)
    for walk in (species.walk for species in task.species):
        history = history_cost(walk, n)
        per_step = (sites + _OVERHEAD_IN_SITES) * (_SECONDS_PER_SITE + history.seconds)
        seconds = n * (per_step + forcing_seconds(walk)) + _SECONDS_PER_OUTPUT * (outputs + 2)
        total += Cost(seconds, lattice_bytes(walk, 12 + history.numbers + outputs)) + history.setup
    return total


def solve(
    task: Task, make_history: Callable[[Walk, int], History], progress: Progress
) -> list[list[State]]:
    """Step through the task, and return the states as ``[species][distinct step]``."""
    steps, block = task.distinct_steps, _ENTRIES_AT_ONCE // (task.walk.jumps.size + 16)
    steppers = [
        Stepper(each, make_history(each.walk, steps[-1]), steps[-1]) for each in task.species
    ]
    states: list[list[State]] = [[] for _ in steppers]
    for previous, step in pairwise([0, *steps]):
        for done, count in in_blocks(previous, step, block):
            if task.system.is_coupled:
                with np.errstate(over="ignore", invalid="ignore"):
                    _advance_with_reactions(task, steppers, done, count)
            else:
                terms = steppers[0].equation.of_steps(done, count)
                steppers[0].take(steppers[0].begin_block(terms, done, count), done)
                steppers[0].end_block(terms)
            progress((done + count) / steps[-1])
        for own, stepper, species in zip(states, steppers, task.species, strict=True):
            own.append(stepper.state if step else initial_state(species))
    return states


def compressed_history(walk: Walk, exponentials: Exponentials) -> History:
    """Return a history of exponential modes, which forget at their own rates and by decay."""
    from dtrw.solvers.lattice.step_kernels import steps_by_modes

    rates, weights = exponentials
    shape = len(rates), walk.jumps.size
    weights = np.broadcast_to(weights.reshape(len(rates), -1), shape).copy()
    modes, losses = np.zeros(shape), -np.expm1(-rates)
    return lambda block, state, _, w: steps_by_modes(block, state, losses, weights, modes, w)


def full_history(walk: Walk, n: int) -> History:
    """Return a history that keeps all ``n`` steps, and sums them with each site's own kernel."""
    from dtrw.solvers.lattice.step_kernels import steps_by_history

    laws, law_of_site = walk.distinct_laws()
    kernels = np.array([law.kernel(n)[::-1] for law in laws])
    past, exposure = np.empty((walk.jumps.size, n + 1)), np.zeros(walk.jumps.size)
    return lambda block, state, done, w: steps_by_history(
        block, state, kernels, law_of_site, past, exposure, done, w
    )


def full_history_cost(walk: Walk, n: float) -> HistoryCost:
    """Estimate the cost of ``full_history``."""
    kernels = Cost(kernel_seconds(walk, n), 16 * n) * (
        walk.jumps.size if walk.terms.exponents else 1
    )
    return HistoryCost(_SECONDS_PER_PRODUCT * n / 2, n, kernels)


def kernel_seconds(walk: Walk, n: float) -> float:
    """Estimate the time for a memory kernel. A tempered one takes a division of power series."""
    return _SECONDS_PER_DIVISION * n * n if walk.waiting.tempering else 0.0


class Stepper:
    """One species on its way through a run of ``n`` steps.

    Each block of steps is begun, taken whole or a step at a time, and ended.
    """

    def __init__(self, species: DiscreteSpecies, history: History, n: int) -> None:
        self.equation = equation = MasterEquation(species)
        self._history, self._ageing = history, _ageing(species.walk, n)
        amount = equation.initial.copy()
        amount[equation.dirichlet_sites] = equation.dirichlet_at(np.zeros(1))[0]
        self.sites = SiteState(amount, amount.copy(), equation.initial.copy())
        self._released = equation.released_at_once(amount[equation.dirichlet_sites])

    def begin_block(self, terms: Terms, done: int, count: int) -> StepBlock:
        """Arrange the ``terms`` of ``count`` steps after the first ``done`` for the kernels."""
        size, fixed = len(self.sites.amount), self.equation.dirichlet_sites
        decay, deaths, births = (
            np.broadcast_to(each, (len(each), size)).copy()
            for each in (terms.decay, -np.expm1(-terms.decay), terms.births)
        )
        dirichlet = np.broadcast_to(terms.dirichlet, (count, len(fixed))).copy()
        self._dirichlet = np.vstack([self.sites.amount[fixed], dirichlet])
        self._leaving, ageing = np.empty((count, size)), self._ageing(done, count)
        return StepBlock(*terms.matrix, decay, deaths, births, fixed, dirichlet, ageing)

    def take(self, steps: StepBlock, done: int, first: int = 0) -> None:
        """Take these ``steps``, which begin at number ``first`` of the block."""
        self._history(steps, self.sites, done, self._leaving[first : first + len(steps.ageing)])

    def end_block(self, terms: Terms) -> None:
        """Add up what has left through each end, under the ``terms`` as they turned out."""
        equation, before, after = self.equation, self._dirichlet[:-1], self._dirichlet[1:]
        dead = -np.expm1(-equation.at_dirichlet_sites(terms.decay)) * before
        flows = equation.outflow_by_jumps(terms.probabilities, self._leaving)
        flows += equation.outflow_without_jumps(terms, dead) - equation.inflow_to_raise(
            after - before
        )
        self._outflow, self._released = flows[-1], self._released + flows.sum(axis=0)

    @property
    def state(self) -> State:
        """The state at the end of the last block."""
        return State(self.sites.amount.copy(), self._outflow, self._released)


def _ageing(walk: Walk, n: int) -> Callable[[int, int], FloatArray]:
    """Return a function of ``(done, count)`` that gives ``G(age + m) - G(m)`` at those steps."""
    age, mixture = walk.terms.age, walk.waiting.mixture()
    if not age or mixture is None:
        return lambda done, count: np.zeros(count)
    rates, weights = mixture(age + n)
    lowered = weights * np.expm1(-rates * float(age))
    return lambda done, count: np.exp(-np.outer(done + 1.0 + np.arange(count), rates)) @ lowered


def _advance_with_reactions(task: Task, steppers: list[Stepper], done: int, count: int) -> None:
    """Take a block one step at a time. No reactant decays in the step in which it is born."""
    pairs = zip(steppers, task.system.kinetics.is_reactant, strict=True)
    terms = [
        each.equation.of_steps(done, count, newborn_decay=not reacts) for each, reacts in pairs
    ]
    rates = np.empty((len(terms), 2, count, task.walk.jumps.size))
    for (decay, births), own in zip(rates, terms, strict=True):
        decay[:], births[:] = own.decay, own.births
    blocks = [each.begin_block(own, done, count) for each, own in zip(steppers, terms, strict=True)]
    for step in range(count):
        amounts, t = (
            np.array([each.sites.amount for each in steppers]),
            (done + step + 0.5) * task.dt,
        )
        rates[:, :, step] += _reaction_rates(task, t, amounts, rates[:, 0, step]).swapaxes(0, 1)
        for each, block, own_rates in zip(steppers, blocks, rates[:, :, step], strict=True):
            each.take(block.single_step(step, *own_rates), done + step, step)
    for each, own, (decay, births) in zip(steppers, terms, rates, strict=True):
        each.end_block(own._replace(decay=decay, births=births))


def _reaction_rates(task: Task, t: float, amounts: FloatArray, other: FloatArray) -> FloatArray:
    """Return the decay and the births of one step, as ``[kind, species, site]``.

    They are taken at the mean amounts over the step. Those depend in turn on this decay and on
    the ``other`` decay, which needs no concentration. So they are found by fixed-point iteration.
    """
    kinetics, amounts = task.system.kinetics, np.maximum(amounts, 0)
    if not amounts.max() < MAX_AMOUNT:
        raise ValueError(kinetics.blow_up(t, amounts, amounts))
    surviving = mean_of_exp(other)
    for _ in range(_MAX_ITERATIONS):
        rates = kinetics(t, (surviving * amounts)[None])[:, 0]
        if not 0 <= rates.min() <= rates.max() < np.inf:
            rounding = 1e-9 * np.abs(np.nan_to_num(rates, posinf=0)).max(axis=2, keepdims=True)
            if (bad := ~((rates >= -rounding) & (rates < np.inf))).any():
                raise ValueError(kinetics.invalid_rate(t, surviving * amounts, rates, bad))
        rates = task.dt * np.maximum(rates, 0)
        before, surviving = surviving, mean_of_exp(other + rates[0])
        if np.abs(surviving - before).max() < _CONVERGED:
            return rates
    reason = f"at t = {t:.6g} the reactions are too fast for steps of {task.dt:.3g}"
    raise Refusal(reason, 'use method="adaptive"')
