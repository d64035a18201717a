"""The solution of the subdiffusion equation itself, Eq. (1), from a point and without force."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dtrw.limits import Cost, Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import ComplexArray, FloatArray
from dtrw.numerics.progress import Progress
from dtrw.numerics.quadrature import talbot
from dtrw.problem import Problem
from dtrw.problem.grid import Grid
from dtrw.problem.start import Point, starting_point
from dtrw.solution import Solution
from dtrw.solvers.common import lattice_bytes, require_bare
from dtrw.solvers.task import State, Task

_SECONDS_A_SITE = 3e-6
_SIGN_OF_AN_IMAGE = {"reflecting": 1, "absorbing": -1, "free": 0}


def cost(task: Task) -> Cost:
    """One inversion for each site and time."""
    require_analytic(task.source, min(task.times))
    task.refuse_outflow("analytic")
    walk, outputs = task.walk, len(task.times)
    return Cost(_SECONDS_A_SITE * walk.jumps.size * outputs, lattice_bytes(walk, 8 + outputs))


def solve(task: Task, progress: Progress) -> list[Solution]:
    """The density on the lattice's sites, at the very times asked for."""
    problem, found = require_analytic(task.source, min(task.times)), []
    for step, t in zip(task.steps, task.times, strict=True):
        exact = partial(analytic_density, problem, t=t)
        density = exact(task.position(0, np.arange(task.walk.jumps.size)))
        solution = task.solution("analytic", step, State(density * task.spacings[0]))
        found.append(replace(solution, t=t, density=density, _exact=exact, _amount=None))
        progress(len(found) / len(task.times))
    return found


def require_analytic(problem: object, earliest: float) -> Problem:
    """The problem, if ``analytic_density`` covers it from the ``earliest`` time on."""
    if not isinstance(problem, Problem):
        raise Refusal("analytic needs a Problem, not a Walk")
    if len(problem.grids) > 1:
        raise Refusal("analytic does not cover boxes")
    if problem.jumps.forced:
        raise Refusal("analytic does not cover a bias, a drift or a potential")
    if not isinstance(problem.scheme.start, Point):
        raise Refusal("analytic does not cover an initial profile")
    require_bare("analytic", walk := problem.walk())
    if walk.jumps.mobility or walk.waiting.transform() is None:
        raise Refusal("analytic does not cover a medium, a leak, tempering or a table of waits")
    if earliest == 0:
        raise Refusal("analytic has no density at t = 0, where u is a delta function")
    return problem


def analytic_density(problem: Problem, x: ArrayLike, t: float) -> FloatArray:
    """``u(x, t)`` at any points of the domain, by inverting its Laplace transform.

    With ``q = sqrt(s**alpha / D)`` the transform is ``q exp(-q |x - x0|) / (2 s)``, the M-Wright
    solution of the free line, summed over the images of the start in the walls.
    """
    (grid,) = require_analytic(problem, checks.non_negative("t", t)).grids
    (start,) = starting_point(problem.initial, 1) or ()
    x = np.asarray(x, dtype=np.float64)
    left, right = np.minimum(x, start), np.maximum(x, start)
    alpha, diffusivity = problem.scheme.alpha, problem.scheme.diffusivity
    density = np.zeros(x.shape)
    for s, weight in zip(*talbot(1.0), strict=True):
        q = s ** (alpha / 2) / np.sqrt(diffusivity) / t ** (alpha / 2)
        density += (weight * q / (2 * s) * _over_images(grid, q, left, right)).real
    return np.maximum(density, 0.0)


def _over_images(grid: Grid, q: complex, left: FloatArray, right: FloatArray) -> ComplexArray:
    """The sum of ``exp(-q distance)`` from one of two places to all the images of the other."""
    length, direct = grid.high - grid.low, np.exp(-q * (right - left))
    if grid.ends[0] == "periodic":
        other_way_round = np.exp(-q * (length - right + left))
        return (direct + other_way_round) / _with_image(-1, q * length)
    low, high = (_SIGN_OF_AN_IMAGE[end] for end in grid.ends)
    in_low_wall = _with_image(low, 2 * q * (left - grid.low))
    in_high_wall = _with_image(high, 2 * q * (grid.high - right))
    back_and_forth = _with_image(-low * high, 2 * q * length)
    return in_low_wall * direct * in_high_wall / back_and_forth


def _with_image(sign: int, distance: ArrayLike) -> ComplexArray | float:
    """``1 + sign * exp(-distance)``, without cancellation."""
    return 1 + sign + sign * np.expm1(np.negative(distance)) if sign else 1.0
