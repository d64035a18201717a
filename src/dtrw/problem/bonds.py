"""Jumps on a line that follow a potential between the sites as well as on them.

Between two sites the steady flux is ``D (g_i - g_j) / R``, where ``g = u exp(V)`` and ``R`` is the
integral of ``exp(V)``. A point between them belongs to each in proportion to the resistance that
parts it from the other, and a site holds ``Z g``, with ``Z`` the integral of ``exp(-V)`` over what
belongs to it. The rate from i to j is then ``D / (R Z_i)``. For a constant force this is the scheme
of Scharfetter and Gummel. It is of second order wherever steps and barriers lie.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from dtrw.jumps import Axis
from dtrw.limits import Refusal
from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray
from dtrw.numerics.curves import Curve, trace
from dtrw.problem.energies import tilt_round_a_ring
from dtrw.problem.fields import Field
from dtrw.problem.grid import Grid, Span

LEAST_R = 0.25
"""No step or barrier makes a site's rates more than four times those without force."""
MOST_SITES = 2 * 10**6
"""Of a window. Each takes about a kilobyte while it is joined."""
ROUGH = 0.1
"""A potential is rough if it strays this many kT from the parabola through the nearest sites."""
_TRACED_TO = 1e-6
_OCCUPIED = 50
"""Roughness this many kT from the domain's lowest energy is not looked for."""
_LOOKED_BEYOND = 500
"""Sites past a free end."""
_HIGHEST = 1e9
Amounts = TypeVar("Amounts", FloatArray, IntArray)


class Network(NamedTuple):
    """A window of sites, joined by their bonds.

    Attributes:
        left, right: The rates of jumps, as multiples of those without force.
        log_resistance: Of each bond between two of the sites.
        place: From a position to its site number, with the fraction of the bond's resistance.
        to_lower, to_higher: The shares of what a site holds that lie in its neighbours' cells.
        pointwise: The density at each site, for a unit of probability there.
    """

    left: FloatArray
    right: FloatArray
    log_resistance: FloatArray
    place: Curve
    to_lower: FloatArray
    to_higher: FloatArray
    pointwise: FloatArray

    def in_cells(self, held: FloatArray) -> FloatArray:
        """The probability in each cell, from that which each site holds."""
        return _moved(held, held * self.to_lower, held * self.to_higher)

    def counted_in_cells(self, counts: IntArray, rng: np.random.Generator) -> IntArray:
        """The paths in each cell, drawn from those that each site holds."""
        staying = np.maximum(1 - self.to_lower - self.to_higher, 0)
        shares = np.transpose([self.to_lower, self.to_higher, staying])
        lower, higher, _ = rng.multinomial(counts, shares).T
        return _moved(counts, lower, higher)


def _moved(held: Amounts, lower: Amounts, higher: Amounts) -> Amounts:
    return held - lower - higher + np.roll(lower, -1) + np.roll(higher, 1)


@dataclass(frozen=True, eq=False)
class Bonds:
    """A fixed potential on a line.

    Attributes:
        pull: The force of a drift, in kT for a unit of length.
        focus: The problem's domain, which is searched as closely however wide the window.
        most_r: The problem's ``r``, which is lowered if some site needs the room.
    """

    potential: Field
    grid: Grid
    pull: float
    focus: Span
    most_r: float
    _networks: dict[tuple[int, int], Network] = field(default_factory=dict, repr=False)

    def is_rough(self) -> bool:
        """Whether the sites misjudge a step or a barrier, in the domain or past a free end."""
        grid = self.grid
        if self._is_rough(self._own_curve, 0, grid.sites):
            return True
        low, high = (_LOOKED_BEYOND * (end == "free") for end in grid.ends)
        window = -low, grid.sites + low + high
        return bool(low or high) and self._is_rough(self._trace(*window), *window)

    def _is_rough(self, curve: Curve, first: int, sites: int) -> bool:
        if sites < 3:
            return False
        at_sites = curve(self.grid.x(np.arange(first, first + sites)))
        places = self.grid.place(curve.x) - first
        nearest = np.clip(np.round(places), 1, sites - 2).astype(np.int64)
        before, here, after = at_sites[nearest - 1], at_sites[nearest], at_sites[nearest + 1]
        is_stray = strays(curve.y, places - nearest, before, here, after)

        lower = np.minimum(curve.y, here)
        undrifted = lower + self.pull * (curve.x - self.grid.origin)
        is_low = (np.abs(undrifted) < _OCCUPIED) | (lower < lower.min() + _OCCUPIED)
        below, above = (0.5 if end == "reflecting" else 1 for end in self.grid.ends)
        is_inside = (places > -below) & (places < sites - 1 + above)
        return bool(np.any(is_stray & is_low & is_inside & (undrifted > -_OCCUPIED)))

    @cached_property
    def r(self) -> float:
        """The share of jumps that move where there is no force."""
        if self.most_r <= LEAST_R or "free" in self.grid.ends:
            return min(self.most_r, LEAST_R)
        own = self._join(self._own_curve, 0, self.grid.sites, LEAST_R)
        return min(self.most_r, max(2 / np.max(own.left + own.right, initial=2), LEAST_R))

    def network(self, first: int, sites: int) -> Network:
        """The window of so many sites from the ``first``."""
        if (first, sites) not in self._networks:
            is_own = (first, sites) == (0, self.grid.sites)
            curve = self._own_curve if is_own else self._trace(first, sites)
            if len(self._networks) > 1:
                self._networks.popitem()
            self._networks[first, sites] = self._join(curve, first, sites, self.r)
        return self._networks[first, sites]

    def __call__(self, axis: Axis) -> tuple[FloatArray, FloatArray]:
        """The ``chances`` of a ``Potential``."""
        network = self.network(axis.first, axis.sites)
        return self.r / 2 * network.left, self.r / 2 * network.right

    @cached_property
    def _own_curve(self) -> Curve:
        return self._trace(0, self.grid.sites)

    def _trace(self, first: int, sites: int) -> Curve:
        """The energy, drift included, from the site before the window to the one after it."""
        if sites > MOST_SITES:
            raise Refusal(
                f"following the potential between {sites:.2g} sites takes too much memory"
            )
        low, high = self.grid.x(np.array([first - 1, first + sites]))
        focused = self.potential.seeds(*self.focus, 0)
        seeds = self.potential.seeds(low, high, sites)
        if high - low > 2 * (self.focus[1] - self.focus[0]):
            seeds = np.union1d(seeds, focused[(focused > low) & (focused < high)])

        def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
            height = np.maximum(np.minimum(left, right) - _OCCUPIED, 0)
            return np.abs(middle - (left + right) / 2) / (_TRACED_TO + 1e-3 * height)

        curve = trace(self._energy, seeds, misfit)
        return Curve(curve.x, curve.y - self.pull * (curve.x - self.grid.origin))

    def _energy(self, x: FloatArray) -> FloatArray:
        """Above the lowest of the grid's own. What is undefined between the sites is bridged."""
        grid, gained = self.grid, np.zeros(len(x))
        if self._tilt is not None:
            laps = np.floor((x - grid.low) / (grid.high - grid.low))
            x, gained = x - laps * (grid.high - grid.low), laps * self._tilt
        elif grid.ends[0] != "periodic":
            inside = 1e-12 * (grid.high - grid.low)
            low, high = (
                wall if end != "free" else sign * math.inf
                for end, wall, sign in zip(
                    grid.ends, (grid.low + inside, grid.high - inside), (-1, 1), strict=True
                )
            )
            x = np.clip(x, low, high)
        energy = self.potential([x]) + gained
        undefined = ~(energy > -np.inf)
        if undefined.any():  # at a lone point, as sin(x)/x is; or else behind a wall
            energy[undefined] = self.potential([x[undefined] + 1e-9 * grid.dx]) + gained[undefined]
            energy[~(energy > -np.inf)] = np.inf
        return np.clip(energy - self._lowest, -_HIGHEST, _HIGHEST)

    @cached_property
    def _tilt(self) -> float | None:
        is_a_ring = self.grid.ends[0] == "periodic"
        return tilt_round_a_ring(self.potential, [self.grid], 0, 0.0) if is_a_ring else None

    @cached_property
    def _lowest(self) -> float:
        at_sites = self.potential([self.grid.x(np.arange(self.grid.sites))])
        return float(np.min(at_sites[np.isfinite(at_sites)], initial=_HIGHEST))

    def _join(self, curve: Curve, first: int, sites: int, r: float) -> Network:
        """Bond b runs from site ``first + b - 1`` to the next. Lengths are in spacings."""
        grid = self.grid
        nodes = grid.x(np.arange(first - 1, first + sites + 1))
        faces = nodes[:-1] + grid.dx / 2
        curve = curve.cut(np.sort(np.r_[nodes, faces]))
        middles, widths = (curve.x[1:] + curve.x[:-1]) / 2, np.diff(curve.x) / grid.dx
        starts = np.searchsorted(curve.x, nodes[:-1])
        bond = np.repeat(np.arange(sites + 1), np.diff(starts, append=len(middles)))

        log_resistance, resistances = _integrate(curve.y, widths, starts, bond)
        log_capacity, capacities = _integrate(-curve.y, widths, starts, bond)
        passed = np.append(0.0, np.cumsum(resistances))
        fraction = np.clip((passed[1:] + passed[:-1]) / 2 - bond, 0, 1)
        for end, wall_bond, towards_the_site in zip(grid.ends, (0, sites), (1, 0), strict=True):
            if end == "reflecting":  # the half that lies inside belongs wholly to the site
                beyond = (middles > faces[wall_bond]) != towards_the_site
                fraction[bond == wall_bond] = towards_the_site
                capacities[(bond == wall_bond) & beyond] = 0
                log_resistance[wall_bond] = np.inf

        def log_share(weights: FloatArray) -> FloatArray:
            return log_capacity + np.log(np.add.reduceat(capacities * weights, starts) + 1e-300)

        log_held = np.logaddexp(log_share(fraction)[:-1], log_share(1 - fraction)[1:])
        log_rates = -np.array([log_resistance[:-1], log_resistance[1:]]) - log_held
        # On a slope too steep for the grid, more than every jump would have to move.
        excess = np.maximum(np.logaddexp(*log_rates) + math.log(r / 2), 0)
        log_held, (left, right) = log_held + excess, np.exp(log_rates - excess)

        # What belongs to the lower site of a bond beyond its face, less the converse.
        overhang = np.add.reduceat(capacities * ((middles > faces[bond]) - fraction), starts)
        if grid.ends[0] != "periodic":
            overhang[[0, -1]] = 0
        with np.errstate(over="ignore"):
            below, above = np.exp(np.minimum([log_capacity[:-1], log_capacity[1:]] - log_held, 700))
            pointwise = np.exp(np.minimum(-curve(nodes[1:-1]) - log_held, 700)) / grid.dx
        to_lower = np.clip(-overhang[:-1] * below, 0, 1)
        to_higher = np.clip(overhang[1:] * above, 0, 1 - to_lower)
        place = Curve(curve.x, passed + first - 1)
        return Network(left, right, log_resistance[1:-1], place, to_lower, to_higher, pointwise)


def strays(
    energy: FloatArray,
    offset: FloatArray | float,
    before: FloatArray,
    here: FloatArray,
    after: FloatArray,
) -> BoolArray:
    """Whether the ``energy``, so many spacings from a site, is far from the sites' parabola."""
    slope, curvature = (after - before) / 2, after - 2 * here + before
    parabola = here + offset * (slope + offset * curvature / 2)
    return np.abs(energy - parabola) > ROUGH + 0.05 * np.abs(curvature)


def _integrate(
    exponent: FloatArray, widths: FloatArray, starts: IntArray, bond: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The log of the integral of ``exp(exponent)`` over each bond, and each piece's share of it."""
    top = np.maximum(exponent[1:], exponent[:-1])
    rise = np.maximum(np.abs(np.diff(exponent)), 1e-300)
    highest = np.maximum.reduceat(top, starts)
    pieces = widths * np.exp(top - highest[bond]) * (-np.expm1(-rise) / rise)
    totals = np.add.reduceat(pieces, starts)
    return highest + np.log(totals), pieces / totals[bond]
