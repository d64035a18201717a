"""A pickled problem or walk gives the same solution as the original."""

import pickle

import numpy as np
import pytest
from cases import EXTENDED_PROBLEMS, solve_steps

from dtrw import Problem, solve


def test_a_problem_with_a_potential_and_its_walk_can_be_pickled():
    problem = Problem(0.7, potential="x^2")
    copy, walk = pickle.loads(pickle.dumps((problem, problem.walk())))
    np.testing.assert_array_equal(solve(walk, 99).density, solve(problem.walk(), 99).density)
    np.testing.assert_array_equal(solve(copy, 0.5).density, solve(problem, 0.5).density)


@pytest.mark.parametrize("case", EXTENDED_PROBLEMS)
def test_an_extended_problem_and_its_walk_can_be_pickled(case):
    problem = Problem(**{"alpha": 0.6, "dx": 0.1} | EXTENDED_PROBLEMS[case])
    copy, walk = pickle.loads(pickle.dumps((problem, problem.walk())))
    expected = solve_steps(problem, 40, "fd")
    np.testing.assert_array_equal(solve_steps(copy, 40, "fd").density, expected.density)
    assert solve(walk, 40, "fd").amount == pytest.approx(expected.amount, rel=1e-12)
