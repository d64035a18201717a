"""``Solution.average`` and ``Solution.fraction_released``."""

import numpy as np
import pytest
from scipy.integrate import quad

from dtrw import AccuracyWarning, Problem, solve
from dtrw.observables.table import OBSERVABLES


@pytest.mark.parametrize(("geometry", "power"), [("slab", 0), ("cylinder", 1), ("sphere", 2)])
@pytest.mark.parametrize(
    ("weight", "function", "end"),
    [
        ("(x < 0.437)", lambda x: 1, 0.437),
        ("exp(-(x/w)^2)", lambda x: np.exp(-((x / 0.3) ** 2)), 1),
        (lambda x, w: x + w, lambda x: x + 0.3, 1),
        ({"x": [0, 0.6], "value": [1, 0]}, lambda x: 1 - x / 0.6, 0.6),
    ],
)
def test_an_average_is_of_second_order_wherever_the_weight_ends(
    geometry, power, weight, function, end
):
    """A unit source gives the steady density (1 - x**2) / (2 + 2 power)."""
    whole = quad(lambda x: function(x) * x**power, 0, end)[0]
    exact = quad(lambda x: function(x) * x**power * (1 - x**2), 0, end)[0] / whole / (2 + 2 * power)
    ends = "reflecting", "absorbing"
    for dx in (0.04, 0.004):
        problem = Problem(
            1, 1, dx, (0, 1), geometry=geometry, boundary=ends, source=1, parameters={"w": 0.3}
        )
        assert solve(problem, 30, "laplace").average(weight) == pytest.approx(exact, abs=dx**2 / 2)


@pytest.mark.parametrize("boundary", ["absorbing", {"value": 2}, "periodic", {"bath": 1}])
def test_the_default_average_is_the_amount_over_the_volume(boundary):
    found = solve(Problem(0.7, boundary=boundary, concentration="1 + x"), 1, check=False)
    assert found.average() == pytest.approx(found.amount / 2, rel=1e-12)


@pytest.mark.parametrize(
    "shape", [{"geometry": "sphere"}, {"geometry": "cylinder", "domain": [(0, 1)] * 2}]
)
def test_at_time_zero_an_absorbing_surface_has_taken_nothing_from_an_average(shape):
    start = solve(Problem(0.7, dx=0.05, boundary="absorbing", concentration=2, **shape), 0)
    assert [start.average(), start.average("x > 0.9")] == pytest.approx([2, 2], rel=1e-3)


@pytest.mark.parametrize("other", ["absorbing", "reflecting", "free"])
def test_the_analytic_fraction_released_is_one_minus_the_integral_of_the_density(other):
    found = solve(Problem(0.7, boundary=("absorbing", other), initial=-0.3), 0.5, "analytic")
    left = quad(found.at, -1, -0.3)[0] + quad(found.at, -0.3, 9 if other == "free" else 1)[0]
    assert found.fraction_released == pytest.approx(1 - left, abs=1e-9)


def test_a_disc_in_a_plane_has_the_average_of_the_cylinder():
    common = {"boundary": "free", "initial": 0, "r": 0.5}
    plane = solve(Problem(1, 1, 0.05, [(-1, 1)] * 2, **common), 0.1).average("x^2 + y^2 < 0.53^2")
    exact = -np.expm1(-(0.53**2) / 0.4) / (np.pi * 0.53**2)
    assert plane == pytest.approx(exact, rel=2 * 0.05**2)
    assert solve(Problem(1, 1, geometry="cylinder", **common), 0.1).average(
        "x < 0.53"
    ) == pytest.approx(exact, rel=2 * 0.02**2)


def test_a_weight_counts_in_full_where_it_reaches_beyond_the_computed_sites():
    found = solve(Problem(1, 1, boundary="free", r=0.5), 0.05)
    assert found.x[-1] < 10
    assert found.average("exp(-x^2/400)") == pytest.approx(1 / np.sqrt(np.pi * 400.2), rel=1e-6)
    assert found.average("abs(x - 50) < 1") == 0


def test_the_standard_errors_of_monte_carlo_match_the_scatter_between_seeds():
    problem = Problem(0.7, dx=0.1, geometry="sphere", boundary="absorbing", concentration=2)
    ensembles = [solve(problem, 1, "mc", paths=1000, seed=seed, check=False) for seed in range(100)]
    for name in ("average", "fraction_released"):
        tables = [OBSERVABLES[name].of(problem, each, None, "x < 0.5") for each in ensembles]
        scatter = np.std([table[name] for table in tables], ddof=1)
        assert np.mean([table["stderr"] for table in tables]) == pytest.approx(scatter, rel=0.25)


def test_a_weight_that_is_narrow_on_a_steep_slope_gets_a_warning():
    found = solve(
        Problem(1, 1, domain=(0, 50), geometry="cylinder", dx=0.5, concentration="x > 1"),
        0.3,
        "laplace",
    )
    with pytest.warns(AccuracyWarning, match="the weight covers too few cells"):
        found.average("x < 1")


@pytest.mark.parametrize(
    ("boundary", "weight", "message"),
    [
        ("reflecting", "x", "weight must not be negative"),
        ("reflecting", "x > 2", "weight is zero throughout the domain"),
        ("reflecting", "exp(-t)", "weight: .*'t'"),
        ("free", "x > 0", "weight must die away towards a free end"),
    ],
)
def test_a_weight_that_defines_no_average_is_refused(boundary, weight, message):
    with pytest.raises(ValueError, match=message):
        solve(Problem(0.7, boundary=boundary), 1).average(weight)


def test_the_fraction_released_does_not_depend_on_the_load():
    light, heavy = (solve(Problem(0.7, boundary="absorbing", concentration=c), 1) for c in (0.5, 7))
    assert heavy.fraction_released == pytest.approx(light.released)


def test_there_is_no_fraction_released_of_an_empty_domain():
    with pytest.raises(ValueError, match=r"needs an initial amount.*use released or amount"):
        solve(Problem(0.7, boundary={"value": 1}), 1).fraction_released  # noqa: B018
