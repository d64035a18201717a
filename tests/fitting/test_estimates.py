"""Tests of the estimates, intervals and warnings of `dtrw.fit`.

The data come from closed forms that share no code with the library.
"""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from intervals import CASES, trial
from laminate import Laminate, Layer
from scipy.linalg import expm
from scipy.optimize import curve_fit
from scipy.special import erfc, erfcx
from synthetic_data import noise, released, slab

import dtrw
from dtrw import Problem
from dtrw.fitting.curves import Curves

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T = np.geomspace(0.05, 30, 30)


def noisy(values, level=0.01, correlation=0.0):
    """Add seeded noise, whose standard deviation is `level` times the largest value."""
    values, rng = np.ravel(values), np.random.default_rng(1)
    return values + level * np.abs(values).max() * noise(rng, len(values), correlation)


def fit_release(data, guess=None, vary=("alpha", "diffusivity"), t=T, **columns):
    data = {"t": t, "released": data, **columns}
    return dtrw.fit(guess or slab(0.5, 1), data, vary, "released")


def assert_recovers(fit, **true):
    """Assert that each estimate is within four standard errors, each under 10% of the truth."""
    for name, value in true.items():
        assert abs(fit.values[name] - value) < 4 * fit.stderr[name] < 0.4 * abs(value), fit


def warns_of(fit, words):
    return any(words in text for text in fit.warnings)


@pytest.fixture(scope="module")
def slab_fit():
    return fit_release(noisy(released(0.7, 0.05, T)))


@pytest.mark.parametrize(("alpha", "guess"), [(0.06, 0.46), (0.85, 0.45), (1.0, 0.6)])
def test_exact_data_give_the_true_parameters(alpha, guess):
    fit = fit_release(released(alpha, 0.05, T), slab(guess, 5))
    assert fit.values == pytest.approx({"alpha": alpha, "diffusivity": 0.05}, rel=1e-4)
    assert (
        warns_of(fit, "alpha is at its bound of 1") == warns_of(fit, "fits as well") == (alpha == 1)
    )


@pytest.mark.parametrize("weighted", [False, True])
def test_estimates_match_least_squares_on_the_continuum_solution(weighted):
    errors = 0.002 * np.linspace(1, 8, len(T)) if weighted else np.full(len(T), 0.01)
    data = released(0.6, 0.05, T) + errors * np.random.default_rng(2).normal(size=len(T))
    given = {"sigma": errors, "absolute_sigma": True} if weighted else {}
    best, covariance = curve_fit(lambda t, a, d: released(a, d, t), T, data, (0.6, 0.05), **given)
    classical = np.sqrt(np.diag(covariance))
    fit = fit_release(data, **{"stderr": errors} if weighted else {})
    assert np.all(np.abs([*fit.values.values()] - best) < 0.1 * classical)
    # The errors are larger than the classical ones, because the noise might be correlated.
    assert [*fit.stderr.values()] == pytest.approx(1.25 * classical, rel=0.21)
    assert fit.rms == pytest.approx(np.std(data - released(*best, T)), rel=0.05)
    assert fit.warnings == []


def test_estimates_do_not_depend_on_the_units(slab_fit):
    hours, metres = 3600.0, 5e-5
    fit = fit_release(noisy(released(0.7, 0.05, T)), slab(0.3, 1e-17, metres), t=T * hours)
    alpha = fit.values["alpha"]
    assert fit.intervals["alpha"] == pytest.approx(slab_fit.intervals["alpha"], abs=2e-3)
    converted = fit.values["diffusivity"] * hours**alpha / metres**2
    assert converted == pytest.approx(slab_fit.values["diffusivity"], rel=2e-3)
    assert fit.units == {"diffusivity": f"length^2/time^{alpha:.4g}"}
    assert fit.warnings == []


def test_the_comparison_is_the_best_fit_of_ordinary_diffusion(slab_fit):
    data = noisy(released(0.7, 0.05, T))
    (best,), _ = curve_fit(lambda t, d: released(1, d, t), T, data, [0.05])
    assert slab_fit.ordinary.values == pytest.approx({"diffusivity": best}, rel=0.01)
    assert slab_fit.ordinary.rms == pytest.approx(
        np.mean((data - released(1, best, T)) ** 2) ** 0.5, rel=0.01
    )


def test_the_fitted_problem_survives_pickling_and_predicts_later_times(slab_fit):
    later = dtrw.solve(pickle.loads(pickle.dumps(slab_fit)).problem, t=300).released
    assert later == pytest.approx(released(*slab_fit.values.values(), [300])[0], abs=1e-4)


def test_the_confidence_band_has_the_width_of_a_linear_model(slab_fit):
    lines = Curves.of(slab_fit._found).lines
    truth = released(0.7, 0.05, lines["t"])
    assert np.all(np.abs(lines["fit"] - truth) < 2 * (lines["high"] - lines["fit"]))
    typical = 1.96 * slab_fit.rms * math.sqrt(2 / len(T))
    assert np.median(lines["high"] - lines["fit"]) == pytest.approx(1.25 * typical, rel=0.4)
    assert len(slab_fit.plot().axes) == 2


@pytest.mark.parametrize("sets", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_the_intervals_cover_the_true_values(sets):
    """True 95% intervals fail this with probability < 1e-3. At half the width, 33% would miss."""
    slabs = [case for case in CASES if case.geometry == "slab"]
    outcomes = np.array([trial(case, 1000 + seed) for case in slabs for seed in range(sets)])
    assert np.all((~outcomes[:, :2]).sum(axis=0) <= {1: 4, 10: 16}[sets])


def test_correlated_noise_widens_the_intervals_and_gives_a_warning():
    t = np.geomspace(0.05, 30, 120)
    white, correlated = (
        fit_release(noisy(released(0.7, 0.05, t), 0.005, rho), t=t) for rho in (0, 0.7)
    )
    widening = math.sqrt((1 + 0.7) / (1 - 0.7))
    ratio = correlated.stderr["alpha"] / white.stderr["alpha"]
    assert ratio == pytest.approx(widening, rel=0.4)
    assert warns_of(correlated, "correlated")
    assert white.warnings == []


def test_a_wrong_model_gives_a_lack_of_fit_warning():
    assert warns_of(
        fit_release(1 - np.exp(-((T / 5) ** 2))), "does not fit: the residuals are systematic"
    )
    assert warns_of(fit_release(100 * noisy(released(0.7, 0.05, T))), "vary scale")
    small_errors = fit_release(noisy(released(0.7, 0.05, T)), stderr=0.001)
    assert warns_of(small_errors, "stderr understates")
    assert_recovers(small_errors, alpha=0.7)


def test_warnings_are_issued_as_fit_warnings_at_the_callers_line():
    with pytest.warns(dtrw.FitWarning) as caught:
        fit = fit_release(1 - np.exp(-((T / 5) ** 2)))
    assert [str(each.message) for each in caught] == fit.warnings
    assert {(each.category, each.filename) for each in caught} == {(dtrw.FitWarning, __file__)}


def test_the_summary_compares_with_ordinary_diffusion(slab_fit):
    rms, ordinary_rms, summary = slab_fit.rms, slab_fit.ordinary.rms, str(slab_fit)
    assert f"rms residual {rms:.3g} ({ordinary_rms:.3g} with alpha fixed at 1" in summary
    alpha, diffusivity = slab_fit.values.values()
    equivalent = diffusivity * 1.2 ** (alpha - 1) / math.gamma(1 + alpha)  # sqrt(0.05 * 30) = 1.2
    assert f"equivalent ordinary diffusivity at t = 1.2: {equivalent:.3g} length^2/time" in summary


def test_unidentifiable_parameters_give_warnings():
    data = noisy(released(0.7, 0.05, T))
    collinear = fit_release(
        data, vary=["diffusivity", "scale", "concentration"], guess=slab(0.7, 1)
    )
    assert warns_of(collinear, "cannot tell scale and concentration apart")
    assert collinear.intervals["concentration"] == (0, math.inf)
    inert = fit_release(data, replace(slab(0.7, 1), parameters={"k": 2}), ["diffusivity", "k"])
    assert inert.warnings == ["the data do not determine k: it has no effect on the model here"]
    assert_recovers(inert, diffusivity=0.05)


def test_early_release_cannot_separate_the_diffusivity_from_a_scale():
    t = np.geomspace(1e-3, 1e-2, 12)
    fit = fit_release(noisy(released(0.7, 0.01, t)), slab(0.7, 1), ["diffusivity", "scale"], t)
    assert fit.intervals["diffusivity"][0] < 0.01
    assert warns_of(fit, "cannot tell diffusivity and scale apart")


def test_a_rate_that_is_zero_is_at_its_bound():
    growing = noisy(1 - released(0.7, 0.05, T)) * (1 + T / 300)
    fit = dtrw.fit(slab(0.7, 0.05), {"t": T, "amount": growing}, "decay", "amount")
    assert fit.values["decay"] == fit.intervals["decay"][0] == 0 < fit.intervals["decay"][1]
    assert warns_of(fit, "decay is at its bound of 0")


def test_a_grid_that_cannot_be_refined_enough_gives_a_warning():
    data = {"t": T, "released": released(0.3, 0.001, T)}
    fit = dtrw.fit(slab(0.5, 1), data, observable="released", limits=dtrw.Limits(seconds=30))
    assert warns_of(fit, "the grid may be too coarse")


def test_density_profiles_give_a_scale_and_a_background():
    x, exact = np.linspace(0, 4, 15), Laminate((Layer(40, 0.5),), ({"value": 1}, "reflecting"))
    values = noisy([3 * exact.density(x, t) + 0.5 for t in (0.5, 5)])
    data = {"t": np.repeat([0.5, 5], len(x)), "x": np.tile(x, 2), "density": values}
    guess = Problem(0.9, 100, domain=(0, 1), boundary=({"value": 1}, "free"))
    fit = dtrw.fit(guess, data, ["alpha", "diffusivity", "scale", "background"])
    assert_recovers(fit, alpha=0.5, diffusivity=1, scale=3, background=0.5)
    assert len(fit.plot().axes[0].containers) == 2


@pytest.mark.parametrize("level", [1e20, 1e-12])
def test_a_dirichlet_value_is_recovered_in_any_units(level):
    x, exact = np.linspace(0, 4, 15), Laminate((Layer(40, 0.5),), ({"value": level}, "reflecting"))
    guess = Problem(0.5, 100, domain=(0, 1), boundary=({"value": 1}, "free"))
    data = {"x": x, "density": noisy(exact.density(x, 2))}
    fit = dtrw.fit(guess, data, ["diffusivity", "value"], at={"t": 2})
    assert_recovers(fit, diffusivity=1, value=level)
    assert fit.warnings == []


def test_the_search_escapes_the_plateau_of_early_release():
    fit = fit_release(noisy(87 * released(0.7, 0.05, T)), slab(0.7, 1), ["diffusivity", "scale"])
    assert_recovers(fit, diffusivity=0.05, scale=87)


@pytest.mark.slow
def test_alpha_is_distinguished_from_dispersion_behind_a_drift():
    """Ordinary diffusion with a far larger D is a competing minimum here."""
    walls, t = ({"value": 1}, "absorbing"), np.linspace(0.04, 1, 25)
    exact = Laminate((Layer(4, 0.7, 0.35),), walls, drift=3)
    data = {"t": t, "density": noisy([exact.density([1], each) for each in t], 0.002)}
    guess = Problem(0.3, 35, domain=(0, 4), boundary=walls, drift=0.3)
    fit = dtrw.fit(guess, data, ["alpha", "diffusivity", "drift"], at={"x": 1})
    assert_recovers(fit, alpha=0.7, drift=3)


def test_a_breakthrough_curve_gives_its_drift():
    """The data are the solution of Ogata and Banks, for a Dirichlet inlet."""
    t, v, d = np.linspace(1, 8, 25), 2.5, 0.8
    ahead, behind = ((10 + sign * v * t) / np.sqrt(4 * d * t) for sign in (-1, 1))
    values = noisy((erfc(ahead) + np.exp(-(ahead**2)) * erfcx(behind)) / 2)
    walls = {"value": 1}, "free"
    guess = Problem(1, 80, domain=(0, 12), boundary=walls, drift="v", parameters={"v": 0.5})
    fit = dtrw.fit(guess, {"t": t, "c": values}, ["v", "diffusivity"], at={"x": 10})
    assert_recovers(fit, v=v, diffusivity=d)


def test_the_diffusivity_of_a_layer_is_recovered_from_the_outflow():
    walls = {"value": 1}, "absorbing"
    exact = Laminate((Layer(0.5, 0.6), Layer(1, 0.6, 0.1)), walls, "barriers")
    given = {"domain": (0, 1), "medium": "barriers", "boundary": walls, "parameters": {"d": 10}}
    guess = Problem(0.6, "(x < 0.5) + d*(x >= 0.5)", **given)
    data = {"t": T, "outflow": noisy([exact.outflow(t)[1] for t in T])}
    assert_recovers(dtrw.fit(guess, data, "d", "outflow"), d=0.1)


@pytest.mark.parametrize("bias", [{"drift": 2}, {"p_right": 0.52}])
def test_moments_on_an_unbounded_domain_give_the_parameters(bias):
    guess, operational_time = Problem(0.8, 1, boundary="free", **bias), T**0.4 / math.gamma(1.4)
    speed = bias.get("drift") or 0.04 * 2 / 0.02
    fit = dtrw.fit(guess, {"t": T, "mean": noisy(speed * operational_time)}, "alpha", "mean")
    assert_recovers(fit, alpha=0.4)
    data = {"t": T, "variance": noisy(6e-12 * operational_time)}
    fit = dtrw.fit(Problem(0.8, boundary="free"), data, observable="variance")
    assert_recovers(fit, alpha=0.4, diffusivity=3e-12)


def test_release_from_a_square_gives_the_diffusivity():
    t = T[::3]
    guess = Problem(1, 5, domain=[(-1, 1)] * 2, boundary="absorbing", concentration=0.25)
    fit = fit_release(noisy(1 - (1 - released(1, 0.05, t)) ** 2), guess, "diffusivity", t)
    assert_recovers(fit, diffusivity=0.05)


def test_a_time_dependent_source_is_recovered():
    t = np.linspace(0.2, 3, 12)
    guess = Problem(1, dx=0.25, source="s*t", parameters={"s": 0.3})
    assert_recovers(dtrw.fit(guess, {"t": t, "amount": noisy(2 * t**2)}, "s", "amount"), s=2)


@pytest.mark.slow
def test_a_reaction_rate_is_recovered_from_two_species():
    a = Problem(0.6, concentration=1, decay="k", source="b", parameters={"k": 0.1})
    b = Problem(0.8, concentration=0, decay=1, source="k*a", parameters={"k": 0.1})
    t = np.linspace(0.1, 2, 8)
    amounts = np.transpose([expm(np.array([[-3, 1], [3, -1]]) * each) @ [2, 0] for each in t])
    data = {"t": np.tile(t, 2), "species": np.repeat(["a", "b"], len(t))}
    data["amount"] = noisy(amounts / 2 * 5, 0.003)
    fit = dtrw.fit(dtrw.System(a=a, b=b), data, ["k", "scale"], "amount")
    assert_recovers(fit, k=3, scale=2.5)
    assert fit.problem["b"].parameters == {"k": fit.values["k"]}
