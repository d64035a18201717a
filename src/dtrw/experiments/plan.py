"""The jobs of an experiment, each checked before any of them starts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dtrw.continuum import require_analytic
from dtrw.experiments.settings import FROM_DENSITY, FROM_TRAJECTORIES, Experiment, problem_arguments
from dtrw.limits import Cost
from dtrw.observables import plan_frames, plan_passages
from dtrw.problem import Problem
from dtrw.sampling.plan import Ensemble, path_cost
from dtrw.solving import choose
from dtrw.task import Task
from dtrw.workflow.plan import Job, Plan, digest, notebook

_SMALL_TABLE = 10**5
"""Densities of up to this many rows are kept unasked, so that asking later recomputes nothing."""
_ROW = Cost(seconds=1e-5, memory=400)
"""Of one row, from its job through the figure to the CSV file."""


def plan_experiment(experiment: Experiment) -> Plan:
    """A job for each method at each point of the sweep, and one that draws."""
    jobs: dict[str, Job] = {}
    runs, rows = [], 0.0
    for point in experiment.points():
        labels = {name: _label(value) for name, value in point.items()}
        try:
            planned = list(_runs(experiment, point))
        except ValueError as error:
            where = ", ".join(f"{name} = {value}" for name, value in labels.items())
            raise ValueError(f"with {where}: {error}" if where else str(error)) from None
        for function, method, parameters, cost, size in planned:
            name = f"{parameters.get('method', function)}-{digest(parameters)}"
            output = f"results/{experiment.folder}/runs/{name}.npz"
            call = f"dtrw.experiments.runs:{function}"
            jobs[name] = Job("simulate", name, call, [output], parameters, cost=cost)
            runs.append({"file": output, "labels": labels | {"method": method}})
            rows += size

    drawing = Cost(20 + rows * _ROW.seconds, rows * _ROW.memory)
    limits = experiment.limits.build()
    limits.check(f"writing {rows:.3g} rows (ask for fewer times, paths or frames)", drawing)
    seconds = sum(job.cost.seconds for job in jobs.values())
    limits.check(f"the whole experiment, of {len(jobs)} jobs,", Cost(seconds, 0))

    figures = f"figures/{experiment.folder}"
    outputs = [
        f"{figures}/{name}.{kind}"
        for name in experiment.observables
        for kind in ("png", "pdf", "csv")
    ]
    draw = Job(
        "draw",
        "",
        "dtrw.workflow.notebooks:draw",
        [*outputs, f"results/{experiment.folder}/experiment.ipynb"],
        {
            "title": experiment.name,
            "runs": runs,
            "observables": experiment.observables,
            "figures": figures,
        },
        [job.outputs[0] for job in jobs.values()],
        (notebook("experiment", experiment.notebooks),),
        drawing,
    )
    return Plan([*jobs.values(), draw])


def _runs(
    experiment: Experiment, point: dict[str, Any]
) -> Iterator[tuple[str, str, dict[str, Any], Cost, float]]:
    """The function, method, parameters, cost and table rows of each job at one point."""
    given = experiment.problem.model_dump(exclude_none=True) | point
    sampling = {name: given.pop(name, getattr(experiment, name)) for name in ("paths", "seed")}
    arguments, wanted = problem_arguments(given), set(experiment.observables)
    problem, ensemble = Problem(**arguments), Ensemble(**sampling)
    limits = experiment.limits.build()
    times = sorted(experiment.times)
    if (
        wanted & {"survival", "first_passage"}
        and not problem.jumps.absorbing
        and "boundary" not in point
    ):
        raise ValueError("survival and first_passage need boundary: absorbing, at one end or more")

    if wanted & set(FROM_DENSITY):
        task = Task.checked(problem, times, limits)
        if "error" in wanted:
            try:
                require_analytic(problem, min(task.steps))
            except ValueError as error:
                raise ValueError(
                    f"the observable error needs an analytic solution, but {error}"
                ) from None
        rows = float(task.walk.jumps.size * len(times))
        kept = "density" in wanted or rows <= _SMALL_TABLE
        for method in experiment.methods:
            chosen, cost = choose(task, method, ensemble, limits)
            parameters = {
                "problem": arguments,
                "times": times,
                "method": chosen,
                "keep_density": kept,
            }
            parameters |= sampling if method == "mc" else {}
            yield "densities", method, parameters, cost, rows if "density" in wanted else len(times)

    parameters = {"problem": arguments, "t": times[-1]} | sampling
    if "first_passage" in wanted:
        task = plan_passages(problem, times[-1], ensemble, limits)
        yield (
            "passages",
            "mc",
            parameters,
            path_cost(task.walk, task.steps, ensemble),
            ensemble.paths,
        )
    if wanted & set(FROM_TRAJECTORIES):
        task, steps = plan_frames(problem, times[-1], experiment.frames, ensemble, limits)
        if len(steps) < 2:
            raise ValueError(f"paths need a time of at least one step, {problem.dt:.3g}")
        points, cost = ensemble.paths * len(steps), path_cost(task.walk, steps, ensemble)
        kept = "trajectories" in wanted or points <= _SMALL_TABLE
        parameters = parameters | {"frames": experiment.frames, "keep_paths": kept}
        cost = Cost(cost.seconds + 3e-7 * points, cost.memory + 40.0 * points * len(problem.grids))
        yield "paths", "mc", parameters, cost, points if "trajectories" in wanted else len(steps)


def _label(value: Any) -> float | str:
    """A swept value, as one cell of a table."""
    if isinstance(value, dict):
        return Path(value["file"]).name if "file" in value else f"table {digest(value)[:6]}"
    return str(value).replace("'", "") if isinstance(value, list) else value
