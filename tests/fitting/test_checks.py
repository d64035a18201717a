"""Tests of what a fit says about its own model: the shape, the units and the stated errors."""

import numpy as np
import pytest
from fit_checks import quiet_fit, shape_trial
from synthetic_data import released, slab

import dtrw
from dtrw import Problem
from dtrw.fitting.comparisons import Comparisons

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T = np.geomspace(0.05, 30, 20)
NOISE = np.random.default_rng(0).normal(0, 0.004, len(T))
FROM_A_SPHERE = released(1, 0.02, T, geometry="sphere") + NOISE
FROM_A_SLAB = released(0.7, 0.05, T) + NOISE
LOADED = {"boundary": "absorbing", "concentration": 1}


def warns_of(fit, words):
    return any(words in text for text in fit.warnings)


@pytest.mark.parametrize(
    ("arguments", "observable", "amount", "options"),
    [
        (LOADED, "fraction_released", 1, {}),
        (LOADED, "released", 70, {"vary": ["alpha", "diffusivity", "scale"]}),
        (LOADED, "released", 1, {"at": {"end": "low"}}),
        ({"boundary": {"value": 3}}, "amount", 6, {}),
        (
            {"boundary": ("absorbing", "reflecting"), "domain": (2, 5), "initial": "1"},
            "released",
            1,
            {},
        ),
    ],
)
def test_ordinary_diffusion_in_a_sphere_is_not_taken_for_subdiffusion(
    arguments, observable, amount, options
):
    data = {"t": T, observable: amount * FROM_A_SPHERE}
    fit = dtrw.fit(Problem(0.7, **arguments), data, observable=observable, **options)
    assert fit.intervals["alpha"][1] < 1
    assert warns_of(fit, "in a sphere")
    sphere_rms = float(next(note for note in fit.notes if "sphere" in note).split()[-4])
    assert (
        0.7 < sphere_rms / (amount * np.sqrt(np.mean(NOISE**2))) < 1.01
    )  # the truth is a candidate


def test_a_density_is_compared_at_the_same_depth_below_the_surface():
    """The data are the series for a sphere, at a radius of 0.8."""
    n = np.arange(1, 200)[:, None]
    modes = 2 * (-1.0) ** (n + 1) * np.sinc(0.8 * n) * np.exp(-0.02 * (n * np.pi) ** 2 * T)
    guess = Problem(0.7, domain=(3, 4), boundary=("absorbing", "reflecting"), concentration=1)
    fit = dtrw.fit(guess, {"t": T, "density": modes.sum(axis=0) + NOISE}, at={"x": 3.2})
    ordinary = Comparisons(None).with_other_shapes(fit._found.best).shapes["sphere"]
    assert ordinary.values == pytest.approx({"diffusivity": 0.02}, rel=0.02)


@pytest.mark.parametrize("bath", [{"bath": 4, "ambient": 1}, [{"bath": 2, "ambient": 1}] * 2])
def test_a_bath_keeps_its_proportion_to_the_sample_in_another_shape(bath):
    volume = 4 * np.pi / 3
    bead = Problem(1, 0.02, geometry="sphere", boundary={"bath": 2 * volume, "ambient": 1})
    uptake = [2 / volume * each.amount for each in dtrw.solve(bead, T, method="adaptive")]
    fit = dtrw.fit(
        Problem(0.7, boundary=bath), {"t": T, "amount": uptake + NOISE}, "alpha", "amount"
    )
    ordinary = Comparisons(None).with_other_shapes(fit._found.best).shapes["sphere"]
    assert ordinary.values == pytest.approx({"diffusivity": 0.02}, rel=0.02)


@pytest.mark.slow
def test_a_joint_fit_is_checked_against_other_shapes_too():
    slower = released(1, 0.005, T, geometry="sphere") - NOISE
    data = {
        "run": np.repeat([1, 2], len(T)),
        "t": np.tile(T, 2),
        "released": np.r_[FROM_A_SPHERE, slower],
    }
    assert warns_of(
        dtrw.fit(slab(0.7, 1), data, observable="released", by="run", shared="alpha"), "in a sphere"
    )


@pytest.mark.slow
def test_a_sphere_is_always_named_and_true_subdiffusion_is_not():
    assert all(shape_trial("sphere", 1, seed) == (True, True) for seed in range(10))
    assert not any(shape_trial("slab", 0.6, seed)[1] for seed in range(3))


def test_a_stated_geometry_is_trusted_and_a_check_that_cannot_be_made_says_so():
    data = {"t": T, "fraction_released": FROM_A_SPHERE}
    stated = dtrw.fit(Problem(0.7, geometry="slab", **LOADED), data, observable="fraction_released")
    assert "sphere" not in str(stated)
    uneven = Problem(0.7, boundary="absorbing", concentration="1 + x**2/10")
    fit = dtrw.fit(uneven, data, observable="fraction_released")
    assert "could not be checked, because the initial condition" in fit.notes[-1]


@pytest.mark.parametrize(
    ("concentration", "factor", "kind"),
    [
        (1, 1, "fractions"),
        (0.5, 100, "percentages"),
        (0.5, 1, None),
        (0.1, 0.2, None),
        (20, 40, None),
    ],
)
def test_fractions_that_are_fitted_as_amounts_give_a_warning(concentration, factor, kind):
    guess = Problem(0.7, boundary="absorbing", concentration=concentration)
    data = {"t": T, "released": factor * released(0.7, 0.2, T)}
    fit = dtrw.fit(guess, data, "diffusivity", "released")
    found = [text.split(":")[0] for text in fit.warnings if "fraction_released" in text]
    assert found == ([f"the data may be {kind}"] if kind else [])


@pytest.mark.parametrize(
    ("arguments", "headings", "warning"),
    [
        ({"initial": "(1)"}, ("t", "Released (mg)"), "holds an amount"),
        ({"concentration": 0.5}, ("t", "Released (mg)"), None),
        ({"initial": "(1)"}, ("t", "Mt/Minf"), None),
        (
            {"initial": "(1)", "boundary": {"bath": 50}},
            ("t", "Mt/Minf"),
            "is relative to the final",
        ),
        ({"boundary": {"value": 1}}, ("t", "Mt/Minf"), "may be an uptake"),
        ({"initial": "(1)"}, ("Time (h^1/2)", "Release"), "may be a root or a logarithm"),
        ({"initial": "(1)"}, ("t", "Release", "SE (time)"), "may not hold the values' absolute"),
    ],
)
def test_a_heading_that_is_at_odds_with_the_model_gives_a_warning(arguments, headings, warning):
    data = dict(zip(headings, (T, FROM_A_SLAB, 0.004), strict=False))
    fit = dtrw.fit(
        Problem(0.7, **{"boundary": "absorbing"} | arguments), data, "diffusivity", "released"
    )
    found = [text for text in fit.warnings if text.startswith("the column")]
    assert [warning in text for text in found] == [True] * bool(warning)


@pytest.mark.parametrize("stated", [0.004, 0.13])
def test_stated_errors_far_above_the_residuals_give_a_warning_and_their_column_is_named(stated):
    data = {"t": T, "released": FROM_A_SLAB, "SE": stated}
    fit = dtrw.fit(slab(0.7, 1), data, "diffusivity", "released")
    assert warns_of(fit, "the stated errors are far larger") == (stated > 0.1)
    assert "weights: the standard errors in the column 'SE'" in fit.model


def test_alpha_held_at_one_is_not_compared_with_itself():
    fit = dtrw.fit(slab(1, 1), {"t": T, "released": FROM_A_SLAB}, "diffusivity", "released")
    assert "alpha fixed" not in str(fit)


def test_the_summary_begins_with_the_model():
    guess = Problem(0.7, domain=(0, 3), boundary=("reflecting", {"leak": 2}), concentration=0.5)
    fit = dtrw.fit(guess, {"t": T, "Q": FROM_A_SLAB}, "scale", columns={"amount": "Q"})
    assert str(fit).splitlines()[:4] == [
        "geometry: a slab of thickness 3, x from 0 to 3 (assumed)",
        "boundaries: at x = 0, reflecting; at x = 3, leaking with the transfer coefficient 2",
        "initial condition: uniformly loaded, at a concentration of 0.5",
        "observable: amount, the amount in the sample, times scale; from the column 'Q'",
    ]


@pytest.mark.slow
def test_a_scale_does_not_magnify_the_rounding_error_of_a_solve():
    """From this guess, the scan passes diffusivities at which nothing has crossed the membrane."""
    t, n = np.linspace(0.16, 8, 50), np.arange(1, 200)[:, None]
    flux = 0.1 + 0.2 * np.sum((-1.0) ** n * np.exp(-0.1 * (n * np.pi) ** 2 * t), axis=0)
    data = {"t": t, "outflow": flux + np.random.default_rng(9).normal(0, 0.01, len(t))}
    guess = Problem(0.5, 0.05, domain=(0, 1), boundary=({"value": 1}, "absorbing"))
    fit, solves = quiet_fit(guess, data, ["alpha", "diffusivity", "scale"], "outflow")
    assert fit.ordinary.values == pytest.approx({"diffusivity": 0.1, "scale": 1}, rel=0.2)
    assert solves < 600  # on the rough surface of the magnified error, it takes over 1,200
