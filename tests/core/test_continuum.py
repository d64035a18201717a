"""The continuum solutions, and the lattice's convergence to them."""

import math

import mpmath as mp
import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from scipy.special import airy

from dtrw import Problem, solve
from dtrw.paper.series import series_density
from dtrw.solving import analytic_density

BOUNDARIES = ["reflecting", "absorbing", "periodic", "free"]
BOUNDARIES += [("reflecting", "absorbing"), ("absorbing", "free"), ("free", "reflecting")]


def relaxed(alpha, rate):
    return mittag_leffler(-np.asarray(rate) + 0j, alpha, 1.0).real


def order(errors, spacings):
    return np.polyfit(np.log(spacings), np.log(errors), 1)[0]


@pytest.mark.parametrize(
    ("alpha", "values"),
    [  # by Laplace inversion in 30 digits
        (0.5, [1.5357212742641, 0.3446270226641, 0.1066616171453]),
        (0.7, [1.4554389289810, 0.3529864540356, 0.0774174326043]),
        (0.9, [1.3364696789865, 0.3617446771740, 0.0364009905068]),
    ],
)
def test_the_papers_cases_match_the_check_values(alpha, values):
    np.testing.assert_allclose(
        analytic_density(Problem(alpha), [0, 0.5, 1], 0.5), values, atol=1e-12
    )


def test_the_truncated_series_matches_the_authors_table():
    found = series_density(0.5, 0.1, [0, 1], 0.5, 900)
    np.testing.assert_allclose(found, [1.534823521906514, 0.10666211561931116], rtol=0, atol=1e-10)


@pytest.mark.parametrize("alpha", [0.05, 0.6, 0.999, 1])
@pytest.mark.parametrize("t", [1e-4, 0.5, 1e4])
def test_reflecting_walls_match_inversion_in_high_precision(alpha, t):
    def transform(s, x):
        q = mp.sqrt(s**alpha / 0.1)
        return q * mp.cosh(q * (1 - x)) / (2 * s * mp.sinh(q))

    for x in (0, 0.01, 1):
        with mp.workdps(25):
            exact = float(mp.invertlaplace(lambda s, x=x: transform(s, x), t, method="dehoog"))
        assert analytic_density(Problem(alpha), x, t) == pytest.approx(exact, abs=1e-10)


def test_the_free_line_gives_the_m_wright_function():
    solution = solve(Problem(2 / 3, boundary="free"), 0.5, "analytic")
    width = math.sqrt(0.1 * 0.5 ** (2 / 3))
    m_wright = 3 ** (2 / 3) * airy(np.abs(solution.x) / width / 3 ** (1 / 3))[0]
    np.testing.assert_allclose(solution.density, m_wright / (2 * width), rtol=0, atol=1e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES, ids=str)
@pytest.mark.parametrize("alpha", [0.3, 0.7, 1])
def test_every_boundary_converges_at_second_order(alpha, boundary):
    """From a point on a site, or midway between two, so that each grid meets the cusp alike."""
    errors, spacings = [], []
    for dx in (0.02, 0.01, 0.005):
        (grid,) = Problem(alpha, dx=dx, boundary=boundary).grids
        start = grid.x(np.array(round((0.3 - grid.origin) / grid.dx)))
        problem = Problem(alpha, dx=dx, boundary=boundary, initial=float(start), r=0.5)
        lattice = solve(problem, 1.0)
        errors.append(
            np.abs(lattice.density - analytic_density(problem, lattice.x, lattice.t)).max()
        )
        spacings.append(lattice.dx)
    assert order(errors, spacings) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(("alpha", "r"), [(0.5, 1), (0.7, 1), (0.9, 1), (1, 0.5)])
def test_the_papers_problem_converges_at_second_order(alpha, r):
    spacings, errors = [0.02, 0.01, 0.005], []
    for dx in spacings:
        lattice = solve(Problem(alpha, dx=dx, r=r), 0.5)
        exact = solve(Problem(alpha, dx=dx), lattice.t, "analytic")
        errors.append(np.abs(lattice.density - exact.density).max())
    assert order(errors, spacings) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("sides", [(2,), (2, 1.03), (1, 0.8, 0.71)])
def test_a_mode_of_a_box_relaxes_as_mittag_leffler(sides):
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
        exact = mode(*(np.ix_(*found.x) if len(sides) > 1 else [found.x])) * relaxed(0.6, rate)
        errors.append(np.abs(found.density - exact).max())
    assert order(errors, spacings) == pytest.approx(2, abs=0.05)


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
    assert order(errors, spacings) == pytest.approx(2, abs=0.1)


def test_the_mean_in_a_trap_relaxes_as_mittag_leffler():
    found = solve(Problem(0.6, dx=0.005, boundary="free", potential="5*x^2", initial=0.5), 0.5)
    assert found.expectation().value == pytest.approx(0.5 * relaxed(0.6, 0.5**0.6), rel=1e-3)


def test_a_drift_in_a_box_moves_the_mean_as_t_to_the_alpha():
    box = Problem(0.7, dx=0.05, domain=[(-1, 1)] * 2, boundary="free", drift=(0.3, -0.2))
    found = solve(box, 0.5)
    clock = found.t**0.7 / math.gamma(1.7)
    assert found.expectation(lambda x, y: x).value == pytest.approx(0.3 * clock, rel=0.01)
    assert found.expectation(lambda x, y: y).value == pytest.approx(-0.2 * clock, rel=0.01)


@pytest.mark.parametrize(
    "change", [{"drift": 0.1}, {"potential": "x"}, {"initial": "1"}, {"domain": [(-1, 1)] * 2}]
)
def test_analytic_refuses_what_it_does_not_cover(change):
    with pytest.raises(ValueError, match=r"analytic does not cover.*use method="):
        solve(Problem(0.7, **change), 0.5, "analytic")
