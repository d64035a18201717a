"""How well a minimum is determined: its noise, standard errors, intervals and rivals."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dtrw.fitting.intervals import INDISTINCT, Profile
from dtrw.fitting.noise import Noise
from dtrw.fitting.objective import Objective, Trial
from dtrw.fitting.unknowns import Values
from dtrw.numerics.arrays import FloatArray

_ON_A_ROUGH_GRID = 3.0
"""A minimum found on a first grid may have this many times its true squares."""
_NEGLIGIBLE = 0.03
"""A fall in the squares, as a share of the noise's variance."""


class Uncertainty:
    """Of a minimum of the objective, given any other ``minima`` that the search has found.

    Attributes:
        is_idle: For each unknown, whether it has no effect here.
    """

    def __init__(self, objective: Objective, values: Values, minima: Sequence[Trial] = ()) -> None:
        self.objective, self.values, self.unknowns = objective, values, objective.unknowns
        self.residuals, self.jacobian = objective.residuals(values), objective.jacobian(values)
        self._best, self._minima = Trial(objective, values), minima
        points = objective.data.points
        least = INDISTINCT * np.linalg.norm(points.weights * points.values)
        is_of_the_problem = np.array([unknown.slots != () for unknown in self.unknowns], dtype=bool)
        self.is_idle = is_of_the_problem & (np.linalg.norm(self.jacobian, axis=0) <= least)
        self.jacobian[:, self.is_idle] = 0
        self.noise = Noise.of(objective.data, self.residuals, self.jacobian)

    @cached_property
    def stderr(self) -> Values:
        """Of each unknown."""
        return {name: profile.stderr for name, profile in self._profiles.items()}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """They span those of any rivals. An end that the data do not set is at the bound."""
        minima = [self, *(Uncertainty(self.objective, rival.values) for rival in self.rivals)]
        spanning = {}
        for name in self._profiles:
            lows, highs = zip(*(each._profiles[name].interval for each in minima), strict=True)
            spanning[name] = min(lows), max(highs)
        return spanning

    @cached_property
    def correlations(self) -> FloatArray:
        """Between the estimates, with D and its kin taken at the typical time."""
        columns = self.jacobian / self._sizes
        covariance = np.linalg.inv(columns.T @ columns + INDISTINCT**2 * np.eye(len(self._sizes)))
        return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))

    def spread(self, index: int) -> float:
        """An unknown's standard error as an offset, again at the typical time."""
        profile = Profile(self._best, self.noise, self.jacobian, index)
        return profile.half_width / self.noise.quantile

    def band(self, slopes: FloatArray) -> FloatArray:
        """The half-width of the interval of each prediction that has these ``slopes``."""
        gains = np.linalg.pinv(self.jacobian / self._sizes, rcond=1e-3).T
        return self.noise.half_widths(gains @ (slopes / self._sizes).T)

    @cached_property
    def rivals(self) -> list[Trial]:
        """Other minima, outside its own intervals, that fit about as well or better."""
        objective, least, variance = self.objective, self._best.squares, self.noise.variances[0]
        close = (each for each in self._minima if each.squares < _ON_A_ROUGH_GRID * least)
        starts = [each.values for each in close if self._is_outside(each)]
        solvable = (start for start in starts if objective.squares(start) < math.inf)
        rivals = [Trial(objective, objective.minimum(start)) for start in solvable]
        as_good = least + self.noise.quantile**2 * variance
        return [each for each in rivals if each.squares < as_good and self._is_outside(each)]

    def lower_minimum(self) -> Values | None:
        """Values with smaller squares, if any lie along the profiles or among the rivals."""
        on_profiles = [trial for profile in self._profiles.values() for trial in profile.trials()]
        lowest = min([self._best, *on_profiles, *self.rivals], key=lambda trial: trial.squares)
        gain = self._best.squares - lowest.squares
        return lowest.values if gain > _NEGLIGIBLE * self.noise.variances[0] else None

    def _is_outside(self, trial: Trial) -> bool:
        own = {name: profile.interval for name, profile in self._profiles.items()}
        return any(not low <= trial.values[name] <= high for name, (low, high) in own.items())

    @cached_property
    def _sizes(self) -> FloatArray:
        sizes = np.linalg.norm(self.jacobian, axis=0)
        return np.where(sizes, sizes, np.inf)

    @cached_property
    def _profiles(self) -> dict[str, Profile]:
        """For these, alpha has to move alone, without D and its kin making up for it."""
        plain, names = self.jacobian.copy(), [unknown.name for unknown in self.unknowns]
        log_time = math.log(self.objective.data.typical_time)
        for unknown, column in zip(self.unknowns, self.jacobian.T, strict=True):
            if unknown.exponent:
                value = self.values[unknown.name]
                made_up = log_time * value / unknown.slope(value)
                plain[:, names.index(unknown.exponent)] += made_up * column
        return {n: Profile(self._best, self.noise, plain, index) for index, n in enumerate(names)}
