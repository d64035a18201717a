"""In continuous time an unbounded lattice is wider, and the accuracy checks have to follow it."""

import numpy as np
import pytest

import dtrw

FEATURES = {
    "drift": {"drift": 0.3},
    "potential": {"potential": "x^2 / 2"},
    "decay": {"decay": 1},
    "medium": {"diffusivity": "0.1 + 0.02*cos(x)", "medium": "traps"},
}


@pytest.mark.filterwarnings("ignore::dtrw.AccuracyWarning")
@pytest.mark.parametrize("method", ["adaptive", "laplace"])
@pytest.mark.parametrize("feature", FEATURES)
def test_the_resolution_check_leaves_a_solution_on_a_wider_window_as_it_is(feature, method):
    problem = dtrw.Problem(0.9, dx=0.1, boundary="free", **FEATURES[feature])
    unchecked = dtrw.solve(problem, 0.5, method, check=False)
    np.testing.assert_array_equal(dtrw.solve(problem, 0.5, method).density, unchecked.density)


@pytest.mark.parametrize("method", ["adaptive", "laplace"])
def test_refinement_on_a_wider_window_reaches_the_drifting_gaussian(method):
    diffusivity, drift, t, accuracy = 0.1, 0.3, 0.05, 1e-2
    problem = dtrw.Problem(1.0, diffusivity, dx=0.1, boundary="free", drift=drift)
    found = dtrw.solve(problem, t, method, accuracy=accuracy)
    variance = 2 * diffusivity * t
    exact = np.exp(-((found.x - drift * t) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    assert np.abs(found.density - exact).max() <= accuracy * exact.max()
