"""Time extensions of the paper's problem, each relative to the nearest simpler problem."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from clock import Row, seconds, span

from dtrw import Problem, solve


def _ratio(what: str, call: Callable, baseline: Callable, at_most: float, rounds: int = 5) -> Row:
    elapsed, base = seconds(call, baseline, rounds=rounds)
    return Row(what, elapsed / base, f"{span(elapsed)}; {span(base)}", at_most)


def outputs() -> Iterator[Row]:
    """Time 1,000 output times against one. Early times make the resolution check solve again."""
    at = partial(solve, Problem(0.7))
    for first, last in ((0.5, 5), (0.005, 5)):
        what = f"1,000 output times from {first} to {last}, over one"
        yield _ratio(what, partial(at, np.linspace(first, last, 1000)), partial(at, last), 40)


def forces() -> Iterator[Row]:
    """Time a force with periodic boundaries, a trap in 2-D, and a problem with extra terms."""
    periodic, reflecting = (
        partial(solve, Problem(0.65, drift=0.1, potential="sin(pi*x)", boundary=ends), 1e5)
        for ends in ("periodic", "reflecting")
    )
    what = "a force in 1-D: periodic over reflecting boundaries, α = 0.65, t = 10⁵"
    yield _ratio(what, periodic, reflecting, 5)

    trap_2d = partial(solve, Problem(0.7, domain=[(-1, 1)] * 2, potential="4*(x^2 + y^2)"))
    what = "a harmonic trap on 100 × 100 sites: t = 10⁹ over t = 100"
    yield _ratio(what, partial(trap_2d, 1e9), partial(trap_2d, 100), 2, rounds=3)

    extended = Problem(
        "0.7 + 0.1*x", medium="traps", decay=0.5, boundary=({"value": 1}, "reflecting")
    )
    calls = (partial(solve, each, 10) for each in (extended, Problem(0.7, potential="4*x^2")))
    yield _ratio("a Dirichlet boundary, decay and α(x), over a potential alone", *calls, 3)


def adaptive() -> Iterator[Row]:
    """Time ``adaptive`` on an oscillating force, against ``fd`` and across values of alpha."""

    def oscillating(alpha: float, method: str = "adaptive") -> Callable:
        return partial(solve, Problem(alpha, potential="2*x*sin(20*t)"), 0.5, method)

    by_fd, by_adaptive = seconds(oscillating(0.5, "fd"), oscillating(0.5))
    what = "`adaptive` on an oscillating force: speed-up over `fd`, α = 0.5"
    yield Row(what, by_fd / by_adaptive, f"{span(by_fd)}; {span(by_adaptive)}", at_least=4)
    yield _ratio("the same at α = 0.1 over α = 0.9", oscillating(0.1), oscillating(0.9), 2)
