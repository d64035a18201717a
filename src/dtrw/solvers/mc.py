"""The paper's MC-DTRW, Section 3: simulate every path jump by jump, and count where they are."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dtrw.arrays import IntArray
from dtrw.limits import Cost
from dtrw.sampling.plan import Ensemble, path_cost
from dtrw.solvers.common import Progress
from dtrw.walk import Walk

if TYPE_CHECKING:
    from dtrw.sampling.paths import Batch


class Tally(NamedTuple):
    """At each output step, the paths on each site and the jumps that all paths have made."""

    counts: IntArray
    jumps: IntArray


def cost(walk: Walk, steps: Sequence[int], ensemble: Ensemble) -> Cost:
    """``paths * n**alpha`` jumps, in memory that does not grow with the paths."""
    paths = path_cost(walk, steps, ensemble)
    return Cost(paths.seconds, paths.memory + 32.0 * walk.jumps.size * len(steps))


def tally(walk: Walk, steps: Sequence[int], ensemble: Ensemble, progress: Progress) -> Tally:
    """Count the ensemble's paths. Tallies of disjoint ranges of paths add up."""
    from dtrw.sampling.paths import simulate

    shape, when = (len(steps), *walk.jumps.shape), np.array(steps, dtype=np.float64)

    def summarise(batch: "Batch") -> tuple[IntArray, IntArray]:
        index = (np.arange(len(steps)), *np.moveaxis(batch.sites, -1, 0))
        cells = np.ravel_multi_index(index, shape, mode="wrap")
        return cells[when < batch.exits[:, None]], batch.jumps.sum(axis=0)

    counts, jumps = np.zeros(shape, dtype=np.int64), np.zeros(len(steps), dtype=np.int64)
    for cells, made in simulate(walk, steps, ensemble, summarise, progress):
        np.add.at(counts.ravel(), cells, 1)
        jumps += made
    return Tally(counts, jumps)
