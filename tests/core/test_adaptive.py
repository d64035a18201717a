"""The method in continuous time: its error follows its tolerance, and it misses nothing."""

import math
from dataclasses import replace

import numpy as np
import pytest
from laminate import invert
from scipy.special import gamma

from dtrw import Problem, solve
from dtrw.solvers.adaptive.exponentials import Modes
from dtrw.solvers.adaptive.integrator import EMBEDDED, TABLEAU

SITES, DIFFUSIVITY = 20, 0.1
MODE = np.cos(np.pi * (np.arange(SITES) + 0.5) / SITES)
RELAXATION = DIFFUSIVITY * (2 * SITES * math.sin(np.pi / (2 * SITES))) ** 2
"""On this grid, ``cos(pi x)`` is a mode, and so follows one equation in time."""


def on_the_grid(alpha, **arguments):
    return Problem(alpha, DIFFUSIVITY, 1 / SITES, (0, 1), **arguments)


def adaptive(problem, t, **options):
    return solve(problem, t, "adaptive", check=False, **options)


def test_the_tableau_is_of_order_four_and_its_estimate_of_order_three():
    c, a = TABLEAU.sum(axis=1), TABLEAU
    trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ a @ c])
    densities = np.array([1, 2, 3, 6, 4, 8, 12, 24])
    np.testing.assert_allclose(trees @ TABLEAU[-1] * densities, 1, rtol=1e-13)
    np.testing.assert_allclose((trees @ EMBEDDED * densities)[:4], 1, rtol=1e-13)


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.999, 1 - 1e-12])
@pytest.mark.parametrize("tempering", [0, 3])
def test_the_pools_have_the_transform_of_the_wait(alpha, tempering):
    rates, weights, prompt = Modes.of(np.array([alpha]), tempering, 1, 1e4, tolerance=1e-6)
    s = np.geomspace(1, 1e4, 50)
    exact = ((s + tempering) ** alpha - tempering**alpha) / s
    np.testing.assert_allclose(prompt + (weights / (s + rates)).sum(axis=0), exact, rtol=1e-7)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6, 1e-9])
@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.7, 0.99, 1])
def test_the_error_follows_the_tolerance(alpha, tolerance):
    problem = on_the_grid(
        alpha, concentration="1 + cos(pi*x)", source="(1 + cos(pi*x))*t", decay=0.5, tempering=0.2
    )

    def transform(s):
        jumps = RELAXATION / ((s + 0.7) ** alpha - 0.2**alpha)
        return (1 + 1 / s**2) / (s + 0.5) * (1 + MODE / (1 + jumps))

    for found in adaptive(problem, [0.01, 1, 3], tolerance=tolerance):
        exact = invert(transform, found.t)
        assert np.abs(found.density - exact).max() < tolerance * exact.max()


def test_a_looser_tolerance_takes_fewer_steps():
    problem = on_the_grid(0.3, potential="x*sin(10*t)", initial=0.5)
    loose, tight = (adaptive(problem, 2, tolerance=each).steps for each in (1e-3, 1e-7))
    assert 3 * loose < tight < 1000


@pytest.mark.parametrize(
    "arguments",
    [
        {"potential": "2*x*sin(5*t)", "initial": 0.3},
        {"boundary": ({"value": "t"}, {"leak": 1}), "decay": "t*(1 + x)"},
        {"alpha": "0.8 + 0.1*x", "boundary": {"flux": "exp(-t)"}, "tempering": 1},
        {"age": 1, "initial": "x", "boundary": "absorbing"},
    ],
    ids=str,
)
def test_it_is_the_lattices_limit_as_r_falls(arguments):
    problem = Problem(**{"alpha": 0.8, "dx": 0.1, "domain": (0, 1)} | arguments)
    errors = []
    for r in (0.04, 0.004):
        lattice = solve(replace(problem, r=r), 1, "fd", check=False)
        errors.append(np.abs(lattice.density - adaptive(problem, lattice.t).density).max())
    assert errors[1] < errors[0] / 5 < 1e-2


def as_a_function(t):
    return 1e3 * ((t > 0.6137) & (t < 0.6147))


PULSES = {
    "formula": "1e9*(abs(t - 0.6) < 5e-10)",
    "bell": "exp(-((t - 0.6137)/1e-7)^2) / (1e-7*sqrt(pi))",
    "train": "1e4*(t % 0.2 > 0.1)*(t % 0.2 < 0.10002)",
    "function": as_a_function,
    "table": {"t": [0, 0.6, 0.6 + 1e-8, 0.6 + 2e-8], "value": [0, 0, 1e8, 0]},
}


@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize("alpha", [0.05, 1])
def test_a_short_pulse_brings_its_whole_amount(alpha, pulse):
    problem = on_the_grid(alpha, boundary=({"flux": PULSES[pulse]}, "reflecting"))
    assert adaptive(problem, 1, tolerance=1e-5).amount == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("alpha", [0.1, 0.7])
def test_a_short_push_moves_the_mean_as_theory_says(alpha):
    problem = Problem(alpha, dx=0.1, boundary="free", potential="-0.1*x*(0.5 < t < 0.501)")
    mean = adaptive(problem, 1, tolerance=1e-8).expectation(lambda x: x).value
    assert mean == pytest.approx(0.01 * (0.501**alpha - 0.5**alpha) / gamma(1 + alpha), rel=1e-3)


def test_a_short_pulse_of_decay_kills_its_share():
    problem = on_the_grid(0.3, initial=0.5, decay="1e6*(abs(t - 0.37) < 1e-6)")
    assert adaptive(problem, 1).amount == pytest.approx(math.exp(-2), rel=1e-6)


@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.8])
def test_the_source_that_stands_for_a_constant_in_caputos_form_is_followed_from_zero(alpha):
    source = f"(1 + cos(pi*x)) * t^({alpha} - 1) / gamma({alpha})"
    found = adaptive(on_the_grid(alpha, source=source), 2)
    exact = invert(lambda s: (s**-alpha + MODE / (s**alpha + RELAXATION)) / s, 2)
    np.testing.assert_allclose(found.density, exact, rtol=0, atol=1e-6 * exact.max())


def test_many_outputs_take_one_run_and_are_at_the_very_times():
    problem, times = on_the_grid(0.2, source="1 + sin(3*t)"), np.linspace(2, 0, 201)
    found = adaptive(problem, times)
    assert [each.t for each in found] == times.tolist()
    assert found[0].steps < 2 * len(times)
    exact = times + (1 - np.cos(3 * times)) / 3
    np.testing.assert_allclose([each.amount for each in found], exact, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "values"),
    [("alpha", np.linspace(0.996, 1, 9)), ("diffusivity", np.linspace(0.1, 0.1004, 9))],
)
def test_it_is_smooth_in_alpha_and_the_diffusivity(name, values):
    problem = on_the_grid(0.9, initial="x", boundary="absorbing")
    amounts = [adaptive(replace(problem, **{name: value}), 1).amount for value in values]
    assert np.abs(np.diff(amounts, 2)).max() < 0.01 * np.abs(np.diff(amounts)).min()


@pytest.mark.parametrize("alpha", [0.05, 0.15, 0.3])
def test_auto_takes_it_where_the_lattice_is_slow_and_only_there(alpha):
    problem = Problem(alpha, potential="x*sin(10*t)")
    assert solve(problem, 1).method == "adaptive"
    assert solve(problem, 1000 * problem.dt, check=False).method != "adaptive"
    assert solve(replace(problem, potential="x"), 1).method == "contour"


def test_at_time_zero_it_gives_the_start():
    found = adaptive(on_the_grid(0.5, concentration=2, source="t"), 0)
    assert (found.t, found.amount, found.released) == pytest.approx((0, 2, 0))


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (Problem(0.5), {"tolerance": 0}, "tolerance must be from"),
        (Problem(0.5).walk(), {}, "needs a Problem"),
        (Problem(1, waiting=[0, 0.5, 0.5]), {}, "does not cover a tabulated"),
        (Problem(0.5, source="1 + sin(1e9*t)"), {}, "turns more than"),
        (Problem(0.5, source="1/t"), {}, "too singular"),
    ],
)
def test_what_it_cannot_do_is_refused(source, options, cause):
    with pytest.raises(ValueError, match=cause):
        adaptive(source, 1, **options)
