"""An independent solution of the 1-D equation with smooth coefficients, in any geometry.

In Laplace space the equation is a boundary-value problem for w, the rate at which walkers leave.
It is solved by Chebyshev collocation, and inverted on Weideman's cotangent contour. There is no
mesh of cells, and no code is shared with the library.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from dtrw import Problem

_POINTS, _NODES = 48, 24
_FUNCTIONS = {"exp": np.exp, "sin": np.sin, "cos": np.cos, "pi": np.pi}
_AREAS = {"slab": (0, 1), "cylinder": (1, 2 * np.pi), "sphere": (2, 4 * np.pi)}


@dataclass
class Reference:
    """The density as a function of position, its integral, and the outflow through each end."""

    density: BarycentricInterpolator
    amount: float
    released: float
    outflow: np.ndarray


def _evaluate(formula, x):
    return eval(str(formula).replace("^", "**"), _FUNCTIONS | {"x": x}) + 0 * x


def _chebyshev(low, high):
    """Return the ascending points, the differentiation matrix, and the quadrature weights."""
    y = -np.cos(np.pi * np.arange(_POINTS + 1) / _POINTS)
    signs = np.r_[2, np.ones(_POINTS - 1), 2] * (-1) ** np.arange(_POINTS + 1)
    matrix = np.outer(signs, 1 / signs) / (y[:, None] - y + np.eye(len(y)))
    matrix -= np.diag(matrix.sum(axis=1))
    moments = [2 / (1 - k**2) if k % 2 == 0 else 0 for k in range(len(y))]
    weights = np.linalg.solve(np.polynomial.chebyshev.chebvander(y, _POINTS).T, moments)
    half = (high - low) / 2
    return low + half * (1 + y), matrix / half, weights * half


def _contour(t):
    theta = np.pi * (np.arange(_NODES // 2) + 0.5) / (_NODES // 2)
    z = _NODES * (0.5017 * theta / np.tan(0.6407 * theta) - 0.6122 + 0.2645j * theta)
    slope = 0.5017 / np.tan(0.6407 * theta) - 0.5017 * 0.6407 * theta / np.sin(0.6407 * theta) ** 2
    return z / t, 2 * np.exp(z) * (slope + 0.2645j) / (1j * t)


def reference(problem: Problem, t: float) -> Reference:
    """Solve a bounded 1-D problem whose fields are steady formulas, and whose data are numbers.

    An ambient value may also be "1 - exp(-t)".
    """
    x, derivative, weights = _chebyshev(*problem.domain)
    exponent, factor = _AREAS[problem.geometry]
    area, identity = factor * x**exponent, np.eye(len(x))
    given = "alpha", "diffusivity", "potential", "decay", "source", "concentration"
    alpha, d, energy, decay, source, initial = (
        _evaluate(getattr(problem, name) or 0, x) for name in given
    )
    flux = -(d[:, None] * derivative if problem.medium == "barriers" else derivative * d)
    flux += np.diag(problem.drift - d * (derivative @ energy))
    divergence = derivative + np.diag(exponent / np.where(x == 0, np.inf, x))
    is_single = isinstance(problem.boundary, str | dict)
    ends = [problem.boundary] * 2 if is_single else list(problem.boundary)
    if exponent and x[0] == 0:
        ends[0] = "reflecting"
    outward = np.array([-flux[0], flux[-1]])
    leaving = area[[0, -1], None] * outward

    density, outflow, released = 0, 0, 0
    for s, weight in zip(*_contour(t), strict=True):
        tempered = (s + decay + problem.tempering) ** alpha - problem.tempering**alpha
        to_w = (s + decay) / tempered
        matrix, rhs = np.diag(tempered) + divergence @ flux, initial + source / s
        for side, end in enumerate(ends):
            end = (
                {"value": 0} if end == "absorbing" else {"flux": 0} if end == "reflecting" else end
            )
            here, outside = identity[-side], end.get("ambient", 0)
            if "value" in end:
                row = here, to_w[-side] * end["value"] / s
            elif "flux" in end:
                row = outward[side], -end["flux"] / s
            elif "leak" in end:
                transform = 1 / (s * (s + 1)) if outside == "1 - exp(-t)" else outside / s
                row = outward[side] - end["leak"] * here, -end["leak"] * to_w[-side] * transform
            else:  # the bath gains what leaves, and its w is that of the surface
                gain = leaving.sum(axis=0) if is_single else leaving[side]
                power = (s + problem.tempering) ** alpha[-side] - problem.tempering ** alpha[-side]
                row = end["bath"] * power * here - gain, end["bath"] * outside
            matrix[-side], rhs[-side] = row
        w = np.linalg.solve(matrix, rhs)
        density += (weight * w / to_w).real
        outflow += (weight * (leaving @ w)).real
        released += (weight * (leaving @ w).sum() / s).real
    amount = float(weights @ (area * density))
    return Reference(BarycentricInterpolator(x, density), amount, float(released), outflow)


def random_problem(seed: int, geometry: str | None = None) -> dict:
    """Return the arguments of a smooth problem that mixes the features at random."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    geometry, signed = geometry or pick(*_AREAS), pick(False, False, True)
    sign = -1 if signed else 1
    ends = (
        "reflecting",
        "absorbing",
        {"value": sign * 0.7},
        {"flux": sign * 0.2},
        {"leak": 0.8},
        {"leak": 0.6, "ambient": sign * 1.5},
        {"leak": 2, "ambient": "1 - exp(-t)"},
        {"bath": 0.7, "ambient": sign * 2},
        {"bath": 3},
    )
    low = pick(0, 0.4)
    alpha = pick(0.5, 0.8, 1, "0.6 + 0.2*x")
    boundary = pick(*ends)
    if (low or geometry == "slab") and (isinstance(alpha, str) or rng.random() < 0.8):
        boundary = pick(*ends), boundary
    return {
        "alpha": alpha,
        "diffusivity": pick(0.3, 0.3, "0.2*exp(x)"),
        "medium": pick("traps", "barriers"),
        "domain": (low, low + 1),
        "geometry": geometry,
        "boundary": boundary,
        "concentration": pick("cos(4*x)" if signed else "1 + cos(4*x)", 1),
        "drift": pick(0, 0, 0.3, -0.4),
        "potential": pick(None, None, "sin(2*x^2)"),
        "decay": pick(None, None, 0.6, "1 + x^2"),
        "source": pick(None, None, "sin(5*x)" if signed else "exp(-x^2)"),
        "tempering": pick(0, 0, 0, 0.5) if alpha != 1 else 0,
        "signed": signed,
    }
