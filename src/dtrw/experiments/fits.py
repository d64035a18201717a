"""The jobs of ``workflow/fit.smk``, and the reader of their result files.

``estimate`` makes one of the fits that ``groups`` has planned, and ``collect`` tabulates them all.
The command line and the notebook ``fit.ipynb`` read the results with ``load_outcomes``, which gives
the groups of a joint fit as it gives those that were fitted apart.
"""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dtrw.experiments.runs import build_problem
from dtrw.files import results
from dtrw.files.atomic import write_text
from dtrw.files.records import Records
from dtrw.files.tables import Columns, stack, write_csv
from dtrw.fitting.curves import Curves
from dtrw.fitting.data import Measurements, split_into_groups
from dtrw.fitting.driver import run_fit, run_joint_fit
from dtrw.fitting.estimates import COLUMNS, Estimates, write_json
from dtrw.fitting.parametric import ParametricProblem
from dtrw.fitting.request import GROUP, DataRequest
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

    @property
    def summary(self) -> str:
        """The title and the group's full summary, or the reason why it was not fitted."""
        summary = self.estimates or f"not fitted: {self.error}"
        return f"{self.title}: {summary}" if self.title else str(summary)

    @property
    def panel(self) -> tuple[str, Curves, Estimates] | str:
        """What ``draw_fits`` takes for this group."""
        return (
            (self.title, self.curves, self.estimates)
            if self.curves and self.estimates
            else self.summary
        )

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
    shared: list[str],
    bounds: dict[str, list[float | None]],
    request: dict[str, Any],
    limits: dict[str, float],
) -> None:
    """Fit one group, or all jointly. A failure is saved too, so that any other jobs go on.

    Args:
        job: The running job, which saves the result file.
        group: The group's heading and label. It is only recorded, with the other arguments.
        problem: The arguments of the problem, or of each of its species.
        records: The rows to fit, from ``Records.as_dict``.
        vary: The names of the parameters.
        shared: The names that are common to all the groups among the rows, for a joint fit.
        bounds: The low and the high bound of some parameters.
        request: The arguments ``observable``, ``columns``, ``at`` and ``weight`` of ``dtrw.fit``.
        limits: The arguments of ``Limits``.
    """
    model, rows = build_problem(problem), Records.from_dict(records)
    data_request = DataRequest.checked(model, **request, vary=vary)
    parametric, options = ParametricProblem.of(model), (vary, Limits(**limits), silent, bounds)
    try:
        if shared:
            groups = {
                k: Measurements.checked(v, data_request) for k, v in split_into_groups(rows).items()
            }
            fit = run_joint_fit(
                parametric, groups, *options, by=rows.headings[GROUP], shared=shared
            )
        else:
            fit = run_fit(parametric, Measurements.checked(rows, data_request), *options)
        curves = [Curves.of(each._found) for each in fit.groups.values() or [fit]]
    except (ValueError, ArithmeticError) as error:
        job.save({}, error=str(error))
        return
    arrays: dict[str, Any] = {}
    for suffix, each in zip(_suffixes(list(fit.groups)), curves, strict=True):
        arrays |= {f"rows{suffix}/{name}": column for name, column in each.rows.items()}
        arrays |= {f"lines{suffix}/{name}": column for name, column in each.lines.items()}
    axes: dict[str, Any] = {"along": curves[0].along, "headings": curves[0].headings}
    if shared:
        axes = {"labels": list(fit.groups), "axes": [[c.along, c.headings] for c in curves]}
    job.save(arrays, estimates=fit.as_dict(), **axes)


def collect(job: Job, fits: list[str]) -> None:
    """Write the estimates in the result files ``fits`` as CSV, as JSON and as text."""
    (csv_path, json_path, text_path), outcomes = job.outputs, load_outcomes(fits)
    tables, entries = [], []
    for outcome in outcomes:
        estimates, error = outcome.estimates, {"error": outcome.error}
        columns = estimates.columns() if estimates else dict.fromkeys(COLUMNS, "")
        table = outcome.labelled({**columns, **error})
        tables.append({name: np.array(column, dtype=object) for name, column in table.items()})
        entries.append({"group": outcome.group, **(estimates.as_dict() if estimates else error)})
    write_csv(csv_path, stack(tables))
    write_json(json_path, entries)
    summaries = [overview(fits), *(each.summary for each in outcomes if each.group)]
    write_text(text_path, "\n\n".join(summaries) + "\n")


def load_outcomes(files: Sequence[str | os.PathLike[str]]) -> list[FitOutcome]:
    """Read the result files that ``estimate`` has written, and return an outcome for each group."""
    return [outcome for file in files for outcome in _outcomes(results.load(file))]


def overview(files: Sequence[str | os.PathLike[str]]) -> str:
    """Return a short summary of the result files, with a line for each group."""
    if (joint := results.load(files[0])).record.get("labels"):
        return str(_estimates(joint))
    outcomes = load_outcomes(files)
    labelled = {label: each for each in outcomes for label in each.group.values()}
    if not (fitted := {label: e.estimates for label, e in labelled.items() if e.estimates}):
        return "\n".join(each.summary for each in outcomes)
    errors = {label: each.error for label, each in labelled.items() if label not in fitted}
    (heading,) = outcomes[0].group
    return str(Estimates.of_groups(heading, fitted, errors))


def _outcomes(result: results.Result) -> list[FitOutcome]:
    record, group = result.record, result.parameters["group"]
    if "error" in record:
        return [FitOutcome(group, None, None, record["error"])]
    fit = _estimates(result)
    if not fit.groups:
        tables = result.table("rows"), result.table("lines")
        return [FitOutcome(group, fit, Curves(*tables, record["along"], record["headings"]), "")]
    outcomes = []
    for label, suffix, axes in zip(
        fit.groups, _suffixes(list(fit.groups)), record["axes"], strict=True
    ):
        curves = Curves(result.table(f"rows{suffix}"), result.table(f"lines{suffix}"), *axes)
        outcomes.append(FitOutcome({fit.by: label}, fit.groups[label], curves, ""))
    return outcomes


def _estimates(result: results.Result) -> Estimates:
    record = result.record
    return Estimates.from_dict(
        record["estimates"], result.parameters["vary"], record.get("labels", ())
    )


def _suffixes(labels: list[str]) -> list[str]:
    """Return what tells apart the names of each group's tables, in the result of a joint fit."""
    return [str(index) for index in range(len(labels))] or [""]
