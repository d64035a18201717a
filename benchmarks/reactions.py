"""Time reaction problems at the default tolerance, including the resolution check."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
from baselines import PY_PDE_SOLVERS, PyPdeFront
from clock import Row, seconds, span

from dtrw import Problem, System, solve

ALPHAS = (0.05, 0.5, 0.9)


def logistic(alpha: float) -> Problem:
    return Problem(alpha, concentration="0.5*exp(-x^2/0.02)", source="3*u", decay="3*u")


def front(alpha: float) -> Problem:
    growing = Problem(alpha, 1, 0.1, (0, 60), concentration="x < 2")
    return replace(growing, source="u", decay="u")


def stiff_conversion(alpha: float) -> System:
    a = Problem(alpha, initial="exp(-20*x^2)", decay=1e6, source="2e6*b")
    return System(a=a, b=Problem(alpha, 0.01, decay=2e6, source="1e6*a"))


def stiff_front(alpha: float) -> System:
    a = Problem(alpha, concentration="x < 0", decay="1e6*b")
    return System(a=a, b=Problem(alpha, concentration="2*(x > 0)", decay="1e6*a"))


def reactions() -> Iterator[Row]:
    """Yield the time of each reaction problem, at its slowest value of alpha."""
    for what, model, t in (
        ("logistic growth", logistic, 1),
        ("a ⇌ b at 10⁶", stiff_conversion, 1),
        ("a + b at 10⁶, where they meet", stiff_front, 1),
        ("a front over 600 sites and 20 e-folds", front, 20),
    ):
        calls = [partial(solve, model(alpha), t) for alpha in ALPHAS]
        calls[0]()
        times = seconds(*calls, rounds=3)
        detail = "; ".join(
            f"{span(each)} at α = {a}" for a, each in zip(ALPHAS, times, strict=True)
        )
        yield Row(f"{what}, seconds", max(times), detail, at_most=1)


def against_py_pde() -> Iterator[Row]:
    """Time a Fisher-KPP front at alpha = 1 against py-pde, on the same cells.

    Each of py-pde's solvers runs at the loosest tolerance that matches the library's error.
    """
    if find_spec("pde") is None:
        return
    initial, sites, length, t = "1/(1 + exp(2*(x - 5)))", 600, 60, 20
    problem = replace(front(1), concentration=initial)
    ours, theirs = partial(solve, problem, t), PyPdeFront(initial, length, sites, t)
    exact = solve(problem, t, tolerance=1e-10).density
    goal = np.abs(ours().density - exact).max()

    steppers = {}
    for name, settings in PY_PDE_SOLVERS.items():
        for options in settings:
            if np.abs((stepper := theirs.compiled(options))() - exact).max() <= goal:
                steppers[name] = stepper, partial(theirs.solve, options)
                break
    fast, *elapsed = seconds(ours, *(call for pair in steppers.values() for call in pair), rounds=3)
    for what, times in (
        ("`adaptive` on a logistic front, α = 1: speed-up over py-pde's `solve`", elapsed[1::2]),
        ("the same, with py-pde's compiled stepper kept between calls", elapsed[::2]),
    ):
        best, name = min(zip(times, steppers, strict=True))
        detail = f"{span(best)} by {name}; {span(fast)}; error {goal:.0e}"
        yield Row(what, best / fast, detail, at_least=3)
