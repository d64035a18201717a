"""Validate the arguments of ``fit`` that describe the data, and read the columns that they name.

The columns are read as text. ``data.Measurements`` then converts them to numbers. The two steps are
separate so that an experiment can split one table into groups, and a bad cell stops only its group.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dtrw.files.headers import Aliases
from dtrw.files.record_reader import read_records
from dtrw.files.records import Records
from dtrw.files.text import is_number, to_number
from dtrw.fitting.headings import ALIASES, RELEASES
from dtrw.model.boundaries import WITH_DATA
from dtrw.model.fields import Given
from dtrw.model.signatures import COORDINATES
from dtrw.numerics import checks
from dtrw.observables.table import OBSERVABLES
from dtrw.problem import ARGUMENTS, Problem, System

GROUP = "group"
"""The standard name of the column that splits a table into separate fits."""
MEASURABLE = (
    *("density", "average", "released", "fraction_released", "amount", "survival", "outflow"),
    *("mean", "variance"),
)
"""The observables that can be fitted."""
LABELS = ("species", "end", "axis")
"""The categorical variables. Like t and the coordinates, they say where a value was measured."""
SIZES = ("radius", "thickness")
"""The sizes of a sample that a column may give."""

_LABEL_OF_OBSERVABLE = {"outflow": "end", "released": "end", "mean": "axis", "variance": "axis"}


@dataclass(frozen=True)
class DataRequest:
    """The observable that was measured, and the columns to look for in the user's table.

    Attributes:
        observable: One of ``MEASURABLE``.
        numeric: The numeric independent variables: t, and for a density the coordinates.
        labels: The ``LABELS`` that apply to this problem and observable.
        columns: The user's headings, keyed by the standard names of the columns.
        repeats: The headings of the observable's columns, if ``columns`` lists several.
        ignored: The optional columns, such as ``stderr``, that are not to be looked for.
        at: The independent variables that have one value throughout, and so need no column.
        weight: The weight of an ``average``, as a formula or a function of position.
        known: The keys of ``columns`` whose column gives a known number for each curve.
    """

    observable: str
    numeric: tuple[str, ...]
    labels: tuple[str, ...]
    columns: dict[str, str]
    repeats: tuple[str, ...]
    ignored: tuple[str, ...]
    at: dict[str, float | str]
    weight: Given | None
    known: tuple[str, ...]

    @classmethod
    def checked(
        cls,
        problem: Problem | System,
        observable: str | None,
        columns: Mapping[str, str | Sequence[str] | None] | None,
        at: Mapping[str, float | str] | None,
        weight: Given | None = None,
        vary: Sequence[str] = (),
    ) -> "DataRequest":
        """Validate the arguments of ``fit`` that have these names."""
        columns, at = as_dict("columns", columns), as_dict("at", at)
        observable = choose_observable(observable, columns, weight) or "density"
        for synonym in RELEASES if observable in RELEASES else ["density_at"]:
            if synonym in columns and observable not in columns:
                columns[observable] = columns.pop(synonym)

        first = problem if isinstance(problem, Problem) else next(iter(problem.values()))
        numeric = ("t", *(COORDINATES[: len(first.grids)] if observable == "density" else ()))
        labels = ["species"] if isinstance(problem, System) else []
        labels += [_LABEL_OF_OBSERVABLE[observable]] if observable in _LABEL_OF_OBSERVABLE else []
        if (weight is None) == (observable == "average"):
            raise ValueError(
                "weight and the observable average must be given together; the weight is a formula "
                'of position that marks the region observed, such as "(x < 1)"'
            )
        known = _known_names(problem, columns, (*numeric, observable, "stderr", *labels), vary)
        for name, value in at.items():
            if checks.choice("key of at", name, (*numeric, *labels)) in numeric:
                number = to_number(value) if isinstance(value, str) and is_number(value) else value
                at[name] = checks.number(f"{name} in at", number)
        if set(numeric) <= set(at):
            raise ValueError(f"at fixes {' and '.join(numeric)}, which leaves no curve to fit")
        ignored = [n for n in ("stderr", *labels) if str(columns.get(n, "")).lower() == "none"]
        headings, repeats = _headings(
            {n: columns[n] for n in columns if n not in ignored}, observable
        )
        return cls(
            observable, numeric, (*labels,), headings, repeats, (*ignored,), at, weight, known
        )

    def read(self, data: object, by: str | None = None) -> Records:
        """Read the columns that the fit needs from a long table, which has a row for each value.

        Args:
            data: The path of a file, a mapping of columns or a DataFrame.
            by: The heading of a column that splits the rows into groups.

        Returns:
            The cells as text, under the standard names of their columns. That of ``by`` is
            ``GROUP``.
        """
        if "" in (by, *self.columns.values()):
            raise ValueError("the name of a column must not be empty")
        for name in (*self.known, *self.numeric, *self.labels):
            if by == self.columns.get(name, name):  # such as a fit for each radius, or each x
                records = self.read(data)
                if name in records.headings:
                    return records.with_copy(name, GROUP)
        given = self.columns | ({GROUP: by} if by else {})
        required = [name for name in (*self.numeric, self.observable) if name not in self.at]
        usual = [name for name in (*self.labels, "stderr") if name not in self.ignored]
        optional = [name for name in (*self.at, *usual, *given) if name not in required]
        standard_name = {given.get(name, name): name for name in (*required, *optional)}
        if len(standard_name) < len({*required, *optional}):
            raise ValueError(f"one column cannot hold two different quantities, got {given}")

        def aliases(names: list[str]) -> dict[str, Aliases]:
            return dict((by, ()) if by and n == GROUP else self.heading_of(n) for n in names)

        records = read_records(data, aliases(required), aliases(optional), list(given.values()))
        headings = {standard_name[name]: heading for name, heading in records.headings.items()}
        return replace(records, headings=headings)

    def heading_of(self, name: str) -> tuple[str, Aliases]:
        """Return the heading under which to look for a column, and the aliases that it may have."""
        if name in self.columns:
            return self.columns[name], ()
        aliases = (*ALIASES.get(name, ()), *(["value"] if name == self.observable else []))
        return name, tuple(alias for alias in aliases if alias not in self.numeric)


def choose_observable(given: str | None, columns: Mapping[str, Any], weight: object) -> str | None:
    """Return the observable that is given, or implied by ``columns`` or a ``weight``, if any is.

    Raises:
        ValueError: If the observable is unknown, or is only available from Monte Carlo paths.
    """
    implied = [name for name in columns if name in (*MEASURABLE, "density_at")]
    implied += [] if weight is None else ["average"]
    if given is None and not implied:
        return None
    name = implied[0] if given is None else str(given).lower()
    if name in ("density_at", "kymograph"):
        return "density"
    if name == "first_passage":
        raise ValueError("first_passage cannot be fitted; fit survival, which is 1 minus its CDF")
    if name in OBSERVABLES and OBSERVABLES[name].source != "densities":
        raise ValueError(
            f"{name} comes from simulated paths, so it cannot be fitted. For an ensemble MSD, fit "
            "variance; a time-averaged MSD is proportional to the lag at every alpha"
        )
    return checks.choice("observable", name, MEASURABLE)


def _known_names(
    problem: Problem | System, columns: Mapping[str, Any], usual: Sequence[str], vary: Sequence[str]
) -> tuple[str, ...]:
    """Return the keys of ``columns`` that are not ``usual``, and so must name known numbers."""
    species = {"": problem} if isinstance(problem, Problem) else dict(problem)
    parameters = [name for each in species.values() for name in each.parameters or {}]
    numbers = {*SIZES, *parameters, *ARGUMENTS, *WITH_DATA, "scale", "background"}
    known = tuple(name for name in columns if name not in usual)
    for name in known:
        if numbers.isdisjoint(str(name).split(".")):
            raise ValueError(checks.unknown("key of columns", name, [*usual, *SIZES, *parameters]))
        if name in vary:
            raise ValueError(f"{name} is both varied and given by a column; leave it out of one")
    return known


def _headings(columns: dict[str, Any], observable: str) -> tuple[dict[str, str], tuple[str, ...]]:
    """Return the columns that have one heading each, and any list of them for the observable."""
    headings: dict[str, str] = {}
    repeats: tuple[str, ...] = ()
    for name, given in columns.items():
        is_a_list = isinstance(given, Iterable) and not isinstance(given, str)
        listed = tuple(map(str, given)) if is_a_list else (str(given),)
        if given is None or not listed or (len(listed) > 1 and name != observable):
            raise ValueError(f"columns must give one heading for {name}, got {given!r:.60}")
        if len(listed) > 1:
            repeats = listed
        else:
            headings[name] = listed[0]
    if len({*headings.values(), *repeats}) < len(headings) + len(repeats):
        raise ValueError(f"columns names one column twice: {columns}")
    return headings, repeats


def as_dict(name: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return a copy of the argument that has this name, which must be a mapping or None."""
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"{name} must be a mapping, got {given!r:.60}")
    return dict(given or {})
