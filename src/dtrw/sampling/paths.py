"""Simulate a range of paths in batches, on threads, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from dtrw.arrays import FloatArray, IntArray
from dtrw.sampling import kernels
from dtrw.sampling.kernels import BLOCK, Lattice
from dtrw.sampling.plan import Ensemble, is_plain
from dtrw.sampling.tables import sampler_for
from dtrw.walk import Walk

Summary = TypeVar("Summary")
_WALLS = {"absorbing": kernels.ABSORB, "periodic": kernels.WRAP}


class Batch(NamedTuple):
    """Consecutive paths.

    ``sites[path, step, axis]`` counts from the lattice's first site and is not wrapped on periodic
    axes. It means nothing from step ``exits[path]`` on, when the path is absorbed.
    """

    sites: IntArray
    jumps: IntArray
    exits: FloatArray


def simulate(
    walk: Walk,
    steps: Sequence[int],
    ensemble: Ensemble,
    summarise: Callable[[Batch], Summary],
    progress: Callable[[float], None],
) -> Iterator[Summary]:
    """Observe the ensemble at the ascending ``steps``, and yield a summary of each batch in order.

    The kernels run on worker threads and watch a flag, so Ctrl-C stops them even in mid-path.
    """
    sampler, lattice = sampler_for(walk.waiting), _lattice(walk, steps[-1])
    key = np.random.SeedSequence(ensemble.seed).generate_state(1, np.uint64)[0]
    when, stop = np.array(steps, dtype=np.float64), np.zeros(1, dtype=np.int64)

    def run(first: int, last: int) -> Summary | None:
        count, block = last - first, first // BLOCK
        sites = np.zeros((count, len(steps), len(lattice.shape)), dtype=np.int64)
        jumps, exits = np.zeros((count, len(steps)), dtype=np.int64), np.full(count, np.inf)
        if is_plain(walk, steps):
            ends, made = sites.ravel(), jumps.ravel()
            kernels.plain_paths(sampler, lattice, when[0], key, block, ends, made, stop)
        else:
            kernels.general_paths(sampler, lattice, when, key, block, sites, jumps, exits, stop)
        wanted = slice(max(ensemble.first - first, 0), None)
        return None if stop[0] else summarise(Batch(sites[wanted], jumps[wanted], exits[wanted]))

    begin, end = ensemble.first // BLOCK * BLOCK, ensemble.first + ensemble.paths
    size = BLOCK * _blocks_in_a_batch(walk, steps, ensemble)
    firsts = range(begin, end, size)
    waiting: deque[Future[Summary | None]] = deque()
    with ThreadPoolExecutor(ensemble.threads) as pool:
        try:
            for done in range(len(firsts)):
                for first in firsts[done + len(waiting) : done + 2 * ensemble.threads]:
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
    return max(1, min(by_memory, by_work, ensemble.paths // (4 * ensemble.threads * BLOCK)))


def _lattice(walk: Walk, steps: int) -> Lattice:
    jumps, axes = walk.jumps, walk.jumps.axes
    rows = max(steps, 1) if jumps.varies_in_time else 1
    p_right = np.empty((rows, len(axes), jumps.size if jumps.potential else 1))
    stride = max(1, 2**20 // p_right[0].size)
    for row in range(0, rows, stride):
        some = p_right[row : row + stride]
        some[:] = jumps.p_right(np.add(row + 1.0, np.arange(len(some)))).reshape(some.shape)
    cdf = np.cumsum(walk.start[walk.start > 0])
    return Lattice(
        shape=np.array(jumps.shape, dtype=np.int64),
        walls=np.array([[_WALLS.get(end, kernels.REFLECT) for end in a.ends] for a in axes]),
        shares=np.array([jumps.r * axis.share for axis in axes]),
        p_right=p_right,
        start_sites=np.ascontiguousarray(np.argwhere(walk.start > 0) - [a.first for a in axes]),
        start_cdf=cdf if jumps.absorbing else cdf / cdf[-1],
    )
