"""What lies between the sites: it is followed, or a warning says so; and accuracy on request."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from continuum import solve_continuum
from methods import EXACT
from oracles import SIGNIFICANCE, goodness_of_fit

import dtrw
from dtrw import Limits, Problem, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BARRIER = Problem(0.7, initial=-0.5, potential="10*(abs(x) < 0.02)")
SQUARE = {"domain": [(-1, 1), (-1, 1)], "dx": 0.05}


def beyond(found, place=0):
    return found.probability[found.x > place].sum()


@pytest.mark.parametrize("dx", [0.02, 0.0213, 0.047])
def test_a_barrier_leaks_at_its_true_rate_wherever_the_sites_lie(dx):
    assert beyond(solve(replace(BARRIER, dx=dx), 1000)) == pytest.approx(0.015659, rel=2 * dx**2)


def test_a_barrier_past_a_free_end_is_followed_too():
    far = Problem(0.7, boundary="free", initial=0.5, potential="10*(abs(x - 2) < 0.02)")
    held = replace(far, domain=(-1, 3))
    assert beyond(solve(far, 1000), 2.01) == pytest.approx(beyond(solve(held, 1000), 2.01))


def test_a_barrier_that_touches_no_site_holds_a_start_beside_it():
    problem = Problem(0.7, initial=0.0029, potential="40*(abs(x - 0.003) < 1e-7)")
    assert beyond(solve(problem, 100), 0.02) < 1e-9


def test_an_infinite_potential_is_a_wall():
    found = solve(
        Problem(0.7, potential=lambda x: np.where(x > 0.3137, np.inf, 0)), 0.5, accuracy=1e-5
    )
    walled = solve(Problem(0.7, domain=(-1, 0.3137)), 0.5, "analytic")
    inside = found.x < 0.3137
    np.testing.assert_allclose(found.density[inside], walled.at(found.x[inside]), atol=found.error)


@pytest.mark.parametrize("potential", ["sign(sin(pi*x))", "2*((x + 1)%2 > 1)"])
def test_a_step_at_the_seam_of_a_ring_is_kept(potential):
    found = solve(Problem(0.7, boundary="periodic", potential=potential, initial=-0.5), 1000)
    assert beyond(found) == pytest.approx(1 / (1 + math.e**2), abs=0.003)


def test_ends_of_a_ring_that_may_be_a_step_or_a_tilt_are_flagged():
    with pytest.warns(UserWarning, match=r"write \(\(x\+1\)%2-1\) in place of x"):
        Problem(0.7, boundary="periodic", potential="x > 0")
    tilted = solve(Problem(0.7, boundary="periodic", potential="cos(pi*x) - x"), 1)
    drifting = solve(Problem(0.7, boundary="periodic", potential="cos(pi*x)", drift=0.1), 1)
    np.testing.assert_allclose(tilted.density, drifting.density, atol=0.02**2)


@pytest.mark.parametrize("boundary", ["absorbing", "periodic", "free"])
def test_every_method_walks_the_same_bonds(boundary):
    problem = Problem(
        0.8, dx=0.1, boundary=boundary, potential="2*(abs(x - 0.33) < 0.2)", drift=0.2
    )
    exact = solve(problem, 4, "fd-direct", check=False)
    for method in set(EXACT) - ({"contour"} if boundary == "periodic" else set()):
        found = solve(problem, 4, method, check=False)
        np.testing.assert_allclose(found.probability, exact.probability, rtol=0, atol=1e-11)
    counts = solve(problem, 4, "mc", paths=10**5, seed=1, check=False).counts
    assert goodness_of_fit(counts, exact.probability, 10**5) > SIGNIFICANCE


def test_a_free_window_holds_a_walk_that_falls_down_steps():
    free = Problem(0.7, dx=0.05, boundary="free", potential="-2*floor(x + 0.31)", r=0.25)
    near = solve(free, 2, check=False)
    far = solve(replace(free, boundary="reflecting", domain=(-100.025, 100.025)), 2, check=False)
    np.testing.assert_allclose(near.at(far.x), far.density, atol=1e-6)


@pytest.mark.parametrize(
    ("initial", "mean"),
    [
        ("exp(-(x + .5)^2/2e-5) + exp(-(x - .25)^2/2e-5)", -0.125),
        ("exp(-((x + .5031)/1e-8)^2) + 3*exp(-((x - .2447)/1e-8)^2)", (3 * 0.2447 - 0.5031) / 4),
        (lambda x: np.exp(-(((x - 0.123) / 1e-5) ** 2)), 0.123),
        ("(0.1013 < x < 0.1741)", 0.1377),
        (([0.301, 0.302, 0.306], [0, 1, 0]), 0.303),
    ],
)
def test_a_start_between_the_sites_keeps_its_mean(initial, mean):
    assert solve(Problem(0.7, initial=initial), 0).expectation().value == pytest.approx(
        mean, abs=1e-6
    )


def test_in_a_box_too():
    peaks = "exp(-((x + .5)^2 + y^2)/2e-4) + exp(-((x - .275)^2 + (y - .025)^2)/2e-4)"
    start = solve(Problem(0.7, initial=peaks, **SQUARE), 0)
    assert start.expectation().value == pytest.approx(-0.1125, abs=1e-6)
    with pytest.warns(UserWarning, match="far finer than dx"):
        Problem(0.7, initial=peaks.replace("2e-4", "2e-7"), **SQUARE)


def test_smooth_problems_keep_the_papers_rules():
    problem = Problem(0.7, initial="exp(-x^2/0.01)", potential="8*x^2 + sin(5*x)")
    (grid,), walk = problem.grids, problem.walk()
    x = grid.x(np.arange(grid.sites))
    np.testing.assert_allclose(walk.start * np.exp(x**2 / 0.01), walk.start[50] * np.exp(0.01))
    weights = np.exp(-(8 * x**2 + np.sin(5 * x)) / 2)
    p_right = walk.jumps.p_right(np.ones(1))[0, 0, 1:-1]
    np.testing.assert_allclose(p_right, weights[2:] / (weights[2:] + weights[:-2]))


@pytest.mark.parametrize("method", ["auto", "mc"])
@pytest.mark.parametrize(
    ("problem", "times", "cause"),
    [
        (Problem(1, r=0.5, drift=10, boundary="free"), [0.1], "2 kT from site to site"),
        (Problem(0.7), [3e-4, 0.5], "moved only"),
        (Problem(0.7, potential="2*sin(40*x)", initial=0.118), [1], "from site to site"),
        (Problem(0.7, dx=0.2, domain=SQUARE["domain"]), [0.3], "moved only"),
        (Problem(0.7, 1e-12, boundary="free"), [0.1], "less than one step"),
    ],
)
def test_a_coarse_grid_is_flagged_with_a_spacing_that_is_then_quiet(problem, times, cause, method):
    with pytest.warns(UserWarning, match=f"{cause}.*use dx =") as caught:
        solve(problem, times, method, paths=1000, seed=1)
    dx = float(re.search(r"use dx = (\S+)", str(caught[0].message))[1])
    solve(replace(problem, dx=dx), times)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Problem(0.7, potential="5*(abs(x - 0.3) < 0.01)", **SQUARE), "smooth it"),
        (Problem(0.7, potential="5*(abs(x - 0.3) < 0.005)*(1 + t)"), "smooth it"),
        (
            Problem(0.7, boundary="periodic", potential="sign(sin(pi*x))*t", initial=0.9),
            "smooth it",
        ),
        (Problem(1, r=0.5, potential="5*x*cos(2*pi*t/0.001)"), "within a step"),
        (Problem(1, r=0.5, potential="-2000*x*(0.3002 < t < 0.3007)"), "at times .* 40 kT"),
        (Problem(0.7, 30, boundary="free", potential="9*(abs(x - 12) < 0.01)"), "give a domain"),
        (Problem(1, initial="abs(x - 0.01) < 0.01"), "odd and even"),
    ],
)
def test_what_the_jumps_cannot_follow_is_flagged(problem, message):
    with pytest.warns(UserWarning, match=message):
        solve(problem, 0.5)


def test_paths_are_flagged_like_densities():
    problem = Problem(1, r=0.5, drift=10, boundary=("free", "absorbing"))
    for follow in (dtrw.trajectories, dtrw.first_passage_times):
        with pytest.warns(UserWarning, match="from the continuum's"):
            follow(problem, 0.1, paths=10)


@pytest.mark.parametrize("accuracy", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("alpha", [0.05, 0.7, 1])
@pytest.mark.parametrize("boundary", ["periodic", "free", ("absorbing", "reflecting")])
def test_an_accuracy_is_met_at_the_very_times_asked_for(alpha, boundary, accuracy):
    problem = Problem(alpha, boundary=boundary, initial=0.1234)
    start, *later = solve(problem, [0, 0.05, 0.5], accuracy=accuracy)
    assert start.error is None
    for found, t in zip(later, [0.05, 0.5], strict=True):
        exact = solve(problem, t, "analytic").at(found.x)
        assert found.t == t
        assert (
            np.abs(found.density - exact).max()
            < 3 * found.error
            <= 3 * accuracy * exact.max() * 1.01
        )


def test_an_accuracy_is_met_across_steps_with_a_drift():
    problem = Problem(0.6, 0.04, domain=(0, 1), initial=0.3, potential="2*(x > 0.4137)", drift=0.1)
    found = solve(problem, 1, accuracy=1e-6)
    true = solve_continuum(
        0.6, 0.2, 2.5, lambda x: 2.0 * (x > 0.4137), 0.3, ["reflecting"] * 2, [0.3, 0.4137]
    )
    assert np.abs(found.density - true.density(found.x)).max() < 3 * found.error
    assert found.error <= 1e-6 * found.density.max()
    assert found.probability.sum() == pytest.approx(1, abs=1e-11)


def test_an_accuracy_is_met_in_a_box_and_under_a_changing_force():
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


def test_a_bias_stays_the_same_drift_as_the_grid_is_refined():
    found = solve(Problem(0.7, p_right=0.55, boundary="free"), 0.5, accuracy=1e-5)
    assert found.expectation().value == pytest.approx(0.5**0.7 / math.gamma(1.7), rel=1e-4)


@pytest.mark.parametrize(
    ("problem", "t", "options", "message"),
    [
        (Problem(0.7), 0.5, {"limits": Limits(memory=1e-3)}, r"it reached \d.*memory limit[^;]*$"),
        (Problem(1, boundary="absorbing"), 300, {}, "rounding"),
    ],
)
def test_an_accuracy_out_of_reach_says_what_was_reached(problem, t, options, message):
    with pytest.warns(UserWarning, match=f"accuracy = 1e-10 was not met.*{message}"):
        found = solve(problem, t, accuracy=1e-10, **options)
    exact = solve(problem, t, "analytic").at(found.x)
    assert np.abs(found.density - exact).max() < 3 * found.error + 1e-13


def test_the_infinite_peak_of_a_point_start_in_a_box_is_named_and_not_chased():
    box = {"alpha": 0.7, "dx": 0.1, "domain": [(-1, 1)] * 2}
    with pytest.warns(UserWarning, match="not met.*start from a narrow profile"):
        found = solve(Problem(**box), 0.5, accuracy=1e-4)
    assert found.dx == pytest.approx(0.1 / 9)
    found = solve(Problem(**box, initial="exp(-50*(x^2 + y^2))"), 0.5, accuracy=1e-3)
    assert found.error < 1e-3 * found.density.max()


def test_accuracy_is_refused_where_it_has_no_meaning():
    for problem, method, accuracy, message in (
        (Problem(0.7).walk(), "auto", 0.1, "needs a Problem"),
        (Problem(0.7), "mc", 0.1, "sampling error"),
        (Problem(0.7), "auto", 0, r"accuracy must be in \(0, 1\]"),
    ):
        with pytest.raises(ValueError, match=message):
            solve(problem, 1, method, accuracy=accuracy)
