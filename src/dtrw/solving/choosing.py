"""Which method runs, and what is said when the one asked for cannot."""

from typing import NamedTuple

from dtrw.limits import Cost, Limits, Refusal
from dtrw.numerics import checks
from dtrw.numerics.progress import Progress
from dtrw.solution import Solution
from dtrw.solvers import EXACT, LATTICE, SOLVERS, contour
from dtrw.solvers.task import Task

METHODS = ("auto", *SOLVERS)
_A_FEW_SECONDS = 3.0
"""If the exact methods need more, "auto" takes "adaptive", should that be quicker."""


class Choice(NamedTuple):
    """A method that can do a task within the limits."""

    method: str
    cost: Cost


def choose(task: Task, method: str, limits: Limits) -> Choice:
    """The method to run; or a ``Refusal`` that names the methods that would cope."""
    if checks.choice("method", method, METHODS) == "auto":
        return _best(task, limits)
    outcome = _consider(task, method, limits)
    if isinstance(outcome, Refusal):
        raise _with_a_way_out(str(outcome), task, limits)
    return outcome


def run(task: Task, method: str, progress: Progress) -> list[Solution]:
    """The solutions by a method that ``choose`` has accepted."""
    solutions = SOLVERS[method].solve(task, progress)
    if task.walk.jumps.varies_in_time:
        _check_window(task, max(solutions, key=lambda solution: solution.t))
    return solutions


def _check_window(task: Task, latest: Solution) -> None:
    """Free ends are placed from samples of a changing potential; make sure that those sufficed."""
    negligible = 1e-3 * task.aims.tolerance if latest.method == "adaptive" else 1e-13
    negligible *= max(task.walk.amount, latest.amount)
    for number, axis in enumerate(task.walk.jumps.axes):
        for end, site in zip(axis.ends, (0, -1), strict=True):
            if end == "free" and latest.probability.take(site, axis=number).sum() > negligible:
                raise Refusal("the potential drove the walk past its window; use distant walls")


def _best(task: Task, limits: Limits) -> Choice:
    """The cheapest exact method, unless that is slow."""
    if contour.by_modes(task):  # nothing beats that by enough to pay for comparing
        outcome = _consider(task, "contour", limits)
        if isinstance(outcome, Choice):
            return outcome
    outcomes = [_consider(task, method, limits) for method in EXACT]
    is_quick = [
        isinstance(each, Choice) and each.cost.seconds <= _A_FEW_SECONDS for each in outcomes
    ]
    if task.scheme and not any(is_quick):
        outcomes.append(_consider(task, "adaptive", limits))
    if able := [outcome for outcome in outcomes if isinstance(outcome, Choice)]:
        return min(able, key=lambda choice: choice.cost.seconds)
    reasons = "; ".join(dict.fromkeys(map(str, outcomes)))
    raise _with_a_way_out(f"no exact method fits: {reasons}", task, limits)


def _consider(task: Task, method: str, limits: Limits) -> Choice | Refusal:
    size = f"{float(task.walk.jumps.size):.6g} sites"
    size = size if method == "adaptive" else f"{max(task.steps):.6g} steps on {size}"
    samples = method in LATTICE and method not in EXACT
    paths = f" with {task.ensemble.paths:.3g} paths" if samples else ""
    try:
        cost = SOLVERS[method].cost(task)
        limits.check(f"{method}{paths}, for {size},", cost)
        if method in EXACT:
            task.walk.jumps.require_chances()
    except Refusal as refusal:
        return refusal
    return Choice(method, cost)


def _with_a_way_out(reason: str, task: Task, limits: Limits) -> Refusal:
    """A refusal that names the able methods: the exact ones first, and those by their cost."""
    outcomes = [_consider(task, method, limits) for method in (*LATTICE, "adaptive")]
    able = [outcome for outcome in outcomes if isinstance(outcome, Choice)]
    able.sort(key=lambda choice: (choice.method not in EXACT, choice.cost.seconds))
    if not able:
        return Refusal(reason, "raise dx or the limits")
    return Refusal(reason, "use method=" + " or ".join(f'"{each.method}"' for each in able))
