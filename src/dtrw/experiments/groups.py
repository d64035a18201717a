"""Plan an experiment that has ``data``: split the rows into groups, with one fit for each.

The command line calls ``plan_groups`` to validate the experiment before any job starts.
``workflow/fit.smk`` calls it again to define the jobs, whose code is in ``fits``.
"""

import re
import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from dtrw.exceptions import warn
from dtrw.experiments.planning import merge_arguments
from dtrw.experiments.runs import build_problem
from dtrw.experiments.settings import Experiment, FitSection
from dtrw.files.records import Records
from dtrw.files.results import digest
from dtrw.fitting.data import Measurements, split_into_groups
from dtrw.fitting.parameters import Scales
from dtrw.fitting.parametric import ParametricProblem
from dtrw.fitting.request import GROUP, DataRequest
from dtrw.limits import Cost
from dtrw.problem.parsers import names_a_file

FIT_ALLOWANCE = Cost(seconds=600, memory=1e9)
"""The cost from which a fit's resources on a cluster are set. Most fits take seconds."""
_KEYS_UNUSED_BY_FITS = ("times", "methods", "accuracy", "tolerance", "places", "theory")


def plan_groups(experiment: Experiment) -> dict[str, dict[str, Any]]:
    """Return the arguments of ``fits.estimate`` for each group, keyed by the name of its result.

    A name ends in a digest of the arguments, which include the group's rows. A changed group thus
    gets a new name, and is the only one to be fitted again.

    Raises:
        ValueError: For an error that would stop every group. An error in the rows of one group is
            left for its own job to report.
    """
    section, species = experiment.fit or FitSection(), experiment.by_species()
    by_species = {
        name: merge_arguments(experiment.fixed(), own, {}) for name, own in species.items()
    }
    arguments = {"species": by_species} if species else merge_arguments(experiment.fixed(), {}, {})
    with warnings.catch_warnings(action="ignore"):  # the jobs record them
        problem = build_problem(arguments)
        ParametricProblem.of(problem).varying(section.vary, Scales())  # validates vary
    options: dict[str, Any] = {"observable": _observable(experiment, section)}
    options |= {"columns": section.columns, "at": section.at}
    request = DataRequest.checked(problem, **options)
    for key in _KEYS_UNUSED_BY_FITS:
        if getattr(experiment, key) != Experiment.model_fields[key].default:
            warn(f"{key} is not used in a fit", UserWarning)

    data = experiment.data["file"] if names_a_file(experiment.data) else experiment.data
    records = request.read(data, section.by)
    records = replace(records, source=Path(records.source).name)  # so that its folder may move
    if section.by is None:
        Measurements.checked(records, request)
    shared = {"problem": arguments, "vary": section.vary, "request": options}
    shared["limits"] = asdict(experiment.limits.build())
    groups = _split(records, experiment.limits.sweep)
    jobs = [shared | {"group": group, "records": rows.as_dict()} for group, rows in groups]
    return {_result_name(job): job for job in jobs}


def _observable(experiment: Experiment, section: FitSection) -> str | None:
    """Return the observable, which may be named under ``fit`` or under ``observables``."""
    named = [name for name in experiment.observables if name != "density"]
    if len({*named, section.observable} - {None}) > 1:
        raise ValueError("a fit has one observable; name it under fit, and leave out observables")
    return section.observable or next(iter(named), None)


def _split(records: Records, max_groups: int) -> list[tuple[dict[str, str], Records]]:
    """Return ``({heading: label}, rows)`` for each group, or ``({}, records)`` if ungrouped."""
    if GROUP not in records.headings:
        return [({}, records)]
    heading, groups = records.headings[GROUP], split_into_groups(records)
    if len(groups) > max_groups:
        raise ValueError(
            f"{heading} has {len(groups)} values, more than the limit of {max_groups} groups; "
            "raise limits.sweep in an experiment file"
        )
    return [({heading: label}, rows) for label, rows in groups.items()]


def _result_name(job: dict[str, Any]) -> str:
    label = re.sub(r"[^A-Za-z0-9]+", "-", "".join(job["group"].values()))
    return f"{label[:30].strip('-') or 'fit'}-{digest(job)}"
