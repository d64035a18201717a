"""Convert the rows of a table to validated measurements, and average their replicates.

A *row* is one measurement, as the user gave it. A *point* is the weighted mean of the rows that
share all their independent variables. The fit minimises the residuals of the points, which gives
the same estimates as those of the rows. A *curve* is a sequence of points along which only one
variable, the abscissa, changes. All quantities are in the user's units.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dtrw.exceptions import warn
from dtrw.files.records import Records
from dtrw.fitting.reading import read_data
from dtrw.fitting.request import GROUP, LABELS, SIZES, DataRequest
from dtrw.model.fields import Given
from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray
from dtrw.problem import Problem, System

Variables = dict[str, NDArray[Any]]
"""Columns of independent variables: ``t``, and any coordinates, species, end or axis."""

_MAX_TIMES = 10_000


class DataPoints(NamedTuple):
    """The means of the replicates, sorted by curve and then along each curve.

    Attributes:
        variables: The independent variables, each of shape (points,).
        values: The weighted means, of shape (points,).
        weights: The reciprocal of each mean's standard error. If the data have no ``stderr``, it is
            the square root of the number of replicates.
        continues_curve: Whether each point is on the same curve as the point before it.
        point_of_row: The index of the point to which each row belongs, of shape (rows,).
    """

    variables: Variables
    values: FloatArray
    weights: FloatArray
    continues_curve: BoolArray
    point_of_row: IntArray


@dataclass(frozen=True, eq=False)
class Measurements:
    """The rows that are fitted.

    Attributes:
        observable: The name of the measured quantity.
        variables: The independent variables, each of shape (rows,).
        values: The measured values, of shape (rows,).
        stderr: The stated standard errors of the values, if there are any.
        headings: The user's heading of each column that was used, keyed by its standard name.
        skipped: The number of rows left out because a cell was empty.
        initial_rows_dropped: The number of rows left out because they were at t = 0.
        weight: The weight of an ``average``, as a formula or a function of position.
        known: The numbers that columns give for this curve, such as its ``radius``.
        notes: Sentences for the summary, on how the table was read and what was assumed.
        value_label: The label of the values in a figure, if it is not their heading.
    """

    observable: str
    variables: Variables
    values: FloatArray
    stderr: FloatArray | None
    headings: dict[str, str]
    skipped: int
    initial_rows_dropped: int = 0
    weight: Given | None = None
    known: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    value_label: str = ""

    @classmethod
    def checked(cls, records: Records, request: DataRequest) -> "Measurements":
        """Convert and validate the complete rows. A ``stderr`` that is zero throughout is ignored.

        Raises:
            ValueError: If a row is invalid, no row has t > 0, or there are too many times.
        """
        headings, observable = dict(records.headings), request.observable
        numeric = [name for name in (*request.numeric, observable) if name in headings]
        if "stderr" in headings and not records.nonzero_cells("stderr"):
            del headings["stderr"]
        numeric += ["stderr"] if "stderr" in headings else []
        columns = records.columns(numeric, [name for name in request.labels if name in headings])
        lines, values = columns.pop("line"), columns.pop(observable)
        stderr = columns.pop("stderr", None)

        def require(is_valid: BoolArray, rule: str, column: NDArray[Any]) -> None:
            if not is_valid.all():
                row = is_valid.argmin()
                raise records.error(lines[row], f"{rule}, got {column[row]}")

        for name, fixed in request.at.items():
            column = columns.setdefault(name, np.full(len(lines), fixed))
            require(column == fixed, f"at says that {name} is {fixed}", column)
        t = columns["t"]
        require(t >= 0, "t must not be negative", t)
        if stderr is not None:
            require((stderr > 0) | ((stderr == 0) & (t == 0)), "stderr must be positive", stderr)
        if not t.any():
            raise ValueError(f"{records.source}: there is no complete row with t > 0")
        if len(np.unique(t)) > _MAX_TIMES:
            raise ValueError(f"{records.source}: over {_MAX_TIMES} times; average or thin them")
        skipped = len(records.rows) - len(lines)
        known = {name: _known_number(records, name) for name in request.known}
        rows = cls(observable, columns, values, stderr, headings, skipped, 0, request.weight, known)
        return replace(rows, notes=records.notes, value_label=records.value_label)

    def drop_initial_rows(self, *, are_informative: bool) -> "Measurements":
        """Return the measurements without the rows at t = 0 that the fit cannot use.

        Args:
            are_informative: Whether the prediction at t = 0 depends on a parameter. If so, only the
                rows whose ``stderr`` is zero are dropped, since their weight would be infinite.
        """
        keep = self.variables["t"] > 0
        if are_informative:
            keep |= True if self.stderr is None else self.stderr > 0
        return replace(
            self,
            variables={name: column[keep] for name, column in self.variables.items()},
            values=self.values[keep],
            stderr=None if self.stderr is None else self.stderr[keep],
            initial_rows_dropped=int((~keep).sum()),
        )

    def require_enough_points(self, parameter_count: int) -> None:
        """Raise ``ValueError`` unless the data can determine both the parameters and the noise."""
        count, (_, known_dof) = len(self.points.values), self.known_variance
        if count < parameter_count + (known_dof == 0):
            raise ValueError(
                f"{count} distinct point(s) after t = 0 are too few to estimate {parameter_count} "
                "parameter(s) and the noise; add measurements, or vary fewer parameters"
            )

    @cached_property
    def abscissa(self) -> str:
        """The numeric variable with the most distinct values, along which the curves run."""
        numeric = [name for name in self.variables if name not in LABELS]
        return max(numeric, key=lambda name: len(np.unique(self.variables[name])))

    @cached_property
    def points(self) -> DataPoints:
        """The inverse-variance weighted means of the replicates."""
        order = [*(name for name in self.variables if name != self.abscissa), self.abscissa]
        ranks = np.transpose([np.unique(self.variables[n], return_inverse=True)[1] for n in order])
        distinct, first_rows, point_of_row = np.unique(ranks, True, True, axis=0)
        row_precision = np.ones(len(self.values)) if self.stderr is None else self.stderr**-2
        precision = np.bincount(point_of_row, row_precision)
        return DataPoints(
            variables={name: column[first_rows] for name, column in self.variables.items()},
            values=np.bincount(point_of_row, row_precision * self.values) / precision,
            weights=np.sqrt(precision),
            continues_curve=np.r_[False, (distinct[1:, :-1] == distinct[:-1, :-1]).all(axis=1)],
            point_of_row=point_of_row,
        )

    @property
    def known_variance(self) -> tuple[float, float]:
        """The variance of a weighted residual as known before fitting, and its degrees of freedom.

        It is (1, inf) if the data have a ``stderr``. Otherwise it is the pure error of the
        replicates, or (0, 0) if there are none that differ.
        """
        if self.stderr is not None:
            return 1.0, np.inf
        squares = np.sum((self.values - self.points.values[self.points.point_of_row]) ** 2)
        dof = len(self.values) - len(self.points.values)
        return (float(squares / dof), dof) if squares > 1e-20 * self.magnitude**2 else (0, 0)

    @property
    def magnitude(self) -> float:
        """The largest absolute value, or 1 if all the values are zero."""
        return float(np.abs(self.values).max()) or 1.0

    @property
    def value_range(self) -> float:
        """The range of the values. That of a release curve includes zero, where it begins."""
        values = np.r_[0, self.values] if self.observable.endswith("released") else self.values
        return float(np.ptp(values)) or self.magnitude

    @property
    def last_time(self) -> float:
        """The time of the last measurement."""
        return float(self.variables["t"].max())

    @cached_property
    def typical_time(self) -> float:
        """The geometric mean of the points' positive times."""
        times = self.points.variables["t"]
        return float(np.exp(np.log(times[times > 0]).mean()))


def read_measurements(
    problem: Problem | System, data: object, vary: Sequence[str], by: str | None, **options: Any
) -> dict[str, Measurements]:
    """Read and validate the data of a fit.

    Args:
        problem: The problem, as the user gave it.
        data: The path of a file, a mapping of columns or a DataFrame.
        vary: The names of the parameters to estimate.
        by: The heading of a column that splits the rows into groups, if any.
        **options: The arguments ``observable``, ``columns``, ``at`` and ``weight`` of ``fit``.

    Returns:
        The measurements of each group by its label. Without ``by`` the only label is "".

    Raises:
        ValueError: If an argument or a row is invalid.
    """
    request, records = read_data(problem, data, vary, by, **options)
    groups = split_into_groups(records)
    return {label: Measurements.checked(rows, request) for label, rows in groups.items()}


def split_into_groups(records: Records) -> dict[str, Records]:
    """Return the rows of each group by its label, or all under "" if they are not grouped."""
    if GROUP not in records.headings:
        return {"": records}
    heading, groups = records.headings[GROUP], records.grouped(GROUP)
    if unlabelled := groups.pop("", None):
        warn(f"{len(unlabelled.rows)} row(s) were skipped because {heading} is empty", UserWarning)
    if not groups:
        raise ValueError(f"{records.source}: no row has a value for {heading}")
    return groups


def _known_number(records: Records, name: str) -> float:
    """Return the one number that a column holds for a curve. Some of its cells may be empty."""
    column, heading = records.columns([name], []), records.headings[name]
    numbers, lines = column[name], column["line"]
    if not len(numbers):
        raise records.error(records.rows[0].line, f"the column {heading!r} gives no {name}")
    if (differs := numbers != numbers[0]).any():
        found = f"{heading!r} is {numbers[differs][0]:g} here, and {numbers[0]:g} above"
        rule = f"a curve has one {name}, so name the column that tells the curves apart in by"
        raise records.error(lines[differs][0], f"{found}; {rule}")
    if name in SIZES and numbers[0] <= 0:
        raise records.error(lines[0], f"the {name} must be positive, got {numbers[0]:g}")
    return float(numbers[0])
