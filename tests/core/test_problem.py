import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtrw import Problem, solve
from dtrw.model.formula import Formula


def test_the_papers_step_counts():
    steps = [Problem(alpha).steps(0.5) for alpha in (0.5, 0.6, 0.7, 0.8, 0.9)]
    assert steps == [125000, 15749, 3586, 1182, 498]


@given(st.floats(0.05, 1), st.integers(0, 10**9))
def test_a_whole_number_of_steps_survives_rounding(alpha, n):
    problem = Problem(alpha)
    assert problem.steps(n * problem.dt) == n == problem.steps((n + 0.99) * problem.dt)


@pytest.mark.parametrize(
    ("boundary", "dx", "sites", "first"),
    [
        ("reflecting", 2 / 7, 7, -1 + 1 / 7),
        ("absorbing", 2 / 7, 6, -1 + 2 / 7),
        (("reflecting", "absorbing"), 2 / 6.5, 6, -1 + 1 / 6.5),
    ],
)
def test_dx_is_fitted_to_the_walls(boundary, dx, sites, first):
    solution = solve(Problem(0.7, dx=0.3, boundary=boundary), 2, check=False)
    assert (solution.dx, len(solution.x), solution.x[0]) == pytest.approx((dx, sites, first))


@given(st.floats(-0.98, 0.98), st.sampled_from(["reflecting", "absorbing", "periodic", "free"]))
def test_a_point_start_keeps_its_mass_and_mean(point, boundary):
    start = solve(Problem(0.7, initial=point, boundary=boundary), 0)
    assert start.probability.sum() == pytest.approx(1)
    assert start.expectation().value == pytest.approx(point, abs=1e-10)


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
def test_every_form_of_a_profile_gives_the_same_start(profile):
    start = solve(Problem(0.7, initial=profile), 0)
    np.testing.assert_allclose(start.density, 1 - np.abs(start.x), atol=1e-14)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alpha": 1.3}, r"alpha must be in \(0, 1\], got 1.3"),
        ({"alpha": "half"}, "alpha: in the formula"),
        ({"alpha": None}, "alpha must be a number"),
        ({"alpha": 0.001}, "range of doubles"),
        ({"diffusivity": math.nan}, "finite"),
        ({"dx": 3}, "domain's length"),
        ({"domain": (1, -1)}, "low < high"),
        ({"domain": (0, math.inf)}, "free"),
        ({"domain": [(0, 1)] * 4}, "two or three"),
        ({"sigma": 0.5}, "only when alpha = 1"),
        ({"boundary": "absorbng"}, "did you mean 'absorbing'"),
        ({"boundary": ("periodic", "free")}, "periodic end opposite"),
        ({"initial": 2}, "must lie in the domain"),
        ({"initial": 1, "boundary": "absorbing"}, "absorbing wall"),
        ({"initial": (0, 0)}, "1 coordinate"),
        ({"initial": "x"}, "negative, got -0.99 at x = -0.99"),
        ({"initial": "0"}, "zero at every site"),
        ({"initial": ([0, 1, 3], [1, 1, 1])}, "outside the domain"),
        ({"initial": ([0, 0.5, 1], [1, math.nan, 1])}, "NaN"),
        ({"initial": [[0, 1], [0.5, 1]]}, "ambiguous"),
        ({"drift": 20}, "use dx = 0.01 or less"),
        ({"potential": "log(x)"}, "finite, got nan at x = -0.99"),
        ({"potential": "y"}, "unknown name 'y'"),
        ({"potential": lambda x, y, t: x}, "function of x and optionally t"),
    ],
)
def test_bad_problems_are_refused_by_cause(change, message):
    with pytest.raises(ValueError, match=message):
        Problem(**{"alpha": 0.7} | change)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t": -1}, "t must not be negative"),
        ({"t": []}, "at least one"),
        ({"method": "countour"}, "did you mean 'contour'"),
        ({"paths": 0.5}, "paths must be a whole number"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"t": 0, "method": "analytic"}, "delta function"),
    ],
)
def test_bad_requests_are_refused_by_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(Problem(0.7), **{"t": 0.5} | arguments)


@pytest.mark.parametrize(
    ("problem", "t", "message"),
    [
        (Problem(1), 0.5, "odd and even sites"),
        (Problem(1, r=0.999), 0.5, "odd and even sites"),
        (Problem(1, sigma=0.999), 0.5, "odd and even sites"),
        (Problem(0.7), 1e-9, "less than one step"),
        (Problem(0.7, potential="1e5*x^2"), 0.5, "2 kT"),
    ],
)
def test_a_lattice_far_from_the_continuum_is_flagged(problem, t, message):
    with pytest.warns(UserWarning, match=message):
        solve(problem, t)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + 1", -8),
        ("2^x^2", 512),
        ("max(x, 5) * (x > 0)", 5),
        ("(x > 0) + (x > 1)", 2),
        ("−x² × cos(π)", 9),
        ("(2 < x ≤ 3) + 2*(0 < x < 1) + 4*(1 < 2 < x < 4)", 5),
    ],
)
def test_formulas_are_arithmetic(text, value):
    assert Formula(text, ["x"])(x=3.0) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "[x][0]",
        "'a'",
        "lambda: 1",
        "x if x else 1",
        "sin(x, x)",
        "0,5*x",
        "2x",
        "",
        "x # 2",
        "-" * 900 + "x",
        "9" * 400,
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="formula"):
        Formula(text, ["x"])


def test_a_tower_of_powers_overflows_at_once():
    assert Formula("9^9^9^9", [])() == math.inf


def test_a_problem_can_be_sent_to_another_process():
    problem = Problem(0.7, potential="x^2")
    copy, walk = pickle.loads(pickle.dumps((problem, problem.walk())))
    np.testing.assert_array_equal(solve(walk, 99).density, solve(problem.walk(), 99).density)
    np.testing.assert_array_equal(solve(copy, 0.5).density, solve(problem, 0.5).density)


@pytest.mark.parametrize("boundary", ["free", ("reflecting", "free"), ("free", "reflecting")])
def test_a_profile_stops_at_the_domain_even_at_a_free_end(boundary):
    start = solve(Problem(0.7, domain=(-1, 1), initial="1", boundary=boundary), 0)
    np.testing.assert_allclose(start.density, 0.5 * (np.abs(start.x) < 1))
