"""A problem on one particular grid, and the walk that approximates it there."""

import math
import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dtrw.jumps import Axis, Jumps, Potential
from dtrw.limits import Cost, Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.problem.bonds import LEAST_R, MOST_SITES, Bonds
from dtrw.problem.clocks import Clocks
from dtrw.problem.energies import WALL, SiteEnergy
from dtrw.problem.exchange import Exchange
from dtrw.problem.fields import Field
from dtrw.problem.grid import Grid, Span, mesh_of
from dtrw.problem.layers import Layers
from dtrw.problem.medium import Medium
from dtrw.problem.mobility import InSteps, Mobility
from dtrw.problem.network import Network
from dtrw.problem.profiles import Placing
from dtrw.problem.rates import Decay, Feeding, Sampled, Source
from dtrw.problem.start import Empty, Point, Start
from dtrw.problem.walls import Wall
from dtrw.walk import Walk
from dtrw.walk.habitat import Feed, Habitat

_A_SITE, _A_TRACED_SITE = Cost(seconds=0, memory=64), Cost(seconds=2e-6, memory=600)
_AS_JUMPS_SEE_IT = {
    ("reflecting", True): "leaky",
    ("closed", True): "porous",
    ("closed", False): "reflecting",
}
"""From a grid's end, and whether it has a leak."""
_A_WINDOW, _WINDOWS_TRIED = Cost(seconds=0.05, memory=0), 8
"""For tracing a medium, which is done again until the free ends are out of reach."""


@dataclass(frozen=True, eq=False)
class Scheme:
    """The checked arguments of a ``Problem``, with its grids.

    Attributes:
        biases: ``p_right`` along each axis, with the drift if D is the same everywhere.
        drifts: The velocity along each axis, if it is not.
        is_scaled: Whether the start is scaled to a unit mass.
        focus: The domain along the first axis.
        thorough: Whether what is given as a field is integrated even if it is smooth. The error
            then follows one law as the grid is refined.
        reacts: Whether it is a species of a system; which ``has_company`` if there are others.
        shared_dt: The system's time step, which may be shorter than its own.
    """

    medium: Medium
    clocks: Clocks
    r: float
    grids: tuple[Grid, ...]
    biases: tuple[float, ...]
    drifts: tuple[float, ...]
    start: Start
    is_scaled: bool
    potential: Field | None
    exchange: Exchange
    focus: Span
    thorough: bool = False
    reacts: bool = False
    has_company: bool = False
    shared_dt: float | None = None

    def refined(self, factor: int) -> "Scheme":
        """The same problem with an odd ``factor`` times the sites, these among them."""
        grids = tuple(grid.refined(factor) for grid in self.grids)
        needs_its_domain = self.medium.fields or self.exchange.inflows or self.reacts
        if isinstance(self.start, Point) and not needs_its_domain:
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
    def fields(self) -> list[Field]:
        """All that is given as a function, apart from the start."""
        return [*filter(None, [self.potential]), *self.medium.fields, *self.exchange.fields]

    @property
    def has_curves(self) -> bool:
        """Whether there is a profile or a field of position, to be followed between the sites."""
        is_a_profile = not isinstance(self.start, Point | Empty)
        return is_a_profile or any(field.uses - {"t"} for field in self.fields)

    @property
    def building_cost(self) -> Cost:
        """What it takes to make the walk."""
        is_traced = len(self.grids) == 1 and self.has_curves
        traces = 1 + len(self.medium.fields) + len(self.exchange.fields)
        cost = (_A_TRACED_SITE if is_traced else _A_SITE) * float(self.sites * traces)
        if is_traced and self.medium.fields:
            cost += _A_WINDOW * (_WINDOWS_TRIED if "free" in self.grids[0].ends else 1)
        return cost

    @cached_property
    def alpha(self) -> float:
        """The exponent, or the largest in the domain."""
        alpha = self.medium.alpha
        return float(self.medium.alpha_at(self._mesh).max()) if isinstance(alpha, Field) else alpha

    @cached_property
    def diffusivity(self) -> float:
        """D, or the largest in the domain."""
        given = self.medium.diffusivity
        if isinstance(given, Field):
            return float(self.medium.diffusivity_at(self._mesh).max())
        return given

    @cached_property
    def bonds(self) -> Bonds | None:
        """The potential between the sites, if the jumps follow it there."""
        if self.potential is None or not self._can_have_bonds:
            return None
        (grid,) = self.grids
        bonds = Bonds(self.potential, grid, self._pull, self.focus, self.r)
        if self.thorough or self._is_layered:
            return bonds
        return bonds if grid.sites <= MOST_SITES and bonds.is_rough() else None

    @cached_property
    def mobility(self) -> Mobility | None:
        """How the rates of jumps differ from site to site, other than by a force."""
        if not (self.medium.fields or self.exchange.leaks or self._is_layered or self.has_company):
            return None
        layers = self._layers(self.bonds) if self.bonds or self._is_layered else None
        leaks = self.exchange.leaks
        return Mobility(self.medium, self.diffusivity, self.grids, leaks, self.drifts, layers)

    @property
    def between_sites(self) -> Layers | Bonds | None:
        """What the jumps follow between the sites of a line, if anything."""
        return self.mobility.layers if self.mobility else self.bonds

    def network(self, axis: Axis) -> Network | None:
        """The bonds of a window, if the jumps follow anything along them."""
        return self.between_sites.network(axis.first, axis.sites) if self.between_sites else None

    @property
    def moving(self) -> float:
        """The share of jumps that move, where there is no force and the medium is fastest."""
        return self.bonds.r if self.bonds and not self.mobility else self.r

    @cached_property
    def dt(self) -> float:
        """The time step, Eq. (27); in a medium, the least that any site needs."""
        if self.shared_dt:
            return self.shared_dt
        if self.mobility is None:
            try:
                dt = self._dt_to_the_alpha ** (1 / self.alpha)
            except OverflowError:
                dt = math.inf
        else:
            exponents = self.mobility.exponents(self._axes)
            with np.errstate(over="ignore"):
                dt = float(np.min((self._dt_to_the_alpha / self._loads()) ** (1 / exponents)))
        if not 1e-300 < dt < math.inf:
            alpha = (
                "this alpha" if isinstance(self.medium.alpha, Field) else f"alpha = {self.alpha}"
            )
            raise Refusal(
                f"{alpha} with dx = {self.grids[0].dx:g} gives a time step outside "
                "the range of doubles; raise alpha, or bring dx^2 / (2 D) nearer to 1"
            )
        return dt

    def steps(self, t: float) -> int:
        """``floor(t / dt)``, where a ratio within rounding error of a whole number is that."""
        ratio = checks.non_negative("t", t) / self.dt
        if ratio > checks.MAX_STEPS:
            raise Refusal(f"t = {t} is more than {checks.MAX_STEPS:.0e} steps; raise alpha or dx")
        nearest = round(ratio)
        return nearest if abs(ratio - nearest) <= self._rounding * ratio else math.floor(ratio)

    @cached_property
    def _rounding(self) -> float:
        """The power in dt magnifies the rounding errors of both its base and its exponent."""
        return (4 + (8 + abs(math.log(self.dt))) / self.alpha) * sys.float_info.epsilon

    @cached_property
    def jumps(self) -> Jumps:
        """The jump operator."""
        mobility = InSteps(self.mobility, self.dt, self._dt_to_the_alpha) if self.mobility else None
        if self.potential is None:
            return Jumps(self._axes, self.r, mobility=mobility)
        energy = SiteEnergy(self.potential, self.grids, self.dt)
        if self.bonds and not mobility:
            return Jumps(self._axes, 1.0, Potential(energy, False, chances=self.bonds))
        varies = self.potential.varies_in_time
        potential = Potential(energy, varies, is_in_mobility=bool(self.bonds))
        if varies:
            Jumps(self._axes, self.r, potential).energies(np.ones(1))  # settles its manner
            if self.potential.manner != "grid":
                potential = replace(potential, scattered=energy.scattered)
        return Jumps(self._axes, self.r, potential, mobility=mobility)

    def walk(self) -> Walk:
        """The problem in lattice units."""
        return self._walk

    @cached_property
    def _walk(self) -> Walk:
        name = "initial" if self.is_scaled else "concentration"
        start, amount = self.start.placed(self.grids, self._placing())
        if amount == 0 and self.is_scaled:
            raise ValueError("initial is zero at every site; widen it, or use a smaller dx")
        if self.potential is not None:
            energy = self.jumps.energies(np.ones(1))[0]
            if start[energy >= WALL].sum() > 1e-9:
                raise ValueError(f"{name} must not lie where the potential is infinite")
        return Walk(
            self.clocks.law(self.alpha, self.dt),
            self.jumps,
            start if amount else np.full(start.shape, 1 / start.size),
            amount=1.0 if self.is_scaled else amount,
            habitat=self._habitat(),
        )

    def _habitat(self) -> Habitat:
        source, decay, placing = self.exchange.source, self.exchange.decay, self._placing()
        is_graded = isinstance(self.medium.alpha, Field)
        has_memory, layers = self.alpha < 1, self.mobility.layers if self.mobility else None
        network = layers.network if layers and not self.reacts else None
        return Habitat(
            exponents=self.mobility.exponents if self.mobility and is_graded else None,
            tempering=self.clocks.tempering_in(self.dt) if is_graded else 0.0,
            age=self.steps(self.clocks.age) if has_memory else 0,
            decay=Decay(Sampled(decay, self.grids), self.dt, network) if decay else None,
            source=Source(Sampled.shared(source, self.grids, placing), self.dt) if source else None,
            feeds=tuple(map(self._feed, self.exchange.feeds)),
            reacts=self.reacts,
        )

    def _feed(self, wall: Wall) -> Feed:
        sampled = Sampled(wall.field, self.grids, wall)
        if wall.kind == "flux":
            return Feed(wall.axis, wall.side, "flux", Feeding(sampled, self.dt, scale=self.dt))
        depth = self.grids[wall.axis].dx
        if network := self.network(self._axes[0]):
            depth = 1 / max(network.pointwise[-wall.side], 1e-300)
        return Feed(wall.axis, wall.side, "value", Feeding(sampled, self.dt, scale=depth))

    def _placing(self) -> Placing | None:
        """How a profile is shared between sites, if it is not to be simply read at them."""
        if network := self.network(self._axes[0]):
            return Placing(network.place)
        return Placing() if self.thorough else None

    @cached_property
    def _axes(self) -> tuple[Axis, ...]:
        leaks = {(wall.axis, wall.side) for wall in self.exchange.leaks}
        is_in_layers = self.mobility is not None and self.mobility.layers is not None
        axes = []
        for number, (grid, p_right) in enumerate(zip(self.grids, self.biases, strict=True)):
            low, high = (
                _AS_JUMPS_SEE_IT.get((end, (number, side) in leaks), end)
                for side, end in enumerate(grid.ends)
            )
            share = grid.dx**-2 / self._curvature
            axes.append(Axis(grid.sites, (low, high), 0.5 if is_in_layers else p_right, share))
        return tuple(axes)

    def _loads(self) -> FloatArray:
        assert self.mobility is not None
        loads = self.mobility.loads(
            self._axes, under_a_force=bool(self.potential and not self.bonds)
        )
        may_be_steeper_beyond = self.bonds and "free" in self.grids[0].ends
        return loads / LEAST_R if may_be_steeper_beyond else loads

    def _layers(self, bonds: Bonds | None) -> Layers:
        (grid,), (drift,), leaks = self.grids, self.drifts, self.exchange.leaks
        forces = bonds, self._pull, drift
        return Layers(
            self.medium, self.diffusivity, grid, self.focus, leaks, *forces, self._stepped_decay
        )

    @cached_property
    def _stepped_decay(self) -> Sampled | None:
        """The decay, if it has a step on a line. With memory, the density then has one too."""
        decay, (grid, *further_axes) = self.exchange.decay, self.grids
        if decay is None or "x" not in decay.uses or further_axes or self.medium.alpha == 1:
            return None
        if self.reacts:  # what one species loses in a cell, another has to gain there
            return None
        sampled = Sampled(decay, self.grids)
        outline = sampled.outline(grid.low, grid.high, grid.sites, self.focus)
        steps = outline.steps(1e-6 * grid.dx, 1e-4)
        is_off_a_face = decay.manner != "grid" and not grid.are_faces(steps)
        return sampled if is_off_a_face else None

    @cached_property
    def _is_layered(self) -> bool:
        """Whether the medium has to be followed between the sites. Past a free end, it may."""
        fields = self.medium.fields
        if self._stepped_decay:
            return True
        if not fields or len(self.grids) > 1 or any(field.manner == "grid" for field in fields):
            return False
        return self.thorough or "free" in self.grids[0].ends or self._layers(None).is_rough()

    @cached_property
    def _can_have_bonds(self) -> bool:
        if self.potential is None or self.potential.varies_in_time or len(self.grids) > 1:
            return False
        (grid,) = self.grids
        self.potential([grid.x(np.arange(min(grid.sites, MOST_SITES)))])  # settles its manner
        return self.potential.manner != "grid"

    @property
    def _mesh(self) -> tuple[FloatArray, ...]:
        return mesh_of(self.grids, tuple((0, grid.sites) for grid in self.grids))

    @property
    def _pull(self) -> float:
        """The force of the bias on a line, in kT for a unit of length."""
        return (4 * self.biases[0] - 2) / self.grids[0].dx

    @property
    def _dt_to_the_alpha(self) -> float:
        """Eq. (27). In a box, ``1/dx**2`` is summed over the axes."""
        moving = self.clocks.jumps_a_step * self.moving
        return moving / (2 * self.diffusivity * self._curvature)

    @property
    def _curvature(self) -> float:
        return sum(grid.dx**-2 for grid in self.grids)
