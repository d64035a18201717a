"""A problem in physical units, as the user states it."""

import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from dtrw.jumps import Jumps
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.problem.arguments import arguments_of, written
from dtrw.problem.clocks import Clocks
from dtrw.problem.energies import warn_of_seams
from dtrw.problem.exchange import Exchange, rate_of
from dtrw.problem.fields import Field, Function, Given, Role
from dtrw.problem.formula import Parameters, number_in, parameters_of
from dtrw.problem.grid import Domain, Grid, Span, Unstated, span_holding, spans_of
from dtrw.problem.medium import Medium
from dtrw.problem.reactions import OWN, species_implied
from dtrw.problem.readings import (
    CHANCE,
    DRIFT,
    EXPONENT,
    FORMULA,
    FRACTION,
    MEDIUM,
    NON_NEGATIVE,
    PARAMETERS,
    POSITIVE,
    POSITIVE_FIELD,
    PROFILE,
    RATE,
    SPANS,
    START,
    WAITS,
    WALLS,
)
from dtrw.problem.scheme import Scheme
from dtrw.problem.signatures import strange_arguments
from dtrw.problem.start import Empty, Initial, Point, Start, concentration_of, start_of
from dtrw.problem.walls import Boundary, walls_of
from dtrw.waiting import Tabulated
from dtrw.walk import Walk

Drift = float | str | Sequence[float | str] | FloatArray

_CHECKED_AT_ONCE = 10**6
"""On a larger lattice, fields are checked only after the cost has been."""


class _UnstatedPoint(float):
    """The default start, told apart from the same number given by a user."""


@dataclass(frozen=True)
class Problem:
    """The subdiffusion equation, Eq. (1), on a grid. The defaults are the paper's."""

    alpha: Given = field(
        metadata=written(EXPONENT, "the exponent, in (0, 1]: a number, or a function of position")
    )
    diffusivity: Given = field(
        default=0.1,
        metadata=written(
            POSITIVE_FIELD, "D, in length squared over time to the alpha; it may vary too"
        ),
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
            "reflecting, absorbing, periodic or free, or a wall with a value, a flux or a leak; "
            "or a pair, for the low and the high end; or a pair for each axis",
        ),
    )
    initial: Initial = field(
        default=_UnstatedPoint(0.0),
        metadata=written(
            START, "a unit mass: a point, a function of position, or a table of x and density"
        ),
    )
    drift: Drift = field(
        default=0.0,
        metadata=written(DRIFT, "a velocity along x, or one for each axis; it may name parameters"),
    )
    potential: str | Function | None = field(
        default=None,
        metadata=written(
            FORMULA, "an energy in kT: a formula or function of position, and optionally of t"
        ),
    )
    concentration: Given | None = field(
        default=None,
        metadata=written(PROFILE, "in place of initial, the density at the start, not scaled"),
    )
    source: Given | None = field(
        default=None,
        metadata=written(
            RATE, "what is added, for a unit of volume and time; it may use x, t and u"
        ),
    )
    decay: Given | None = field(
        default=None,
        metadata=written(
            RATE, "the rate at which a walker dies; it may use x, t and the density u"
        ),
    )
    medium: str | None = field(
        default=None, metadata=written(MEDIUM, "traps or barriers, if the diffusivity varies")
    )
    tempering: float = field(
        default=0.0, metadata=written(NON_NEGATIVE, "the rate that cuts off long waits")
    )
    age: float = field(
        default=0.0, metadata=written(NON_NEGATIVE, "how long the clocks ran before t = 0")
    )
    waiting: Tabulated | Sequence[float] | FloatArray | str | os.PathLike[str] | None = field(
        default=None,
        metadata=written(WAITS, "for alpha = 1, the probabilities of waiting 0, 1, 2, ... steps"),
    )
    parameters: Parameters | None = field(
        default=None, metadata=written(PARAMETERS, "named numbers, for any formula to use")
    )

    def __post_init__(self) -> None:
        for name, argument in ARGUMENTS.items():
            if check := argument.reading.check:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        scheme = self.scheme
        scheme.start.check(scheme.grids)
        is_uneven = scheme.medium.fields or scheme.exchange.leaks or scheme.exchange.decay
        if scheme.sites > _CHECKED_AT_ONCE and is_uneven:
            return  # the time step would take every site
        dt = scheme.dt  # is refused if doubles cannot hold it
        if scheme.potential is not None:
            warn_of_seams(scheme.potential, scheme.grids, dt)
        if scheme.sites <= _CHECKED_AT_ONCE:
            walk = scheme.walk()  # evaluates the profile, the medium and the potential
            for rate in [] if self._may_name_species else walk.habitat.rates:
                if not rate.varies_in_time:
                    rate(walk.jumps.axes, np.zeros(1))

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
        self.scheme.exchange.refuse_reactions("a Walk cannot hold a rate of a concentration")
        return self.scheme.walk()

    @cached_property
    def scheme(self) -> Scheme:
        """The problem on its grid."""
        named, dimensions = parameters_of(self.parameters), len(spans_of(self.domain))
        rates = self.source, self.decay
        implied = [name for rate in rates for name in species_implied(rate, named, dimensions)]
        return self._scheme(implied)

    def scheme_among(self, species: list[str], grids: tuple[Grid, ...]) -> Scheme:
        """As one of these ``species``, on the grid that they share."""
        if both := [name for name in species if name in parameters_of(self.parameters)]:
            raise ValueError(f"{both[0]} names both a species and a parameter")
        scheme = self._scheme([*species, OWN], grids)
        return replace(scheme, reacts=True, has_company=len(species) > 1)

    @property
    def _may_name_species(self) -> bool:
        """Whether a function, whose arguments are taken as x and t, may mean species by them."""
        named, rates = parameters_of(self.parameters), (self.source, self.decay)
        return any(strange_arguments(rate, named) for rate in rates if callable(rate))

    def _scheme(self, species: list[str], grids: tuple[Grid, ...] = ()) -> Scheme:
        species = list(dict.fromkeys(species))
        spans, named = spans_of(self.domain), parameters_of(self.parameters)
        dimensions, is_unstated = len(spans), isinstance(self.domain, Unstated)
        medium = Medium.checked(self.alpha, self.diffusivity, self.medium, dimensions, named)
        clocks = Clocks.checked(medium.alpha, self.sigma, self.tempering, self.age, self.waiting)
        walls = walls_of(self.boundary, dimensions, named)
        is_fed = walls.is_fed or self.source is not None
        start = self._start(dimensions, spans[0] if is_unstated else None, named, is_fed)
        if is_unstated and "free" in walls.ends[0]:
            spans = [self._span_holding(start, spans[0], walls.ends[0])]
        grids = grids or self._grids(spans, walls.ends, start, medium)
        biases, drifts = self._biases_and_drifts(grids, medium.diffusivity)
        potential = None
        if self.potential is not None:
            potential = Field("potential", self.potential, dimensions, Role.ENERGY, named)
        source = rate_of("source", self.source, dimensions, named, species)
        decay = rate_of("decay", self.decay, dimensions, named, species)
        return Scheme(
            medium,
            clocks,
            self.r,
            grids,
            biases,
            drifts,
            start,
            is_scaled=self.concentration is None and not isinstance(start, Empty),
            potential=potential,
            exchange=Exchange.of(source, decay, walls.active),
            focus=spans[0],
        )

    def _start(
        self, dimensions: int, stated: Span | None, named: Parameters, is_fed: bool
    ) -> Start:
        has_initial = not isinstance(self.initial, _UnstatedPoint)
        if self.concentration is not None:
            if has_initial:
                raise ValueError(
                    "give initial, which is scaled to a unit mass, or concentration, which is "
                    "not; but not both"
                )
            return concentration_of(self.concentration, dimensions, stated, named)
        if is_fed and not has_initial:
            return Empty()
        return start_of(self.initial, dimensions, stated, named)

    def _grids(
        self, spans: list[Span], ends: list[tuple[str, str]], start: Start, medium: Medium
    ) -> tuple[Grid, ...]:
        """Between free ends a point start lies on a site; in a medium, on a face, as a step may."""
        anchors: list[float | None] = [None] * len(spans)
        if isinstance(start, Point):
            anchors = [x + self.dx / 2 * bool(medium.fields) for x in start.coordinates]
        along = zip(spans, ends, anchors, strict=True)
        return tuple(Grid.fit(*span, pair, self.dx, anchor) for span, pair, anchor in along)

    def _span_holding(self, start: Start, default: Span, ends: tuple[str, str]) -> Span:
        low = -math.inf if ends[0] == "free" else default[0]
        high = math.inf if ends[1] == "free" else default[1]
        return span_holding(start.extent((low, high), self.dx), default, ends, self.dx)

    def _biases_and_drifts(
        self, grids: tuple[Grid, ...], diffusivity: float | Field
    ) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """``p_right`` on each axis, and the drift that it cannot hold because D varies."""
        further_axes, drifts = len(grids) - 1, checks.listed("drift", self.drift)
        if np.ndim(np.array(self.drift, dtype=object)) == 0:
            drifts += [0.0] * further_axes
        if len(drifts) != len(grids):
            raise ValueError(f"drift must be one number, or one for each axis, got {self.drift!r}")
        named = parameters_of(self.parameters)
        drifts = [number_in("drift", drift, named) for drift in drifts]
        undrifted = [self.p_right] + [0.5] * further_axes
        if isinstance(diffusivity, Field):
            return tuple(undrifted), tuple(drifts)
        biases = map(partial(self._bias, diffusivity), grids, undrifted, drifts)
        return tuple(biases), (0.0,) * len(grids)

    @staticmethod
    def _bias(diffusivity: float, grid: Grid, p_right: float, drift: float) -> float:
        """A drift v adds ``v dx / (2 D)`` to ``p_right - p_left``."""
        slope = drift / (4 * diffusivity)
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
