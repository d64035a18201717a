"""The method "adaptive" does not step over a short pulse, whose effect is known in closed form."""

import math

import numpy as np
import pytest
from cases import on_coarse_mesh, solve_adaptive, solve_unchecked
from scipy.special import gamma

from dtrw import Problem


def rectangular_pulse(t):
    return 1e3 * ((t > 0.6137) & (t < 0.6147))


PULSES = {
    "formula": "1e9*(abs(t - 0.6) < 5e-10)",
    "gaussian": "exp(-((t - 0.6137)/1e-7)^2) / (1e-7*sqrt(pi))",
    "train": "1e4*(t % 0.2 > 0.1)*(t % 0.2 < 0.10002)",
    "function": rectangular_pulse,
    "table": {"t": [0, 0.6, 0.6 + 1e-8, 0.6 + 2e-8], "value": [0, 0, 1e8, 0]},
}


@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize("alpha", [0.05, 1])
def test_a_short_pulse_of_flux_delivers_its_whole_amount(alpha, pulse):
    problem = on_coarse_mesh(alpha, boundary=({"flux": PULSES[pulse]}, "reflecting"))
    assert solve_adaptive(problem, 1, tolerance=1e-5).amount == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("alpha", [0.1, 0.7])
def test_a_short_pulse_of_force_moves_the_mean_as_theory_predicts(alpha):
    problem = Problem(alpha, dx=0.1, boundary="free", potential="-0.1*x*(0.5 < t < 0.501)")
    mean = solve_adaptive(problem, 1, tolerance=1e-8).expectation(lambda x: x).value
    assert mean == pytest.approx(0.01 * (0.501**alpha - 0.5**alpha) / gamma(1 + alpha), rel=1e-3)


def test_a_short_pulse_of_decay_removes_the_exact_fraction():
    problem = on_coarse_mesh(0.3, initial=0.5, decay="1e6*(abs(t - 0.37) < 1e-6)")
    assert solve_adaptive(problem, 1).amount == pytest.approx(math.exp(-2), rel=1e-6)


def test_a_short_pulse_in_a_reaction_is_not_stepped_over():
    problem = Problem(0.3, dx=0.5, concentration=1, decay="1e8*u*(abs(t - 0.4) < 1e-8)")
    np.testing.assert_allclose(solve_unchecked(problem, 1).density, 1 / 3, rtol=1e-6)
