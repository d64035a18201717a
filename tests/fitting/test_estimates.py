"""Fits to data from closed forms, which share no code with the library."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from intervals import CASES, trial
from laminate import Laminate, Layer
from measured import noise, released, slab
from scipy.linalg import expm
from scipy.optimize import curve_fit
from scipy.special import erfc, erfcx

import dtrw
from dtrw import Problem
from dtrw.fitting.curves import Curves

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T = np.geomspace(0.05, 30, 30)


def noisy(values, share=0.01, correlation=0.0):
    values, rng = np.ravel(values), np.random.default_rng(1)
    return values + share * np.abs(values).max() * noise(rng, len(values), correlation)


def release(data, start=None, vary=("alpha", "diffusivity"), t=T, **more):
    data = {"t": t, "released": data, **more}
    return dtrw.fit(start or slab(0.5, 1), data, vary, "released")


def assert_finds(found, **true):
    """Within four standard errors, which are themselves small."""
    for name, value in true.items():
        assert abs(found.values[name] - value) < 4 * found.stderr[name] < 0.4 * abs(value), found


def said(found, words):
    return any(words in text for text in found.warnings)


@pytest.fixture(scope="module")
def usual():
    return release(noisy(released(0.7, 0.05, T)))


@pytest.mark.parametrize(("alpha", "start"), [(0.06, 0.46), (0.85, 0.45), (1.0, 0.6)])
def test_exact_data_give_back_their_numbers(alpha, start):
    found = release(released(alpha, 0.05, T), slab(start, 5))
    assert found.values == pytest.approx({"alpha": alpha, "diffusivity": 0.05}, rel=1e-4)
    assert said(found, "alpha is at its bound of 1") == said(found, "fits as well") == (alpha == 1)


@pytest.mark.parametrize("weighted", [False, True])
def test_it_is_the_least_squares_of_the_continuum(weighted):
    errors = 0.002 * np.linspace(1, 8, len(T)) if weighted else np.full(len(T), 0.01)
    data = released(0.6, 0.05, T) + errors * np.random.default_rng(2).normal(size=len(T))
    given = {"sigma": errors, "absolute_sigma": True} if weighted else {}
    best, covariance = curve_fit(lambda t, a, d: released(a, d, t), T, data, (0.6, 0.05), **given)
    plain = np.sqrt(np.diag(covariance))
    found = release(data, **{"stderr": errors} if weighted else {})
    assert np.all(np.abs([*found.values.values()] - best) < 0.1 * plain)
    assert [*found.stderr.values()] == pytest.approx(1.25 * plain, rel=0.21)  # for the doubt in rho
    assert found.rms == pytest.approx(np.std(data - released(*best, T)), rel=0.05)
    assert found.warnings == []


def test_units_change_nothing(usual):
    hours, metres = 3600.0, 5e-5
    found = release(noisy(released(0.7, 0.05, T)), slab(0.3, 1e-17, metres), t=T * hours)
    alpha = found.values["alpha"]
    assert found.intervals["alpha"] == pytest.approx(usual.intervals["alpha"], abs=2e-3)
    converted = found.values["diffusivity"] * hours**alpha / metres**2
    assert converted == pytest.approx(usual.values["diffusivity"], rel=2e-3)
    assert found.units == {"diffusivity": f"length^2/time^{alpha:.4g}"}
    assert found.warnings == []


def test_it_compares_with_the_best_ordinary_diffusion(usual):
    data = noisy(released(0.7, 0.05, T))
    (best,), _ = curve_fit(lambda t, d: released(1, d, t), T, data, [0.05])
    assert usual.ordinary.values == pytest.approx({"diffusivity": best}, rel=0.01)
    assert usual.ordinary.rms == pytest.approx(
        np.mean((data - released(1, best, T)) ** 2) ** 0.5, rel=0.01
    )


def test_the_fitted_problem_predicts(usual):
    later = dtrw.solve(pickle.loads(pickle.dumps(usual)).problem, t=300).released
    assert later == pytest.approx(released(*usual.values.values(), [300])[0], abs=1e-4)


def test_the_band_is_that_of_a_linear_model(usual):
    lines = Curves.of(usual._found).lines
    truth = released(0.7, 0.05, lines["t"])
    assert np.all(np.abs(lines["fit"] - truth) < 2 * (lines["high"] - lines["fit"]))
    typical = 1.96 * usual.rms * math.sqrt(2 / len(T))
    assert np.median(lines["high"] - lines["fit"]) == pytest.approx(1.25 * typical, rel=0.4)
    assert len(usual.plot().axes) == 2


@pytest.mark.parametrize("sets", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_the_intervals_hold(sets):
    """With 95% intervals, so many misses have a chance under 1e-3. Half as wide, 33% would miss."""
    outcomes = np.array([trial(case, 1000 + seed) for case in CASES for seed in range(sets)])
    assert np.all((~outcomes[:, :2]).sum(axis=0) <= {1: 4, 10: 16}[sets])


def test_correlated_noise_widens_the_intervals_and_is_named():
    t = np.geomspace(0.05, 30, 120)
    plain, slow = (release(noisy(released(0.7, 0.05, t), 0.005, rho), t=t) for rho in (0, 0.7))
    widening = math.sqrt((1 + 0.7) / (1 - 0.7))
    assert slow.stderr["alpha"] / plain.stderr["alpha"] == pytest.approx(widening, rel=0.4)
    assert said(slow, "correlated")
    assert plain.warnings == []


def test_a_wrong_model_is_said_not_to_fit():
    assert said(release(1 - np.exp(-((T / 5) ** 2))), "does not fit: the residuals are systematic")
    assert said(release(100 * noisy(released(0.7, 0.05, T))), "vary scale")
    small_errors = release(noisy(released(0.7, 0.05, T)), stderr=0.001)
    assert said(small_errors, "stderr understates")
    assert_finds(small_errors, alpha=0.7)


def test_what_the_data_cannot_tell_is_said():
    data = noisy(released(0.7, 0.05, T))
    twins = release(data, vary=["diffusivity", "scale", "concentration"], start=slab(0.7, 1))
    assert said(twins, "cannot tell scale and concentration apart")
    assert twins.intervals["concentration"] == (0, math.inf)
    idle = release(data, replace(slab(0.7, 1), parameters={"k": 2}), ["diffusivity", "k"])
    assert idle.warnings == ["the data do not determine k: it has no effect on the model here"]
    assert_finds(idle, diffusivity=0.05)


def test_early_release_leaves_the_diffusivity_open_beside_a_scale():
    t = np.geomspace(1e-3, 1e-2, 12)
    found = release(noisy(released(0.7, 0.01, t)), slab(0.7, 1), ["diffusivity", "scale"], t)
    assert found.intervals["diffusivity"][0] < 0.01
    assert said(found, "cannot tell diffusivity and scale apart")


def test_a_rate_that_is_zero_is_at_its_bound():
    growing = noisy(1 - released(0.7, 0.05, T)) * (1 + T / 300)
    found = dtrw.fit(slab(0.7, 0.05), {"t": T, "amount": growing}, "decay", "amount")
    assert found.values["decay"] == found.intervals["decay"][0] == 0 < found.intervals["decay"][1]
    assert said(found, "decay is at its bound of 0")


def test_a_grid_that_cannot_be_fine_enough_is_said():
    data = {"t": T, "released": released(0.3, 0.001, T)}
    found = dtrw.fit(slab(0.5, 1), data, observable="released", limits=dtrw.Limits(seconds=30))
    assert said(found, "the grid may be too coarse")


def test_profiles_with_a_scale_and_a_background():
    x, exact = np.linspace(0, 4, 15), Laminate((Layer(40, 0.5),), ({"value": 1}, "reflecting"))
    values = noisy([3 * exact.density(x, t) + 0.5 for t in (0.5, 5)])
    data = {"t": np.repeat([0.5, 5], len(x)), "x": np.tile(x, 2), "density": values}
    start = Problem(0.9, 100, domain=(0, 1), boundary=({"value": 1}, "free"))
    found = dtrw.fit(start, data, ["alpha", "diffusivity", "scale", "background"])
    assert_finds(found, alpha=0.5, diffusivity=1, scale=3, background=0.5)
    assert len(found.plot().axes[0].containers) == 2


@pytest.mark.parametrize("held", [1e20, 1e-12])
def test_a_wall_is_found_in_the_units_of_the_data(held):
    x, exact = np.linspace(0, 4, 15), Laminate((Layer(40, 0.5),), ({"value": held}, "reflecting"))
    start = Problem(0.5, 100, domain=(0, 1), boundary=({"value": 1}, "free"))
    data = {"x": x, "density": noisy(exact.density(x, 2))}
    found = dtrw.fit(start, data, ["diffusivity", "value"], at={"t": 2})
    assert_finds(found, diffusivity=1, value=held)
    assert found.warnings == []


def test_a_plateau_of_early_release_does_not_hold_the_search():
    found = release(noisy(87 * released(0.7, 0.05, T)), slab(0.7, 1), ["diffusivity", "scale"])
    assert_finds(found, diffusivity=0.05, scale=87)


@pytest.mark.slow
def test_alpha_is_told_from_dispersion_behind_a_drift():
    """Ordinary diffusion with a far larger D is a second minimum here."""
    walls, t = ({"value": 1}, "absorbing"), np.linspace(0.04, 1, 25)
    exact = Laminate((Layer(4, 0.7, 0.35),), walls, drift=3)
    data = {"t": t, "density": noisy([exact.density([1], each) for each in t], 0.002)}
    start = Problem(0.3, 35, domain=(0, 4), boundary=walls, drift=0.3)
    found = dtrw.fit(start, data, ["alpha", "diffusivity", "drift"], at={"x": 1})
    assert_finds(found, alpha=0.7, drift=3)


def test_a_breakthrough_curve_gives_its_drift():
    """The solution of Ogata and Banks, for a held inlet."""
    t, v, d = np.linspace(1, 8, 25), 2.5, 0.8
    ahead, behind = ((10 + sign * v * t) / np.sqrt(4 * d * t) for sign in (-1, 1))
    values = noisy((erfc(ahead) + np.exp(-(ahead**2)) * erfcx(behind)) / 2)
    walls = {"value": 1}, "free"
    start = Problem(1, 80, domain=(0, 12), boundary=walls, drift="v", parameters={"v": 0.5})
    found = dtrw.fit(start, {"t": t, "c": values}, ["v", "diffusivity"], at={"x": 10})
    assert_finds(found, v=v, diffusivity=d)


def test_a_layer_is_found_from_the_outflow():
    walls = {"value": 1}, "absorbing"
    exact = Laminate((Layer(0.5, 0.6), Layer(1, 0.6, 0.1)), walls, "barriers")
    given = {"domain": (0, 1), "medium": "barriers", "boundary": walls, "parameters": {"d": 10}}
    start = Problem(0.6, "(x < 0.5) + d*(x >= 0.5)", **given)
    data = {"t": T, "outflow": noisy([exact.outflow(t)[1] for t in T])}
    assert_finds(dtrw.fit(start, data, "d", "outflow"), d=0.1)


@pytest.mark.parametrize("bias", [{"drift": 2}, {"p_right": 0.52}])
def test_moments_on_the_free_line(bias):
    start, clock = Problem(0.8, 1, boundary="free", **bias), T**0.4 / math.gamma(1.4)
    speed = bias.get("drift") or 0.04 * 2 / 0.02
    found = dtrw.fit(start, {"t": T, "mean": noisy(speed * clock)}, "alpha", "mean")
    assert_finds(found, alpha=0.4)
    data = {"t": T, "variance": noisy(6e-12 * clock)}
    found = dtrw.fit(Problem(0.8, boundary="free"), data, observable="variance")
    assert_finds(found, alpha=0.4, diffusivity=3e-12)


def test_a_square_releases_as_two_slabs_do():
    t = T[::3]
    start = Problem(1, 5, domain=[(-1, 1)] * 2, boundary="absorbing", concentration=0.25)
    found = release(noisy(1 - (1 - released(1, 0.05, t)) ** 2), start, "diffusivity", t)
    assert_finds(found, diffusivity=0.05)


def test_a_forcing_that_varies_in_time():
    t = np.linspace(0.2, 3, 12)
    start = Problem(1, dx=0.25, source="s*t", parameters={"s": 0.3})
    assert_finds(dtrw.fit(start, {"t": t, "amount": noisy(2 * t**2)}, "s", "amount"), s=2)


@pytest.mark.slow
def test_a_system_follows_its_rate_equations():
    a = Problem(0.6, concentration=1, decay="k", source="b", parameters={"k": 0.1})
    b = Problem(0.8, concentration=0, decay=1, source="k*a", parameters={"k": 0.1})
    t = np.linspace(0.1, 2, 8)
    amounts = np.transpose([expm(np.array([[-3, 1], [3, -1]]) * each) @ [2, 0] for each in t])
    data = {"t": np.tile(t, 2), "species": np.repeat(["a", "b"], len(t))}
    data["amount"] = noisy(amounts / 2 * 5, 0.003)
    found = dtrw.fit(dtrw.System(a=a, b=b), data, ["k", "scale"], "amount")
    assert_finds(found, k=3, scale=2.5)
    assert found.problem["b"].parameters == {"k": found.values["k"]}
