"""A problem in physical units, and the walk that approximates it."""

import math
import sys
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from dtrw.jumps import Axis, Jumps, Potential
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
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
from dtrw.problem.fields import Field, Function
from dtrw.problem.grid import Boundary, Domain, Grid, ends_of, spans_of
from dtrw.problem.initial import Initial, check_inside, initial_probabilities, starting_point
from dtrw.waiting import Geometric, Sibuya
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
        default=(-1.0, 1.0),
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
        if not 1e-300 < self.dt < math.inf:
            raise ValueError(
                f"alpha = {self.alpha} with dx = {self.dx} gives a time step outside the range "
                "of doubles; raise alpha, or bring dx^2 / (2 D) nearer to 1"
            )
        if self.jumps.size <= _CHECKED_AT_ONCE:
            self.walk().jumps.p_right(np.ones(1))  # evaluates the profile and the potential

    def __getstate__(self) -> dict[str, object]:
        """Pickle the arguments alone; what is cached holds closures."""
        return {name: getattr(self, name) for name in ARGUMENTS}

    @cached_property
    def grids(self) -> tuple[Grid, ...]:
        """The sites along each axis."""
        spans = spans_of(self.domain)
        point = starting_point(self.initial, len(spans)) or [None] * len(spans)
        walls = ends_of(self.boundary, len(spans))
        grids = []
        for (low, high), ends, x in zip(spans, walls, point, strict=True):
            if x is not None:
                check_inside(x, low, high, ends)
            grids.append(Grid.fit(low, high, ends, self.dx, x))
        return tuple(grids)

    @cached_property
    def dt(self) -> float:
        """The time step, Eq. (27). In a box, ``1/dx**2`` is summed over the axes."""
        dt_to_the_alpha = self.sigma * self.r / (2 * self.diffusivity * self._curvature)
        try:
            return dt_to_the_alpha ** (1 / self.alpha)
        except OverflowError:
            return math.inf

    def steps(self, t: float) -> int:
        """``floor(t / dt)``, where a ratio within rounding error of a whole number is that."""
        ratio = checks.non_negative("t", t) / self.dt
        if ratio > checks.MAX_STEPS:
            raise ValueError(
                f"t = {t} is more than {checks.MAX_STEPS:.0e} steps; raise alpha or dx"
            )
        # The power in dt magnifies the rounding errors of both its base and its exponent.
        roundings = 4 + (8 + abs(math.log(self.dt))) / self.alpha
        nearest = round(ratio)
        is_whole = abs(ratio - nearest) <= roundings * sys.float_info.epsilon * ratio
        return nearest if is_whole else math.floor(ratio)

    @cached_property
    def jumps(self) -> Jumps:
        """The jump operator."""
        axes = tuple(
            Axis(grid.sites, grid.ends, p_right, share=grid.dx**-2 / self._curvature)
            for grid, p_right in zip(self.grids, self._biases(), strict=True)
        )
        if self.potential is None:
            return Jumps(axes, self.r)
        potential = Field("potential", self.potential, len(axes), timed=True)

        def energy(sites: list[IntArray], steps: FloatArray) -> FloatArray:
            mesh = [grid.x(indices) for grid, indices in zip(self.grids, sites, strict=True)]
            return potential(mesh, steps * self.dt)

        return Jumps(axes, self.r, Potential(energy, potential.varies_in_time))

    def walk(self) -> Walk:
        """The problem in lattice units."""
        return self._walk

    @cached_property
    def _walk(self) -> Walk:
        waiting = Sibuya(self.alpha) if self.alpha < 1 else Geometric(self.sigma)
        return Walk(waiting, self.jumps, initial_probabilities(self.initial, self.grids))

    @property
    def _curvature(self) -> float:
        return sum(grid.dx**-2 for grid in self.grids)

    def _biases(self) -> list[float]:
        """``p_right`` on each axis, with its drift."""
        further_axes = len(self.grids) - 1
        given = np.array(self.drift, dtype=object)
        drifts = given.tolist() if given.ndim else [given.item()] + [0.0] * further_axes
        if len(drifts) != len(self.grids):
            raise ValueError(f"drift must be one number, or one for each axis, got {self.drift!r}")
        undrifted = [self.p_right] + [0.5] * further_axes
        return list(map(self._bias, self.grids, undrifted, drifts))

    def _bias(self, grid: Grid, p_right: float, drift: float) -> float:
        """A drift v adds ``v dx / (2 D)`` to ``p_right - p_left``."""
        slope = checks.number("drift", drift) / (4 * self.diffusivity)
        room = 1 - p_right if slope > 0 else p_right
        if abs(slope) * grid.dx > room * (1 + 1e-12):
            raise ValueError(
                f"drift = {drift:g} is too strong for dx = {grid.dx:g}; "
                f"use dx = {room / abs(slope):.6g} or less"
            )
        return min(max(p_right + slope * grid.dx, 0.0), 1.0)


ARGUMENTS = arguments_of(Problem)
Problem.__doc__ = f"{Problem.__doc__}\n\nArgs:\n" + "".join(
    f"    {name}: {argument.meaning}\n" for name, argument in ARGUMENTS.items()
)
