"""The continuum's solution on a line, by a route that shares no code with the library.

Finite elements in space, with a node on every step of the potential or the start, and the Laplace
transform in time, inverted along a vertical line by Euler summation (Abate and Whitt, 1995).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numba
import numpy as np

ELEMENTS = 40_000
_DAMPING, _TERMS, _AVERAGED = 21.0, 150, 20


@dataclass(frozen=True)
class ContinuumLimit:
    """The density ``exp(-energy(x)) g(x)``, with g and the mass up to each place at the nodes."""

    nodes: np.ndarray
    g: np.ndarray
    below: np.ndarray
    energy: Callable[[np.ndarray], np.ndarray]

    def density(self, x: np.ndarray) -> np.ndarray:
        inside = np.clip(x, self.nodes[0], self.nodes[-1])
        return np.interp(x, self.nodes, self.g, left=0, right=0) * np.exp(-self.energy(inside))

    def between(self, faces: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(faces, self.nodes, self.below))


def solve_continuum(
    alpha, spread, drift, energy, start, ends, breaks, halved=False
) -> ContinuumLimit:
    """On the domain (0, 1), at the time when ``D t**alpha = spread**2``.

    The ``drift`` is v/D. The ``start`` is a point, or a function that is zero outside the domain.
    With every element ``halved``, the error is a quarter.
    """
    nodes = _nodes(ends, spread, drift * spread**2, breaks)
    if halved:
        nodes = np.sort(np.r_[nodes, (nodes[1:] + nodes[:-1]) / 2])
    middles, widths = (nodes[1:] + nodes[:-1]) / 2, np.diff(nodes)
    weights = np.exp(-energy(middles))
    # Scharfetter and Gummel's fluxes, so that the drift's exponential never has to be formed.
    peclet = drift * widths + 1e-100
    conductance = spread**2 * weights / widths
    right, left = conductance * peclet / -np.expm1(-peclet), conductance * peclet / np.expm1(peclet)
    capacity = _to_nodes(weights * widths)
    if callable(start):
        mass = _to_nodes(start(middles) * widths)
    else:
        mass = 1.0 * (np.arange(len(nodes)) == np.abs(nodes - start).argmin())
    mass /= mass.sum()

    k = np.arange(_TERMS + _AVERAGED + 1)
    s = _DAMPING / 2 + 1j * np.pi * k
    binomial = [math.comb(_AVERAGED, j) / 2**_AVERAGED for j in range(_AVERAGED + 1)]
    kept = np.r_[0.5, np.ones(_TERMS - 1), np.cumsum(binomial[::-1])[::-1]]
    factors = math.exp(_DAMPING / 2) * (-1.0) ** k * kept * s ** (alpha - 1)
    system = capacity, left, right, mass
    g = sum((factor * _resolvent(z, *system, ends)).real for z, factor in zip(s**alpha, factors))  # noqa: B905
    below = np.append(0, np.cumsum(weights * widths * (g[1:] + g[:-1]) / 2))
    return ContinuumLimit(nodes, g, below, energy)


def _nodes(ends, spread, travel, breaks) -> np.ndarray:
    parts = [np.linspace(0, 1, ELEMENTS // 2), breaks]
    outward = np.sinh(np.linspace(0, 4, ELEMENTS // 2)[1:]) / np.sinh(4)
    if ends[0] == "free":
        parts.append(-outward * (30 * spread + 30 * max(-travel, 0)))
    if ends[1] == "free":
        parts.append(1 + outward * (30 * spread + 30 * max(travel, 0)))
    around = np.sinh(np.linspace(-5, 5, 3000)) * 2e-4
    parts += [np.clip(place + around, 0, 1) for place in (0, 1, *breaks)]
    return np.unique(np.concatenate(parts).round(13))


def _to_nodes(of_elements: np.ndarray) -> np.ndarray:
    return (np.append(of_elements, 0) + np.append(0, of_elements)) / 2


def _resolvent(z, capacity, left, right, mass, ends) -> np.ndarray:
    own, source = z * capacity, mass.astype(complex)
    for end, node in zip(ends, (0, -1), strict=True):
        own[node] += 1e40 * (end in ("absorbing", "periodic"))  # holds the node at zero
    g = _eliminate(own, left, right, source)
    if ends[0] != "periodic":
        return g
    # Add the solution that is 1 at the seam, as much of it as conserves the mass.
    lifted = _eliminate(own, left, right, 1e40 * (own.real > 1e39) + 0j)
    return g + lifted * (1 / z - capacity @ g) / (capacity @ lifted)


@numba.njit(cache=False)
def _eliminate(own, left, right, source):
    """Solve ``own g + (outflow - inflow) = source``, without subtracting."""
    size = len(own)
    pivots, reduced, g = np.empty_like(own), source.copy(), np.empty_like(own)
    excess = own[0]
    for i in range(size - 1):
        pivots[i] = excess + right[i]
        reduced[i + 1] += right[i] * reduced[i] / pivots[i]
        excess = own[i + 1] + left[i] * excess / pivots[i]
    g[-1] = reduced[-1] / excess
    for i in range(size - 2, -1, -1):
        g[i] = (reduced[i] + left[i] * g[i + 1]) / pivots[i]
    return g
