"""Solutions of the subdiffusion equation itself, Eq. (1), from a point and without force."""

import numpy as np
from numpy.typing import ArrayLike

from dtrw import checks
from dtrw.arrays import ComplexArray, FloatArray
from dtrw.initial import starting_point
from dtrw.limits import Refusal
from dtrw.problem import Problem
from dtrw.quadrature import talbot


def require_analytic(problem: object, earliest: float) -> Problem:
    """The problem, if ``analytic_density`` covers it from the ``earliest`` time on."""
    if not isinstance(problem, Problem):
        raise Refusal("analytic needs a Problem, not a Walk")
    if len(problem.grids) > 1:
        raise Refusal("analytic does not cover boxes")
    if problem.jumps.forced:
        raise Refusal("analytic does not cover a bias, a drift or a potential")
    if starting_point(problem.initial, 1) is None:
        raise Refusal("analytic does not cover an initial profile")
    if earliest == 0:
        raise Refusal("analytic has no density at t = 0, where u is a delta function")
    return problem


def analytic_density(problem: Problem, x: ArrayLike, t: float) -> FloatArray:
    """``u(x, t)`` at any points of the domain, by inverting its Laplace transform.

    With ``q = sqrt(s**alpha / D)`` the transform is ``q exp(-q |x - x0|) / (2 s)``, the M-Wright
    solution of the free line, times a factor that sums the images in the walls.
    """
    (grid,) = require_analytic(problem, checks.non_negative("t", t)).grids
    (start,) = starting_point(problem.initial, 1) or ()
    x = np.asarray(x, dtype=np.float64)
    left, right, length = np.minimum(x, start), np.maximum(x, start), grid.high - grid.low
    low, high = ({"reflecting": 1, "absorbing": -1}.get(end, 0) for end in grid.ends)
    density = np.zeros(x.shape)
    for s, weight in zip(*talbot(1.0), strict=True):
        q = s ** (problem.alpha / 2) / np.sqrt(problem.diffusivity) / t ** (problem.alpha / 2)
        if grid.ends[0] == "periodic":
            images = np.exp(-q * (right - left)) + np.exp(-q * (length - right + left))
            images /= _image(-1, q * length)
        else:
            images = _image(low, 2 * q * (left - grid.low)) * np.exp(-q * (right - left))
            images *= _image(high, 2 * q * (grid.high - right))
            images /= _image(-low * high, 2 * q * length)
        density += (weight * q / (2 * s) * images).real
    return np.maximum(density, 0.0)


def _image(sign: int, distance: ComplexArray) -> ComplexArray | float:
    """``1 + sign * exp(-distance)``, without cancellation."""
    return 1 + sign + sign * np.expm1(-distance) if sign else 1.0


def series_density(
    alpha: float, diffusivity: float, x: ArrayLike, t: float, terms: int
) -> FloatArray:
    """The first ``terms`` terms of Eq. (37), for the paper's walls at -1 and 1.

    The terms fall only like ``1/j**2``, so the error at x = 0 falls like ``1/terms``.
    """
    from pymittagleffler import mittag_leffler

    spread = checks.positive("diffusivity", diffusivity) * checks.positive("t", t) ** alpha
    alpha, terms = checks.fraction("alpha", alpha), checks.whole("terms", terms)
    x = np.asarray(x, dtype=np.float64)
    density = np.full(x.shape, 0.5)
    for first in range(1, terms + 1, 4096):
        j = np.arange(first, min(first + 4096, terms + 1))
        decay = mittag_leffler(-((j * np.pi) ** 2) * spread + 0j, alpha, 1.0).real
        density += np.cos(np.multiply.outer(x - 1, j * np.pi)) @ ((-1.0) ** j * decay)
    return density
