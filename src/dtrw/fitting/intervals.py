"""Intervals from the profile of the sum of squares.

An interval ends where the least sum of squares, with its unknown pinned there, has risen by as much
as it would over the half-width that the noise gives a linear model. Near a bound, such as
alpha = 1, less of a rise is needed: Feldman and Cousins (1998), Phys. Rev. D 57, 3873.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from dtrw.fitting.noise import CONFIDENCE, Noise
from dtrw.fitting.objective import Objective, Trial
from dtrw.fitting.unknowns import Values
from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray

_NORMAL_QUANTILE = float(ndtri((1 + CONFIDENCE) / 2))
_CLOSE_ENOUGH, _MOST_TRIALS = 0.03, 14
_FAR, _FURTHEST = 3.0, 1e4
"""Factors by which a value may differ from its estimate."""
_LASTING = 0.7
"""The share of a rise that has to remain on a finer grid, for it not to be the grid's own."""
INDISTINCT = 1e-7
"""A change of the residuals below this share of the data is no more than the error of a solve."""


class Profile:
    """The least sum of squares, against the offset of one unknown from the ``best``.

    Attributes:
        half_width: Of the interval, as an offset, were the model linear.
    """

    def __init__(self, best: Trial, noise: Noise, jacobian: FloatArray, index: int) -> None:
        self._objective, self._values, self._noise = best.objective, best.values, noise
        unknowns = best.objective.unknowns
        self._unknown, self._value = unknowns[index], best.values[unknowns[index].name]
        self._trials: list[Trial] = []
        self._others = [unknown for unknown in unknowns if unknown is not self._unknown]
        column, self._rest = jacobian[:, index], np.delete(jacobian, index, axis=1)
        self._following = -_regression(self._rest, column)
        own = column + self._rest @ self._following
        size = float(np.linalg.norm(own))
        is_distinct = size > INDISTINCT * np.linalg.norm(column)
        self._is_made_up_for = column.any() and not is_distinct
        direction = own / size if is_distinct else np.full(len(own), len(own) ** -0.5)
        self._rise = float(noise.half_widths(direction[:, None])[0])
        self.half_width = self._rise / size if is_distinct else math.inf

    @property
    def stderr(self) -> float:
        """In the unknown's own units."""
        return self.half_width * self._unknown.slope(self._value) / self._noise.quantile

    @cached_property
    def interval(self) -> tuple[float, float]:
        """An end that the data do not set is at the unknown's bound."""
        return self._end(-1), self._end(1)

    def trials(self) -> list[Trial]:
        """Those that it takes to find the interval."""
        _ = self.interval
        return self._trials

    def _end(self, side: int) -> float:
        unknown = self._unknown
        try:
            offset = None if self._is_made_up_for else self._offset_of_the_end(side)
        except Refusal:  # a possible problem, but past the reach of this grid
            offset = None
        if offset is None:
            return unknown.low if side < 0 else unknown.high
        return unknown.moved(self._value, offset)

    def _offset_of_the_end(self, side: int) -> float | None:
        """By false position. None, if there is no end before the bound."""
        room = min(abs(self._unknown.room(self._value)[side > 0]), self._furthest)
        inside, outside = _Rise(0, 0), None
        offset = min(self.half_width, room, 1.0 if self._unknown.slots else room)
        for trials in range(_MOST_TRIALS if room else 0):
            least = self._least(self._objective, side * offset)
            self._trials.append(least)
            rise = _Rise(offset, self._share_of_the_rise(least, side * offset))
            if rise.share > 1 - _CLOSE_ENOUGH and not self._outlasts_the_grid(least, side * offset):
                return None
            if abs(rise.share - 1) < _CLOSE_ENOUGH:
                return side * offset / rise.share
            if rise.share < 1 and offset >= room:
                return None
            inside, outside = (rise, outside) if rise.share < 1 else (inside, rise)
            further = min(offset / max(rise.share, 0.1), room)
            offset = _between(inside, outside, 0.05 if trials < 3 else 0.3) if outside else further
        return side * offset if outside else None

    @property
    def _furthest(self) -> float:
        """The offset past which an interval counts as open."""
        if self._unknown.is_logarithmic:
            return math.log(_FURTHEST)
        is_linear = not self._unknown.slots and self.half_width < math.inf
        return max(_FURTHEST, _FURTHEST * self.half_width if is_linear else 0)

    def _share_of_the_rise(self, least: Trial, offset: float) -> float:
        """The root of the rise in the squares, over that at the end of the interval."""
        rise = least.squares - least.objective.squares(self._values)
        down, up = self._unknown.room(self._value)
        from_a_bound = max(min(offset - down, up - offset), 0) / self.half_width
        return math.sqrt(max(rise, 0)) / (self._rise * _near_a_bound(from_a_bound))

    def _outlasts_the_grid(self, least: Trial, offset: float) -> bool:
        """Where a diffusivity is far below its estimate, the rise may be the grid's own error."""
        objective, values = least.objective, self._values
        sizes = [unknown.name for unknown in objective.unknowns if unknown.is_logarithmic]
        if least.squares == math.inf or all(least.values[n] > values[n] / _FAR for n in sizes):
            return True
        finer = replace(objective, dx=objective.dx / 2)
        if finer.squares(values) == math.inf:
            return True
        on_each = least, self._least(finer, offset, least.values)
        before, after = (self._share_of_the_rise(trial, offset) for trial in on_each)
        return after > _LASTING * before

    def _least(self, objective: Objective, offset: float, near: Values | None = None) -> Trial:
        """The others follow as in a linear model, and are sought anew only if that is not close."""
        values, unknown = self._values, self._unknown
        pinned = values | {unknown.name: unknown.moved(self._value, offset)}
        moves = zip(self._others, (offset * self._following).tolist(), strict=True)
        guess = near or pinned | {u.name: u.moved(values[u.name], move) for u, move in moves}
        negligible = _CLOSE_ENOUGH * self._rise**2
        with suppress(ValueError):
            to_gain = self._rest @ _regression(self._rest, objective.residuals(guess))
            if np.sum(to_gain**2) < negligible:
                return Trial(objective, guess)
        start = min(guess, pinned, key=objective.squares)
        try:
            return Trial(objective, objective.minimum(start, unknown, within=negligible))
        except Refusal:
            raise
        except ValueError:
            return Trial(objective, start)


class _Rise(NamedTuple):
    offset: float
    share: float


def _regression(columns: FloatArray, target: FloatArray) -> FloatArray:
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes == 0] = np.inf
    return np.linalg.lstsq(columns / sizes, target, rcond=1e-7)[0] / sizes


def _between(inside: _Rise, outside: _Rise, clearance: float) -> float:
    """The offset at which a line through two trials reaches one, kept clear of them both."""
    way = 0.5 if outside.share == math.inf else (1 - inside.share) / (outside.share - inside.share)
    cleared = min(max(way, clearance), 1 - clearance)
    return inside.offset + cleared * (outside.offset - inside.offset)


def _near_a_bound(half_widths: float) -> float:
    """The share of the usual half-width that is needed, for a value so far from a bound."""
    if not half_widths < 1:
        return 1.0
    distance = max(half_widths, 1e-6) * _NORMAL_QUANTILE

    def shortfall(quantile: float) -> float:
        past_the_bound = (distance**2 + quantile**2) / (2 * distance)
        return ndtr(quantile) - ndtr(-past_the_bound) - CONFIDENCE

    return brentq(shortfall, max(distance, 1), 2) / _NORMAL_QUANTILE
