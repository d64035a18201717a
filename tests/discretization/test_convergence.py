"""The lattice solution converges to that of the continuum equation, at second order in dx.

The references are the method "analytic", Mittag-Leffler relaxation, Boltzmann's distribution and
the closed form of the mean under a drift.
"""

import math

import numpy as np
import pytest
from pymittagleffler import mittag_leffler

from dtrw import Problem, solve
from dtrw.solving import analytic_density

BOUNDARIES = ["reflecting", "absorbing", "periodic", "free"]
BOUNDARIES += [("reflecting", "absorbing"), ("absorbing", "free"), ("free", "reflecting")]


def relaxation(alpha, rate):
    return mittag_leffler(-np.asarray(rate) + 0j, alpha, 1.0).real


def observed_order(errors, spacings):
    return np.polyfit(np.log(spacings), np.log(errors), 1)[0]


@pytest.mark.parametrize("boundary", BOUNDARIES, ids=str)
@pytest.mark.parametrize("alpha", [0.3, 0.7, 1])
def test_every_boundary_converges_at_second_order(alpha, boundary):
    """The point mass is on a site or midway between two, so every mesh samples the cusp alike."""
    errors, spacings = [], []
    for dx in (0.02, 0.01, 0.005):
        (grid,) = Problem(alpha, dx=dx, boundary=boundary).grids
        point = grid.x(np.array(round((0.3 - grid.origin) / grid.dx)))
        problem = Problem(alpha, dx=dx, boundary=boundary, initial=float(point), r=0.5)
        lattice = solve(problem, 1.0)
        errors.append(
            np.abs(lattice.density - analytic_density(problem, lattice.x, lattice.t)).max()
        )
        spacings.append(lattice.dx)
    assert observed_order(errors, spacings) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(("alpha", "r"), [(0.5, 1), (0.7, 1), (0.9, 1), (1, 0.5)])
def test_the_papers_problem_converges_at_second_order(alpha, r):
    spacings, errors = [0.02, 0.01, 0.005], []
    for dx in spacings:
        lattice = solve(Problem(alpha, dx=dx, r=r), 0.5)
        exact = solve(Problem(alpha, dx=dx), lattice.t, "analytic")
        errors.append(np.abs(lattice.density - exact.density).max())
    assert observed_order(errors, spacings) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("sides", [(2,), (2, 1.03), (1, 0.8, 0.71)])
def test_an_eigenmode_relaxes_as_mittag_leffler_in_any_dimension(sides):
    def mode(*x):
        return math.prod(
            np.sin(np.pi * at / side) * np.pi / (2 * side)
            for at, side in zip(x, sides, strict=True)
        )

    spacings, errors = [0.04, 0.02, 0.01], []
    for dx in spacings:
        problem = Problem(
            0.6, 0.1, dx, [(0, side) for side in sides], boundary="absorbing", initial=mode
        )
        found = solve(problem, 0.5)
        rate = 0.1 * found.t**0.6 * sum((np.pi / side) ** 2 for side in sides)
        exact = mode(*(np.ix_(*found.x) if len(sides) > 1 else [found.x])) * relaxation(0.6, rate)
        errors.append(np.abs(found.density - exact).max())
    assert observed_order(errors, spacings) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("boundary", "potential"), [("reflecting", "3*x^2 + x"), ("periodic", "sin(pi*x + 1)")]
)
def test_the_stationary_density_tends_to_boltzmanns(boundary, potential):
    energy = {"reflecting": lambda x: 3 * x**2 + x, "periodic": lambda x: np.sin(np.pi * x + 1)}
    spacings, errors = [0.05, 0.025, 0.0125], []
    for dx in spacings:
        found = solve(Problem(1, dx=dx, r=0.5, boundary=boundary, potential=potential), 100)
        weight = np.exp(-energy[boundary](found.x))
        errors.append(np.abs(found.density - weight / (weight.sum() * dx)).max())
    assert observed_order(errors, spacings) == pytest.approx(2, abs=0.1)


def test_the_mean_in_a_harmonic_trap_relaxes_as_mittag_leffler():
    found = solve(Problem(0.6, dx=0.005, boundary="free", potential="5*x^2", initial=0.5), 0.5)
    assert found.expectation().value == pytest.approx(0.5 * relaxation(0.6, 0.5**0.6), rel=1e-3)


def test_a_drift_in_2d_moves_the_mean_as_t_to_the_alpha():
    problem = Problem(0.7, dx=0.05, domain=[(-1, 1)] * 2, boundary="free", drift=(0.3, -0.2))
    found = solve(problem, 0.5)
    operational_time = found.t**0.7 / math.gamma(1.7)
    assert found.expectation(lambda x, y: x).value == pytest.approx(
        0.3 * operational_time, rel=0.01
    )
    assert found.expectation(lambda x, y: y).value == pytest.approx(
        -0.2 * operational_time, rel=0.01
    )
