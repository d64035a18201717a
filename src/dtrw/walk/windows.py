"""Where a free end is put: so far out that the walk does not get there."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dtrw.jumps import Jumps
from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from dtrw.walk.definition import Walk

_ESCAPE = math.log(1e16)
"""A free end is put where it is reached with probability ``exp(-_ESCAPE)``."""
_SAMPLED_STEPS = 128
_MOST_SAMPLES = 5e7
_MOST_CROSSED = 2e5
"""The sites past a free end that are followed one by one."""
_DISCOUNTS = np.geomspace(1, 1e4, 9)
"""The values of ``s * steps`` at which the time of a passage is bounded."""


def out_of_reach(walk: "Walk", steps: int) -> Jumps:
    """The walk's jumps, with enough sites added at each free end for so many steps."""
    jumps = walk.jumps
    if jumps.law is not None:
        return _window_by_moments(walk, jumps.law, steps)
    by_energy = jumps.potential is not None and jumps.potential.chances is not None
    if jumps.mobility is not None or (by_energy and walk.habitat.has_inflow):
        return _window_by_passage(walk, steps)
    return _window_by_energy(walk, steps) if by_energy else _window_by_force(walk, steps)


def _window_by_force(walk: "Walk", steps: int) -> Jumps:
    """As if the strongest outward force acted everywhere."""
    outward = np.array([(1 - axis.p_right, axis.p_right) for axis in walk.jumps.axes])
    examined, window = walk.jumps, _window(walk, outward, steps)
    # A wider window may hold a stronger force, which needs a wider one still.
    while window.potential is not None and window.axes != examined.axes:
        outward = np.maximum(outward, _strongest_outward(walk, window, steps))
        examined, window = window, _window(walk, outward, steps)
    return window


def _window_by_energy(walk: "Walk", steps: int) -> Jumps:
    """For a line with steps in its potential, where the strongest force says little.

    A reversible chain with weights w goes from i to j, a distance d, in k moves with
    probability at most ``2 sqrt(w_j / w_i) exp(-d**2 / 2k)`` (Carne and Varopoulos).
    """
    (axis,), jumps = walk.jumps.axes, walk.waiting.most_jumps(steps) + 1.0
    is_free, reach = np.equal(axis.ends, "free"), np.zeros(2)
    while True:
        window = _widened(walk.jumps, np.array([[int(sites) for sites in reach]], dtype=object))
        likely_moves = jumps * window.moving().max()
        moves = min(likely_moves + 10 * math.sqrt(likely_moves) + _ESCAPE, jumps)
        exponent = _ESCAPE + math.log(2 * jumps) + np.maximum(_log_gain(walk, window), 0)
        needed = np.minimum(np.sqrt(2 * moves * exponent), moves) * is_free
        if np.all(needed <= reach):
            return window
        reach = np.maximum(reach, np.ceil(1.2 * needed))


def _log_gain(walk: "Walk", window: Jumps) -> FloatArray:
    """The log of the mean of ``sqrt(w_end / w_start)``, for each end of a line."""
    _, left, right = np.log(np.maximum(window.moves().rates[0], 1e-300))
    log_weights = np.append(0.0, np.cumsum(right[:-1] - left[1:]))
    occupied = walk.start > 0
    at_the_start = log_weights[walk.own_sites(window)][occupied]
    from_the_start = np.logaddexp.reduce(np.log(walk.start[occupied]) - at_the_start / 2)
    return log_weights[[0, -1]] / 2 + from_the_start


def _window(walk: "Walk", outward: FloatArray, steps: int) -> Jumps:
    """The jumps, with sites added at each free end. ``outward`` is ``[axis, end]``."""
    reach = [
        [
            _reach(walk, axis.share, chance, steps) if end == "free" else 0
            for end, chance in zip(axis.ends, chances, strict=True)
        ]
        for axis, chances in zip(walk.jumps.axes, outward, strict=True)
    ]
    return _widened(walk.jumps, np.array(reach, dtype=object))


def _reach(walk: "Walk", share: float, outward: float, steps: int) -> int:
    """A distance that is not travelled, if a jump goes ``outward`` with at most this chance.

    ``exp(theta X_k - s T_k)`` is a martingale when ``E exp(theta J) E exp(-s W) = 1``, so a
    distance ``a`` is reached by step n with probability at most ``exp(n s - theta a)``.
    """
    exponent, decay = walk.waiting.chernoff(steps)
    if walk.jumps.potential is not None:  # it may return the walker for many attempts
        exponent = exponent + math.log1p(walk.waiting.most_jumps(steps))
    # Solve cosh(theta) + bias sinh(theta) = 1 + excess, without cancellation.
    bias = max(2 * outward - 1, 0.0)
    excess = np.expm1(np.minimum(decay, 100)) / (walk.jumps.r * share)
    spread = excess * (2 + excess)
    theta = np.log1p((excess + spread / (np.sqrt(spread + bias**2) + bias)) / (1 + bias))
    with np.errstate(over="ignore"):
        distance = float(np.min((exponent + _ESCAPE) / theta))
    return math.ceil(min(distance, steps)) + 1


def _strongest_outward(walk: "Walk", jumps: Jumps, steps: int) -> FloatArray:
    """The largest chance of an outward jump in the sites added at each end."""
    if jumps.size > _MOST_SAMPLES:
        raise Refusal(
            f"a potential with a free boundary needs {float(jumps.size):.2g} sites here; "
            "use walls or a larger dx"
        )
    strongest = np.zeros((len(jumps.axes), 2))
    for step in _some_steps(jumps, steps):
        p_right = jumps.p_right(np.array([step]))[0]
        for number, own in enumerate(walk.own_sites(jumps)):
            along = np.moveaxis(p_right[number], number, 0)
            below, above = along[: own.start + 1], along[own.stop - 1 :]
            strongest[number] = np.maximum(strongest[number], (1 - below.min(), above.max()))
    return strongest


def _window_by_moments(walk: "Walk", law: tuple[tuple[int, float], ...], steps: int) -> Jumps:
    """For any jump law, by the martingale of ``_reach``."""
    distances, chances = np.transpose(law)
    exponent, decay = walk.waiting.chernoff(steps)
    reach = []
    for outward in (-distances, distances):
        longest = max(outward.max(), 0)
        theta = np.geomspace(1e-15, 30, 600) / max(longest, 1)
        gains = np.log1p(np.maximum(np.expm1(np.outer(theta, outward)) @ chances, -0.5))
        is_bounded = gains[:, None] <= decay
        bounds = np.where(is_bounded, (exponent + _ESCAPE) / theta[:, None], np.inf)
        reach.append(math.ceil(min(bounds.min(), longest * steps) + longest) + 1)
    return _widened(walk.jumps, np.array([reach], dtype=object))


def _window_by_passage(walk: "Walk", steps: int) -> Jumps:
    """For a medium that varies: widen the window until crossing its rim takes too long."""
    is_free = np.array([np.equal(axis.ends, "free") for axis in walk.jumps.axes])
    reach, growth = (48 * is_free, 4) if len(is_free) == 1 else (16 * is_free, 2)
    while True:
        wider = walk.within(_widened(walk.jumps, reach))
        if reach.max() > _MOST_CROSSED or wider.jumps.size > _MOST_SAMPLES:
            raise Refusal(
                f"in this medium the walk spreads over more than {wider.jumps.size:.2g} sites",
                "use walls or a larger dx",
            )
        needed = _uncrossed(wider, steps) * is_free
        if np.all(needed <= reach):
            return _widened(walk.jumps, needed)
        reach = np.where(needed > reach, growth * reach, reach)


def _uncrossed(walk: "Walk", steps: int) -> IntArray:
    """For each end, how many of the added sites are not crossed; one more than all, if none.

    Across a box, and over time, each layer of sites is given the least hindrance found in it.
    """
    jumps, generating = walk.jumps, walk.laws.generating()
    if generating is None:
        raise Refusal(f"a free end in a medium does not cover a {walk.waiting.name} waiting law")
    discounts = np.minimum(_DISCOUNTS / float(max(steps, 1)), 10.0)
    gap = generating.gap(discounts[:, None] + 0j).real
    delay = np.broadcast_to(gap / (1 - gap), (len(gap), jumps.size)).reshape(-1, *jumps.shape)
    fastest, slowest = np.zeros(1), np.full(1, np.inf)
    for step in _some_steps(jumps, steps):
        (chances,) = jumps.chances(np.array([step]))
        fastest, slowest = np.maximum(fastest, chances), np.minimum(slowest, chances)

    found = np.zeros((len(jumps.axes), 2), dtype=np.int64)
    for number, own in enumerate(walk.own_sites(jumps)):
        across = tuple(
            other - len(jumps.axes) for other in range(len(jumps.axes)) if other != number
        )
        for side, outwards in enumerate((slice(own.start, None, -1), slice(own.stop - 1, None))):
            onward = np.maximum(fastest[number, side], 1e-300)
            back = (slowest[number, 1 - side] / onward).min(axis=across)[outwards]
            waited = (delay / onward).min(axis=across).T[outwards]
            found[number, side] = _first_out_of_reach(back, waited, discounts * float(steps))
    return found


def _first_out_of_reach(back: FloatArray, waited: FloatArray, exponents: FloatArray) -> int:
    """The first site that is passed with a negligible chance, by ``exp(n s) E[exp(-s T)]``.

    For the time T to get one site further, that mean is ``1 / (1 + hindrance)``. A step back has to
    be made good, so each site's hindrance follows from the one before it.
    """
    hindrance, needed = np.zeros(len(exponents)), exponents + _ESCAPE
    for site in range(len(back)):
        hindrance = waited[site] + back[site] * hindrance / (1 + hindrance)
        needed -= np.log1p(hindrance)
        if needed.min() < 0:
            return site + 1
    return len(back) + 1


def _some_steps(jumps: Jumps, steps: int) -> FloatArray:
    """One, if all steps are alike."""
    count = _SAMPLED_STEPS if jumps.varies_in_time else 1
    golden = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1  # no period hides from these
    return np.ceil((1 - golden) * float(steps))


def _widened(jumps: Jumps, reach: IntArray) -> Jumps:
    """With sites added at the ends. ``reach`` is ``[axis, end]``."""
    axes = (
        replace(axis, sites=axis.sites + low + high, first=axis.first - low)
        for axis, (low, high) in zip(jumps.axes, reach.tolist(), strict=True)
    )
    return replace(jumps, axes=tuple(axes))
