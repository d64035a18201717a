"""The benchmarks' baselines are the paper's algorithms in plain NumPy, pycaputo and py-pde."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def numpy_fd(alpha: float, steps: int, initial: Array) -> Array:
    """Solve Eq. (22) between reflecting boundaries, with one matrix-vector product a step."""
    kernel = np.cumprod(1 - (2 - alpha) / np.arange(1, steps + 1))
    kernel[0] = alpha
    backwards = kernel[::-1].copy()
    history = np.empty((steps + 1, len(initial)))
    history[0] = initial
    for n in range(1, steps + 1):
        flux = np.diff(backwards[steps - n :] @ history[:n]) / 2
        history[n] = history[n - 1]
        history[n, :-1] += flux
        history[n, 1:] -= flux
    return history[-1]


def numpy_mc(alpha: float, steps: int, sites: int, paths: int) -> tuple[Array, int]:
    """Simulate the walk of Section 3, vectorised over paths, with waits from a table of the CDF.

    Returns:
        The fraction of the paths that end at each site, and the total number of jumps.
    """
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
    alpha: float, diffusivity: float, t: float, initial: Array, steps: int, *, banded: bool
) -> Array:
    """Solve Eq. (1) in Caputo's form on the library's cells, by pycaputo's implicit L1 method.

    By default pycaputo solves each step with a general root finder, here given the exact Jacobian.
    ``banded`` replaces that with the tridiagonal solve that this linear problem allows.
    """
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.fode.caputo import L1
    from pycaputo.stepping import evolve
    from scipy.linalg import solve_banded

    rate = diffusivity * (len(initial) / 2) ** 2
    bands = rate * np.outer([1, -2, 1], np.ones(len(initial)))
    bands[1, [0, -1]] = -rate

    class Tridiagonal(L1):
        def solve(self, t: float, y0: Array, c: Array, r: Array) -> Array:
            return solve_banded((1, 1), np.c_[[0, 1, 0]] - c * bands, r, check_finite=False)

    jacobian = rate * np.diff(np.diff(np.eye(len(initial))), prepend=0, append=0)
    method = (Tridiagonal if banded else L1)(
        ds=(CaputoDerivative(alpha),) * len(initial),
        control=make_fixed_controller(t / steps, tstart=0.0, tfinal=t),
        source=lambda _, u: rate * np.diff(np.diff(u), prepend=0, append=0),
        source_jac=lambda _, u: jacobian,
        y0=(initial,),
    )
    *_, last = evolve(method, dtinit=t / steps)
    return last.y


PY_PDE_SOLVERS = {
    "Runge–Kutta": [
        {"solver": "runge-kutta", "adaptive": True, "tolerance": 10.0**-digits}
        for digits in range(3, 9)
    ],
    "LSODA": [
        {"solver": "scipy", "method": "LSODA", "lband": 1, "uband": 1}
        | {"rtol": 10.0**-digits, "atol": 10.0 ** (-digits - 5)}
        for digits in range(4, 10)
    ],
}
"""These options run py-pde's high-order solvers, each from a loose tolerance to a tight one.

Its other solvers are of first or second order.
"""


class PyPdeFront:
    """The Fisher-KPP equation ``u_t = u_xx + u (1 - u)`` with reflecting boundaries, in py-pde."""

    def __init__(self, initial: str, length: float, sites: int, t: float) -> None:
        import pde

        self._initial = pde.ScalarField.from_expression(
            pde.CartesianGrid([(0, length)], sites), initial
        )
        self._equation, self._t = pde.PDE({"u": "laplace(u) + u*(1 - u)"}, bc={"derivative": 0}), t

    def solve(self, options: dict) -> np.ndarray:
        """Solve through py-pde's usual interface, which compiles a stepper on every call."""
        return self._equation.solve(self._initial, self._t, tracker=None, **options).data

    def compiled(self, options: dict) -> Callable[[], np.ndarray]:
        """Compile the stepper once, and return a call that solves with it."""
        from pde.solvers.base import SolverBase

        own = {name: value for name, value in options.items() if name != "solver"}
        solver = SolverBase.from_name(options["solver"], pde=self._equation, **own)
        stepper = solver.make_stepper(self._initial)

        def run() -> np.ndarray:
            state = self._initial.copy()
            stepper(state, 0.0, float(self._t))
            return state.data

        return run
