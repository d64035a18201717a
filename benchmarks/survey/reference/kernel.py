"""The renewal density K of the waiting times, as a transform and as a sum of exponentials."""

from functools import lru_cache

import numpy as np
from scipy.optimize import nnls

_MODES_PER_DECADE, _FASTEST = 3, 1e7
"""The sum of exponentials serves changes at rates up to the second of these."""


def laplace_exponent(
    s: np.ndarray | complex, alpha: np.ndarray | float, tempering: float
) -> np.ndarray:
    """Return the reciprocal of the Laplace transform of K."""
    return (s + tempering) ** alpha - tempering**alpha


def exponentials(alpha: np.ndarray, tempering: float, age: float) -> tuple[np.ndarray, np.ndarray]:
    """Approximate ``K(t)`` by ``sum(weights * exp(-rates * t))``, for times up to ``1 + age``.

    Args:
        alpha: The exponent in each cell.
        tempering: The tempering rate.
        age: How long the initial walkers have waited.

    Returns:
        The rates as ``[mode, 1]``, of which the first is zero, and the weights as ``[mode, cell]``.
    """
    if np.all(alpha == 1):
        return np.zeros((1, 1)), np.ones((1, len(alpha)))
    distinct, inverse = np.unique(alpha, return_inverse=True)
    weights = np.transpose([_weights(each, tempering, age) for each in distinct])
    return _rates(tempering, age)[:, None], np.ascontiguousarray(weights[:, inverse])


@lru_cache
def _rates(tempering: float, age: float) -> np.ndarray:
    decades = np.arange(np.log10(0.03 / (1 + age)), np.log10(30 * _FASTEST), 1 / _MODES_PER_DECADE)
    return np.r_[0, tempering + 10**decades]


def _weights(alpha: float, tempering: float, age: float) -> np.ndarray:
    """Fit the transform of K along a Bromwich line, by non-negative relative least squares."""
    rates, abscissa = _rates(tempering, age), 0.5 / (1 + age)
    s = abscissa + 1j * np.geomspace(abscissa / 5, _FASTEST, 2 * len(rates))[:, None]
    ratios = laplace_exponent(s, alpha, tempering) / (s + rates)
    norms = np.linalg.norm(ratios, axis=0)
    matrix = np.vstack([ratios.real, ratios.imag]) / norms
    return nnls(matrix, np.repeat([1.0, 0.0], len(s)), maxiter=100 * len(rates))[0] / norms
