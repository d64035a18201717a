"""The step-size controller: how large an error a step may make, and how long the next step is."""

import math

import numpy as np

from dtrw.numerics.arrays import FloatArray

ORDER = 4
"""The local error estimate goes as this power of the step size."""
_SAFETY_FACTOR, _MIN_FACTOR, _MAX_FACTOR = 0.85, 0.1, 4.0
_LOCAL_FRACTION = 0.05
"""The fraction of the tolerance that a single step may use."""
_RELATIVE_FLOOR = 1e-12
"""Below this fraction of the largest amount so far, the tolerance is no longer relative."""
_TRANSIENT = 0.1
"""Errors made well before this fraction of an interval lie in parts that die away by its end,
unless a reaction comes first and preserves them."""
_MAX_E_FOLDS = 30
"""The allowed error is divided by no more than this, however much an amount grows or falls."""


class StepController:
    """An integral controller, which judges each species' error against its own largest amount.

    Attributes:
        tolerance: The relative error that the solution may have.
        proposed: The size of the next step.
        largest: Each species' largest amount on a site so far.
        worst: The largest ratio of an accepted step's error to what was allowed. It is above one
            only for a step that could be made no shorter.
    """

    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.proposed = tolerance, 0.0
        self.largest, self.worst = np.zeros(1), 0.0

    def next_step(self, remaining: float) -> float:
        """Return the size of the next step, stretched a little if that ends the interval."""
        return remaining if 1.05 * self.proposed >= remaining else self.proposed

    def allowed_errors(self, scales: FloatArray, slack: float) -> FloatArray:
        """Return each species' allowed error, given its largest amount and a transient's slack."""
        scales = np.maximum(scales, _RELATIVE_FLOOR * self.largest + 1e-300)
        return _LOCAL_FRACTION * self.tolerance * slack * scales

    def judge(self, h: float, error_ratio: float, min_step: float) -> bool:
        """Set ``proposed``, and return whether a step of size ``h`` is accepted.

        Args:
            h: The size of the step that was tried.
            error_ratio: Its estimated error, over the allowed one.
            min_step: The shortest step. One of about this size is accepted whatever its error.
        """
        if not math.isfinite(error_ratio):
            raise ValueError("the solution passed the range of doubles")
        factor = _SAFETY_FACTOR * max(error_ratio, 1e-9) ** (-1 / ORDER)
        proposed = max(h * min(max(factor, _MIN_FACTOR), _MAX_FACTOR), min_step)
        was_cut_short = h < self.proposed and factor > 1
        self.proposed = max(proposed, self.proposed) if was_cut_short else proposed
        if error_ratio > 1 and h > 1.1 * min_step:
            return False
        self.worst = max(self.worst, error_ratio)
        return True

    def reject_diverged(self, h: float) -> None:
        """Propose a shorter step, after one of size ``h`` whose equations could not be solved."""
        self.proposed = h / _MAX_FACTOR


def transient_slack(elapsed: float, length: float, reaction_rate: float) -> float:
    """Return the factor by which a step may exceed the tolerance, early in an interval."""
    return max(_TRANSIENT / max(1 / length, reaction_rate) / elapsed, 1.0)


def error_growth(before: FloatArray, after: FloatArray, steps: float, growth: float) -> FloatArray:
    """Return the factor by which each species' relative error is expected to grow over the run.

    Relative errors add up over each e-fold by which an amount falls or grows.

    Args:
        before, after: The amounts at the two ends of a step, as ``[species, site]``.
        steps: How many such steps the run would take.
        growth: The e-folds of the fastest growth by reactions, over the run.
    """
    was, now = np.abs(before).sum(axis=1), np.abs(after).sum(axis=1)
    fall = np.maximum(was - now, 0) / (was + 1e-300)
    return np.minimum(np.maximum(steps * fall, max(growth, 1.0)), _MAX_E_FOLDS)
