"""Finite-volume coefficients in 1-D, integrated between the sites.

Between two sites the steady flux is ``D (g_i - g_j) / R``, where ``g = u exp(V)`` and the
resistance R is the integral of ``exp(V)``. A point between them belongs to each in proportion to
the resistance that parts it from the other. A site holds the amount ``Z g``, where the capacity Z
is the integral of ``exp(-V)`` over what belongs to it. For a constant force this is the scheme of
Scharfetter and Gummel. It is of second order wherever steps and thin barriers lie.

In a cylinder or a sphere, R also integrates one over the area, and Z the area.

Among barriers, R integrates ``exp(V) / D``; among traps, Z integrates ``exp(-V) / D``. Where alpha
or the decay rate steps, so does the density. A point near such a step belongs wholly to the site
that is in the same layer, so that no site mixes two layers.

The interval between two neighbouring sites is called a bond. The integrals are kept as logarithms,
since a barrier can be thousands of kT high.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from dtrw.discretization.grid import ROUNDING, Grid
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.numerics.curves import Curve

_LOG_OF_LARGEST, _RATIO_OF_RADII = 700, 1.05
MIN_STEP = 1e-4
"""A smaller jump in alpha, in log D or in the scaled decay rate does not count as a step."""
WIDEST_STEP = 1e-6
"""A change within this fraction of a spacing counts as a step."""
Amounts = TypeVar("Amounts", FloatArray, IntArray)


class Profiles(NamedTuple):
    """What the coefficients are integrated from, along a window and one site beyond each end.

    Attributes:
        energy: The potential in kT, with the work of any drift. It has a point wherever one of
            the other curves has.
        log_d: The log of D over the reference diffusivity.
        log_d_at_sites: Its value at each site. On a step, the curve may have the other side's.
        layers: The properties that a site must not mix, with the most important last. Each comes
            with its values at the sites and at the one beyond each end.
        has_barriers: Whether D enters the resistance, and not the capacity.
    """

    energy: Curve
    log_d: Curve
    log_d_at_sites: FloatArray
    layers: list[tuple[Curve, FloatArray]]
    has_barriers: bool


class Integrals(NamedTuple):
    """The integrated coefficients of a window, and how its sites' amounts relate to its cells.

    Attributes:
        log_resistance: The log of R times the face's area over dx, for each bond, with the one
            beyond each end.
        log_capacity: The log of Z over the cell's volume, for each site.
        index_by_resistance: Maps a position to a site index, whose fraction is that of the bond's
            resistance. It shares out the initial condition and the source.
        owners: For each piece of that curve, a site index whose fraction is the share of the piece
            that belongs to the higher site.
        to_lower, to_higher: The fractions of a site's amount that lie in its neighbours' cells.
        concentration_factor: The density at each site, over its amount per unit of cell volume.
        return_conductances: At each Robin end, the inward flux for a unit of w outside, in units of
            D over dx.
    """

    log_resistance: FloatArray
    log_capacity: FloatArray
    index_by_resistance: Curve
    owners: FloatArray
    to_lower: FloatArray
    to_higher: FloatArray
    concentration_factor: FloatArray
    return_conductances: FloatArray

    @property
    def coefficients(self) -> tuple[FloatArray, FloatArray]:
        """The log resistance as ``[axis, side, site]``, and the log capacity as ``[site]``."""
        return np.array([[self.log_resistance[:-1], self.log_resistance[1:]]]), self.log_capacity

    @property
    def index_by_ownership(self) -> Curve:
        """The ``owners`` as a step function of position. It averages the decay rate."""
        return Curve(np.repeat(self.index_by_resistance.x, 2)[1:-1], np.repeat(self.owners, 2))

    def amounts_in_cells(self, amounts: FloatArray) -> FloatArray:
        """Return the amount in each cell, from the amount that belongs to each site."""
        return _redistribute(amounts, amounts * self.to_lower, amounts * self.to_higher)

    def counts_in_cells(self, counts: IntArray, rng: np.random.Generator) -> IntArray:
        """Draw the number of paths in each cell, from the number that belongs to each site."""
        staying = np.maximum(1 - self.to_lower - self.to_higher, 0)
        fractions = np.transpose([self.to_lower, self.to_higher, staying])
        lower, higher, _ = rng.multinomial(counts, fractions).T
        return _redistribute(counts, lower, higher)


def _redistribute(amounts: Amounts, lower: Amounts, higher: Amounts) -> Amounts:
    return amounts - lower - higher + np.roll(lower, -1) + np.roll(higher, 1)


def integrate(
    profiles: Profiles, grid: Grid, diffusivity: float, max_rate: FloatArray | float
) -> Integrals:
    """Integrate the resistance of each bond of a window, and the capacity of each site.

    Args:
        profiles: The energy and the medium along the window.
        grid: The window.
        diffusivity: The D to which ``profiles.log_d`` is relative.
        max_rate: The most that a site's two rates may add up to, in units of ``D / dx**2``. On a
            slope too steep for the grid, the site's capacity is raised to keep to it.
    """
    pieces, has_traps = _Pieces(profiles.energy, grid), not profiles.has_barriers
    x, energy = pieces.energy
    log_d = profiles.log_d(x) if profiles.log_d.y.any() else 0.0
    log_resistivity, log_weight = (
        energy - profiles.has_barriers * log_d,
        -energy - has_traps * log_d,
    )
    log_resistance, resistances = pieces.integrate(log_resistivity, pieces.narrowing)
    log_bond_capacity, capacities = pieces.integrate(log_weight, pieces.areas)

    # Each bond's resistances add up to one, so their running sum is a fractional node index.
    passed = np.append(0.0, np.cumsum(resistances))
    of_the_higher = np.clip((passed[1:] + passed[:-1]) / 2 - pieces.bond, 0, 1)
    for layer, at_nodes in profiles.layers:
        of_the_higher = pieces.share_by_layer(layer, at_nodes, of_the_higher)
    weights_at_ends = Curve(x, log_weight)(np.array([grid.low, grid.high]))
    for side, end in enumerate(grid.ends):
        if not end.prescribes_flux:
            continue
        # The part of the outer bond that lies inside the domain belongs wholly to the last site.
        bond = side * grid.sites
        is_inside = (pieces.bond == bond) & (pieces.is_past_the_face != side) & (end.offset > 0)
        of_the_higher[pieces.bond == bond] = 1 - side
        capacities[(pieces.bond == bond) & ~is_inside] = 0
        of_the_surface = np.inf  # the log resistance of the boundary, in series with the inside
        if biot := end.transfer_coefficient * grid.dx / diffusivity:
            of_the_surface = -np.log(biot) - weights_at_ends[side]
        of_the_inside = log_resistance[bond] + np.log(resistances[is_inside].sum() + 1e-300)
        log_resistance[bond] = np.logaddexp(of_the_inside, of_the_surface)

    def log_share(weights: FloatArray) -> FloatArray:
        return log_bond_capacity + np.log(pieces.sum_by_bond(capacities * weights) + 1e-300)

    log_capacity = np.logaddexp(log_share(of_the_higher)[:-1], log_share(1 - of_the_higher)[1:])
    log_conductances = np.log(pieces.face_areas) - log_resistance
    log_conductance = np.logaddexp(log_conductances[:-1], log_conductances[1:])
    log_capacity = np.maximum(log_capacity, log_conductance - np.log(max_rate))

    def over_capacity(log_amount: FloatArray) -> FloatArray:
        return np.exp(np.minimum(log_amount - log_capacity, _LOG_OF_LARGEST))

    # What belongs to the lower site of a bond but lies beyond the face, less the converse.
    overhang = pieces.sum_by_bond(capacities * (pieces.is_past_the_face - of_the_higher))
    if not grid.is_periodic:
        overhang[[0, -1]] = 0
    to_lower = np.clip(-overhang[:-1] * over_capacity(log_bond_capacity[:-1]), 0, 1)
    at_sites = -profiles.energy.one_sided(pieces.nodes[1:-1], WIDEST_STEP * grid.dx, MIN_STEP)
    at_sites -= has_traps * profiles.log_d_at_sites
    volumes = grid.cell_volumes / grid.dx
    return Integrals(
        log_resistance,
        log_capacity - np.log(volumes),
        Curve(x, passed - 1),
        pieces.bond + of_the_higher - 1,
        to_lower,
        np.clip(overhang[1:] * over_capacity(log_bond_capacity[1:]), 0, 1 - to_lower),
        concentration_factor=volumes * over_capacity(at_sites),
        return_conductances=np.exp(
            np.minimum(-log_resistance[[0, -1]] - weights_at_ends, _LOG_OF_LARGEST)
        ),
    )


def _small_radii(grid: Grid) -> FloatArray:
    """Return points that cut the cells near a centre, so that no piece's area varies much."""
    if not grid.geometry.is_radial or grid.low >= 10 * grid.dx:
        return np.empty(0)
    least = grid.low or grid.dx / 20
    radii = least * _RATIO_OF_RADII ** np.arange(
        np.log(10 * grid.dx / least) / np.log(_RATIO_OF_RADII)
    )
    return radii[np.abs(2 * grid.index(radii) - np.round(2 * grid.index(radii))) > ROUNDING]


class _Pieces:
    """The straight pieces of an energy, cut so that each lies within one half of one bond.

    Bond b runs from site ``b - 1`` to site b. Lengths are in units of dx.

    Attributes:
        nodes: The positions of the sites, with one more beyond each end.
        energy: The energy, with a point at each node and each face.
        bond: The bond of each piece.
        is_past_the_face: Whether each piece lies in the cell of its bond's higher site.
        face_areas: The area of each bond's face.
        areas: The mean area of each piece.
        narrowing: The mean, over each piece, of the area of its bond's face over its own.
    """

    def __init__(self, energy: Curve, grid: Grid) -> None:
        self.nodes = grid.x(np.arange(-1, grid.sites + 1))
        faces = self.nodes[:-1] + grid.dx / 2
        self.energy = energy.with_points(np.unique(np.r_[self.nodes, faces, _small_radii(grid)]))
        x = self.energy.x
        self._widths, self._centres = np.diff(x) / grid.dx, (x[1:] + x[:-1]) / 2
        self._starts = np.searchsorted(x, self.nodes[:-1])
        self.bond = np.repeat(np.arange(len(faces)), np.diff(self._starts, append=len(x) - 1))
        self.is_past_the_face = self._centres > faces[self.bond]
        inner, outer, geometry = grid.clip(x[:-1]), grid.clip(x[1:]), grid.geometry
        self.face_areas = geometry.area(grid.clip(faces)) * np.ones(len(faces))
        self.areas = geometry.mean_area(inner, outer)
        self.narrowing = self.face_areas[self.bond] / geometry.harmonic_mean_area(inner, outer)

    def sum_by_bond(self, values: FloatArray) -> FloatArray:
        """Add up the values of each bond's pieces."""
        return np.add.reduceat(values, self._starts)

    def share_by_layer(self, layer: Curve, at_nodes: FloatArray, default: FloatArray) -> FloatArray:
        """Return the fraction of each piece that belongs to its bond's higher site.

        On a bond where the ``layer`` has a step, a piece belongs to the site whose value it has.
        On any other bond it keeps its ``default``.
        """
        rise = np.diff(at_nodes)
        differs = np.abs(rise) > MIN_STEP
        share = (layer(self._centres) - at_nodes[self.bond]) / np.where(differs, rise, 1)[self.bond]
        linear = (self._centres - self.nodes[self.bond]) / np.diff(self.nodes)[self.bond]
        is_a_step = np.maximum.reduceat(np.abs(share - linear), self._starts) > 0.25
        return np.where((differs & is_a_step)[self.bond], np.clip(share, 0, 1), default)

    def integrate(
        self, exponent: FloatArray, factor: FloatArray | float
    ) -> tuple[FloatArray, FloatArray]:
        """Return the log of each bond's integral of ``factor * exp(exponent)``, and its shares.

        The ``exponent`` is given at the ends of the pieces, and the ``factor`` for each piece.
        """
        top = np.maximum(exponent[1:], exponent[:-1])
        rise = np.maximum(np.abs(np.diff(exponent)), 1e-300)
        highest = np.maximum.reduceat(top, self._starts)
        integrals = self._widths * np.exp(top - highest[self.bond]) * (-np.expm1(-rise) / rise)
        integrals *= factor
        totals = self.sum_by_bond(integrals)
        return highest + np.log(totals), integrals / totals[self.bond]
