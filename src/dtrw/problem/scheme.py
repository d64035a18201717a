"""A problem on one particular grid, and the walk that approximates it there."""

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dtrw.jumps import Axis, Jumps, Potential
from dtrw.limits import Cost, Refusal
from dtrw.numerics import checks
from dtrw.problem.bonds import LEAST_R, MOST_SITES, Bonds
from dtrw.problem.energies import WALL, SiteEnergy
from dtrw.problem.fields import Field
from dtrw.problem.grid import Grid, Span
from dtrw.problem.profiles import Placing
from dtrw.problem.start import Point, Start
from dtrw.waiting import Geometric, Sibuya
from dtrw.walk import Walk

_A_SITE, _A_TRACED_SITE = Cost(seconds=0, memory=64), Cost(seconds=2e-6, memory=600)


@dataclass(frozen=True, eq=False)
class Scheme:
    """The checked arguments of a ``Problem``, with its grids.

    Attributes:
        biases: ``p_right`` along each axis, drift included.
        focus: The domain along the first axis.
        thorough: Whether the start and the potential are integrated even if they are smooth. The
            error then follows one law as the grid is refined.
    """

    alpha: float
    diffusivity: float
    r: float
    sigma: float
    grids: tuple[Grid, ...]
    biases: tuple[float, ...]
    start: Start
    potential: Field | None
    focus: Span
    thorough: bool = False

    def refined(self, factor: int) -> "Scheme":
        """The same problem with an odd ``factor`` times the sites, these among them."""
        grids = tuple(grid.refined(factor) for grid in self.grids)
        if isinstance(self.start, Point):
            grids = tuple(map(Grid.around, grids, self.start.coordinates))
        biases = tuple(0.5 + (bias - 0.5) / factor for bias in self.biases)
        return replace(self, grids=grids, biases=biases)

    def made_thorough(self) -> "Scheme":
        """With self-jumps as well, which mix odd and even sites and leave room for any bond."""
        most_r = LEAST_R if self._can_have_bonds else 0.5
        return replace(self, thorough=True, r=min(self.r, most_r))

    @property
    def sites(self) -> int:
        """How many there are, before any are added at free ends."""
        return math.prod(grid.sites for grid in self.grids)

    @property
    def has_curves(self) -> bool:
        """Whether there is a profile or a potential, to be followed between the sites."""
        return self.potential is not None or not isinstance(self.start, Point)

    @property
    def building_cost(self) -> Cost:
        """What it takes to make the walk."""
        is_traced = len(self.grids) == 1 and self.has_curves
        return (_A_TRACED_SITE if is_traced else _A_SITE) * float(self.sites)

    @cached_property
    def bonds(self) -> Bonds | None:
        """The potential between the sites, if the jumps follow it there."""
        if self.potential is None or not self._can_have_bonds:
            return None
        (grid,), (bias,) = self.grids, self.biases
        bonds = Bonds(self.potential, grid, (4 * bias - 2) / grid.dx, self.focus, self.r)
        if self.thorough or (grid.sites <= MOST_SITES and bonds.is_rough()):
            return bonds
        return None

    @property
    def moving(self) -> float:
        """The share of jumps that move, where there is no force."""
        return self.bonds.r if self.bonds else self.r

    @cached_property
    def dt(self) -> float:
        """The time step, Eq. (27). In a box, ``1/dx**2`` is summed over the axes."""
        dt_to_the_alpha = self.sigma * self.moving / (2 * self.diffusivity * self._curvature)
        try:
            dt = dt_to_the_alpha ** (1 / self.alpha)
        except OverflowError:
            dt = math.inf
        if not 1e-300 < dt < math.inf:
            raise Refusal(
                f"alpha = {self.alpha} with dx = {self.grids[0].dx:g} gives a time step outside "
                "the range of doubles; raise alpha, or bring dx^2 / (2 D) nearer to 1"
            )
        return dt

    def steps(self, t: float) -> int:
        """``floor(t / dt)``, where a ratio within rounding error of a whole number is that."""
        ratio = checks.non_negative("t", t) / self.dt
        if ratio > checks.MAX_STEPS:
            raise Refusal(f"t = {t} is more than {checks.MAX_STEPS:.0e} steps; raise alpha or dx")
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
            for grid, p_right in zip(self.grids, self.biases, strict=True)
        )
        if self.potential is None:
            return Jumps(axes, self.r)
        energy = SiteEnergy(self.potential, self.grids, self.dt)
        potential = Potential(energy, self.potential.varies_in_time, chances=self.bonds)
        return Jumps(axes, 1.0 if self.bonds else self.r, potential)

    def walk(self) -> Walk:
        """The problem in lattice units."""
        return self._walk

    @cached_property
    def _walk(self) -> Walk:
        start = self.start.probabilities(self.grids, self._placing())
        if self.potential is not None:
            energy = self.jumps.energies(np.ones(1))[0]
            if start[energy >= WALL].sum() > 1e-9:
                raise ValueError("initial must not lie where the potential is infinite")
        waiting = Sibuya(self.alpha) if self.alpha < 1 else Geometric(self.sigma)
        return Walk(waiting, self.jumps, start)

    def _placing(self) -> Placing | None:
        """How the start is shared between sites, if it is not to be simply read at them."""
        if bonds := self.bonds:
            return lambda grid: bonds.network(0, grid.sites).place
        return (lambda grid: grid.place) if self.thorough else None

    @cached_property
    def _can_have_bonds(self) -> bool:
        if self.potential is None or self.potential.varies_in_time or len(self.grids) > 1:
            return False
        (grid,) = self.grids
        self.potential([grid.x(np.arange(min(grid.sites, MOST_SITES)))])  # settles its manner
        return self.potential.manner != "grid"

    @property
    def _curvature(self) -> float:
        return sum(grid.dx**-2 for grid in self.grids)
