"""Run the stages of a fit in order, whether of one curve or of many.

1. Scan for a good initial guess, descend to a minimum, and refine the grid.
2. Fit ordinary diffusion (alpha = 1) for comparison.
3. Compute the confidence intervals.
4. If those exclude alpha = 1, fit ordinary diffusion in other shapes.

If stage 2 or 3 comes upon a lower sum of squares, the search resumes from there.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from dtrw.fitting.comparisons import Comparisons, first_curve, fit_ordinary_diffusion
from dtrw.fitting.grids import refine_grid
from dtrw.fitting.objective import C
from dtrw.fitting.uncertainty import Statistics, statistics_of
from dtrw.numerics.progress import Progress, silent

_MAX_RESUMPTIONS = 3


class StagedProgress:
    """A reporter of progress through stages whose numbers of solves are not known in advance."""

    def __init__(self, progress: Progress, curves: int) -> None:
        self._progress, self._done, self._until = progress, 0.0, 0.0
        self._solves = 15 * curves

    @contextmanager
    def running(self) -> Iterator["StagedProgress"]:
        """Silence warnings, since the result keeps those of the final problem, and then finish.

        At the end the user's progress function is dropped, so that the result can be pickled.
        """
        with warnings.catch_warnings(action="ignore"):
            yield self
        self._progress(1.0)
        self._progress = silent

    def begin(self, until: float) -> None:
        """Finish the present stage, and begin one that ends at the fraction ``until``."""
        self._done, self._until = self._until, until

    def advance(self) -> None:
        """Count one solve for each curve as a fifteenth of what is left of the stage."""
        self._done += (self._until - self._done) / self._solves
        self._progress(self._done)


class _Search(Protocol[C]):
    """What ``Search`` and ``JointSearch`` have in common."""

    minima: list[C]

    def scan(self) -> None: ...
    def descend(self) -> C: ...
    def restart(self, best: C) -> C: ...
    def resume(self, start: C) -> C: ...


def estimate(search: _Search[C], stages: StagedProgress) -> tuple[Statistics[C], Comparisons]:
    """Find the minimum and its intervals, and fit the models with which it is compared."""
    stages.begin(until=0.15)
    search.scan()
    stages.begin(until=0.5)
    best = refine_grid(search.restart(search.descend()))

    stages.begin(until=0.6)
    ordinary = fit_ordinary_diffusion(best)
    alphas = {each.name: 1.0 for each in first_curve(best).model.parametric.of_kind("alpha")}
    if alphas and ordinary and ordinary < best:
        guess = best.with_curves_at({k: v.values | alphas for k, v in ordinary.curves.items()})
        best = min(best, refine_grid(search.resume(guess)))

    stages.begin(until=0.85)
    statistics = statistics_of(best, search.minima)
    for _ in range(_MAX_RESUMPTIONS):
        if not (better := statistics.better()):
            break
        if not (minimum := refine_grid(search.resume(better))) < best:
            break
        best, statistics = minimum, statistics_of(minimum, search.minima)
        ordinary = min(filter(None, [ordinary, fit_ordinary_diffusion(best)]), default=None)

    stages.begin(until=1.0)
    comparisons = Comparisons(ordinary).with_uniform_loading(best)
    if any(statistics.excludes(name, 1.0) for name in alphas):
        comparisons = comparisons.with_other_shapes(best)
    return statistics, comparisons
