"""What dtrw is measured against: the paper's algorithms in plain NumPy, and pycaputo."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def numpy_fd(alpha: float, steps: int, start: Array) -> Array:
    """Eq. (22) between reflecting walls, with one matrix-vector product a step."""
    kernel = np.cumprod(1 - (2 - alpha) / np.arange(1, steps + 1))
    kernel[0] = alpha
    backwards = kernel[::-1].copy()
    history = np.empty((steps + 1, len(start)))
    history[0] = start
    for n in range(1, steps + 1):
        flux = np.diff(backwards[steps - n :] @ history[:n]) / 2
        history[n] = history[n - 1]
        history[n, :-1] += flux
        history[n, 1:] -= flux
    return history[-1]


def numpy_mc(alpha: float, steps: int, sites: int, paths: int) -> tuple[Array, int]:
    """Section 3, searching a table of the waits for all live walkers: shares, and jumps made."""
    rng = np.random.default_rng(1)
    cdf = 1 - np.cumprod(1 - alpha / np.arange(1, steps + 1))
    site, time = sites // 2 - rng.integers(2, size=paths), np.zeros(paths, dtype=np.int64)
    counts, jumps = np.zeros(sites), 0
    while len(site):
        time += 1 + np.searchsorted(cdf, rng.random(len(site)))
        live = time <= steps
        counts += np.bincount(site[~live], minlength=sites)
        site, time = site[live], time[live]
        site = np.clip(site + 2 * rng.integers(2, size=len(site)) - 1, 0, sites - 1)
        jumps += len(site)
    return counts / paths, jumps


def pycaputo_l1(
    alpha: float, diffusivity: float, t: float, start: Array, steps: int, *, banded: bool
) -> Array:
    """Eq. (1) in Caputo's form on the same cells, by pycaputo's implicit L1 method.

    As shipped, it solves each step with a general root finder, here given the exact Jacobian.
    ``banded`` replaces that with the tridiagonal solve that this linear problem allows.
    """
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.fode.caputo import L1
    from pycaputo.stepping import evolve
    from scipy.linalg import solve_banded

    rate = diffusivity * (len(start) / 2) ** 2
    bands = rate * np.outer([1, -2, 1], np.ones(len(start)))
    bands[1, [0, -1]] = -rate

    class Tridiagonal(L1):
        def solve(self, t: float, y0: Array, c: Array, r: Array) -> Array:
            return solve_banded((1, 1), np.c_[[0, 1, 0]] - c * bands, r, check_finite=False)

    jacobian = rate * np.diff(np.diff(np.eye(len(start))), prepend=0, append=0)
    method = (Tridiagonal if banded else L1)(
        ds=(CaputoDerivative(alpha),) * len(start),
        control=make_fixed_controller(t / steps, tstart=0.0, tfinal=t),
        source=lambda _, u: rate * np.diff(np.diff(u), prepend=0, append=0),
        source_jac=lambda _, u: jacobian,
        y0=(start,),
    )
    *_, last = evolve(method, dtinit=t / steps)
    return last.y
