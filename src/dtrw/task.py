"""A problem or walk together with its output times: the step from physical to lattice units."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtrw import checks
from dtrw.arrays import FloatArray, IntArray
from dtrw.limits import Cost, Limits
from dtrw.problem import Problem
from dtrw.solution import Solution
from dtrw.walk import Walk


@dataclass(frozen=True)
class Task:
    """``walk`` has its free ends out of reach, and ``steps[i]`` goes with ``times[i]``.

    For a bare ``Walk``, positions are site numbers and times are step counts.
    """

    source: Problem | Walk
    walk: Walk
    times: list[float]
    steps: list[int]

    @classmethod
    def checked(cls, source: Problem | Walk, t: Any, limits: Limits) -> "Task":
        """From a user's arguments; ``t`` is one time or several."""
        times = np.array(t, dtype=object, ndmin=1).tolist()
        if not times:
            raise ValueError("t must hold at least one time")
        if isinstance(source, Problem):
            steps, sites = [source.steps(time) for time in times], float(source.jumps.size)
            limits.check(f"a lattice of {sites:.3g} sites (raise dx)", Cost(0, 64 * sites))
            walk = source.walk()
        elif isinstance(source, Walk):
            steps, walk = [checks.step_count("t, in steps,", time) for time in times], source
        else:
            raise ValueError(f"problem must be a dtrw.Problem or a dtrw.Walk, got {source!r}")
        return cls(source, walk.bounded(max(steps)), [float(time) for time in times], steps)

    @property
    def distinct_steps(self) -> list[int]:
        """The steps as solvers take them: ascending, each once."""
        return sorted(set(self.steps))

    @property
    def dt(self) -> float:
        """The time that a step takes."""
        return self.source.dt if isinstance(self.source, Problem) else 1.0

    @property
    def spacings(self) -> tuple[float, ...]:
        """``dx`` along each axis."""
        if isinstance(self.source, Problem):
            return tuple(grid.dx for grid in self.source.grids)
        return (1.0,) * len(self.walk.jumps.axes)

    def position(self, axis: int, sites: IntArray) -> FloatArray:
        """The coordinate of ``sites``, counted from the first one of ``walk`` on this axis."""
        indices = sites + self.walk.jumps.axes[axis].first
        if isinstance(self.source, Problem):
            return self.source.grids[axis].x(indices)
        return indices.astype(np.float64)

    def solution(self, method: str, step: int, probability: FloatArray, **mc: Any) -> Solution:
        """Site probabilities as a density. Rounding errors below zero are cut off."""
        x = tuple(self.position(a, np.arange(n)) for a, n in enumerate(self.walk.jumps.shape))
        dx = self.spacings
        return Solution(
            x=x if len(x) > 1 else x[0],
            density=np.maximum(probability, 0.0) / math.prod(dx),
            dx=dx if len(set(dx)) > 1 else dx[0],
            steps=step,
            t=step * self.dt,
            method=method,
            **mc,
        )
