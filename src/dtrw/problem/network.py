"""The rates of jumps along a line, from the energy between the sites as well as on them.

Between two sites the steady flux is ``D (g_i - g_j) / R``, where ``g = u exp(V)`` and ``R`` is the
integral of ``exp(V)``. A point between them belongs to each in proportion to the resistance that
parts it from the other, and a site holds ``Z g``, with ``Z`` the integral of ``exp(-V)`` over what
belongs to it. The rate from i to j is then ``D / (R Z_i)``. For a constant force this is the scheme
of Scharfetter and Gummel. It is of second order wherever steps and barriers lie.

In a medium of barriers, R integrates ``exp(V) / D``; in one of traps, Z integrates ``exp(-V) / D``.
Where alpha or the decay steps, the density does too. A point there belongs to the site that is of
its kind, so that no site mixes two kinds.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.curves import Curve
from dtrw.problem.grid import Grid

_LOG_OF_LARGEST = 700
_LEAST_STEP = 1e-4
Amounts = TypeVar("Amounts", FloatArray, IntArray)


class Network(NamedTuple):
    """A window of sites, joined by their bonds.

    Attributes:
        left, right: The rates of jumps, as multiples of those without force.
        log_resistance: Of each bond between two of the sites.
        place: From a position to its site number, with the fraction of the bond's resistance.
        owner: The same, with the share of it that belongs to the higher site.
        to_lower, to_higher: The shares of what a site holds that lie in its neighbours' cells.
        pointwise: The density at each site, for a unit of probability there.
    """

    left: FloatArray
    right: FloatArray
    log_resistance: FloatArray
    place: Curve
    owner: Curve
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


class Material(NamedTuple):
    """A medium along a window. Its diffusivity is relative to that of a jump without force.

    Attributes:
        kinds: What a site must not mix, the weightiest last. Each comes with its values at the
            sites, and at the one beyond each end.
        leaks: For each side that has one, its rate times ``dx``, over that diffusivity.
    """

    log_d: Curve
    log_d_at_sites: FloatArray | float
    kinds: list[tuple[Curve, FloatArray]]
    has_barriers: bool
    leaks: dict[int, float]


_EVEN = Material(Curve(np.zeros(1), np.zeros(1)), 0.0, [], False, {})


def join(
    energy: Curve,
    grid: Grid,
    first: int,
    sites: int,
    r: FloatArray | float,
    material: Material = _EVEN,
) -> Network:
    """The network of so many sites from the ``first``, with rates that fit within ``r``."""
    pieces = _Pieces(energy, grid, first, sites)
    x, has_traps = pieces.energy.x, not material.has_barriers
    resisting = pieces.energy.y - material.has_barriers * material.log_d(x)
    holding = -pieces.energy.y - has_traps * material.log_d(x)
    log_resistance, resistances = pieces.integrate(resisting)
    log_capacity, capacities = pieces.integrate(holding)
    passed = np.append(0.0, np.cumsum(resistances))
    of_the_higher = np.clip((passed[1:] + passed[:-1]) / 2 - pieces.bond, 0, 1)
    for kind, at_nodes in material.kinds:
        of_the_higher = pieces.by_kinship(kind, at_nodes, of_the_higher)

    for side, (end, wall) in enumerate(zip(grid.ends, (0, sites), strict=True)):
        if end not in ("reflecting", "closed"):
            continue
        # The half of the bond that lies inside, if any, belongs wholly to the site.
        is_inside = (pieces.bond == wall) & (pieces.is_past_the_face != side) & (end != "closed")
        of_the_higher[pieces.bond == wall] = 1 - side
        capacities[(pieces.bond == wall) & ~is_inside] = 0
        of_the_wall = np.inf
        if side in material.leaks:
            face = grid.high if side else grid.low
            of_the_wall = -np.log(material.leaks[side]) - Curve(x, holding)(face)
        of_the_half = log_resistance[wall] + np.log(resistances[is_inside].sum() + 1e-300)
        log_resistance[wall] = np.logaddexp(of_the_half, of_the_wall)

    def log_share(weights: FloatArray) -> FloatArray:
        return log_capacity + np.log(pieces.by_bond(capacities * weights) + 1e-300)

    log_held = np.logaddexp(log_share(of_the_higher)[:-1], log_share(1 - of_the_higher)[1:])
    log_rates = -np.array([log_resistance[:-1], log_resistance[1:]]) - log_held
    # On a slope too steep for the grid, more than every jump would have to move.
    excess = np.maximum(np.logaddexp(*log_rates) + np.log(r / 2), 0)
    log_held, (left, right) = log_held + excess, np.exp(log_rates - excess)

    def over_held(log_amount: FloatArray) -> FloatArray:
        return np.exp(np.minimum(log_amount - log_held, _LOG_OF_LARGEST))

    # What belongs to the lower site of a bond beyond its face, less the converse.
    overhang = pieces.by_bond(capacities * (pieces.is_past_the_face - of_the_higher))
    if grid.ends[0] != "periodic":
        overhang[[0, -1]] = 0
    to_lower = np.clip(-overhang[:-1] * over_held(log_capacity[:-1]), 0, 1)
    to_higher = np.clip(overhang[1:] * over_held(log_capacity[1:]), 0, 1 - to_lower)

    at_sites = -pieces.energy(pieces.nodes[1:-1]) - has_traps * material.log_d_at_sites
    with np.errstate(over="ignore"):
        pointwise = over_held(at_sites) / grid.dx
    place = Curve(x, passed + first - 1)
    owner = Curve(np.repeat(x, 2)[1:-1], np.repeat(pieces.bond + of_the_higher + first - 1, 2))
    return Network(left, right, log_resistance[1:-1], place, owner, to_lower, to_higher, pointwise)


class _Pieces:
    """The straight pieces of an energy, cut so that each lies within one half of one bond.

    Bond b runs from site ``first + b - 1`` to the next. Lengths are in spacings.
    """

    def __init__(self, energy: Curve, grid: Grid, first: int, sites: int) -> None:
        self.nodes = grid.x(np.arange(first - 1, first + sites + 1))
        faces = self.nodes[:-1] + grid.dx / 2
        self.energy = energy.cut(np.sort(np.r_[self.nodes, faces]))
        x = self.energy.x
        self._widths = np.diff(x) / grid.dx
        self._starts = np.searchsorted(x, self.nodes[:-1])
        self.bond = np.repeat(np.arange(sites + 1), np.diff(self._starts, append=len(x) - 1))
        self.is_past_the_face = (x[1:] + x[:-1]) / 2 > faces[self.bond]

    def by_bond(self, values: FloatArray) -> FloatArray:
        """The sum over each bond's pieces."""
        return np.add.reduceat(values, self._starts)

    def by_kinship(self, kind: Curve, at_nodes: FloatArray, otherwise: FloatArray) -> FloatArray:
        """Each piece's share for the higher site: on a bond where the kind steps, by its kind."""
        centres, rise = (self.energy.x[1:] + self.energy.x[:-1]) / 2, np.diff(at_nodes)
        differs = np.abs(rise) > _LEAST_STEP
        share = (kind(centres) - at_nodes[self.bond]) / np.where(differs, rise, 1)[self.bond]
        along = (centres - self.nodes[self.bond]) / np.diff(self.nodes)[self.bond]
        is_uneven = np.maximum.reduceat(np.abs(share - along), self._starts) > 0.25
        return np.where((differs & is_uneven)[self.bond], np.clip(share, 0, 1), otherwise)

    def integrate(self, exponent: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The log of each bond's integral of ``exp(exponent)``, and each piece's share of it."""
        top = np.maximum(exponent[1:], exponent[:-1])
        rise = np.maximum(np.abs(np.diff(exponent)), 1e-300)
        highest = np.maximum.reduceat(top, self._starts)
        integrals = self._widths * np.exp(top - highest[self.bond]) * (-np.expm1(-rise) / rise)
        totals = self.by_bond(integrals)
        return highest + np.log(totals), integrals / totals[self.bond]
