"""Quadrature: contours for inverting Laplace and Z-transforms, and Gauss rules.

A ``Rule`` has nodes ``s`` and weights ``w`` on the upper half of its contour, such that the
inverse transform of ``F`` at time ``t`` is ``Re sum(w * F(s))``. With ``z = exp(-s)`` the same sum
is the coefficient of ``z**t`` in a Z-transform.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dtrw.numerics.arrays import ComplexArray, FloatArray

CIRCLE_NODES_A_STEP = 5
_DIGITS = 38.0
"""The hyperbola's errors are of size ``exp(-_DIGITS)``."""
_MOST_NODES = 200_000
_LEAST_LEAN = 1e-4
_SCALE = 2.0
"""Of the hyperbola, in units of one over the steps."""


class Rule(NamedTuple):
    """The nodes and weights of a contour integral."""

    nodes: ComplexArray
    weights: ComplexArray


def talbot(t: float | FloatArray) -> Rule:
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


def circle(steps: int) -> Rule:
    """A circle within ``|z| = 1``, which suits any Z-transform but needs nodes for every step.

    The next coefficient that it mistakes for the wanted one is damped by ``exp(-_DIGITS)``.
    """
    count = 2 * CIRCLE_NODES_A_STEP
    turns = np.arange(CIRCLE_NODES_A_STEP * steps) + 0.5
    angles = 2 * np.pi * np.array([turns, turns % count], dtype=np.complex128)
    nodes = (1j * angles[0] + _DIGITS) / (count * steps)
    weights = np.exp((1j * angles[1] + _DIGITS) / count)
    return Rule(nodes, weights / len(turns))


def hyperbola(
    steps: int,
    steepest: float,
    is_safe: Callable[[ComplexArray], bool],
    shares: Sequence[float] = (0.9, 0.7, 0.5, 0.3),
) -> Rule | None:
    """A contour for a Z-transform that leans from upright by less than the angle ``steepest``.

    The more it leans, the fewer its nodes. Of those that lean by these ``shares`` of the angle, the
    first is taken whose strip ``is_safe``, if any.
    """
    if steepest < _LEAST_LEAN or steps < _DIGITS:
        return None
    rules = (_leaning(steps, share * steepest, is_safe) for share in shares)
    return next(filter(None, rules), None)


def _leaning(steps: int, lean: float, is_safe: Callable[[ComplexArray], bool]) -> Rule | None:
    """The trapezoid rule draws on a strip of hyperbolas that lean by 0 to ``lean`` from upright.

    Safety is checked on the last of them and on the line that closes it. A bound that holds there
    holds within, by the maximum principle.
    """

    def curve(angle: float, u: FloatArray) -> ComplexArray:
        return _SCALE * (1 + np.sin(1j * u - angle))

    def end(angle: float) -> float:
        return math.acosh((1 + _DIGITS / _SCALE) / math.sin(angle))

    spacing = np.pi * lean / (_DIGITS + 2)
    if end(lean / 2) > _MOST_NODES * spacing:
        return None
    u = np.arange(spacing / 2, end(lean / 2), spacing)
    middle = curve(lean / 2, u)
    nodes = middle / float(steps)
    if nodes[-1].imag > np.pi:
        return None

    edge = curve(lean, np.linspace(0, end(lean), 200)) / float(steps)
    closing = edge[-1].real + 1j * np.geomspace(edge[-1].imag, np.pi, 200)
    if not is_safe(np.concatenate([edge, closing])):
        return None
    slope = _SCALE * np.cos(1j * u - lean / 2) / float(steps)
    return Rule(nodes, np.multiply(np.exp(middle), spacing / np.pi * slope))


def gauss_rule(points: FloatArray, masses: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    """The Gauss rule of a discrete measure, by Lanczos with full reorthogonalisation."""
    basis = np.zeros((size, len(points)))
    vector = np.sqrt(masses)
    for row in basis:
        for _ in range(2):
            vector = vector - basis.T @ (basis @ vector)
        row[:] = vector / np.linalg.norm(vector)
        vector = points * row
    nodes, vectors = np.linalg.eigh((basis * points) @ basis.T)
    return nodes, masses.sum() * vectors[0] ** 2
