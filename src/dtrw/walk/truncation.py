"""Truncating an unbounded lattice so far out that a walk gets there with probability below 1e-16.

A *margin* is the number of sites that are added beyond the domain at one end. Margins are arrays
``[axis, side]`` of Python integers, since they can pass the range of int64. Four tail bounds cover
the kinds of walk, and ``safe_margins`` picks among them.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dtrw.jumps import Jumps
from dtrw.limits import Refusal
from dtrw.model.boundaries import each_end
from dtrw.numerics.arrays import BoolArray, FloatArray

if TYPE_CHECKING:
    from dtrw.walk.definition import Walk

Margins = NDArray[Any]

_LOG_ODDS = math.log(1e16)
"""An end of the window is reached with probability ``exp(-_LOG_ODDS)`` at most."""
_SAMPLED_STEPS = 128
"""Jumps that vary in time are examined at this many steps."""
_MAX_SITES = 5e7
"""The most sites in a window whose jump probabilities are examined."""
_MAX_PASSAGE_MARGIN = 2e5
"""The bound on passage times goes through a margin site by site, which limits its length."""
_LAPLACE_RATES = np.geomspace(1, 1e4, 9)
"""The values of ``s * steps`` at which Chernoff's bound on a passage time is tried."""


def safe_margins(walk: "Walk", steps: int) -> Margins:
    """Return margins that the walk does not cross in this many steps; zero at bounded ends."""
    jumps = walk.jumps
    if jumps.law is not None:
        return _for_a_jump_law(walk, jumps.law, steps)
    if jumps.mobility is None:
        return _for_the_strongest_force(walk, steps)
    if jumps.potential and jumps.potential.is_whole_mobility and not walk.terms.has_inflow:
        return _for_a_reversible_chain(walk, steps)
    return _for_passage_times(walk, steps)


def with_margins(jumps: Jumps, margins: Margins) -> Jumps:
    """Return the jumps on a lattice with these numbers of sites added at its ends."""
    axes = []
    for axis, (low, high) in zip(jumps.axes, margins.tolist(), strict=True):
        axes.append(replace(axis, sites=axis.sites + low + high, first=axis.first - low))
    return replace(jumps, axes=tuple(axes))


def unbounded_ends(jumps: Jumps) -> BoolArray:
    """Return whether each end is unbounded, as ``[axis, side]``."""
    return np.array([[end.is_unbounded for end in axis.ends] for axis in jumps.axes])


def sample_steps(jumps: Jumps, steps: int, count: int = _SAMPLED_STEPS) -> FloatArray:
    """Return up to ``count`` of the first ``steps`` steps, or just one if all are alike.

    They are spaced by the golden ratio, so that no periodic force can hide between them.
    """
    if not jumps.varies_in_time:
        return np.ones(1)
    if 0 < steps <= count:
        return np.arange(1.0, steps + 1)
    return np.ceil((1 - np.arange(count) * (math.sqrt(5) - 1) / 2 % 1) * float(steps))


def _for_the_strongest_force(walk: "Walk", steps: int) -> Margins:
    """Return margins that would do even if the strongest outward force acted everywhere."""
    outward = np.array([(1 - axis.p_right, axis.p_right) for axis in walk.jumps.axes])
    examined = np.zeros(outward.shape, dtype=object)
    while True:
        margins = examined.copy()
        for axis, side, end in each_end(walk.jumps.axes):
            if end.is_unbounded:
                margins[axis, side] = _martingale_bound(walk, axis, outward[axis, side], steps)
        if walk.jumps.potential is None or np.array_equal(margins, examined):
            return margins
        # A wider window may hold a stronger force, which needs a wider one still.
        strongest = _strongest_outward(walk, with_margins(walk.jumps, margins), steps)
        outward, examined = np.maximum(outward, strongest), margins


def _martingale_bound(walk: "Walk", axis: int, outward: float, steps: int) -> int:
    """Return a distance that is not reached, if no jump's ``outward`` probability is higher.

    With jumps J and waits W, ``exp(theta X_k - s T_k)`` is a martingale when
    ``E exp(theta J) E exp(-s W) = 1``. So a distance d is reached by step n with probability at
    most ``exp(n s - theta d)``.
    """
    exponent, decay = walk.waiting.chernoff(steps)
    if walk.jumps.potential is not None:  # it may return the walker for many attempts
        exponent = exponent + math.log1p(walk.waiting.most_jumps(steps))
    # Solve cosh(theta) + bias sinh(theta) = 1 + gain, without cancellation.
    bias = max(2 * outward - 1, 0.0)
    gain = np.expm1(np.minimum(decay, 100)) / (walk.jumps.r * walk.jumps.axes[axis].share)
    spread = gain * (2 + gain)
    theta = np.log1p((gain + spread / (np.sqrt(spread + bias**2) + bias)) / (1 + bias))
    with np.errstate(over="ignore"):
        distance = float(np.min((exponent + _LOG_ODDS) / theta))
    return math.ceil(min(distance, steps)) + 1


def _strongest_outward(walk: "Walk", window: Jumps, steps: int) -> FloatArray:
    """Return the largest probability of an outward jump within each margin of a window."""
    if window.size > _MAX_SITES:
        reason = f"a potential with a free boundary needs {float(window.size):.2g} sites here"
        raise Refusal(f"{reason}; use a larger dx, or reflecting ends on a wide domain")
    strongest = np.zeros((len(window.axes), 2))
    for step in sample_steps(window, steps):
        p_right = window.p_right(np.array([step]))[0]
        for axis, own in enumerate(walk.own_sites(window)):
            rows = np.moveaxis(p_right[axis], axis, 0)
            below, above = rows[: own.start + 1], rows[own.stop - 1 :]
            strongest[axis] = np.maximum(strongest[axis], (1 - below.min(), above.max()))
    return strongest


def _for_a_jump_law(walk: "Walk", law: tuple[tuple[int, float], ...], steps: int) -> Margins:
    """Return margins for a tabulated jump law, by the bound of ``_martingale_bound``.

    The bound holds for any exponential tilt theta, so it is minimised over a grid of them.
    """
    distances, probabilities = np.transpose(law)
    exponent, decay = walk.waiting.chernoff(steps)
    margins = []
    for outward in (-distances, distances):
        longest = max(outward.max(), 0)
        theta = np.geomspace(1e-15, 30, 600) / max(longest, 1)
        gains = np.log1p(np.maximum(np.expm1(np.outer(theta, outward)) @ probabilities, -0.5))
        bounds = np.where(gains[:, None] <= decay, (exponent + _LOG_ODDS) / theta[:, None], np.inf)
        margins.append(math.ceil(min(bounds.min(), longest * steps) + longest) + 1)
    return np.array([margins], dtype=object)


def _for_a_reversible_chain(walk: "Walk", steps: int) -> Margins:
    """Return margins for a 1-D potential with steps, whose strongest force would give vast ones.

    A reversible chain with weights w goes from i to j, a distance d, in k moves with probability
    at most ``2 sqrt(w_j / w_i) exp(-d**2 / 2k)`` (Carne and Varopoulos).
    """
    jumps, margins = walk.waiting.most_jumps(steps) + 1.0, np.zeros((1, 2), dtype=object)
    occupied = walk.start != 0
    while True:
        window = with_margins(walk.jumps, margins)
        _, left, right = np.log(np.maximum(window.moves().rates[0], 1e-300))
        log_weights = np.append(0.0, np.cumsum(right[:-1] - left[1:]))
        own = log_weights[walk.own_sites(window)][occupied]
        at_first = np.log(np.abs(walk.start[occupied])) - own / 2
        log_gain = log_weights[[0, -1]] / 2 + np.logaddexp.reduce(at_first)
        likely_moves = jumps * min(window.moving().max(), 1)
        moves = min(likely_moves + 10 * math.sqrt(likely_moves) + _LOG_ODDS, jumps)
        exponent = _LOG_ODDS + math.log(2 * jumps) + np.maximum(log_gain, 0)
        needed = np.minimum(np.sqrt(2 * moves * exponent), moves) * unbounded_ends(window)
        if np.all(needed <= margins):
            return margins
        margins = np.maximum(margins, np.frompyfunc(math.ceil, 1, 1)(1.2 * needed))


def _for_passage_times(walk: "Walk", steps: int) -> Margins:
    """Return margins for a medium that varies, by widening each until crossing it is too slow."""
    is_unbounded = unbounded_ends(walk.jumps)
    margins, growth = (48 * is_unbounded, 4) if len(is_unbounded) == 1 else (16 * is_unbounded, 2)
    while True:
        wider = walk.within(with_margins(walk.jumps, margins))
        if margins.max() > _MAX_PASSAGE_MARGIN or wider.jumps.size > _MAX_SITES:
            reason = f"in this medium the walk spreads over more than {wider.jumps.size:.2g} sites"
            raise Refusal(reason, "use a larger dx, or reflecting ends on a wide domain")
        needed = _sites_not_crossed(wider, steps) * is_unbounded
        if np.all(needed <= margins):
            return needed
        margins = np.where(needed > margins, growth * margins, margins)


def _sites_not_crossed(walk: "Walk", steps: int) -> Margins:
    """Return how far into each margin the walk does not get, or more than the whole margin.

    Across the other axes, and over time, each layer of sites is given its easiest passage.
    """
    jumps, generating = walk.jumps, walk.laws.generating()
    if generating is None:
        raise Refusal(f"a free end in a medium does not cover a {walk.waiting.name} waiting law")
    s = np.minimum(_LAPLACE_RATES / float(max(steps, 1)), 10.0)
    gap = generating.gap(s[:, None] + 0j).real
    delay = np.broadcast_to(gap / (1 - gap), (len(gap), jumps.size)).reshape(-1, *jumps.shape)
    fastest, slowest = np.zeros(1), np.full(1, np.inf)
    for step in sample_steps(jumps, steps):
        (probabilities,) = jumps.probabilities(np.array([step]))
        fastest, slowest = np.maximum(fastest, probabilities), np.minimum(slowest, probabilities)
    dimensions = len(jumps.axes)
    distances = np.zeros((dimensions, 2), dtype=np.int64)
    for axis, own in enumerate(walk.own_sites(jumps)):
        across = tuple(other - dimensions for other in range(dimensions) if other != axis)
        for side, outwards in enumerate((slice(own.start, None, -1), slice(own.stop - 1, None))):
            onward = np.maximum(fastest[axis, side], 1e-300)
            is_fixed = ~fastest[axis].any(axis=0)  # such a site is no way out along this axis
            back = np.where(is_fixed, 1e300, slowest[axis, 1 - side] / onward)
            back = back.min(axis=across)[outwards]
            waited = (delay / onward).min(axis=across).T[outwards]
            distances[axis, side] = _first_site_not_passed(back, waited, s * float(steps))
    return distances


def _first_site_not_passed(back: FloatArray, waited: FloatArray, exponents: FloatArray) -> int:
    """Return the first site that is hardly ever passed, by the bound ``exp(n s) E[exp(-s T)]``.

    For the time T to get one site further, that mean is ``1 / (1 + h)``. A step back has to be
    made good, so each site's h follows from the one before it.

    Args:
        back: For each site, the probability of a jump inwards over that of a jump outwards.
        waited: ``(1 - phi) / phi`` over the probability of a jump outwards, as ``[site, s]``,
            where phi is ``E[exp(-s W)]`` for a wait W.
        exponents: ``n s`` for each value of s.
    """
    h, needed = np.zeros(len(exponents)), exponents + _LOG_ODDS
    for site in range(len(back)):
        h = waited[site] + back[site] * h / (1 + h)
        needed -= np.log1p(h)
        if needed.min() < 0:
            return site + 1
    return len(back) + 1
