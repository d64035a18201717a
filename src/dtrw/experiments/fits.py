"""The jobs of an experiment that has ``data``, and what they leave."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dtrw.experiments.runs import posed_by
from dtrw.files import results
from dtrw.files.records import Records
from dtrw.files.tables import Columns, stack, write_csv
from dtrw.fitting.curves import Curves
from dtrw.fitting.driver import fit_records
from dtrw.fitting.estimates import NO_ESTIMATES, Estimates, write_json
from dtrw.fitting.request import Request
from dtrw.limits import Limits
from dtrw.numerics.progress import silent
from dtrw.workflow.job import Job


class Outcome(NamedTuple):
    """One group's fit, or the ``error`` that stopped it.

    Attributes:
        group: The heading of the column ``by``, with the group's label; empty if there is none.
    """

    group: dict[str, str]
    estimates: Estimates | None
    curves: Curves | None
    error: str

    @property
    def title(self) -> str:
        """Such as "Experiment 137"."""
        return "".join(f"{heading} {label}" for heading, label in self.group.items())

    def labelled(self, table: Columns) -> Columns:
        """The table, with the group in its first column."""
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
    """Fit one group. A curve that cannot be fitted is a result too, so that the rest go on."""
    posed = posed_by(problem)
    asked, rows = Request.checked(posed, **request), Records.from_dict(records)
    try:
        found = fit_records(posed, rows, vary, asked, Limits(**limits), silent)
        curves = Curves.of(found._found)
    except (ValueError, ArithmeticError) as error:
        job.save({}, error=str(error))
        return
    arrays = {f"rows/{name}": column for name, column in curves.rows.items()}
    arrays |= {f"lines/{name}": column for name, column in curves.lines.items()}
    job.save(arrays, estimates=found.as_dict(), along=curves.along, headings=curves.headings)


def load_outcomes(files: Sequence[str | os.PathLike[str]]) -> list[Outcome]:
    """From the results of ``estimate``."""
    return [_outcome(results.load(file)) for file in files]


def collect(job: Job, fits: list[str]) -> None:
    """Write the estimates of every group, as one CSV file and one JSON file."""
    outcomes, (table, document) = load_outcomes(fits), job.outputs
    write_csv(table, stack(map(_rows_of, outcomes)))
    write_json(document, list(map(_entry_of, outcomes)))


def _rows_of(outcome: Outcome) -> Columns:
    columns = outcome.estimates.columns() if outcome.estimates else NO_ESTIMATES
    table = outcome.labelled({**columns, "error": outcome.error})
    return {name: np.array(column, dtype=object) for name, column in table.items()}


def _entry_of(outcome: Outcome) -> dict[str, Any]:
    found = outcome.estimates.as_dict() if outcome.estimates else {"error": outcome.error}
    return {"group": outcome.group, **found}


def _outcome(result: results.Result) -> Outcome:
    record, group = result.record, result.parameters["group"]
    if "error" in record:
        return Outcome(group, None, None, record["error"])
    estimates = Estimates.from_dict(record["estimates"], result.parameters["vary"])
    tables = result.table("rows"), result.table("lines")
    return Outcome(group, estimates, Curves(*tables, record["along"], record["headings"]), "")
