"""Contours for inverting Laplace and Z-transforms.

Each rule gives nodes ``s`` and weights ``w`` on the upper half of its contour, such that the
inverse transform of ``F`` at time ``t`` is ``Re sum(w * F(s))``. With ``z = exp(-s)`` the same sum
is the coefficient of ``z**t`` in a Z-transform.
"""

import math
from typing import NamedTuple

import numpy as np

from dtrw.arrays import ComplexArray

_DIGITS = 38.0
"""The hyperbola's errors are of size ``exp(-_DIGITS)``."""
_MOST_NODES = 200_000


class Rule(NamedTuple):
    """The nodes and weights of a contour integral."""

    nodes: ComplexArray
    weights: ComplexArray


def talbot(t: float) -> Rule:
    """Fourteen nodes, good to 1e-14 if all singularities lie on the negative real axis.

    The contour's constants are those of Trefethen, Weideman and Schmelzer, BIT 46 (2006).
    """
    return Rule(_TALBOT.nodes / t, _TALBOT.weights / t)


def _unit_talbot(points: int) -> Rule:
    angle = (np.arange(points // 2) + 0.5) * 2 * np.pi / points
    cotangent = 1 / np.tan(0.6407 * angle)
    nodes = points * (0.5017 * angle * cotangent - 0.6122 + 0.2645j * angle)
    slope = 0.5017 * (cotangent - 0.6407 * angle * (1 + cotangent**2)) + 0.2645j
    return Rule(nodes, -2j * np.exp(nodes) * slope)


_TALBOT = _unit_talbot(28)


def sibuya_gap(alpha: float, s: ComplexArray) -> ComplexArray:
    """``1 - phi(z) = (1 - z)**alpha`` at ``z = exp(-s)``."""
    return np.power(-np.expm1(-s), alpha)


def hyperbola(alpha: float, steps: int) -> Rule | None:
    """A contour around which ``|phi(z)| < 1`` for Sibuya waits, or None if there is none.

    There the powers of ``phi`` and the inverse of ``I - phi P`` are bounded for every jump
    operator ``P``, so neither drift nor the walk's parity can spoil the sum.
    """
    steepest = min(np.pi / 2 * (1 / alpha - 1), 1.1)
    if steepest < 1e-4 or steps < _DIGITS:
        return None
    rules = (_leaning(alpha, steps, share * steepest) for share in (0.9, 0.7, 0.5, 0.3))
    return next(filter(None, rules), None)


def _leaning(alpha: float, steps: int, lean: float) -> Rule | None:
    """The trapezoid rule draws on a strip of hyperbolas that lean by 0 to ``lean`` from upright.

    The bound on ``phi`` is checked on the last of them and on the line that closes it. It holds
    within by the maximum principle.
    """
    scale, spacing = 2.0, np.pi * lean / (_DIGITS + 2)

    def curve(angle: float, u: np.ndarray) -> ComplexArray:
        return scale * (1 + np.sin(1j * u - angle))

    def end(angle: float) -> float:
        return math.acosh((1 + _DIGITS / scale) / math.sin(angle))

    u = np.arange(spacing / 2, end(lean / 2), spacing)
    nodes = curve(lean / 2, u) / float(steps)
    edge = curve(lean, np.linspace(0, end(lean), 200)) / float(steps)
    if nodes[-1].imag > np.pi or len(nodes) > _MOST_NODES:
        return None
    closing = edge[-1].real + 1j * np.geomspace(edge[-1].imag, np.pi, 200)
    gap = sibuya_gap(alpha, np.concatenate([edge, closing]))
    if np.any(np.abs(gap) >= 2 * np.cos(np.angle(gap))):
        return None
    slope = scale * np.cos(1j * u - lean / 2) / float(steps)
    return Rule(nodes, np.multiply(np.exp(curve(lean / 2, u)), spacing / np.pi * slope))
