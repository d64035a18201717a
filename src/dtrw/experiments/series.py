"""An experiment's saved results, as labelled series for ``notebooks/experiment.ipynb`` to draw.

Users copy and edit that notebook, so the names here are part of the public interface.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtrw.experiments.theory import reference_curve
from dtrw.files import results
from dtrw.files.tables import stack


@dataclass(frozen=True)
class Series:
    """The table of one observable for one case. ``series[name]`` gives a column.

    Attributes:
        labels: What distinguishes this case from the others, such as the swept values, the
            ``method`` and the ``species``.
        columns: The table's columns by name, each of shape (rows,).
    """

    labels: dict[str, Any]
    columns: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]


def load_series(runs: Iterable[dict[str, Any]], observable: str) -> list[Series]:
    """Load one observable from an experiment's result files.

    Args:
        runs: The notebook's parameter ``runs``. Each entry has a result's ``file`` and ``labels``.
            With reference curves, it also has their formulas (``theory``) and each species'
            constants (``numbers``).
        observable: The name of the observable.

    Returns:
        A series for each species in each run that has the observable. A series with a reference
        curve has the extra column ``theory``.
    """
    series = []
    for run in runs:
        if columns := results.load(run["file"]).table(observable):
            whole = [Series(run["labels"], columns)]
            parts = split(whole, "species") if "species" in columns else whole
            series += [_with_theory(part, observable, run) for part in parts]
    return series


def _with_theory(series: Series, observable: str, run: dict[str, Any]) -> Series:
    """Return the series with the column ``theory`` added, if it has a reference curve."""
    if (formula := reference_curve(run, observable, series.labels.get("species", ""))) is None:
        return series
    values = formula(**{name: series[name] for name in formula.uses})
    theory = np.broadcast_to(values, series["t"].shape)
    return Series(series.labels, series.columns | {"theory": theory})


def split(series: Iterable[Series], column: str) -> list[Series]:
    """Split each series into one for each distinct value of a column, which becomes a label."""
    parts = []
    for each in series:
        for value in np.unique(each[column]).tolist():
            rows = each[column] == value
            columns = {name: values[rows] for name, values in each.columns.items()}
            parts.append(Series(each.labels | {column: value}, columns))
    return parts


def as_they_ran(series: Iterable[Series]) -> list[Series]:
    """Relabel each series with the method that ran, in place of the one requested, such as "auto".

    If several methods ran within one series, its label ``method`` lists them all.
    """
    relabelled = []
    for each in series:
        methods = dict.fromkeys(each.columns.get("ran", [each.labels["method"]]))
        relabelled.append(Series(each.labels | {"method": ", ".join(methods)}, each.columns))
    return relabelled


def varying(series: Sequence[Series]) -> list[str]:
    """Return the names of the labels whose values differ between the series."""
    return [name for name in series[0].labels if len({each.labels[name] for each in series}) > 1]


def tidy(series: Sequence[Series]) -> dict[str, Any]:
    """Concatenate the series into one tidy table, in which each label becomes a column.

    Returns:
        The columns by name, each of shape (total rows,). Where a series lacks a column, its cells
        are NaN.
    """
    tables = [each.labels | each.columns for each in series]
    widest_first = sorted(tables, key=len, reverse=True)
    names = dict.fromkeys(name for table in widest_first for name in table)
    # A label that is a number in one series and text in another must not all become text.
    mixed = [name for name in series[0].labels if len({type(table[name]) for table in tables}) > 1]
    for table in tables:
        table.update({name: np.array(table[name], dtype=object) for name in mixed})
    return stack({name: table.get(name, np.nan) for name in names} for table in tables)
