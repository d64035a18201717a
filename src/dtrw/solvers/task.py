"""What a solver is asked: the step from physical to lattice units, and back."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dtrw.limits import Limits
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.problem import Problem
from dtrw.problem.network import Network
from dtrw.problem.scheme import Scheme
from dtrw.sampling.ensemble import Ensemble
from dtrw.solution import Solution
from dtrw.walk import Walk

Times = Sequence[float] | FloatArray

_ONE_PATH = Ensemble(paths=1, seed=0)


@dataclass(frozen=True)
class Task:
    """A problem or a walk, with its output times.

    Attributes:
        source: What the user gave. For a ``Walk``, positions are site numbers and times are steps.
        walk: The source in lattice units, with its free ends out of reach.
        times, steps: Each output time in the user's order, and its step.
        ensemble: The paths, for a method that samples.
    """

    source: Problem | Scheme | Walk
    walk: Walk
    times: list[float]
    steps: list[int]
    ensemble: Ensemble

    @classmethod
    def checked(
        cls,
        source: Problem | Scheme | Walk,
        t: float | Times,
        limits: Limits,
        ensemble: Ensemble = _ONE_PATH,
    ) -> "Task":
        """From a user's arguments; ``t`` is one time or several."""
        times = checks.listed("t", t)
        if not times:
            raise ValueError("t must hold at least one time")
        if isinstance(source, Problem | Scheme):
            scheme = source.scheme if isinstance(source, Problem) else source
            sites = float(scheme.sites)
            limits.check(f"a lattice of {sites:.3g} sites (raise dx)", scheme.building_cost)
            steps, walk = [source.steps(time) for time in times], source.walk()
        elif isinstance(source, Walk):
            steps, walk = [checks.step_count("t, in steps,", time) for time in times], source
        else:
            raise ValueError(f"problem must be a dtrw.Problem or a dtrw.Walk, got {source!r}")
        return cls(source, walk.bounded(max(steps)), list(map(float, times)), steps, ensemble)

    @cached_property
    def distinct_steps(self) -> list[int]:
        """The steps in ascending order, each once."""
        return sorted(set(self.steps))

    @property
    def scheme(self) -> Scheme | None:
        """The physical problem on its grid, unless the source is a bare walk."""
        if isinstance(self.source, Walk):
            return None
        return self.source.scheme if isinstance(self.source, Problem) else self.source

    @property
    def network(self) -> Network | None:
        """The bonds between the walk's sites, if its jumps follow a potential along them."""
        axis = self.walk.jumps.axes[0]
        bonds = self.scheme.bonds if self.scheme else None
        return bonds.network(axis.first, axis.sites) if bonds else None

    @property
    def dt(self) -> float:
        """The time that a step takes."""
        return self.scheme.dt if self.scheme else 1.0

    @property
    def spacings(self) -> tuple[float, ...]:
        """``dx`` along each axis."""
        if self.scheme:
            return tuple(grid.dx for grid in self.scheme.grids)
        return (1.0,) * len(self.walk.jumps.axes)

    def position(self, axis: int, sites: IntArray) -> FloatArray:
        """The coordinate of ``sites``, counted from the first one of ``walk`` on this axis."""
        indices = sites + self.walk.jumps.axes[axis].first
        if self.scheme:
            return self.scheme.grids[axis].x(indices)
        return indices.astype(np.float64)

    def solution(self, method: str, step: int, probability: FloatArray) -> Solution:
        """Site probabilities as a density. Rounding errors below zero are cut off."""
        axes, dx = self.walk.jumps.axes, self.spacings
        x = tuple(self.position(number, np.arange(axis.sites)) for number, axis in enumerate(axes))
        return Solution(
            x=x if len(x) > 1 else x[0],
            density=np.maximum(probability, 0.0) / math.prod(dx),
            dx=dx if len(set(dx)) > 1 else dx[0],
            steps=step,
            t=step * self.dt,
            method=method,
            _ends=tuple(axis.ends for axis in axes),
        )

    def solutions(self, method: str, probabilities: Iterable[FloatArray]) -> list[Solution]:
        """A solution for each time, from the site probabilities at the ``distinct_steps``.

        A thorough scheme's are left as its sites hold them, for ``solving.refining`` to convert.
        """
        if (network := self.network) and not (self.scheme and self.scheme.thorough):
            probabilities = map(network.in_cells, probabilities)
        found = zip(self.distinct_steps, probabilities, strict=True)
        by_step = {step: self.solution(method, step, probability) for step, probability in found}
        return [by_step[step] for step in self.steps]
