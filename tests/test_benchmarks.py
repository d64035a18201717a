"""The baselines that the benchmarks compare with do solve the same problem."""

import numpy as np
import pytest
from baselines import numpy_fd, numpy_mc, pycaputo_l1
from oracles import SIGNIFICANCE, goodness_of_fit

from dtrw import Problem, solve

PROBLEM = Problem(0.7, dx=0.05)


def test_the_numpy_versions_give_the_lattice_solution():
    exact = solve(PROBLEM, 0.5)
    found = numpy_fd(0.7, exact.steps, PROBLEM.walk().start)
    np.testing.assert_allclose(found, exact.probability, rtol=0, atol=1e-11)
    shares, _ = numpy_mc(0.7, exact.steps, 40, 10**5)
    assert goodness_of_fit(shares * 10**5, exact.probability, 10**5) > SIGNIFICANCE


@pytest.mark.parametrize("banded", [False, True])
def test_the_peer_is_as_near_the_continuum_as_the_grid_allows(banded):
    found = pycaputo_l1(0.7, 0.1, 0.5, PROBLEM.walk().start / 0.05, 200, banded=banded)
    np.testing.assert_allclose(found, solve(PROBLEM, 0.5, "analytic").density, atol=2 * 0.05**2)
