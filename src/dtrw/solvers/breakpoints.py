"""Finding the breakpoints of a run: the times between which its forcing is smooth and predictable.

Error control cannot see what falls between the stages of a step. So the forcing is sampled first,
at over two thousand times and at each that a formula or a table states. Breakpoints are put at its
discontinuities, and then wherever five samples would not predict its course.

Times here are fractions of the run.
"""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtrw.discretization import DiscreteSpecies, Mesh
from dtrw.limits import Refusal
from dtrw.model.events import Events, locate_events
from dtrw.model.fields import Field
from dtrw.model.formula import Formula
from dtrw.model.functions import PythonFunction
from dtrw.numerics.arrays import FloatArray
from dtrw.numerics.cubature import with_midpoints
from dtrw.numerics.curves import Curve, trace
from dtrw.numerics.progress import in_blocks

Signal = Callable[[FloatArray], FloatArray]
"""Maps times to one number each, which changes whenever a term changes at any site."""

_EPSILON = 16 * sys.float_info.epsilon
"""Times closer than this, relatively, may fall on either side of a discontinuity."""
_EARLIEST = 1e-30
"""An earlier time than this counts as 0."""
_FIRST_SAMPLES = np.union1d(np.linspace(0, 1, 1025)[1:], np.geomspace(1e-9, 1e-3, 128))
_SPACING, _MAX_EVEN_SAMPLES = 1 / 2048, 2**16
"""The spacing of the samples after one bisection, and the most that a train of pulses gets."""
_TRACE_TOLERANCE, _PREDICTION_TOLERANCE = 2e-4, 2e-3
"""The relative errors allowed in joining a signal's samples, and in predicting it from five."""
_MAX_SAMPLES, _MAX_HALVINGS, _VALUES_AT_ONCE = 2 * 10**6, 64, 2**17
SAMPLES_OF_A_SIGNAL, _FEW_PLACES = 2500, 1000
"""The usual number of times at which a signal is sampled, and the places of a quick search."""
_DIGITS_OF_AN_INTEGRAL, _MAX_DECADES = 11, 250
"""A rate that is singular at t = 0 is integrated to these digits, over at most these decades."""
_QUARTIC_POINTS = np.linspace(-1, 1, 5)
_FIT_A_QUARTIC = np.linalg.inv(np.vander(_QUARTIC_POINTS))


class Breakpoints(NamedTuple):
    """The breakpoints of a run.

    Attributes:
        discontinuities: The times at which the forcing jumps.
        times: All the breakpoints.
        signals: The course of each term that varies.
    """

    discontinuities: FloatArray
    times: FloatArray
    signals: list[Curve]

    def rate_of_change(self, until: float) -> float:
        """Return how fast the forcing changes up to a time, per run.

        The rate is the total variation over the integral.
        """
        rates = []
        for signal in self.signals:
            x, y = signal.with_points(np.array([until]))
            x, y = x[x <= until], y[x <= until]
            integral = np.diff(x) @ (np.abs(y[1:]) + np.abs(y[:-1])) / 2
            rates.append(np.abs(np.diff(y)).sum() / max(integral, 1e-300))
        return float(max(rates, default=0))

    def change_between(self, since: float, until: float) -> float:
        """Return the largest range of a signal between two times, over its largest size by then."""
        changes = [0.0]
        for signal in self.signals:
            x, y = signal.with_points(np.unique([since, until]))
            size = np.abs(y[x <= until]).max(initial=1e-300)
            changes.append(np.ptp(np.append(y[(x >= since) & (x <= until)], signal(until))) / size)
        return float(max(changes))

    def adds_to(self, earlier: "Breakpoints") -> bool:
        """Return whether these show a jump or a pulse that the ``earlier`` ones passed over."""
        known = np.array([0.0, *earlier.discontinuities])
        has_a_new_jump = any(np.abs(known - t).min() > 1e-9 * t for t in self.discontinuities)
        intervals = np.searchsorted(earlier.times, np.setdiff1d(self.times, earlier.times))
        return has_a_new_jump or np.bincount(intervals, minlength=1).max() > 2


def interior(begin: float, end: float) -> tuple[float, float]:
    """Return the first and last times that are safely inside an interval between breakpoints."""
    return max(begin * (1 + _EPSILON), _EARLIEST * end), end * (1 - _EPSILON)


def are_distinct(begin: float, end: float) -> bool:
    """Return whether two breakpoints are more than the two sides of one instant."""
    return end - begin > 4 * _EPSILON * end


def find_breakpoints(
    species: list[DiscreteSpecies], last: float, *, at_every_site: bool
) -> Breakpoints:
    """Return the breakpoints of a run of these species from time 0 to ``last``.

    The search watches the terms as they are projected onto the mesh, if it is ``at_every_site``.
    Otherwise it watches the fields at about a thousand places, which costs little on any mesh.
    """
    fields = [field for each in species if each.physical for field in each.physical.forcing]
    if not (fields and last):
        return Breakpoints(np.empty(0), np.empty(0), [])
    stated = zip(*(_stated_events(field, last) for field in fields), strict=True)
    events, nonsmooth = (np.concatenate(times) / last for times in stated)
    around = np.outer(events[events > _EARLIEST], 1 + _EPSILON * np.array([-6, -1, 1, 6])).ravel()
    samples = np.union1d(_FIRST_SAMPLES, around[around < 1])
    if at_every_site:
        signals = [signal for each in species for signal in _signals(each, last)]
    else:
        signals = [
            _signal_of_field(field, species[0].mesh, last, _FEW_PLACES)
            for field in _by_composition(fields)
        ]
    traces, nonsmooth = _traces_and_jumps(signals, samples, nonsmooth)
    shortest = np.diff(nonsmooth, prepend=0).min(initial=1)
    if shortest < _SPACING and any(isinstance(each.function, PythonFunction) for each in fields):
        # One pulse was found by luck, so others like it may lie between the samples.
        evenly = np.linspace(0, 1, int(min(1 / shortest, _MAX_EVEN_SAMPLES)) + 2)[1:]
        traces, nonsmooth = _traces_and_jumps(signals, np.union1d(samples, evenly), nonsmooth)
    is_a_jump, times = np.zeros(len(nonsmooth), dtype=bool), [nonsmooth]
    for curve, negligible in traces:  # a jump that a formula states counts, however small
        before, after = curve(np.outer([1 - 5 * _EPSILON, 1 + 5 * _EPSILON], nonsmooth))
        is_a_jump |= np.abs(after - before) > 1e-6 * negligible
        for begin, end in pairwise([0.0, *nonsmooth, 1.0]):
            times.append(np.fromiter(_bisections(curve, negligible, begin, end), float))
    times += map(_towards_a_singular_start, signals)
    curves = [curve for curve, _ in traces]
    return Breakpoints(nonsmooth[is_a_jump], np.unique(np.concatenate(times)), curves)


def _traces_and_jumps(
    signals: list[Signal], samples: FloatArray, known: FloatArray
) -> tuple[list[tuple[Curve, float]], FloatArray]:
    """Trace the signals from these ``samples``, and add their jumps to the ``known`` times."""
    traces = [_trace_signal(signal, samples) for signal in signals]
    for (x, y), negligible in traces:
        is_a_jump = (np.diff(x) < _EPSILON * x[1:]) & (np.abs(np.diff(y)) > negligible)
        known = _merged(np.r_[_merged(known), _merged(x[1:][is_a_jump])])
    return traces, known


def _stated_events(field: Field, last: float) -> Events:
    """Return the times at which a formula switches, or a table has a row, in the user's units."""
    if isinstance(field.function, Formula):
        return locate_events(field.name, field.function.event_functions, last)
    rows = np.empty(0) if field.table is None else field.table.x
    rows = rows[(rows > 0) & (rows < last)]
    return Events(rows, rows)


def _merged(times: FloatArray) -> FloatArray:
    """Return one time for each cluster within rounding error, apart from the run's own ends."""
    times = np.sort(times[(times > _EARLIEST) & (times < 1 - 4 * _EPSILON)])
    return times[np.diff(times, prepend=0) > 4 * _EPSILON * times]


def _signals(species: DiscreteSpecies, last: float) -> list[Signal]:
    """Return a signal for each term that varies, in a run that lasts until this time."""
    jumps, reactions = species.walk.jumps, species.physical.reactions if species.physical else {}
    terms: list[Signal] = [partial(rate, jumps.axes) for rate in species.walk.terms.unsteady_rates]
    if jumps.varies_in_time:
        terms.append(lambda when: jumps.p_right(when) - 0.5)
    signals: list[Signal] = [
        partial(_weighted_sum, term, last / species.dt, jumps.size) for term in terms
    ]
    unsteady = _by_composition(field for field in reactions.values() if field.varies_in_time)
    return signals + [_signal_of_field(field, species.mesh, last, math.inf) for field in unsteady]


def _by_composition(fields: Iterable[Field]) -> Iterator[Field]:
    """Yield each field; and a reaction once for each composition, so that none masks another."""
    for field in fields:
        yield from [replace(field, compositions=[each]) for each in field.compositions] or [field]


def _signal_of_field(field: Field, mesh: Mesh, last: float, places: float) -> Signal:
    """Return the signal of a field at its landmarks, and at up to about this many of the sites."""
    axes = []
    for name, grid in zip(field.coordinates, mesh.grids, strict=True):
        stride = math.ceil(grid.sites / min(places ** (1 / mesh.ndim), grid.sites))
        landmarks = with_midpoints(field.landmarks(name, grid.low, grid.high))
        x = [*grid.positions[::stride], grid.low, grid.high, *landmarks]
        axes.append(grid.clip(np.array(x if name in field.function.uses else x[:1])))
    points = [x[None] for x in np.ix_(*axes)] if field.is_local else [x[None] for x in mesh.points]

    def values_at(t: FloatArray) -> FloatArray:
        values = field(points, t.reshape(-1, *(1,) * mesh.ndim))
        return np.where(np.isfinite(values), values, 0.0)

    return partial(_weighted_sum, values_at, last, math.prod(x.size for x in points))


def _weighted_sum(term: Signal, scale: float, size: int, times: FloatArray) -> FloatArray:
    """Sum the ``size`` values of a ``term`` at each of the ``times``, multiplied by a ``scale``.

    The weights are irregular, so that changes at different places do not cancel.
    """
    sums = []
    for first, count in in_blocks(0, len(times), _VALUES_AT_ONCE // size):
        values = term(times[first : first + count] * scale).reshape(count, -1)
        sums.append(values @ (0.1 + np.sqrt(2) * np.arange(values.shape[1]) ** 2 % 1))
    return np.concatenate(sums)


def _trace_signal(signal: Signal, samples: FloatArray) -> tuple[Curve, float]:
    """Return the signal's course, and the size of a change in it that is too small to follow."""
    sampled = signal(samples)
    evenly = Curve(samples, sampled)(np.linspace(0, 1, 1025)[1:])
    median, count = np.median(evenly), 0
    spread = max(np.abs(evenly - median).mean(), 1e-6 * np.ptp(sampled), 1e-7 * abs(median), 1e-290)

    def misfit(left: FloatArray, middle: FloatArray, right: FloatArray) -> FloatArray:
        nonlocal count, spread
        if (count := count + len(middle)) > _MAX_SAMPLES:
            raise Refusal("the forcing changes too often to be followed; shorten the run")
        spread = max(spread, 1e-6 * np.abs(middle - median).max())
        scale = np.maximum(spread, np.abs(middle - median))
        return np.abs(middle - (left + right) / 2) / (_TRACE_TOLERANCE * scale)

    curve = trace(lambda t: sampled if t is samples else signal(t), samples, misfit, _MAX_HALVINGS)
    return curve, _PREDICTION_TOLERANCE * spread


def _bisections(curve: Curve, negligible: float, begin: float, end: float) -> Iterator[float]:
    """Yield the times that halve an interval, until a quartic predicts the curve on each piece."""
    first, last = interior(begin * (1 + 4 * _EPSILON), end * (1 - 4 * _EPSILON))
    first = max(first, curve.x[0])
    known = slice(*np.searchsorted(curve.x, [first, last]))
    if known.stop - known.start < 2 or not are_distinct(first, last):
        return
    centre, half = (first + last) / 2, (last - first) / 2
    quartic = _FIT_A_QUARTIC @ curve(centre + half * _QUARTIC_POINTS)
    error = np.abs(np.polyval(quartic, (curve.x[known] - centre) / half) - curve.y[known]).max()
    if error > max(negligible, _PREDICTION_TOLERANCE * np.ptp(curve.y[known])):
        middle = (begin + end) / 2
        yield from _bisections(curve, negligible, begin, middle)
        yield middle
        yield from _bisections(curve, negligible, middle, end)


def _towards_a_singular_start(signal: Signal) -> FloatArray:
    """Return a breakpoint in each decade that adds to the integral of a signal like ``t**-p``."""
    earlier, later = np.abs(signal(np.array([1e-20, 1e-10])))
    if not earlier > 2 * later > 0:
        return np.empty(0)
    power = 1 - np.log10(earlier / later) / 10
    if power < _DIGITS_OF_AN_INTEGRAL / _MAX_DECADES:
        raise Refusal(f"a rate that starts as t^{power - 1:.3g} is too singular to be followed")
    return 10.0 ** -np.arange(1, _DIGITS_OF_AN_INTEGRAL / power)
