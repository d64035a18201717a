"""Paths under a force, by absorbing walls, in a box, or seen several times.

If the chances of the jumps vary in time, the paths go through the steps a window at a time, so that
only one window's chances are held.
"""

from functools import lru_cache, partial

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import in_blocks
from dtrw.sampling.batch import Batch, Pending, begin
from dtrw.sampling.costs import WINDOW_ENTRIES
from dtrw.sampling.lattice import lattice_of
from dtrw.sampling.rounds import walk_in_rounds, workspace
from dtrw.waiting.sampler import Sampler
from dtrw.walk import Walk


class Abreast:
    """Fills batches with a walk's paths."""

    def __init__(self, sampler: Sampler, walk: Walk) -> None:
        self._sampler, self._jumps = sampler, walk.jumps
        self._lattice = lru_cache(maxsize=1)(partial(lattice_of, walk))
        self._first = self._lattice(0, 1)

    def __call__(
        self, steps: FloatArray, key: np.uint64, block: int, batch: Batch, stop: IntArray
    ) -> None:
        """With those from the start of ``block`` on, seen at the ascending ``steps``."""
        pending = begin(self._sampler, self._first, key, block, batch.exits)
        lanes, drawn = workspace(len(self._jumps.axes))
        walk = partial(walk_in_rounds, self._sampler, block, lanes, drawn, stop)
        if not self._jumps.varies_in_time:
            walk(self._first, steps, key, pending, batch)
            return
        length = WINDOW_ENTRIES // (self._jumps.size * len(self._jumps.axes))
        for done, count in in_blocks(0, max(int(steps[-1]), 1), length):
            if stop[0]:
                return
            (outputs,) = np.nonzero(((steps > done) | (done == 0)) & (steps <= done + count))
            watched = np.append(steps[outputs], min(done + count, steps[-1]))
            seen = Batch.blank(len(batch.exits), len(watched), len(self._jumps.axes))
            seen = seen._replace(exits=batch.exits)
            (own_key,) = np.random.SeedSequence([int(key), done]).generate_state(1, np.uint64)
            walk(self._lattice(done, count), watched, own_key, pending, seen)

            batch.sites[:, outputs] = seen.sites[:, :-1]
            batch.jumps[:, outputs] = seen.jumps[:, :-1]
            pending = Pending(seen.sites[:, -1].copy(), seen.jumps[:, -1].copy(), pending.due)
