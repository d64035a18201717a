"""The exact lattice methods solve the paper's master equation.

The references are the Markov chain on site and age, check values for the paper's cases, and the
moments that follow from the expected number of jumps.
"""

import numpy as np
import pytest
from cases import BOUNDARIES_1D, TOLERANCE, assert_agree
from hypothesis import given
from hypothesis import strategies as st
from methods import EXACT
from oracles import by_age, dense_operator

from dtrw import Jumps, Problem, Sibuya, Walk, expected_jumps, solve
from dtrw.limits import Refusal
from dtrw.solvers.lattice.arrivals import arrival_form


@pytest.mark.parametrize("method", ["auto", "fd", "contour", "subordination"])
@pytest.mark.parametrize(
    ("alpha", "steps", "densities"),
    [  # by subordination, which matches the authors' own solver to 7e-16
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
    boundary=st.sampled_from(BOUNDARIES_1D),
    r=st.floats(0.01, 1) | st.just(1.0),
    p_right=st.floats(0, 1) | st.just(0.5),
    n=st.integers(0, 450),
)
def test_each_method_matches_the_markov_chain_or_refuses(alpha, sites, boundary, r, p_right, n):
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


@pytest.mark.parametrize("method", ["auto", "fd", "fd-direct"])
def test_a_time_dependent_force_acts_at_the_step_of_the_jump(method):
    problem = Problem(0.7, dx=0.1, potential="-3*x*sin(9*t)")

    def operator(step):
        weight = np.exp(3 * 0.1 * np.sin(9 * step * problem.dt))
        return dense_operator(20, "reflecting", p_right=weight / (1 + weight))

    solution = solve(problem, 4, method)
    expected = by_age(lambda age: 0.7 / age, operator, problem.walk().start, solution.steps)
    assert_agree(solution.probability, expected)


@pytest.mark.parametrize("method", list(EXACT))
def test_the_3d_jump_operator_is_the_kronecker_sum_of_its_axes(method):
    ends = [("absorbing", "reflecting"), ("periodic", "periodic"), ("reflecting", "reflecting")]
    problem = Problem(0.8, 0.1, 0.2, [(-0.5, 0.4), (-0.3, 0.3), (-0.1, 0.4)], boundary=ends, r=0.9)
    walk, operator = problem.walk(), 0
    for index, axis in enumerate(walk.jumps.axes):
        factors = [np.eye(sites) for sites in walk.jumps.shape]
        factors[index] = axis.share * dense_operator(axis.sites, ends[index], 0.9)
        operator = operator + np.kron(np.kron(*factors[:2]), factors[2])
    solution = solve(problem, 3, method)
    expected = by_age(lambda age: 0.8 / age, lambda _: operator, walk.start.ravel(), solution.steps)
    assert_agree(solution.probability.ravel(), expected)


@pytest.mark.parametrize("method", list(EXACT))
def test_several_output_times_match_one_at_a_time(method):
    walk, steps = Walk(Sibuya(0.6), Jumps.line(15), 4), [200, 0, 31, 32, 33, 200, 1]
    for n, solution in zip(steps, solve(walk, steps, method), strict=True):
        assert solution.steps == n
        assert_agree(solution.density, solve(walk, n, "fd-direct").density)


@pytest.mark.parametrize("method", list(EXACT))
@pytest.mark.parametrize("drift", [0, 2])
def test_moments_on_an_unbounded_domain_follow_the_expected_jumps(method, drift):
    problem = Problem(0.7, dx=0.04, boundary="free", r=0.8, drift=drift)
    solution = solve(problem, 0.5, method)
    jumps = expected_jumps(0.7, solution.steps)
    assert solution.probability.sum() == pytest.approx(1, abs=TOLERANCE)
    assert solution.expectation().value == pytest.approx(drift * problem.dt**0.7 * jumps, abs=1e-10)
    if not drift:
        assert solution.expectation(np.square).value == pytest.approx(0.8 * 0.04**2 * jumps)
