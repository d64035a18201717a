"""The method "adaptive" solves nonlinear and stiff reactions to its tolerance.

The references are known values, from Laplace inversion in 30 digits or from closed forms, SciPy's
ODE solvers, and the Laplace transform of a single eigenmode.
"""

import math

import numpy as np
import pytest
from cases import LOGISTIC, conversion, solve_unchecked, system
from laminate import invert
from scipy.fft import dct, idct
from scipy.integrate import solve_ivp

from dtrw import Problem, solve


def test_logistic_growth_has_its_known_values():
    found = solve(LOGISTIC, 1, accuracy=1e-5)
    assert (found.amount, found.at(0.5)) == pytest.approx((1.01669, 0.51095), abs=1e-5)


def test_conversion_has_its_known_values():
    found = solve(conversion(diffusivity=1), 0.1, accuracy=1e-5)
    assert found["a"].at(0) == pytest.approx(0.7163912656, rel=1e-5)
    assert found["b"].at(0) == pytest.approx(0.0522415479, rel=1e-5)


def test_a_decay_in_proportion_to_the_density_leaves_a_power_law():
    """The law is Fedotov and Falconer's, arXiv:1309.0204. It also sets the far Dirichlet value."""
    alpha, power = 0.5, 4 / 0.5 - 2

    def steady(x):
        return (1 + x / math.sqrt(power * (power + 1) / 2**alpha)) ** (-2 / alpha)

    boundary = {"value": 1}, {"value": steady(4.0)}
    found = solve(Problem(alpha, 1, 0.04, (0, 4), boundary=boundary, decay="2*u"), 2000)
    np.testing.assert_allclose(found.density, steady(found.x), atol=1e-4)


def test_at_alpha_one_the_solution_converges_to_a_spectral_one_by_scipy():
    x, diffusivities = (np.arange(64) + 0.5) / 16, np.array([[0.05], [0.4]])
    squares = (np.pi * np.arange(64) / 4) ** 2

    def rhs(_, flat):
        a, b = both = flat.reshape(2, -1)
        kinetics = [0.1 + a**2 * b - a, 0.9 - a**2 * b]
        return (kinetics - diffusivities * idct(squares * dct(both))).ravel()

    initial = np.r_[1 + 0.5 * np.cos(np.pi * x / 2), np.full(64, 0.9)]
    exact = solve_ivp(rhs, (0, 3), initial, "DOP853", rtol=1e-9, atol=1e-10).y[:, -1]
    a = {"diffusivity": 0.05, "concentration": "1 + cos(pi*x/2)/2", "source": "0.1 + a^2*b"}
    b = {"diffusivity": 0.4, "concentration": 0.9, "source": 0.9, "decay": "a^2"}
    errors = []
    for dx in (1 / 48, 1 / 144):
        found = solve(system({"alpha": 1, "dx": dx, "domain": (0, 4)}, a=a | {"decay": 1}, b=b), 3)
        errors.append(np.abs(np.r_[found["a"].at(x), found["b"].at(x)] - exact).max())
    assert errors[1] < errors[0] / 8 < 1e-4


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.999, 1])
@pytest.mark.parametrize("domain", [(0, 1), [(0, 1), (0, 1)]], ids=["1-D", "2-D"])
def test_a_uniform_initial_condition_follows_the_rate_equations_however_stiff(alpha, domain):
    """The reactions are Robertson's, whose rates span nine decades."""

    def rhs(_, y):
        slow, medium, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [medium - slow, slow - medium - fast, fast]

    exact = solve_ivp(rhs, (0, 40), [1, 0, 0], "Radau", rtol=1e-10, atol=1e-16).y[:, -1]
    robertson = system(
        {"alpha": alpha, "dx": 0.5, "domain": domain},
        a={"concentration": 1, "decay": 0.04, "source": "1e4*b*c"},
        b={"decay": "3e7*b + 1e4*c", "source": "0.04*a"},
        c={"source": "3e7*b^2"},
    )
    for found, expected in zip(solve_unchecked(robertson, 40).values(), exact, strict=True):
        np.testing.assert_allclose(found.density, expected, rtol=1e-6)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("rate", [1, 1e6])
@pytest.mark.parametrize("boundary", ["reflecting", "periodic"])
def test_the_error_of_two_coupled_species_follows_the_tolerance(boundary, rate, tolerance):
    """The cosine is an eigenvector, so two equations in Laplace space give its amplitudes."""
    sites, alphas = 16, np.array([0.2, 0.9])
    relaxation = np.array([0.05, 1e-4]) * (2 * sites * math.sin(np.pi / sites)) ** 2
    mode = np.cos(2 * np.pi * (np.arange(sites) + 0.5) / sites)

    def transform(s):
        def amplitudes(jumps):
            losses = (s + rate) * jumps / (s + rate) ** alphas + s
            first, second = losses
            return np.array([second + rate, rate]) / (first * second + rate * (first + second))

        return amplitudes(0)[:, None] + np.outer(amplitudes(relaxation), mode)

    pair = system(
        {"dx": 1 / sites, "domain": (0, 1), "boundary": boundary, "decay": rate},
        a={
            "alpha": 0.2,
            "diffusivity": 0.05,
            "concentration": "1 + cos(2*pi*x)",
            "source": f"{rate}*b",
        },
        b={"alpha": 0.9, "diffusivity": 1e-4, "source": f"{rate}*a"},
    )
    for found in solve_unchecked(pair, [1e-5, 0.5], tolerance=tolerance):
        for own, exact in zip(found.values(), invert(transform, found.t), strict=True):
            assert np.abs(own.density - exact).max() < tolerance * exact.max()


def test_growth_does_not_magnify_the_error_past_the_tolerance():
    front = Problem(0.8, 1, 0.5, (0, 60), source="u", decay="u", concentration="x < 2")
    found, closer = (solve_unchecked(front, 20, tolerance=each).density for each in (1e-4, 1e-7))
    assert np.abs(found - closer).max() < 1e-4


def test_a_stiff_front_is_not_negative_by_more_than_the_tolerance():
    """Negative densities are clipped to zero, so they would appear as a gain of mass."""
    pair = system(
        {"alpha": 0.5, "dx": 0.1},
        a={"concentration": "x < 0", "decay": "1e6*b"},
        b={"concentration": "2*(x > 0)", "decay": "1e6*a"},
    )
    for found in solve_unchecked(pair, np.geomspace(1e-7, 1, 8), tolerance=1e-4):
        assert found["b"].amount - found["a"].amount == pytest.approx(1, abs=1e-8)


def test_rates_of_1e12_are_not_mistaken_for_a_blow_up():
    problem = Problem(0.3, dx=0.5, concentration="1 + x", source=4e12, decay="1e12*u")
    np.testing.assert_allclose(solve_unchecked(problem, 1).density, 2, rtol=1e-6)
