"""Quadrature rules: contours for inverting Laplace and Z-transforms, and Gauss rules.

A ``Rule`` has nodes ``s`` and weights ``w`` on the upper half of its contour, such that the
inverse transform of ``F`` at time ``t`` is ``Re sum(w * F(s))``. With ``z = exp(-s)`` the same sum
is the coefficient of ``z**t`` in a Z-transform.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import ComplexArray, FloatArray

CIRCLE_NODES_PER_STEP = 5
"""The rule ``circle(n)`` has this many nodes for each of the n time steps."""
_ERROR_EXPONENT = 38.0
"""The circle and the hyperbola are designed for errors of size ``exp(-_ERROR_EXPONENT)``."""
_MAX_HYPERBOLA_NODES = 200_000
_MIN_HYPERBOLA_ANGLE = 1e-4
_HYPERBOLA_SCALE = 2.0
"""The hyperbola for step n is ``s(u) = _HYPERBOLA_SCALE / n * (1 + sin(i u - angle))``."""


class Rule(NamedTuple):
    """The ``nodes`` and ``weights`` of a contour integral, both of shape (nodes,)."""

    nodes: ComplexArray
    weights: ComplexArray


def talbot(t: float | FloatArray) -> Rule:
    """Return a 14-node rule on Talbot's contour, for the inverse Laplace transform at time ``t``.

    It is accurate to 1e-14 if all singularities lie on the negative real axis. The contour's
    constants are those of Trefethen, Weideman and Schmelzer, BIT 46 (2006).

    Args:
        t: A positive time, or a column of them of shape (times, 1).

    Returns:
        The rule, with arrays of shape (14,) or (times, 14), in units of one over time.
    """
    return Rule(_UNIT_TALBOT.nodes / t, _UNIT_TALBOT.weights / t)


def _unit_talbot(points: int) -> Rule:
    """Return the upper half of the midpoint rule with ``points`` nodes, for ``t = 1``."""
    angle = (np.arange(points // 2) + 0.5) * 2 * np.pi / points
    cotangent = 1 / np.tan(0.6407 * angle)
    nodes = points * (0.5017 * angle * cotangent - 0.6122 + 0.2645j * angle)
    derivative = 0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent**2)) + 0.2645j
    return Rule(nodes, -2j * np.exp(nodes) * derivative)


_UNIT_TALBOT = _unit_talbot(28)


def circle(steps: int) -> Rule:
    """Return the midpoint rule on a circle inside ``|z| = 1``, for the coefficient of ``z**steps``.

    It suits any Z-transform, but has ``CIRCLE_NODES_PER_STEP * steps`` nodes. The radius is chosen
    so that the first aliased coefficient is damped by ``exp(-_ERROR_EXPONENT)``.
    """
    period = 2 * CIRCLE_NODES_PER_STEP  # the weights repeat after this many nodes
    midpoints = np.arange(CIRCLE_NODES_PER_STEP * steps) + 0.5
    angles = 2 * np.pi * np.array([midpoints, midpoints % period], dtype=np.complex128)
    nodes = (1j * angles[0] + _ERROR_EXPONENT) / (period * steps)
    weights = np.exp((1j * angles[1] + _ERROR_EXPONENT) / period)
    return Rule(nodes, weights / len(midpoints))


def hyperbola(
    steps: int,
    max_angle: float,
    is_safe: Callable[[ComplexArray], bool],
    fractions: Sequence[float] = (0.9, 0.7, 0.5, 0.3),
) -> Rule | None:
    """Return the midpoint rule on a hyperbola in ``s``, for the coefficient of ``z**steps``.

    The hyperbola opens to the left. The wider the angle between its asymptotes and the imaginary
    axis, the fewer nodes it needs; their number does not grow with ``steps``.

    Args:
        steps: The time step at which the Z-transform is inverted.
        max_angle: The bound on that angle, in radians.
        is_safe: Tells whether the integrand is bounded at all the points ``s`` in an array.
        fractions: The fractions of ``max_angle`` to try, in order.

    Returns:
        The rule for the first angle that is safe and usable, or None if there is none.
    """
    if max_angle < _MIN_HYPERBOLA_ANGLE or steps < _ERROR_EXPONENT:
        return None
    rules = (_hyperbola_rule(steps, fraction * max_angle, is_safe) for fraction in fractions)
    return next(filter(None, rules), None)


def _hyperbola_rule(
    steps: int, angle: float, is_safe: Callable[[ComplexArray], bool]
) -> Rule | None:
    """Return the rule whose strip of analyticity is swept by the hyperbolas from 0 to ``angle``.

    The nodes lie on the middle hyperbola, at ``angle / 2``. Safety is checked on the outermost one
    and on the vertical line that joins its end to ``Im s = pi``. By the maximum principle, a bound
    that holds there holds inside. The result is None if the check fails, if there would be too
    many nodes, or if they would leave the period ``|Im s| <= pi`` of the Z-transform.
    """

    def contour(angle: float, u: FloatArray) -> ComplexArray:
        return _HYPERBOLA_SCALE * (1 + np.sin(1j * u - angle))

    def cutoff(angle: float) -> float:
        """Return the ``u`` beyond which the factor ``exp(s * steps)`` is negligible."""
        return math.acosh((1 + _ERROR_EXPONENT / _HYPERBOLA_SCALE) / math.sin(angle))

    spacing = np.pi * angle / (_ERROR_EXPONENT + 2)
    if cutoff(angle / 2) > _MAX_HYPERBOLA_NODES * spacing:
        return None
    u = np.arange(spacing / 2, cutoff(angle / 2), spacing)
    middle = contour(angle / 2, u)
    nodes = middle / float(steps)
    if nodes[-1].imag > np.pi:
        return None

    outermost = contour(angle, np.linspace(0, cutoff(angle), 200)) / float(steps)
    vertical = outermost[-1].real + 1j * np.geomspace(outermost[-1].imag, np.pi, 200)
    if not is_safe(np.concatenate([outermost, vertical])):
        return None
    derivative = _HYPERBOLA_SCALE * np.cos(1j * u - angle / 2) / float(steps)
    return Rule(nodes, np.multiply(np.exp(middle), spacing / np.pi * derivative))


def gauss_rule(points: FloatArray, masses: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    """Return the Gauss rule of a discrete measure, by Lanczos with full reorthogonalisation.

    Args:
        points: The support of the measure, of shape (points,).
        masses: The positive mass at each point, of shape (points,).
        size: The number of nodes. The rule is exact for polynomials of degree below ``2 * size``.

    Returns:
        The nodes and the weights, both of shape (size,).
    """
    basis = np.zeros((size, len(points)))
    vector = np.sqrt(masses)
    for row in basis:
        for _ in range(2):
            vector = vector - basis.T @ (basis @ vector)
        row[:] = vector / np.linalg.norm(vector)
        vector = points * row
    nodes, eigenvectors = np.linalg.eigh((basis * points) @ basis.T)
    return nodes, masses.sum() * eigenvectors[0] ** 2
