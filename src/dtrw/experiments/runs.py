"""The job of an experiment. It saves tidy tables, as arrays named "observable/column"."""

import math
from contextlib import suppress
from typing import Any

from dtrw.files.tables import Columns, stack
from dtrw.limits import UNLIMITED, Limits, Refusal
from dtrw.observables import first_passage_times, trajectories
from dtrw.observables.table import OBSERVABLES, Source
from dtrw.problem import Problem, System
from dtrw.problem.system import concerning
from dtrw.solution import Solution
from dtrw.solving import solve
from dtrw.workflow.job import Job

Outcomes = list[tuple[Columns, Problem, object]]
"""What was computed, each with the columns that tell it from the rest, and its problem."""


def posed_by(arguments: dict[str, Any]) -> Problem | System:
    """From the arguments of a problem; or from those of each of its ``species``."""
    if not (species := arguments.get("species")):
        return Problem(**arguments)
    problems = {}
    for name, own in species.items():
        with concerning(name, species):
            problems[name] = Problem(**own)
    return System(**problems)


def simulate(
    job: Job,
    source: Source,
    problem: dict[str, Any],
    times: list[float],
    method: str,
    refinement: dict[str, float] | None,
    keep_large: bool,
    asked: dict[str, Any],
    **sampling: int | None,
) -> None:
    """Compute a source, and every observable of it, so that asking later recomputes nothing.

    The ``sampling`` holds ``paths``, ``seed`` and ``frames``, or None where one does not apply.
    The ``refinement`` holds an ``accuracy``, and the limits within which to seek it. What is
    ``asked`` may hold ``tolerance``, ``outflow`` and ``places``.
    """
    options: dict[str, Any] = {name: value for name, value in sampling.items() if value is not None}
    options |= {"threads": job.threads, "limits": UNLIMITED}
    options |= {name: value for name, value in asked.items() if name != "places"}
    if refinement:
        limits = Limits(refinement["seconds"], refinement["memory"])
        options |= {"accuracy": refinement["accuracy"], "limits": limits}
    outcomes = _compute(source, posed_by(problem), times, method, options)

    arrays: dict[str, Any] = {}
    for name, observable in OBSERVABLES.items():
        if observable.source != source or (observable.large and not keep_large):
            continue
        rows = []
        for key, posed, outcome in outcomes:
            with suppress(Refusal):  # had it been asked for, planning would have refused it
                rows.append({**key, **observable.of(posed, outcome, asked.get("places"))})
        if rows:
            arrays |= {f"{name}/{column}": values for column, values in stack(rows).items()}
    job.save(arrays)


def _compute(
    source: Source,
    problem: Problem | System,
    times: list[float],
    method: str,
    options: dict[str, Any],
) -> Outcomes:
    is_refined = "accuracy" in options
    if isinstance(problem, System):
        several = list(zip(times, solve(problem, times, method, **options), strict=True))
        return [
            ({"species": name, **_key(time, each[name], is_refined)}, own, each[name])
            for name, own in problem.items()
            for time, each in several
        ]
    if source == "densities":
        found = zip(times, solve(problem, times, method, **options), strict=True)
        return [(_key(time, each, is_refined), problem, each) for time, each in found]
    follow = first_passage_times if source == "passages" else trajectories
    return [({}, problem, follow(problem, times[-1], **options))]


def _key(time: float, solution: Solution, is_refined: bool) -> Columns:
    key = {"time": time, "t": solution.t, "ran": solution.method}
    error = math.nan if solution.error is None else solution.error
    return key | {"density_error": error} if is_refined else key
