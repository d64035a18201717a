"""The benchmarks' baselines and reference solution agree with the library's exact methods.

A short run of the awkward problems also checks that no wrong solution comes without a warning.
"""

import numpy as np
import pytest
from awkward import examine, verdicts
from baselines import numpy_fd, numpy_mc, pycaputo_l1
from continuum import solve_continuum
from oracles import SIGNIFICANCE, goodness_of_fit

from dtrw import Problem, solve

PROBLEM = Problem(0.7, dx=0.05)


def test_the_numpy_baselines_give_the_lattice_solution():
    exact = solve(PROBLEM, 0.5)
    found = numpy_fd(0.7, exact.steps, PROBLEM.walk().start)
    np.testing.assert_allclose(found, exact.probability, rtol=0, atol=1e-11)
    fractions, _ = numpy_mc(0.7, exact.steps, 40, 10**5)
    assert goodness_of_fit(fractions * 10**5, exact.probability, 10**5) > SIGNIFICANCE


@pytest.mark.parametrize("banded", [False, True])
def test_pycaputo_matches_the_analytic_solution_to_second_order_in_dx(banded):
    found = pycaputo_l1(0.7, 0.1, 0.5, PROBLEM.walk().start / 0.05, 200, banded=banded)
    np.testing.assert_allclose(found, solve(PROBLEM, 0.5, "analytic").density, atol=2 * 0.05**2)


@pytest.mark.parametrize("alpha", [0.05, 0.7, 1])
@pytest.mark.parametrize("ends", [("reflecting", "absorbing"), ("periodic",) * 2, ("free",) * 2])
def test_the_continuum_reference_is_the_analytic_solution(alpha, ends):
    x = np.linspace(0, 1, 41)
    found = solve_continuum(alpha, 0.2, 0, np.zeros_like, 0.3, ends, [0.3]).density(x)
    exact = solve(Problem(alpha, 0.04, domain=(0, 1), boundary=ends, initial=0.3), 1, "analytic")
    np.testing.assert_allclose(found, exact.at(x), rtol=0, atol=3e-8)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_no_awkward_problem_is_wrong_without_a_warning(seed):
    outcome = examine(seed)
    assert not [verdict for verdict in verdicts(outcome) if verdict.isupper()], outcome
