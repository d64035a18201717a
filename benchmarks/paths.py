"""The speed of Monte Carlo: the benchmark groups ``mc``, ``mc-variants`` and ``threads``.

Times are per jump. The baseline is the paper's unbiased 1-D walk, which has the fastest loop.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from baselines import numpy_mc
from clock import Row, seconds, span

from dtrw import Problem, expected_jumps, solve

T, PATHS = 0.5, 10**6
SQUARE, OSCILLATING = [(-1, 1)] * 2, "x*sin(20*t)"
VARIANTS = {
    "a drift": (Problem(0.7, drift=1), [T], 3),
    "a potential": (Problem(0.7, potential="8*x^2"), [T], 3),
    "absorbing boundaries": (Problem(0.7, boundary="absorbing"), [T], 3),
    "self-jumps": (Problem(0.7, r=0.5), [T], 3),
    "2-D": (Problem(0.7, domain=SQUARE), [T], 3),
    "five output times": (Problem(0.7), [0.1, 0.2, 0.3, 0.4, T], 3),
    "a potential in 2-D": (Problem(0.7, domain=SQUARE, potential="x^2 + y^2"), [T], None),
    "a time-dependent potential V(x, t)": (Problem(0.7, potential=OSCILLATING), [T], 10),
    "V(x, t) to t = 10, in 25 windows": (Problem(0.7, potential=OSCILLATING), [10], 10),
    "V(x, t) at α = 0.5, in 12 windows": (Problem(0.5, potential=OSCILLATING), [T], 10),
    "V(x, t) at α = 0.3, evaluated on the fly": (Problem(0.3, potential=OSCILLATING), [T], 10),
}
"""Each variant's problem, its output times, and its target cost relative to the baseline."""


def _mc(problem: Problem, paths: int, times: list[float] | float = T, threads: int = 1) -> Callable:
    return partial(solve, problem, times, "mc", paths=paths, seed=1, threads=threads, check=False)


def _jumps(alpha: float, paths: int) -> float:
    """Return the expected number of jumps that all the paths make by time ``T``."""
    return paths * float(expected_jumps(alpha, Problem(alpha).steps(T)))


def plain() -> Iterator[Row]:
    """Time the paper's walk against a uniform random number, at small alpha, and against NumPy."""
    buffer, alphas = np.empty(2**14), (0.5, 0.7, 0.9, 0.1)
    uniform = partial(np.random.Generator(np.random.PCG64(1)).random, out=buffer)
    in_numpy = partial(numpy_mc, 0.7, 3586, 100, 10**4)
    draw, numpy_run, *runs = seconds(uniform, in_numpy, *(_mc(Problem(a), PATHS) for a in alphas))
    draw, numpy_jump = draw / len(buffer), numpy_run / _jumps(0.7, 10**4)
    jump = {alpha: run / _jumps(alpha, PATHS) for alpha, run in zip(alphas, runs, strict=True)}
    for alpha in alphas[:3]:
        what = f"`mc`: a jump over a PCG64 number, α = {alpha}"
        detail = f"{span(jump[alpha])} a jump; {span(draw)} a number"
        yield Row(what, jump[alpha] / draw, detail, 0.75)
    detail = f"{span(jump[0.1])} a jump"
    yield Row("`mc`: a jump at α = 0.1 over one at 0.5", jump[0.1] / jump[0.5], detail, 4)
    detail = f"NumPy: {span(numpy_jump)} a jump"
    yield Row("`mc`: speed-up over NumPy, α = 0.7", numpy_jump / jump[0.7], detail)


def variants() -> Iterator[Row]:
    """Time a jump of each variant relative to the baseline, with the default number of paths."""
    paths = 10**5
    for name, (problem, times, target) in VARIANTS.items():
        varied = _mc(problem, paths, times)
        jumps = paths * varied()[-1].mean_jumps
        base, spent = seconds(_mc(Problem(0.7), paths), varied, rounds=7 if times[-1] == T else 3)
        base, spent = base / _jumps(0.7, paths), spent / jumps
        what = f"`mc` over an unbiased 1-D jump: {name}"
        yield Row(what, spent / base, f"{span(spent)}; {span(base)}", target)


def threads() -> Iterator[Row]:
    """Time two threads against one, and against two warm processes with half the paths each."""
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:

        def in_processes() -> None:
            list(executor.map(_simulate, [PATHS] * 2))

        in_processes()
        serial, threaded = (_mc(Problem(0.7), 2 * PATHS, threads=count) for count in (1, 2))
        # Both parallel runs follow a serial one, because a core that has idled is slow to wake.
        one, two, _, processes = seconds(serial, threaded, serial, in_processes, rounds=15)
    yield Row("`mc`: speed-up on two threads", one / two, f"{span(one)}; {span(two)}", at_least=1.8)
    what = "`mc`: speed-up on two threads over that on two processes"
    yield Row(what, processes / two, span(processes), at_least=0.95)


def _simulate(paths: int) -> None:
    _mc(Problem(0.7), paths)()
