"""Problems and small helpers that the tests of several packages share."""

import math

import numpy as np

from dtrw import Problem, System, solve

TOLERANCE = 1e-11
"""The exact lattice methods agree with each other to this absolute tolerance."""

BOUNDARIES_1D = [
    "reflecting",
    "absorbing",
    "periodic",
    ("reflecting", "absorbing"),
    ("absorbing", "reflecting"),
]

UNIT_INTERVAL = {"alpha": 0.7, "dx": 0.1, "domain": (0, 1)}
RECTANGLE = {"domain": [(-1, 1), (-0.5, 0.5)], "dx": 0.1}
SQUARE = {"domain": [(-1, 1), (-1, 1)], "dx": 0.05}
EXTENDED_PROBLEMS = {
    "dirichlet": {
        "boundary": ({"value": 1}, {"leak": 0.3}),
        "decay": "1 + x",
        "concentration": 0.2,
    },
    "graded": {"alpha": "0.6 + 0.1*x", "boundary": ({"flux": 1}, "absorbing"), "potential": "x^2"},
    "layers": {
        "diffusivity": "0.1 + 0.2*(x > 0.23)",
        "medium": "barriers",
        "drift": 0.3,
        "source": 1,
    },
    "periodic": {
        "boundary": "periodic",
        "drift": 0.5,
        "source": "1 + sin(pi*x)",
        "decay": 2,
        "tempering": 1,
    },
    "aged": {
        "age": 2,
        "boundary": ("absorbing", "free"),
        "decay": 0.5,
        "potential": "2*(x > 0.33)",
    },
    "2-D": {
        "domain": [(0, 1), (0, 0.5)],
        "boundary": [({"value": 1}, "absorbing"), ("periodic",) * 2],
    },
}
"""These arguments of a ``Problem`` add boundary data, sources, decay, media and ageing."""

LOGISTIC = Problem(0.7, source="3*u", decay="3*u", concentration="0.5*exp(-x^2/0.02)")

SITES, DIFFUSIVITY = 20, 0.1
MODE = np.cos(np.pi * (np.arange(SITES) + 0.5) / SITES)
EIGENVALUE = DIFFUSIVITY * (2 * SITES * math.sin(np.pi / (2 * SITES))) ** 2
"""On this mesh ``cos(pi x)`` is an eigenvector, so its amplitude obeys one equation in time."""


def on_coarse_mesh(alpha, **arguments):
    """Return a problem on the mesh of which ``MODE`` is an eigenvector."""
    return Problem(alpha, DIFFUSIVITY, 1 / SITES, (0, 1), **arguments)


def system(shared, **species):
    """Return a ``System`` whose species each have the shared arguments and their own."""
    return System(**{name: Problem(**shared | own) for name, own in species.items()})


def conversion(alpha=0.5, rate=1, **shared):
    """Return the reversible reaction a ⇌ b, in which all the mass is at first a, at x = 0."""
    shared |= {"alpha": alpha, "decay": rate, "parameters": {"k": rate}}
    return system(shared, a={"initial": 0, "source": "k*b"}, b={"source": "k*a"})


def solve_unchecked(source, t, method="auto", **options):
    """Solve without the resolution check, which would warn of a coarse mesh."""
    return solve(source, t, method, check=False, **options)


def solve_steps(problem, n, method, **options):
    """Solve to the end of step n, without the resolution check."""
    return solve(problem, n * problem.dt, method, check=False, **options)


def solve_adaptive(problem, t, **options):
    """Solve by the method "adaptive", without the resolution check."""
    return solve(problem, t, "adaptive", check=False, **options)


def assert_agree(found, expected, tolerance=TOLERANCE):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)
