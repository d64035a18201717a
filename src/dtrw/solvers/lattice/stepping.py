"""The time stepping of "fd" and "fd-direct" for an equation with extra terms or reactions.

The two methods differ only in how they keep the history. With decay, each term of the memory sum
in Eq. (17) is multiplied by the probability of surviving since then, as a walker can die in
mid-wait.

In a step, the fraction ``1 - exp(-k dt)`` of a species dies. That is ``k dt`` times its mean amount
over the step. Reaction rates are taken at those means, so what one species loses, another gains.
"""

import math
from collections.abc import Callable, Iterable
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
from dtrw.waiting.law import Mixture
from dtrw.walk import Walk

_ENTRIES_AT_ONCE = 2**16
_MAX_ITERATIONS, _CONVERGED = 200, 1e-13
"""The iteration for the reaction rates ends when no mean amount changes by this fraction."""
_SECONDS_PER_SITE, _SECONDS_PER_OUTPUT, _OVERHEAD_IN_SITES = 6e-9, 3e-4, 10
"""The times for a site's step and for an output; and a step's fixed time, as extra sites."""
_SECONDS_PER_MODE, _SECONDS_PER_PRODUCT, _SECONDS_PER_DIVISION = 3e-10, 2.5e-10, 2e-9
"""The times for one term of a compressed history, of a full one, and of a tempered kernel."""
_REACTION_SECONDS_PER_STEP, _PER_SPECIES, _PER_SPECIES_AND_SITE = 1e-4, 5e-5, 1e-7
"""The time that reactions add to a step: in all, for each species, and for each at each site."""

HistoryUpdate = Callable[[StepBlock, SiteState], None]
"""A function that takes a block of steps. It updates the state and its own memory in place."""
MakeHistory = Callable[[Walk, int], HistoryUpdate]
"""A function that returns the update of a walk's empty history, for a run of n steps."""


class HistoryCost(NamedTuple):
    """A history's ``seconds`` per site and step, stored ``numbers`` per site, and ``setup``."""

    seconds: float
    numbers: float
    setup: Cost


def cost(task: Task, history_cost: Callable[[Walk, float], HistoryCost]) -> Cost:
    """Estimate the cost of the task, given that of a walk's history over a number of steps."""
    n, outputs, sites = float(max(task.steps)), len(task.distinct_steps), task.walk.jumps.size
    reacting = (_PER_SPECIES + _PER_SPECIES_AND_SITE * sites) * len(task.species)
    total = Cost(0, 0)
    if task.system.is_coupled:  # the rates take about three iterations
        total = Cost(
            n * (_REACTION_SECONDS_PER_STEP + reacting + 3 * task.system.kinetics.seconds), 0
        )
    for walk in (species.walk for species in task.species):
        history = history_cost(walk, n)
        per_step = (sites + _OVERHEAD_IN_SITES) * (_SECONDS_PER_SITE + history.seconds)
        seconds = n * (per_step + forcing_seconds(walk)) + _SECONDS_PER_OUTPUT * (outputs + 2)
        # Besides its history and the outputs, a species has about 12 arrays over the sites.
        total += Cost(seconds, lattice_bytes(walk, 12 + history.numbers + outputs)) + history.setup
    return total


def solve(task: Task, make_history: MakeHistory, progress: Progress) -> Iterable[Iterable[State]]:
    """Step through the task, and return the states as ``[species][distinct step]``."""
    steps, block = task.distinct_steps, _ENTRIES_AT_ONCE // (task.walk.jumps.size + 16)
    steppers = [Stepper(each, make_history, steps[-1]) for each in task.species]
    first, states = steppers[0], []
    for previous, step in pairwise([0, *steps]):
        for done, count in in_blocks(previous, step, block):
            if task.system.is_coupled:
                with np.errstate(over="ignore", invalid="ignore"):
                    _advance_with_reactions(task, steppers, done, count)
            else:
                terms = first.equation.of_steps(done, count)
                first.take(first.begin_block(terms, done, count))
                first.end_block(terms)
            progress((done + count) / steps[-1])
        states.append([each.state for each in steppers])
    return zip(*states, strict=True)


def require_mixture(walk: Walk) -> Mixture:
    """Return the function that makes a sum of exponentials for the walk's kernel, or refuse it."""
    if (mixture := walk.laws.mixture()) is None:
        raise Refusal(f"fd cannot compress the kernel of a {walk.waiting.name} waiting law")
    return mixture


def count_modes(n: float) -> float:
    """Return about how many exponentials represent a power law's kernel over ``n`` steps."""
    return 15 + 3.125 * math.log(n + 1)


def compressed_history(walk: Walk, n: int) -> HistoryUpdate:
    """Return a history for ``n`` steps that keeps only exponential modes, as in ``fd``."""
    from dtrw.solvers.lattice.step_kernels import steps_by_modes

    rates, weights = require_mixture(walk)(n)
    shape = len(rates), walk.jumps.size
    weights = np.broadcast_to(weights.reshape(len(rates), -1), shape).copy()
    modes, losses = np.zeros(shape), -np.expm1(-rates)
    return lambda block, state: steps_by_modes(block, state, losses, weights, modes)


def compressed_history_cost(walk: Walk, n: float) -> HistoryCost:
    """Estimate the cost of ``compressed_history``. A law without memory needs just one mode."""
    has_memory = walk.terms.exponents is not None or walk.waiting.kernel(2)[2] != 0
    modes = count_modes(n) if has_memory else 1
    return HistoryCost(_SECONDS_PER_MODE * modes, 8 * modes, Cost(0, 0))


def full_history(walk: Walk, n: int) -> HistoryUpdate:
    """Return a history that keeps all ``n`` steps, and sums them with each site's own kernel."""
    from dtrw.solvers.lattice.step_kernels import steps_by_history

    laws, law_of_site = walk.distinct_laws()
    kernels = np.array([law.kernel(n)[::-1] for law in laws])
    past, exposure = np.empty((walk.jumps.size, n + 1)), np.zeros(walk.jumps.size)
    return lambda block, state: steps_by_history(block, state, kernels, law_of_site, past, exposure)


def full_history_cost(walk: Walk, n: float) -> HistoryCost:
    """Estimate the cost of ``full_history``."""
    kernels = walk.jumps.size if walk.terms.exponents else 1
    per_kernel = Cost(kernel_seconds(walk, n), memory=16 * n)  # it is also kept in reverse
    return HistoryCost(_SECONDS_PER_PRODUCT * n / 2, n, per_kernel * kernels)


def kernel_seconds(walk: Walk, n: float) -> float:
    """Estimate the time for a memory kernel. A tempered one takes a division of power series."""
    return _SECONDS_PER_DIVISION * n * n if walk.waiting.tempering else 0.0


class Stepper:
    """One species on its way through a run of ``n`` steps.

    Each block of steps is begun, taken whole or a step at a time, and ended.

    Attributes:
        equation: The species' master equation.
        sites: The arrays that the compiled loops update at every step.
        state: The state at the end of the last block, or the initial condition before any.
    """

    def __init__(self, species: DiscreteSpecies, make_history: MakeHistory, n: int) -> None:
        self.equation = equation = MasterEquation(species)
        self._history, self._ageing = make_history(species.walk, n), _ageing(species.walk, n)
        self.state = initial_state(species)
        amount = equation.initial.copy()
        amount[equation.dirichlet_sites] = equation.dirichlet_at(np.zeros(1))[0]
        self.sites = SiteState(amount, amount.copy(), equation.initial.copy())
        self._released = equation.released_at_once(amount[equation.dirichlet_sites])

    def begin_block(self, terms: Terms, done: int, count: int) -> StepBlock:
        """Return the ``terms`` of ``count`` steps after the first ``done``, ready for ``take``."""
        size, fixed = len(self.sites.amount), self.equation.dirichlet_sites
        sources = terms.decay, -np.expm1(-terms.decay), terms.births
        by_site = (np.broadcast_to(each, (len(each), size)).copy() for each in sources)
        dirichlet = np.broadcast_to(terms.dirichlet, (count, len(fixed))).copy()
        self._dirichlet = np.vstack([self.sites.amount[fixed], dirichlet])
        self._leaving, ageing = np.empty((count, size)), self._ageing(done, count)
        jumps = *terms.matrix, self.equation.jumps.stirred
        return StepBlock(done, self._leaving, ageing, *jumps, fixed, dirichlet, *by_site)

    def take(self, steps: StepBlock) -> None:
        """Take these ``steps``, which are the block that was begun or a part of it."""
        self._history(steps, self.sites)

    def end_block(self, terms: Terms) -> None:
        """Update ``state``, given the ``terms`` of the block with any reactions added to them."""
        equation, before, after = self.equation, self._dirichlet[:-1], self._dirichlet[1:]
        flows = equation.outflow_by_jumps(terms.probabilities, self._leaving)
        flows += equation.outflow_without_jumps(terms._replace(dirichlet=before), per_step=True)
        flows -= equation.inflow_to_raise(after - before)
        self._released = self._released + flows.sum(axis=0)
        self.state = State(self.sites.amount.copy(), flows[-1], self._released)


def _ageing(walk: Walk, n: int) -> Callable[[int, int], FloatArray]:
    """Return a function of ``(done, count)`` that gives ``StepBlock.ageing`` for those steps.

    At step m it is ``G(age + m) - G(m)``, where G is the summed memory kernel of ``fd``.
    """
    age, mixture = walk.terms.age, walk.waiting.mixture()
    if not age or mixture is None:
        return lambda done, count: np.zeros(count)
    rates, weights = mixture(age + n)
    lowered = weights * np.expm1(-rates * float(age))
    return lambda done, count: np.exp(-np.outer(done + 1.0 + np.arange(count), rates)) @ lowered


def _advance_with_reactions(task: Task, steppers: list[Stepper], done: int, count: int) -> None:
    """Take a block one step at a time. No reactant decays in the step in which it is born."""
    pairs = zip((each.equation for each in steppers), task.system.kinetics.is_reactant, strict=True)
    terms = [equation.of_steps(done, count, newborn_decay=not reacts) for equation, reacts in pairs]
    rates = np.empty((len(terms), 2, count, task.walk.jumps.size))
    for (decay, births), own in zip(rates, terms, strict=True):
        decay[:], births[:] = own.decay, own.births
    blocks = [each.begin_block(own, done, count) for each, own in zip(steppers, terms, strict=True)]
    for step in range(count):
        amounts = np.array([each.sites.amount for each in steppers])
        t = (done + step + 0.5) * task.dt
        rates[:, :, step] += _reaction_rates(task, t, amounts, rates[:, 0, step]).swapaxes(0, 1)
        for each, block, own_rates in zip(steppers, blocks, rates[:, :, step], strict=True):
            each.take(block.single_step(step, *own_rates))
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
