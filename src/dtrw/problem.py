"""A problem in physical units, and the walk that approximates it."""

import math
import sys
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from dtrw import checks
from dtrw.arrays import FloatArray, IntArray
from dtrw.fields import Field
from dtrw.grid import Grid
from dtrw.initial import check_inside, initial_probabilities, starting_point
from dtrw.jumps import Axis, Jumps, Potential, boundary_ends
from dtrw.waiting import Geometric, Sibuya
from dtrw.walk import Walk

_CHECKED_AT_ONCE = 10**6
"""On a larger lattice, profiles and potentials are checked only after the cost has been."""


@dataclass(frozen=True)
class Problem:
    """The subdiffusion equation, Eq. (1), on a grid. The defaults are the paper's.

    Attributes:
        alpha: The exponent, in (0, 1].
        diffusivity: D, in length squared over time to the ``alpha``.
        dx: The spacing asked for. If it does not fit the walls, the nearest that does is used.
        domain: ``(low, high)``, or two or three such pairs for a box.
        r: The share of jumps that move, Eq. (8).
        p_right: The chance of going right, along the first axis, before any force.
        sigma: The chance of a jump at each step, for ``alpha = 1`` only.
        boundary: "reflecting", "absorbing", "periodic" or "free"; or a pair for the low and high
            end of every axis; or one such pair for each axis.
        initial: A point; a function or formula of the coordinates; or on a line a table, as
            ``(x, density)``, a mapping with those keys, a list of rows or a CSV file.
        drift: The velocity v, along the first axis or one for each. On the free line the mean
            position is ``v t**alpha / Gamma(1 + alpha)``.
        potential: An energy in kT: a function or formula of the coordinates and optionally t.
    """

    alpha: float
    diffusivity: float = 0.1
    dx: float = 0.02
    domain: Any = (-1.0, 1.0)
    _: KW_ONLY
    r: float = 1.0
    p_right: float = 0.5
    sigma: float = 1.0
    boundary: Any = "reflecting"
    initial: Any = 0.0
    drift: Any = 0.0
    potential: Any = None

    def __post_init__(self) -> None:
        for name in ("alpha", "r", "sigma"):
            object.__setattr__(self, name, checks.fraction(name, getattr(self, name)))
        for name in ("diffusivity", "dx"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        checks.fraction("p_right", self.p_right, zero=True)
        if self.sigma != 1 and self.alpha != 1:
            raise ValueError(f"sigma applies only when alpha = 1, got sigma = {self.sigma}")
        if not 1e-300 < self.dt < math.inf:
            raise ValueError(
                f"alpha = {self.alpha} with dx = {self.dx} gives a time step outside the range "
                "of doubles; raise alpha, or bring dx^2 / (2 D) nearer to 1"
            )
        if self.jumps.size <= _CHECKED_AT_ONCE:
            self.walk().jumps.p_right(np.ones(1))

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the arguments alone; what is cached holds closures."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def grids(self) -> tuple[Grid, ...]:
        """The sites along each axis."""
        spans = _spans(self.domain)
        point = starting_point(self.initial, len(spans)) or [None] * len(spans)
        grids = []
        for (low, high), ends, x in zip(spans, self._ends(len(spans)), point, strict=True):
            if x is not None:
                check_inside(x, low, high, ends)
            grids.append(Grid.fit(low, high, ends, self.dx, x))
        return tuple(grids)

    @cached_property
    def dt(self) -> float:
        """The time step, Eq. (27). In a box, ``1/dx**2`` is summed over the axes."""
        curvature = sum(grid.dx**-2 for grid in self.grids)
        try:
            return (self.sigma * self.r / (2 * self.diffusivity * curvature)) ** (1 / self.alpha)
        except OverflowError:
            return math.inf

    def steps(self, t: float) -> int:
        """``floor(t / dt)``, where a ratio within rounding error of a whole number is that."""
        ratio = checks.non_negative("t", t) / self.dt
        if ratio > checks.MAX_STEPS:
            raise ValueError(
                f"t = {t} is more than {checks.MAX_STEPS:.0e} steps; raise alpha or dx"
            )
        rounding = (4 + (8 + abs(math.log(self.dt))) / self.alpha) * sys.float_info.epsilon
        nearest = round(ratio)
        return nearest if abs(ratio - nearest) <= rounding * ratio else math.floor(ratio)

    @cached_property
    def jumps(self) -> Jumps:
        """The jump operator."""
        curvature = sum(grid.dx**-2 for grid in self.grids)
        axes = tuple(
            Axis(grid.sites, grid.ends, p_right, share=grid.dx**-2 / curvature)
            for grid, p_right in zip(self.grids, self._biases(), strict=True)
        )
        if self.potential is None:
            return Jumps(axes, self.r)
        field = Field("potential", self.potential, len(axes), timed=True)

        def energy(sites: list[IntArray], steps: FloatArray) -> FloatArray:
            mesh = [grid.x(indices) for grid, indices in zip(self.grids, sites, strict=True)]
            return field(mesh, steps * self.dt)

        return Jumps(axes, self.r, Potential(energy, field.varies_in_time))

    def walk(self) -> Walk:
        """The problem in lattice units."""
        return self._walk

    @cached_property
    def _walk(self) -> Walk:
        waiting = Sibuya(self.alpha) if self.alpha < 1 else Geometric(self.sigma)
        return Walk(waiting, self.jumps, initial_probabilities(self.initial, self.grids))

    def _ends(self, dimensions: int) -> list[tuple[str, str]]:
        given = self.boundary
        if isinstance(given, list | tuple) and any(isinstance(e, list | tuple) for e in given):
            if len(given) != dimensions:
                raise ValueError(f"boundary must have a pair for each axis, got {given!r}")
            return [boundary_ends(pair) for pair in given]
        return [boundary_ends(given)] * dimensions

    def _biases(self) -> list[float]:
        """``p_right`` on each axis: a drift v makes ``p_right - p_left = v dx / (2 D)``."""
        rest = len(self.grids) - 1
        given = np.array(self.drift, dtype=object)
        drifts = given.tolist() if given.ndim else [given.item()] + [0.0] * rest
        if len(drifts) != len(self.grids):
            raise ValueError(f"drift must be one number, or one for each axis, got {self.drift!r}")
        biases = []
        for grid, plain, drift in zip(
            self.grids, [self.p_right] + [0.5] * rest, drifts, strict=True
        ):
            slope = checks.number("drift", drift) / (4 * self.diffusivity)
            room = 1 - plain if slope > 0 else plain
            if abs(slope) * grid.dx > room * (1 + 1e-12):
                raise ValueError(
                    f"drift = {drift:g} is too strong for dx = {grid.dx:g}; "
                    f"use dx = {room / abs(slope):.6g} or less"
                )
            biases.append(min(max(plain + slope * grid.dx, 0.0), 1.0))
        return biases


def _spans(domain: Any) -> list[tuple[float, float]]:
    try:
        ends = np.atleast_2d(np.array(domain, dtype=np.float64))
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape not in ((1, 2), (2, 2), (3, 2)):
        raise ValueError(f"domain must be (low, high), or two or three such pairs, got {domain!r}")
    if not (np.all(np.abs(ends) < 1e100) and np.all(ends[:, 1] - ends[:, 0] > 1e-100)):
        raise ValueError(
            f"domain must have finite ends with low < high, got {domain!r}; "
            'for the whole line use boundary="free"'
        )
    return [(low, high) for low, high in ends.tolist()]
