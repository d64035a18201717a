"""The method "analytic": the solution of Eq. (1) itself, from a point mass and without force.

With ``q = sqrt(s**alpha / D)``, the Laplace transform on the whole line is
``q exp(-q |x - x0|) / (2 s)``, which is that of an M-Wright function. Boundaries add the images of
the point x0. The sum is inverted on Talbot's contour.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dtrw.discretization import DiscreteSpecies
from dtrw.discretization.grid import Grid
from dtrw.limits import Cost, Refusal
from dtrw.numerics.arrays import ComplexArray, FloatArray
from dtrw.numerics.progress import Progress
from dtrw.numerics.quadrature import talbot
from dtrw.solvers.costs import lattice_bytes, require_plain
from dtrw.solvers.output import Converter, Results, State
from dtrw.solvers.task import Task

_SECONDS_PER_SITE = 3e-6


def cost(task: Task) -> Cost:
    """Estimate the cost of one inversion for each site and time."""
    density_function(task.system.first, min(task.times))  # for its refusals
    walk, outputs = task.walk, len(task.times)
    return Cost(_SECONDS_PER_SITE * walk.jumps.size * outputs, lattice_bytes(walk, 8 + outputs))


def solve(task: Task, progress: Progress) -> Results:
    """Evaluate the density at the lattice's sites, at the exact times that were asked for."""
    species, solutions = task.system.first, []
    convert, (grid,) = Converter(species, "analytic"), species.mesh.grids
    for step, t in zip(task.steps, task.times, strict=True):
        exact = density_function(species, t)
        density = exact(grid.positions)
        solution = convert(State(density * grid.dx), step, t)
        fraction = _absorbed(*exact.args) if species.walk.jumps.absorbing else 0.0
        solution = replace(solution, density=density, _amount=None)
        solutions.append(replace(solution, _exact=exact, _exact_fraction=fraction))
        progress(len(solutions) / len(task.times))
    return [solutions]


def density_function(species: DiscreteSpecies, t: float) -> partial[FloatArray]:
    """Return the function that maps any positions in the domain to ``u(x, t)``.

    Raises:
        Refusal: If the species has no analytic solution at this time.
    """
    walk, physical = species.walk, species.physical
    if physical is None:
        raise Refusal("analytic needs a Problem, not a Walk")
    if species.domain.ndim > 1:
        raise Refusal("analytic does not cover two or three dimensions")
    if (geometry := species.domain.grids[0].geometry).is_radial:
        raise Refusal(f"analytic does not cover a {geometry.name}")
    if species.domain.has_exterior:
        raise Refusal("analytic does not cover a bath or an ambient value")
    if walk.jumps.forced:
        raise Refusal("analytic does not cover a bias, a drift or a potential")
    require_plain("analytic", walk)
    if physical.point is None:
        raise Refusal("analytic does not cover an initial profile")
    if walk.jumps.mobility or walk.waiting.transform() is None:
        raise Refusal("analytic does not cover a medium, a leak, tempering or a table of waits")
    if t == 0:
        raise Refusal("analytic has no density at t = 0, where u is a delta function")
    (grid,), (x0,) = species.domain.grids, physical.point
    return partial(_density, physical.alpha, physical.diffusivity, grid, x0, t)


def _density(
    alpha: float, diffusivity: float, grid: Grid, x0: float, t: float, x: ArrayLike
) -> FloatArray:
    """Return ``u(x, t)`` on the interval of the ``grid``, from a unit mass at ``x0``."""
    x = np.asarray(x, dtype=np.float64)
    left, right = np.minimum(x, x0), np.maximum(x, x0)
    density = np.zeros(x.shape)
    for s, weight in zip(*talbot(1.0), strict=True):
        q = s ** (alpha / 2) / np.sqrt(diffusivity) / t ** (alpha / 2)
        density += (weight * q / (2 * s) * _sum_over_images(grid, q, left, right)).real
    return np.maximum(density, 0.0)


def _absorbed(alpha: float, diffusivity: float, grid: Grid, x0: float, t: float) -> float:
    """Return the mass that the ends of the ``grid`` have absorbed, from a unit mass at ``x0``."""
    signs, distances, total = _signs_of_images(grid), (x0 - grid.low, grid.high - x0), 0.0
    for s, weight in zip(*talbot(1.0), strict=True):
        q = s ** (alpha / 2) / np.sqrt(diffusivity) / t ** (alpha / 2)
        back_and_forth = _with_image(-signs[0] * signs[1], 2 * q * (grid.high - grid.low))
        for side in [side for side in (0, 1) if signs[side] == -1]:
            in_other_wall = _with_image(signs[1 - side], 2 * q * distances[1 - side])
            total += (
                weight * np.exp(-q * distances[side]) * in_other_wall / back_and_forth / s
            ).real
    return max(float(total), 0.0)


def _signs_of_images(grid: Grid) -> list[int]:
    """Return -1 for each absorbing end, +1 for a reflecting one, and 0 for an unbounded one."""
    return [0 if end.is_unbounded else -1 if end.absorbs else 1 for end in grid.ends]


def _sum_over_images(grid: Grid, q: complex, left: FloatArray, right: FloatArray) -> ComplexArray:
    """Return the sum of ``exp(-q distance)`` from one of two places to all images of the other."""
    length, direct = grid.high - grid.low, np.exp(-q * (right - left))
    if grid.is_periodic:
        other_way_round = np.exp(-q * (length - right + left))
        return (direct + other_way_round) / _with_image(-1, q * length)
    low, high = _signs_of_images(grid)
    in_low_wall = _with_image(low, 2 * q * (left - grid.low))
    in_high_wall = _with_image(high, 2 * q * (grid.high - right))
    back_and_forth = _with_image(-low * high, 2 * q * length)
    return in_low_wall * direct * in_high_wall / back_and_forth


def _with_image(sign: int, distance: ArrayLike) -> ComplexArray | float:
    """Return ``1 + sign * exp(-distance)``, without cancellation."""
    return 1 + sign + sign * np.expm1(np.negative(distance)) if sign else 1.0
