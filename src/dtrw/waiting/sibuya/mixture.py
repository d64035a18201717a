"""The Sibuya law's summed kernel as a sum of exponentials.

``G(j) = sin(pi alpha)/pi * integral of exp(-s j) (exp(s) - 1)**-alpha ds``, over ``s > 0``.
"""

import math

import numpy as np

from dtrw.numerics.quadrature import gauss_rule
from dtrw.waiting.law import Exponentials

SPACING = 0.32
"""Of the trapezoid rule in ``log s``, whose relative error is about ``exp(-pi**2 / SPACING)``."""
FASTEST_DECAY = 32
"""The rule ends where the integrand for j = 1 has fallen to ``exp(-FASTEST_DECAY)``."""
FEWEST_STEPS = 32
_SLOW_MODES = 7


def exponentials(alpha: float, n: int) -> Exponentials:
    """``G(j)`` for ``1 <= j <= n``, to 1e-12.

    The trapezoid rule in ``log s`` has endlessly many nodes below ``2/n``. On those ``exp(-s j)``
    is nearly a polynomial, so a short Gauss rule replaces them.
    """
    fastest, slow = FASTEST_DECAY / (1 + alpha), 2 / max(n, FEWEST_STEPS)
    s = np.exp(np.arange(math.log(fastest), math.log(1e-16 * slow), -SPACING))
    sine = math.sin(math.pi * min(alpha, 1 - alpha))
    weights = SPACING * sine / math.pi * s / np.expm1(s) ** alpha
    weights[-1] /= -math.expm1((alpha - 1) * SPACING)  # the geometric sum of all later weights
    fast = s > slow
    nodes, merged = gauss_rule(s[~fast] / slow, weights[~fast], _SLOW_MODES)
    return Exponentials(np.append(s[fast], slow * nodes), np.append(weights[fast], merged))
