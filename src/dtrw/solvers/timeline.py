"""The knots of a run: the times between which its forcing has no surprises.

Error control cannot see what falls between the stages of a step. So the forcing is traced first, at
over two thousand times and at each that a formula or a table spells out. Knots are put at its
jumps, and then wherever five samples would not tell its course. Times are shares of the run.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.curves import Curve, trace
from dtrw.numerics.progress import in_blocks
from dtrw.problem.fields import Field
from dtrw.problem.grid import mesh_of, window_of
from dtrw.problem.moments import Moments
from dtrw.problem.scheme import Scheme
from dtrw.walk import Walk

Signal = Callable[[FloatArray], FloatArray]

_HAIR = 16 * sys.float_info.epsilon
"""Times closer than this, relatively, may fall on either side of a jump."""
_EARLIEST = 1e-30
_LOOKS = np.union1d(np.linspace(0, 1, 1025)[1:], np.geomspace(1e-9, 1e-3, 128))
_TRACED_TO, _FORESEEN_TO = 2e-4, 2e-3
_MOST_SAMPLES, _VALUES_AT_ONCE = 2 * 10**6, 2**17
_DIGITS_OF_AN_INTEGRAL, _MOST_DECADES = 11, 250
_SAMPLES_OF_A_PIECE = np.linspace(-1, 1, 5)
_TO_A_QUARTIC = np.linalg.inv(np.vander(_SAMPLES_OF_A_PIECE))


class Timeline(NamedTuple):
    """The ``knots``, those at which the forcing ``jumps``, and the ``courses`` of its terms."""

    jumps: FloatArray
    knots: FloatArray
    courses: list[Curve]

    def pace(self, until: float) -> float:
        """How fast the forcing changes: its variation so far, over its integral."""
        if not self.courses:
            return 1 / np.diff(self.jumps[self.jumps < until]).min(initial=np.inf)
        paces = []
        for course in self.courses:
            x, y = course.cut(np.array([until]))
            x, y = x[x <= until], y[x <= until]
            integral = np.diff(x) @ (np.abs(y[1:]) + np.abs(y[:-1])) / 2
            paces.append(np.abs(np.diff(y)).sum() / max(integral, 1e-300))
        return float(max(paces))


def merged(timelines: Sequence[Timeline]) -> Timeline:
    """Of several species together."""
    jumps, knots, courses = zip(*timelines, strict=True)
    return Timeline(np.concatenate(jumps), np.concatenate(knots), [*chain(*courses)])


def inside(begin: float, end: float) -> tuple[float, float]:
    """The first and last times at which the forcing is surely that between two knots."""
    return max(begin * (1 + _HAIR), _EARLIEST * end), end * (1 - _HAIR)


def is_long(begin: float, end: float) -> bool:
    """Whether two knots are more than the two sides of one moment."""
    return end - begin > 4 * _HAIR * end


def guessed(scheme: Scheme, last: float) -> Timeline:
    """From the formulas and tables alone, up to the ``last`` time."""
    notable, sharp = _spelled_out(scheme, last)
    return Timeline(sharp, _once(notable), [])


def traced(scheme: Scheme, walk: Walk, last: float) -> Timeline:
    """For the scheme's walk on its window."""
    notable, sharp = _spelled_out(scheme, last)
    around = np.outer(notable, 1 + _HAIR * np.array([-6, -1, 1, 6])).ravel()
    looks = np.union1d(_LOOKS, around[around < 1])
    signals = _signals(scheme, walk, last / scheme.dt) if last else []
    courses = [_course(signal, looks) for signal in signals]
    jumps = np.empty(0)
    for (x, y), faint in courses:
        is_a_jump = (np.diff(x) < _HAIR * x[1:]) & (np.abs(np.diff(y)) > faint)
        jumps = _once(np.r_[jumps, x[1:][is_a_jump]])
    sharp = _once(np.r_[sharp, jumps])
    is_a_jump = np.zeros(len(sharp), dtype=bool)
    for course, faint in courses:  # one that is spelled out counts, however small
        before, after = course(np.outer([1 - 5 * _HAIR, 1 + 5 * _HAIR], sharp))
        is_a_jump |= np.abs(after - before) > 1e-6 * faint
    splits = [
        knot
        for course, faint in courses
        for begin, end in pairwise([0.0, *sharp, 1.0])
        for knot in _splits(course, faint, begin, end)
    ]
    knots = np.unique(np.concatenate([sharp, splits, *map(_towards_zero, signals)]))
    return Timeline(sharp[is_a_jump], knots, [course for course, _ in courses])


def _towards_zero(signal: Signal) -> FloatArray:
    """For a signal that starts as ``t**-p``, each decade that adds to its integral."""
    earlier, later = np.abs(signal(np.array([1e-20, 1e-10])))
    if not earlier > 2 * later > 0:
        return np.empty(0)
    gain = 1 - np.log10(earlier / later) / 10
    if gain < _DIGITS_OF_AN_INTEGRAL / _MOST_DECADES:
        raise Refusal(f"a rate that starts as t^{gain - 1:.3g} is too singular to be followed")
    return 10.0 ** -np.arange(1, _DIGITS_OF_AN_INTEGRAL / gain)


def _spelled_out(scheme: Scheme, last: float) -> Moments:
    each = [field.moments(last) for field in scheme.fields if field.varies_in_time and last]
    notable, sharp = (np.concatenate(times) / last for times in zip(Moments(), *each, strict=True))
    return Moments(notable[notable > _EARLIEST], _once(sharp))


def _once(times: FloatArray) -> FloatArray:
    """One time for each cluster that lies within a hair, apart from the run's own ends."""
    times = np.sort(times[(times > _EARLIEST) & (times < 1 - 4 * _HAIR)])
    return times[np.diff(times, prepend=0) > 4 * _HAIR * times]


def _signals(scheme: Scheme, walk: Walk, run: float) -> list[Signal]:
    """For each term that varies, one number that moves with its value at any site."""
    jumps = walk.jumps
    terms: list[Signal] = [partial(rate, jumps.axes) for rate in walk.habitat.changing]
    if jumps.varies_in_time:
        terms.append(lambda steps: jumps.p_right(steps) - 0.5)

    def reaction(field: Field, steps: FloatArray) -> FloatArray:
        mesh = [x[None] for x in mesh_of(scheme.grids, window_of(jumps.axes))]
        values = field(mesh, scheme.dt * steps.reshape(-1, *(1,) * len(mesh)))
        return np.where(np.isfinite(values), values, 0.0)

    terms += [partial(reaction, each) for each in scheme.exchange.reactions if each.varies_in_time]

    def signal(term: Signal, times: FloatArray) -> FloatArray:
        found = []
        for first, count in in_blocks(0, len(times), _VALUES_AT_ONCE // jumps.size):
            values = term(times[first : first + count] * run).reshape(count, -1)
            found.append(values @ (0.1 + np.sqrt(2) * np.arange(values.shape[1]) ** 2 % 1))
        return np.concatenate(found)

    return [partial(signal, term) for term in terms]


def _course(signal: Signal, looks: FloatArray) -> tuple[Curve, float]:
    """The signal's course, and the change in it that is too faint to follow."""
    at_looks = signal(looks)
    evenly = Curve(looks, at_looks)(np.linspace(0, 1, 1025)[1:])
    usual, samples = np.median(evenly), 0
    spread = max(np.abs(evenly - usual).mean(), 1e-6 * np.ptp(at_looks), 1e-7 * abs(usual), 1e-290)

    def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
        nonlocal samples, spread
        if (samples := samples + len(middle)) > _MOST_SAMPLES:
            raise Refusal("the forcing changes too often to be followed; shorten the run")
        spread = max(spread, 1e-6 * np.abs(middle - usual).max())
        scale = np.maximum(spread, np.abs(middle - usual))
        return np.abs(middle - (left + right) / 2) / (_TRACED_TO * scale)

    curve = trace(lambda t: at_looks if t is looks else signal(t), looks, misfit, halvings=64)
    return curve, _FORESEEN_TO * spread


def _splits(curve: Curve, faint: float, begin: float, end: float) -> Iterator[float]:
    """Halve an interval until a quartic through five samples foresees the curve on each piece."""
    first, last = inside(begin * (1 + 4 * _HAIR), end * (1 - 4 * _HAIR))
    first = max(first, curve.x[0])
    seen = slice(*np.searchsorted(curve.x, [first, last]))
    if seen.stop - seen.start < 2 or not is_long(first, last):
        return
    centre, half = (first + last) / 2, (last - first) / 2
    quartic = _TO_A_QUARTIC @ curve(centre + half * _SAMPLES_OF_A_PIECE)
    surprise = np.abs(np.polyval(quartic, (curve.x[seen] - centre) / half) - curve.y[seen]).max()
    if surprise > max(faint, _FORESEEN_TO * np.ptp(curve.y[seen])):
        middle = (begin + end) / 2
        yield from _splits(curve, faint, begin, middle)
        yield middle
        yield from _splits(curve, faint, middle, end)
