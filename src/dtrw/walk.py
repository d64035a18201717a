"""The random walk in lattice units: all that a solver knows."""

import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dtrw.jumps import Jumps
from dtrw.limits import Refusal
from dtrw.numerics import checks
from dtrw.numerics.arrays import FloatArray
from dtrw.waiting import WaitingLaw

_ESCAPE = math.log(1e16)
"""A free end is put where it is reached with probability ``exp(-_ESCAPE)``."""
_SAMPLED_STEPS = 128
_MOST_SAMPLES = 5e7


@dataclass(frozen=True, eq=False, init=False)
class Walk:
    """A waiting law, a jump operator and a start.

    The start is a site, or the probabilities of the sites 0, 1, ... With an absorbing wall they
    may sum to less than one: the rest is absorbed at step 0.
    """

    waiting: WaitingLaw
    jumps: Jumps
    start: FloatArray

    def __init__(self, waiting: WaitingLaw, jumps: Jumps, start: ArrayLike = 0) -> None:
        if not isinstance(waiting, WaitingLaw):
            raise ValueError(f"waiting must be Sibuya, Geometric or Tabulated, got {waiting!r}")
        if not isinstance(jumps, Jumps):
            raise ValueError(f"jumps must be a dtrw.Jumps, got {jumps!r}")
        object.__setattr__(self, "waiting", waiting)
        object.__setattr__(self, "jumps", jumps)
        object.__setattr__(self, "start", _probabilities(start, jumps))
        self.start.flags.writeable = False

    def initial(self) -> FloatArray:
        """``U(i, 0)`` on the whole lattice, with any sites added at free ends."""
        whole = np.zeros(self.jumps.shape)
        whole[self._own_sites(self.jumps)] = self.start
        return whole

    def bounded(self, steps: int) -> "Walk":
        """The same walk with its free ends moved beyond its reach in ``steps`` steps."""
        if not any("free" in axis.ends for axis in self.jumps.axes):
            return self
        bounded, potential = copy(self), self.jumps.potential
        by_energy = potential is not None and potential.chances is not None
        window = self._window_by_energy(steps) if by_energy else self._window_by_force(steps)
        object.__setattr__(bounded, "jumps", window)
        return bounded

    def _window_by_force(self, steps: int) -> Jumps:
        """As if the strongest outward force acted everywhere."""
        outward = np.array([(1 - axis.p_right, axis.p_right) for axis in self.jumps.axes])
        examined, window = self.jumps, self._window(outward, steps)
        # A wider window may hold a stronger force, which needs a wider one still.
        while window.potential is not None and window.axes != examined.axes:
            outward = np.maximum(outward, self._strongest_outward(window, steps))
            examined, window = window, self._window(outward, steps)
        return window

    def _window_by_energy(self, steps: int) -> Jumps:
        """For a line with steps in its potential, where the strongest force says little.

        A reversible chain with weights w goes from i to j, a distance d, in k moves with
        probability at most ``2 sqrt(w_j / w_i) exp(-d**2 / 2k)`` (Carne and Varopoulos).
        """
        (axis,), jumps = self.jumps.axes, self.waiting.most_jumps(steps) + 1.0
        is_free, reach = np.equal(axis.ends, "free"), np.zeros(2)
        while True:
            low, high = (int(sites) for sites in reach)
            wider = replace(axis, sites=axis.sites + low + high, first=axis.first - low)
            window = replace(self.jumps, axes=(wider,))
            likely_moves = jumps * window.moving().max()
            moves = min(likely_moves + 10 * math.sqrt(likely_moves) + _ESCAPE, jumps)
            exponent = _ESCAPE + math.log(2 * jumps) + np.maximum(self._log_gain(window), 0)
            needed = np.minimum(np.sqrt(2 * moves * exponent), moves) * is_free
            if np.all(needed <= reach):
                return window
            reach = np.maximum(reach, np.ceil(1.2 * needed))

    def _log_gain(self, window: Jumps) -> FloatArray:
        """The log of the mean of ``sqrt(w_end / w_start)``, for each end of a line."""
        _, left, right = np.log(np.maximum(window.moves().rates[0], 1e-300))
        log_weights = np.append(0.0, np.cumsum(right[:-1] - left[1:]))
        occupied = self.start > 0
        at_the_start = log_weights[self._own_sites(window)][occupied]
        from_the_start = np.logaddexp.reduce(np.log(self.start[occupied]) - at_the_start / 2)
        return log_weights[[0, -1]] / 2 + from_the_start

    def _own_sites(self, window: Jumps) -> tuple[slice, ...]:
        """Where the sites of ``start`` lie in a window."""
        spans = zip(window.axes, self.start.shape, strict=True)
        return tuple(slice(-axis.first, sites - axis.first) for axis, sites in spans)

    def _window(self, outward: FloatArray, steps: int) -> Jumps:
        """The jumps, with sites added at each free end. ``outward`` is ``[axis, end]``."""
        widened = []
        for axis, chances in zip(self.jumps.axes, outward, strict=True):
            low, high = (
                self._reach(axis.share, chance, steps) if end == "free" else 0
                for end, chance in zip(axis.ends, chances, strict=True)
            )
            widened.append(replace(axis, sites=axis.sites + low + high, first=axis.first - low))
        return replace(self.jumps, axes=tuple(widened))

    def _reach(self, share: float, outward: float, steps: int) -> int:
        """A distance that is not travelled, if a jump goes ``outward`` with at most this chance.

        ``exp(theta X_k - s T_k)`` is a martingale when ``E exp(theta J) E exp(-s W) = 1``, so a
        distance ``a`` is reached by step n with probability at most ``exp(n s - theta a)``.
        """
        exponent, decay = self.waiting.chernoff(steps)
        if self.jumps.potential is not None:  # it may return the walker for many attempts
            exponent = exponent + math.log1p(self.waiting.most_jumps(steps))
        # Solve cosh(theta) + bias sinh(theta) = 1 + excess, without cancellation.
        bias = max(2 * outward - 1, 0.0)
        excess = np.expm1(np.minimum(decay, 100)) / (self.jumps.r * share)
        spread = excess * (2 + excess)
        theta = np.log1p((excess + spread / (np.sqrt(spread + bias**2) + bias)) / (1 + bias))
        with np.errstate(over="ignore"):
            distance = float(np.min((exponent + _ESCAPE) / theta))
        return math.ceil(min(distance, steps)) + 1

    def _strongest_outward(self, jumps: Jumps, steps: int) -> FloatArray:
        """The largest chance of an outward jump in the sites added at each end."""
        count = _SAMPLED_STEPS if jumps.varies_in_time else 1
        if jumps.size > _MOST_SAMPLES:
            raise Refusal(
                f"a potential with a free boundary needs {float(jumps.size):.2g} sites here; "
                "use walls or a larger dx"
            )
        golden = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1  # no period hides from these
        strongest = np.zeros((len(jumps.axes), 2))
        for step in np.ceil((1 - golden) * float(steps)):
            p_right = jumps.p_right(np.array([step]))[0]
            for number, own in enumerate(self._own_sites(jumps)):
                along = np.moveaxis(p_right[number], number, 0)
                below, above = along[: own.start + 1], along[own.stop - 1 :]
                strongest[number] = np.maximum(strongest[number], (1 - below.min(), above.max()))
        return strongest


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
