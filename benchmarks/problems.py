"""Problems a step away from the paper's, each against its nearest plain one."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from clock import Row, seconds, span

from dtrw import Problem, solve


def _over(what: str, call: Callable, plain: Callable, at_most: float, rounds: int = 5) -> Row:
    spent, base = seconds(call, plain, rounds=rounds)
    return Row(what, spent / base, f"{span(spent)}; {span(base)}", at_most)


def outputs() -> Iterator[Row]:
    """A thousand output times. Early ones make the check solve again, on finer grids."""
    at = partial(solve, Problem(0.7))
    for first, last in ((0.5, 5), (0.005, 5)):
        what = f"1,000 output times from {first} to {last}, over one"
        yield _over(what, partial(at, np.linspace(first, last, 1000)), partial(at, last), 40)


def forces() -> Iterator[Row]:
    """A ring, a box, and a habitat."""
    ring, line = (
        partial(solve, Problem(0.65, drift=0.1, potential="sin(pi*x)", boundary=ends), 1e5)
        for ends in ("periodic", "reflecting")
    )
    yield _over("a force on a ring over one on a line, α = 0.65, t = 10⁵", ring, line, 5)

    box = partial(solve, Problem(0.7, domain=[(-1, 1)] * 2, potential="4*(x^2 + y^2)"))
    what = "a trap in a 100 × 100 box: t = 10⁹ over t = 100"
    yield _over(what, partial(box, 1e9), partial(box, 100), 2, rounds=3)

    habitat = Problem(
        "0.7 + 0.1*x", medium="traps", decay=0.5, boundary=({"value": 1}, "reflecting")
    )
    calls = (partial(solve, each, 10) for each in (habitat, Problem(0.7, potential="4*x^2")))
    yield _over("a held wall, decay and α(x), over a plain potential", *calls, 3)


def adaptive() -> Iterator[Row]:
    """An oscillating force."""

    def shaken(alpha: float, method: str = "adaptive") -> Callable:
        return partial(solve, Problem(alpha, potential="2*x*sin(20*t)"), 0.5, method)

    stepped, marched = seconds(shaken(0.5, "fd"), shaken(0.5))
    what = "`adaptive` on an oscillating force: speed-up over `fd`, α = 0.5"
    yield Row(what, stepped / marched, f"{span(stepped)}; {span(marched)}", at_least=4)
    yield _over("the same at α = 0.1 over α = 0.9", shaken(0.1), shaken(0.9), 2)
