"""Simulated measurements, from closed forms that share no code with the library."""

import numpy as np
from pymittagleffler import mittag_leffler
from scipy.special import rgamma

import dtrw

_MODES = 400


def released(alpha, diffusivity, t, half_width=1.0):
    """The fraction that has left a slab, by its series of Mittag-Leffler functions.

    Past the last mode, each function is taken as the first term of its expansion at infinity.
    """
    waves = (np.arange(_MODES) + 0.5) * np.pi
    clock = diffusivity * np.asarray(t, dtype=float)[:, None] ** alpha / half_width**2
    relaxed = mittag_leffler(-(waves**2 * clock).ravel(), alpha, 1.0).real.reshape(len(clock), -1)
    tail = 2 / (3 * np.pi**4 * _MODES**3 * clock[:, 0]) * rgamma(1 - alpha)
    return 1 - relaxed @ (2 / waves**2) - tail


def slab(alpha, diffusivity, half_width=1.0):
    """The same, as the library takes it."""
    domain, level = (-half_width, half_width), 0.5 / half_width
    return dtrw.Problem(
        alpha, diffusivity, half_width / 50, domain, boundary="absorbing", concentration=level
    )


def noise(rng, size, correlation):
    """Stationary and autoregressive, of unit variance."""
    values = rng.normal(size=size)
    for index in range(1, size):
        values[index] = (
            correlation * values[index - 1] + (1 - correlation**2) ** 0.5 * values[index]
        )
    return values
