"""A problem in physical units, as the user states it."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from dtrw.jumps import Jumps
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.problem.arguments import (
    CHANCE,
    FORMULA,
    FRACTION,
    POSITIVE,
    SPANS,
    START,
    VECTOR,
    WALLS,
    arguments_of,
    written,
)
from dtrw.problem.energies import warn_of_seams
from dtrw.problem.fields import Field, Function
from dtrw.problem.grid import (
    Boundary,
    Domain,
    Grid,
    Span,
    Unstated,
    ends_of,
    span_holding,
    spans_of,
)
from dtrw.problem.scheme import Scheme
from dtrw.problem.start import Initial, Point, Start, start_of
from dtrw.walk import Walk

Drift = float | Sequence[float] | FloatArray

_CHECKED_AT_ONCE = 10**6
"""On a larger lattice, profiles and potentials are checked only after the cost has been."""


@dataclass(frozen=True)
class Problem:
    """The subdiffusion equation, Eq. (1), on a grid. The defaults are the paper's."""

    alpha: float = field(metadata=written(FRACTION, "the exponent, in (0, 1]"))
    diffusivity: float = field(
        default=0.1, metadata=written(POSITIVE, "D, in length squared over time to the alpha")
    )
    dx: float = field(
        default=0.02, metadata=written(POSITIVE, "the spacing, or the nearest that fits the walls")
    )
    domain: Domain = field(
        default=Unstated((-1.0, 1.0)),
        metadata=written(SPANS, "the low and the high end; two or three such pairs for a box"),
    )
    _: KW_ONLY
    r: float = field(
        default=1.0, metadata=written(FRACTION, "the share of jumps that move, Eq. (8)")
    )
    p_right: float = field(
        default=0.5, metadata=written(CHANCE, "the chance of going right along x, before any force")
    )
    sigma: float = field(
        default=1.0, metadata=written(FRACTION, "the chance of a jump in a step, for alpha = 1")
    )
    boundary: Boundary = field(
        default="reflecting",
        metadata=written(
            WALLS,
            "reflecting, absorbing, periodic or free; or a pair, for the low and the high end; "
            "or a pair for each axis",
        ),
    )
    initial: Initial = field(
        default=0.0,
        metadata=written(
            START, "a point, a formula or function of position, or a table of x and density"
        ),
    )
    drift: Drift = field(
        default=0.0, metadata=written(VECTOR, "a velocity along x, or one for each axis")
    )
    potential: str | Function | None = field(
        default=None,
        metadata=written(
            FORMULA, "an energy in kT: a formula or function of position, and optionally of t"
        ),
    )

    def __post_init__(self) -> None:
        for name, argument in ARGUMENTS.items():
            if check := argument.reading.check:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        if self.sigma != 1 and self.alpha != 1:
            raise ValueError(f"sigma applies only when alpha = 1, got sigma = {self.sigma}")
        scheme = self.scheme
        dt = scheme.dt  # is refused if doubles cannot hold it
        scheme.start.check(scheme.grids)
        if scheme.potential is not None:
            warn_of_seams(scheme.potential, scheme.grids, dt)
        if scheme.sites <= _CHECKED_AT_ONCE:
            scheme.walk()  # evaluates the profile and the potential

    def __getstate__(self) -> dict[str, object]:
        """Pickle the arguments alone."""
        return {name: getattr(self, name) for name in ARGUMENTS}

    @property
    def grids(self) -> tuple[Grid, ...]:
        """The sites along each axis."""
        return self.scheme.grids

    @property
    def dt(self) -> float:
        """The time step, Eq. (27). In a box, ``1/dx**2`` is summed over the axes."""
        return self.scheme.dt

    def steps(self, t: float) -> int:
        """``floor(t / dt)``, where a ratio within rounding error of a whole number is that."""
        return self.scheme.steps(t)

    @property
    def jumps(self) -> Jumps:
        """The jump operator."""
        return self.scheme.jumps

    def walk(self) -> Walk:
        """The problem in lattice units."""
        return self.scheme.walk()

    @cached_property
    def scheme(self) -> Scheme:
        """The problem on its grid."""
        spans = spans_of(self.domain)
        dimensions, is_unstated = len(spans), isinstance(self.domain, Unstated)
        walls = ends_of(self.boundary, dimensions)
        start = start_of(self.initial, dimensions, stated=spans[0] if is_unstated else None)
        if is_unstated and "free" in walls[0]:
            spans = [self._span_holding(start, spans[0], walls[0])]
        point = start.coordinates if isinstance(start, Point) else [None] * dimensions
        grids = tuple(
            Grid.fit(low, high, ends, self.dx, x)
            for (low, high), ends, x in zip(spans, walls, point, strict=True)
        )
        potential = None
        if self.potential is not None:
            potential = Field("potential", self.potential, dimensions, timed=True)
        return Scheme(
            self.alpha,
            self.diffusivity,
            self.r,
            self.sigma,
            grids,
            self._biases(grids),
            start,
            potential,
            focus=spans[0],
        )

    def _span_holding(self, start: Start, default: Span, ends: tuple[str, str]) -> Span:
        low = -math.inf if ends[0] == "free" else default[0]
        high = math.inf if ends[1] == "free" else default[1]
        return span_holding(start.extent((low, high), self.dx), default, ends, self.dx)

    def _biases(self, grids: tuple[Grid, ...]) -> tuple[float, ...]:
        """``p_right`` on each axis, with its drift."""
        further_axes, drifts = len(grids) - 1, checks.listed("drift", self.drift)
        if np.ndim(np.array(self.drift, dtype=object)) == 0:
            drifts += [0.0] * further_axes
        if len(drifts) != len(grids):
            raise ValueError(f"drift must be one number, or one for each axis, got {self.drift!r}")
        undrifted = [self.p_right] + [0.5] * further_axes
        return tuple(map(self._bias, grids, undrifted, drifts))

    def _bias(self, grid: Grid, p_right: float, drift: float) -> float:
        """A drift v adds ``v dx / (2 D)`` to ``p_right - p_left``."""
        drift = checks.number("drift", drift)
        slope = drift / (4 * self.diffusivity)
        room = 1 - p_right if slope > 0 else p_right
        if abs(slope) * grid.dx > room * (1 + 1e-12):
            remedy = (
                f"use dx = {grid.at_most(room / abs(slope)):g} or less"
                if room
                else "change p_right"
            )
            raise ValueError(f"drift = {drift:g} is too strong for dx = {grid.dx:g}; {remedy}")
        return min(max(p_right + slope * grid.dx, 0.0), 1.0)


ARGUMENTS = arguments_of(Problem)
Problem.__doc__ = f"{Problem.__doc__}\n\nArgs:\n" + "".join(
    f"    {name}: {argument.meaning}\n" for name, argument in ARGUMENTS.items()
)
