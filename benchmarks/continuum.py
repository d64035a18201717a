"""A reference solution of the continuum equation in 1-D, which shares no code with the library.

Space is discretised by finite elements, with a node at every discontinuity of the potential or the
initial condition. The Laplace transform in time is inverted along the Bromwich line, by Euler
summation (Abate and Whitt, 1995).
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
    """A solution whose density is ``exp(-energy(x)) g(x)``.

    Attributes:
        nodes: The finite-element nodes, in increasing order.
        g: The value of g at each node.
        cumulative: The mass to the left of each node.
        energy: The potential in kT, as a function of x.
    """

    nodes: np.ndarray
    g: np.ndarray
    cumulative: np.ndarray
    energy: Callable[[np.ndarray], np.ndarray]

    def density(self, x: np.ndarray) -> np.ndarray:
        inside = np.clip(x, self.nodes[0], self.nodes[-1])
        return np.interp(x, self.nodes, self.g, left=0, right=0) * np.exp(-self.energy(inside))

    def mass_between(self, faces: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(faces, self.nodes, self.cumulative))


def solve_continuum(
    alpha, spread, drift, energy, initial, ends, breakpoints, halved=False
) -> ContinuumLimit:
    """Solve on the domain (0, 1), at the time when ``D t**alpha = spread**2``.

    Args:
        alpha: The exponent.
        spread: The diffusion length, which sets the time.
        drift: The velocity over the diffusivity, v/D.
        energy: The potential in kT, as a function of x.
        initial: The position of a point mass, or a density that is zero outside the domain.
        ends: The names of the two boundary conditions.
        breakpoints: The positions at which to place a node and refine the mesh.
        halved: Whether to halve every element, which divides the error by four.
    """
    nodes = _nodes(ends, spread, drift * spread**2, breakpoints)
    if halved:
        nodes = np.sort(np.r_[nodes, (nodes[1:] + nodes[:-1]) / 2])
    middles, widths = (nodes[1:] + nodes[:-1]) / 2, np.diff(nodes)
    weights = np.exp(-energy(middles))
    # Scharfetter-Gummel fluxes avoid forming the exponential of the drift's potential.
    peclet = drift * widths + 1e-100
    conductance = spread**2 * weights / widths
    right, left = conductance * peclet / -np.expm1(-peclet), conductance * peclet / np.expm1(peclet)
    capacity = _to_nodes(weights * widths)
    if callable(initial):
        mass = _to_nodes(initial(middles) * widths)
    else:
        mass = 1.0 * (np.arange(len(nodes)) == np.abs(nodes - initial).argmin())
    mass /= mass.sum()

    k = np.arange(_TERMS + _AVERAGED + 1)
    s = _DAMPING / 2 + 1j * np.pi * k
    binomial = [math.comb(_AVERAGED, j) / 2**_AVERAGED for j in range(_AVERAGED + 1)]
    euler_weights = np.r_[0.5, np.ones(_TERMS - 1), np.cumsum(binomial[::-1])[::-1]]
    factors = math.exp(_DAMPING / 2) * (-1.0) ** k * euler_weights * s ** (alpha - 1)
    system = capacity, left, right, mass
    g = sum((factor * _resolvent(z, *system, ends)).real for z, factor in zip(s**alpha, factors))  # noqa: B905
    cumulative = np.append(0, np.cumsum(weights * widths * (g[1:] + g[:-1]) / 2))
    return ContinuumLimit(nodes, g, cumulative, energy)


def _nodes(ends, spread, displacement, breakpoints) -> np.ndarray:
    parts = [np.linspace(0, 1, ELEMENTS // 2), breakpoints]
    outward = np.sinh(np.linspace(0, 4, ELEMENTS // 2)[1:]) / np.sinh(4)
    if ends[0] == "free":
        parts.append(-outward * (30 * spread + 30 * max(-displacement, 0)))
    if ends[1] == "free":
        parts.append(1 + outward * (30 * spread + 30 * max(displacement, 0)))
    around = np.sinh(np.linspace(-5, 5, 3000)) * 2e-4
    parts += [np.clip(point + around, 0, 1) for point in (0, 1, *breakpoints)]
    return np.unique(np.concatenate(parts).round(13))


def _to_nodes(of_elements: np.ndarray) -> np.ndarray:
    return (np.append(of_elements, 0) + np.append(0, of_elements)) / 2


def _resolvent(z, capacity, left, right, mass, ends) -> np.ndarray:
    shift, rhs = z * capacity, mass.astype(complex)
    for end, node in zip(ends, (0, -1), strict=True):
        shift[node] += 1e40 * (end in ("absorbing", "periodic"))  # a penalty imposes g = 0
    g = _eliminate(shift, left, right, rhs)
    if ends[0] != "periodic":
        return g
    # Add the multiple of the solution that is 1 at both ends which conserves the mass.
    homogeneous = _eliminate(shift, left, right, 1e40 * (shift.real > 1e39) + 0j)
    return g + homogeneous * (1 / z - capacity @ g) / (capacity @ homogeneous)


@numba.njit(cache=False)
def _eliminate(shift, left, right, rhs):
    """Solve ``shift g + (outflow - inflow) = rhs``, by elimination without subtraction."""
    size = len(shift)
    pivots, reduced, g = np.empty_like(shift), rhs.copy(), np.empty_like(shift)
    reduced_shift = shift[0]
    for i in range(size - 1):
        pivots[i] = reduced_shift + right[i]
        reduced[i + 1] += right[i] * reduced[i] / pivots[i]
        reduced_shift = shift[i + 1] + left[i] * reduced_shift / pivots[i]
    g[-1] = reduced[-1] / reduced_shift
    for i in range(size - 2, -1, -1):
        g[i] = (reduced[i] + left[i] * g[i + 1]) / pivots[i]
    return g
