"""An experiment's results, as its notebook reads them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtrw.experiments.theory import with_theory
from dtrw.files import results
from dtrw.files.tables import stack


@dataclass(frozen=True)
class Series:
    """The columns of one observable, with the ``labels`` that tell them from the other series."""

    labels: dict[str, Any]
    columns: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]


def load_series(runs: Iterable[dict[str, Any]], observable: str) -> list[Series]:
    """The observable from each run that has it, and for each species."""
    found = []
    for run in runs:
        if not (columns := results.load(run["file"]).table(observable)):
            continue
        whole = Series(run["labels"], columns)
        for each in split([whole], "species") if "species" in columns else [whole]:
            species = each.labels.get("species", "")
            found.append(Series(each.labels, with_theory(observable, each.columns, run, species)))
    return found


def split(series: Iterable[Series], column: str) -> list[Series]:
    """A series for each value of the ``column``, which becomes a label."""
    parts = []
    for each in series:
        for value in np.unique(each[column]).tolist():
            rows = each[column] == value
            columns = {name: values[rows] for name, values in each.columns.items()}
            parts.append(Series(each.labels | {column: value}, columns))
    return parts


def as_they_ran(series: Iterable[Series]) -> list[Series]:
    """With the methods that ran as the label ``method``, in place of the one asked for."""
    relabelled = []
    for each in series:
        ran = dict.fromkeys(each.columns.get("ran", [each.labels["method"]]))
        relabelled.append(Series(each.labels | {"method": ", ".join(ran)}, each.columns))
    return relabelled


def varying(series: Sequence[Series]) -> list[str]:
    """The labels that differ between the series."""
    return [name for name in series[0].labels if len({each.labels[name] for each in series}) > 1]


def tidy(series: Sequence[Series]) -> dict[str, Any]:
    """One table of labels and columns. Where a series lacks a column, its cells are empty."""
    tables = [each.labels | each.columns for each in series]
    widest_first = sorted(tables, key=len, reverse=True)
    names = dict.fromkeys(name for table in widest_first for name in table)
    # A label that is a number in one series and text in another must not all become text.
    mixed = [name for name in series[0].labels if len({type(table[name]) for table in tables}) > 1]
    for table in tables:
        table.update({name: np.array(table[name], dtype=object) for name in mixed})
    return stack({name: table.get(name, np.nan) for name in names} for table in tables)
