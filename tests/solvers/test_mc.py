"""The method "mc" samples the lattice walk with decay, Robin boundaries, media and ageing.

Its counts are compared with the exact lattice methods, by seeded chi-square tests.
"""

import numpy as np
import pytest
from oracles import SIGNIFICANCE, goodness_of_fit

from dtrw import Problem, first_passage_times, solve, survival, trajectories

WITHOUT_INFLOW = {
    "decay": {"decay": "2*(1 + x)", "boundary": "absorbing", "concentration": "3 + x"},
    "decay in time": {"decay": "3*t*(1 + x)", "potential": "x*sin(5*t)", "boundary": {"leak": 0.5}},
    "exponents": {"alpha": "0.75 + 0.25*(x > 0.13)", "tempering": 2, "boundary": {"leak": 0.2}},
    "barriers": {
        "diffusivity": "0.1 + 0.3*(x > 0)",
        "medium": "barriers",
        "drift": 0.3,
        "initial": -0.3,
    },
    "tempering": {"tempering": 3, "boundary": "periodic", "drift": 0.4},
    "age": {"age": 2, "tempering": 0.5, "boundary": ("free", "absorbing"), "decay": 0.3},
    "2-D": {
        "domain": [(-1, 1), (-0.3, 0.3)],
        "boundary": {"leak": 1},
        "decay": "1 + x*y",
        "alpha": "0.7 + y/9",
    },
    "table": {"alpha": 1, "waiting": [0, 0.5, 0, 0.5], "decay": 1},
}


@pytest.mark.parametrize("case", WITHOUT_INFLOW)
def test_monte_carlo_fits_the_exact_walk_and_not_a_slightly_wrong_one(case):
    problem, paths = Problem(**{"alpha": 0.7, "dx": 0.1} | WITHOUT_INFLOW[case]), 200_000
    times, total = [0.3, 1], problem.walk().amount
    simulated = solve(problem, times, "mc", paths=paths, seed=1, check=False)
    for mc, exact in zip(simulated, solve(problem, times, check=False), strict=True):
        assert goodness_of_fit(mc.counts, exact.probability / total, paths) > SIGNIFICANCE
        assert mc.released == pytest.approx(exact.released, abs=2 * total / paths**0.5)
        assert mc.amount == pytest.approx(exact.amount, abs=2 * total / paths**0.5)
    _, later, _ = solve(problem, [0.3, 0.4, 1], check=False)
    assert goodness_of_fit(simulated[0].counts, later.probability / total, paths) < SIGNIFICANCE


def test_monte_carlo_in_a_varying_medium_is_the_same_on_any_number_of_threads():
    problem = Problem(**{"dx": 0.1} | WITHOUT_INFLOW["exponents"])
    one, two = (solve(problem, 1, "mc", paths=9000, seed=2, threads=k, check=False) for k in (1, 2))
    np.testing.assert_array_equal(one.counts, two.counts)


def test_monte_carlo_refuses_inflow_and_too_many_self_jumps():
    with pytest.raises(ValueError, match=r"no source or inflow.*contour"):
        solve(Problem(0.7, source=1), 1, "mc")
    with pytest.raises(ValueError, match=r"past the limit.*contour"):
        solve(Problem("0.2 + 0.7*(x > 0)"), 1, "mc")


def test_a_path_that_decays_has_no_first_passage_and_no_later_position():
    problem = Problem(0.8, dx=0.05, boundary="absorbing", decay=0.5)
    exact, paths = solve(problem, 3), 40_000
    passed = np.isfinite(first_passage_times(problem, 3, paths=paths, seed=1)).mean()
    assert passed == pytest.approx(exact.released, abs=2 / paths**0.5)
    surviving = np.isfinite(trajectories(problem, 3, frames=1, paths=paths, seed=1).x[:, -1]).mean()
    assert surviving == pytest.approx(survival(problem, 3).value, abs=2 / paths**0.5)


def test_the_standard_errors_scale_with_the_concentration():
    unit, fivefold = (
        solve(Problem(0.7, dx=0.1, boundary="absorbing", **initial), 1, "mc", seed=1, check=False)
        for initial in ({"initial": "1"}, {"concentration": 2.5})
    )
    np.testing.assert_allclose(fivefold.stderr, 5 * unit.stderr)
    np.testing.assert_allclose(fivefold.expectation(abs), np.multiply(5, unit.expectation(abs)))
