"""Simulate a range of paths in batches, on threads, in bounded memory."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.progress import Progress
from dtrw.sampling.abreast import Abreast
from dtrw.sampling.batch import Batch
from dtrw.sampling.chain import chain_paths
from dtrw.sampling.costs import blocks_in_a_batch, loop_for
from dtrw.sampling.driven import driven_paths
from dtrw.sampling.ensemble import BLOCK, Ensemble
from dtrw.sampling.lattice import chain_of, lattice_of
from dtrw.sampling.plain import plain_paths
from dtrw.walk import Walk

Summary = TypeVar("Summary")
Filler = Callable[[FloatArray, np.uint64, int, Batch, IntArray], None]
"""Takes the output steps, the seed's key, the first block, the batch to fill, and a stop flag."""


def simulate(
    walk: Walk,
    steps: Sequence[int],
    ensemble: Ensemble,
    summarise: Callable[[Batch], Summary],
    progress: Progress,
) -> Iterator[Summary]:
    """Observe the ensemble at the ascending ``steps``, and yield a summary of each batch in order.

    The kernels run on worker threads and watch a flag, so Ctrl-C stops them even in mid-path.
    """
    fill, is_driven = _filler(walk, steps), loop_for(walk, steps) == "driven"
    key = np.random.SeedSequence(ensemble.seed).generate_state(1, np.uint64)[0]
    when = np.array(steps, dtype=np.float64)
    stop = np.zeros(1, dtype=np.int64)

    def run(first: int, last: int) -> Summary | None:
        count = BLOCK * math.ceil((last - first) / BLOCK) if is_driven else last - first
        batch = Batch.blank(count, len(steps), len(walk.jumps.axes))
        fill(when, key, first // BLOCK, batch, stop)
        wanted = slice(max(ensemble.first - first, 0), last - first)
        return None if stop[0] else summarise(batch.part(wanted))

    begin = ensemble.first // BLOCK * BLOCK  # a block can only be simulated from its start
    end = ensemble.first + ensemble.paths
    size = BLOCK * blocks_in_a_batch(walk, steps, ensemble)
    firsts = range(begin, end, size)
    waiting: deque[Future[Summary | None]] = deque()
    with ThreadPoolExecutor(ensemble.threads) as pool:
        try:
            for done in range(len(firsts)):
                submitted, wanted_ahead = done + len(waiting), done + 2 * ensemble.threads
                for first in firsts[submitted:wanted_ahead]:
                    waiting.append(pool.submit(run, first, min(first + size, end)))
                if (summary := waiting.popleft().result()) is not None:
                    yield summary
                progress((done + 1) / len(firsts))
        finally:
            stop[0] = 1


def _filler(walk: Walk, steps: Sequence[int]) -> Filler:
    sampler = walk.waiting.sampler()
    match loop_for(walk, steps):
        case "plain":
            return partial(plain_paths, sampler, lattice_of(walk))
        case "abreast":
            return Abreast(sampler, walk)
        case "driven":
            return partial(driven_paths, walk.jumps, sampler, lattice_of(walk))
        case "chain":
            return partial(chain_paths, sampler, chain_of(walk, steps[-1]))
