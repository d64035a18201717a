"""Time the deterministic methods, relative to baselines and to the machine's limits."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec

import numpy as np
from baselines import numpy_fd, pycaputo_l1
from clock import Row, peak_bytes, seconds, span
from scipy import fft

from dtrw import Jumps, Problem, Sibuya, Solution, Walk, solve
from dtrw.solving import analytic_density

T = 0.5


def warm_up() -> None:
    """Compile and load every kernel."""
    for method in ("contour", "subordination", "fd", "fd-direct", "mc"):
        solve(Problem(0.9), T, method, paths=10)
    solve(Problem(0.9, drift=1), T, "mc", paths=10)


def fd() -> Iterator[Row]:
    """Time ``fd`` against NumPy, and measure how its time and memory grow with the steps."""
    problem = Problem(0.6)
    walk, steps = problem.walk(), problem.steps(T)
    plain, ours = partial(numpy_fd, 0.6, steps, walk.start), partial(solve, problem, T, "fd")
    np.testing.assert_allclose(plain(), ours().probability, rtol=0, atol=1e-11)
    slow, fast = seconds(plain, ours)
    yield Row(
        "`fd`: speed-up over NumPy, α = 0.6",
        slow / fast,
        f"{span(slow)}; {span(fast)}",
        at_least=150,
    )
    longer = partial(solve, problem, 10 * T, "fd")
    short, long = seconds(ours, longer, rounds=9)
    yield Row(
        "`fd`: time for ten times the steps", long / short, f"{span(long)}; {span(short)}", 13
    )
    small, large = peak_bytes(ours), peak_bytes(longer)
    yield Row(
        "`fd`: memory for ten times the steps",
        large / small,
        f"{large // 1000} kB; {small // 1000} kB",
        1.3,
    )


def fd_direct() -> Iterator[Row]:
    """Compare the flop rate of ``fd-direct`` with that of a BLAS product of square matrices.

    The method makes ``L n**2 / 2`` multiplications. The BLAS product is timed before and after it.
    """
    matrix, problem = np.random.default_rng(1).random((2, 2000, 2000)), Problem(0.5)
    product = partial(np.matmul, *matrix)
    before, ours, after = seconds(
        product, partial(solve, problem, T, "fd-direct"), product, rounds=1
    )
    blas, rate = 2 * 2000**3 / min(before, after), 100 * problem.steps(T) ** 2 / ours
    detail = f"{span(ours)}, {rate / 1e9:.1f} Gflop/s; BLAS {blas / 1e9:.1f}"
    yield Row("`fd-direct`: share of the BLAS rate, α = 0.5", rate / blas, detail, at_least=0.6)


def contour() -> Iterator[Row]:
    """Time ``contour`` as the steps and the sites grow, and in 2-D against a cosine transform."""

    def solve_1d(sites: int, steps: int) -> Callable[[], Solution]:
        return partial(solve, Walk(Sibuya(0.7), Jumps.line(sites), sites // 2), steps, "contour")

    few, many = seconds(solve_1d(100, 10**4), solve_1d(100, 10**12))
    yield Row("`contour`: n = 10¹² over n = 10⁴", many / few, f"{span(many)}; {span(few)}", 1.5)
    for sites in (100, 10**4):
        small, large = seconds(solve_1d(sites, 10**4), solve_1d(10 * sites, 10**4))
        yield Row(
            f"`contour`: {10 * sites} sites over {sites}",
            large / small,
            f"{span(large)}; {span(small)}",
            12,
        )

    problem, grid = Problem(0.7, dx=2 / 512, domain=[(-1, 1)] * 2), np.ones((512, 512))
    for name, check in {
        "512 × 512 sites in 2-D": True,
        "the same with `check=False`": False,
    }.items():
        times = problem.dt * np.array([10, 47, 100, 10**6, 10**12])
        solves = [partial(solve, problem, t, check=check) for t in times]
        with warnings.catch_warnings(action="ignore"):  # ten steps are too few for the continuum
            transform, *elapsed = seconds(partial(fft.dctn, grid), *solves)
        detail = f"{span(max(elapsed))} at the worst of five n from 10 to 10¹²; {span(transform)}"
        yield Row(f"{name}, in cosine transforms", max(elapsed) / transform, detail, 50)


def checking() -> Iterator[Row]:
    """Time the resolution check, where the error indicators suffice and where it solves again."""
    for name, problem in {
        "the paper's problem": Problem(0.7),
        "a harmonic trap": Problem(0.7, potential="8*x^2", initial=0.6),
    }.items():
        checked, unchecked = seconds(
            *(partial(solve, problem, T, check=on) for on in (True, False))
        )
        detail = f"{span(checked)}; {span(unchecked)}"
        yield Row(f"`solve` over `check=False`, {name}", checked / unchecked, detail)


def error_of(x: np.ndarray, density: np.ndarray) -> float:
    """Return the largest error in a density, for the paper's problem at alpha = 0.7."""
    return float(np.abs(density - analytic_density(Problem(0.7), x, T)).max())


def peer() -> Iterator[Row]:
    """Time ``auto``, including the construction of the ``Problem``, against pycaputo.

    pycaputo takes the fewest steps with which it matches the library's error.
    """
    if find_spec("pycaputo") is None:
        return

    def ours() -> Solution:
        return solve(Problem(0.7), T)

    found, initial = ours(), Problem(0.7).walk().start / 0.02
    goal = error_of(found.x, found.density)
    for steps in np.geomspace(100, 10**4, 49).round().astype(int):
        theirs = partial(pycaputo_l1, 0.7, 0.1, T, initial, steps)
        if error_of(found.x, theirs(banded=True)) <= goal:
            break
    error = error_of(found.x, theirs(banded=False))
    shipped, banded, fast = seconds(
        partial(theirs, banded=False), partial(theirs, banded=True), ours, rounds=3
    )
    detail = f"{span(shipped)} for {error:.1e} in {steps} steps; {span(fast)} for {goal:.1e}"
    yield Row("`auto`: speed-up over pycaputo's L1, α = 0.7", shipped / fast, detail, at_least=5000)
    yield Row("the same, with a tridiagonal solver put into pycaputo", banded / fast, span(banded))
