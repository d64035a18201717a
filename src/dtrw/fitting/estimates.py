"""The numbers that a fit gives: as a summary, a table and JSON."""

import json
import math
import os
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from dtrw.files.atomic import write_text
from dtrw.files.tables import Columns, write_csv
from dtrw.fitting.unknowns import Values

_OF_EACH = ("name", "value", "stderr", "low", "high", "units")
NO_ESTIMATES = dict.fromkeys((*_OF_EACH, "rms", "ordinary_rms", "rows", "skipped", "warnings"), "")
"""The columns of ``Estimates``, as one empty row."""


@dataclass(frozen=True)
class Ordinary:
    """The best fit with alpha = 1."""

    values: Values
    rms: float


@dataclass(frozen=True, eq=False, repr=False)
class Estimates:
    """What a fit has found.

    Attributes:
        values, stderr, intervals: For each name that varied, its least-squares estimate, standard
            error and 95% interval.
        units: Those of the estimates whose units depend on alpha.
        rms: The root mean square of the data less the fit, unweighted.
        ordinary: The ``values`` and ``rms`` of the best ordinary diffusion, if that has a solution.
        notes: What else the summary says.
        warnings: The reasons not to believe it.
        rows, skipped: How many rows were fitted, and how many had an empty cell.
        dx: The spacing of the grid that was chosen.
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
        """The inverse of ``as_dict``. A result's record sorts its keys, so they need an order."""
        ordinary = given["ordinary"] and Ordinary(**given["ordinary"])
        values = {name: given["values"][name] for name in order}
        return replace(Estimates(**given), values=values, ordinary=ordinary)

    def as_dict(self) -> dict[str, Any]:
        """The attributes, as plain values."""
        plain = {field.name: getattr(self, field.name) for field in fields(Estimates)}
        return plain | {"ordinary": self.ordinary and asdict(self.ordinary)}

    def columns(self) -> Columns:
        """A table with a row for each estimate."""
        ordinary_rms = self.ordinary.rms if self.ordinary else math.nan
        shared = self.rms, ordinary_rms, self.rows, self.skipped, " | ".join(self.warnings)
        rows = [
            (
                name,
                value,
                self.stderr[name],
                *self.intervals[name],
                self.units.get(name, ""),
                *shared,
            )
            for name, value in self.values.items()
        ]
        return dict(zip(NO_ESTIMATES, zip(*rows, strict=True), strict=True))

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the ``columns``."""
        write_csv(path, self.columns())

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write the attributes. What is infinite, as an open end of an interval, is ``null``."""
        write_json(path, self.as_dict())

    def __repr__(self) -> str:
        width = max(map(len, self.values))
        lines = [
            f"{self.observable}, fitted to {self.rows} rows"
            + f"; {self.skipped} skipped for an empty cell" * bool(self.skipped),
            f"{'':{width}}  {'value':>11}  {'stderr':>8}  95% interval",
        ]
        for name, value in self.values.items():
            digits = digits_of(value, self.stderr[name])
            low, high = (f"{end:#.{digits}g}" for end in self.intervals[name])
            estimate = f"{value:>#11.{digits}g}  {self.stderr[name]:>8.2g}  {low} to {high}"
            lines.append(f"{name:{width}}  {estimate}  {self.units.get(name, '')}".rstrip())
        prose = [self._comparison, *self.notes, *(f"warning: {each}" for each in self.warnings)]
        return "\n".join([*lines, *(textwrap.fill(p, 100, subsequent_indent="  ") for p in prose)])

    @property
    def _comparison(self) -> str:
        if self.ordinary is None:
            return f"rms {self.rms:.3g}; ordinary diffusion (alpha = 1) could not be solved"
        values = ", ".join(f"{name} = {value:.4g}" for name, value in self.ordinary.values.items())
        ordinary = f"{self.ordinary.rms:.3g}" + f", with {values}" * bool(values)
        return f"rms {self.rms:.3g}; ordinary diffusion (alpha = 1) leaves {ordinary}"


def write_json(path: str | os.PathLike[str], plain: object) -> None:
    """JSON that any reader takes: a number that is not finite becomes ``null``."""
    finite = json.loads(json.dumps(plain), parse_constant=lambda _: None)
    write_text(path, json.dumps(finite, indent=2, ensure_ascii=False) + "\n")


def digits_of(value: float, stderr: float) -> int:
    """As far as the second digit of the error."""
    if not (value and 0 < stderr < math.inf):
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(stderr)) + 2, 3), 8)
