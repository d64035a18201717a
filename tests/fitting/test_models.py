"""Tests of fits in spheres and cylinders, of averages, of baths and of signed data.

The data are exact, and come from classical closed forms that share no code with the library.
"""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfc, i0e, i1e
from synthetic_data import released

import dtrw
from dtrw import Problem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T = np.geomspace(0.2, 20, 10)


def assert_fits(guess, observable, values, truth, columns=None, **options):
    """Assert that the fit recovers the `truth`, as nearly as the noise floor of 1e-4 allows."""
    data = {"t": T, observable: values} | (columns or {})
    fit = dtrw.fit(guess, data, list(truth), observable, **options)
    assert fit.values == pytest.approx(truth, rel=1e-3)
    return fit


@pytest.mark.parametrize("geometry", ["cylinder", "sphere"])
def test_the_fraction_released_from_a_solid_body(geometry):
    guess = Problem(0.9, 9, domain=(0, 2), geometry=geometry, boundary="absorbing", concentration=7)
    values = released(0.6, 0.1, T, 2, geometry)
    assert_fits(guess, "fraction_released", values, {"alpha": 0.6, "diffusivity": 0.1})


def test_the_outflow_through_a_spherical_shell():
    n = np.arange(1, 100)[:, None]
    series = 1 + 2 * np.sum((-1.0) ** n * np.exp(-0.1 * (n * np.pi) ** 2 * T), axis=0)
    guess = Problem(1, 2, domain=(1, 2), geometry="sphere", boundary=({"value": 1}, "absorbing"))
    fit = assert_fits(guess, "outflow", 8 * np.pi * 0.1 * series, {"diffusivity": 0.1})
    assert fit.model[0] == "geometry: a hollow sphere of radii 1 and 2"


@pytest.mark.slow
def test_the_density_outside_a_sphere():
    guess = Problem(1, 3, domain=(1, 3), geometry="sphere", boundary=({"value": 1}, "free"))
    values = 5 * erfc(1 / np.sqrt(4 * 0.3 * T)) / 2
    assert_fits(guess, "density", values, {"diffusivity": 0.3, "value": 5}, at={"x": 2})


@pytest.mark.slow
def test_recovery_after_bleaching_a_disc():
    """The data are Soumpasis's solution for the mean over the disc."""
    z = 1 / (2 * 0.2 * T)
    guess = Problem(
        1, 2, domain=(0, 3), geometry="cylinder", boundary="free", concentration="(x < 1)"
    )
    truth = {"diffusivity": 0.2, "scale": -1, "background": 1}
    fit = assert_fits(guess, "average", i0e(z) + i1e(z), truth, weight="(x < 1)")
    assert "under the weight (x < 1)" in fit.model[3]


@pytest.mark.slow
def test_a_parameter_of_the_weight_may_vary():
    mode = np.exp(-0.05 * np.pi**2 * T)
    guess = Problem(1, 1, domain=(0, 1), concentration="1 + cos(pi*x)", parameters={"w": 0.8})
    values = 1 + mode * np.sinc(0.37)
    assert_fits(guess, "average", values, {"diffusivity": 0.05, "w": 0.37}, weight="(x < w)")


def test_the_volume_and_the_concentration_of_a_bath():
    ratio = 1.5  # of the bath's volume to the slab's
    brackets = [((n - 0.5) * np.pi, n * np.pi) for n in range(1, 100)]
    q = np.array([brentq(lambda q: np.sin(q) + ratio * q * np.cos(q), *each) for each in brackets])
    weights = 2 * ratio * (1 + ratio) / (1 + ratio + ratio**2 * q**2)
    uptake = 4 * 2 * ratio / (1 + ratio) * (1 - np.exp(-0.05 * np.outer(T, q**2)) @ weights)
    guess = Problem(1, 0.05, boundary={"bath": 20, "ambient": 1})
    assert_fits(guess, "amount", uptake, {"bath": 2 * ratio, "ambient": 4})


def test_a_signed_problem_lets_a_value_change_sign():
    guess = Problem(1, 1, domain=(0, 3), boundary=({"value": 1}, "free"), signed=True)
    values = -2 * erfc(1 / np.sqrt(4 * 0.3 * T))
    assert_fits(guess, "density", values, {"diffusivity": 0.3, "value": -2}, at={"x": 1})
