"""The method "laplace" agrees with "adaptive", which solves the same equation by time stepping."""

import numpy as np
import pytest

import dtrw

PROBLEMS = {
    "slab": {"boundary": "absorbing", "concentration": 2},
    "dirichlet": {"boundary": ({"value": 1}, {"leak": 0.3}), "decay": "1 + x^2"},
    "prescribed flux": {"boundary": ({"flux": 1}, "absorbing"), "source": "1 + x", "tempering": 3},
    "pulse": {"boundary": ({"value": "(t < 0.7) + 2*(t > 1.3)"}, "free"), "drift": 1.5},
    "staircase": {"source": "floor(t)"},
    "switched on": {"source": "t > 0.9"},
    "strong drift": {"boundary": ({"flux": "t < 0.2"}, "free"), "drift": 3, "diffusivity": 0.08},
    "periodic": {"boundary": "periodic", "drift": 3.5},
    "trap": {"boundary": "free", "potential": "8*x^2", "initial": 0.6},
    "layers": {"diffusivity": "0.1 + (x > 0.13)", "medium": "barriers", "initial": -0.5},
    "graded": {"alpha": "0.6 + 0.3*x", "boundary": "absorbing"},
    "2-D": {"domain": [(-1, 1)] * 2, "dx": 0.25, "boundary": ({"value": 1}, "absorbing")},
    "one site": {"dx": 1, "boundary": "absorbing"},
}

TIMES = [2.0, 0.0, 1e-5, 0.3, 1.0]


def solve_laplace(problem, times=TIMES):
    return dtrw.solve(problem, times, "laplace", check=False)


@pytest.mark.parametrize("alpha", [0.05, 0.7, 1.0])
@pytest.mark.parametrize("name", PROBLEMS)
def test_laplace_agrees_with_adaptive(name, alpha):
    problem = dtrw.Problem(**{"alpha": alpha, "dx": 0.05} | PROBLEMS[name])
    stepped = dtrw.solve(problem, TIMES, "adaptive", tolerance=1e-7, outflow=True, check=False)
    for found, expected in zip(solve_laplace(problem), stepped, strict=True):
        assert found.t == expected.t
        peak = max(expected.density.max(), 1)
        assert np.abs(found.at(*np.ix_(*expected.axes)) - expected.density).max() <= 1e-6 * peak
        assert found.released_through == pytest.approx(expected.released_through, abs=1e-6)
        assert found.outflow == pytest.approx(expected.outflow, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"age": 1},
        {"decay": "t < 1"},
        {"potential": "x*t"},
        {"source": "exp(-1e4*(t - 1)^2)"},
        {"source": "t*(t < 1)"},
        {"source": "(t < 1)*x^2 + (t > 1)*exp(-(x - t)^2)"},
    ],
)
def test_laplace_refuses_ageing_and_general_time_dependence(arguments):
    with pytest.raises(ValueError, match=r'^laplace .*use method=.*"adaptive"'):
        solve_laplace(dtrw.Problem(0.7, **arguments))


def test_a_source_that_is_constant_only_to_rounding_is_accepted():
    found = solve_laplace(dtrw.Problem(0.6, source="t > 1"), 3)
    assert found.probability.sum() == pytest.approx(2 * 2, rel=1e-8)  # length times duration


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("alpha", [0.3, 0.7, 1.0])
@pytest.mark.parametrize("decay", [1, 5, 10, 15, 20, 30, 100])
def test_a_decayed_solution_has_five_digits_or_a_warning(alpha, decay):
    """A steady decay multiplies the plain solution by exp(-kt)."""
    expected = solve_laplace(dtrw.Problem(alpha), 1).density * np.exp(-decay)
    if decay > 10:
        with pytest.warns(dtrw.AccuracyWarning, match="laplace loses digits at t = 1,"):
            solve_laplace(dtrw.Problem(alpha, decay=decay), [0.1, 1])
    else:
        found = solve_laplace(dtrw.Problem(alpha, decay=decay), 1).density
        assert np.abs(found - expected).max() <= 1e-5 * expected.max()
