"""Aged walkers beside an absorbing or Dirichlet boundary leave only when their first wait ends."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import betainc, erfcx

import dtrw
from dtrw import AccuracyWarning, Problem, solve

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

AGED = Problem(0.5, age=100, concentration=1, boundary="absorbing")


def released_by_renewal(age, t):
    """Convolve the first wait with fresh walkers' release, a series in E_1/2(-z) = erfcx(z)."""
    k = np.pi / 2 * np.arange(1, 40_000, 2)

    def fresh(time):
        return 2 - np.sum(4 / k**2 * erfcx(0.1 * k**2 * np.sqrt(time)))

    def at_root(root):
        return 2 * np.sqrt(age) / (np.pi * (age + root**2)) * fresh(t - root**2)

    return quad(at_root, 0, np.sqrt(t))[0]


@pytest.mark.parametrize("method", ["contour", "fd", "adaptive"])
def test_the_release_is_of_second_order(method):
    true = released_by_renewal(100, 1)
    assert true == pytest.approx(0.03868, abs=1e-5)
    found = solve(AGED, 1, method)
    assert found.released == pytest.approx(true, rel=2e-3)
    assert found.amount + found.released == pytest.approx(2)


def test_monte_carlo_allows_for_the_walkers_on_the_boundary():
    problem = replace(AGED, age=1, dx=0.1)
    found = solve(problem, 0.5, "mc", paths=50_000, seed=1, check=False)
    stderr = 2 * np.sqrt(0.1 * 0.9 / found.paths)
    assert found.released == pytest.approx(
        solve(problem, 0.5, check=False).released, abs=4 * stderr
    )


@pytest.mark.parametrize("value", [0, 1])
def test_the_density_beside_the_boundary_includes_the_walkers_still_waiting(value):
    found = solve(replace(AGED, boundary={"value": value}), 1)
    assert found.at(-0.9999) == pytest.approx(value + betainc(0.5, 0.5, 100 / 101), rel=2e-3)
    assert found.at(-1) == pytest.approx(value)


@pytest.mark.parametrize(
    "changes",
    [
        {"boundary": {"value": 2}},
        {"decay": "1 + x", "tempering": 0.01},
        {"domain": [(-1, 1), (0, 0.5)], "boundary": [("absorbing",) * 2, ({"value": 1},) * 2]},
    ],
)
def test_the_amount_and_the_flows_converge_at_second_order(changes):
    found = []
    for dx in (0.125, 0.0625, 0.03125):
        problem = replace(AGED, dx=dx, age=3, **changes)
        solution = solve(problem, 1, "adaptive", tolerance=1e-5, check=False)
        found.append([solution.amount, solution.released])
    coarse, fine = np.diff(found, axis=0)
    assert np.all(coarse / fine > 3)


def test_the_outflow_is_the_rate_of_release():
    before, now, after = solve(AGED, [0.99, 1, 1.01], "adaptive", outflow=True)
    rate = (after.released - before.released) / 0.02
    assert sum(now.outflow.values()) == pytest.approx(rate, rel=1e-3)


def test_a_decay_that_varies_in_time_gives_a_warning():
    with pytest.warns(AccuracyWarning, match="leave at once"):
        solve(replace(AGED, decay="0.01*t"), 1)


def test_single_paths_give_a_warning():
    with pytest.warns(AccuracyWarning, match="1.0% of the paths leave at once"):
        dtrw.first_passage_times(AGED, 1, paths=10)
