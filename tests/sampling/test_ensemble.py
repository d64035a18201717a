"""Seeds, standard errors, memory and limits of a Monte Carlo ensemble."""

import math
import tracemalloc

import numpy as np
import pytest

import dtrw
from dtrw import Problem, solve

pytestmark = pytest.mark.filterwarnings("ignore:.*from the continuum")  # the grids are coarse


def test_an_unseeded_run_records_the_seed_that_reproduces_it():
    first, second = (solve(Problem(0.9), 0.5, "mc", paths=1000) for _ in range(2))
    assert first.seed != second.seed
    again = solve(Problem(0.9), 0.5, "mc", paths=1000, seed=first.seed)
    np.testing.assert_array_equal(again.counts, first.counts)


def test_standard_errors_match_the_scatter_between_seeds():
    runs = [solve(Problem(0.7, dx=0.1), 0.5, "mc", paths=2000, seed=seed) for seed in range(400)]
    for estimates in (
        [(run.density[10], run.stderr[10]) for run in runs],
        [run.expectation(np.square) for run in runs],
    ):
        values, errors = np.transpose(estimates)
        assert values.std() == pytest.approx(errors.mean(), rel=4 / math.sqrt(2 * len(runs)))


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        solve(Problem(0.9, dx=0.2), 0.5, "mc", paths=paths, seed=1, threads=1)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(10**7) < 10**7  # under a byte a path


def test_ensembles_beyond_the_limits_are_refused():
    with pytest.raises(ValueError, match="GiB"):
        dtrw.trajectories(Problem(0.5), 0.5, frames=10**5, paths=10**7)
    with pytest.raises(ValueError, match="seconds"):
        solve(Problem(0.5), 0.5, "mc", paths=1e13)
