"""Sources, decay and fed walls: from fields in physical units to the rates of a ``Habitat``."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dtrw.jumps import Axis
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve
from dtrw.problem.fields import COORDINATES, Field
from dtrw.problem.grid import Grid, Span, Window, fullness_of, window_of
from dtrw.problem.network import Network
from dtrw.problem.profiles import Placing, trace_density
from dtrw.problem.spreading import Spread, at_the_sites, envelope_of, spread_for
from dtrw.problem.walls import Wall

_SECONDS_A_VALUE, _SECONDS_A_CALL, _SECONDS_A_SITE = 3e-8, 3e-6, 5e-9
_GUESSED_TIMES = np.geomspace(1e-6, 1e6, 25) * np.pi
"""When a rate is looked at for narrow features, before the times of the run are known."""


@dataclass(frozen=True, eq=False)
class Sampled:
    """A field that is never negative, integrated over each site's share of a grid or of a wall.

    Attributes:
        placing: How a place is shared between the sites; by default, it is given to its cell.
        always: Whether it is integrated even if it is smooth.
        times: When it is looked at for narrow features, if not at a guess.
    """

    field: Field
    grids: tuple[Grid, ...]
    wall: Wall | None = None
    placing: Placing | None = None
    always: bool = False
    times: FloatArray | None = None

    @classmethod
    def shared(cls, field: Field, grids: tuple[Grid, ...], placing: Placing | None) -> "Sampled":
        """One that is shared between the sites as a start is, which keeps its mean position."""
        return cls(field, grids, placing=placing or Placing(), always=placing is not None)

    @property
    def across(self) -> list[Grid]:
        """The axes over which it is integrated."""
        pinned = self.wall.axis if self.wall else None
        return [grid for axis, grid in enumerate(self.grids) if axis != pinned]

    @property
    def is_even(self) -> bool:
        """Whether it is the same all over."""
        return not self.field.uses & set(COORDINATES)

    @property
    def seconds(self) -> float:
        """About how long its integrals take, for each time."""
        values = math.prod(x.size for x in self._mesh)
        a_value = _SECONDS_A_CALL if self.field.manner == "points" else _SECONDS_A_VALUE
        return a_value * values + _SECONDS_A_SITE * self.volumes.size

    def envelope(self, mesh: Sequence[FloatArray]) -> FloatArray:
        """A function that is large wherever the field ever is."""
        return envelope_of(self._values, self._times)(mesh)

    def outline(self, low: float, high: float, sites: int, focus: Span) -> Curve:
        """On a line, its envelope over a window, as a share of its largest."""
        (grid,), seeds = self.grids, self.field.seeds_around(low, high, sites, focus)
        x, y = trace_density(lambda x: self.envelope([grid.inside(x)]), seeds)
        return Curve(x, y / max(y.max(), 1e-300))

    def integrals(self, t: FloatArray) -> FloatArray:
        """As ``[time, *site]``, with one more site at each end of the axes ``across``."""
        values = self._checked(t)
        return values * self.volumes if self.is_even else self.spread.integrate(values)

    def means(self, t: FloatArray) -> FloatArray:
        """As ``[time, *site]``; but with one site if it is the same all over."""
        if self.is_even:
            return self._checked(t)
        own = (slice(None), *(slice(1, -1),) * len(self.across))
        volumes = self.volumes[own]
        return self.integrals(t)[own] / np.where(volumes > 0, volumes, 1.0)

    def misjudged(self, t: FloatArray) -> float:
        """The share of its integral that a quadrature made for these times puts elsewhere."""
        if self.is_even:
            return 0.0
        found, again = self.integrals(t), replace(self, times=t).integrals(t)
        return float(np.abs(found - again).sum() / max(again.sum(), found.sum(), 1e-300))

    @cached_property
    def spread(self) -> Spread:
        """The quadrature."""
        if self.is_even and not self.always:
            return at_the_sites(self.across)
        extra = 0 if self.times is None else 2
        return spread_for(
            self.field, self.envelope, self.across, self.placing, always=self.always, extra=extra
        )

    @cached_property
    def volumes(self) -> FloatArray:
        """What belongs to each site."""
        return self.spread.volumes

    @cached_property
    def _times(self) -> FloatArray:
        if not self.field.varies_in_time:
            return np.zeros(1)
        if self.times is not None:
            return self.times
        written = np.unique(np.abs(self.field.landmarks))[:16]
        return np.r_[_GUESSED_TIMES, written, (written[1:] + written[:-1]) / 2]

    @cached_property
    def _mesh(self) -> list[FloatArray]:
        mesh = self.spread.mesh
        return [x[(slice(1),) * x.ndim] for x in mesh] if self.is_even else mesh

    def _checked(self, t: FloatArray) -> FloatArray:
        t = t.reshape(-1, *(1,) * len(self.across))
        values, mesh = self._values(self._mesh, t), self._with_the_wall(self._mesh)
        if not 0 <= values.min() <= values.max() < np.inf:
            self.field.require(np.isfinite(values), "be finite", values, mesh, t)
            rounding = 1e-12 * max(np.abs(values).max(), *np.abs(self.field.landmarks), 0)
            self.field.require(values >= -rounding, "not be negative", values, mesh, t)
        return np.maximum(values, 0)

    def _values(self, mesh: Sequence[FloatArray], t: FloatArray) -> FloatArray:
        return self.field(self._with_the_wall(mesh), t)

    def _with_the_wall(self, mesh: Sequence[FloatArray]) -> list[FloatArray]:
        if self.wall is None:
            return list(mesh)
        axis, grid = self.wall.axis, self.grids[self.wall.axis]
        place = np.full((1,) * (len(mesh) + 1), grid.high if self.wall.side else grid.low)
        return [*mesh[:axis], place, *mesh[axis:]]


@dataclass(frozen=True, eq=False)
class _InSteps:
    """A sampled field as a ``Rate``, for steps of ``dt``."""

    sampled: Sampled
    dt: float

    @property
    def varies_in_time(self) -> bool:
        """Whether it depends on the step."""
        return self.sampled.field.varies_in_time

    def on(self, axes: tuple[Axis, ...]) -> Sampled:
        """The field as it is sampled for a window."""
        return self.sampled

    def seconds(self, axes: tuple[Axis, ...]) -> float:
        """About how long its values take, for each step."""
        return self.on(axes).seconds

    def misjudged(self, axes: tuple[Axis, ...], steps: FloatArray) -> float:
        """The share of it that is misplaced at these steps."""
        return self.on(axes).misjudged(steps * self.dt)


class Source(_InSteps):
    """The ``source`` of a ``Habitat``. Only the domain has one."""

    def __call__(self, axes: tuple[Axis, ...], steps: FloatArray) -> FloatArray:
        """The amounts born in a step."""
        return _in_window(self.dt * self.sampled.integrals(steps * self.dt), axes, margin=1)


@dataclass(frozen=True, eq=False)
class Feeding(_InSteps):
    """The ``amounts`` of a ``Feed``, which are the field times an area and this ``scale``."""

    scale: float

    def __call__(self, axes: tuple[Axis, ...], steps: FloatArray) -> FloatArray:
        """On the wall's sites."""
        sampled, t = self.sampled, steps * self.dt
        assert sampled.wall is not None
        if sampled.wall.kind == "value":
            cells = self.scale * fullness_of(sampled.across, [g.sites for g in sampled.across])
            amounts = sampled.means(t) * cells * np.prod([grid.dx for grid in sampled.across])
        else:
            amounts = self.scale * sampled.integrals(t)[:, *(slice(1, -1),) * len(sampled.across)]
        axis = sampled.wall.axis
        return np.expand_dims(_in_window(amounts, axes[:axis] + axes[axis + 1 :]), axis + 1)


@dataclass(frozen=True, eq=False)
class Decay(_InSteps):
    """The ``decay`` of a ``Habitat``. It acts past a free end too.

    Attributes:
        network: For a window of a line, what belongs to each site, if that is not its cell.
    """

    network: Callable[[int, int], Network] | None = None
    _last: dict[Window, Sampled] = field(default_factory=dict, repr=False)

    def on(self, axes: tuple[Axis, ...]) -> Sampled:
        """The field on the whole window."""
        if (window := window_of(axes)) not in self._last:
            spans = zip(self.sampled.grids, window, strict=True)
            grids = tuple(grid.widened(*span) for grid, span in spans)
            self._last.clear()
            self._last[window] = replace(self.sampled, grids=grids)
            if self.network and not self.sampled.is_even:
                (first, _), (x, owner) = window[0], self.network(*window[0]).owner
                owned = Placing(Curve(x, owner - first))
                self._last[window] = Sampled.shared(self.sampled.field, grids, owned)
        return self._last[window]

    def __call__(self, axes: tuple[Axis, ...], steps: FloatArray) -> FloatArray:
        """Each site's mean rate, a step."""
        return self.dt * self.on(axes).means(steps * self.dt)


def _in_window(values: FloatArray, axes: Sequence[Axis], margin: int = 0) -> FloatArray:
    """``[time, *site]`` over the domain, with zeros at the sites that are added at free ends."""
    shape = tuple(axis.sites + 2 * margin for axis in axes)
    if values.shape[1:] == shape:
        return values
    whole = np.zeros((len(values), *shape))
    spans = zip(axes, values.shape[1:], strict=True)
    whole[:, *(slice(-axis.first, sites - axis.first) for axis, sites in spans)] = values
    return whole
