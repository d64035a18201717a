"""The error of the method "adaptive" follows its tolerance, for one species without reactions.

The references are the Runge-Kutta order conditions, the Laplace transform of a single eigenmode,
and the limit of "fd" as r tends to 0.
"""

from dataclasses import replace

import numpy as np
import pytest
from cases import EIGENVALUE, MODE, on_coarse_mesh, solve_adaptive
from laminate import invert

from dtrw import Problem, solve
from dtrw.solvers.adaptive.integrator import EMBEDDED, TABLEAU
from dtrw.solvers.exponentials import Modes


def test_the_tableau_is_of_order_four_and_its_estimate_of_order_three():
    c, a = TABLEAU.sum(axis=1), TABLEAU
    trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ a @ c])
    densities = np.array([1, 2, 3, 6, 4, 8, 12, 24])
    np.testing.assert_allclose(trees @ TABLEAU[-1] * densities, 1, rtol=1e-13)
    np.testing.assert_allclose((trees @ EMBEDDED * densities)[:4], 1, rtol=1e-13)


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.999, 1 - 1e-12])
@pytest.mark.parametrize("tempering", [0, 3])
def test_the_sum_of_exponentials_modes_match_the_laplace_transform_of_the_memory(alpha, tempering):
    rates, weights, instantaneous = Modes.of(np.array([alpha]), tempering, 1, 1e4, tolerance=1e-6)
    s = np.geomspace(1, 1e4, 50)
    exact = ((s + tempering) ** alpha - tempering**alpha) / s
    np.testing.assert_allclose(
        instantaneous + (weights / (s + rates)).sum(axis=0), exact, rtol=1e-7
    )


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6, 1e-9])
@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.7, 0.99, 1])
def test_the_error_follows_the_tolerance(alpha, tolerance):
    problem = on_coarse_mesh(
        alpha, concentration="1 + cos(pi*x)", source="(1 + cos(pi*x))*t", decay=0.5, tempering=0.2
    )

    def transform(s):
        jumps = EIGENVALUE / ((s + 0.7) ** alpha - 0.2**alpha)
        return (1 + 1 / s**2) / (s + 0.5) * (1 + MODE / (1 + jumps))

    for found in solve_adaptive(problem, [0.01, 1, 3], tolerance=tolerance):
        exact = invert(transform, found.t)
        assert np.abs(found.density - exact).max() < tolerance * exact.max()


def test_a_looser_tolerance_takes_fewer_steps():
    problem = on_coarse_mesh(0.3, potential="x*sin(10*t)", initial=0.5)
    loose, tight = (solve_adaptive(problem, 2, tolerance=each).steps for each in (1e-3, 1e-7))
    assert 3 * loose < tight < 1000


@pytest.mark.parametrize(
    "arguments",
    [
        {"potential": "2*x*sin(5*t)", "initial": 0.3},
        {"boundary": ({"value": "t"}, {"leak": 1}), "decay": "t*(1 + x)"},
        {"alpha": "0.8 + 0.1*x", "boundary": {"flux": "exp(-t)"}, "tempering": 1},
        {"age": 1, "initial": "x", "boundary": "absorbing"},
    ],
    ids=str,
)
def test_adaptive_is_the_limit_of_the_lattice_as_r_falls(arguments):
    problem = Problem(**{"alpha": 0.8, "dx": 0.1, "domain": (0, 1)} | arguments)
    errors = []
    for r in (0.04, 0.004):
        lattice = solve(replace(problem, r=r), 1, "fd", check=False)
        errors.append(np.abs(lattice.density - solve_adaptive(problem, lattice.t).density).max())
    assert errors[1] < errors[0] / 5 < 1e-2


@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.8])
def test_a_source_that_is_singular_at_time_zero_is_integrated_accurately(alpha):
    """A source in proportion to ``t**(alpha - 1)`` is a constant source in Caputo's form."""
    source = f"(1 + cos(pi*x)) * t^({alpha} - 1) / gamma({alpha})"
    found = solve_adaptive(on_coarse_mesh(alpha, source=source), 2)
    exact = invert(lambda s: (s**-alpha + MODE / (s**alpha + EIGENVALUE)) / s, 2)
    np.testing.assert_allclose(found.density, exact, rtol=0, atol=1e-6 * exact.max())


def test_many_outputs_take_one_run_and_are_at_exactly_the_requested_times():
    problem, times = on_coarse_mesh(0.2, source="1 + sin(3*t)"), np.linspace(2, 0, 201)
    found = solve_adaptive(problem, times)
    assert [each.t for each in found] == times.tolist()
    assert found[0].steps < 2 * len(times)
    exact = times + (1 - np.cos(3 * times)) / 3
    np.testing.assert_allclose([each.amount for each in found], exact, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "values"),
    [("alpha", np.linspace(0.996, 1, 9)), ("diffusivity", np.linspace(0.1, 0.1004, 9))],
)
def test_the_solution_is_smooth_in_alpha_and_the_diffusivity(name, values):
    problem = on_coarse_mesh(0.9, initial="x", boundary="absorbing")
    amounts = [solve_adaptive(replace(problem, **{name: value}), 1).amount for value in values]
    assert np.abs(np.diff(amounts, 2)).max() < 0.01 * np.abs(np.diff(amounts)).min()


def test_the_solution_at_time_zero_is_the_initial_condition():
    found = solve_adaptive(on_coarse_mesh(0.5, concentration=2, source="t"), 0)
    assert (found.t, found.amount, found.released) == pytest.approx((0, 2, 0))


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (Problem(0.5), {"tolerance": 0}, "tolerance must be from"),
        (Problem(0.5).walk(), {}, "needs a Problem"),
        (Problem(1, waiting=[0, 0.5, 0.5]), {}, "does not cover a tabulated"),
        (Problem(0.5, source="1 + sin(1e9*t)"), {}, "turns more than"),
        (Problem(0.5, source="1/t"), {}, "too singular"),
    ],
)
def test_adaptive_refuses_what_it_cannot_solve(source, options, cause):
    with pytest.raises(ValueError, match=cause):
        solve_adaptive(source, 1, **options)
