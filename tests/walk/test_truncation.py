"""Truncating an unbounded domain does not change the solution.

The reference is the same problem between reflecting boundaries too distant to matter.
"""

from dataclasses import replace

import numpy as np
import pytest
from cases import assert_agree, solve_unchecked

from dtrw import Problem, solve


@pytest.mark.parametrize("potential", ["-4*x", "-3*abs(x)^1.2", "5*x^2", "-4*x*cos(5*t)"])
def test_the_truncated_lattice_contains_a_forced_walk(potential):
    unbounded = Problem(0.7, dx=0.1, boundary="free", potential=potential)
    bounded = replace(unbounded, boundary="reflecting", domain=(-30.05, 30.05))
    near, far = solve(unbounded, 2, check=False), solve(bounded, 2, check=False)
    assert_agree(np.interp(far.x, near.x, near.density, left=0, right=0), far.density)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_truncated_lattice_contains_a_walk_down_a_staircase_potential():
    unbounded = Problem(0.7, dx=0.05, boundary="free", potential="-2*floor(x + 0.31)", r=0.25)
    near = solve(unbounded, 2, check=False)
    far = solve(
        replace(unbounded, boundary="reflecting", domain=(-100.025, 100.025)), 2, check=False
    )
    np.testing.assert_allclose(near.at(far.x), far.density, atol=1e-6)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("potential", ["5*(1 - exp(-10*x))^2", "5*exp(-20*x) - 10*exp(-10*x)"])
def test_a_potential_may_overflow_where_no_walker_goes(potential):
    unbounded = solve(Problem(0.7, potential=potential, boundary="free"), 100, check=False)
    bounded = solve(Problem(0.7, domain=(-1.01, 60.01), potential=potential), 100, check=False)
    np.testing.assert_allclose(unbounded.at(bounded.x), bounded.density, atol=1e-9)


def test_the_truncated_lattice_contains_a_reaction_front():
    arguments = {"source": "5*u", "decay": "5*u", "concentration": "abs(x) < 0.5", "dx": 0.1}
    unbounded = solve_unchecked(Problem(0.5, boundary="free", **arguments), 12, tolerance=1e-3)
    bounded = solve_unchecked(Problem(0.5, domain=(-60, 60), **arguments), 12, tolerance=1e-3)
    assert unbounded.amount == pytest.approx(bounded.amount, rel=1e-3)
    assert unbounded.amount > 50
