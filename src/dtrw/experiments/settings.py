"""What an experiment file may say."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import chain, product
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, create_model, model_validator

from dtrw.experiments.theory import CURVES, Curves, as_formulas
from dtrw.files.results import digest
from dtrw.files.schema import (
    Count,
    Fraction,
    LimitsSection,
    NonNegative,
    Number,
    Positive,
    Section,
    Several,
    Whole,
    validate,
)
from dtrw.files.yamlfile import Document
from dtrw.numerics import checks
from dtrw.observables.table import OBSERVABLES
from dtrw.problem import ARGUMENTS
from dtrw.problem.arguments import USUALLY_VARIED
from dtrw.problem.readings import VECTOR, files_in
from dtrw.solvers.task import Aims
from dtrw.solving import METHODS

MOST_TIMES = 10_000
PARAMETER = "parameters."


def _named(kind: str, valid: Collection[str]) -> AfterValidator:
    return AfterValidator(lambda name: checks.choice(kind, name.lower(), valid))


def _section(name: str, keys: Mapping[str, Any]) -> Any:
    """A section whose keys, of these types, may be left out but not left empty."""
    optional: dict[str, Any] = {key: (kind, None) for key, kind in keys.items()}
    return create_model(name, __base__=Section, **optional)


_PROBLEM_KEYS = {
    name: Annotated[Any, BeforeValidator(argument.reading.parse)]
    for name, argument in ARGUMENTS.items()
}
Tolerance = Annotated[Number, AfterValidator(lambda value: Aims.checked(value, False).tolerance)]
_OF_SOLVING = {"paths": Count, "seed": Whole, "accuracy": Fraction, "tolerance": Tolerance}
_SWEPT_KEYS: dict[str, Any] = {
    name: Several[kind]  # type: ignore[valid-type]
    for name, kind in (_PROBLEM_KEYS | _OF_SOLVING).items()
}
ProblemSection = _section("ProblemSection", _PROBLEM_KEYS)
Sweep = _section("Sweep", _SWEPT_KEYS | {"parameters": dict[str, Several[Number]]})
Theory = _section("Theory", dict.fromkeys(CURVES, Annotated[Any, BeforeValidator(as_formulas)]))


def _not_empty(value: Any) -> Any:
    if value is None:
        raise ValueError("must have a value, or be left out")
    return value


class TimeRange(Section):
    """``count`` times from ``start`` to ``stop``."""

    start: NonNegative = 0
    stop: Positive
    count: Count
    spacing: Annotated[str, _named("spacing", ("linear", "log"))] = "linear"


def _times(value: Any) -> Any:
    if isinstance(value, Mapping):
        span = TimeRange.model_validate(value)
        if span.spacing == "log" and span.start == 0:
            raise ValueError("must have a start above 0 for log spacing")
        spread = np.geomspace if span.spacing == "log" else np.linspace
        spaced = spread(span.start, span.stop, min(span.count, MOST_TIMES + 1))
        value = [float(f"{t:.14g}") for t in spaced]  # 0.3, not 0.30000000000000004
    if isinstance(value, list) and len(value) > MOST_TIMES:
        raise ValueError(f"must number at most {MOST_TIMES}")
    return value


class ExperimentLimits(LimitsSection):
    """``seconds`` is for the whole experiment, ``memory`` for each job."""

    sweep: Count = 200


class FitSection(Section):
    """The arguments of ``dtrw.fit``, and the column ``by`` which the curves are told apart."""

    vary: Several[str] = list(USUALLY_VARIED)  # noqa: RUF012
    observable: str | None = None
    columns: dict[str, str] = {}  # noqa: RUF012
    at: dict[str, Any] = {}  # noqa: RUF012
    by: str | None = None


def _fit(value: Any) -> Any:
    """A name or a list of them is short for ``vary``."""
    return {"vary": value} if isinstance(_not_empty(value), str | list) else value


def _data(value: Any) -> Any:
    """The name of a table, or its columns in place."""
    if not isinstance(value, str | Mapping):
        raise ValueError(f"must name a file, or hold columns such as t: [1, 2]; got {value!r}")
    return {"file": value} if isinstance(value, str) else dict(value)


class Experiment(Section):
    """An experiment. ``docs/experiments.md`` explains the keys."""

    name: str
    problem: ProblemSection = ProblemSection()  # type: ignore[valid-type]
    species: dict[str, ProblemSection] = {}  # type: ignore[valid-type]  # noqa: RUF012
    methods: Several[Annotated[str, _named("method", METHODS)]] = ["auto"]  # noqa: RUF012
    times: Annotated[Several[NonNegative], BeforeValidator(_times)] = []  # noqa: RUF012
    observables: Several[Annotated[str, _named("observable", OBSERVABLES)]] = ["density"]  # noqa: RUF012
    sweep: Sweep = Sweep()  # type: ignore[valid-type]
    accuracy: Annotated[Fraction | None, BeforeValidator(_not_empty)] = None
    tolerance: Tolerance = Aims().tolerance
    places: Several[Annotated[Any, BeforeValidator(VECTOR.parse)]] | None = None
    theory: Theory = Theory()  # type: ignore[valid-type]
    paths: Count = 10_000
    seed: Whole = 0
    frames: Count = 100
    limits: ExperimentLimits = ExperimentLimits()
    notebooks: str | None = None
    data: Annotated[Any, BeforeValidator(_data)] = None
    fit: Annotated[FitSection | None, BeforeValidator(_fit)] = None

    @model_validator(mode="before")
    @classmethod
    def _sweeps_parameters_by_name(cls, data: Any) -> Any:
        """Under ``sweep``, a parameter's own name is short for its entry under ``parameters``."""
        try:
            sections = data.get("problem", {}), *data.get("species", {}).values()
            named = {name: None for each in sections for name in each.get("parameters", {})}
            sweep = dict(data["sweep"])
            short = {name: sweep.pop(name) for name in named if name in sweep}
            parameters = {**sweep.get("parameters", {}), **short}
        except (AttributeError, KeyError, TypeError, ValueError):  # each is reported in its place
            return data
        if both := [name for name in short if name in _SWEPT_KEYS]:
            raise ValueError(
                f"under sweep, {both[0]} could be the argument or the parameter; rename the "
                f"parameter, or sweep it as parameters: {{{both[0]}: [...]}}"
            )
        return {**data, "sweep": sweep | {"parameters": parameters}} if short else data

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.fit and self.data is None:
            raise ValueError("fit needs data")
        if self.data is None and not self.times:
            raise ValueError("times must be given")
        if self.data is not None and self.swept():
            raise ValueError("a fit takes no sweep; to fit several curves, name their column in by")
        own = self.by_species().values()
        for name, argument in ARGUMENTS.items():
            is_everyones = bool(own) and all(name in each for each in own)
            if argument.required and not (is_everyones or name in self.fixed() | self.swept()):
                for_each = ", or for each species" * bool(own)
                raise ValueError(f"{name} must be given, under problem or under sweep{for_each}")
            if is_everyones and name in self.swept():
                raise ValueError(f"each species has its own {name}; to sweep one, use a parameter")
        if (self.places is None) == ("density_at" in self.observables):
            raise ValueError("places and the observable density_at need each other")
        if idle := [name for name in self.theories() if name not in self.observables]:
            raise ValueError(
                f"theory has a curve for {idle[0]}, which is not among the observables"
            )
        size = math.prod(map(len, self.swept().values()))
        if size > self.limits.sweep:
            raise ValueError(
                f"the sweep has {size} points, past the limit of {self.limits.sweep}; "
                "shorten it, or raise limits.sweep"
            )
        return self

    @property
    def folder(self) -> str:
        """Where the experiment lives under ``results`` and ``figures``. Any name is safe here."""
        safe = re.sub(r"[^A-Za-z0-9_-]+", "-", self.name).strip("-")[:60]
        suffix = "" if safe and safe == self.name else f"_{digest(self.name)[:6]}"
        return f"experiments/{safe}{suffix}"

    def config(self) -> dict[str, Any]:
        """As a workflow takes it."""
        return self.model_dump(exclude_none=True, exclude=set() if self.times else {"times"})

    def fixed(self) -> dict[str, Any]:
        """The arguments under ``problem``."""
        return _given(self.problem)

    def by_species(self) -> dict[str, dict[str, Any]]:
        """The arguments that each species has of its own."""
        return {name: _given(section) for name, section in self.species.items()}

    def swept(self) -> dict[str, list[Any]]:
        """The values under ``sweep``. A parameter's name has ``PARAMETER`` in front."""
        swept = _given(self.sweep)
        named = swept.pop("parameters", {})
        return swept | {PARAMETER + name: values for name, values in named.items()}

    def theories(self) -> dict[str, Curves]:
        """The formulas under ``theory``."""
        return _given(self.theory)

    def points(self) -> Iterator[dict[str, Any]]:
        """The swept values at each point of the sweep."""
        swept = self.swept()
        return (dict(zip(swept, values, strict=True)) for values in product(*swept.values()))


def _given(section: Section) -> dict[str, Any]:
    return {key: value for key, value in section if value is not None}


def load_experiment(document: Document, *overrides: Document) -> Experiment:
    """Check a file's contents, and find its tables relative to it."""
    path = Path(document.source)
    experiment = validate(Experiment, Document("", {"name": path.stem}), document, *overrides)
    fixed = [experiment.fixed(), *experiment.by_species().values()]
    for value in chain(
        *(each.values() for each in fixed), *experiment.swept().values(), [experiment.data]
    ):
        for table in files_in(value):
            table["file"] = str(path.parent.resolve() / table["file"])
    return experiment
