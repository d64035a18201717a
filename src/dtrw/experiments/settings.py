"""What an experiment file may say."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from dtrw import checks
from dtrw.files.profiles import names_a_table, read_profile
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
from dtrw.files.text import is_number, to_number
from dtrw.files.yamlfile import Document
from dtrw.jumps import BOUNDARIES
from dtrw.solving import METHODS
from dtrw.workflow.plan import digest

FROM_DENSITY = ("density", "mean", "variance", "survival", "error")
FROM_TRAJECTORIES = ("trajectories", "msd", "time_averaged_msd", "ergodicity_breaking")
OBSERVABLES = (*FROM_DENSITY, "first_passage", *FROM_TRAJECTORIES)
MOST_TIMES = 10_000
_LEFT_OUT: Any = None
"""The default of a key that may be left out, but not left empty."""


def _each(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """``convert``, applied through nested lists."""

    def nested(value: Any) -> Any:
        return [*map(nested, value)] if isinstance(value, list | tuple) else convert(value)

    return nested


def _named(kind: str, valid: tuple[str, ...]) -> AfterValidator:
    return AfterValidator(lambda name: checks.choice(kind, name.lower(), valid))


_numbers = _each(lambda value: checks.number("", to_number(value)))


def _initial(value: Any) -> Any:
    """A point, a formula, the name of a table, or a table in place."""
    if isinstance(value, Mapping):
        if set(value) == {"file"} and isinstance(value["file"], str):
            return dict(value)
        if set(value) != {"x", "density"}:
            raise ValueError(f"must name a file, or have the keys x and density; got {value}")
        return {name: _numbers(column) for name, column in value.items()}
    if isinstance(value, str) and not is_number(value):
        return {"file": value} if names_a_table(value) else value
    return _numbers(value)


Numbers = Annotated[Any, BeforeValidator(_numbers)]
Boundary = Annotated[
    Any,
    BeforeValidator(
        _each(lambda name: checks.choice("boundary", str(name or "").lower(), BOUNDARIES))
    ),
]
Initial = Annotated[Any, BeforeValidator(_initial)]


class ProblemSection(Section):
    """The arguments of ``dtrw.Problem``. One that is left out has its default there."""

    alpha: Fraction = _LEFT_OUT
    diffusivity: Positive = _LEFT_OUT
    dx: Positive = _LEFT_OUT
    domain: Numbers = _LEFT_OUT
    r: Fraction = _LEFT_OUT
    p_right: Number = _LEFT_OUT
    sigma: Fraction = _LEFT_OUT
    boundary: Boundary = _LEFT_OUT
    initial: Initial = _LEFT_OUT
    drift: Numbers = _LEFT_OUT
    potential: str | None = None


class Sweep(Section):
    """Values to run through, in every combination."""

    alpha: Several[Fraction] = _LEFT_OUT
    diffusivity: Several[Positive] = _LEFT_OUT
    dx: Several[Positive] = _LEFT_OUT
    domain: Several[Numbers] = _LEFT_OUT
    r: Several[Fraction] = _LEFT_OUT
    p_right: Several[Number] = _LEFT_OUT
    sigma: Several[Fraction] = _LEFT_OUT
    boundary: Several[Boundary] = _LEFT_OUT
    initial: Several[Initial] = _LEFT_OUT
    drift: Several[Numbers] = _LEFT_OUT
    potential: Several[str] = _LEFT_OUT
    paths: Several[Count] = _LEFT_OUT
    seed: Several[Whole] = _LEFT_OUT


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
        value = [
            float(f"{t:.14g}")
            for t in spread(span.start, span.stop, min(span.count, MOST_TIMES + 1))
        ]
    if isinstance(value, list) and len(value) > MOST_TIMES:
        raise ValueError(f"must number at most {MOST_TIMES}")
    return value


class ExperimentLimits(LimitsSection):
    """``seconds`` is for the whole experiment, ``memory`` for each job."""

    sweep: Count = 200


class Experiment(Section):
    """An experiment. ``docs/experiments.md`` explains the keys."""

    name: str
    problem: ProblemSection = ProblemSection()
    methods: Several[Annotated[str, _named("method", METHODS)]] = ["auto"]  # noqa: RUF012
    times: Annotated[Several[NonNegative], BeforeValidator(_times)]
    observables: Several[Annotated[str, _named("observable", OBSERVABLES)]] = ["density"]  # noqa: RUF012
    sweep: Sweep = Sweep()
    paths: Count = 10_000
    seed: Whole = 0
    frames: Count = 100
    limits: ExperimentLimits = ExperimentLimits()
    notebooks: str | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if "alpha" not in self.problem.model_fields_set | self.sweep.model_fields_set:
            raise ValueError("alpha must be given, under problem or under sweep")
        size = math.prod(map(len, self.sweep.model_dump(exclude_none=True).values()))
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

    def points(self) -> Iterator[dict[str, Any]]:
        """The swept values at each point of the sweep."""
        swept = self.sweep.model_dump(exclude_none=True)
        return (dict(zip(swept, values, strict=True)) for values in product(*swept.values()))


def load_experiment(document: Document, *overrides: Document) -> Experiment:
    """Check a file's contents, and find its tables relative to it."""
    path = Path(document.source)
    experiment = validate(Experiment, Document("", {"name": path.stem}), document, *overrides)
    for initial in [experiment.problem.initial, *(experiment.sweep.initial or ())]:
        if isinstance(initial, dict) and "file" in initial:
            initial["file"] = str(path.parent.resolve() / initial["file"])
    return experiment


def problem_arguments(section: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of ``Problem``, with a named table read in."""
    initial = section.get("initial")
    if isinstance(initial, Mapping) and "file" in initial:
        return {**section, "initial": read_profile(initial["file"])}
    return dict(section)
