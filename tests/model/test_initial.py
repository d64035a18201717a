"""Every way of writing an initial condition gives the known density and amount at t = 0."""

import math

import numpy as np
import pytest
from cases import UNIT_INTERVAL

from dtrw import Problem, solve


@pytest.mark.parametrize(
    "profile",
    [
        "1 - abs(x)",
        lambda x: 7 * (1 - np.abs(x)),
        lambda x: 1 + x if x < 0 else 1 - math.fabs(x),
        ([-1, 0, 1], [0, 2, 0]),
        [(1, 0), (-1, 0), (0, 1)],
        {"x": [-1, 0, 1], "density": [0, 1, 0]},
    ],
)
def test_every_form_of_a_profile_gives_the_same_initial_density(profile):
    at_zero = solve(Problem(0.7, initial=profile), 0)
    np.testing.assert_allclose(at_zero.density, 1 - np.abs(at_zero.x), atol=1e-14)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "step",
    [
        "(0 < x < 1)",
        ([-1, 0, 0, 1], [0, 0, 1, 1]),
        ([1, 0, 0, -1], [1, 1, 0, 0]),
        ([-1, 0, 0, 0.5, 1], np.ma.array([0, 0, 1, 99, 1], mask=[0, 0, 0, 1, 0])),
    ],
)
def test_every_form_of_a_step_gives_the_same_initial_density(step):
    at_zero = solve(Problem(0.7, initial=step), 0)
    np.testing.assert_allclose(at_zero.density, 1.0 * (at_zero.x > 0), atol=1e-14)


def test_a_problem_with_inflow_is_initially_empty_and_a_concentration_is_not_normalised():
    def amount(**arguments):
        return solve(Problem(**UNIT_INTERVAL | arguments), 0).amount

    assert amount(source=1) == amount(boundary={"flux": 1}) == amount(boundary={"value": 1}) == 0
    assert amount(source=1, initial="3") == pytest.approx(1)
    assert amount(concentration=3) == pytest.approx(3)
