"""Synthetic release curves and noise, for the benchmarks and the tests of `dtrw.fit`.

The curves come from a closed form that shares no code with the library.
"""

import numpy as np
from pymittagleffler import mittag_leffler
from scipy.special import jn_zeros, rgamma

import dtrw

_MODES = 400
_WAVENUMBERS = {
    "slab": (np.arange(_MODES) + 0.5) * np.pi,
    "cylinder": jn_zeros(0, _MODES),
    "sphere": (np.arange(_MODES) + 1.0) * np.pi,
}


def released(alpha, diffusivity, t, half_width=1.0, geometry="slab"):
    """Return the fraction released from a uniformly loaded body, at each of the times `t`.

    The solution is a series of eigenmodes, each of which relaxes as a Mittag-Leffler function.
    Beyond the last mode, that function is replaced by the first term of its asymptotic expansion.
    The `half_width` of a cylinder or a sphere is its radius.
    """
    wavenumbers, dimensions = _WAVENUMBERS[geometry], list(_WAVENUMBERS).index(geometry) + 1
    fourier = diffusivity * np.asarray(t, dtype=float)[:, None] ** alpha / half_width**2
    arguments = -(wavenumbers**2 * fourier)
    relaxed = mittag_leffler(arguments.ravel(), alpha, 1.0).real.reshape(arguments.shape)
    tail = 2 / (3 * np.pi**4 * _MODES**3 * fourier[:, 0]) * rgamma(1 - alpha)
    return 1 - dimensions * (relaxed @ (2 / wavenumbers**2) + tail)


def slab(alpha, diffusivity, half_width=1.0):
    """Return the `dtrw.Problem` of a uniformly loaded slab of unit mass, with absorbing faces."""
    domain, level = (-half_width, half_width), 0.5 / half_width
    return dtrw.Problem(
        alpha, diffusivity, half_width / 50, domain, boundary="absorbing", concentration=level
    )


def noise(rng, size, correlation):
    """Return stationary AR(1) noise of unit variance, with this correlation between neighbours."""
    values = rng.normal(size=size)
    for index in range(1, size):
        values[index] = (
            correlation * values[index - 1] + (1 - correlation**2) ** 0.5 * values[index]
        )
    return values
