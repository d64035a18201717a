"""A 2-D problem in which nothing varies with y has the solution of the 1-D problem."""

from dataclasses import replace

import numpy as np
import pytest
from cases import solve_unchecked, system

from dtrw import Problem, solve


def test_a_2d_problem_with_boundary_data_reduces_to_1d():
    problem_1d = Problem(
        0.6, 0.5, 0.05, (0, 1), boundary=({"value": "t"}, {"leak": 1}), decay="1 + x"
    )
    problem_2d = replace(
        problem_1d, domain=[(0, 1), (0, 0.2)], boundary=[problem_1d.boundary, ("periodic",) * 2]
    )
    in_1d, in_2d = (solve(p, 1, "adaptive") for p in (problem_1d, problem_2d))
    np.testing.assert_allclose(in_2d.density.T - in_1d.density, 0, atol=1e-6)
    assert in_2d.released == pytest.approx(0.2 * in_1d.released, rel=1e-5)


def test_a_2d_system_of_species_reduces_to_1d():
    def pair(along_y, **more):
        return system(
            {"alpha": 0.6, "dx": 0.1, **more},
            a={"boundary": [({"value": 1}, {"leak": 1}), *along_y], "decay": "5*b*(x > 0.25)"},
            b={"boundary": [("reflecting",) * 2, *along_y], "concentration": 1, "decay": "5*a"},
        )

    in_1d = solve_unchecked(pair([], domain=(0, 1)), 1)
    in_2d = solve_unchecked(pair([("periodic",) * 2], domain=[(0, 1), (0, 0.3)]), 1)
    for name in in_1d:
        np.testing.assert_allclose(in_2d[name].density.T - in_1d[name].density, 0, atol=1e-6)
        assert in_2d[name].amount == pytest.approx(0.3 * in_1d[name].amount, rel=1e-6)
