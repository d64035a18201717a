"""What an experiment computes at each point of its sweep, checked before any of it starts."""

import warnings
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from dtrw.experiments.runs import posed_by
from dtrw.experiments.settings import PARAMETER, Experiment
from dtrw.experiments.theory import formula_for, numbers_in, theory_of
from dtrw.files.results import digest
from dtrw.limits import Cost
from dtrw.numerics import checks
from dtrw.observables.passage import plan_passages
from dtrw.observables.paths import plan_frames
from dtrw.observables.table import OBSERVABLES, Source, coordinates_of
from dtrw.problem import ARGUMENTS, Problem
from dtrw.problem.readings import names_a_file, with_tables
from dtrw.problem.system import reacting
from dtrw.sampling.ensemble import Ensemble
from dtrw.solvers import COUNTING, REFINABLE
from dtrw.solvers.reacting.joint import JointTask
from dtrw.solvers.task import Aims, Task
from dtrw.solving import choose
from dtrw.solving.refining import foresee
from dtrw.solving.systems import foresee_system, tasks_of

_OTHER_COLUMNS = (
    *("method", "ran", "time", "paths", "seed", "accuracy", "tolerance", "stderr", "theory"),
    *("species", "axis", "end", "lag", "frame", "particle", "spacing", "density_error"),
)
_SMALL_TABLE = 10**5
"""A table of up to this many rows is kept unasked, so that asking later recomputes nothing."""
_A_ROW = Cost(seconds=1e-5, memory=400)
"""From its job through the figure to the CSV file."""
_A_NOTEBOOK = Cost(seconds=20, memory=0)
_A_POSITION_AVERAGED = Cost(seconds=3e-7, memory=8)


@dataclass(frozen=True)
class Run:
    """One source of observables, at one point of the sweep.

    Attributes:
        parameters: The arguments of ``runs.simulate``.
        labels: The swept values, and the method as the user named it.
        theory: The ``theory`` of the experiment, and the ``numbers`` that it may name.
        rows: The length of the longest table that is asked for.
    """

    parameters: dict[str, Any]
    labels: dict[str, Any]
    theory: dict[str, Any]
    cost: Cost
    rows: float

    @cached_property
    def name(self) -> str:
        """The name of its result, which is shared by runs that compute the same."""
        method, alpha = self.parameters["method"], self.parameters["problem"].get("alpha")
        about = (
            "species" if alpha is None else f"alpha{alpha if isinstance(alpha, float) else '_x'}"
        )
        return f"{method}-{about}-{digest(self.parameters)}"


def plan_runs(experiment: Experiment) -> list[Run]:
    """The runs at every point of the sweep, if each and all are within the limits."""
    runs: list[Run] = []
    for point in experiment.points():
        labels = {_heading(name): _label(value) for name, value in point.items()}
        try:
            with warnings.catch_warnings(action="ignore"):  # the jobs record them
                runs += _Point(experiment, point, labels).runs()
        except ValueError as error:
            where = ", ".join(f"{name} = {value}" for name, value in labels.items())
            raise ValueError(f"with {where}: {error}" if where else error) from None

    limits, rows = experiment.limits.build(), sum(run.rows for run in runs)
    limits.check(f"writing {rows:.3g} rows (ask for fewer times, paths or frames)", drawing(runs))
    seconds = {run.name: run.cost.seconds for run in runs}
    limits.check(f"the whole experiment, of {len(seconds)} jobs,", Cost(sum(seconds.values()), 0))
    return runs


def drawing(runs: list[Run]) -> Cost:
    """What the figures and tables of these runs take."""
    return _A_NOTEBOOK + _A_ROW * sum(run.rows for run in runs)


class _Point:
    """The problem and the ensemble at one point of the sweep."""

    def __init__(
        self, experiment: Experiment, swept: dict[str, Any], labels: dict[str, Any]
    ) -> None:
        given = experiment.fixed() | swept
        named = {n.removeprefix(PARAMETER): given.pop(n) for n in swept if n.startswith(PARAMETER)}
        paths, seed = given.pop("paths", experiment.paths), given.pop("seed", experiment.seed)
        self.accuracy = given.pop("accuracy", experiment.accuracy)
        self.tolerance = given.pop("tolerance", experiment.tolerance)
        self.experiment, self.labels, self.limits = experiment, labels, experiment.limits.build()
        species = experiment.by_species()
        self.each = {
            name: laid_over(given, own, named) for name, own in (species or {"": {}}).items()
        }
        self.arguments: dict[str, Any] = {"species": self.each} if species else self.each[""]
        self.posed, self.ensemble = posed_by(self.arguments), Ensemble(paths, seed)
        self.problem = (
            self.posed if isinstance(self.posed, Problem) else next(iter(self.posed.values()))
        )
        self.times = sorted(experiment.times)
        self.wanted = [OBSERVABLES[name] for name in experiment.observables]

    def runs(self) -> Iterator[Run]:
        self._check_observables()
        planners = {"densities": self._densities, "passages": self._passages, "paths": self._paths}
        for source, planner in planners.items():
            if any(observable.source == source for observable in self.wanted):
                yield from planner()

    def _check_observables(self) -> None:
        experiment, problem = self.experiment, self.problem
        needy = [name for name in experiment.observables if OBSERVABLES[name].needs_loss]
        loses = experiment.species or problem.jumps.absorbing or problem.scheme.exchange.fields
        if needy and not loses and not {"boundary", "decay"} & set(self.labels):
            raise ValueError(
                f"for {' and '.join(needy)} you need boundary: absorbing, at one end or more"
            )
        if experiment.places:
            coordinates_of(problem, experiment.places)
        for name, curves in experiment.theories().items():
            for species in curves if isinstance(curves, dict) else []:
                checks.choice(f"species in theory.{name}", species, experiment.species)
            for species, arguments in self.each.items():
                if text := formula_for(curves, species):
                    theory_of(name, text, numbers_in(arguments), len(problem.grids))

    def _densities(self) -> Iterator[Run]:
        """The outflow comes from those of the methods that give it; one of them has to."""
        plain = self._task("densities", self.times)
        counting = [asked for asked in self.experiment.methods if asked in ("auto", *COUNTING)]
        needs_outflow = any(observable.needs_outflow for observable in self.wanted)
        for asked in self.experiment.methods:
            aims = Aims(self.tolerance, needs_outflow and (asked in counting or not counting))
            yield self._density(replace(plain, aims=aims), asked)

    def _density(self, task: Task, asked: str) -> Run:
        method, cost, sites = self._foreseen(task, asked)
        outputs, refinement = len(self.times) * len(self.each), None
        if self.accuracy is not None and method in REFINABLE:
            method, refinement = asked, {"accuracy": self.accuracy, **asdict(self.limits)}
        options = {
            "tolerance": self.tolerance if method in ("auto", "adaptive") else None,
            "outflow": task.aims.outflow,
            "places": self.experiment.places,
        }
        rows = outputs * len(self.experiment.places or [0])
        run = self._run("densities", task, cost, rows, outputs * sites, method, asked)
        given = {name: value for name, value in options.items() if value}
        return replace(run, parameters=run.parameters | {"refinement": refinement, "asked": given})

    def _foreseen(self, task: Task, asked: str) -> tuple[str, Cost, float]:
        """The method on the grid given; and the cost and the sites, with any refinement."""
        if system := reacting(self.posed):
            joint = JointTask.checked(system.scheme, self.times, self.limits, task.aims)
            return foresee_system(joint, self.accuracy, asked, self.limits)
        method, cost = choose(task, asked, self.limits)
        if self.accuracy is not None and method in REFINABLE:
            return method, *foresee(task, self.accuracy, asked, self.limits)
        return method, cost, float(task.walk.jumps.size)

    def _passages(self) -> Iterator[Run]:
        task = self._task("passages", self.times[-1:])
        yield self._run("passages", task, plan_passages(task, self.limits), 0, self.ensemble.paths)

    def _paths(self) -> Iterator[Run]:
        task = self._task("paths", self.times[-1:])
        frames, cost = plan_frames(task, self.experiment.frames, self.limits)
        if len(frames) < 2:
            raise ValueError(f"paths need a time of at least one step, {self.problem.dt:.3g}")
        positions = self.ensemble.paths * len(frames)
        cost += _A_POSITION_AVERAGED * positions * len(self.problem.grids)
        yield self._run("paths", task, cost, len(frames), positions)

    def _task(self, source: Source, times: list[float]) -> Task:
        if source != "densities" and reacting(self.posed):
            raise ValueError("paths cannot react, so ask only for observables of the density")
        tasks = tasks_of(self.posed, times, self.limits)
        for observable, task in product(self.wanted, tasks):
            if observable.source == source:
                observable.require(task)
        return replace(tasks[0], ensemble=self.ensemble)

    def _run(
        self,
        source: Source,
        task: Task,
        cost: Cost,
        small_rows: float,
        large_rows: float,
        method: str = "mc",
        asked: str = "mc",
    ) -> Run:
        wants_large = any(each.large and each.source == source for each in self.wanted)
        parameters = {
            "source": source,
            "problem": self.arguments,
            "times": task.times,
            "method": method,
            "paths": self.ensemble.paths if method == "mc" else None,
            "seed": self.ensemble.seed if method == "mc" else None,
            "frames": self.experiment.frames if source == "paths" else None,
            "refinement": None,
            "asked": {},
            "keep_large": wants_large or large_rows <= _SMALL_TABLE,
        }
        rows = large_rows if wants_large else small_rows
        formulas = self.experiment.theories()
        numbers = {species: numbers_in(arguments) for species, arguments in self.each.items()}
        theory = {"theory": formulas, "numbers": numbers} if formulas else {}
        return Run(parameters, self.labels | {"method": asked}, theory, cost, rows)


def laid_over(
    shared: dict[str, Any], own: dict[str, Any], swept: dict[str, float]
) -> dict[str, Any]:
    """A species' arguments. Parameters add up, and the ``swept`` ones come last."""
    named = shared.get("parameters", {}) | own.get("parameters", {}) | swept
    return with_tables(shared | own | ({"parameters": named} if named else {}))


def _heading(swept: str) -> str:
    """A parameter goes by its own name, unless a table could have another column of that name."""
    name = swept.removeprefix(PARAMETER)
    return swept if name in {*ARGUMENTS, *OBSERVABLES, *_OTHER_COLUMNS} else name


def _label(value: Any) -> float | str:
    """A swept value, as one cell of a table."""
    if isinstance(value, list):
        return f"[{', '.join(str(_label(item)) for item in value)}]"
    if names_a_file(value):
        return Path(value["file"]).name
    if isinstance(value, dict) and len(value) == 1:  # a wall
        return "".join(f"{kind}={_label(given)}" for kind, given in value.items())
    if isinstance(value, dict):
        return f"table {digest(value)[:6]}"
    return "none" if value is None else value
