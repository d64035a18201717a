"""The resolution check for paths that are yet to be simulated, by their density at the end.

The density comes from an exact method if one is quick, and otherwise from a few more paths. On an
unbounded domain, even that density may be too large to hold.
"""

import math
from contextlib import suppress
from dataclasses import replace

from dtrw.accuracy.check import check_resolution
from dtrw.accuracy.estimate import PATIENT_SECONDS
from dtrw.accuracy.indicators import MIN_RELEASED, THRESHOLD
from dtrw.accuracy.remedies import TARGET, smaller_dx
from dtrw.discretization import Assembly, Discretization
from dtrw.exceptions import warn
from dtrw.limits import Limits, Refusal
from dtrw.solvers import METHODS, Outcome, Task, choose, run
from dtrw.solvers.ageing import AgedAtBoundaries

_PATHS_FOR_A_DENSITY = 10_000
"""Up to this many paths show the error indicators where the walkers go."""
_MEMORY, _MEMORY_FOR_COUNTS = 0.5, 0.1
"""The GiB that an exact density may take, and the counts of those paths."""


def check_paths(discretization: Discretization, task: Task) -> None:
    """Issue an ``AccuracyWarning`` if the paths of a task may be over 2% from the continuum's."""
    assembly, (t,) = discretization.first, task.times
    if not t or assembly.model.waits.table:
        return
    if (outcome := _final_density(task)) is None:
        if (size := _indicator_without_a_density(assembly, t)) > THRESHOLD:
            fault = "the grid may be too coarse, but the paths could not be checked"
            cause = "they spread over too many sites"
            remedy = "compare them with paths at half the dx, or give a bounded domain"
            if size < math.inf:
                remedy = smaller_dx(assembly, size / TARGET)
            warn(f"{fault}, as {cause}; {remedy}")
        return
    amount, aged = task.walk.amount or 1, AgedAtBoundaries(task.system.first).amount
    released = max(outcome.solutions[0][0].released, MIN_RELEASED * amount)
    if aged > THRESHOLD * released:
        fault = f"{aged / amount:.1%} of the paths leave at once despite their age"
        remedy = smaller_dx(assembly, (aged / released / TARGET) ** 2)
        warn(f"{fault}, as they start within dx/2 of an absorbing boundary; {remedy}")
    else:
        check_resolution(discretization, outcome)


def _final_density(task: Task) -> Outcome | None:
    """Return the outcome of the task by the best method that is affordable, if any is."""
    options = task.options
    with suppress(Refusal):
        quick = replace(options, limits=Limits(PATIENT_SECONDS, _MEMORY))
        choice = choose(replace(task, options=quick), "auto")
        if METHODS[choice.method].kind == "exact":
            return run(task, choice)
    few = replace(options.ensemble, paths=min(options.ensemble.paths, _PATHS_FOR_A_DENSITY), seed=0)
    limits = replace(options.limits, memory=_MEMORY_FOR_COUNTS)
    with suppress(Refusal):
        return run(replace(task, options=replace(options, ensemble=few, limits=limits)), "mc")
    return None


def _indicator_without_a_density(assembly: Assembly, t: float) -> float:
    """Return an error indicator for a uniform medium and force, or infinity for any other.

    It adds the errors of too few moves, of the cell Péclet number, and of a tempering that acts
    within a few steps.
    """
    model = assembly.model
    if any(field.constant is None for field in model.fields):
        return math.inf
    life = min(t, 1 / model.decay.constant) if model.decay and model.decay.constant else t
    moves = 2 * assembly.diffusivity * life**assembly.alpha / max(assembly.mesh.spacings) ** 2
    peclet = max(abs(4 * bias - 2) for bias in assembly.biases)
    few = (4 if assembly.jumps.absorbing else 0.5) / moves
    return few + peclet**2 / 2 + (model.waits.tempering * assembly.dt) ** assembly.alpha
