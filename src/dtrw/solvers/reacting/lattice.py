"""The methods "fd" and "fd-direct" for species that react.

In a step, the share ``1 - exp(-k dt)`` of a species dies. That is ``k dt`` times its mean amount
over the step. Every rate is taken at those mean amounts, so what one species loses, another gains.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dtrw.limits import Cost, Limits, Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import Progress, in_blocks
from dtrw.numerics.special import mean_of_exp
from dtrw.solution import Solution
from dtrw.solvers import fd, stepping
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solvers.reacting.kinetics import LARGEST
from dtrw.solvers.stepping import Memory, Stepper
from dtrw.solvers.task import State, Task

_SECONDS_A_STEP, _SECONDS_A_SPECIES, _SECONDS_A_SITE = 1e-4, 5e-5, 1e-7
_ENTRIES_AT_ONCE, _MOST_ROUNDS = 2**15, 200
_SETTLED = 1e-13


@dataclass(frozen=True)
class Lattice:
    """A method, with what one species costs and how it remembers its history."""

    name: str
    cost_of: Callable[[Task], Cost]
    memory_of: Callable[[Task], Memory]

    def cost(self, joint: JointTask) -> Cost:
        """The rates are evaluated a few times in every step."""
        for task in joint.tasks.values():
            task.walk.jumps.require_chances()
        a_species = _SECONDS_A_SPECIES + _SECONDS_A_SITE * joint.lead.walk.jumps.size
        seconds = float(max(joint.lead.steps)) * (_SECONDS_A_STEP + a_species * len(joint.tasks))
        return sum(map(self.cost_of, joint.tasks.values()), Cost(seconds, 0))

    def solve(self, joint: JointTask, limits: Limits, progress: Progress) -> list[list[Solution]]:
        """Step through the outputs in turn."""
        tasks = joint.tasks.values()
        steppers = [Stepper(task, self.memory_of(task)) for task in tasks]
        by_species = zip(*_states(joint, steppers, progress), strict=True)
        return [
            task.solutions(self.name, each) for task, each in zip(tasks, by_species, strict=True)
        ]


COMPRESSED = Lattice("fd", fd.cost, fd.memory_in_a_habitat)
DIRECT = Lattice(
    "fd-direct",
    stepping.direct_cost,
    lambda task: stepping.direct_memory(task.walk, max(task.steps)),
)


def _states(joint: JointTask, steppers: list[Stepper], progress: Progress) -> Iterator[list[State]]:
    steps, sites = joint.lead.distinct_steps, joint.lead.walk.jumps.size
    for previous, step in pairwise([0, *steps]):
        for done, count in in_blocks(previous, step, _ENTRIES_AT_ONCE // (sites + 16)):
            with np.errstate(over="ignore", invalid="ignore"):
                _advance(joint, steppers, done, count)
            progress((done + count) / steps[-1])
        yield [stepper.state(step) for stepper in steppers]


def _advance(joint: JointTask, steppers: list[Stepper], done: int, count: int) -> None:
    """Take a stretch of steps. Of a species that reacts, none die in their step of birth."""
    pairs = zip(steppers, joint.kinetics.is_used, strict=True)
    terms = [each.equation.of_steps(done, count, thinned=not is_used) for each, is_used in pairs]
    rates = np.empty((len(terms), 2, count, joint.lead.walk.jumps.size))
    for (decay, births), own in zip(rates, terms, strict=True):
        decay[:], births[:] = own.decay, own.births
    planned = [each.begin(own, done, count) for each, own in zip(steppers, terms, strict=True)]

    for step in range(count):
        amounts = np.array([each.walkers.amount for each in steppers])
        t = (done + step + 0.5) * joint.lead.dt
        rates[:, :, step] += _reactions(joint, t, amounts, rates[:, 0, step]).swapaxes(0, 1)
        for each, stretch, own_rates in zip(steppers, planned, rates[:, :, step], strict=True):
            each.take(stretch.one(step, *own_rates), done + step, step)
    for each, own, (decay, births) in zip(steppers, terms, rates, strict=True):
        each.settle(own._replace(decay=decay, births=births))


def _reactions(
    joint: JointTask, t: float, amounts: FloatArray, other_decay: FloatArray
) -> FloatArray:
    """The decay and the births of a step, at mean amounts that agree with that decay."""
    kinetics, dt, amounts = joint.kinetics, joint.lead.dt, np.maximum(amounts, 0)
    if not amounts.max() < LARGEST:
        species, site = np.unravel_index(np.argmax(amounts), amounts.shape)
        raise ValueError(kinetics.blow_up(t, amounts, int(species), int(site)))
    share = mean_of_exp(other_decay)
    for _ in range(_MOST_ROUNDS):
        rates = kinetics(t, (share * amounts)[None])[:, 0]
        if not 0 <= rates.min() <= rates.max() < np.inf:
            rounding = 1e-9 * np.abs(np.nan_to_num(rates, posinf=0)).max(axis=2, keepdims=True)
            if (wrong := ~((rates >= -rounding) & (rates < np.inf))).any():
                raise ValueError(kinetics.fault(t, share * amounts, rates, wrong))
        rates = dt * np.maximum(rates, 0)
        before, share = share, mean_of_exp(other_decay + rates[0])
        if np.abs(share - before).max() < _SETTLED:
            return rates
    raise Refusal(
        f"at t = {t:.6g} the reactions are too fast for steps of {dt:.3g}", 'use method="adaptive"'
    )
