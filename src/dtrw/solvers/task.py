"""``Task``: what every method is given. It is a discrete system, output times, and options."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dtrw.discretization import DiscreteSpecies, DiscreteSystem
from dtrw.discretization.concentrations import representative
from dtrw.limits import Limits, Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers.breakpoints import SAMPLES_OF_A_SIGNAL, Breakpoints, find_breakpoints
from dtrw.solvers.costs import forcing_seconds
from dtrw.walk import Walk

Times = Sequence[float] | FloatArray
MIN_TOLERANCE = 1e-11
_SAMPLE_TIMES = 12
"""About this many times stand for the course of a forcing."""
_SECONDS_FOR_AN_ESTIMATE = 0.1
"""The estimated CPU time that may go to finding breakpoints, if only an estimate needs them."""


@dataclass(frozen=True)
class SolverOptions:
    """The options of a solve. A method ignores those that do not concern it.

    Attributes:
        limits: The largest job to start.
        tolerance: The error that adaptive time steps may make, relative to the largest density.
        outflow: Whether the solutions have to give the flux through each boundary.
        ensemble: The paths to simulate.
        is_a_check: Whether the solve only checks another, and so needs few digits.
    """

    limits: Limits = field(default_factory=Limits)
    tolerance: float = 1e-6
    outflow: bool = False
    ensemble: Ensemble = field(default_factory=lambda: Ensemble(paths=1, seed=0))
    is_a_check: bool = False

    def __post_init__(self) -> None:
        tolerance = checks.number("tolerance", self.tolerance)
        if not MIN_TOLERANCE <= tolerance <= 0.1:
            raise ValueError(f"tolerance must be from {MIN_TOLERANCE:g} to 0.1, got {tolerance}")
        object.__setattr__(self, "tolerance", tolerance)

    def after(self, seconds: float) -> "SolverOptions":
        """Return the options with this much of the limit on CPU time used up."""
        left = max(self.limits.seconds - seconds, 1e-9)
        return replace(self, limits=replace(self.limits, seconds=left))


@dataclass(frozen=True, eq=False)
class Task:
    """A discrete system to be solved up to some times.

    Attributes:
        system: The species, on a *window* of sites: the domain, with each unbounded end moved out
            so far that no walker reaches it by the last time.
        times: The output times, in the user's order.
        steps: The number of whole time steps by each of them.
        options: The options of the solve.
    """

    system: DiscreteSystem
    times: list[float]
    steps: list[int]
    options: SolverOptions

    @classmethod
    def of(
        cls, system: DiscreteSystem, t: float | Times, options: SolverOptions, spare_steps: int = 0
    ) -> "Task":
        """Return the task of solving a ``system`` up to one time or several, which are validated.

        Any unbounded end is truncated where no walker gets by ``spare_steps`` after the last time.
        """
        if not (times := checks.as_list("t", t)):
            raise ValueError("t must hold at least one time")
        steps = list(map(system.first.steps, times))
        system = system.truncated(max(steps) + spare_steps)
        reacts_at_infinity = system.is_coupled and system.first.mesh.is_unbounded
        if reacts_at_infinity and system.kinetics.has_source_at_infinity(float(max(times))):
            raise Refusal(
                "a source that depends on a concentration acts past a free end too, so there it "
                "has to vanish with the concentrations",
                "use reflecting ends on a wide domain",
            )
        return cls(system, list(map(float, times)), steps, options)

    @property
    def species(self) -> list[DiscreteSpecies]:
        """The species, in the order of every result."""
        return list(self.system.species.values())

    @property
    def walk(self) -> Walk:
        """The walk of the only species, or of the first."""
        return self.system.first.walk

    @property
    def dt(self) -> float:
        """The length of a time step."""
        return self.system.first.dt

    @cached_property
    def distinct_steps(self) -> list[int]:
        """The output steps in ascending order, each once."""
        return sorted(set(self.steps))

    @property
    def positive_times(self) -> list[float]:
        """The output times after 0 in ascending order, each once."""
        return sorted(set(self.times) - {0})

    @property
    def is_plain(self) -> bool:
        """Whether the task is Eq. (17) itself, and asks for the amounts at the sites alone."""
        return self.walk.is_plain and not self.options.outflow

    @cached_property
    def breakpoints(self) -> Breakpoints:
        """The times at which the forcing jumps or turns, as fractions of the last output time."""
        return find_breakpoints(self.species, max(self.times), at_every_site=True)

    @cached_property
    def estimated_breakpoints(self) -> Breakpoints:
        """The ``breakpoints`` if they are quick to find, or else those seen at fewer places."""
        if self.seconds_for_breakpoints <= _SECONDS_FOR_AN_ESTIMATE:
            return self.breakpoints
        return find_breakpoints(self.species, max(self.times), at_every_site=False)

    @property
    def seconds_for_breakpoints(self) -> float:
        """The estimated CPU time of finding the ``breakpoints``."""
        return SAMPLES_OF_A_SIGNAL * sum(forcing_seconds(each.walk) for each in self.species)

    @cached_property
    def sample_times(self) -> FloatArray:
        """A few times that show the course of the forcing, midway between its breakpoints.

        They include the middles of the shortest intervals, where any pulses are.
        """
        stops = np.linspace(0, 1, 4)
        with suppress(
            Refusal
        ):  # there are too many breakpoints, so any times will show the forcing
            stops = np.union1d(stops, self.estimated_breakpoints.times)
        middles = (stops[:-1] + stops[1:]) / 2 * max(self.times)
        shortest = middles[np.argsort(np.diff(stops))[: _SAMPLE_TIMES // 3]]
        return np.union1d(middles[:: len(middles) // _SAMPLE_TIMES + 1], shortest)

    def examined_at(self, compositions: FloatArray) -> "Task":
        """Return the task with its reactions searched at its times, and these compositions too."""
        assert self.system.compositions is not None
        chosen = representative(np.vstack([self.system.compositions, compositions]))
        at_guessed_times = replace(self, system=self.system.examined_at(chosen))
        return replace(self, system=self.system.examined_at(chosen, at_guessed_times.sample_times))

    def require_continuous_time(self, method: str) -> None:
        """Refuse, on behalf of a ``method``, a walk that has no limit in continuous time."""
        for each in self.species:
            if each.physical is None:
                raise Refusal(f"{method} needs a Problem, not a Walk")
            if each.walk.waiting.continuum() is None:
                raise Refusal(f"{method} does not cover a {each.walk.waiting.name} waiting law")

    @cached_property
    def continuous_system(self) -> DiscreteSystem:
        """The system on a window that is wide enough for continuous time.

        There a walker can make more jumps than the lattice has steps, and so go further. For a run
        of n steps the window is that of n + 64 steps, or of 2n + 64 if n is small or if most steps
        are jumps.
        """
        n, law = max(self.steps), self.walk.waiting.continuum()
        if law is None or self.system.is_coupled:  # a system's window is checked after the run
            return self.system
        jumps_at_most_steps = law.tempering or law.alpha.max() > 0.9
        return self.system.truncated(n + 64 + (n if n < 1000 or jumps_at_most_steps else 0))
