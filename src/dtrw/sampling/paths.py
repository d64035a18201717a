"""Simulate a range of paths in batches, on threads, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray
from dtrw.numerics.progress import Progress
from dtrw.sampling.chain import chain_paths
from dtrw.sampling.costs import is_plain
from dtrw.sampling.ensemble import BLOCK, Ensemble
from dtrw.sampling.general import general_paths
from dtrw.sampling.lattice import Chain, chain_of, lattice_of, needs_a_chain
from dtrw.sampling.plain import plain_paths
from dtrw.walk import Walk

Summary = TypeVar("Summary")


class Batch(NamedTuple):
    """Consecutive paths.

    ``sites[path, step, axis]`` counts from the lattice's first site and is not wrapped on periodic
    axes. It means nothing from step ``exits[path]`` on, when the path is absorbed, or
    has ``decayed``.
    """

    sites: IntArray
    jumps: IntArray
    exits: FloatArray
    decayed: BoolArray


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
    sampler = walk.waiting.sampler()
    lattice = (chain_of if needs_a_chain(walk) else lattice_of)(walk, steps[-1])
    key = np.random.SeedSequence(ensemble.seed).generate_state(1, np.uint64)[0]
    when = np.array(steps, dtype=np.float64)
    stop = np.zeros(1, dtype=np.int64)

    def run(first: int, last: int) -> Summary | None:
        count, block = last - first, first // BLOCK
        sites = np.zeros((count, len(steps), len(lattice.shape)), dtype=np.int64)
        jumps, exits = np.zeros((count, len(steps)), dtype=np.int64), np.full(count, np.inf)
        decayed = np.zeros(count, dtype=bool)
        if isinstance(lattice, Chain):
            chain_paths(sampler, lattice, when, key, block, sites, jumps, exits, decayed, stop)
        elif is_plain(walk, steps):
            ends, made = sites.ravel(), jumps.ravel()
            plain_paths(sampler, lattice, when[0], key, block, ends, made, stop)
        else:
            general_paths(sampler, lattice, when, key, block, sites, jumps, exits, stop)
        wanted = slice(max(ensemble.first - first, 0), None)
        batch = Batch(sites[wanted], jumps[wanted], exits[wanted], decayed[wanted])
        return None if stop[0] else summarise(batch)

    begin = ensemble.first // BLOCK * BLOCK  # a block can only be simulated from its start
    end = ensemble.first + ensemble.paths
    size = BLOCK * _blocks_in_a_batch(walk, steps, ensemble)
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


def _blocks_in_a_batch(walk: Walk, steps: Sequence[int], ensemble: Ensemble) -> int:
    """Enough to hide Python's overhead; few enough for small memory and even shares of work."""
    by_memory = 64 // (len(steps) * len(walk.jumps.axes))
    by_work = 10**6 // (walk.waiting.most_jumps(steps[-1]) + 1)
    by_share = ensemble.paths // (4 * ensemble.threads * BLOCK)
    return max(1, min(by_memory, by_work, by_share))
