"""Which method runs for a system, and on how wide a window."""

from dataclasses import replace

from dtrw.limits import Limits, Refusal
from dtrw.numerics import checks
from dtrw.numerics.progress import Progress
from dtrw.solution import Solution
from dtrw.solvers.reacting import REACTING
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solving.choosing import METHODS, Choice
from dtrw.solving.refining import FACTOR, Level

_AT_A_FREE_END = 1e-10
"""Of a species' largest density: the most that may lie at the edge of the window."""
_MOST_WIDENINGS = 5


def choose_for(joint: JointTask, method: str, limits: Limits) -> Choice:
    """The method to run; or a ``Refusal`` that names the methods that would cope."""
    checks.choice("method", method, METHODS)
    able, reasons = [], {}
    for name, solver in REACTING.items():
        try:
            cost = solver.cost(joint)
            limits.check(f"{name}, for {float(joint.lead.walk.jumps.size):.6g} sites,", cost)
        except Refusal as refusal:
            reasons[name] = refusal.reason
            continue
        if method in ("auto", name):
            return Choice(name, cost)
        able.append(f'"{name}"')
    reason = reasons.get(method, f"{method} does not cover reactions or several species")
    way_out = f"use method={' or '.join(able)}" if able else "raise dx or the limits"
    raise Refusal("; ".join(reasons.values()) if method == "auto" else reason, way_out)


def solved(joint: JointTask, method: str, limits: Limits, progress: Progress) -> list[Level]:
    """A level for each species. Births can carry a walk further, so the window is checked."""
    spent = 0.0
    for _ in range(_MOST_WIDENINGS):
        left = replace(limits, seconds=max(limits.seconds - spent, 1e-9))
        method, cost = choose_for(joint, method, left)
        found, spent = REACTING[method].solve(joint, left, progress), spent + cost.seconds
        if not any(_reaches_a_free_end(solution) for each in found for solution in each):
            pairs = zip(joint.tasks.values(), found, strict=True)
            return [Level(task, solutions, spent) for task, solutions in pairs]
        joint = joint.widened(FACTOR)
    raise Refusal("the reactions spread too far towards a free end", "use distant walls")


def _reaches_a_free_end(solution: Solution) -> bool:
    density = solution.density
    return any(
        end == "free" and density.take(site, axis=axis).max() > _AT_A_FREE_END * density.max()
        for axis, ends in enumerate(solution._ends or ())
        for end, site in zip(ends, (0, -1), strict=True)
    )
