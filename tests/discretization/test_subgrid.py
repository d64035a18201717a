"""A potential that varies between the sites is integrated over the cells.

The references are known values, Boltzmann's distribution, and equivalent problems. A smooth
potential is compared with the paper's jump rule.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from methods import EXACT
from oracles import SIGNIFICANCE, goodness_of_fit

from dtrw import Problem, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BARRIER = Problem(0.7, initial=-0.5, potential="10*(abs(x) < 0.02)")


def mass_beyond(found, position=0):
    return found.probability[found.x > position].sum()


@pytest.mark.parametrize("dx", [0.02, 0.0213, 0.047])
def test_a_barrier_is_crossed_at_its_true_rate_wherever_the_sites_lie(dx):
    assert mass_beyond(solve(replace(BARRIER, dx=dx), 1000)) == pytest.approx(
        0.015659, rel=2 * dx**2
    )


def test_a_barrier_far_out_on_an_unbounded_domain_is_resolved():
    default = Problem(0.7, boundary="free", initial=0.5, potential="10*(abs(x - 2) < 0.02)")
    widened = replace(default, domain=(-1, 3))
    assert mass_beyond(solve(default, 1000), 2.01) == pytest.approx(
        mass_beyond(solve(widened, 1000), 2.01)
    )


def test_a_barrier_between_two_sites_confines_a_point_mass_beside_it():
    problem = Problem(0.7, initial=0.0029, potential="40*(abs(x - 0.003) < 1e-7)")
    assert mass_beyond(solve(problem, 100), 0.02) < 1e-9


def test_an_infinite_potential_is_a_reflecting_boundary():
    found = solve(
        Problem(0.7, potential=lambda x: np.where(x > 0.3137, np.inf, 0)), 0.5, accuracy=1e-5
    )
    bounded = solve(Problem(0.7, domain=(-1, 0.3137)), 0.5, "analytic")
    inside = found.x < 0.3137
    np.testing.assert_allclose(found.density[inside], bounded.at(found.x[inside]), atol=found.error)


@pytest.mark.parametrize("potential", ["sign(sin(pi*x))", "2*((x + 1)%2 > 1)"])
def test_a_step_at_a_periodic_boundary_is_kept(potential):
    found = solve(Problem(0.7, boundary="periodic", potential=potential, initial=-0.5), 1000)
    assert mass_beyond(found) == pytest.approx(1 / (1 + math.e**2), abs=0.003)


def test_a_potential_that_is_not_periodic_is_a_tilt_and_warns_if_it_may_be_a_step():
    with pytest.warns(UserWarning, match=r"write \(\(x\+1\)%2-1\) in place of x"):
        Problem(0.7, boundary="periodic", potential="x > 0")
    tilted = solve(Problem(0.7, boundary="periodic", potential="cos(pi*x) - x"), 1)
    drifting = solve(Problem(0.7, boundary="periodic", potential="cos(pi*x)", drift=0.1), 1)
    np.testing.assert_allclose(tilted.density, drifting.density, atol=0.02**2)


@pytest.mark.parametrize("boundary", ["absorbing", "periodic", "free"])
def test_every_lattice_method_uses_the_same_subgrid_coefficients(boundary):
    problem = Problem(
        0.8, dx=0.1, boundary=boundary, potential="2*(abs(x - 0.33) < 0.2)", drift=0.2
    )
    exact = solve(problem, 4, "fd-direct", check=False)
    for method in set(EXACT) - ({"contour"} if boundary == "periodic" else set()):
        found = solve(problem, 4, method, check=False)
        np.testing.assert_allclose(found.probability, exact.probability, rtol=0, atol=1e-11)
    counts = solve(problem, 4, "mc", paths=10**5, seed=1, check=False).counts
    assert goodness_of_fit(counts, exact.probability, 10**5) > SIGNIFICANCE


def test_a_smooth_problem_keeps_the_papers_point_sampling_and_jump_rule():
    problem = Problem(0.7, initial="exp(-x^2/0.01)", potential="8*x^2 + sin(5*x)")
    (grid,), walk = problem.grids, problem.walk()
    x = grid.x(np.arange(grid.sites))
    np.testing.assert_allclose(walk.start * np.exp(x**2 / 0.01), walk.start[50] * np.exp(0.01))
    weights = np.exp(-(8 * x**2 + np.sin(5 * x)) / 2)
    p_right = walk.jumps.p_right(np.ones(1))[0, 0, 1:-1]
    np.testing.assert_allclose(p_right, weights[2:] / (weights[2:] + weights[:-2]))
