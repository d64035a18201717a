"""Warnings for a lattice solution that is exact, yet far from the continuum's."""

import warnings

import numpy as np

from dtrw.initial import starting_point
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.special import parity_decay
from dtrw.task import Task


def caution(task: Task, solution: Solution) -> None:
    """Warn of a time too short for the grid, a zigzag density, or too steep a potential."""
    problem, walk, n = task.source, task.walk, solution.steps
    if not isinstance(problem, Problem):
        return
    if n == 0:
        if max(task.times) > 0:
            _warn(f"t is less than one step of {task.dt:.3g}, so nothing has moved; lower dx")
        return
    memory = n * parity_decay(problem.alpha)
    regular = problem.r == problem.sigma == 1 and n > 10 and memory < 3
    if regular and starting_point(problem.initial, len(problem.grids)):
        _warn(
            "nearly every step is a jump, so odd and even sites do not mix and the density "
            "zigzags; use r = 0.5 for second order in dx"
        )
    if walk.jumps.potential is not None:
        plain = np.reshape(
            [axis.p_right for axis in walk.jumps.axes], (-1,) + (1,) * len(problem.grids)
        )
        shift = np.abs(walk.jumps.p_right(np.array([float(n)]))[0] - plain).max(axis=0)
        if np.sum(solution.probability[shift > 0.38]) > 0.1:
            _warn("the potential changes by more than 2 kT between occupied sites; lower dx")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)
