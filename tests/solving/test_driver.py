"""`solve` checks its request, chooses a method, records its seed and enforces the limits."""

from dataclasses import replace

import numpy as np
import pytest

from dtrw import Limits, Problem, solve


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t": -1}, "t must not be negative"),
        ({"t": []}, "at least one"),
        ({"method": "countour"}, "did you mean 'contour'"),
        ({"paths": 0.5}, "paths must be a whole number"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"t": 0, "method": "analytic"}, "delta function"),
    ],
)
def test_an_invalid_option_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(Problem(0.7), **{"t": 0.5} | arguments)


@pytest.mark.parametrize("alpha", [0.05, 0.15, 0.3])
def test_auto_chooses_adaptive_only_where_the_lattice_methods_are_slow(alpha):
    problem = Problem(alpha, potential="x*sin(10*t)")
    assert solve(problem, 1).method == "adaptive"
    assert solve(problem, 1000 * problem.dt, check=False).method != "adaptive"
    assert solve(replace(problem, potential="x"), 1).method == "contour"


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_generator_gives_a_seed_that_reproduces_the_run():
    rng, options = np.random.default_rng(1), {"t": 0.5, "method": "mc", "paths": 100}
    first, second = (solve(Problem(0.7), seed=rng, **options) for _ in range(2))
    assert first.seed != second.seed
    assert solve(Problem(0.7), seed=first.seed, **options).counts.tolist() == first.counts.tolist()


def test_a_job_beyond_the_limits_is_refused_with_its_estimate_and_an_alternative():
    with pytest.raises(ValueError, match=r'fd, for 4.88281e\+26 steps.*seconds.*"contour".*"mc"'):
        solve(Problem(0.1), 0.5, "fd")
    with pytest.raises(ValueError, match="GiB"):
        solve(Problem(0.7, dx=1e-4, domain=[(-1, 1)] * 3), 0.5)
    with pytest.raises(ValueError, match="limit of 1e-09 seconds"):
        solve(Problem(0.7), 0.5, limits=Limits(seconds=1e-9))
    with pytest.raises(ValueError, match='use method="adaptive"'):
        solve(Problem(0.1, potential="x*t"), 0.5, "fd")
    with pytest.raises(ValueError, match="no exact method fits"):
        solve(Problem(0.1, potential="x*t").walk(), 10**20)


def test_growth_from_an_empty_initial_condition_gives_a_warning():
    with pytest.warns(UserWarning, match="starts empty"):
        solve(Problem(0.5, source="u"), 1)
