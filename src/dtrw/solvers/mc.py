"""The paper's MC-DTRW, Section 3: simulate every path jump by jump, and count where they are."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dtrw.limits import Cost
from dtrw.numerics.arrays import IntArray
from dtrw.numerics.progress import Progress
from dtrw.sampling.costs import path_cost
from dtrw.solution import Solution
from dtrw.solvers.task import Task

if TYPE_CHECKING:
    from dtrw.sampling.paths import Batch

_A_COUNT = Cost(seconds=0, memory=32)


class Tally(NamedTuple):
    """At each output step, the paths on each site and the jumps that all paths have made."""

    counts: IntArray
    jumps: IntArray


def cost(task: Task) -> Cost:
    """``paths * n**alpha`` jumps, in memory that does not grow with the paths."""
    walk, steps = task.walk, task.distinct_steps
    return path_cost(walk, steps, task.ensemble) + _A_COUNT * float(walk.jumps.size) * len(steps)


def solve(task: Task, progress: Progress) -> list[Solution]:
    """The share of the paths on each site."""
    return from_tally(task, tally(task, progress))


def tally(task: Task, progress: Progress) -> Tally:
    """Count the ensemble's paths. Tallies of disjoint ranges of paths add up."""
    from dtrw.sampling.paths import simulate

    steps = task.distinct_steps
    shape, when = (len(steps), *task.walk.jumps.shape), np.array(steps, dtype=np.float64)

    def summarise(batch: "Batch") -> tuple[IntArray, IntArray]:
        """The entry of ``counts`` for each sighting of a path, and the jumps made in all."""
        output_and_site = (np.arange(len(steps)), *np.moveaxis(batch.sites, -1, 0))
        cells = np.ravel_multi_index(output_and_site, shape, mode="wrap")
        still_there = when < batch.exits[:, None]
        return cells[still_there], batch.jumps.sum(axis=0)

    counts, jumps = np.zeros(shape, dtype=np.int64), np.zeros(len(steps), dtype=np.int64)
    for cells, made in simulate(task.walk, steps, task.ensemble, summarise, progress):
        np.add.at(counts.ravel(), cells, 1)
        jumps += made
    return Tally(counts, jumps)


def from_tally(task: Task, counted: Tally) -> list[Solution]:
    """The solution at each of the task's times."""
    paths, seed = task.ensemble.paths, task.ensemble.seed
    by_step = {}
    for step, counts, jumps in zip(task.distinct_steps, *counted, strict=True):
        if network := task.network:
            counts = network.counted_in_cells(counts, np.random.default_rng([seed, step]))
        shares = task.solution("mc", step, counts / paths)
        by_step[step] = replace(
            shares, paths=paths, seed=seed, counts=counts, mean_jumps=int(jumps) / paths
        )
    return [by_step[step] for step in task.steps]
