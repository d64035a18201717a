"""A waiting law, a jump operator and a start."""

from copy import copy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from dtrw.jumps import Jumps
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray, IntArray
from dtrw.waiting import WaitingLaw
from dtrw.waiting.power_laws import PowerLaws
from dtrw.waiting.tempered import power_law
from dtrw.walk.habitat import BARE, Habitat
from dtrw.walk.windows import out_of_reach


@dataclass(frozen=True, eq=False, init=False)
class Walk:
    """A waiting law, a jump operator and a start.

    The start is a site, or the probabilities of the sites 0, 1, ... With an absorbing wall they
    may sum to less than one: the rest is absorbed at step 0.

    The walk of a ``Problem`` also carries the ``amount`` that starts, and its ``habitat``.
    """

    waiting: WaitingLaw
    jumps: Jumps
    start: FloatArray
    amount: float = field(repr=False)
    habitat: Habitat = field(repr=False)

    def __init__(
        self,
        waiting: WaitingLaw,
        jumps: Jumps,
        start: ArrayLike = 0,
        *,
        amount: float = 1.0,
        habitat: Habitat = BARE,
    ) -> None:
        if not isinstance(waiting, WaitingLaw):
            raise ValueError(f"waiting must be Sibuya, Geometric or Tabulated, got {waiting!r}")
        if not isinstance(jumps, Jumps):
            raise ValueError(f"jumps must be a dtrw.Jumps, got {jumps!r}")
        if (habitat.exponents or habitat.age) and waiting.continuum() is None:
            raise ValueError(f"a {waiting.name} waiting law can have neither an age nor alpha(x)")
        object.__setattr__(self, "waiting", waiting)
        object.__setattr__(self, "jumps", jumps)
        object.__setattr__(self, "start", _probabilities(start, jumps))
        object.__setattr__(self, "amount", checks.non_negative("amount", amount))
        object.__setattr__(self, "habitat", habitat)
        self.start.flags.writeable = False

    @property
    def laws(self) -> WaitingLaw | PowerLaws:
        """The waiting law, or that of each site."""
        if self.habitat.exponents is None:
            return self.waiting
        return PowerLaws(self.habitat.exponents(self.jumps.axes).ravel(), self.habitat.tempering)

    def distinct_laws(self) -> tuple[list[WaitingLaw], IntArray]:
        """The waiting laws that the sites have, and the number of each site's."""
        if self.habitat.exponents is None:
            return [self.waiting], np.zeros(self.jumps.size, dtype=np.int64)
        alphas, numbers = np.unique(self.habitat.exponents(self.jumps.axes), return_inverse=True)
        return [power_law(alpha, self.habitat.tempering) for alpha in alphas], numbers.ravel()

    @property
    def varies_in_time(self) -> bool:
        """Whether one step differs from another."""
        return self.jumps.varies_in_time or bool(self.habitat.changing)

    @property
    def is_bare(self) -> bool:
        """Whether it is the walk of Eq. (17), with one law and nothing but its jumps."""
        return self.habitat == BARE

    def initial(self) -> FloatArray:
        """``U(i, 0)`` on the whole lattice, with any sites added at free ends."""
        whole = np.zeros(self.jumps.shape)
        whole[self.own_sites(self.jumps)] = self.amount * self.start
        return whole

    def bounded(self, steps: int) -> "Walk":
        """The same walk with its free ends moved beyond its reach in ``steps`` steps."""
        if not any("free" in axis.ends for axis in self.jumps.axes):
            return self
        return self.within(out_of_reach(self, steps))

    def within(self, window: Jumps) -> "Walk":
        """The same walk, on a window that has sites added at its free ends."""
        moved = copy(self)
        object.__setattr__(moved, "jumps", window)
        return moved

    def own_sites(self, window: Jumps) -> tuple[slice, ...]:
        """Where the sites of ``start`` lie in a window."""
        spans = zip(window.axes, self.start.shape, strict=True)
        return tuple(slice(-axis.first, sites - axis.first) for axis, sites in spans)


def _probabilities(start: ArrayLike, jumps: Jumps) -> FloatArray:
    given = checks.real_array("start", start).copy()
    if given.ndim == 0 and len(jumps.axes) == 1:
        if (site := checks.whole("start", start)) >= jumps.size:
            raise ValueError(f"start must be a site from 0 to {jumps.size - 1}, got {site}")
        return np.eye(1, jumps.size, site)[0]
    if given.shape != jumps.shape or not np.all(given >= 0):
        raise ValueError(f"start must be a site, or probabilities of shape {jumps.shape}")
    total = given.sum()
    if total > 1 + 1e-9 or total <= (0 if jumps.absorbing else 1 - 1e-9):
        raise ValueError(f"the probabilities in start must sum to 1, got {total}")
    return given
