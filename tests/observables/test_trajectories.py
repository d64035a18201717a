"""Simulated trajectories, and their averages over the ensemble and over time."""

import math

import numpy as np
import pytest

import dtrw
from dtrw import Jumps, Problem, Sibuya, Walk

pytestmark = pytest.mark.filterwarnings("ignore:.*from the continuum")  # the grids are coarse


def test_the_msd_on_an_unbounded_domain_follows_the_expected_jumps():
    problem = Problem(0.6, dx=0.05, domain=[(-1, 1)] * 2, boundary="free", r=0.8)
    paths = dtrw.trajectories(problem, 0.5, frames=10, paths=20000, seed=1)
    msd, stderr = paths.msd()
    exact = 0.8 * 0.05**2 * dtrw.expected_jumps(0.6, np.round(paths.t / problem.dt))
    assert paths.x.shape == (20000, 11, 2)
    assert np.all(np.abs(msd - exact) <= 4 * stderr)
    assert np.all(stderr <= 0.02 * msd)


def test_periodic_paths_are_not_wrapped():
    walk = Walk(Sibuya(1), Jumps.line(3, "periodic", p_right=1))
    np.testing.assert_array_equal(dtrw.trajectories(walk, 10, paths=1).x[0], np.arange(11))


@pytest.mark.parametrize("alpha", [0.5, 0.8])
def test_time_averages_break_ergodicity_as_theory_predicts(alpha):
    n = round(3000 ** (1 / alpha), -3)
    paths = dtrw.trajectories(
        Walk(Sibuya(alpha), Jumps.line(1, "free")), n, frames=1000, paths=4000, seed=1
    )
    jumps = dtrw.expected_jumps(alpha, paths.t)
    mean = paths.mean_time_averaged_msd(5)
    assert mean.value == pytest.approx(np.mean(jumps[5:] - jumps[:-5]), abs=4 * mean.stderr)
    found = paths.ergodicity_breaking()
    limit = 2 * math.gamma(1 + alpha) ** 2 / math.gamma(1 + 2 * alpha) - 1
    # Only about 1000**alpha frames hold a jump, so each time average has a variance of its own.
    noise = 2 * 1000**-alpha * (1 + limit)
    assert limit - 4 * found.stderr < found.value < limit + noise + 4 * found.stderr


def test_trajectories_are_written_with_trackpys_columns(tmp_path):
    paths = dtrw.trajectories(Problem(0.9, dx=0.1, boundary="absorbing"), 20, paths=30, seed=1)
    paths.to_csv(tmp_path / "paths.csv")
    table = np.genfromtxt(tmp_path / "paths.csv", delimiter=",", names=True)
    assert table.dtype.names == ("particle", "frame", "x", "t")
    assert len(table) == np.sum(~np.isnan(paths.x)) < paths.x.size
    np.testing.assert_array_equal(
        table["x"], paths.x[table["particle"].astype(int), table["frame"].astype(int)]
    )
