"""The method "contour" inverts the Z-transform accurately, for any number of steps.

The references are "fd", "fd-direct" and "subordination", and steady states in closed form.
"""

import numpy as np
import pytest
from cases import BOUNDARIES_1D, EXTENDED_PROBLEMS, assert_agree, solve_steps

from dtrw import Geometric, Jumps, Problem, Sibuya, Walk, solve


@pytest.mark.parametrize("boundary", BOUNDARIES_1D)
@pytest.mark.parametrize("sites", [1, 2, 101])
@pytest.mark.parametrize(
    ("alpha", "n"), [(0.9, 30), (0.9, 48), (0.3, 49), (0.99, 498), (0.9999, 3001), (1, 3000)]
)
def test_contour_includes_the_poles_of_the_walks_parity(alpha, n, sites, boundary):
    walk = Walk(Sibuya(alpha), Jumps.line(sites, boundary), sites // 2)
    assert_agree(solve(walk, n, "contour").density, solve(walk, n, "fd-direct").density, 1e-12)


@pytest.mark.parametrize("p_right", [0.0, 0.7, 1.0])
@pytest.mark.parametrize(("alpha", "n"), [(0.9, 1000), (0.5, 200), (0.2, 100), (0.95, 3000)])
def test_contour_is_accurate_under_a_strong_drift(alpha, n, p_right):
    walk = Walk(Sibuya(alpha), Jumps.line(1001, p_right=p_right), 500)
    assert_agree(solve(walk, n, "contour").density, solve(walk, n, "fd-direct").density, 1e-12)


def test_contour_is_accurate_where_no_hyperbola_is_safe():
    walk = Walk(Sibuya(0.99), Jumps.line(101, p_right=0.7), 50)
    assert walk.waiting.generating().hyperbola(498) is None
    assert_agree(solve(walk, 498, "contour").density, solve(walk, 498, "subordination").density)


@pytest.mark.parametrize("case", EXTENDED_PROBLEMS)
def test_contour_matches_fd_with_extra_terms_over_many_steps(case):
    problem = Problem(**{"alpha": 0.6, "dx": 0.1} | EXTENDED_PROBLEMS[case])
    by_contour, stepped = (solve_steps(problem, 30_000, m, outflow=True) for m in ("contour", "fd"))
    peak = stepped.density.max()
    np.testing.assert_allclose(by_contour.density, stepped.density, rtol=0, atol=1e-10 * peak)
    assert by_contour.outflow == pytest.approx(stepped.outflow, abs=1e-9)
    assert by_contour.released_through == pytest.approx(stepped.released_through, rel=1e-9)


@pytest.mark.parametrize("alpha", [0.05, 0.1, 0.3])
@pytest.mark.parametrize("drift", [0, 1])
def test_a_small_alpha_is_solved_with_more_steps_than_int64_holds(alpha, drift):
    problem = Problem(alpha, drift=drift)
    assert_agree(solve(problem, 0.5).probability, solve(problem, 0.5, "subordination").probability)
    assert solve(problem, 0.5).steps == pytest.approx(0.5 / 0.002 ** (1 / alpha), rel=1e-8)


@pytest.mark.parametrize("p_right", [0.5, 0.6])
@pytest.mark.parametrize("n", [10**40, 10**299])
def test_huge_step_counts_give_the_stationary_law(p_right, n):
    stationary = (p_right / (1 - p_right)) ** np.arange(20)
    solution = solve(Walk(Sibuya(0.8), Jumps.line(20, p_right=p_right), 3), n)
    assert_agree(solution.density, stationary / stationary.sum(), 1e-13)


@pytest.mark.parametrize("n", [10**12, 10**40, 10**250])
@pytest.mark.parametrize("domain", [(0, 1), [(0, 1), (0, 0.3)]])
def test_huge_step_counts_give_a_linear_profile_between_dirichlet_boundaries(n, domain):
    boundary = [({"value": 1}, {"value": 3}), ("reflecting",) * 2][: np.ndim(domain)]
    found = solve_steps(Problem(0.9, dx=0.1, domain=domain, boundary=boundary), n, "contour")
    np.testing.assert_allclose(found.density.T - (1 + 2 * found.axes[0]), 0, atol=1e-9)


@pytest.mark.parametrize(
    "law", [Sibuya(0.02), Sibuya(0.6), Sibuya(0.995), Geometric(0.9)], ids=repr
)
def test_many_output_times_in_one_call_match_separate_solves(law):
    walk = Walk(law, Jumps.line(40, ("absorbing", "reflecting")), 30)
    steps = [*range(700), 10**4 + 1, 10**20 + 1, 10**90, 10**250]
    together = solve(walk, steps, "contour")
    for found, stepped in zip(together, solve(walk, steps[:701], "fd-direct"), strict=False):
        np.testing.assert_allclose(found.density, stepped.density, rtol=0, atol=1e-12)
    for found in together[701:]:
        alone = solve(walk, found.steps, "contour")
        np.testing.assert_allclose(found.density, alone.density, rtol=1e-9, atol=1e-300)
    assert not np.shares_memory(together[1].x, together[2].x)
