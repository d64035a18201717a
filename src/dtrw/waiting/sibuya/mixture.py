"""The sum-of-exponentials approximation of the Sibuya law's summed memory kernel.

The method ``fd`` uses it to compress its history. The kernel is a Laplace integral over ``s > 0``,

    G(j) = sin(pi alpha)/pi * integral of exp(-s j) (exp(s) - 1)**-alpha ds,

and the trapezoid rule in ``log s`` turns each of its nodes into one exponential mode.
"""

import math

import numpy as np

from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.quadrature import gauss_rule
from dtrw.waiting.law import Exponentials

LOG_SPACING = 0.32
"""The step h of the trapezoid rule in ``log s``. The relative error is about ``exp(-pi**2/h)``."""
_TRUNCATION_EXPONENT = 32
"""The rule ends where the integrand for j = 1 has fallen to ``exp(-_TRUNCATION_EXPONENT)``."""
_MIN_STEPS = 32
_SLOW_MODES = 7


def trapezoid_nodes(n: int, decay: float) -> tuple[FloatArray, float]:
    """Return the nodes of the trapezoid rule in ``log s``, for lags of up to ``n`` steps.

    Args:
        n: The longest lag.
        decay: For large ``s``, the integrand at lag 1 falls at least as ``exp(-decay * s)``.

    Returns:
        The nodes ``s`` in descending order, and the cutoff of about ``2/n``. Below the cutoff,
        ``exp(-s j)`` is nearly a polynomial in ``s``, so a short rule can replace the many nodes.
    """
    largest, cutoff = _TRUNCATION_EXPONENT / decay, 2 / max(n, _MIN_STEPS)
    return np.exp(np.arange(math.log(largest), math.log(1e-16 * cutoff), -LOG_SPACING)), cutoff


def exponentials(alpha: float, n: int) -> Exponentials:
    """Approximate ``G(j)`` for ``1 <= j <= n`` by a sum of exponentials, to a relative 1e-12.

    Args:
        alpha: The exponent, in (0, 1).
        n: The longest lag, in steps.

    Returns:
        The fast modes of the trapezoid rule, followed by a Gauss rule that replaces its slow ones.
    """
    s, cutoff = trapezoid_nodes(n, decay=1 + alpha)
    sine = math.sin(math.pi * min(alpha, 1 - alpha))
    weights = LOG_SPACING * sine / math.pi * s / np.expm1(s) ** alpha
    weights[-1] /= -math.expm1((alpha - 1) * LOG_SPACING)  # adds the geometric series of the rest
    is_fast = s > cutoff
    nodes, merged = gauss_rule(s[~is_fast] / cutoff, weights[~is_fast], _SLOW_MODES)
    return Exponentials(np.append(s[is_fast], cutoff * nodes), np.append(weights[is_fast], merged))
