"""The numerical results of a fit, and their output as a summary, a table and JSON.

``Estimates`` holds only plain values, so a workflow can store it in a result file and restore it.
``result.Fit`` extends it with the fitted problem and a plot.
"""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from dtrw.files.atomic import write_text
from dtrw.files.tables import Columns, write_csv
from dtrw.fitting.parameters import Values
from dtrw.fitting.wording import (
    aligned,
    common_units,
    merged_model,
    merged_notes,
    merged_warnings,
    paragraphs,
    significant_digits,
)

_PARAMETER_COLUMNS = ("name", "value", "stderr", "low", "high", "units")
COLUMNS = (*_PARAMETER_COLUMNS, "rms", "ordinary_rms", "rows", "skipped", "warnings")
"""The headings of the table that ``Estimates.columns`` returns."""


@dataclass(frozen=True)
class Ordinary:
    """The estimates and the rms residual of the best fit with alpha fixed at 1."""

    values: Values
    rms: float


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """The estimates of a fit, with their uncertainties. All are in the units of the user's data.

    Attributes:
        observable: The name of the quantity that was fitted.
        values: The least-squares estimate for each name in ``vary``. If there are ``groups``, it
            has only the names in ``shared``.
        stderr: The standard error of each estimate.
        intervals: The 95% confidence interval of each estimate, as (low, high). An end that the
            data do not determine is at the parameter's bound, which may be infinite.
        units: The units of those estimates whose units depend on alpha.
        rms: The root mean square of the unweighted residuals.
        ordinary: The ``values`` and ``rms`` of the best fit with alpha fixed at 1, or None if the
            model could not be solved there or the bounds exclude it.
        notes: Further lines of the summary.
        warnings: The reasons to distrust the fit.
        rows: The number of rows that were fitted.
        skipped: The number of rows that were left out because a cell was empty.
        dx: The grid spacing that the fit chose; with ``groups``, the smallest of theirs.
        model: The model in plain words, as the first lines of the summary.
        is_compared: Whether a comparison with alpha = 1 applies. It does not if alpha is held at 1,
            or if its bounds exclude 1.
        known: The known numbers that the data gave for this curve, such as its radius.
        by: The heading of the column that split the rows into groups, or "".
        groups: The fit of each group, keyed by its label. Its ``values`` include the shared ones.
        errors: The reason for each group that could not be fitted, keyed by its label.
    """

    observable: str
    values: Values
    stderr: Values
    intervals: dict[str, tuple[float, float]]
    units: dict[str, str]
    rms: float
    ordinary: Ordinary | None
    notes: list[str]
    warnings: list[str]
    rows: int
    skipped: int
    dx: float
    _: KW_ONLY
    model: list[str] = field(default_factory=list)
    is_compared: bool = True
    known: Values = field(default_factory=dict)
    by: str = ""
    groups: Mapping[str, "Estimates"] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def from_dict(
        given: dict[str, Any], order: Sequence[str], labels: Sequence[str] = ()
    ) -> "Estimates":
        """Rebuild the estimates from the output of ``as_dict``.

        Args:
            given: The attributes, as plain values.
            order: The names in ``vary``. A result file sorts its keys, and so loses their order.
            labels: The labels of any groups, in their order.
        """
        ordinary = given["ordinary"] and Ordinary(**given["ordinary"])
        values = {name: given["values"][name] for name in order if name in given["values"]}
        stored = given.get("groups", {})
        groups = {label: Estimates.from_dict(stored[label], order) for label in labels or stored}
        return replace(Estimates(**given), values=values, ordinary=ordinary, groups=groups)

    @staticmethod
    def of_groups(
        by: str, groups: Mapping[str, "Estimates"], errors: Mapping[str, str] | None = None
    ) -> "Estimates":
        """Gather the fits of several curves, with nothing shared. The summary is their overview.

        Args:
            by: The heading of the column that holds the labels.
            groups: The fit of each curve, keyed by its label. There must be at least one.
            errors: The reason for each curve that could not be fitted, keyed by its label.
        """
        fits, errors = list(groups.values()), dict(errors or {})
        rows = [fit.rows for fit in fits]

        def pooled(rms: list[float]) -> float:
            return math.sqrt(np.average(np.square(rms), weights=rows))

        ordinary = [fit.ordinary.rms for fit in fits if fit.ordinary]
        failures = [f"{by} {label} was not fitted: {cause}" for label, cause in errors.items()]
        return Estimates(
            observable=fits[0].observable,
            values={},
            stderr={},
            intervals={},
            units={},
            rms=pooled([fit.rms for fit in fits]),
            ordinary=Ordinary({}, pooled(ordinary)) if len(ordinary) == len(fits) else None,
            notes=merged_notes(by, {label: fit.notes for label, fit in groups.items()}),
            warnings=failures + merged_warnings(by, {k: v.warnings for k, v in groups.items()}),
            rows=sum(rows),
            skipped=sum(fit.skipped for fit in fits),
            dx=min(fit.dx for fit in fits),
            model=merged_model(by, {label: fit.model for label, fit in groups.items()}),
            is_compared=any(fit.is_compared for fit in fits),
            by=by,
            groups=dict(groups),
            errors=errors,
        )

    def attributes(self) -> dict[str, Any]:
        """Return the attributes of ``Estimates`` as they are, keyed by their names."""
        return {each.name: getattr(self, each.name) for each in fields(Estimates)}

    def as_dict(self) -> dict[str, Any]:
        """Return the attributes of ``Estimates`` as plain values, keyed by their names."""
        groups = {label: group.as_dict() for label, group in self.groups.items()}
        ordinary = self.ordinary and asdict(self.ordinary)
        return self.attributes() | {"ordinary": ordinary, "groups": groups}

    def columns(self) -> Columns:
        """Return a table with a row for each estimate, as a mapping from heading to column.

        If there are groups, the first column holds their labels, and the last any error that
        stopped a group. The shared estimates come first, with an empty label.
        """
        if not self.groups:
            return dict(zip(COLUMNS, zip(*map(self._row, self.values), strict=True), strict=True))
        rows = [("", *self._row(name), "") for name in self.values]
        for label, group in self.groups.items():
            rows += [(label, *group._row(n), "") for n in group.values if n not in self.values]
        rows += [(label, *[""] * len(COLUMNS), cause) for label, cause in self.errors.items()]
        headings = (*COLUMNS, "error")
        first = f"group {self.by}" if self.by in headings else self.by
        columns = (np.array(column, dtype=object) for column in zip(*rows, strict=True))
        return dict(zip((first, *headings), columns, strict=True))

    def _row(self, name: str) -> tuple[object, ...]:
        """Return the cells under ``COLUMNS`` for one estimate."""
        estimate = self.values[name], self.stderr[name], *self.intervals[name]
        residuals = self.rms, self.ordinary.rms if self.ordinary else math.nan
        rest = self.rows, self.skipped, " | ".join(self.warnings)
        return name, *estimate, self.units.get(name, ""), *residuals, *rest

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV file with a row for each estimate."""
        write_csv(path, self.columns())

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write the attributes as JSON. An infinite number, such as an open end, is ``null``."""
        write_json(path, self.as_dict())

    def __repr__(self) -> str:
        skipped = f"; {self.skipped} skipped for an empty cell" if self.skipped else ""
        heading = f"{self.observable}, fitted to {self.rows} rows"
        if self.groups:
            heading += (
                f" in {len(self.groups)} curve(s), {'jointly' if self.values else 'each apart'}"
            )
        prose = [self._residuals(), *self.notes, *(f"warning: {text}" for text in self.warnings)]
        tables = [*self._table(), *self._overview()]
        return "\n".join([*paragraphs(self.model), heading + skipped, *tables, *paragraphs(prose)])

    def _table(self) -> list[str]:
        """Return the lines of the summary that give the ``values``."""
        if not self.values:
            return []
        corner = "shared" if self.groups else ""
        width = max(map(len, [corner, *self.values]))
        lines = [f"{corner:{width}}  {'value':>11}  {'stderr':>8}  95% interval"]
        for name in self.values:
            value, interval = self._digits(name)
            estimate = f"{value:>11}  {self.stderr[name]:>8.2g}  {interval}"
            lines.append(f"{name:{width}}  {estimate}  {self.units.get(name, '')}".rstrip())
        return lines

    def _overview(self) -> list[str]:
        """Return a table with a line for each group: its known numbers and its own estimates."""
        if not self.groups:
            return []
        first = next(iter(self.groups.values()))
        own = [name for name in first.values if name not in self.values]
        estimates = [heading for name in own for heading in (name, "95% interval")]
        compared = ["with alpha = 1"] * self.is_compared
        rows = [[self.by, "rows", *first.known, *estimates, "rms", *compared, "warnings"]]
        for label, fit in self.groups.items():
            cells = [label, str(fit.rows), *(f"{fit.known[name]:.6g}" for name in first.known)]
            cells += [cell for name in own for cell in fit._digits(name)]
            cells.append(f"{fit.rms:.3g}")
            cells += [f"{fit.ordinary.rms:.3g}" if fit.ordinary else ""] * self.is_compared
            count = sum(text not in self.warnings for text in fit.warnings)  # less the joint ones
            rows.append([*cells, str(count or "")])
        has_warnings = any(row[-1] for row in rows[1:])
        lines = aligned(rows if has_warnings else [row[:-1] for row in rows])
        for name in [name for name in own if name in first.units]:
            units = common_units([fit.units[name] for fit in self.groups.values()])
            lines.append(f"{name} is in {units}")
        return lines

    def _digits(self, name: str) -> tuple[str, str]:
        """Return an estimate and its interval as text, with as many digits as are meaningful."""
        digits = significant_digits(self.values[name], self.stderr[name])
        value, low, high = (f"{x:#.{digits}g}" for x in (self.values[name], *self.intervals[name]))
        return value, f"{low} to {high}"

    def _residuals(self) -> str:
        """Return the line that gives the rms residual, and compares it with that at alpha = 1."""
        if not self.is_compared or (self.groups and not self.ordinary):
            return f"rms residual {self.rms:.3g}"
        comparison = "the model could not be solved with alpha fixed at 1"
        if self.ordinary:
            values = ", ".join(f"{n} = {value:.4g}" for n, value in self.ordinary.values.items())
            comparison = f"{self.ordinary.rms:.3g} with alpha fixed at 1"
            comparison += f", which gives {values}" if values else ""
        return f"rms residual {self.rms:.3g} ({comparison})"


def write_json(path: str | os.PathLike[str], document: object) -> None:
    """Write strict JSON, in which infinities and NaN become ``null``."""
    finite = json.loads(json.dumps(document), parse_constant=lambda _: None)
    write_text(path, json.dumps(finite, indent=2, ensure_ascii=False) + "\n")
