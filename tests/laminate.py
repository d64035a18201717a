"""A reference solution of the continuum equation in 1-D layers, exact in Laplace space.

In each uniform layer, the transform of w obeys ``D w'' - v w' - psi(s + k) w = -(u0 + c/s)``, with
``psi(s) = (s + tempering)**alpha - tempering**alpha``. None of the library's numerics is used.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dtrw import Problem

_NODES = 24


class Layer(NamedTuple):
    """A uniform layer, which extends from the previous layer, or from 0, to its ``end``."""

    end: float
    alpha: float
    diffusivity: float = 1.0
    concentration: float = 0.0
    source: float = 0.0
    decay: float = 0.0


@dataclass(frozen=True)
class Laminate:
    """A stack of layers. The other attributes mean what they do in a ``Problem``."""

    layers: tuple[Layer, ...]
    boundary: tuple = ("reflecting", "reflecting")
    medium: str = "traps"
    drift: float = 0.0
    tempering: float = 0.0

    def problem(self, dx, **options):
        """Return the ``Problem`` that describes this laminate to the library."""
        fields = {name: self._formula(name) for name in Layer._fields[1:]}
        given = {name: getattr(self, name) for name in ("boundary", "medium", "drift", "tempering")}
        return Problem(dx=dx, domain=(0, self.layers[-1].end), **fields, **given, **options)

    def density(self, x, t):
        return invert(lambda s: self._transforms(np.asarray(x), s)[0], t)

    def outflow(self, t, cumulative=False):
        """Return the outward flux at the low and the high end, or its integral up to time t."""
        ends = np.array([0, self.layers[-1].end])
        return invert(
            lambda s: self._transforms(ends, s)[1] * [-1, 1] / (s if cumulative else 1), t
        )

    def _formula(self, name):
        values = [getattr(layer, name) for layer in self.layers]
        if len(set(values)) == 1:
            return values[0]
        edges = [-1e300, *(layer.end for layer in self.layers[:-1]), 1e300]
        terms = zip(values, edges, edges[1:], strict=False)
        return " + ".join(f"{value!r}*({low!r} <= x < {high!r})" for value, low, high in terms)

    def _transforms(self, x, s):
        """Return the Laplace transforms of the density and of the flux, as ``[2, len(x)]``."""
        ends = [layer.end for layer in self.layers]
        weights, found = self._weights(s), np.empty((2, len(x)), dtype=complex)
        indices = np.minimum(np.searchsorted(ends, x, side="right"), len(ends) - 1)
        for index in np.unique(indices):
            basis = self._basis(index, x[indices == index], s)
            found[:, indices == index] = [weights @ basis[name] for name in ("u", "flux")]
        return found

    def _weights(self, s):
        """Solve the interface and boundary conditions for the weights of the basis functions.

        Each layer has two homogeneous solutions. A final weight of 1 is for the particular ones.
        """
        rows, last = [], len(self.layers) - 1
        for index, layer in enumerate(self.layers[:-1]):
            left, right = (self._basis(index + side, layer.end, s) for side in (0, 1))
            rows += [left[name] - right[name] for name in (self.medium, "flux")]
        for condition, index, x, normal in zip(
            self.boundary, (0, last), (0, self.layers[-1].end), (-1, 1), strict=True
        ):
            named = {"reflecting": {"flux": 0}, "absorbing": {"value": 0}}
            mapping = named[condition] if isinstance(condition, str) else condition
            ((kind, data),) = mapping.items()
            basis = self._basis(index, x, s)
            row = basis["u"] if kind == "value" else -normal * basis["flux"]
            if kind == "leak":
                row = row + data * basis["barriers"]
            else:
                row[-1] -= data / s
            rows.append(row)
        rows = np.array(rows).reshape(len(rows), -1)
        rows /= np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
        return np.append(np.linalg.solve(rows[:, :-1], -rows[:, -1]), 1)

    def _basis(self, index, x, s):
        """Return the basis functions of one layer at x, each as ``[weight, len(x)]``.

        They are given for u, for the flux, and for the quantity that is continuous across an
        interface in each medium: ``D w`` for traps, and w for barriers.
        """
        layer, x = self.layers[index], np.atleast_1d(x)
        low_edge = self.layers[index - 1].end if index else 0
        d, v, shifted = layer.diffusivity, self.drift, s + layer.decay
        psi = (shifted + self.tempering) ** layer.alpha - self.tempering**layer.alpha
        rates = (v + np.array([[-1], [1]]) * np.sqrt(v**2 + 4 * d * psi)) / (2 * d)
        w, slope = np.zeros((2, 2 * len(self.layers) + 1, len(x)), dtype=complex)
        own = slice(2 * index, 2 * index + 2)
        w[own] = np.exp(rates * (x - np.array([[low_edge], [layer.end]])))
        w[-1], slope[own] = (layer.concentration + layer.source / s) / psi, rates * w[own]
        return {"u": w * psi / shifted, "flux": v * w - d * slope, "traps": d * w, "barriers": w}


def invert(transform, t):
    """Invert a Laplace transform to about 1e-10, by the fixed Talbot rule of Abate and Valkó."""
    angles, r = np.arange(1, _NODES) * np.pi / _NODES, 2 * _NODES / (5 * t)
    cot = 1 / np.tan(angles)
    nodes = np.r_[r, r * angles * (cot + 1j)]
    slopes = np.r_[0.5, 1 + 1j * (angles * (1 + cot**2) - cot)]
    terms = [np.exp(t * s) * slope * transform(s) for s, slope in zip(nodes, slopes, strict=True)]
    return r / _NODES * np.sum(terms, axis=0).real
