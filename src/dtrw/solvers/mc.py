"""The paper's MC-DTRW, Section 3: simulate every path jump by jump, and count where they are."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics.arrays import IntArray
from dtrw.numerics.progress import Progress
from dtrw.sampling.costs import path_cost
from dtrw.solution import Solution
from dtrw.solvers.task import State, Task

_A_COUNT = Cost(seconds=0, memory=32)


class Tally(NamedTuple):
    """At each output step: the paths on each site, the jumps of all, and how many have decayed."""

    counts: IntArray
    jumps: IntArray
    decayed: IntArray | int = 0


def cost(task: Task) -> Cost:
    """``paths * n**alpha`` jumps, in memory that does not grow with the paths."""
    task.refuse_outflow("mc")
    walk, steps = task.walk, task.distinct_steps
    return path_cost(walk, steps, task.ensemble) + _A_COUNT * float(walk.jumps.size) * len(steps)


def solve(task: Task, progress: Progress) -> list[Solution]:
    """The share of the paths on each site."""
    return from_tally(task, tally(task, progress))


def tally(task: Task, progress: Progress) -> Tally:
    """Count the ensemble's paths. Tallies of disjoint ranges of paths add up."""
    from dtrw.sampling.batch import sightings
    from dtrw.sampling.paths import simulate

    steps, shape = task.distinct_steps, task.walk.jumps.shape
    summarise = partial(sightings, steps=np.array(steps, dtype=np.float64), shape=np.array(shape))
    counts = np.zeros((len(steps), *shape), np.int64)
    jumps, decayed = np.zeros((2, len(steps)), np.int64)
    for cells, made, died in simulate(task.walk, steps, task.ensemble, summarise, progress):
        np.add.at(counts.ravel(), cells, 1)
        jumps += made
        decayed += died
    return Tally(counts, jumps, decayed)


def from_tally(task: Task, counted: Tally) -> list[Solution]:
    """The solution at each of the task's times."""
    paths, seed = task.ensemble.paths, task.ensemble.seed
    by_step, a_path = {}, task.walk.amount / paths
    deaths = np.broadcast_to(counted.decayed, len(counted.jumps))
    for step, counts, jumps, died in zip(task.distinct_steps, *counted[:2], deaths, strict=True):
        if network := task.network:
            counts = network.counted_in_cells(counts, np.random.default_rng([seed, step]))
        by_step[step] = replace(
            task.solution("mc", step, State(task.walk.amount * (counts / paths))),
            paths=paths,
            seed=seed,
            counts=counts,
            mean_jumps=int(jumps) / paths,
            released=a_path * int(paths - counts.sum() - died) if step else 0.0,
        )
    return [by_step[step] for step in task.steps]
