"""``accuracy`` converges when a field's steps lie on round numbers, that is, on sites or faces."""

from dataclasses import replace

import numpy as np
import pytest

from dtrw import AccuracyWarning, Limits, Problem, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def assert_within_estimates(found, reference, step):
    """Compare two solutions on nested meshes, at all their common sites but one on the step."""
    coarse, fine = sorted((found, reference), key=lambda each: -np.ravel(each.dx)[0])
    x = coarse.axes[0]
    away = x[np.abs(x - step) > 1e-9]
    values = [each.at(away, *[0.05] * (each.density.ndim - 1)) for each in (coarse, fine)]
    assert np.abs(values[0] - values[1]).max() < found.error + reference.error


@pytest.mark.parametrize("step", [0.1, 0.25, 0.3])
@pytest.mark.parametrize(
    "arguments",
    [
        {"potential": "2*(x > s)"},
        {"diffusivity": "0.1 + 0.2*(x > s)", "medium": "traps"},
        {"alpha": "0.6 + 0.2*(x > s)"},
        {"decay": "2*(x >= s)"},
        {"concentration": "x > s", "age": 1},
    ],
)
def test_a_steady_step_converges_within_a_few_meshes(step, arguments):
    problem = Problem(**{"alpha": 0.7} | arguments, boundary="absorbing", parameters={"s": step})
    found = solve(problem, 1, accuracy=1e-4, limits=Limits(seconds=5))
    assert found.dx > problem.dx / 100
    shifted = replace(problem, parameters={"s": step + 1e-8})  # no longer on a site by rounding
    assert_within_estimates(found, solve(shifted, 1, accuracy=1e-5), step)


@pytest.mark.parametrize("step", [0.3, 0.35])
@pytest.mark.parametrize(
    ("steady", "unsteady"),
    [
        pytest.param(
            {"potential": "x + 2*(x > s)"},
            {"potential": "x + 2*(x > s) + t"},
            marks=pytest.mark.slow,
        ),
        ({"potential": "2*(x > s)"}, {"domain": [(-1, 1), (0, 0.1)]}),
        ({"decay": "2*(x > s)"}, {"decay": "2*(x > s) + 0*u"}),
    ],
)
def test_a_step_that_cannot_be_traced_converges_to_one_that_can(step, steady, unsteady):
    traced = Problem(0.7, dx=0.1, concentration=1, parameters={"s": step}, **steady)
    found = solve(replace(traced, **unsteady), 1, accuracy=3e-3)
    assert_within_estimates(found, solve(traced, 1, accuracy=1e-5), step)


@pytest.mark.parametrize("boundary", ["periodic", ({"value": 1}, "absorbing"), {"leak": 0.3}])
def test_half_cells_converge_at_every_kind_of_boundary(boundary):
    formula = "sin(pi*x) + 2*(abs(x) < 0.3)"
    traced = Problem(0.7, dx=0.1, concentration=1, drift=0.1, boundary=boundary, potential=formula)
    found = solve(replace(traced, potential=f"{formula} + t"), 1, "adaptive", accuracy=3e-3)
    true = solve(traced, 1, accuracy=1e-5)
    assert found.at([-0.9, 0, 0.9]) == pytest.approx(true.at([-0.9, 0, 0.9]), abs=found.error)


@pytest.mark.parametrize("step", [0.3, 0.31])
def test_steps_in_several_fields_converge_together(step):
    fields = {"decay": "3*(x > s)", "potential": "2*(abs(x + 0.1) < 0.3)", "medium": "barriers"}
    problem = Problem(0.8, "0.1 + 0.05*(x < -0.5)", source=1, parameters={"s": step}, **fields)
    found = solve(problem, 1, accuracy=1e-3, limits=Limits(seconds=5))
    assert found.dx > problem.dx / 100


@pytest.mark.slow
@pytest.mark.parametrize("boundary", [("absorbing", "reflecting"), ({"leak": 0.3}, {"value": 1})])
@pytest.mark.parametrize(("name", "extra"), [("potential", "t"), ("decay", "0*u")])
def test_the_mesh_is_adjusted_to_a_step_on_a_round_number(boundary, name, extra):
    traced = Problem(0.7, dx=0.07, concentration=1, boundary=boundary, **{name: "2*(x > 0.3)"})
    found = solve(replace(traced, **{name: f"2*(x > 0.3) + {extra}"}), 1, "adaptive", accuracy=3e-3)
    true, x = solve(traced, 1, accuracy=1e-5), [-0.9, 0, 0.25, 0.35, 0.9]
    assert found.at(x) == pytest.approx(true.at(x), abs=found.error)


@pytest.mark.slow
def test_a_step_elsewhere_that_cannot_be_traced_stops_the_refinement_early():
    with pytest.warns(AccuracyWarning, match="step in potential has to lie on the faces"):
        found = solve(Problem(0.7, dx=0.1, potential="2*(x > 0.3037)*(1 + t)"), 1, accuracy=1e-3)
    assert found.dx > 0.01
