"""The measurements as numbers, and as points along curves."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dtrw.files.records import Records
from dtrw.fitting.request import LABELS, Request
from dtrw.numerics.arrays import BoolArray, FloatArray, IntArray

Keys = dict[str, NDArray[Any]]
"""Where values were measured: ``t``, and any coordinates, species, end or axis."""

MOST_TIMES = 10_000


class Points(NamedTuple):
    """The mean at each distinct place and time, curve by curve and in order along each.

    Attributes:
        weights: One over each mean's standard error; with no ``stderr``, the root of its count.
        follows: Whether a point is on the same curve as the one before it.
        of_rows: The point that each row belongs to.
    """

    keys: Keys
    values: FloatArray
    weights: FloatArray
    follows: BoolArray
    of_rows: IntArray


@dataclass(frozen=True, eq=False)
class Data:
    """The rows that are fitted.

    Attributes:
        headings: What the user calls each column.
        skipped: The rows left out for an empty cell.
        at_the_start: The rows left out for being at t = 0.
    """

    observable: str
    keys: Keys
    values: FloatArray
    stderr: FloatArray | None
    headings: dict[str, str]
    skipped: int
    at_the_start: int = 0

    @classmethod
    def checked(cls, records: Records, request: Request) -> "Data":
        """The whole rows of the records. A ``stderr`` of nothing but zeros counts as none."""
        there, observable = records.headings, request.observable
        has_errors = "stderr" in there and not records.is_blank("stderr")
        wanted = *request.numbers, observable, *(["stderr"] if has_errors else [])
        numbers, labels = ([n for n in each if n in there] for each in (wanted, request.labels))
        columns = records.columns(numbers, labels)
        lines, values = columns.pop("line"), columns.pop(observable)
        stderr = columns.pop("stderr", None)

        def require(holds: BoolArray, rule: str, column: NDArray[Any]) -> None:
            if not holds.all():
                row = holds.argmin()
                raise records.error(lines[row], f"{rule}, got {column[row]}")

        for name, fixed in request.at.items():
            column = columns.setdefault(name, np.full(len(lines), fixed))
            require(column == fixed, f"at says that {name} is {fixed}", column)
        require(columns["t"] >= 0, "t must not be negative", columns["t"])
        if stderr is not None:
            is_sound = (stderr > 0) | ((stderr == 0) & (columns["t"] == 0))
            require(is_sound, "stderr must be positive", stderr)
        if not columns["t"].any():
            raise ValueError(f"{records.source}: there is no whole row after t = 0")
        if len(np.unique(columns["t"])) > MOST_TIMES:
            raise ValueError(f"{records.source}: over {MOST_TIMES} times; average or thin them")
        return cls(observable, columns, values, stderr, there, len(records.rows) - len(lines))

    def after_the_start(self, *, unless_weighable: bool) -> "Data":
        """Without the rows at t = 0; or without only those of them whose error is zero."""
        kept = self.keys["t"] > 0
        if unless_weighable:
            kept |= True if self.stderr is None else self.stderr > 0
        return replace(
            self,
            keys={name: column[kept] for name, column in self.keys.items()},
            values=self.values[kept],
            stderr=None if self.stderr is None else self.stderr[kept],
            at_the_start=int((~kept).sum()),
        )

    def require_enough_for(self, unknowns: int) -> None:
        """Refuse data that leave nothing over from which to judge the noise."""
        points = len(self.points.values)
        if points < unknowns + (self.scatter[1] == 0):
            raise ValueError(
                f"{points} distinct point(s) after t = 0 are too few to fit {unknowns} number(s) "
                "and to judge the noise"
            )

    @cached_property
    def along(self) -> str:
        """The variable that the curves run along: the one with the most distinct values."""
        variables = [name for name in self.keys if name not in LABELS]
        return max(variables, key=lambda name: len(np.unique(self.keys[name])))

    @cached_property
    def points(self) -> Points:
        """Replicates are averaged, which leaves the least squares as they are."""
        order = [*(name for name in self.keys if name != self.along), self.along]
        ranks = np.transpose([np.unique(self.keys[n], return_inverse=True)[1] for n in order])
        distinct, firsts, of_rows = np.unique(ranks, True, True, axis=0)
        precision = np.bincount(of_rows, self._precision)
        return Points(
            keys={name: column[firsts] for name, column in self.keys.items()},
            values=np.bincount(of_rows, self._precision * self.values) / precision,
            weights=np.sqrt(precision),
            follows=np.r_[False, (distinct[1:, :-1] == distinct[:-1, :-1]).all(axis=1)],
            of_rows=of_rows,
        )

    @property
    def scatter(self) -> tuple[float, float]:
        """A weighted residual's variance, as far as known before any fit; and its freedom."""
        if self.stderr is not None:
            return 1.0, np.inf
        points = self.points
        squares = np.sum((self.values - points.values[points.of_rows]) ** 2)
        freedom = len(self.values) - len(points.values)
        return (float(squares / freedom), freedom) if squares > 1e-20 * self.height**2 else (0, 0)

    @property
    def height(self) -> float:
        """The size of the largest value."""
        return float(np.abs(self.values).max()) or 1.0

    @property
    def span(self) -> float:
        """The range of the values. A release begins at zero, whether that is given or not."""
        values = np.r_[0, self.values] if self.observable == "released" else self.values
        return float(np.ptp(values)) or self.height

    @property
    def last_time(self) -> float:
        """The greatest t."""
        return float(self.keys["t"].max())

    @property
    def typical_time(self) -> float:
        """The geometric mean of the times."""
        times = self.points.keys["t"]
        return float(np.exp(np.log(times[times > 0]).mean()))

    @property
    def _precision(self) -> FloatArray:
        return np.ones(len(self.values)) if self.stderr is None else self.stderr**-2
