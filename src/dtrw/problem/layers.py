"""A medium on a line, traced between the sites, so that its interfaces may lie anywhere."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve, trace
from dtrw.problem.bonds import LEAST_R, MOST_SITES, Bonds
from dtrw.problem.grid import Grid, Span
from dtrw.problem.medium import Medium
from dtrw.problem.network import Material, Network, join
from dtrw.problem.rates import Sampled
from dtrw.problem.walls import Wall

_TRACED_TO = 1e-7
_STEP, _SPIKE = 1e-4, 0.02
"""The least changes in alpha or log D that make a medium rough."""


@dataclass(frozen=True, eq=False)
class Layers:
    """A medium on a line, with what else acts between its sites.

    Attributes:
        reference: The diffusivity to which rates are relative.
        focus: The problem's domain, which is searched as closely however wide the window.
        bonds: A fixed potential, which then holds the ``pull`` too.
        pull: The force of ``p_right``, in kT for a unit of length.
        drift: A velocity, whose force is greatest where D is least.
        decay: A decay that has steps.
    """

    medium: Medium
    reference: float
    grid: Grid
    focus: Span
    leaks: tuple[Wall, ...]
    bonds: Bonds | None
    pull: float
    drift: float
    decay: Sampled | None
    _networks: dict[tuple[int, int], Network] = field(default_factory=dict, repr=False)

    def is_rough(self) -> bool:
        """Whether the sites misjudge it: a step is not on a face, or a layer is between them."""
        grid, sites = self.grid, self.grid.x(np.arange(self.grid.sites))
        if abs(self.drift) * grid.dx > self.medium.diffusivity_at([sites]).min():
            return True
        steps = [curve.steps(1e-6 * grid.dx, _STEP) for curve in self._own_curves]
        is_off_a_face = not grid.are_faces(np.concatenate(steps))
        return is_off_a_face or any(map(self._strays, self._own_curves))

    def hides_an_exponent(self) -> bool:
        """Whether some layer has an alpha that no site has, which the jumps cannot follow."""
        return self._strays(self._own_curves[0])

    def network(self, first: int, sites: int) -> Network:
        """The window of so many sites from the ``first``."""
        if (first, sites) not in self._networks:
            if len(self._networks) > 1:
                self._networks.popitem()
            self._networks[first, sites] = self._join(first, sites)
        return self._networks[first, sites]

    def _join(self, first: int, sites: int) -> Network:
        grid, is_own = self.grid, (first, sites) == (0, self.grid.sites)
        alpha, log_d = self._own_curves if is_own else self._trace(first, sites)
        beside = grid.x(np.arange(first - 1, first + sites + 1))
        nodes = grid.inside(beside)
        kinds = [(alpha, self.medium.alpha_at([nodes]))]
        if self.decay:
            decay = self.decay.outline(beside[0], beside[-1], sites, self.focus).cut(beside)
            kinds.insert(0, (decay, decay(beside)))
        knots = np.unique(np.concatenate([log_d.x, *(kind.x for kind, _ in kinds)]))
        energy = self._energy(log_d, first, sites).cut(knots)
        leaks = {wall.side: wall.field.constant or 0 for wall in self.leaks}
        material = Material(
            log_d,
            self._log_d(nodes[1:-1]),
            kinds,
            self.medium.has_barriers,
            {side: leak * grid.dx / self.reference for side, leak in leaks.items()},
        )
        nearby = np.exp(self._log_d(nodes))
        fastest = np.maximum.reduce([nearby[:-2], nearby[1:-1], nearby[2:]])
        return join(energy, grid, first, sites, LEAST_R / 2 / fastest, material)

    def _energy(self, log_d: Curve, first: int, sites: int) -> Curve:
        """The potential, with the work of the drift, which is its integral over D."""
        if self.bonds:
            energy = self.bonds.traced(first, sites).cut(log_d.x)
        else:
            energy = Curve(log_d.x, -self.pull * (log_d.x - self.grid.origin))
        slowness = np.exp(-log_d(energy.x)) / self.reference
        resistance = np.cumsum(np.diff(energy.x) * (slowness[1:] + slowness[:-1]) / 2)
        return Curve(energy.x, energy.y - self.drift * np.append(0, resistance))

    @cached_property
    def _own_curves(self) -> tuple[Curve, Curve]:
        return self._trace(0, self.grid.sites)

    def _trace(self, first: int, sites: int) -> tuple[Curve, Curve]:
        """Alpha and log D, from the site before the window to the one after it."""
        if sites > MOST_SITES:
            raise Refusal(f"following the medium between {sites:.2g} sites takes too much memory")
        low, high = self.grid.x(np.array([first - 1, first + sites]))
        seeds = np.linspace(low, high, sites + 2)
        for each in self.medium.fields:
            seeds = np.union1d(seeds, each.seeds_around(low, high, sites, self.focus))

        def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
            return np.abs(middle - (left + right) / 2) / _TRACED_TO

        return (
            trace(lambda x: self.medium.alpha_at([self.grid.inside(x)]), seeds, misfit),
            trace(lambda x: self._log_d(self.grid.inside(x)), seeds, misfit),
        )

    def _log_d(self, x: FloatArray) -> FloatArray:
        return np.log(self.medium.diffusivity_at([x]) / self.reference)

    def _strays(self, curve: Curve) -> bool:
        """Whether it leaves the range of its values at the two sites around."""
        grid, sites = self.grid, self.grid.x(np.arange(self.grid.sites))
        below = np.floor(grid.place(curve.x)).astype(np.int64)
        around = curve(sites[np.clip([below, below + 1], 0, grid.sites - 1)])
        strays = np.abs(curve.y - np.clip(curve.y, *np.sort(around, axis=0)))
        # Past the outermost sites, it may go on as it was going.
        is_outside = (below < 0) | (below >= grid.sites - 1)
        onward = np.abs(np.diff(curve(sites[[0, 1 % grid.sites, -2 % grid.sites, -1]])))[::2].max()
        is_inside = (curve.x > grid.low) & (curve.x < grid.high)
        return bool(np.any(is_inside & (strays > _SPIKE + is_outside * 2 * onward)))
