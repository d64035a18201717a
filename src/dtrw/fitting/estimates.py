"""The numerical results of a fit, and their output as a summary, a table and JSON.

``Estimates`` holds only plain values, so a workflow can store it in a result file and restore it.
``result.Fit`` extends it with the fitted problem and a plot.
"""

import json
import math
import os
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from dtrw.files.atomic import write_text
from dtrw.files.tables import Columns, write_csv
from dtrw.fitting.parameters import Values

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
        values: The least-squares estimate for each name in ``vary``.
        stderr: The standard error of each estimate.
        intervals: The 95% confidence interval of each estimate, as (low, high). An end that the
            data do not determine is at the parameter's bound, which may be infinite.
        units: The units of those estimates whose units depend on alpha.
        rms: The root mean square of the unweighted residuals.
        ordinary: The ``values`` and ``rms`` of the best fit with alpha fixed at 1, or None if the
            model could not be solved there.
        notes: Further lines of the summary.
        warnings: The reasons to distrust the fit.
        rows: The number of rows that were fitted.
        skipped: The number of rows that were left out because a cell was empty.
        dx: The grid spacing that the fit chose.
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

    @staticmethod
    def from_dict(given: dict[str, Any], order: Sequence[str]) -> "Estimates":
        """Rebuild the estimates from the output of ``as_dict``.

        Args:
            given: The attributes, as plain values.
            order: The names in ``vary``. A result file sorts its keys, and so loses their order.
        """
        ordinary = given["ordinary"] and Ordinary(**given["ordinary"])
        values = {name: given["values"][name] for name in order}
        return replace(Estimates(**given), values=values, ordinary=ordinary)

    def as_dict(self) -> dict[str, Any]:
        """Return the attributes of ``Estimates`` as plain values, keyed by their names."""
        plain = {field.name: getattr(self, field.name) for field in fields(Estimates)}
        return plain | {"ordinary": self.ordinary and asdict(self.ordinary)}

    def columns(self) -> Columns:
        """Return a table with a row for each estimate, as a mapping from heading to column."""
        ordinary_rms = self.ordinary.rms if self.ordinary else math.nan
        shared = self.rms, ordinary_rms, self.rows, self.skipped, " | ".join(self.warnings)
        rows = [
            (n, self.values[n], self.stderr[n], *self.intervals[n], self.units.get(n, ""), *shared)
            for n in self.values
        ]
        return dict(zip(COLUMNS, zip(*rows, strict=True), strict=True))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a CSV file with a row for each estimate."""
        write_csv(path, self.columns())

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write the attributes as JSON. An infinite number, such as an open end, is ``null``."""
        write_json(path, self.as_dict())

    def __repr__(self) -> str:
        width = max(map(len, self.values))
        skipped = f"; {self.skipped} skipped for an empty cell" if self.skipped else ""
        lines = [
            f"{self.observable}, fitted to {self.rows} rows{skipped}",
            f"{'':{width}}  {'value':>11}  {'stderr':>8}  95% interval",
        ]
        for name, value in self.values.items():
            digits = significant_digits(value, self.stderr[name])
            low, high = (f"{end:#.{digits}g}" for end in self.intervals[name])
            estimate = f"{value:>#11.{digits}g}  {self.stderr[name]:>8.2g}  {low} to {high}"
            lines.append(f"{name:{width}}  {estimate}  {self.units.get(name, '')}".rstrip())
        comparison = "the model could not be solved with alpha fixed at 1"
        if self.ordinary:
            values = ", ".join(f"{n} = {value:.4g}" for n, value in self.ordinary.values.items())
            comparison = f"{self.ordinary.rms:.3g} with alpha fixed at 1"
            comparison += f", which gives {values}" if values else ""
        prose = [f"rms residual {self.rms:.3g} ({comparison})", *self.notes]
        prose += [f"warning: {text}" for text in self.warnings]
        return "\n".join([*lines, *(textwrap.fill(p, 100, subsequent_indent="  ") for p in prose)])


def write_json(path: str | os.PathLike[str], document: object) -> None:
    """Write strict JSON, in which infinities and NaN become ``null``."""
    finite = json.loads(json.dumps(document), parse_constant=lambda _: None)
    write_text(path, json.dumps(finite, indent=2, ensure_ascii=False) + "\n")


def significant_digits(value: float, stderr: float) -> int:
    """Return the number of digits, from 3 to 8, that reaches the second digit of the error."""
    if not (value and 0 < stderr < math.inf):
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2, 3), 8)
