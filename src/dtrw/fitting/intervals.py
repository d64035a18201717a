"""Standard errors, and intervals from the profile of the sum of squares.

An interval ends where the least sum of squares, with its unknown pinned there, has risen by as much
as it would over the half-width that the noise gives a linear model. Near a bound, such as
alpha = 1, less of a rise is needed: Feldman and Cousins (1998), Phys. Rev. D 57, 3873.
"""

import math
from collections.abc import Sequence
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
_ON_A_ROUGH_GRID = 3.0
"""A minimum found on a first grid may have this many times its true squares."""
_INDISTINCT = 1e-7
"""A change of the residuals below this share of the data is no more than the error of a solve."""


class Uncertainty:
    """How well a minimum of the objective is determined, given any other ``minima``.

    Attributes:
        is_idle: For each unknown, whether it has no effect here.
        met: The trials along the profiles so far.
    """

    def __init__(self, objective: Objective, values: Values, minima: Sequence[Trial] = ()) -> None:
        self._minima = minima
        self.objective, self.values, self.unknowns = objective, values, objective.unknowns
        self.residuals, self.jacobian = objective.residuals(values), objective.jacobian(values)
        points = objective.data.points
        least = _INDISTINCT * np.linalg.norm(points.weights * points.values)
        is_of_the_problem = np.array([unknown.slots != () for unknown in self.unknowns], dtype=bool)
        self.is_idle = is_of_the_problem & (np.linalg.norm(self.jacobian, axis=0) <= least)
        self.jacobian[:, self.is_idle] = 0
        self.noise = Noise.of(objective.data, self.residuals, self.jacobian)
        self.met: list[Trial] = []

    @cached_property
    def correlations(self) -> FloatArray:
        """Between the estimates, with D and its kin taken at the typical time."""
        sizes = np.linalg.norm(self.jacobian, axis=0)
        columns = self.jacobian / np.where(sizes, sizes, 1)
        covariance = np.linalg.inv(columns.T @ columns + 1e-14 * np.eye(len(sizes)))
        return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))

    def spread(self, index: int) -> float:
        """An unknown's standard error as an offset, again at the typical time."""
        return _Profile(self, self.jacobian, index).half_width / self.noise.quantile

    def stderr(self, index: int) -> float:
        """An unknown's standard error."""
        unknown, half_width = self.unknowns[index], _Profile(self, self._plain, index).half_width
        return half_width * unknown.slope(self.values[unknown.name]) / self.noise.quantile

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """An end that the data do not set is at the unknown's bound."""
        profiles = {u.name: _Profile(self, self._plain, i) for i, u in enumerate(self.unknowns)}
        return {name: (profile.end(-1), profile.end(1)) for name, profile in profiles.items()}

    @cached_property
    def rivals(self) -> list[Trial]:
        """Other minima that lie outside the intervals, and yet fit about as well or better."""
        objective, variance = self.objective, self.noise.variances[0]
        least, rivals = objective.squares(self.values), []
        for other in self._minima:
            may_be_close = other.squares < _ON_A_ROUGH_GRID * max(least, variance)
            if (
                may_be_close
                and self._is_outside(other)
                and objective.squares(other.values) < math.inf
            ):
                rivals.append(Trial(objective, objective.minimum(other.values)))
        as_good = least + self.noise.quantile**2 * variance
        return [each for each in rivals if each.squares < as_good and self._is_outside(each)]

    def lower_minimum(self) -> Values | None:
        """Values with smaller squares, if the intervals or the rivals have come upon any."""
        _ = self.intervals
        lowest = min(self.met + self.rivals, key=lambda trial: trial.squares, default=None)
        less = np.sum(self.residuals**2) - _CLOSE_ENOUGH * self.noise.variances[0]
        return lowest.values if lowest and lowest.squares < less else None

    def _is_outside(self, trial: Trial) -> bool:
        return any(not low <= trial.values[n] <= high for n, (low, high) in self.intervals.items())

    def band(self, slopes: FloatArray) -> FloatArray:
        """The half-width of the interval of each prediction that has these ``slopes``."""
        sizes = np.linalg.norm(self.jacobian, axis=0)
        sizes[sizes == 0] = np.inf
        gains = np.linalg.pinv(self.jacobian / sizes, rcond=1e-3).T
        return self.noise.half_widths(gains @ (slopes / sizes).T)

    @cached_property
    def _plain(self) -> FloatArray:
        """The Jacobian in which alpha moves alone."""
        plain, names = self.jacobian.copy(), [unknown.name for unknown in self.unknowns]
        log_time = math.log(self.objective.data.typical_time)
        for unknown, column in zip(self.unknowns, self.jacobian.T, strict=True):
            if unknown.exponent:
                value = self.values[unknown.name]
                plain[:, names.index(unknown.exponent)] += (
                    log_time * value / unknown.slope(value) * column
                )
        return plain


class _Profile:
    """The least sum of squares, against the offset of one unknown."""

    def __init__(self, of: Uncertainty, jacobian: FloatArray, index: int) -> None:
        self._of, self._unknown = of, of.unknowns[index]
        self._value = of.values[self._unknown.name]
        self._others = [unknown for unknown in of.unknowns if unknown is not self._unknown]
        column, self._rest = jacobian[:, index], np.delete(jacobian, index, axis=1)
        self._following = -_regression(self._rest, column)
        own = column + self._rest @ self._following
        size = float(np.linalg.norm(own))
        is_distinct = size > _INDISTINCT * np.linalg.norm(column)
        self._is_made_up_for = column.any() and not is_distinct
        direction = own / size if is_distinct else np.full(len(own), len(own) ** -0.5)
        self._rise = float(of.noise.half_widths(direction[:, None])[0])
        self.half_width = self._rise / size if is_distinct else math.inf

    def end(self, side: int) -> float:
        """The low or the high end of the interval."""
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
            least = self._least(self._of.objective, side * offset)
            self._of.met.append(least)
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
        rise = least.squares - least.objective.squares(self._of.values)
        down, up = self._unknown.room(self._value)
        from_a_bound = max(min(offset - down, up - offset), 0) / self.half_width
        return math.sqrt(max(rise, 0)) / (self._rise * _near_a_bound(from_a_bound))

    def _outlasts_the_grid(self, least: Trial, offset: float) -> bool:
        """Where a diffusivity is far below its estimate, the rise may be the grid's own error."""
        objective, values = least.objective, self._of.values
        sizes = [unknown.name for unknown in objective.unknowns if unknown.is_logarithmic]
        if least.squares == math.inf or all(least.values[n] > values[n] / _FAR for n in sizes):
            return True
        finer = replace(objective, dx=objective.dx / 2)
        if finer.squares(values) == math.inf:
            return True
        before = self._share_of_the_rise(least, offset)
        return (
            self._share_of_the_rise(self._least(finer, offset, least.values), offset) > 0.7 * before
        )

    def _least(self, objective: Objective, offset: float, near: Values | None = None) -> Trial:
        """The others follow as in a linear model, and are sought anew only if that is not close."""
        values, unknown = self._of.values, self._unknown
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
    return inside.offset + min(max(way, clearance), 1 - clearance) * (
        outside.offset - inside.offset
    )


def _near_a_bound(half_widths: float) -> float:
    """The share of the usual half-width that is needed, for a value so far from a bound."""
    if not half_widths < 1:
        return 1.0
    distance = max(half_widths, 1e-6) * _NORMAL_QUANTILE

    def shortfall(quantile: float) -> float:
        past_the_bound = (distance**2 + quantile**2) / (2 * distance)
        return ndtr(quantile) - ndtr(-past_the_bound) - CONFIDENCE

    return brentq(shortfall, max(distance, 1), 2) / _NORMAL_QUANTILE
