"""``signed=True``: initial values, sources and boundary data of either sign."""

from dataclasses import replace

import numpy as np
import pytest
from methods import EXACT, WITH_OUTFLOW
from pymittagleffler import mittag_leffler

from dtrw import AccuracyWarning, Problem, System, solve, survival, trajectories


def sine(**changes):
    arguments = {"domain": (0, 1), "boundary": "absorbing", "concentration": "sin(2*pi*x)"}
    return Problem(0.4, 0.02, **arguments | {"signed": True} | changes)


def relaxed(x, t):
    return mittag_leffler(-0.02 * (2 * np.pi) ** 2 * t**0.4, 0.4, 1).real * np.sin(2 * np.pi * x)


@pytest.mark.parametrize("method", ["contour", "subordination", "adaptive", "laplace"])
def test_a_sine_relaxes_as_mittag_leffler_at_second_order(method):
    errors = []
    for dx in (1 / 20, 1 / 60):
        found = solve(sine(dx=dx), 1, method, tolerance=1e-8, check=False)
        errors.append(np.abs(found.density - relaxed(found.x, found.t)).max())
    assert errors[0] / errors[1] == pytest.approx(9, rel=0.1)
    assert abs(found.at(0.75) - relaxed(0.75, found.t)) < 1.01 * errors[1] < 0.01


def test_an_accuracy_is_met_for_a_density_that_is_negative_everywhere():
    found = solve(sine(domain=(0.5, 1)), 1, accuracy=1e-6)
    assert np.abs(found.density - relaxed(found.x, 1)).max() <= found.error < 1e-6


def test_a_manufactured_solution_is_recovered():
    """For u = t sin(2 pi x), the fractional derivative of t is t**alpha / gamma(1 + alpha)."""
    source = "sin(2*pi*x) * (1 + 0.02*(2*pi)^2 * t^0.4/gamma(1.4))"
    found = solve(sine(concentration=None, source=source), 2, "adaptive", accuracy=1e-4)
    np.testing.assert_allclose(found.density, 2 * np.sin(2 * np.pi * found.x), atol=2e-4)


PARTS = {
    "a step": {"concentration": ("(x < 0.313)", "(x >= 0.313)"), "age": 1},
    "a source": {"source": ("(x < 0.313)", "2*(x >= 0.313)"), "decay": 0.5},
    "a disc": {"concentration": ("1", "2*(x^2 + y^2 < 0.4)"), "domain": [(0, 1)] * 2},
}


@pytest.mark.parametrize("case", PARTS)
@pytest.mark.parametrize("method", ["fd", "contour", "adaptive"])
def test_a_signed_problem_is_the_difference_of_two_positive_ones(case, method):
    (name, (first, second)), *others = PARTS[case].items()
    common = {"domain": (0, 1), "boundary": "absorbing"} | dict(others)
    problems = [Problem(0.7, 0.3, 0.1, **common, **{name: part}) for part in (first, second)]
    problems.append(replace(problems[0], signed=True, **{name: f"{first} - {second}"}))
    plus, minus, both = (solve(each, 0.5, method, check=False) for each in problems)
    tolerance = 2e-3 if case == "a disc" else 1e-5  # the edge of a disc is found less exactly
    np.testing.assert_allclose(both.density, plus.density - minus.density, atol=tolerance)
    assert both.amount == pytest.approx(plus.amount - minus.amount, abs=tolerance)
    assert both.released == pytest.approx(plus.released - minus.released, abs=tolerance)


@pytest.mark.parametrize("method", WITH_OUTFLOW)
def test_opposite_halves_leave_through_opposite_ends(method):
    found = solve(
        Problem(0.7, 1, 0.1, boundary="absorbing", concentration="x", signed=True),
        0.1,
        method,
        outflow=True,
        check=False,
    )
    half = solve(
        Problem(0.7, 1, 0.1, (0, 1), boundary="absorbing", concentration="x"),
        0.1,
        method,
        outflow=True,
        check=False,
    )
    assert found.released_through["low"] == pytest.approx(-found.released_through["high"])
    assert found.released_through["high"] == pytest.approx(
        half.released_through["high"], abs=0.1**2
    )


def test_boundary_values_and_fluxes_may_be_negative():
    ends = {"flux": -2}, {"value": -1}
    found = solve(Problem(1, 1, domain=(0, 1), boundary=ends, signed=True), 30)
    assert found.at([0, 0.5, 1]) == pytest.approx([-3, -2, -1])


@pytest.mark.parametrize("method", EXACT)
def test_the_flag_changes_nothing_for_positive_data(method):
    problem = Problem(0.7, dx=0.1, initial="1 + x", drift=0.1, boundary="absorbing")
    found, expected = (
        solve(replace(problem, signed=s), 1, method, check=False) for s in (True, False)
    )
    np.testing.assert_allclose(found.density, expected.density, atol=1e-14)


def test_a_coarse_mesh_warns_although_the_net_amount_is_zero():
    with pytest.warns(AccuracyWarning, match="from the continuum's solution"):
        solve(sine(dx=0.1, concentration="sin(6*pi*x)", decay=0.1), 1)


@pytest.mark.parametrize(
    "negative",
    [
        {"concentration": -1},
        {"concentration": "x"},
        {"concentration": lambda x: x},
        {"concentration": {"x": [0, 0.5, 1], "density": [0, -1, 0]}},
        {"initial": "0.5 + x"},
        {"source": -1},
        {"source": "x"},
        {"source": "1 - 4*t"},
        {"source": {"t": [0, 1], "value": [1, -3]}},
        {"boundary": {"value": -1}},
        {"boundary": {"flux": "-t"}},
        {"boundary": {"bath": 1, "ambient": -1}},
    ],
)
def test_a_negative_value_needs_the_flag_and_the_error_names_it(negative):
    with pytest.raises(ValueError, match=r"must not be negative.*signed=True"):
        solve(Problem(0.9, dx=0.1, **negative), 1, check=False)
    assert solve(Problem(0.9, dx=0.1, signed=True, **negative), 1, check=False).density.min() < 0


def test_a_file_may_hold_negative_values_only_with_the_flag(tmp_path):
    (path := tmp_path / "start.csv").write_text("x,density\n-1,0\n0,-2\n1,0\n")
    with pytest.raises(ValueError, match=r"line 3.*signed=True"):
        Problem(0.7, concentration=path)
    assert solve(Problem(0.7, concentration=path, signed=True), 0).amount == pytest.approx(-2)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: solve(sine(), 1, "mc"), 'mc counts walkers.*use method="contour"'),
        (lambda: trajectories(sine(), 1), "does not cover signed=True"),
        (lambda: survival(sine(), 1), "it is signed"),
        (lambda: sine(decay="u"), "no rate may depend on a concentration"),
        (lambda: System(a=sine()), "a System does not take signed=True"),
        (lambda: sine(decay=-1), r"decay must not be negative, got -1.0$"),
        (lambda: sine(signed="yes"), "signed must be True or False"),
        (lambda: sine(concentration=None, initial="sin(2*pi*x)"), "give it as the concentration"),
        (lambda: solve(sine(), 1).fraction_released, "needs an initial amount"),
        (lambda: solve(sine(concentration="x^2 - 1/3"), 1).fraction_released, "or it cancels"),
    ],
)
def test_what_needs_positive_amounts_refuses(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
