"""Tracing a 1-D potential and medium between the sites, to find what the sites alone would miss.

Sampling at the sites is of second order only for fields that the grid resolves. A step that is not
on a cell face, or a barrier thinner than a cell, needs the coefficients of ``integrated``. This
module traces the fields as piecewise linear curves, tells whether they have such a subgrid feature,
and hands the curves on to be integrated. To *trace* a field is to sample it adaptively, as
``numerics.curves.trace`` does. A *span* is a window, as its first site and its number of sites.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from dtrw.discretization.grid import Grid
from dtrw.discretization.integrated import MIN_STEP, WIDEST_STEP, Integrals, Profiles, integrate
from dtrw.discretization.mesh import Mesh
from dtrw.discretization.potential import departs_from_parabola, energy_between_sites
from dtrw.discretization.projection import Projection, trace_density
from dtrw.jumps import Window
from dtrw.limits import Refusal
from dtrw.model import Field, Model
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve, trace
from dtrw.numerics.memo import memoized

MAX_LOAD = 4
"""The cap on a site's total jump rate in a traced potential, as a multiple of the unforced rate.

The cap is 1 / r if that is larger. In a medium that varies it is 8 times the largest rate nearby.
"""
MAX_SITES = 2 * 10**6
"""The most sites in a window that is traced. Each takes about a kilobyte."""
_ENERGY_TOLERANCE, _MEDIUM_TOLERANCE = 1e-6, 1e-7
"""The absolute errors of tracing: in kT for the energy, and in alpha or log D for the medium."""
_MIN_SPIKE = 0.02
"""A smaller excursion of alpha or of log D between two sites does not count as a layer."""
_OCCUPIED_ENERGY = 50
"""Features more than this many kT above the lowest energy are ignored, as no walker gets there."""
_SITES_SEARCHED_BEYOND = 500
"""A potential is searched for features this far beyond an unbounded end."""


@dataclass(frozen=True, eq=False)
class Subgrid:
    """The fields of a one-dimensional problem, between the sites of its grid.

    Attributes:
        model: The problem.
        grid: The grid of its domain.
        diffusivity: The D to which the coefficients are relative.
        force: The force of the bias ``p_right``, in kT per unit of length.
        drift: The velocity, if it is not part of that bias because D varies. Its force is v / D.
        is_coupled: Whether the species reacts, with itself or as a member of a system.
    """

    model: Model
    grid: Grid
    diffusivity: float
    force: float
    drift: float
    is_coupled: bool

    @cached_property
    def potential(self) -> Field | None:
        """The potential, if it can be traced. One that varies in time is left to the jump rule."""
        field = self.model.potential
        return field if field and field.is_local and not field.varies_in_time else None

    @cached_property
    def steps_of_decay(self) -> FloatArray:
        """The positions of the steps in the decay rate that the coefficients have to follow.

        For alpha < 1 the density steps there too. In a system the rate stays a cell's mean, since
        what one species loses in a cell another gains.
        """
        field, grid = self.model.decay, self.grid
        if field is None or self.is_coupled or self.model.medium.alpha == 1:
            return np.empty(0)
        if not (field.varies_in_space and field.is_local):
            return np.empty(0)
        curve = self._trace_decay(field, grid.low, grid.high, grid.sites)
        return curve.discontinuities(WIDEST_STEP * grid.dx, MIN_STEP)

    @cached_property
    def decay(self) -> Field | None:
        """The decay rate, if it has a step inside a cell, and otherwise None."""
        return None if self.grid.are_faces(self.steps_of_decay) else self.model.decay

    @property
    def is_potential_alone(self) -> bool:
        """Whether the potential is all that makes the coefficients differ from site to site."""
        is_uniform = self.grid.is_uniform and not any(self.grid.exterior_sites)
        return is_uniform and self.model.has_uniform_rates and not self.decay

    def is_needed(self, *, even_if_smooth: bool) -> bool:
        """Return whether the coefficients should be integrated, and not sampled at the sites."""
        grid, fields = self.grid, self.model.medium.fields
        is_traceable = fields and all(field.is_local for field in fields)
        may_be_rough = even_if_smooth or grid.is_unbounded  # nothing is known yet beyond the domain
        if self.decay or (is_traceable and (may_be_rough or self._has_rough_medium())):
            return True
        if self.potential is None or even_if_smooth:
            return self.potential is not None
        below, above = (_SITES_SEARCHED_BEYOND * end.is_unbounded for end in grid.ends)
        spans = dict.fromkeys([(0, grid.sites), (-below, grid.sites + below + above)])  # each once
        return grid.sites <= MAX_SITES and any(map(self._has_rough_energy, spans))

    def hides_a_layer_of_alpha(self) -> bool:
        """Return whether some layer has an alpha that no site has, which no jump can follow."""
        return self._has_spike(self._trace_medium((0, self.grid.sites))[0])

    @memoized
    def integrals(self, window: Window) -> Integrals:
        """Return the integrated coefficients of a window."""
        (axis,), medium = window, self.model.medium
        span = axis.first, axis.sites
        grid, (alpha, log_d) = self.grid.window(*span), self._trace_medium(span)
        nodes = grid.x(np.arange(-1, grid.sites + 1))
        at_nodes = self._log_d(self.grid.wrap(nodes))
        layers = []
        if self.model.decay and len(self.steps_of_decay) and not self.is_potential_alone:
            decay = self._trace_decay(self.model.decay, nodes[0], nodes[-1], grid.sites)
            layers.append(
                (decay.with_points(nodes), decay.one_sided(nodes, WIDEST_STEP * grid.dx, MIN_STEP))
            )
        if isinstance(medium.alpha, Field):
            layers.append((alpha, medium.alpha_at([self.grid.wrap(nodes)])))
        energy = self._trace_energy(span).with_points(log_d.x)
        if self.drift:  # its work is the integral of v / D
            slowness = np.exp(-log_d(energy.x)) / self.diffusivity
            resistance = np.cumsum(np.diff(energy.x) * (slowness[1:] + slowness[:-1]) / 2)
            energy = Curve(energy.x, energy.y - self.drift * np.append(0, resistance))
        for layer, _ in layers:
            energy = energy.with_points(np.unique(layer.x))
        # A site's total rate is capped, in units of D / dx**2, of which an unforced site has 2.
        nearby = np.exp(np.maximum.reduce([at_nodes[:-2], at_nodes[1:-1], at_nodes[2:]]))
        max_rate = 2 * max(MAX_LOAD, 1 / self.model.r) if self.is_potential_alone else 16 * nearby
        profiles = Profiles(energy, log_d, at_nodes[1:-1], layers, medium.has_barriers)
        return integrate(profiles, grid, self.diffusivity, max_rate)

    def _has_rough_energy(self, span: tuple[int, int]) -> bool:
        """Return whether the energy departs from the parabola through the three nearest sites."""
        grid = self.grid.window(*span)
        if grid.sites < 3:
            return False
        curve = self._trace_energy(span)
        at_sites, index = curve(grid.positions), grid.index(curve.x)
        nearest = np.clip(np.round(index), 1, grid.sites - 2).astype(np.int64)
        before, here, after = at_sites[nearest - 1], at_sites[nearest], at_sites[nearest + 1]
        departs = departs_from_parabola(curve.y, index - nearest, before, here, after)
        lower = np.minimum(curve.y, here)
        unforced = lower + self.force * (curve.x - grid.origin)
        is_low = (np.abs(unforced) < _OCCUPIED_ENERGY) | (lower < lower.min() + _OCCUPIED_ENERGY)
        below, above = (1 if e.is_unbounded or e.is_periodic else e.offset for e in grid.ends)
        is_inside = (index > -below) & (index < grid.sites - 1 + above)
        return bool(np.any(departs & is_low & is_inside & (unforced > -_OCCUPIED_ENERGY)))

    def _has_rough_medium(self) -> bool:
        """Return whether there is a step inside a cell, a layer between sites, or strong drift."""
        grid = self.grid
        if abs(self.drift) * grid.dx > self.model.medium.diffusivity_at([grid.positions]).min():
            return True
        curves = self._trace_medium((0, grid.sites))
        return any(self._steps_inside_a_cell(curve) or self._has_spike(curve) for curve in curves)

    def _steps_inside_a_cell(self, curve: Curve) -> bool:
        return not self.grid.are_faces(curve.discontinuities(WIDEST_STEP * self.grid.dx, MIN_STEP))

    def _has_spike(self, curve: Curve) -> bool:
        """Return whether a curve leaves the range of its values at the two sites around it."""
        grid, sites = self.grid, self.grid.positions
        below = np.floor(grid.index(curve.x)).astype(np.int64)
        around = curve(sites[np.clip([below, below + 1], 0, grid.sites - 1)])
        excursion = np.abs(curve.y - np.clip(curve.y, *np.sort(around, axis=0)))
        # Beyond the outermost sites, it may go on with the slope that it had.
        is_outside = (below < 0) | (below >= grid.sites - 1)
        onward = np.abs(np.diff(curve(sites[[0, 1 % grid.sites, -2 % grid.sites, -1]])))[::2].max()
        is_inside = (curve.x > grid.low) & (curve.x < grid.high)
        return bool(np.any(is_inside & (excursion > _MIN_SPIKE + is_outside * 2 * onward)))

    @memoized
    def _trace_energy(self, span: tuple[int, int]) -> Curve:
        """Trace the energy, with the work of the bias, along the window ``(first, sites)``."""

        def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
            height = np.maximum(np.minimum(left, right) - _OCCUPIED_ENERGY, 0)
            return np.abs(middle - (left + right) / 2) / (_ENERGY_TOLERANCE + 1e-3 * height)

        field, grid = self.potential, self.grid
        x = self._search_points([field] if field else [], span)
        x, energy = trace(energy_between_sites(field, grid), x, misfit) if field else (x, 0 * x)
        return Curve(x, energy - self.force * (x - grid.origin))

    @memoized
    def _trace_medium(self, span: tuple[int, int]) -> tuple[Curve, Curve]:
        """Trace alpha and log D along the window ``(first, sites)``."""
        medium, grid = self.model.medium, self.grid
        x = self._search_points(medium.fields, span)
        if not medium.fields:
            return Curve(x, medium.alpha_at([x])), Curve(x, 0 * x)

        def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
            return np.abs(middle - (left + right) / 2) / _MEDIUM_TOLERANCE

        x = np.union1d(x, np.linspace(x[0], x[-1], span[1] + 2))
        alpha = trace(lambda x: medium.alpha_at([grid.wrap(x)]), x, misfit)
        return alpha, trace(lambda x: self._log_d(grid.wrap(x)), x, misfit)

    def _trace_decay(self, decay: Field, low: float, high: float, sites: int) -> Curve:
        """Trace the decay rate, summed over sample times, as a fraction of its largest value."""
        envelope = Projection(decay, Mesh((self.grid,))).envelope
        points = self._around_the_domain(decay, low, high, sites)
        x, y = trace_density(lambda x: envelope([self.grid.wrap(x)]), points)
        return Curve(x, y / max(y.max(), 1e-300))

    def _search_points(self, fields: Sequence[Field], span: tuple[int, int]) -> FloatArray:
        """Return where tracing begins, from the site before a window to the one after it."""
        first, sites = span
        if sites > MAX_SITES:
            raise Refusal(f"tracing the fields between {sites:.2g} sites takes too much memory")
        ends = self.grid.x(np.array([first - 1, first + sites]))
        each = [self._around_the_domain(field, ends[0], ends[1], sites) for field in fields]
        return reduce(np.union1d, each or [ends])

    def _around_the_domain(self, field: Field, low: float, high: float, sites: int) -> FloatArray:
        """Return a field's search points, no sparser in the domain however wide the window is."""
        points, (start, end) = field.search_points(low, high, sites), self.model.domain[0]
        if high - low <= 2 * (end - start):
            return points
        within = field.search_points(start, end)
        return np.union1d(points, within[(within > low) & (within < high)])

    def _log_d(self, x: FloatArray) -> FloatArray:
        return np.log(self.model.medium.diffusivity_at([x]) / self.diffusivity)
