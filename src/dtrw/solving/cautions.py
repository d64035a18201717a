"""Warnings for a lattice solution that is exact, yet far from the continuum's."""

import warnings

import numpy as np

from dtrw.limits import Refusal
from dtrw.problem import Problem
from dtrw.problem.initial import starting_point
from dtrw.solution import Solution
from dtrw.solvers.task import Task
from dtrw.waiting.sibuya.transform import parity_decay

_SHIFT_OF_2_KT = 0.38
"""What a potential that changes by 2 kT from site to site adds to ``p_right``."""


def examine(task: Task, latest: Solution) -> None:
    """Refuse or warn, judging by the ``latest`` of a task's solutions."""
    _check_window(task, latest)
    if not isinstance(task.source, Problem):
        return
    if latest.steps == 0:
        if max(task.times) > 0:
            _warn(f"t is less than one step of {task.dt:.3g}, so nothing has moved; lower dx")
        return
    if _zigzags(task.source, latest.steps):
        _warn(
            "nearly every step is a jump, so odd and even sites do not mix and the density "
            "zigzags; use r = 0.5 for second order in dx"
        )
    if _mass_on_steep_sites(task, latest) > 0.1:
        _warn("the potential changes by more than 2 kT between occupied sites; lower dx")


def _check_window(task: Task, solution: Solution) -> None:
    """Free ends are placed from samples of a changing potential; make sure that those sufficed."""
    if not task.walk.jumps.varies_in_time:
        return
    for number, axis in enumerate(task.walk.jumps.axes):
        for end, site in zip(axis.ends, (0, -1), strict=True):
            if end == "free" and solution.probability.take(site, axis=number).sum() > 1e-13:
                raise Refusal("the potential drove the walk past its window; use distant walls")


def _zigzags(problem: Problem, n: int) -> bool:
    """Whether a walk from a point still knows, at step ``n``, if its count of jumps is even."""
    always_moves = problem.r == problem.sigma == 1
    remembers = n > 10 and n * parity_decay(problem.alpha) < 3
    return always_moves and remembers and bool(starting_point(problem.initial, len(problem.grids)))


def _mass_on_steep_sites(task: Task, solution: Solution) -> float:
    jumps = task.walk.jumps
    if jumps.potential is None:
        return 0.0
    forced = jumps.p_right(np.array([float(solution.steps)]))[0]
    shifts = [np.abs(along - axis.p_right) for along, axis in zip(forced, jumps.axes, strict=True)]
    return float(solution.probability[np.max(shifts, axis=0) > _SHIFT_OF_2_KT].sum())


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)
