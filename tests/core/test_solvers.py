"""The exact lattice methods against a Markov chain on site and age, and against each other."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from methods import EXACT
from oracles import by_age, dense_operator

from dtrw import Geometric, Jumps, Limits, Problem, Sibuya, Tabulated, Walk, expected_jumps, solve
from dtrw.limits import Refusal
from dtrw.solvers.lattice.arrivals import arrival_form
from dtrw.waiting import WaitingLaw

TOLERANCE = 1e-11
WALLS = [
    "reflecting",
    "absorbing",
    "periodic",
    ("reflecting", "absorbing"),
    ("absorbing", "reflecting"),
]


def assert_agree(found, expected, tolerance=TOLERANCE):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("method", ["auto", "fd", "contour", "subordination"])
@pytest.mark.parametrize(
    ("alpha", "steps", "densities"),
    [  # by subordination, a route that matches the authors' own solver to 7e-16
        (0.5, 125000, [1.4969067334958, 0.3335418813051, 0.1064526459758]),
        (0.7, 3586, [1.4280997785046, 0.3404132591233, 0.0771135156270]),
        (0.9, 498, [1.3256787441329, 0.3464134392519, 0.0359721845255]),
    ],
)
def test_the_papers_cases_match_the_check_values(method, alpha, steps, densities):
    solution = solve(Problem(alpha), 0.5, method)
    assert solution.steps == steps
    assert_agree(solution.x[[50, 75, 99]], [0.01, 0.51, 0.99], 1e-15)
    assert_agree(solution.density[[50, 75, 99]], densities)


@given(
    alpha=st.floats(0.001, 1) | st.sampled_from([0.99, 1 - 1e-9, 1]),
    sites=st.integers(1, 12),
    boundary=st.sampled_from(WALLS),
    r=st.floats(0.01, 1) | st.just(1.0),
    p_right=st.floats(0, 1) | st.just(0.5),
    n=st.integers(0, 450),
)
def test_each_method_is_right_or_refuses(alpha, sites, boundary, r, p_right, n):
    walk = Walk(Sibuya(alpha), Jumps.line(sites, boundary, r, p_right), sites // 3)
    operator = dense_operator(sites, boundary, r, p_right)
    expected = by_age(lambda age: alpha / age, lambda _: operator, walk.start, n)
    assert_agree(arrival_form(walk, n)[1][n], expected)
    for method in ("auto", *EXACT):
        try:
            assert_agree(solve(walk, n, method).probability, expected)
        except Refusal:
            assert method == "contour"
            assert p_right != 0.5


@pytest.mark.parametrize("boundary", WALLS)
@pytest.mark.parametrize("sites", [1, 2, 101])
@pytest.mark.parametrize(
    ("alpha", "n"), [(0.9, 30), (0.9, 48), (0.3, 49), (0.99, 498), (0.9999, 3001), (1, 3000)]
)
def test_contour_includes_the_poles_of_the_walks_parity(alpha, n, sites, boundary):
    walk = Walk(Sibuya(alpha), Jumps.line(sites, boundary), sites // 2)
    assert_agree(solve(walk, n, "contour").density, solve(walk, n, "fd-direct").density, 1e-12)


@pytest.mark.parametrize("p_right", [0.0, 0.7, 1.0])
@pytest.mark.parametrize(("alpha", "n"), [(0.9, 1000), (0.5, 200), (0.2, 100), (0.95, 3000)])
def test_contour_is_right_under_strong_drift(alpha, n, p_right):
    walk = Walk(Sibuya(alpha), Jumps.line(1001, p_right=p_right), 500)
    assert_agree(solve(walk, n, "contour").density, solve(walk, n, "fd-direct").density, 1e-12)


def test_contour_is_right_where_no_hyperbola_is_safe():
    walk = Walk(Sibuya(0.99), Jumps.line(101, p_right=0.7), 50)
    assert walk.waiting.generating().hyperbola(498) is None
    assert_agree(solve(walk, 498, "contour").density, solve(walk, 498, "subordination").density)


@pytest.mark.parametrize("alpha", [0.05, 0.1, 0.3])
@pytest.mark.parametrize("drift", [0, 1])
def test_small_alpha_works_past_int64(alpha, drift):
    problem = Problem(alpha, drift=drift)
    assert_agree(solve(problem, 0.5).probability, solve(problem, 0.5, "subordination").probability)
    assert solve(problem, 0.5).steps == pytest.approx(0.5 / 0.002 ** (1 / alpha), rel=1e-8)


@pytest.mark.parametrize("p_right", [0.5, 0.6])
@pytest.mark.parametrize("n", [10**40, 10**299])
def test_huge_step_counts_give_the_stationary_law(p_right, n):
    stationary = (p_right / (1 - p_right)) ** np.arange(20)
    solution = solve(Walk(Sibuya(0.8), Jumps.line(20, p_right=p_right), 3), n)
    assert_agree(solution.density, stationary / stationary.sum(), 1e-13)


@pytest.mark.parametrize("alpha", [1e-4, 0.1, 0.5, 0.9, 1 - 1e-9])
@pytest.mark.parametrize("n", [1, 100, 10**5, 10**10])
def test_the_exponentials_match_the_summed_kernel(alpha, n):
    decay, weights = Sibuya(alpha).mixture()(n)
    lags = np.geomspace(1, n, 300).round()
    found = np.exp(-np.outer(lags, decay)) @ weights
    np.testing.assert_allclose(found, Sibuya(alpha).jump_rate(lags), rtol=1e-12)


def test_fd_direct_is_right_across_blocks_and_groups():
    walk, steps = Walk(Sibuya(0.8), Jumps.line(600), 300), [1, 383, 384, 385, 1153, 3000]
    for direct, compressed in zip(
        solve(walk, steps, "fd-direct"), solve(walk, steps, "fd"), strict=True
    ):
        assert_agree(direct.density, compressed.density)


def test_fd_stays_accurate_over_a_million_steps():
    walk = Walk(Sibuya(0.1), Jumps.line(8), 2)
    assert_agree(solve(walk, 10**6, "fd").density, solve(walk, 10**6, "contour").density)


@pytest.mark.parametrize(
    "law", [Geometric(0.3), Tabulated([0, 0.1, 0, 0.5, 0.4]), Tabulated([0, 0, 1])]
)
def test_any_waiting_law_solves(law):
    def hazard(age):
        return law.pmf(age) / np.maximum(law.sf(age - 1), 1e-300)

    walk, operator = Walk(law, Jumps.line(9), 2), dense_operator(9, "reflecting")
    expected = by_age(hazard, lambda _: operator, walk.start, 211)
    for method in (
        "auto",
        *(EXACT if isinstance(law, Geometric) else ["fd-direct", "subordination"]),
    ):
        assert_agree(solve(walk, 211, method).density, expected)


class Harmonic(WaitingLaw):
    """A law that no solver has heard of: a wait outlasts m steps with chance 1/(m + 1)."""

    def _pmf(self, m):
        return 1 / (m * (m + 1))

    def _sf(self, m):
        return 1 / (m + 1)

    def _log_laplace(self, s):
        return -s  # no wait is shorter than a step


def test_a_new_law_is_solved_by_the_methods_that_its_answers_allow():
    walk, operator = Walk(Harmonic(), Jumps.line(9), 2), dense_operator(9, "reflecting")
    expected = by_age(lambda age: 1 / (age + 1), lambda _: operator, walk.start, 211)
    for method in ("auto", "fd-direct", "subordination"):
        assert_agree(solve(walk, 211, method).density, expected)
    for method in ("contour", "fd", "mc"):
        with pytest.raises(ValueError, match=f"^{method} .* a harmonic waiting law; use method="):
            solve(walk, 211, method)


@pytest.mark.parametrize("method", ["auto", "fd", "fd-direct"])
def test_a_changing_force_acts_at_the_moment_of_the_jump(method):
    problem = Problem(0.7, dx=0.1, potential="-3*x*sin(9*t)")

    def operator(step):
        weight = np.exp(3 * 0.1 * np.sin(9 * step * problem.dt))
        return dense_operator(20, "reflecting", p_right=weight / (1 + weight))

    solution = solve(problem, 4, method)
    expected = by_age(lambda age: 0.7 / age, operator, problem.walk().start, solution.steps)
    assert_agree(solution.probability, expected)


@pytest.mark.parametrize("method", list(EXACT))
def test_a_box_is_the_kronecker_sum_of_its_axes(method):
    ends = [("absorbing", "reflecting"), ("periodic", "periodic"), ("reflecting", "reflecting")]
    problem = Problem(0.8, 0.1, 0.2, [(-0.5, 0.4), (-0.3, 0.3), (-0.1, 0.4)], boundary=ends, r=0.9)
    walk, operator = problem.walk(), 0
    for number, axis in enumerate(walk.jumps.axes):
        factors = [np.eye(sites) for sites in walk.jumps.shape]
        factors[number] = axis.share * dense_operator(axis.sites, ends[number], 0.9)
        operator = operator + np.kron(np.kron(*factors[:2]), factors[2])
    solution = solve(problem, 3, method)
    expected = by_age(lambda age: 0.8 / age, lambda _: operator, walk.start.ravel(), solution.steps)
    assert_agree(solution.probability.ravel(), expected)


@pytest.mark.parametrize("method", list(EXACT))
def test_several_times_match_one_at_a_time(method):
    walk, steps = Walk(Sibuya(0.6), Jumps.line(15), 4), [200, 0, 31, 32, 33, 200, 1]
    for n, solution in zip(steps, solve(walk, steps, method), strict=True):
        assert solution.steps == n
        assert_agree(solution.density, solve(walk, n, "fd-direct").density)


@pytest.mark.parametrize("method", list(EXACT))
@pytest.mark.parametrize("drift", [0, 2])
def test_free_moments_follow_the_expected_jumps(method, drift):
    problem = Problem(0.7, dx=0.04, boundary="free", r=0.8, drift=drift)
    solution = solve(problem, 0.5, method)
    jumps = expected_jumps(0.7, solution.steps)
    assert solution.probability.sum() == pytest.approx(1, abs=TOLERANCE)
    assert solution.expectation().value == pytest.approx(drift * problem.dt**0.7 * jumps, abs=1e-10)
    if not drift:
        assert solution.expectation(np.square).value == pytest.approx(0.8 * 0.04**2 * jumps)


@pytest.mark.parametrize("potential", ["-4*x", "-3*abs(x)^1.2", "5*x^2", "-4*x*cos(5*t)"])
def test_a_free_window_holds_a_forced_walk(potential):
    free = Problem(0.7, dx=0.1, boundary="free", potential=potential)
    walled = replace(free, boundary="reflecting", domain=(-30.05, 30.05))
    near, far = solve(free, 2, check=False), solve(walled, 2, check=False)
    assert_agree(np.interp(far.x, near.x, near.density, left=0, right=0), far.density)


def test_a_job_past_the_limits_is_refused_with_its_estimate_and_a_way_out():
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


@pytest.mark.parametrize(
    "law", [Sibuya(0.02), Sibuya(0.6), Sibuya(0.995), Geometric(0.9)], ids=repr
)
def test_many_outputs_in_one_array_are_each_as_alone(law):
    walk = Walk(law, Jumps.line(40, ("absorbing", "reflecting")), 30)
    steps = [*range(700), 10**4 + 1, 10**20 + 1, 10**90, 10**250]
    together = solve(walk, steps, "contour")
    for found, stepped in zip(together, solve(walk, steps[:701], "fd-direct"), strict=False):
        np.testing.assert_allclose(found.density, stepped.density, rtol=0, atol=1e-12)
    for found in together[701:]:
        alone = solve(walk, found.steps, "contour")
        np.testing.assert_allclose(found.density, alone.density, rtol=1e-9, atol=1e-300)
    assert not np.shares_memory(together[1].x, together[2].x)


@pytest.mark.parametrize(("alpha", "n"), [(0.1, 10**6), (0.5, 10**4), (0.8, 20_000), (0.99, 3000)])
def test_the_quickest_weights_are_those_of_the_recurrence(alpha, n):
    law = Sibuya(alpha)
    roundings = np.sqrt(n) * np.finfo(float).eps  # which the recurrence gathers over its steps
    np.testing.assert_allclose(law.count_weights(n), law.count_pmf(n), rtol=roundings, atol=1e-14)
