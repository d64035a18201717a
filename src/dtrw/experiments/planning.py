"""The plan of an experiment: the jobs at each point of its sweep, with their estimated costs.

Planning builds every problem and chooses every method, but solves nothing. So an invalid or
oversized experiment is rejected before any job starts. ``dtrw run`` plans in order to report such
errors, and ``workflow/experiment.smk`` plans in order to define its jobs, which call
``runs.simulate``.
"""

import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from dtrw.accuracy import estimate_refinement
from dtrw.experiments.runs import build_problem
from dtrw.experiments.settings import PARAMETER_PREFIX, Experiment
from dtrw.experiments.theory import named_constants, reference_curve
from dtrw.files.results import digest
from dtrw.limits import Cost
from dtrw.numerics import checks
from dtrw.observables.passage import plan_passages
from dtrw.observables.paths import plan_frames
from dtrw.observables.table import OBSERVABLES, Source, check_weight, coordinates_of
from dtrw.problem import ARGUMENTS, Problem
from dtrw.problem.parsers import names_a_file, with_tables
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers import METHODS, SolverOptions, Task, choose
from dtrw.solving import make_task

_RESERVED_COLUMNS = (
    *("method", "ran", "time", "paths", "seed", "accuracy", "tolerance", "stderr", "theory"),
    *("species", "axis", "end", "lag", "frame", "particle", "spacing", "density_error"),
    *ARGUMENTS,
    *OBSERVABLES,
)
_MAX_UNREQUESTED_ROWS = 10**5
"""A table of up to this many rows is saved even if it is not requested, in case it is later."""
_COST_PER_ROW = Cost(seconds=1e-5, memory=400)
"""The cost of carrying one row of a table from its job through the figure to the CSV file."""
_NOTEBOOK_COST = Cost(seconds=20, memory=0)
_TIME_AVERAGING_COST = Cost(seconds=3e-7, memory=8)
"""The cost of the time-averaged observables, for each coordinate of each path in each frame."""


@dataclass(frozen=True)
class PlannedRun:
    """One job of an experiment: one method, or one simulation of paths, at one point of the sweep.

    Attributes:
        parameters: The keyword arguments of ``runs.simulate``.
        labels: The swept values, and the ``method`` as the user requested it.
        theory: The formulas of the reference curves (``theory``) and each species' constants
            (``numbers``), as ``theory.reference_curve`` takes them. It is empty without curves.
        cost: The estimated cost of the job.
        rows: The number of rows in the longest table that is requested from it.
    """

    parameters: dict[str, Any]
    labels: dict[str, Any]
    theory: dict[str, Any]
    cost: Cost
    rows: float

    @cached_property
    def name(self) -> str:
        """The stem of the result file. Runs with equal parameters share it, and so share a job."""
        alpha = self.parameters["problem"].get("alpha")
        tag = "species" if alpha is None else f"alpha{alpha if isinstance(alpha, float) else '_x'}"
        return f"{self.parameters['method']}-{tag}-{digest(self.parameters)}"


def plan_runs(experiment: Experiment) -> list[PlannedRun]:
    """Return the runs at every point of an experiment's sweep.

    Raises:
        ValueError: If a problem is invalid, a method or an observable does not apply to it, or the
            estimated cost of one job or of the whole experiment exceeds the limits.
    """
    runs: list[PlannedRun] = []
    sweep = experiment.swept()
    for values in product(*sweep.values()):
        point = dict(zip(sweep, values, strict=True))
        labels = {_column_name(name): _label(value) for name, value in point.items()}
        try:
            with warnings.catch_warnings(action="ignore"):  # the jobs record them
                runs += _SweepPoint(experiment, point, labels).plan()
        except ValueError as error:
            where = ", ".join(f"{name} = {value}" for name, value in labels.items())
            raise ValueError(f"with {where}: {error}" if where else error) from None

    limits, rows = experiment.limits.build(), sum(run.rows for run in runs)
    writing = f"writing {rows:.3g} rows (ask for fewer times, paths or frames)"
    limits.check(writing, drawing_cost(runs))
    seconds = {run.name: run.cost.seconds for run in runs}
    limits.check(f"the whole experiment, of {len(seconds)} jobs,", Cost(sum(seconds.values()), 0))
    return runs


def drawing_cost(runs: list[PlannedRun]) -> Cost:
    """Return the estimated cost of the job that draws and tabulates these runs."""
    return _NOTEBOOK_COST + _COST_PER_ROW * sum(run.rows for run in runs)


def merge_arguments(
    shared: dict[str, Any], own: dict[str, Any], swept: dict[str, float]
) -> dict[str, Any]:
    """Merge the arguments of one species' problem, and read any tables that they name.

    Args:
        shared: The arguments that apply to every species.
        own: The species' own arguments, which take precedence. The ``parameters`` of the two are
            merged name by name.
        swept: The swept values of named parameters, which take precedence over both.
    """
    parameters = shared.get("parameters", {}) | own.get("parameters", {}) | swept
    return with_tables(shared | own | ({"parameters": parameters} if parameters else {}))


class _SweepPoint:
    """The planner for one point of the sweep.

    Args:
        experiment: The experiment.
        point: The value of each swept key at this point.
        labels: Those values as they appear in tables and legends.

    Attributes:
        species: The arguments of each species' problem. A single problem has the name "".
        arguments: The arguments of the problem or system, as ``runs.build_problem`` takes them.
        model: That problem or system.
        problem: The problem, or that of the first species. All species share its grid.
        theory: The reference curves, as in ``PlannedRun``.
    """

    def __init__(
        self, experiment: Experiment, point: dict[str, Any], labels: dict[str, Any]
    ) -> None:
        self.experiment, self.labels, self.limits = experiment, labels, experiment.limits.build()
        self.times = sorted(experiment.times)
        self.observables = [OBSERVABLES[name] for name in experiment.observables]

        # Take out the swept keys that are not arguments of the problem.
        shared = experiment.fixed() | point
        prefixed = [key for key in point if key.startswith(PARAMETER_PREFIX)]
        parameters = {key.removeprefix(PARAMETER_PREFIX): shared.pop(key) for key in prefixed}
        paths, seed = shared.pop("paths", experiment.paths), shared.pop("seed", experiment.seed)
        self.accuracy = shared.pop("accuracy", experiment.accuracy)
        self.tolerance = shared.pop("tolerance", experiment.tolerance)

        own = experiment.by_species() or {"": {}}
        self.species = {name: merge_arguments(shared, own[name], parameters) for name in own}
        self.arguments = {"species": self.species} if experiment.species else self.species[""]
        self.model = model = build_problem(self.arguments)
        self.problem = model if isinstance(model, Problem) else next(iter(model.values()))
        self.ensemble = Ensemble(paths, seed)
        formulas = experiment.theories()
        dx = {"dx": self.problem.dx}
        constants = {name: named_constants(dx | given) for name, given in self.species.items()}
        self.theory = {"theory": formulas, "numbers": constants} if formulas else {}

    def plan(self) -> Iterator[PlannedRun]:
        """Yield the runs that the requested observables need."""
        self._check_observables()
        sources = {observable.source for observable in self.observables}
        if "densities" in sources:
            task = self._task("densities", self.times)
            yield from (self._density_run(task, method) for method in self.experiment.methods)
        if "passages" in sources:
            task = self._task("passages", self.times[-1:])
            cost = plan_passages(task)
            yield self._run("passages", task, cost, small_rows=0, large_rows=self.ensemble.paths)
        if "paths" in sources:
            yield self._paths_run(self._task("paths", self.times[-1:]))

    def _check_observables(self) -> None:
        """Check that the observables, their places and their reference curves suit the problem."""
        experiment, problem = self.experiment, self.problem
        need_loss = [name for name in experiment.observables if OBSERVABLES[name].needs_loss]
        terms = problem.discretization.first.model.source_terms
        can_lose = experiment.species or problem.jumps.absorbing or terms
        if need_loss and not can_lose and not {"boundary", "decay"} & set(self.labels):
            names = " and ".join(need_loss)
            raise ValueError(f"for {names} you need boundary: absorbing, at one end or more")
        if experiment.places:
            coordinates_of(problem, experiment.places)
        if experiment.weight:
            for each in [problem] if isinstance(self.model, Problem) else self.model.values():
                check_weight(each, experiment.weight)
        for name, texts in experiment.theories().items():
            for species in texts if isinstance(texts, dict) else []:
                checks.choice(f"species in theory.{name}", species, experiment.species)
            for species in self.species:
                reference_curve(self.theory, name, species, len(problem.grids))

    def _task(self, source: Source, times: list[float]) -> Task:
        """Return the solver's task for these times, if it suits every observable of the source."""
        task = make_task(self.model, times, SolverOptions(self.limits, ensemble=self.ensemble))
        if source != "densities" and task.system.is_coupled:
            raise ValueError("paths cannot react, so ask only for observables of the density")
        problems = [self.model] if isinstance(self.model, Problem) else self.model.values()
        for observable, problem in product(self.observables, problems):
            if observable.source == source:
                observable.require(problem, task)
        return task

    def _density_run(self, task: Task, requested: str) -> PlannedRun:
        """Plan the solution for the density by one requested method, which may be "auto"."""
        # The outflow is left to the methods that can give it. If none can, every method is asked
        # for it, so that the first refuses with the reason.
        capable = [m for m in self.experiment.methods if m == "auto" or METHODS[m].gives_outflow]
        needs_outflow = any(observable.needs_outflow for observable in self.observables)
        outflow = needs_outflow and (requested in capable or not capable)
        task = replace(
            task, options=replace(task.options, tolerance=self.tolerance, outflow=outflow)
        )

        (method, cost), sites, refinement = (
            choose(task, requested),
            float(task.walk.jumps.size),
            None,
        )
        if (
            self.accuracy is not None and METHODS[method].is_refinable
        ):  # "auto" chooses on each grid
            cost, sites = estimate_refinement(
                self.model.discretization, task, self.accuracy, requested
            )
            method, refinement = requested, {"accuracy": self.accuracy, **asdict(self.limits)}
        tolerance = self.tolerance if method in ("auto", "adaptive") else None
        options = {"tolerance": tolerance, "outflow": outflow, "places": self.experiment.places}
        options["weight"] = self.experiment.weight
        asked = {name: value for name, value in options.items() if value}
        solutions = len(self.times) * len(self.species)
        rows = solutions * len(self.experiment.places or [0])
        parameters = {"method": method, "refinement": refinement, "asked": asked}
        return self._run("densities", task, cost, rows, solutions * sites, requested, **parameters)

    def _paths_run(self, task: Task) -> PlannedRun:
        """Plan the simulation of whole trajectories."""
        frames, cost = plan_frames(task, self.experiment.frames)
        if len(frames) < 2:
            raise ValueError(f"paths need a time of at least one step, {self.problem.dt:.3g}")
        positions = self.ensemble.paths * len(frames)
        cost += _TIME_AVERAGING_COST * positions * len(self.problem.grids)
        return self._run("paths", task, cost, len(frames), positions, frames=self.experiment.frames)

    def _run(
        self,
        source: Source,
        task: Task,
        cost: Cost,
        small_rows: float,
        large_rows: float,
        requested: str = "mc",
        **parameters: Any,
    ) -> PlannedRun:
        """Assemble a run, which is a Monte Carlo simulation unless ``parameters`` say otherwise.

        Args:
            source: What the run computes.
            task: The solver's task.
            cost: The estimated cost.
            small_rows: The rows in the table of an ordinary observable.
            large_rows: The rows in a table that has one for each site, path or position.
            requested: The method as the user named it, for the run's label.
            **parameters: The arguments of ``runs.simulate`` that differ from the defaults here.
        """
        wants_large = any(each.large and each.source == source for each in self.observables)
        is_sampled = parameters.setdefault("method", "mc") == "mc"
        defaults = {
            "source": source,
            "problem": self.arguments,
            "times": task.times,
            "paths": self.ensemble.paths if is_sampled else None,
            "seed": self.ensemble.seed if is_sampled else None,
            "frames": None,
            "refinement": None,
            "asked": {},
            "keep_large": wants_large or large_rows <= _MAX_UNREQUESTED_ROWS,
        }
        labels = self.labels | {"method": requested}
        rows = large_rows if wants_large else small_rows
        return PlannedRun(defaults | parameters, labels, self.theory, cost, rows)


def _column_name(key: str) -> str:
    """Return a swept key's column name. A parameter keeps its prefix only to avoid a clash."""
    name = key.removeprefix(PARAMETER_PREFIX)
    return key if name in _RESERVED_COLUMNS else name


def _label(value: Any) -> float | str:
    """Return a swept value as a number or a short text, for one cell of a table."""
    if isinstance(value, list):
        return f"[{', '.join(str(_label(item)) for item in value)}]"
    if names_a_file(value):
        return Path(value["file"]).name
    if isinstance(value, dict) and len(value) == 1:  # a boundary condition, such as {"leak": 0.3}
        return "".join(f"{kind}={_label(setting)}" for kind, setting in value.items())
    if isinstance(value, dict):
        return f"table {digest(value)[:6]}"
    return "none" if value is None else value
