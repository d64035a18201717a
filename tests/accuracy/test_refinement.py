"""`solve(accuracy=...)` meets the accuracy with a true error estimate, or warns that it has not.

The references are the method "analytic", closed forms, the finite elements of
`benchmarks/continuum.py`, and the exact solution for layers from `laminate`.
"""

import math

import numpy as np
import pytest
from continuum import solve_continuum
from hypothesis import given, settings
from hypothesis import strategies as st
from laminate import Laminate, Layer

from dtrw import Limits, Problem, solve


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("accuracy", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("alpha", [0.05, 0.7, 1])
@pytest.mark.parametrize("boundary", ["periodic", "free", ("absorbing", "reflecting")])
def test_an_accuracy_is_met_at_exactly_the_requested_times(alpha, boundary, accuracy):
    problem = Problem(alpha, boundary=boundary, initial=0.1234)
    at_zero, *later = solve(problem, [0, 0.05, 0.5], accuracy=accuracy)
    assert at_zero.error is None
    for found, t in zip(later, [0.05, 0.5], strict=True):
        exact = solve(problem, t, "analytic").at(found.x)
        assert found.t == t
        assert (
            np.abs(found.density - exact).max()
            < 3 * found.error
            <= 3 * accuracy * exact.max() * 1.01
        )


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_accuracy_is_met_across_a_potential_step_with_a_drift():
    problem = Problem(0.6, 0.04, domain=(0, 1), initial=0.3, potential="2*(x > 0.4137)", drift=0.1)
    found = solve(problem, 1, accuracy=1e-6)
    true = solve_continuum(
        0.6, 0.2, 2.5, lambda x: 2.0 * (x > 0.4137), 0.3, ["reflecting"] * 2, [0.3, 0.4137]
    )
    assert np.abs(found.density - true.density(found.x)).max() < 3 * found.error
    assert found.error <= 1e-6 * found.density.max()
    assert found.probability.sum() == pytest.approx(1, abs=1e-11)


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_accuracy_is_met_in_2d_and_under_a_time_dependent_force():
    problem = Problem(
        1, dx=0.1, domain=[(-1, 1), (0, 0.75)], initial="2 + cos(pi*x)*cos(pi*y/0.75)"
    )
    found = solve(problem, 0.5, accuracy=1e-4)
    x, y = np.ix_(*found.x)
    mode = np.cos(np.pi * x) * np.cos(np.pi * y / 0.75) * np.exp(-0.05 * np.pi**2 * (1 + 0.75**-2))
    assert np.abs(found.density - (2 + mode) / 3).max() < 3 * found.error < 3e-4

    found = solve(Problem(1, dx=0.1, boundary="free", potential="-8*x*t"), 0.5, accuracy=1e-3)
    exact = np.exp(-((found.x - 0.1) ** 2) / 0.2) / math.sqrt(0.2 * math.pi)
    assert np.abs(found.density - exact).max() < 3 * found.error < 4e-3


LAYERS = st.builds(
    Layer,
    end=st.just(1.0),
    alpha=st.sampled_from([0.05, 0.4, 0.8, 1.0]),
    diffusivity=st.floats(0.03, 3),
    concentration=st.sampled_from([0.5, 2.0]),
    source=st.sampled_from([0.0, 1.0]),
    decay=st.sampled_from([0.0, 0.3, 5.0]),
)

CONDITIONS = st.sampled_from(["reflecting", "absorbing", {"value": 1}, {"flux": 1}, {"leak": 2}])


@settings(max_examples=25)
@given(
    layers=st.tuples(LAYERS, LAYERS),
    where=st.floats(0.1, 0.9).map(lambda x: x + 1e-3 / np.pi),
    boundary=st.tuples(CONDITIONS, CONDITIONS),
    medium=st.sampled_from(["traps", "barriers"]),
    tempering=st.sampled_from([0, 2]),
)
@pytest.mark.slow
def test_an_accuracy_is_met_in_layers(layers, where, boundary, medium, tempering):
    laminate = Laminate((layers[0]._replace(end=where), layers[1]), boundary, medium, 0, tempering)
    found = solve(laminate.problem(0.05), 1, accuracy=1e-3)
    error = np.abs(found.density - laminate.density(np.clip(found.x, 0, 1), 1)).max()
    assert error <= 1e-3 * found.density.max()
    assert error <= 3 * found.error + 1e-9


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_bias_keeps_its_drift_velocity_as_the_mesh_is_refined():
    found = solve(Problem(0.7, p_right=0.55, boundary="free"), 0.5, accuracy=1e-5)
    assert found.expectation().value == pytest.approx(0.5**0.7 / math.gamma(1.7), rel=1e-4)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("problem", "t", "options", "message"),
    [
        (Problem(0.7), 0.5, {"limits": Limits(memory=1e-3)}, r"it reached \d.*memory limit[^;]*$"),
        (Problem(1, boundary="absorbing"), 300, {}, "rounding"),
    ],
)
def test_an_unattainable_accuracy_gives_a_warning_of_what_was_reached(problem, t, options, message):
    with pytest.warns(UserWarning, match=f"accuracy = 1e-10 was not met.*{message}"):
        found = solve(problem, t, accuracy=1e-10, **options)
    exact = solve(problem, t, "analytic").at(found.x)
    assert np.abs(found.density - exact).max() < 3 * found.error + 1e-13


@pytest.mark.filterwarnings("error::UserWarning")
def test_refinement_stops_with_a_warning_at_the_singularity_of_a_point_mass_in_2d():
    arguments = {"alpha": 0.7, "dx": 0.1, "domain": [(-1, 1)] * 2}
    with pytest.warns(UserWarning, match="not met.*start from a narrow profile"):
        found = solve(Problem(**arguments), 0.5, accuracy=1e-4)
    assert found.dx == pytest.approx(0.1 / 9)
    found = solve(Problem(**arguments, initial="exp(-50*(x^2 + y^2))"), 0.5, accuracy=1e-3)
    assert found.error < 1e-3 * found.density.max()


def test_accuracy_is_not_claimed_for_an_interface_between_cell_faces_in_2d():
    arguments = {"dx": 0.25, "domain": [(0, 1), (0, 0.25)], "medium": "barriers", "initial": "x"}
    with pytest.warns(UserWarning, match="step in diffusivity has to lie on the faces"):
        solve(Problem(0.6, "0.1 + (x > 0.51)", **arguments), 1, accuracy=0.05)
    assert solve(Problem(0.6, "0.1 + (x > 0.5)", **arguments), 1, accuracy=0.05).error < 0.1


@pytest.mark.filterwarnings("error::UserWarning")
def test_accuracy_is_refused_where_it_has_no_meaning():
    for problem, method, accuracy, message in (
        (Problem(0.7).walk(), "auto", 0.1, "needs a Problem"),
        (Problem(0.7), "mc", 0.1, "sampling error"),
        (Problem(0.7), "auto", 0, r"accuracy must be in \(0, 1\]"),
    ):
        with pytest.raises(ValueError, match=message):
            solve(problem, 1, method, accuracy=accuracy)
