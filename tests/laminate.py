"""The continuum's solution in a stack of even layers, exact in Laplace space.

In a layer, the transform of w obeys ``D w'' - v w' - psi(s + k) w = -(u0 + c/s)``, with
``psi(s) = (s + tempering)**alpha - tempering**alpha``. It shares no code with the library.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dtrw import Problem

_NODES = 24


class Layer(NamedTuple):
    """It reaches from the layer before it, or from 0, to its ``end``."""

    end: float
    alpha: float
    diffusivity: float = 1.0
    concentration: float = 0.0
    source: float = 0.0
    decay: float = 0.0


@dataclass(frozen=True)
class Laminate:
    layers: tuple[Layer, ...]
    boundary: tuple = ("reflecting", "reflecting")
    medium: str = "traps"
    drift: float = 0.0
    tempering: float = 0.0

    def problem(self, dx, **options):
        """The same, as the library takes it."""
        fields = {name: self._formula(name) for name in Layer._fields[1:]}
        given = {name: getattr(self, name) for name in ("boundary", "medium", "drift", "tempering")}
        return Problem(dx=dx, domain=(0, self.layers[-1].end), **fields, **given, **options)

    def density(self, x, t):
        return invert(lambda s: self._at(np.asarray(x), s)[0], t)

    def outflow(self, t, so_far=False):
        """Through the low and the high end."""
        ends = np.array([0, self.layers[-1].end])
        return invert(lambda s: self._at(ends, s)[1] * [-1, 1] / (s if so_far else 1), t)

    def _formula(self, name):
        values = [getattr(layer, name) for layer in self.layers]
        if len(set(values)) == 1:
            return values[0]
        edges = [-1e300, *(layer.end for layer in self.layers[:-1]), 1e300]
        terms = zip(values, edges, edges[1:], strict=False)
        return " + ".join(f"{value!r}*({low!r} <= x < {high!r})" for value, low, high in terms)

    def _at(self, x, s):
        """The transforms of the density and the flux."""
        ends = [layer.end for layer in self.layers]
        weights, found = self._weights(s), np.empty((2, len(x)), dtype=complex)
        numbers = np.minimum(np.searchsorted(ends, x, side="right"), len(ends) - 1)
        for number in np.unique(numbers):
            parts = self._parts(number, x[numbers == number], s)
            found[:, numbers == number] = [weights @ parts[name] for name in ("u", "flux")]
        return found

    def _weights(self, s):
        """Those of each layer's two free solutions, and a 1 for the forced ones."""
        rows, last = [], len(self.layers) - 1
        for number, layer in enumerate(self.layers[:-1]):
            left, right = (self._parts(number + side, layer.end, s) for side in (0, 1))
            rows += [left[name] - right[name] for name in (self.medium, "flux")]
        for wall, number, x, way in zip(
            self.boundary, (0, last), (0, self.layers[-1].end), (-1, 1), strict=True
        ):
            named = {"reflecting": {"flux": 0}, "absorbing": {"value": 0}}
            ((kind, size),) = (named[wall] if isinstance(wall, str) else wall).items()
            parts = self._parts(number, x, s)
            row = parts["u"] if kind == "value" else -way * parts["flux"]
            if kind == "leak":
                row = row + size * parts["barriers"]
            else:
                row[-1] -= size / s
            rows.append(row)
        rows = np.array(rows).reshape(len(rows), -1)
        rows /= np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
        return np.append(np.linalg.solve(rows[:, :-1], -rows[:, -1]), 1)

    def _parts(self, number, x, s):
        """What each weight adds to u, to the flux, and to what each medium keeps continuous."""
        layer, x = self.layers[number], np.atleast_1d(x)
        begin = self.layers[number - 1].end if number else 0
        d, v, dying = layer.diffusivity, self.drift, s + layer.decay
        psi = (dying + self.tempering) ** layer.alpha - self.tempering**layer.alpha
        rates = (v + np.array([[-1], [1]]) * np.sqrt(v**2 + 4 * d * psi)) / (2 * d)
        w, slope = np.zeros((2, 2 * len(self.layers) + 1, len(x)), dtype=complex)
        own = slice(2 * number, 2 * number + 2)
        w[own] = np.exp(rates * (x - np.array([[begin], [layer.end]])))
        w[-1], slope[own] = (layer.concentration + layer.source / s) / psi, rates * w[own]
        return {"u": w * psi / dying, "flux": v * w - d * slope, "traps": d * w, "barriers": w}


def invert(transform, t):
    """The fixed Talbot rule of Abate and Valkó, good to about 1e-10."""
    angles, r = np.arange(1, _NODES) * np.pi / _NODES, 2 * _NODES / (5 * t)
    cot = 1 / np.tan(angles)
    nodes = np.r_[r, r * angles * (cot + 1j)]
    slopes = np.r_[0.5, 1 + 1j * (angles * (1 + cot**2) - cot)]
    terms = [np.exp(t * s) * slope * transform(s) for s, slope in zip(nodes, slopes, strict=True)]
    return r / _NODES * np.sum(terms, axis=0).real
