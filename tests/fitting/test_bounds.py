"""Tests of the argument `bounds` of `dtrw.fit`, against bounded least squares on a closed form."""

import math

import numpy as np
import pytest
from scipy.optimize import least_squares
from synthetic_data import released, slab

import dtrw
from dtrw import Problem, System
from dtrw.fitting.parameters import Scales
from dtrw.fitting.parametric import ParametricProblem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T = np.geomspace(0.1, 30, 15)
VALUES = released(0.7, 0.05, T) + np.random.default_rng(0).normal(0, 0.01, len(T))
TRUTH = {"alpha": 0.7, "diffusivity": 0.05, "scale": 1, "background": 0}


def fit_within(bounds, vary=("alpha", "diffusivity"), hours=1):
    data = {"t": T * hours, "released": VALUES}
    return dtrw.fit(slab(0.3, 5), data, vary, "released", bounds=bounds)


@pytest.mark.parametrize(
    ("name", "bounds", "count"),
    [
        ("alpha", (0.75, 1), 2),
        ("diffusivity", (0.001, 0.04), 2),
        ("scale", (1.2, math.inf), 3),
        ("background", (0.03, 1), 4),
    ],
)
def test_an_active_bound_gives_the_constrained_minimum_and_a_warning(name, bounds, count):
    vary = list(TRUTH)[:count]
    limits = np.transpose([bounds if n == name else (-1 * (n == "background"), 5) for n in vary])

    def residuals(x):
        alpha, diffusivity, scale, background = (TRUTH | dict(zip(vary, x, strict=True))).values()
        return scale * released(alpha, diffusivity, T) + background - VALUES

    start = np.clip([TRUTH[n] for n in vary], *limits)
    best = least_squares(residuals, start, bounds=limits, x_scale="jac", method="dogbox").x
    fit = fit_within({name: bounds}, vary)
    assert np.all(np.abs([*fit.values.values()] - best) < 0.1 * np.array([*fit.stderr.values()]))
    assert fit.values[name] in set(bounds) & set(fit.intervals[name])
    assert bounds[0] <= fit.intervals[name][0] < fit.intervals[name][1] <= bounds[1]
    assert any(text.startswith(f"{name} is at its bound") for text in fit.warnings)
    assert bounds[0] <= fit.ordinary.values.get(name, 1) <= bounds[1]


def test_wide_bounds_change_nothing_in_any_unit_of_time():
    free = fit_within(None, hours=3600)
    bounded = fit_within({"alpha": (0, 1), "diffusivity": (1e-12, 1)}, hours=3600)
    for name, interval in free.intervals.items():
        assert bounded.intervals[name] == pytest.approx(interval, abs=0.1 * free.stderr[name])
    assert bounded.warnings == free.warnings == []


def test_bounds_that_exclude_ordinary_diffusion_leave_out_the_comparison():
    fit = fit_within({"alpha": (None, 0.9)})
    assert fit.ordinary is None
    assert f"rms residual {fit.rms:.3g}\n" in str(fit)
    assert "the bounds exclude alpha = 1" in str(fit)


def test_an_unqualified_name_bounds_each_species_that_has_no_bounds_of_its_own():
    system = ParametricProblem.of(System(a=Problem(0.5, decay=1), b=Problem(0.7, source="a")))
    bounds = {"b.alpha": (0.8, 1), "alpha": (0.2, 0.9)}
    a, b = system.varying(["a.alpha", "b.alpha"], Scales(), bounds).parameters
    assert (a.low, a.initial_guess, a.high, b.low, b.initial_guess) == (0.2, 0.5, 0.9, 0.8, 0.8)


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0.5, 1)], "must be a mapping"),
        ({"drift": (0, 1)}, "'drift', which is not in vary"),
        ({"alpha": 0.5}, "must be two numbers"),
        ({"alpha": ("low", 1)}, "must be two numbers"),
        ({"alpha": (0.9, 0.5)}, "low < high"),
        ({"alpha": (math.nan, 1)}, "low < high"),
        ({"alpha": (0.7, 0.7)}, "leave it out of vary"),
        ({"alpha": (0.7, 0.70001)}, "too close together"),
        ({"alpha": (0.5, 2)}, r"within \[0.05, 1\]"),
        ({"alpha": (0, 0.01)}, r"within \[0.05, 1\]"),
        ({"diffusivity": (-1, 1)}, r"within \[0, inf\]"),
    ],
)
def test_bad_bounds_are_rejected_with_the_cause(bounds, message):
    with pytest.raises(ValueError, match=message):
        fit_within(bounds)


def test_bounds_in_vary_are_sent_to_their_own_argument():
    with pytest.raises(ValueError, match="give any bounds in bounds"):
        fit_within(None, vary={"alpha": (0.7, 0.9)})
