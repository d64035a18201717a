"""Every method is in one registry, whose entries say truly what it covers."""

import numpy as np
import pytest

from dtrw import AccuracyWarning, Jumps, Limits, Problem, Sibuya, System, Walk, solve
from dtrw.solvers import METHODS
from dtrw.walk.truncation import sample_steps

ABSORBED = Problem(0.7, dx=0.1, boundary="absorbing")


@pytest.mark.parametrize("method", METHODS)
def test_a_method_gives_the_outflow_or_refuses_as_its_entry_says(method):
    if METHODS[method].gives_outflow:
        found = solve(ABSORBED, 2, method, outflow=True, check=False)
        assert sum(found.released_through.values()) == pytest.approx(1 - found.amount, rel=1e-9)
    else:
        with pytest.raises(ValueError, match=f"^{method} does not give the outflow; use method="):
            solve(ABSORBED, 2, method, outflow=True)


@pytest.mark.parametrize("method", METHODS)
def test_a_system_of_one_species_is_the_problem_or_is_refused_as_the_entry_says(method):
    if METHODS[method].covers_reactions:
        alone, found = (solve(p, 2, method, check=False) for p in (ABSORBED, System(a=ABSORBED)))
        tolerance = 1e-6 if METHODS[method].kind == "continuous" else 1e-12
        np.testing.assert_allclose(found["a"].density, alone.density, rtol=0, atol=tolerance)
    else:
        with pytest.raises(ValueError, match=f'^{method} does not cover .*use method="adaptive"'):
            solve(System(a=ABSORBED), 2, method)


def test_laplace_meets_an_accuracy_against_the_analytic_solution():
    found = solve(ABSORBED, 2, "laplace", accuracy=1e-4)
    error = np.abs(found.density - solve(ABSORBED, 2, "analytic").at(found.x)).max()
    assert found.method == "laplace"
    assert error < found.error < 1e-4 * found.density.max()


def test_laplace_at_time_zero_gives_the_initial_condition():
    found, expected = (solve(ABSORBED, 0, method) for method in ("laplace", "fd"))
    np.testing.assert_array_equal(found.density, expected.density)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (Walk(Sibuya(0.5), Jumps.line(5)), "needs a Problem"),
        (Problem(1, waiting=[0, 0.5, 0.5]), "tabulated waiting law"),
        (Problem(0.7, dx=1e-5), "past the limit"),
    ],
)
def test_laplace_refuses_by_cause(problem, cause):
    with pytest.raises(ValueError, match=f"^laplace.*{cause}"):
        solve(problem, 1, "laplace", limits=Limits(seconds=1))


def test_a_walk_that_is_driven_past_its_window_is_solved_again_on_a_wider_one():
    """The force is off at just the steps that are sampled to choose the window."""
    arguments = {"alpha": 1, "diffusivity": 0.25, "dx": 1, "r": 0.5}  # which make dt = 1
    sampled = sample_steps(Problem(**arguments, potential="x*t").jumps, 1000)
    arguments["potential"] = lambda x, t: -2 * x * ~np.isin(t, sampled)
    unbounded = Problem(**arguments, boundary="free")
    found = solve(unbounded, 1000, "fd", check=False)
    expected = solve(Problem(**arguments, domain=(-700.5, 700.5)), 1000, "fd", check=False)
    assert expected.expectation().value > unbounded.walk().bounded(1000).jumps.axes[0].indices[-1]
    np.testing.assert_allclose(found.at(expected.x), expected.density, rtol=0, atol=1e-12)


def test_a_warning_has_its_class_and_points_at_the_callers_line():
    with pytest.warns(AccuracyWarning, match="use dx =") as caught:
        solve(Problem(0.7, dx=0.4), 0.5)
    assert [each.filename for each in caught] == [__file__]
