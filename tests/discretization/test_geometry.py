"""The geometry enters through `Grid.area` alone: overriding it turns a slab into a sphere.

The references are the sphere's eigenfunction series, and its steady state.
"""

from dataclasses import fields, replace

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from scipy.stats import chi2

from dtrw import Limits, Problem
from dtrw.discretization import Discretization, Mesh
from dtrw.discretization.mesh import Grid
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers import SolverOptions, Task, run

ALPHA, DIFFUSIVITY = 0.7, 0.05


class SphericalGrid(Grid):
    def area(self, x):
        return 4 * np.pi * x**2


def solve_in_a_sphere(problem, t, method):
    assembly = problem.discretization.first
    (slab,) = assembly.mesh.grids
    sphere = SphericalGrid(*(getattr(slab, field.name) for field in fields(slab)))
    discretization = Discretization({"u": replace(assembly, mesh=Mesh((sphere,)))})
    options = SolverOptions(tolerance=1e-8, ensemble=Ensemble(200_000, seed=1))
    return run(Task.of(discretization.assemble(Limits()), t, options), method).solutions[0][0]


def bead(dx, **changes):
    arguments = {"domain": (0, 1), "boundary": ("reflecting", "absorbing"), "concentration": 1}
    return Problem(ALPHA, DIFFUSIVITY, dx, **arguments | changes)


def fraction_released(t):
    """Sum the series. Its terms fall as n**-4, so those left out add less than 1e-10."""
    squares = (np.pi * np.arange(1, 3000)) ** 2
    relaxed = mittag_leffler(-DIFFUSIVITY * squares * t**ALPHA, ALPHA, 1).real
    return 1 - np.sum(6 / squares * relaxed)


@pytest.mark.parametrize("method", ["contour", "subordination", "fd", "adaptive", "laplace"])
def test_release_from_a_sphere_converges_at_second_order(method):
    """The test takes r = 1/4, since at r = 1 the error's leading term happens nearly to vanish."""
    errors, spacings = [], []
    for dx in (0.04, 0.01):
        found = solve_in_a_sphere(bead(dx, r=0.25), 1, method)
        assert found.amount + found.released == pytest.approx(4 * np.pi / 3, rel=1e-9)
        errors.append(found.released / (4 * np.pi / 3) - fraction_released(found.t))
        spacings.append(found.dx)
    assert np.log(errors[0] / errors[1]) / np.log(spacings[0] / spacings[1]) == pytest.approx(
        2, 0.05
    )


def test_monte_carlo_in_a_sphere_is_within_its_standard_errors():
    sampled, exact = (solve_in_a_sphere(bead(0.1), 1, method) for method in ("mc", "fd"))
    scores = (sampled.density - exact.density) / sampled.stderr
    assert 1e-3 < chi2.cdf(np.sum(scores**2), len(scores)) < 1 - 1e-3


def test_a_source_in_a_sphere_with_a_robin_surface_reaches_its_steady_state():
    """At alpha = 1, u = c/(3h) + c (1 - x**2)/(6 D), with c = 3, h = 2 and D = 1."""
    problem = Problem(1, 1, 0.01, (0, 1), boundary=("reflecting", {"leak": 2}), source=3)
    found = solve_in_a_sphere(problem, 30, "laplace")
    np.testing.assert_allclose(found.density, 0.5 + (1 - found.x**2) / 2, atol=0.01**2)
