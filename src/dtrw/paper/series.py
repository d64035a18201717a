"""The paper's series solution, Eq. (37), truncated to a given number of terms.

The audit measures its truncation error. The reference solution for every error in the audit is not
this series but the solver "analytic", which inverts the Laplace transform.
"""

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import in_blocks

_TERMS_PER_BLOCK = 4096
"""The terms are summed in blocks, to bound the memory."""


def series_density(
    alpha: float, diffusivity: float, x: ArrayLike, t: float, terms: int
) -> FloatArray:
    """Sum Eq. (37), the solution on [-1, 1] with zero flux and a unit point source at x = 0.

    The series is ``u = 1/2 + sum_j (-1)^j E_α(-(j π)² D t^α) cos(j π (x - 1))``, where E_α is the
    Mittag-Leffler function. For α < 1 its terms fall only like 1/j², so the truncation error at
    x = 0 falls like ``1/terms``.

    Args:
        alpha: The anomalous exponent α, in (0, 1].
        diffusivity: The diffusion coefficient D, in length²/time^α.
        x: The positions, of any shape.
        t: The time, which must be positive.
        terms: The last index j of the sum.

    Returns:
        The probability density, in 1/length, with the shape of ``x``.
    """
    from pymittagleffler import mittag_leffler

    D_t_alpha = checks.positive("diffusivity", diffusivity) * checks.positive("t", t) ** alpha
    alpha, terms = checks.fraction("alpha", alpha), checks.whole("terms", terms)
    x = np.asarray(x, dtype=np.float64)
    density = np.full(x.shape, 0.5)
    for done, count in in_blocks(0, terms, _TERMS_PER_BLOCK):
        j = done + 1 + np.arange(count)
        decay = mittag_leffler(-((j * np.pi) ** 2) * D_t_alpha + 0j, alpha, 1.0).real
        density += np.cos(np.multiply.outer(x - 1, j * np.pi)) @ ((-1.0) ** j * decay)
    return density
