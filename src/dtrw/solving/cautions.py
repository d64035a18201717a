"""Warnings for a lattice solution that is exact, yet far from the continuum's.

Where there is a doubt, the problem is solved again on a finer grid, and the difference decides.
Where that would take long, the doubt itself decides.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dtrw.limits import Limits, Refusal
from dtrw.numerics.progress import silent
from dtrw.problem.scheme import Scheme
from dtrw.problem.start import Point
from dtrw.solution import Solution
from dtrw.solvers import EXACT
from dtrw.solvers.task import Aims, Task
from dtrw.solving.choosing import choose, run
from dtrw.solving.discrepancy import Discrepancy, discrepancy
from dtrw.solving.doubt import scale_of
from dtrw.solving.doubts import largest_doubt
from dtrw.solving.refining import FACTOR, solve_thoroughly
from dtrw.waiting.sibuya.transform import parity_decay

TOLERATED = 0.02
_MARGIN, _LAST_MARGIN = 1.4, 1.04
_WEAK, _STRONG = TOLERATED / 2, 3 * TOLERATED
"""A doubt below the first is dropped. One above the second is told, if it cannot be measured."""
_FOR_WEAK_DOUBTS = 0.5
"""Estimated seconds, in all."""
_A_MOMENT = Limits(seconds=2, memory=0.5)
_ROUGHLY = Aims(tolerance=1e-4)
_MOST_TIMES = 24
_SHIFT_OF_2_KT = 0.38
"""What a potential that changes by 2 kT from site to site adds to ``p_right``."""


def examine(task: Task, solutions: Sequence[Solution]) -> None:
    """Warn, if the solutions at the task's times may be off by more than 2%."""
    latest = max(solutions, key=lambda solution: solution.t)
    if (scheme := task.scheme) is None or scheme.clocks.table or max(task.times) == 0:
        return
    if latest.steps == 0:
        doubt = largest_doubt(task, scheme, latest)
        _warn(f"{doubt.cause}; {_remedy(scheme, max(task.times), 1.0, 'auto')}")
    elif latest.method != "adaptive" and _zigzags(scheme, task, latest.steps):
        _warn(
            "nearly every step is a jump, so odd and even sites do not mix and the density "
            "zigzags; use r = 0.5 for second order in dx"
        )
    elif complaint := _complaint(task, scheme, solutions):
        _warn(complaint)
    elif _is_squeezed(task, scheme, latest):
        _warn("the potential changes by more than 2 kT between occupied sites; lower dx")


def examine_paths(task: Task) -> None:
    """The same for simulated paths, by their density at the end, if that can be had in a moment."""
    try:
        method, _ = choose(task, "auto", _A_MOMENT)
    except Refusal:
        return
    if method in EXACT:
        examine(task, run(task, method, silent))


def _complaint(task: Task, scheme: Scheme, solutions: Sequence[Solution]) -> str | None:
    """What is wrong at the earliest time at which anything is."""
    by_time = dict(zip(task.times, solutions, strict=True))
    left, method = _FOR_WEAK_DOUBTS, "adaptive" if solutions[0].method == "adaptive" else "auto"
    for t in some_of(sorted(t for t in by_time if t > 0)):
        doubt = largest_doubt(task, scheme, by_time[t])
        maybe = f"the solution at t = {t:g} may be far from the continuum's, as {doubt.cause}"
        if doubt.certain:
            return f"{maybe}; {doubt.remedy}"
        if doubt.size < _WEAK:
            continue
        try:
            seconds = _A_MOMENT.seconds if doubt.size > _STRONG else max(left, 1e-9)
            known = None if by_time[t].paths else by_time[t]
            error, spent = _measure(scheme, t, method, replace(_A_MOMENT, seconds=seconds), known)
        except Refusal:
            if doubt.size > _STRONG:
                factor = math.sqrt(min(doubt.size, 100) / _WEAK)
                return f"{maybe}; {doubt.remedy or _smaller_dx(scheme, factor)}"
            continue
        left -= spent
        if error.size > TOLERATED:
            how = f"about {error.size:.0%}" if error.size < 1 else "far"
            far = f"{error.quantity} at t = {t:g} is {how} from the continuum's"
            return (
                f"{far}, as {doubt.cause}; {doubt.remedy or _remedy(scheme, t, error.size, method)}"
            )
    return None


def some_of(times: list[float]) -> list[float]:
    """All of a few times; of many, the first and the last and some between, mostly early ones."""
    if len(times) <= _MOST_TIMES:
        return times
    numbers = np.unique(np.geomspace(1, len(times), _MOST_TIMES).round().astype(int))
    return [times[number - 1] for number in numbers]


def _measure(
    scheme: Scheme, t: float, method: str, limits: Limits, solution: Solution | None = None
) -> tuple[Discrepancy, float]:
    """The discrepancy from a finer grid, and the estimated seconds that it took to find.

    The finer grid has an error too, so a discrepancy near the tolerance is measured again on a yet
    finer one, or else rounded up. A forcing in time goes to "adaptive", which misses no pulse.
    """
    thorough, task = scheme.made_thorough(), Task.checked(scheme, t, limits, aims=_ROUGHLY)
    closer = "adaptive" if task.walk.varies_in_time else "auto"
    finer = solve_thoroughly(thorough.refined(FACTOR), [t], closer, limits, _ROUGHLY)
    seconds = finer.seconds
    if solution is None:
        method, cost = choose(task, method, limits)
        (solution,), seconds = run(task, method, silent), seconds + cost.seconds
    error = discrepancy(task, solution, finer)
    if not error.size < TOLERATED < _MARGIN * error.size:
        return error, seconds
    try:
        finest = solve_thoroughly(thorough.refined(FACTOR**2), [t], closer, limits, _ROUGHLY)
    except Refusal:
        return error._replace(size=_MARGIN * error.size), seconds
    error = discrepancy(task, solution, finest)
    return error._replace(size=_LAST_MARGIN * error.size), seconds + finest.seconds


def _remedy(scheme: Scheme, t: float, error: float, method: str) -> str:
    """A spacing that is enough: tried, as far as that is quick, and beyond that extrapolated."""
    factor = 1
    while error > TOLERATED / 4 and factor < 1e6:
        try:
            (error, _), _ = _measure(
                scheme.refined(factor * FACTOR), t, method, replace(_A_MOMENT, seconds=0.5)
            )
        except Refusal:
            break
        factor *= FACTOR
    return _smaller_dx(scheme, factor * math.sqrt(max(error / (TOLERATED / 4), 1)), t)


def _smaller_dx(scheme: Scheme, factor: float, t: float = math.inf) -> str:
    grid = scheme.grids[0]
    spread = math.sqrt(2 * scheme.diffusivity) * t ** (scheme.alpha / 2)
    dx = grid.at_most(min(grid.dx / factor, spread / 8))
    return f"use dx = {dx:g} or less, or ask for an accuracy"


def _is_squeezed(task: Task, scheme: Scheme, solution: Solution) -> bool:
    """Whether walkers sit in a trap narrower than a cell: their masses right, their density not."""
    jumps = task.walk.jumps
    if jumps.potential is None or scheme.bonds:
        return False
    forced = jumps.p_right(np.array([solution.t / task.dt]))[0]
    shifts = [np.abs(along - axis.p_right) for along, axis in zip(forced, jumps.axes, strict=True)]
    return bool(
        solution.probability[np.max(shifts, axis=0) > _SHIFT_OF_2_KT].sum()
        > 0.1 * scale_of(task.walk, solution)
    )


def _zigzags(scheme: Scheme, task: Task, n: int) -> bool:
    """Whether the walk still knows, at step ``n``, on which of the odd and even sites it began."""
    walk, start = task.walk, task.walk.start
    alpha, staying = scheme.alpha, 1 - scheme.moving * scheme.clocks.sigma
    if scheme.mobility:  # as it is where the walkers start
        own, moving = walk.own_sites(walk.jumps), walk.jumps.chances(np.ones(1))[0].sum(axis=(0, 1))
        alpha = np.average(scheme.mobility.exponents(walk.jumps.axes)[own], weights=start)
        staying = 1 - np.average(moving[own], weights=start) * scheme.clocks.sigma
    if max(n, 10) * (parity_decay(alpha) + 2 * staying) > 3 or not walk.amount:
        return False
    if isinstance(scheme.start, Point):
        return n > 10 or alpha > 1 - 1e-12
    parity = (-1) ** np.indices(start.shape).sum(axis=0)
    return bool(abs(np.sum(parity * start)) > TOLERATED)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)
