"""The method "mc", the paper's MC-DTRW of Section 3: simulate paths, and count where they are.

The paths themselves are simulated by ``dtrw.sampling``.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dtrw.discretization import DiscreteSpecies
from dtrw.exceptions import warn
from dtrw.limits import Cost
from dtrw.numerics.arrays import IntArray
from dtrw.numerics.progress import Progress
from dtrw.sampling.costs import path_cost
from dtrw.solution import Solution
from dtrw.solution.interpolation import MAX_ERROR
from dtrw.solvers.output import Converter, Results, State
from dtrw.solvers.task import Task

_COST_PER_COUNT = Cost(seconds=0, memory=32)
"""The memory for one site at one output step, in the tally and in the solution."""


class Tally(NamedTuple):
    """What is counted of an ensemble. The tallies of disjoint ranges of paths add up.

    Attributes:
        counts: The number of paths at each site, as ``[distinct step, *site]``.
        jumps: The number of jumps that all the paths have made, by each distinct step.
        decayed: The number of paths that have decayed, by each distinct step.
    """

    counts: IntArray
    jumps: IntArray
    decayed: IntArray | int = 0


def cost(task: Task) -> Cost:
    """Estimate ``paths * n**alpha`` jumps, in memory that does not grow with the paths."""
    walk, steps = task.walk, task.distinct_steps
    counting = _COST_PER_COUNT * float(walk.jumps.size) * len(steps)
    return path_cost(walk, steps, task.options.ensemble) + counting


def solve(task: Task, progress: Progress) -> Results:
    """Estimate the density by the fraction of the paths at each site, as in Eq. (28)."""
    return [from_tally(task, tally(task, progress))]


def tally(task: Task, progress: Progress) -> Tally:
    """Simulate the task's ensemble, and return the tally of its paths."""
    from dtrw.sampling.batch import histogram_entries
    from dtrw.sampling.paths import simulate

    steps, shape, ensemble = task.distinct_steps, task.walk.jumps.shape, task.options.ensemble
    summarise = partial(histogram_entries, steps=np.array(steps, float), shape=np.array(shape))
    counts = np.zeros((len(steps), *shape), np.int64)
    jumps, decayed = np.zeros((2, len(steps)), np.int64)
    for cells, made, died in simulate(task.walk, steps, ensemble, summarise, progress):
        np.add.at(counts.ravel(), cells, 1)
        jumps += made
        decayed += died
    return Tally(counts, jumps, decayed)


def _warn_if_swamped_by_a_bath(species: DiscreteSpecies, inside: int, paths: int) -> None:
    """Warn if a bath holds so much that only a few of the ``paths`` stand for the domain."""
    per_path, load = species.walk.amount / paths, species.initial_amount
    error = per_path * math.sqrt(max(inside, 1))
    if species.walk.amount > 10 * load and error > MAX_ERROR * max(load, per_path * inside):
        cause = "nearly all the paths are in the bath, so few sample the domain"
        warn(f"{cause}, and the sampling error is over 2%; use more paths, or another method")


def from_tally(task: Task, counted: Tally) -> list[Solution]:
    """Return the solution at each of the task's times, from the tally of its whole ensemble."""
    species, amount, by_step = task.system.first, task.walk.amount, {}
    paths, seed = task.options.ensemble.paths, task.options.ensemble.seed
    convert = Converter(species, "mc", are_in_cells=True)
    deaths = np.broadcast_to(counted.decayed, len(counted.jumps))
    for step, counts, jumps, died in zip(task.distinct_steps, *counted[:2], deaths, strict=True):
        counts = counts[species.mesh.inside]
        if integrals := species.integrals:
            counts = integrals.counts_in_cells(counts, np.random.default_rng([seed, step]))
        _warn_if_swamped_by_a_bath(species, int(counts.sum()), paths)
        outside = amount / paths * int(paths - counts.sum() - died)
        released = np.array([outside - (amount - species.initial_amount) if step else 0.0])
        amounts = species.mesh.padded(amount * (counts / paths))
        by_step[step] = replace(
            convert(State(amounts, released=released), step),
            paths=paths,
            seed=seed,
            counts=counts,
            mean_jumps=int(jumps) / paths,
        )
    return [by_step[step] for step in task.steps]
