"""The job of an experiment: solve or simulate one problem, and save its observables.

The rule ``simulate`` of ``workflow/experiment.smk`` calls it, with the parameters that ``planning``
has prepared. Each observable is saved as a table, in arrays named "observable/column", which
``series`` reads.
"""

import math
from contextlib import suppress
from typing import Any

from dtrw.discretization.system import naming_species
from dtrw.files.tables import Columns, stack
from dtrw.limits import UNLIMITED, Limits, Refusal
from dtrw.observables import first_passage_times, trajectories
from dtrw.observables.table import OBSERVABLES, Source
from dtrw.problem import Problem, System
from dtrw.solution import Solution
from dtrw.solving import solve
from dtrw.workflow.job import Job


def build_problem(arguments: dict[str, Any]) -> Problem | System:
    """Build a ``Problem`` from its arguments, or a ``System`` from ``{"species": {name: ...}}``."""
    if not (species := arguments.get("species")):
        return Problem(**arguments)
    problems = {}
    for name, species_arguments in species.items():
        with naming_species(name, species):
            problems[name] = Problem(**species_arguments)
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
    """Compute densities, first-passage times or paths, and save the observables that follow.

    Observables that the experiment does not list are saved too, so that listing one later
    recomputes nothing. The names of the parameters are stored in the result's record.

    Args:
        job: The job, whose first output is written.
        source: What to compute: "densities", "passages" or "paths".
        problem: The arguments of the problem or system, as ``build_problem`` takes them.
        times: The output times. Passages and paths are simulated up to the last.
        method: The method for densities, as in ``dtrw.solve``.
        refinement: To refine the grid, the target ``accuracy`` and the limits on ``seconds`` and
            ``memory`` (GiB). None keeps the problem's own grid.
        keep_large: Whether to save the observables with a row for each site, path or frame.
        asked: Any of ``tolerance`` and ``outflow`` for ``dtrw.solve``, the ``places`` at which to
            give ``density_at``, and the ``weight`` of ``average``.
        **sampling: ``paths``, ``seed`` and ``frames``, each None where it does not apply.
    """
    options: dict[str, Any] = {name: value for name, value in sampling.items() if value is not None}
    options |= {"threads": job.threads, "limits": UNLIMITED, **asked}
    places, weight = options.pop("places", None), options.pop("weight", None)
    if refinement:
        limits = Limits(refinement["seconds"], refinement["memory"])
        options |= {"accuracy": refinement["accuracy"], "limits": limits}
    computed = _compute(source, build_problem(problem), times, method, **options)

    arrays: dict[str, Any] = {}
    for name, observable in OBSERVABLES.items():
        if observable.source != source or (observable.large and not keep_large):
            continue
        tables = []
        for key_columns, species_problem, outcome in computed:
            with suppress(Refusal):  # it does not apply; planning has checked those that are listed
                table = observable.of(species_problem, outcome, places, weight)
                tables.append({**key_columns, **table})
        if tables:
            arrays |= {f"{name}/{column}": values for column, values in stack(tables).items()}
    job.save(arrays)


def _compute(
    source: Source, model: Problem | System, times: list[float], method: str, **options: Any
) -> list[tuple[Columns, Problem, object]]:
    """Call the solver or the simulator.

    Returns:
        For each species and time, the columns that identify it, its problem, and its solution. For
        passages or paths there is a single entry, with the first-passage times or trajectories.
    """

    def key_columns(time: float, solution: Solution) -> Columns:
        columns = {"time": time, "t": solution.t, "ran": solution.method}
        error = math.nan if solution.error is None else solution.error
        return columns | {"density_error": error} if "accuracy" in options else columns

    if isinstance(model, System):
        by_time = list(zip(times, solve(model, times, method, **options), strict=True))
        return [
            ({"species": name, **key_columns(time, solutions[name])}, problem, solutions[name])
            for name, problem in model.items()
            for time, solutions in by_time
        ]
    if source == "densities":
        pairs = zip(times, solve(model, times, method, **options), strict=True)
        return [(key_columns(time, solution), model, solution) for time, solution in pairs]
    simulator = first_passage_times if source == "passages" else trajectories
    return [({}, model, simulator(model, times[-1], **options))]
