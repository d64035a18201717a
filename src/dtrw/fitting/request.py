"""What was measured, and which columns of the data say so."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from dtrw.files.profiles import PROFILE_COLUMNS, VARIABLES
from dtrw.files.records import Records, records_of
from dtrw.files.text import is_number, to_number
from dtrw.numerics import checks
from dtrw.observables.table import OBSERVABLES
from dtrw.problem import Problem, System
from dtrw.problem.fields import COORDINATES

Value = TypeVar("Value")

GROUP = "group"
MEASURABLE = ("density", "released", "amount", "survival", "outflow", "mean", "variance")
LABELS = ("species", "end", "axis")
"""Columns of words. Like t and the coordinates, they say where a value was measured."""

_OTHER_NAMES = {
    **VARIABLES,
    "density": PROFILE_COLUMNS["density"],
    "released": ("release", "fraction released", "cumulative release"),
    "amount": ("mass", "uptake"),
    "outflow": ("flux",),
    "stderr": ("se", "sem", "std err", "std error", "standard error", "uncertainty"),
}
_LABEL_OF = {"outflow": "end", "released": "end", "mean": "axis", "variance": "axis"}
_NOT_EXACT = (
    "{} comes from simulated paths, so it cannot be fitted. For an ensemble's mean square use "
    "variance; a time average grows as the lag whatever alpha is"
)


@dataclass(frozen=True)
class Request:
    """The checked arguments of ``fit`` that concern the data.

    Attributes:
        numbers, labels: The columns that say where each value was measured.
    """

    observable: str
    numbers: tuple[str, ...]
    labels: tuple[str, ...]
    columns: dict[str, str]
    at: dict[str, float | str]

    @classmethod
    def checked(
        cls,
        posed: Problem | System,
        observable: str | None,
        columns: Mapping[str, str] | None,
        at: Mapping[str, float | str] | None,
    ) -> "Request":
        """From a user's arguments."""
        columns, at = _mapping("columns", columns), _mapping("at", at)
        observable = observable_in(observable, columns)
        if "density_at" in columns:
            columns["density"] = columns.pop("density_at")

        first = posed if isinstance(posed, Problem) else next(iter(posed.values()))
        numbers = ("t", *(COORDINATES[: len(first.grids)] if observable == "density" else ()))
        labels = ["species"] * isinstance(posed, System)
        labels += [_LABEL_OF[observable]] if observable in _LABEL_OF else []
        for name in columns:
            checks.choice("key of columns", name, (*numbers, observable, "stderr", *labels))
        for name, value in at.items():
            if checks.choice("key of at", name, (*numbers, *labels)) in numbers:
                at[name] = checks.number(f"{name} in at", _spelt(value))
        if set(numbers) <= set(at):
            raise ValueError(f"at fixes {' and '.join(numbers)}, which leaves no curve to fit")
        if len(set(map(str, columns.values()))) < len(columns):
            raise ValueError(f"columns names one column twice: {columns}")
        return cls(observable, numbers, tuple(labels), {k: str(v) for k, v in columns.items()}, at)

    def read(self, data: object, by: str | None = None) -> Records:
        """The columns that bear on it, under our names. The column ``by`` is called ``GROUP``."""
        if "" in (by, *self.columns.values()):
            raise ValueError("the name of a column must not be empty")
        given = self.columns | ({GROUP: by} if by else {})
        needed = [name for name in (*self.numbers, self.observable) if name not in self.at]
        further = [
            name for name in (*self.at, *self.labels, "stderr", *given) if name not in needed
        ]
        ours = {given.get(name, name): name for name in (*needed, *further)}
        if len(ours) < len({*needed, *further}):
            raise ValueError(f"one column cannot serve twice, got {given}")

        def wanted(names: list[str]) -> dict[str, tuple[str, ...]]:
            return {given.get(n, n): () if n in given else self._other_names(n) for n in names}

        records = records_of(data, wanted(needed), wanted(further), insisted=list(given.values()))
        headings = {ours[name]: heading for name, heading in records.headings.items()}
        return replace(records, headings=headings)

    def _other_names(self, name: str) -> tuple[str, ...]:
        others = (*_OTHER_NAMES.get(name, ()), *["value"] * (name == self.observable))
        return tuple(other for other in others if other not in self.numbers)


def observable_in(given: str | None, columns: Mapping[str, str]) -> str:
    """With none given, it is the one that ``columns`` names, or else the density."""
    named = next((name for name in columns if name in MEASURABLE), "density")
    name = named if given is None else str(given).lower()
    if name in ("density_at", "kymograph"):
        return "density"
    if name in OBSERVABLES and OBSERVABLES[name].source != "densities":
        raise ValueError(
            "fit survival, which is one minus the distribution of first_passage"
            if name == "first_passage"
            else _NOT_EXACT.format(name)
        )
    return checks.choice("observable", name, MEASURABLE)


def _mapping(name: str, given: Mapping[str, Value] | None) -> dict[str, Value]:
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"{name} must be a mapping, got {given!r:.60}")
    return dict(given or {})


def _spelt(value: object) -> object:
    return to_number(value) if isinstance(value, str) and is_number(value) else value
