"""Projecting an initial condition onto the mesh preserves its exact mass, mean and support."""

import numpy as np
import pytest
from cases import SQUARE
from hypothesis import given
from hypothesis import strategies as st

import dtrw
from dtrw import Problem, solve


@given(st.floats(-0.98, 0.98), st.sampled_from(["reflecting", "absorbing", "periodic", "free"]))
def test_a_point_mass_keeps_its_mass_and_mean(point, boundary):
    at_zero = solve(Problem(0.7, initial=point, boundary=boundary), 0)
    assert at_zero.probability.sum() == pytest.approx(1)
    assert at_zero.expectation().value == pytest.approx(point, abs=1e-10)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("initial", "mean"),
    [
        ("exp(-(x + .5)^2/2e-5) + exp(-(x - .25)^2/2e-5)", -0.125),
        ("exp(-((x + .5031)/1e-8)^2) + 3*exp(-((x - .2447)/1e-8)^2)", (3 * 0.2447 - 0.5031) / 4),
        (lambda x: np.exp(-(((x - 0.123) / 1e-5) ** 2)), 0.123),
        ("(0.1013 < x < 0.1741)", 0.1377),
        (([0.301, 0.302, 0.306], [0, 1, 0]), 0.303),
    ],
)
def test_a_subgrid_initial_condition_keeps_its_mean(initial, mean):
    assert solve(Problem(0.7, initial=initial), 0).expectation().value == pytest.approx(
        mean, abs=1e-6
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_subgrid_initial_condition_in_2d_keeps_its_mean_or_gives_a_warning():
    peaks = "exp(-((x + .5)^2 + y^2)/2e-4) + exp(-((x - .275)^2 + (y - .025)^2)/2e-4)"
    at_zero = solve(Problem(0.7, initial=peaks, **SQUARE), 0)
    assert at_zero.expectation().value == pytest.approx(-0.1125, abs=1e-6)
    narrow = solve(Problem(0.7, initial=peaks.replace("2e-4", "2e-7"), **SQUARE), 0)
    assert narrow.expectation().value == pytest.approx(-0.1125, abs=2e-3)
    with pytest.warns(dtrw.AccuracyWarning, match="far finer than dx"):
        Problem(0.7, initial="abs(sqrt(x^2 + y^2) - 0.5) < 1e-6", **SQUARE)


@pytest.mark.parametrize("boundary", ["free", ("reflecting", "free"), ("free", "reflecting")])
def test_a_profile_is_zero_outside_the_given_domain_even_if_that_is_unbounded(boundary):
    at_zero = solve(Problem(0.7, domain=(-1, 1), initial="1", boundary=boundary), 0)
    np.testing.assert_allclose(at_zero.density, 0.5 * (np.abs(at_zero.x) < 1))
