"""What a solver is asked: the step from physical to lattice units, and back."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dtrw.limits import Limits, Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.problem import Problem
from dtrw.problem.grid import fullness_of
from dtrw.problem.network import Network
from dtrw.problem.scheme import Scheme
from dtrw.problem.start import Point
from dtrw.sampling.ensemble import Ensemble
from dtrw.solution import Solution
from dtrw.solution.density import Flows
from dtrw.solvers.terms import inside_shares
from dtrw.solvers.timeline import Timeline, guessed, traced
from dtrw.walk import Walk

Times = Sequence[float] | FloatArray

LEAST_TOLERANCE = 1e-11
_TRACED_SITES = 5000
_ONE_PATH = Ensemble(paths=1, seed=0)
_NOTICEABLE = 1e-3
_OVERDRAWN = (
    "the density went below zero, and is cut off there: a held value fell so fast that its wall "
    "took more walkers than there were; use a flux, or let the value fall more slowly"
)


class Aims(NamedTuple):
    """The ``tolerance`` of "adaptive", and whether the ``outflow`` has to be given."""

    tolerance: float = 1e-6
    outflow: bool = False

    @classmethod
    def checked(cls, tolerance: object, outflow: object) -> "Aims":
        """From a user's arguments."""
        share = checks.number("tolerance", tolerance)
        if not LEAST_TOLERANCE <= share <= 0.1:
            raise ValueError(f"tolerance must be from {LEAST_TOLERANCE:g} to 0.1, got {tolerance}")
        return cls(share, bool(outflow))


class State(NamedTuple):
    """What a solver finds: each site's amount and, if it keeps account, what each end lets out.

    That is the ``outflow`` in the last step, and the amount ``released`` so far.
    """

    amounts: FloatArray
    outflow: FloatArray | None = None
    released: FloatArray | None = None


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
    aims: Aims
    _walks: dict[int, Walk] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def checked(
        cls,
        source: Problem | Scheme | Walk,
        t: float | Times,
        limits: Limits,
        ensemble: Ensemble = _ONE_PATH,
        aims: Aims = Aims(),  # noqa: B008
        spare_steps: int = 0,
    ) -> "Task":
        """From a user's arguments; ``t`` is one time or several. Free ends allow for the spare."""
        times = checks.listed("t", t)
        if not times:
            raise ValueError("t must hold at least one time")
        if isinstance(source, Problem | Scheme):
            scheme = source.scheme if isinstance(source, Problem) else source
            if not scheme.reacts:
                scheme.exchange.refuse_reactions("paths cannot react to a concentration")
            sites = float(scheme.sites)
            limits.check(f"a lattice of {sites:.3g} sites (raise dx)", scheme.building_cost)
            steps, walk = list(map(source.steps, times)), source.walk()
        elif isinstance(source, Walk):
            steps, walk = [checks.step_count("t, in steps,", time) for time in times], source
        else:
            kinds = "a dtrw.Problem or a dtrw.Walk; for solve, also a dtrw.System"
            raise ValueError(f"problem must be {kinds}; got {source!r:.80}")
        walk = walk.bounded(max(steps) + spare_steps)
        return cls(source, walk, list(map(float, times)), steps, ensemble, aims)

    @cached_property
    def distinct_steps(self) -> list[int]:
        """The steps in ascending order, each once."""
        return sorted(set(self.steps))

    @cached_property
    def scheme(self) -> Scheme | None:
        """The physical problem on its grid, unless the source is a bare walk."""
        if isinstance(self.source, Walk):
            return None
        return self.source.scheme if isinstance(self.source, Problem) else self.source

    @cached_property
    def network(self) -> Network | None:
        """The bonds between the walk's sites, if its jumps follow anything along them."""
        return self.scheme.network(self.walk.jumps.axes[0]) if self.scheme else None

    @cached_property
    def dt(self) -> float:
        """The time that a step takes."""
        return self.scheme.dt if self.scheme else 1.0

    @cached_property
    def spacings(self) -> tuple[float, ...]:
        """``dx`` along each axis."""
        if self.scheme:
            return tuple(grid.dx for grid in self.scheme.grids)
        return (1.0,) * len(self.walk.jumps.axes)

    @property
    def cells(self) -> FloatArray:
        """The size of the cell that each site stands for."""
        grids = self.scheme.grids if self.scheme else ()
        return math.prod(self.spacings) * fullness_of(grids, self.walk.jumps.shape)

    def position(self, axis: int, sites: IntArray) -> FloatArray:
        """The coordinate of ``sites``, counted from the first one of ``walk`` on this axis."""
        indices = sites + self.walk.jumps.axes[axis].first
        if self.scheme:
            return self.scheme.grids[axis].x(indices)
        return indices.astype(np.float64)

    @property
    def is_bare(self) -> bool:
        """Whether the amounts at the sites are all that is needed, of a walk without a habitat."""
        return self.walk.is_bare and not self.aims.outflow

    def refuse_outflow(self, method: str) -> None:
        """For a method that cannot tell through which end the walkers leave."""
        if self.aims.outflow:
            raise Refusal(f"{method} does not give the outflow")

    @cached_property
    def timeline(self) -> Timeline:
        """Where the forcing of a physical problem turns; on a large lattice, only a guess."""
        assert self.scheme is not None
        if self.walk.jumps.size > _TRACED_SITES:
            return guessed(self.scheme, max(self.times))
        return traced(self.scheme, self.walk, max(self.times))

    def walk_for(self, steps: int) -> Walk:
        """A physical problem's walk, with its free ends out of reach for other ``steps``."""
        assert self.scheme is not None
        if steps not in self._walks:
            self._walks[steps] = self.scheme.walk().bounded(steps)
        return self._walks[steps]

    def state_at_the_start(self) -> State:
        """The start as it was given, before the walls act."""
        nothing = np.zeros(2 * len(self.spacings))
        return State(self.walk.initial() / inside_shares(self.walk.jumps), nothing, nothing)

    def solution(self, method: str, step: int, state: State, t: float | None = None) -> Solution:
        """The amounts at the sites as a density. Rounding errors below zero are cut off."""
        walk, blank = self.walk, self._blank
        amounts = state.amounts.reshape(walk.jumps.shape)
        if walk.habitat.feeds and amounts.min() < -_NOTICEABLE * amounts.max():
            warnings.warn(_OVERDRAWN, stacklevel=2)
        amounts = np.maximum(amounts, 0.0)
        if state.released is not None:
            released = float(state.released.sum())
        else:
            released = walk.amount - float(amounts.sum()) if walk.jumps.absorbing and step else 0.0
        return blank._with(
            x=tuple(map(np.copy, blank.x)) if isinstance(blank.x, tuple) else blank.x.copy(),
            steps=step,
            t=step * self.dt if t is None else t,
            method=method,
            **self._density(amounts, is_in_cells=method in ("mc", "analytic")),
            released=released,
            _flows=self._flows(state),
            _cusp=self._cusp if step else None,
            _amount=None if step else walk.amount,
        )

    def solutions(self, method: str, found: Iterable[FloatArray | State]) -> list[Solution]:
        """A solution for each time, from the state or the amounts at the ``distinct_steps``."""
        states = (each if isinstance(each, State) else State(each) for each in found)
        pairs = zip(self.distinct_steps, states, strict=True)
        by_step = {step: self.solution(method, step, state) for step, state in pairs}
        return [by_step[step] for step in self.steps]

    @cached_property
    def _blank(self) -> Solution:
        """What all the solutions share."""
        axes, dx = self.walk.jumps.axes, self.spacings
        x = tuple(self.position(number, np.arange(axis.sites)) for number, axis in enumerate(axes))
        return Solution(
            x=x if len(x) > 1 else x[0],
            density=np.empty(0),
            dx=dx if len(set(dx)) > 1 else dx[0],
            steps=0,
            t=0.0,
            method="",
            _start=self.walk.amount,
            _ends=tuple(each.ends for each in (self.scheme.grids if self.scheme else axes)),
        )

    @cached_property
    def _cell(self) -> float:
        return math.prod(self.spacings)

    @cached_property
    def _cusp(self) -> float | None:
        """Where a point start leaves one, on a line that has been refined."""
        scheme = self.scheme
        if scheme and scheme.thorough and scheme.alpha < 1 and isinstance(scheme.start, Point):
            (x, *others), is_even = scheme.start.coordinates, not scheme.medium.fields
            return x if is_even and not (others or scheme.clocks.age) else None
        return None

    def _density(self, amounts: FloatArray, *, is_in_cells: bool) -> dict[str, Any]:
        """The density, and the amount in each cell if that is not simply a multiple of it.

        In a network, a thorough scheme has the density at each site, and any other its cell's mean.
        """
        network, cell = None if is_in_cells else self.network, self._cell
        if network is None and not (self.walk.habitat.feeds or self.walk.habitat.reacts):
            return {"density": amounts / cell}
        outside = 1 - inside_shares(self.walk.jumps)
        if network is None:
            return {"density": amounts / self.cells, "_masses": (1 - outside) * amounts}
        in_cells = np.maximum(network.in_cells(amounts), 0)
        is_on_a_wall = (outside > 0) | (self.cells < cell)
        is_at_sites = is_on_a_wall | bool(self.scheme and self.scheme.thorough)
        density = in_cells / self.cells
        density[is_at_sites] = amounts[is_at_sites] * network.pointwise[is_at_sites]
        return {"density": density, "_masses": in_cells - outside * amounts}

    def _flows(self, state: State) -> Flows | None:
        if state.outflow is None or state.released is None:
            return None
        return Flows(state.outflow / self.dt, state.released)
