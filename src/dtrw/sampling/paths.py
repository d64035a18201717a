"""The Monte Carlo driver, which simulates an ensemble in batches, on threads, in bounded memory.

The method ``mc``, ``trajectories`` and ``first_passage_times`` all call ``simulate``. Each passes
its own function to reduce a batch to the numbers that it keeps.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from dtrw.numerics.progress import Progress
from dtrw.sampling import on_the_fly, sequential, unbiased, vectorised
from dtrw.sampling.batch import Batch, BatchSpec
from dtrw.sampling.costs import blocks_per_batch, choose_loop
from dtrw.sampling.ensemble import BLOCK_SIZE, Ensemble
from dtrw.sampling.jump_tables import neighbour_tables, sequential_tables
from dtrw.walk import Walk

Summary = TypeVar("Summary")


def simulate(
    walk: Walk,
    steps: Sequence[int],
    ensemble: Ensemble,
    summarise: Callable[[Batch], Summary],
    progress: Progress,
) -> Iterator[Summary]:
    """Simulate an ensemble of paths, and yield a summary of each batch.

    The kernels run on worker threads and poll a flag, so Ctrl-C stops them even within a path.

    Args:
        walk: The walk, on a finite lattice. ``path_cost`` must have accepted it.
        steps: The output steps, in ascending order.
        ensemble: The range of paths, their seed, and the number of threads.
        summarise: Reduces a batch to what the caller keeps. It runs on a worker thread.
        progress: Receives the fraction of the batches that is done.

    Yields:
        The summaries, in the order of the paths.
    """
    fill_batch, loop = _prepare_loop(walk, steps), choose_loop(walk, steps)
    key = np.random.SeedSequence(ensemble.seed).generate_state(1, np.uint64)[0]
    output_steps, stop = np.array(steps, dtype=np.float64), np.zeros(1, dtype=np.int64)

    def run_batch(first: int, count: int) -> Summary | None:
        padded = BLOCK_SIZE * math.ceil(count / BLOCK_SIZE) if loop == "on_the_fly" else count
        batch = Batch.blank(padded, len(steps), len(walk.jumps.axes))
        fill_batch(BatchSpec(output_steps, key, first // BLOCK_SIZE, stop), batch)
        wanted = slice(max(ensemble.first - first, 0), count)
        return None if stop[0] else summarise(Batch._make(array[wanted] for array in batch))

    # A block can only be simulated from its first path, so the range may have to begin early.
    begin, end = ensemble.first // BLOCK_SIZE * BLOCK_SIZE, ensemble.first + ensemble.paths
    size = BLOCK_SIZE * blocks_per_batch(walk, steps, ensemble)
    firsts = range(begin, end, size)
    futures: deque[Future[Summary | None]] = deque()
    with ThreadPoolExecutor(ensemble.threads) as executor:
        try:
            for done in range(len(firsts)):
                # At most two batches per thread are submitted ahead, which bounds the memory.
                for first in firsts[done + len(futures) : done + 2 * ensemble.threads]:
                    futures.append(executor.submit(run_batch, first, min(size, end - first)))
                if (summary := futures.popleft().result()) is not None:
                    yield summary
                progress((done + 1) / len(firsts))
        finally:
            stop[0] = 1


def _prepare_loop(walk: Walk, steps: Sequence[int]) -> Callable[[BatchSpec, Batch], None]:
    """Build the walk's tables, and return the function that fills a batch with its paths."""
    sampler = walk.waiting.sampler()
    match choose_loop(walk, steps):
        case "unbiased":
            return partial(unbiased.fill_batch, sampler, neighbour_tables(walk))
        case "vectorised":
            return vectorised.VectorisedLoop(sampler, walk).fill_batch
        case "on_the_fly":
            return partial(on_the_fly.fill_batch, walk.jumps, sampler, neighbour_tables(walk))
        case "sequential":
            return partial(sequential.fill_batch, sampler, sequential_tables(walk, steps[-1]))
