"""The schema of an experiment file, as Pydantic models.

The keys under ``problem``, ``species`` and ``sweep`` are generated from the arguments of
``Problem``. This module checks each value and how the keys combine. ``planning`` then checks the
problems that they describe.
"""

# ruff: noqa: RUF012 - Pydantic copies mutable defaults

import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, create_model, model_validator

from dtrw.experiments.theory import THEORY_VARIABLES, FormulaTexts, parse_formulas
from dtrw.files.results import digest
from dtrw.files.schema import (
    Count,
    Fraction,
    LimitsSection,
    NonNegative,
    Number,
    Positive,
    Section,
    UniqueList,
    Whole,
    validate,
)
from dtrw.files.text import parse_bounds
from dtrw.files.yamlfile import Document
from dtrw.numerics import checks
from dtrw.observables.table import OBSERVABLES
from dtrw.problem import ARGUMENTS
from dtrw.problem.arguments import USUALLY_VARIED
from dtrw.problem.parsers import FORMULA, VECTOR, files_in
from dtrw.solvers import SolverOptions, method_names

_MAX_TIMES = 10_000
PARAMETER_PREFIX = "parameters."
"""What ``Experiment.swept`` puts before a parameter's name, to tell it from an argument."""


def _one_of(kind: str, valid: Collection[str]) -> AfterValidator:
    """Return a validator that accepts one of the ``valid`` names, in any letter case."""
    return AfterValidator(lambda name: checks.choice(kind, name.lower(), valid))


def _make_section(name: str, keys: dict[str, Any], **more_keys: Any) -> Any:
    """Create a section from the types of its keys. Each key may be omitted, but not left empty."""
    optional: dict[str, Any] = {key: (kind, None) for key, kind in (keys | more_keys).items()}
    return create_model(name, __base__=Section, **optional)


_PROBLEM_KEYS = {
    name: Annotated[Any, BeforeValidator(argument.parser.parse)]
    for name, argument in ARGUMENTS.items()
}
Tolerance = Annotated[
    Number, AfterValidator(lambda value: SolverOptions(tolerance=value).tolerance)
]
_SOLVER_KEYS = {"paths": Count, "seed": Whole, "accuracy": Fraction, "tolerance": Tolerance}
_SWEPT_KEYS: dict[str, Any] = {
    name: UniqueList[kind]  # type: ignore[valid-type]
    for name, kind in (_PROBLEM_KEYS | _SOLVER_KEYS).items()
}
_Formulas = Annotated[Any, BeforeValidator(parse_formulas)]
ProblemSection = _make_section("ProblemSection", _PROBLEM_KEYS)
SweepSection = _make_section("SweepSection", _SWEPT_KEYS, parameters=dict[str, UniqueList[Number]])
TheorySection = _make_section("TheorySection", dict.fromkeys(THEORY_VARIABLES, _Formulas))


def _not_empty(value: Any) -> Any:
    if value is None:
        raise ValueError("must have a value, or be left out")
    return value


class TimeRange(Section):
    """A range of ``count`` times from ``start`` to ``stop`` inclusive, for the key ``times``."""

    start: NonNegative = 0
    stop: Positive
    count: Count
    spacing: Annotated[str, _one_of("spacing", ("linear", "log"))] = "linear"


def _expand_times(value: Any) -> Any:
    """Expand a ``TimeRange`` into a list, and check the number of times."""
    if isinstance(value, Mapping):
        span = TimeRange.model_validate(value)
        if span.spacing == "log" and span.start == 0:
            raise ValueError("must have a start above 0 for log spacing")
        space = np.geomspace if span.spacing == "log" else np.linspace
        times = space(span.start, span.stop, min(span.count, _MAX_TIMES + 1))
        value = [float(f"{t:.14g}") for t in times]  # 0.3, not 0.30000000000000004
    if isinstance(value, list) and len(value) > _MAX_TIMES:
        raise ValueError(f"must have at most {_MAX_TIMES} values")
    return value


class ExperimentLimits(LimitsSection):
    """The limits of an experiment.

    Attributes:
        seconds: The estimated CPU seconds of all the jobs together.
        memory: The estimated memory of each job, in GiB.
        sweep: The number of points in the sweep, or of curves in a fit.
    """

    sweep: Count = 200


def _parse_heading(written: Any) -> str | list[str]:
    """Parse one value of ``columns``: a heading, a list of them, or nothing for "none"."""
    if isinstance(written, Mapping):
        raise ValueError(f"must be a heading or a list of them, got {written!r}")
    return list(map(str, written)) if isinstance(written, list) else str(written)


_Weight = Annotated[str | None, BeforeValidator(FORMULA.parse)]


class FitSection(Section):
    """The section ``fit``, which holds arguments of ``dtrw.fit``."""

    vary: UniqueList[str] = list(USUALLY_VARIED)
    observable: str | None = None
    columns: dict[str, Annotated[Any, BeforeValidator(_parse_heading)]] = {}
    at: dict[str, Any] = {}
    by: str | None = None
    shared: UniqueList[str] | None = None
    bounds: Annotated[dict[str, list[float | None]], BeforeValidator(parse_bounds)] = {}
    weight: _Weight = None


def _expand_fit(value: Any) -> Any:
    """Expand the shorthand ``fit: names`` to ``fit: {vary: names}``."""
    return {"vary": value} if isinstance(_not_empty(value), str | list) else value


def _parse_data(value: Any) -> Any:
    """Return ``{"file": name}`` for a file's name, or else the columns that are written inline."""
    if not isinstance(value, str | Mapping):
        raise ValueError(f"must name a file, or hold columns such as t: [1, 2]; got {value!r}")
    return {"file": value} if isinstance(value, str) else dict(value)


class Experiment(Section):
    """A validated experiment file. ``docs/experiments.md`` explains each key."""

    name: str
    problem: ProblemSection = ProblemSection()  # type: ignore[valid-type]
    species: dict[str, ProblemSection] = {}  # type: ignore[valid-type]
    methods: UniqueList[Annotated[str, _one_of("method", method_names())]] = ["auto"]
    times: Annotated[UniqueList[NonNegative], BeforeValidator(_expand_times)] = []
    observables: UniqueList[Annotated[str, _one_of("observable", OBSERVABLES)]] = ["density"]
    sweep: SweepSection = SweepSection()  # type: ignore[valid-type]
    accuracy: Annotated[Fraction | None, BeforeValidator(_not_empty)] = None
    tolerance: Tolerance = SolverOptions.tolerance
    places: UniqueList[Annotated[Any, BeforeValidator(VECTOR.parse)]] | None = None
    weight: _Weight = None
    theory: TheorySection = TheorySection()  # type: ignore[valid-type]
    paths: Count = 10_000
    seed: Whole = 0
    frames: Count = 100
    limits: ExperimentLimits = ExperimentLimits()
    notebooks: str | None = None
    data: Annotated[Any, BeforeValidator(_parse_data)] = None
    fit: Annotated[FitSection | None, BeforeValidator(_expand_fit)] = None

    @model_validator(mode="before")
    @classmethod
    def _expand_swept_parameters(cls, data: Any) -> Any:
        """Expand the shorthand ``sweep: {k: values}`` to ``sweep: {parameters: {k: values}}``."""
        try:
            sections = data.get("problem", {}), *data.get("species", {}).values()
            declared = {name: None for each in sections for name in each.get("parameters", {})}
            sweep = dict(data["sweep"])
            shorthand = {name: sweep.pop(name) for name in declared if name in sweep}
            parameters = {**sweep.get("parameters", {}), **shorthand}
        except (AttributeError, KeyError, TypeError, ValueError):
            return data  # there is no sweep, or a malformed section that its own validator reports
        if ambiguous := [name for name in shorthand if name in _SWEPT_KEYS]:
            raise ValueError(
                f"under sweep, {ambiguous[0]} could be the argument or the parameter; rename the "
                f"parameter, or sweep it as parameters: {{{ambiguous[0]}: [...]}}"
            )
        return {**data, "sweep": sweep | {"parameters": parameters}} if shorthand else data

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        """Check the rules that involve more than one key."""
        if self.fit and self.data is None:
            raise ValueError("fit needs data: name a table under the key data")
        if self.data is None and not self.times:
            raise ValueError("times must be given")
        if self.data is not None and self.swept():
            raise ValueError("a fit takes no sweep; to fit several curves, name their column in by")
        species = self.by_species().values()
        for name, argument in ARGUMENTS.items():
            in_every_species = bool(species) and all(name in arguments for arguments in species)
            if argument.required and not (in_every_species or name in self.fixed() | self.swept()):
                for_each = ", or for each species" if species else ""
                raise ValueError(f"{name} must be given, under problem or under sweep{for_each}")
            if in_every_species and name in self.swept():
                raise ValueError(f"each species has its own {name}; to sweep one, use a parameter")
        if (self.places is None) == ("density_at" in self.observables):
            raise ValueError("places and the observable density_at must be given together")
        if self.data is None and (self.weight is None) == ("average" in self.observables):
            raise ValueError("weight and the observable average must be given together")
        for name in self.theories():
            if name not in self.observables:
                raise ValueError(f"theory has a curve for {name}, which is not among observables")
        size = math.prod(map(len, self.swept().values()))
        if size > self.limits.sweep:
            raise ValueError(
                f"the sweep has {size} points, past the limit of {self.limits.sweep}; "
                "shorten it, or raise limits.sweep"
            )
        return self

    @property
    def folder(self) -> str:
        """The experiment's folder under ``results`` and under ``figures``.

        Unsafe characters of the name are replaced. A hash then keeps different names apart.
        """
        safe = re.sub(r"[^A-Za-z0-9_-]+", "-", self.name).strip("-")[:60]
        suffix = "" if safe and safe == self.name else f"_{digest(self.name)[:6]}"
        return f"experiments/{safe}{suffix}"

    def config(self) -> dict[str, Any]:
        """Return the experiment as a Snakemake config, which validates to the same experiment."""
        return self.model_dump(exclude_none=True, exclude=set() if self.times else {"times"})

    def fixed(self) -> dict[str, Any]:
        """Return the arguments that are given under ``problem``."""
        return _given_keys(self.problem)

    def by_species(self) -> dict[str, dict[str, Any]]:
        """Return the arguments that are given under each species, by the species' name."""
        return {name: _given_keys(section) for name, section in self.species.items()}

    def swept(self) -> dict[str, list[Any]]:
        """Return the values of each swept key. A parameter's key is "parameters.NAME" here."""
        swept = _given_keys(self.sweep)
        parameters = swept.pop("parameters", {})
        return swept | {PARAMETER_PREFIX + name: values for name, values in parameters.items()}

    def theories(self) -> dict[str, FormulaTexts]:
        """Return the formulas that are given under ``theory``, by observable."""
        return _given_keys(self.theory)


def _given_keys(section: Section) -> dict[str, Any]:
    return {key: value for key, value in section if value is not None}


def load_experiment(document: Document, *overrides: Document) -> Experiment:
    """Validate an experiment, and make the paths of the tables that it names absolute.

    Args:
        document: The experiment file. Its stem is the default name of the experiment, and the paths
            of tables are relative to its folder.
        *overrides: Settings that take precedence over the file, such as those of the command line.

    Raises:
        ValueError: For the first invalid setting, with its file and line.
    """
    path = Path(document.source)
    experiment = validate(Experiment, Document("", {"name": path.stem}), document, *overrides)
    sections = experiment.fixed(), *experiment.by_species().values(), experiment.swept()
    values = [value for section in sections for value in section.values()]
    for table in files_in([*values, experiment.data]):
        table["file"] = str(path.parent.resolve() / table["file"])
    return experiment
