"""Standard errors, and intervals from the profile of the sum of squares.

An interval ends where the least sum of squares, with its unknown pinned there, has risen by as much
as it would over the half-width that the noise gives a linear model. Near a bound, such as alpha = 1,
less of a rise is needed: Feldman and Cousins (1998), Phys. Rev. D 57, 3873.
"""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from dtrw.fitting.noise import CONFIDENCE, Noise
from dtrw.fitting.objective import Objective
from dtrw.fitting.unknowns import Values
from dtrw.limits import Refusal
from dtrw.numerics.arrays import FloatArray

_NORMAL_QUANTILE = float(ndtri((1 + CONFIDENCE) / 2))
_CLOSE_ENOUGH, _MOST_TRIALS = 0.03, 14
_FURTHEST = {True: math.log(1e4), False: 1e3}
"""By whether the unknown is logarithmic: the offset past which an interval counts as open."""
_INDISTINCT = 1e-7
"""A change of the residuals below this share of the data is no more than the error of a solve."""


class Uncertainty:
    """How well a minimum of the objective is determined."""

    def __init__(self, objective: Objective, values: Values) -> None:
        self.objective, self.values, self.unknowns = objective, values, objective.unknowns
        self.residuals, self.jacobian = objective.residuals(values), objective.jacobian(values)
        points = objective.data.points
        least = _INDISTINCT * np.linalg.norm(points.weights * points.values)
        self.is_idle = np.linalg.norm(self.jacobian, axis=0) <= least
        self.is_idle &= [bool(unknown.slots) for unknown in self.unknowns]
        self.jacobian[:, self.is_idle] = 0
        self.noise = Noise.of(objective.data, self.residuals, self.jacobian)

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

    def interval(self, index: int) -> tuple[float, float]:
        """An unknown's interval. An end that the data do not set is at the unknown's bound."""
        profile = _Profile(self, self._plain, index)
        return profile.end(-1), profile.end(1)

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
        direction = own / size if is_distinct else np.full(len(own), len(own) ** -0.5)
        self._rise = float(of.noise.half_widths(direction[:, None])[0])
        self.half_width = self._rise / size if is_distinct else math.inf

    def end(self, side: int) -> float:
        """The low or the high end of the interval, by false position."""
        unknown = self._unknown
        bound, room = (
            (unknown.low, unknown.high)[side > 0],
            abs(unknown.room(self._value)[side > 0]),
        )
        furthest = _FURTHEST[unknown.is_logarithmic]
        room = min(room, furthest if unknown.slots else max(furthest, 10 * self.half_width), 1e150)
        inside, outside = (0.0, 0.0), None
        offset = min(self.half_width, room, 1.0 if unknown.slots else room)
        for _ in range(_MOST_TRIALS if room else 0):
            try:
                share = self._share_of_the_rise(side * offset)
            except Refusal:  # a possible problem, but past the reach of this grid
                return bound
            if abs(share - 1) < _CLOSE_ENOUGH:
                return unknown.moved(self._value, side * offset / share)
            if share < 1 and offset >= room:
                return bound
            inside, outside = ((offset, share), outside) if share < 1 else (inside, (offset, share))
            offset = _between(inside, outside) if outside else min(offset / max(share, 0.1), room)
        return unknown.moved(self._value, side * offset) if outside else bound

    def _share_of_the_rise(self, offset: float) -> float:
        """The root of the rise in the squares, over that at the end of the interval."""
        rise = self._least_squares(offset) - float(np.sum(self._of.residuals**2))
        down, up = self._unknown.room(self._value)
        from_a_bound = max(min(offset - down, up - offset), 0) / self.half_width
        return math.sqrt(max(rise, 0)) / (self._rise * _near_a_bound(from_a_bound))

    def _least_squares(self, offset: float) -> float:
        """The others follow as in a linear model, and are sought anew only if that is not close."""
        objective, values, unknown = self._of.objective, self._of.values, self._unknown
        pinned = values | {unknown.name: unknown.moved(self._value, offset)}
        moves = zip(self._others, offset * self._following, strict=True)
        guess = pinned | {
            other.name: other.moved(values[other.name], move) for other, move in moves
        }
        with suppress(ValueError):
            residuals = objective.residuals(guess)
            to_gain = np.sum((self._rest @ _regression(self._rest, residuals)) ** 2)
            if to_gain < _CLOSE_ENOUGH * self._rise**2:
                return objective.squares(guess)
        start = min(guess, pinned, key=objective.squares)
        try:
            return objective.squares(objective.minimum(start, pinned=unknown))
        except Refusal:
            raise
        except ValueError:
            return math.inf


def _regression(columns: FloatArray, target: FloatArray) -> FloatArray:
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes == 0] = np.inf
    return np.linalg.lstsq(columns / sizes, target, rcond=1e-7)[0] / sizes


def _between(inside: tuple[float, float], outside: tuple[float, float]) -> float:
    """The offset at which a line through two trials reaches one, kept clear of them both."""
    way = 0.5 if outside[1] == math.inf else (1 - inside[1]) / (outside[1] - inside[1])
    return inside[0] + min(max(way, 0.05), 0.95) * (outside[0] - inside[0])


def _near_a_bound(half_widths: float) -> float:
    """The share of the usual half-width that is needed, for a value so far from a bound."""
    if not half_widths < 1:
        return 1.0
    distance = max(half_widths, 1e-6) * _NORMAL_QUANTILE

    def shortfall(quantile: float) -> float:
        past_the_bound = (distance**2 + quantile**2) / (2 * distance)
        return ndtr(quantile) - ndtr(-past_the_bound) - CONFIDENCE

    return brentq(shortfall, max(distance, 1), 2) / _NORMAL_QUANTILE
