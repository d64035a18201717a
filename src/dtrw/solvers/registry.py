"""The registry of methods: what each covers, which one a task gets, and how it is run.

A method is a pair of functions. ``cost(task)`` estimates what the task would take, or raises a
``Refusal`` if the method cannot get it right. ``solve(task, progress)`` returns the solutions.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from dtrw.limits import Cost, Refusal
from dtrw.model.boundaries import each_end
from dtrw.numerics import checks
from dtrw.numerics.progress import Progress, silent
from dtrw.numerics.sources import tracked
from dtrw.solution import Solution
from dtrw.solvers import adaptive, mc
from dtrw.solvers.lattice import fd, fd_direct, subordination
from dtrw.solvers.output import Results
from dtrw.solvers.task import Task
from dtrw.solvers.transform import analytic, contour, laplace


class Method(NamedTuple):
    """A method's two functions, and what is known of it without looking at a task.

    Attributes:
        kind: An "exact" method gives the lattice walk's own probabilities, and a "sampled" one
            estimates them. A "continuous" one solves on the mesh in continuous time. An "analytic"
            one solves the continuum equation itself.
        gives_outflow: Whether it tracks what leaves through each end.
        covers_reactions: Whether it solves systems, and rates that depend on concentrations.
    """

    cost: Callable[[Task], Cost]
    solve: Callable[[Task, Progress], Results]
    kind: Literal["exact", "sampled", "continuous", "analytic"]
    gives_outflow: bool = False
    covers_reactions: bool = False

    @property
    def is_refinable(self) -> bool:
        """Whether the method's error is that of its mesh, so that a finer mesh lessens it."""
        return self.kind in ("exact", "continuous")


METHODS = {
    "analytic": Method(tracked(analytic.cost), tracked(analytic.solve), "analytic"),
    "contour": Method(tracked(contour.cost), tracked(contour.solve), "exact", gives_outflow=True),
    "subordination": Method(tracked(subordination.cost), tracked(subordination.solve), "exact"),
    "fd": Method(
        tracked(fd.cost), tracked(fd.solve), "exact", gives_outflow=True, covers_reactions=True
    ),
    "fd-direct": Method(
        tracked(fd_direct.cost),
        tracked(fd_direct.solve),
        "exact",
        gives_outflow=True,
        covers_reactions=True,
    ),
    "mc": Method(tracked(mc.cost), tracked(mc.solve), "sampled"),
    "adaptive": Method(
        tracked(adaptive.cost),
        tracked(adaptive.solve),
        "continuous",
        gives_outflow=True,
        covers_reactions=True,
    ),
    "laplace": Method(
        tracked(laplace.cost), tracked(laplace.solve), "continuous", gives_outflow=True
    ),
}
"""The methods by name. They are ``tracked``, so that a result depends only on those it called."""

_QUICK_SECONDS = 3.0
"""If every exact method needs longer than this, "auto" considers "adaptive" as well."""
_MAX_WINDOWS, _WIDENING_FACTOR = 5, 3
"""At most this many windows are tried, each with margins this much wider than the last."""


class Choice(NamedTuple):
    """A method that can do a task within the limits, and its estimated cost."""

    method: str
    cost: Cost


class Outcome(NamedTuple):
    """A finished solve.

    Attributes:
        task: The task, on the window of sites that the solutions cover.
        method: The method that ran.
        solutions: The solutions as ``[species][time]``.
        seconds: The estimated CPU time that they took.
    """

    task: Task
    method: str
    solutions: Results
    seconds: float

    @property
    def kind(self) -> str:
        """The ``Method.kind`` of the method that ran."""
        return METHODS[self.method].kind


def method_names(kind: str | None = None) -> list[str]:
    """Return the names of the methods of one kind; or every name that a user may ask for."""
    names = [name for name, method in METHODS.items() if kind in (None, method.kind)]
    return names if kind else ["auto", *names]


def choose(task: Task, method: str) -> Choice:
    """Return the method to run and its cost. It is the one that was asked for, unless "auto" was.

    For "auto" it is the cheapest exact method, or "adaptive" if that is cheaper and no exact one is
    quick. Reactions go to "adaptive" whenever it is able.

    Raises:
        Refusal: If it cannot do the task within the limits. The message names methods that can.
    """
    if checks.choice("method", method, method_names()) != "auto":
        return first_able(task, [method])
    if task.system.is_coupled:
        return first_able(task, ["adaptive", "fd", "fd-direct"])
    # Nothing beats the eigenmodes by enough to pay for comparing costs.
    if contour.by_modes(task) and isinstance(by_modes := _consider(task, "contour"), Choice):
        return by_modes
    verdicts = [_consider(task, name) for name in method_names("exact")]
    is_quick = any(choice.cost.seconds <= _QUICK_SECONDS for choice in _able(verdicts))
    if task.system.first.physical and not is_quick:
        verdicts.append(_consider(task, "adaptive"))
    if able := _able(verdicts):
        return min(able, key=lambda choice: choice.cost.seconds)
    raise _with_a_way_out(task, verdicts, "no exact method fits: ")


def first_able(task: Task, methods: Sequence[str]) -> Choice:
    """Return the first of these methods that can do the task, or refuse as ``choose`` does."""
    verdicts = []
    for name in methods:
        if isinstance(verdict := _consider(task, name), Choice):
            return verdict
        verdicts.append(verdict)
    raise _with_a_way_out(task, verdicts)


def run(task: Task, method: str | Choice, progress: Progress = silent) -> Outcome:
    """Solve a task by a method, which is chosen first unless it is a ``Choice`` already.

    Reactions, or a potential that varies in time, can carry walkers beyond the window that was
    thought safe. The task is then solved again on a wider one.
    """
    seconds = 0.0
    for _ in range(_MAX_WINDOWS):
        method, cost = choose(task, method) if isinstance(method, str) else method
        solutions, seconds = METHODS[method].solve(task, progress), seconds + cost.seconds
        # A method in continuous time may return the wider window that it worked on.
        is_wider = solutions[0][0].density.shape != task.system.first.mesh.shape
        solved = replace(task, system=task.continuous_system) if is_wider else task
        outcome = Outcome(solved, method, solutions, seconds)
        if not _reaches_the_windows_edge(outcome):
            return outcome
        system = task.system.with_margins(_WIDENING_FACTOR * task.system.margins)
        task = replace(task, system=system, options=task.options.after(cost.seconds))
    remedy = "use reflecting ends on a wide domain"
    raise Refusal("the solution spreads too far towards a free end", remedy)


def _reaches_the_windows_edge(outcome: Outcome) -> bool:
    """Return whether any solution is noticeable at the outermost sites of an unbounded end."""
    task, jumps = outcome.task, outcome.task.walk.jumps
    if not (jumps.unbounded and (task.system.is_coupled or jumps.varies_in_time)):
        return False
    edges = [(axis, -side) for axis, side, end in each_end(jumps.axes) if end.is_unbounded]
    negligible = 1e-3 * task.options.tolerance if outcome.kind == "continuous" else 1e-13

    def is_noticeable(solution: Solution, axis: int, site: int) -> bool:
        at_the_edge = abs(solution.probability.take(site, axis))
        if task.system.is_coupled:
            return at_the_edge.max() > 1e-10 * solution.probability.max()
        return at_the_edge.sum() > negligible * max(task.walk.amount, solution._size)

    return any(is_noticeable(s, *edge) for own in outcome.solutions for s in own for edge in edges)


def _consider(task: Task, name: str) -> Choice | Refusal:
    """Return the method with its cost, or the reason for which it cannot do the task."""
    method = METHODS[name]
    if task.system.is_coupled and not method.covers_reactions:
        return Refusal(f"{name} does not cover reactions or several species")
    if task.options.outflow and not method.gives_outflow:
        return Refusal(f"{name} does not give the outflow")
    paths = f" with {task.options.ensemble.paths:.3g} paths" * (method.kind == "sampled")
    steps = f"{max(task.steps):.6g} steps on " * (method.kind != "continuous")
    try:
        cost = method.cost(task)
        job = f"{name}{paths}, for {steps}{float(task.walk.jumps.size):.6g} sites,"
        task.options.limits.check(job, cost)
        for species in task.species if method.kind == "exact" else ():
            species.walk.jumps.require_valid_probabilities()
    except Refusal as refusal:
        return refusal
    return Choice(name, cost)


def _able(verdicts: Sequence[Choice | Refusal]) -> list[Choice]:
    return [verdict for verdict in verdicts if isinstance(verdict, Choice)]


def _with_a_way_out(task: Task, refusals: Sequence[Choice | Refusal], lead: str = "") -> Refusal:
    """Return one refusal that gives these reasons, and names the able methods, best first."""
    reason = lead + "; ".join(dict.fromkeys(map(str, refusals)))
    able = _able([_consider(task, name) for name in (*method_names("exact"), "mc", "adaptive")])
    preferred = "continuous" if task.system.is_coupled else "exact"
    able.sort(key=lambda choice: (METHODS[choice.method].kind != preferred, choice.cost.seconds))
    names = " or ".join(f'"{choice.method}"' for choice in able)
    return Refusal(reason, f"use method={names}" if able else "raise dx or the limits")
