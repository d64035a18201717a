"""The paper's series solution, Eq. (37)."""

import numpy as np
from numpy.typing import ArrayLike

from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.progress import in_blocks

_TERMS_AT_ONCE = 4096


def series_density(
    alpha: float, diffusivity: float, x: ArrayLike, t: float, terms: int
) -> FloatArray:
    """The first ``terms`` terms of Eq. (37), for the paper's walls at -1 and 1.

    The terms fall only like ``1/j**2``, so the error at x = 0 falls like ``1/terms``.
    """
    from pymittagleffler import mittag_leffler

    spread = checks.positive("diffusivity", diffusivity) * checks.positive("t", t) ** alpha
    alpha, terms = checks.fraction("alpha", alpha), checks.whole("terms", terms)
    x = np.asarray(x, dtype=np.float64)
    density = np.full(x.shape, 0.5)
    for done, count in in_blocks(0, terms, _TERMS_AT_ONCE):
        j = done + 1 + np.arange(count)
        decay = mittag_leffler(-((j * np.pi) ** 2) * spread + 0j, alpha, 1.0).real
        density += np.cos(np.multiply.outer(x - 1, j * np.pi)) @ ((-1.0) ** j * decay)
    return density
