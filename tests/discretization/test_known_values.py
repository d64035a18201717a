"""Boundary data, sources, decay and media give the known values of the continuum equation.

The values come from Laplace inversion in 30 digits, or from closed forms.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import gamma

from dtrw import Problem, solve

DIRICHLET = {"diffusivity": 1, "domain": (0, 1), "boundary": ({"value": 1}, "free")}
TWO_LAYERS = {
    "alpha": "0.3 + 0.45*(x > 0)",
    "diffusivity": "1 - 0.75*(x > 0)",
    "medium": "traps",
    "boundary": "free",
}


def moment(power):
    return lambda found: found.expectation(lambda x: x**power).value


def at(x):
    return lambda found: found.at(x)


# Each case has the arguments, the time, the quantity to measure, and its known value.
# The case "source" is McLean's example, in arXiv:2003.09805.
KNOWN = {
    "dirichlet, near": (DIRICHLET | {"alpha": 0.5}, 1, at(0.3), 0.7793365336),
    "dirichlet, far": (DIRICHLET | {"alpha": 0.5}, 1, at(1), 0.4214253280),
    "dirichlet, with decay": (DIRICHLET | {"alpha": 0.5, "decay": 2}, 1, at(0.3), 0.6976548535),
    "source": (
        {"alpha": 0.6, "diffusivity": 1, "domain": (0, 2), "boundary": "absorbing"}
        | {"concentration": "x*(2 - x)", "source": "2*t*exp(-t)"},
        *(2, at(1), 0.4977151725),
    ),
    "robin": (
        {"alpha": 0.6, "boundary": {"leak": 0.3}, "initial": "1"},
        *(3, lambda found: found.amount, 0.7159842038),
    ),
    "layers": (TWO_LAYERS, 10, lambda found: found.probability[found.x > 0].sum(), 0.5121197000),
    "tempering": ({"alpha": 0.5, "tempering": 1, "boundary": "free"}, 2, moment(2), 0.8988462547),
    "age": (
        {"alpha": 0.6, "age": 3, "boundary": "free"},
        *(2, moment(2), 0.2 * (5**0.6 - 3**0.6) / gamma(1.6)),
    ),
    "oscillating drift": (
        {"alpha": 0.2, "potential": "-3*x*sin(10*t)", "boundary": "free"},
        *(2, moment(1), 0.0568313099),
    ),
    "morphogen": (
        DIRICHLET | {"alpha": 0.5, "boundary": ({"flux": 3}, "free"), "decay": 4},
        *(12, at(0.5), 3 * math.sqrt(2) / 4 * math.exp(-math.sqrt(2) / 2)),
    ),
}

TIME_DEPENDENT = {"source", "oscillating drift"}


@pytest.mark.parametrize(
    ("case", "method"),
    [(case, "adaptive") for case in KNOWN]
    + [(case, "contour") for case in KNOWN if case not in TIME_DEPENDENT]
    + [("source", "fd")],
)
def test_known_values_are_approached_at_second_order(case, method):
    arguments, t, measure, known = KNOWN[case]
    dx = 0.1 if case in (*TIME_DEPENDENT, "layers") else 0.05
    problems = (Problem(**arguments, dx=each) for each in (dx, dx / 2))
    coarse, fine = (measure(solve(p, t, method, check=False, tolerance=1e-7)) for p in problems)
    assert abs(fine - known) < max(abs(coarse - known) / 3.3, 1e-6 * known)
    assert (4 * fine - coarse) / 3 == pytest.approx(known, rel=1e-4)


def test_walkers_accumulate_where_alpha_is_least():
    found = solve(Problem("0.4 + 0.4*x", 1, 0.05, (0, 1), initial="1"), 1e4, accuracy=1e-6)
    assert found.at(0.5) == pytest.approx(0.56279, abs=1e-5)


@pytest.mark.parametrize("method", ["contour", "adaptive"])
def test_the_mean_stays_at_the_interface_of_two_layers_of_traps(method):
    for found in solve(Problem(**TWO_LAYERS, dx=0.1), [0.1, 10], method, check=False):
        assert abs(moment(1)(found)) < 0.1**2 / 4


def test_traps_accumulate_walkers_where_d_is_least_and_barriers_do_not():
    traps = Problem(0.8, "1 + x^2", initial="1", medium="traps")
    found, uniform = (solve(p, 1e9) for p in (traps, replace(traps, medium="barriers")))
    np.testing.assert_allclose(found.density * (1 + found.x**2), 2 / np.pi, rtol=1e-4)
    np.testing.assert_allclose(uniform.density, 0.5, rtol=1e-6)
