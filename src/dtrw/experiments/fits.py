"""The jobs of ``workflow/fit.smk``, and the reader of their result files.

``estimate`` fits one of the groups that ``groups`` has planned, and ``collect`` tabulates them all.
The command line and the notebook ``fit.ipynb`` read the results with ``load_outcomes``.
"""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dtrw.experiments.runs import build_problem
from dtrw.files import results
from dtrw.files.records import Records
from dtrw.files.tables import Columns, stack, write_csv
from dtrw.fitting.curves import Curves
from dtrw.fitting.data import Measurements
from dtrw.fitting.driver import run_fit
from dtrw.fitting.estimates import COLUMNS, Estimates, write_json
from dtrw.fitting.parametric import ParametricProblem
from dtrw.fitting.request import DataRequest
from dtrw.limits import Limits
from dtrw.numerics.progress import silent
from dtrw.workflow.job import Job


class FitOutcome(NamedTuple):
    """The fit of one group, or the error that stopped it.

    Attributes:
        group: ``{heading: label}`` for the column ``by``; empty if the rows were not grouped.
        estimates: The estimates, or None if the fit failed.
        curves: The tables for plotting, or None if the fit failed.
        error: The reason for the failure, or "".
    """

    group: dict[str, str]
    estimates: Estimates | None
    curves: Curves | None
    error: str

    @property
    def title(self) -> str:
        """The heading and the label of the group, such as "Experiment 137"."""
        return "".join(f"{heading} {label}" for heading, label in self.group.items())

    def labelled(self, table: Columns) -> Columns:
        """Return the table with the group's label added as its first column."""
        first = {f"group {h}" if h in table else h: label for h, label in self.group.items()}
        return {**first, **table}


def estimate(
    job: Job,
    group: dict[str, str],
    problem: dict[str, Any],
    records: dict[str, Any],
    vary: list[str],
    request: dict[str, Any],
    limits: dict[str, float],
) -> None:
    """Fit one group, and save the result. A failure is saved too, so that the other jobs go on.

    Args:
        job: The running job, which saves the result file.
        group: The group's heading and label. It is only recorded, with the other arguments.
        problem: The arguments of the problem, or of each of its species.
        records: The group's rows, from ``Records.as_dict``.
        vary: The names of the parameters.
        request: The arguments ``observable``, ``columns`` and ``at`` of ``dtrw.fit``.
        limits: The arguments of ``Limits``.
    """
    model = build_problem(problem)
    data_request = DataRequest.checked(model, **request)
    try:
        data = Measurements.checked(Records.from_dict(records), data_request)
        fit = run_fit(ParametricProblem.of(model), data, vary, Limits(**limits), silent)
        curves = Curves.of(fit._found)
    except (ValueError, ArithmeticError) as error:
        job.save({}, error=str(error))
        return
    arrays = {f"rows/{name}": column for name, column in curves.rows.items()}
    arrays |= {f"lines/{name}": column for name, column in curves.lines.items()}
    job.save(arrays, estimates=fit.as_dict(), along=curves.along, headings=curves.headings)


def collect(job: Job, fits: list[str]) -> None:
    """Write the estimates in the result files ``fits`` to one CSV file and one JSON file."""
    (csv_path, json_path), tables, entries = job.outputs, [], []
    for outcome in load_outcomes(fits):
        estimates, error = outcome.estimates, {"error": outcome.error}
        columns = estimates.columns() if estimates else dict.fromkeys(COLUMNS, "")
        table = outcome.labelled({**columns, **error})
        tables.append({name: np.array(column, dtype=object) for name, column in table.items()})
        entries.append({"group": outcome.group, **(estimates.as_dict() if estimates else error)})
    write_csv(csv_path, stack(tables))
    write_json(json_path, entries)


def load_outcomes(files: Sequence[str | os.PathLike[str]]) -> list[FitOutcome]:
    """Read the result files that ``estimate`` has written, and return an outcome for each."""
    return [_outcome(results.load(file)) for file in files]


def _outcome(result: results.Result) -> FitOutcome:
    record, group = result.record, result.parameters["group"]
    if "error" in record:
        return FitOutcome(group, None, None, record["error"])
    estimates = Estimates.from_dict(record["estimates"], result.parameters["vary"])
    tables = result.table("rows"), result.table("lines")
    return FitOutcome(group, estimates, Curves(*tables, record["along"], record["headings"]), "")
