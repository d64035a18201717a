"""Estimating the error of an outcome from solutions on other meshes, at a bounded cost.

If the error goes as ``dx**p``, a mesh that is finer by a factor f differs by the fraction
``1 - f**-p`` of it, and a coarser one by ``f**p - 1`` times it. A finer mesh measures the error
well, but may take far longer than the solve that it checks. A coarser one is cheap, but only
bounds the error. So the meshes are tried in this order:

1. a finer one, if that is quick;
2. coarser ones, which settle the matter if their bound is small;
3. a finer one, if that takes no more than a few times as long as the solve itself.

If none of them can be solved, there is no estimate, and the caller has to say so.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from dtrw.accuracy.comparison import (
    REFINEMENT_FACTOR,
    Discrepancy,
    largest,
    run_to_exact_times,
    task_for_exact_times,
    worst_discrepancy,
)
from dtrw.accuracy.indicators import THRESHOLD, Indicator
from dtrw.discretization import Discretization
from dtrw.limits import Limits, Refusal
from dtrw.solvers import Choice, Outcome, SolverOptions, Task, choose, run

QUICK_SECONDS, PATIENT_SECONDS = 0.5, 2.0
"""The estimated CPU time that a solve for a check may take at first, and when it is needed."""
_TIMES_THE_SOLVE = 4
"""When it is needed, such a solve may also take this many times as long as the one it checks."""
_MEMORY = 1.0
"""The memory in GiB that a finer mesh may take."""
_TOLERANCE, _TOLERANCE_FOR_SYSTEMS = 1e-4, 1e-3
"""The ``tolerance`` of the solves that check another."""
_SAFETY_FACTOR, _SAFETY_ON_THE_FINEST, _SAFETY_ON_A_COARSER = 1.4, 1.04, 1.5
"""The least factors by which an estimate is raised, since the error's order is only assumed."""
_SAFETY_AT_FIRST_ORDER = 3.0
"""This replaces the last where errors of first and second order may cancel on a coarser mesh. At a
lower order, the bound is wide enough by itself."""
_SECOND_OPINIONS = (9, 5)
"""The factors by which a yet finer mesh is refined. The first that is affordable is taken."""
_MAX_INDICATOR_TO_COARSEN = 0.3
"""With a larger indicator, a coarser mesh may miss just what the given one does."""
_MIN_LEFT_FOR_LAPLACE = 1e-3
"""The error of "laplace" is absolute, so it serves only while this fraction of the mass is left."""
_COARSENINGS = (2, 4, 8, 16)
"""The multiples of the spacing at which an exact method may stand in for paths."""


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Silence the warnings of a solve on a mesh that the user did not ask for."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield


class ErrorEstimate(NamedTuple):
    """The worst ``error`` of an outcome. If it ``is_a_bound``, it may be far too large."""

    error: Discrepancy
    is_a_bound: bool = False


@dataclass(frozen=True)
class ErrorEstimator:
    """The estimator of the error that one discretisation makes.

    Attributes:
        discretization: The problem, on the mesh that is judged.
        times: The times at which it is judged.
        indicator: The largest error indicator at those times, with the lowest order of any.
        options: The options of the solve that is checked.
        has_decayed: Whether too little of the mass is left for "laplace" to serve.
    """

    discretization: Discretization
    times: Sequence[float]
    indicator: Indicator
    options: SolverOptions
    has_decayed: bool

    @classmethod
    def of(
        cls,
        discretization: Discretization,
        outcome: Outcome,
        times: Sequence[float],
        indicator: Indicator,
    ) -> "ErrorEstimator":
        """Return the estimator for some of an outcome's ``times``."""
        walk, solutions = outcome.task.walk, outcome.solutions[0]
        least = min(each._size for each in solutions) if walk.terms.decay else walk.amount
        has_decayed = least < _MIN_LEFT_FOR_LAPLACE * walk.amount
        return cls(discretization, times, indicator, outcome.task.options, has_decayed)

    def estimate(self, outcome: Outcome) -> ErrorEstimate | None:
        """Return the error of an outcome on this mesh, or None if no other mesh can be solved."""
        seconds = max(PATIENT_SECONDS, _TIMES_THE_SOLVE * outcome.seconds)
        if outcome.kind == "sampled":
            return self._estimate_for_paths(max(PATIENT_SECONDS, outcome.seconds))
        with suppress(Refusal):
            return self.by_finer_mesh(outcome, QUICK_SECONDS)
        bound = self._by_coarser_meshes(outcome, seconds)
        if bound is None or bound.size > THRESHOLD:
            with suppress(Refusal):
                return self.by_finer_mesh(outcome, seconds)
        return bound and ErrorEstimate(bound, is_a_bound=True)

    def by_finer_mesh(self, outcome: Outcome, seconds: float) -> ErrorEstimate:
        """Return the error of an outcome, or refuse if a finer mesh takes over these ``seconds``.

        An error just under the threshold is measured again on a yet finer mesh, or else rounded up.
        So is any small error below first order, since two meshes can then agree by chance.
        """
        order = self.indicator.order
        error = self._against_finer(outcome, REFINEMENT_FACTOR, seconds)
        safety = max(_SAFETY_FACTOR, 1 / (1 - REFINEMENT_FACTOR**-order))
        if error.size > THRESHOLD or (safety * error.size < THRESHOLD and order >= 1):
            return ErrorEstimate(error._replace(at_boundaries=error.scaled(safety).at_boundaries))
        for factor in _SECOND_OPINIONS:
            with suppress(Refusal):
                again = self._against_finer(outcome, factor, seconds)
                error = again if order >= 1 else largest([error, again])
                safety = max(_SAFETY_ON_THE_FINEST, 1 / (1 - factor**-order))
                break
        return ErrorEstimate(error.scaled(safety), is_a_bound=error.size < THRESHOLD)

    @_without_warnings()
    def solved(self, method: str, seconds: float) -> Outcome:
        """Solve on this mesh as the user would, or refuse if that takes over these ``seconds``."""
        options = self._options(seconds)
        task = Task.of(self.discretization.assemble(options.limits), self.times, options)
        return run(task, method)

    @_without_warnings()
    def _against_finer(self, outcome: Outcome, factor: int, seconds: float) -> Discrepancy:
        """Return the discrepancy from a finer mesh, in the form that converges regularly."""
        finer = self.discretization.cell_integrated().refined(factor)
        options = self._options(seconds)
        task = task_for_exact_times(finer, self.times, options)
        reference = run_to_exact_times(task, self._reference_method(task))
        return worst_discrepancy(outcome, reference, self.times)

    @_without_warnings()
    def _by_coarser_meshes(self, outcome: Outcome, seconds: float) -> Discrepancy | None:
        """Return a bound on the error of an outcome, or None if coarser meshes give none.

        The error of a step depends on where it falls within a cell, so below second order one mesh
        could agree by chance, and two are used. Reactions on the lattice are of first order in dt.
        A coarser lattice could miss the same part of a quick forcing, so it is solved in continuous
        time then.
        """
        if self.indicator.size > _MAX_INDICATOR_TO_COARSEN:
            return None
        assembly, order = self.discretization.first, self.indicator.order
        if assembly.is_coupled and outcome.kind != "continuous":
            order = min(order, 1)
        is_forced = outcome.task.walk.varies_in_time and order < 2
        method = "adaptive" if outcome.kind == "continuous" or is_forced else "auto"
        options, bounds = self._options(seconds, self.options.limits.memory), []
        for factor in (2,) if order >= 2 else (2, 3):
            try:
                coarser = self.discretization.coarsened(factor)
                task = task_for_exact_times(coarser, self.times, options)
                found = run_to_exact_times(task, method)
            except ValueError:  # it is too slow, or too coarse for the domain or for the drift
                return None
            discrepancy = worst_discrepancy(found, outcome, self.times)
            safety = _SAFETY_AT_FIRST_ORDER if order == 1 else _SAFETY_ON_A_COARSER
            bounds.append(discrepancy.scaled(safety / (factor**order - 1)))
        return largest(bounds)

    def _estimate_for_paths(self, seconds: float) -> ErrorEstimate | None:
        """Return the error of the lattice walk that paths sample, whose noise would swamp it.

        An exact method stands in for the paths. If none is quick enough, the error of a coarser
        mesh is extrapolated to this one, at first order to be safe.
        """
        with suppress(Refusal):
            return self.estimate(self.solved("auto", seconds))
        for factor in _COARSENINGS if self.indicator.size <= _MAX_INDICATOR_TO_COARSEN else ():
            with suppress(ValueError):  # it is too slow, or too coarse for the domain or the drift
                coarser = replace(self, discretization=self.discretization.coarsened(factor))
                found = coarser.estimate(coarser.solved("auto", seconds))
                return found and ErrorEstimate(found.error.scaled(1 / factor), is_a_bound=True)
        return None

    def _reference_method(self, task: Task) -> Choice:
        """Choose the quickest method that misses nothing in time, or refuse."""
        if task.system.is_coupled or task.walk.varies_in_time:
            return choose(task, "adaptive")
        choices = []
        for method in ["auto"] if self.has_decayed else ["laplace", "auto"]:
            with suppress(Refusal):
                choices.append(choose(task, method))
        if not choices:
            raise Refusal("no method is quick enough")
        return min(choices, key=lambda choice: choice.cost.seconds)

    def _options(self, seconds: float, memory: float = _MEMORY) -> SolverOptions:
        """Return the options of a solve for a check, with these limits."""
        tolerance = _TOLERANCE_FOR_SYSTEMS if self.discretization.first.is_coupled else _TOLERANCE
        limits = Limits(seconds, memory)
        return SolverOptions(limits, tolerance, self.options.outflow, is_a_check=True)
