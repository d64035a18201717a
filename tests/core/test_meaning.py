"""Inputs are taken as they were meant, or refused by cause."""

import functools
import math
import warnings
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest

import dtrw
from dtrw import Problem, Sibuya, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BOX = {"domain": [(-1, 1), (-0.5, 0.5)], "dx": 0.1}


def energies(potential, **options):
    return Problem(0.7, potential=potential, **options).jumps.energies(np.array([3.0, 40.0]))


def variance(found):
    return found.expectation(np.square).value - found.expectation().value ** 2


def hiding(function):
    return lambda *arguments: function(*arguments)


def shifting(x):
    x -= 1
    return x**2


class Quantity(np.ndarray):
    """As astropy's are: an array that NumPy strips of its unit."""

    def to_value(self, unit): ...


@pytest.mark.parametrize(
    ("function", "formula", "options"),
    [
        (lambda x: 8 * np.linalg.norm(x) ** 2, "8*x^2", {}),
        (lambda x: np.dot(x, x), "x^2", {}),
        (lambda x: sum(x**2), "x^2", {}),
        (lambda x: 3.0 * np.all(np.abs(x) < 0.2), "3*(abs(x) < 0.2)", {}),
        (lambda x, y: np.linalg.norm([x, y]), "sqrt(x^2 + y^2)", BOX),
        (lambda x, t: x * np.max(t), "x*t", {}),
        (shifting, "(x - 1)^2", {}),
        (lambda t, x: x * t**2, "x*t^2", {}),
        (lambda time, position: position * time**2, "x*t^2", {}),
        (lambda s, x: x * s**2, "x*t^2", {}),
        (lambda x, *, t: x * t**2, "x*t^2", {}),
        (lambda x, k=2, t=0: k * x * t, "2*x*t", {}),
        (functools.partial(lambda x, t: x * t, t=2), "2*x", {}),
        (lambda y, x: x + y**2, "x + y^2", BOX),
        (lambda x, t: x * t, "x*t", BOX),
        (np.vectorize(lambda t, x: x * t**2), "x*t^2", {}),
        (np.vectorize(lambda x: 0 if x < 0 else x), "max(x, 0)", {}),
        (np.frompyfunc(math.cos, 1, 1), "cos(x)", {}),
        (hiding(np.cos), "cos(x)", {}),
        (np.poly1d([2, 0, 0]), "2*x^2", {}),
    ],
)
def test_a_function_means_what_its_formula_does(function, formula, options):
    with warnings.catch_warnings(action="ignore"):
        found = energies(function, **options)
    np.testing.assert_allclose(found, energies(formula, **options), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.linalg.norm(x) * x, "at each place alone"),
        (lambda x: (x / x.max()) ** 2, "changes with the grid"),
        (hiding(lambda x, t: x * t), "hides the names"),
        (lambda t: t**2, "its t is taken as x"),
    ],
)
def test_a_function_that_can_be_read_in_two_ways_is_flagged(function, message):
    with pytest.warns(UserWarning, match=message):
        energies(function)


def test_an_expectation_reads_its_function_in_the_same_way():
    line, box = solve(Problem(0.7), 5), solve(Problem(0.7, initial=(0.3, 0), **BOX), 5)
    assert line.expectation(lambda x: np.dot(x, x)) == pytest.approx(line.expectation(np.square))
    assert box.expectation(lambda y, x: x) == box.expectation()


def test_a_function_may_set_its_own_scale_or_zero():
    scaled = Problem(
        0.7, initial=lambda x: (1 + x) / np.sum(1 + x), potential=lambda x: x - x.min()
    )
    plain = Problem(0.7, initial="1 + x", potential="x")
    np.testing.assert_allclose(solve(scaled, 1).density, solve(plain, 1).density, rtol=1e-9)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: solve(Problem(0.7), np.array([1, 2], "m8[ms]")), "unit of time"),
        (lambda: solve(Problem(0.7), [np.timedelta64(1, "ns")]), "unit of time"),
        (lambda: dtrw.survival(Problem(0.7), timedelta(1)), "unit of time"),
        (lambda: dtrw.trajectories(Problem(0.7), np.timedelta64(1, "s")), "unit of time"),
        (lambda: solve(Problem(0.7), np.ones(2).view(Quantity)), "magnitude"),
        (lambda: Problem(0.7, domain=np.array([-1.0, 1]).view(Quantity)), "magnitude"),
        (lambda: Problem(0.7, drift=np.ones(()).view(Quantity)), "magnitude"),
        (lambda: Problem(0.7, initial=np.zeros(1).view(Quantity)), "magnitude"),
        (lambda: Problem(0.7, initial=(np.arange(3.0).view(Quantity) / 3, [1, 1, 1])), "magnitude"),
        (lambda: Problem(0.7, potential=lambda x: x.view(Quantity)), "magnitude"),
        (lambda: solve(Problem(0.7), np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: Sibuya(0.5).pmf(np.ma.masked), "masked"),
        (lambda: Problem(0.7, potential=np.ma.log), "finite, got nan"),
        (lambda: Problem(0.7, potential=lambda x, y: x * y), "function of x and optionally t"),
        (lambda: Problem(0.7, initial=([0, 1, 0, -1], [1, 1, 0, 0])), "in order of x"),
        (lambda: Problem(0.7, potential="1/(x > 0)", initial=-0.5), "potential is infinite"),
        (lambda: solve(Problem(0.7, potential="sqrt(x + 2)", boundary="free"), 9), "finite"),
    ],
)
def test_what_would_be_misread_is_refused(use, message):
    with pytest.raises(ValueError, match=message):
        use()


def test_numbers_of_any_type_are_numbers():
    given = Problem(np.float32(0.5), Decimal("0.1"), np.array(0.02), initial=np.array(0.25))
    found = solve(given, np.float16(0.5), limits=dtrw.Limits(np.float32(9)))
    assert found.density.tolist() == solve(Problem(0.5, initial=0.25), 0.5).density.tolist()
    assert Sibuya(0.5).sf([np.inf, -np.inf]).tolist() == [0, 1]
    assert Sibuya(0.5).pmf(np.inf) == 0


def test_a_generator_gives_a_seed_that_repeats_the_run():
    rng, options = np.random.default_rng(1), {"t": 0.5, "method": "mc", "paths": 100}
    first, second = (solve(Problem(0.7), seed=rng, **options) for _ in range(2))
    assert first.seed != second.seed
    assert solve(Problem(0.7), seed=first.seed, **options).counts.tolist() == first.counts.tolist()


@pytest.mark.parametrize(
    "step",
    [
        "(0 < x < 1)",
        ([-1, 0, 0, 1], [0, 0, 1, 1]),
        ([1, 0, 0, -1], [1, 1, 0, 0]),
        ([-1, 0, 0, 0.5, 1], np.ma.array([0, 0, 1, 99, 1], mask=[0, 0, 0, 1, 0])),
    ],
)
def test_a_step_can_be_written_in_several_ways(step):
    start = solve(Problem(0.7, initial=step), 0)
    np.testing.assert_allclose(start.density, 1.0 * (start.x > 0), atol=1e-14)


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1, 1e6])
@pytest.mark.parametrize("kind", ["point", "formula", "function", "table"])
def test_a_free_line_needs_no_domain_in_any_units(unit, kind):
    x = np.linspace(-3, 17, 2001)
    initial = {
        "point": 7 * unit,
        "formula": f"exp(-(x/{unit} - 7)^2 / 2)",
        "function": lambda x: math.exp(-((x / unit - 7) ** 2) / 2),
        "table": (x * unit, np.exp(-((x - 7) ** 2) / 2)),
    }[kind]
    found = solve(Problem(0.7, 0.1 * unit**2, 0.02 * unit, boundary="free", initial=initial), 0.5)
    spread = 0.2 * 0.5**0.7 / math.gamma(1.7) + (kind != "point")
    assert found.expectation().value / unit == pytest.approx(7, abs=1e-6)
    assert variance(found) / unit**2 == pytest.approx(spread, abs=2 * 0.02**2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initial": "1"}, "does not die away"),
        ({"initial": "exp(-x)"}, "does not die away"),
        ({"initial": "exp(-x^2/2)", "domain": (-1, 1)}, "cuts off 3[12]"),
        ({"initial": "exp(-x^2/50)", "domain": (-1, 1)}, "cuts off 8[34]"),
        ({"initial": "exp(-x^2 - y^2)", **BOX}, "cuts off 5[56]"),
    ],
)
def test_a_start_that_a_free_end_cuts_off_is_flagged(options, message):
    with pytest.warns(UserWarning, match=message):
        Problem(0.7, boundary="free", **options)


@pytest.mark.parametrize("potential", ["5*(1 - exp(-10*x))^2", "5*exp(-20*x) - 10*exp(-10*x)"])
def test_a_potential_may_overflow_where_no_walker_goes(potential):
    free = solve(Problem(0.7, potential=potential, boundary="free"), 100, check=False)
    walled = solve(Problem(0.7, domain=(-1.01, 60.01), potential=potential), 100, check=False)
    np.testing.assert_allclose(free.at(walled.x), walled.density, atol=1e-9)


@pytest.mark.parametrize("boundary", ["reflecting", "free", ("absorbing", "reflecting")])
@pytest.mark.parametrize("drift", [12.34, -77.7, 1000.1])
def test_the_spacing_advised_for_a_drift_is_accepted(boundary, drift):
    with pytest.raises(ValueError, match="too strong") as refusal:
        Problem(
            0.7, drift=drift, dx=0.0162075 if boundary == "reflecting" else 0.02, boundary=boundary
        )
    dx = float(str(refusal.value).split()[-3])
    assert (
        0.85
        < Problem(0.7, drift=drift, dx=dx, boundary=boundary).grids[0].dx * abs(drift) / 0.2
        <= 1
    )
