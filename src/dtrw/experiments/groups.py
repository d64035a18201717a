"""Plan an experiment that has ``data``: split the rows into groups, and the work into jobs.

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
from dtrw.fitting.parameters import Scales, shared_names
from dtrw.fitting.parametric import ParametricProblem
from dtrw.fitting.reading import read_data
from dtrw.fitting.request import GROUP, DataRequest, choose_observable
from dtrw.limits import Cost
from dtrw.problem import Problem, System
from dtrw.problem.parsers import names_a_file

_KEYS_UNUSED_BY_FITS = ("times", "methods", "accuracy", "tolerance", "places", "theory")


def plan_groups(experiment: Experiment) -> dict[str, dict[str, Any]]:
    """Return the arguments of ``fits.estimate`` for each job, keyed by the name of its result.

    Each group is a job, unless some parameters are shared. A name ends in a digest of the
    arguments, which include the job's rows. A changed group thus gets a new name, and is the only
    one to be fitted again.

    Raises:
        ValueError: For an error that would stop every job. An error in the rows of a group that is
            fitted apart is left for its own job to report.
    """
    section, arguments = experiment.fit or FitSection(), _problem_arguments(experiment)
    data = experiment.data["file"] if names_a_file(experiment.data) else experiment.data
    vary, shared, weight = section.vary, section.shared or [], _weight(experiment, section)
    if shared and section.by is None:
        raise ValueError("shared needs by, the column that tells the curves apart")
    stated = choose_observable(_observable(experiment, section), section.columns, weight)
    with warnings.catch_warnings(action="ignore"):  # the jobs record them
        problem = build_problem(arguments)
    options: dict[str, Any] = {"columns": section.columns, "at": section.at, "weight": weight}
    request, records = read_data(problem, data, vary, section.by, stated, **options)
    # Moving the file's folder, or editing its title, is no reason to fit again.
    records = replace(records, source=Path(records.source).name, caption="")
    groups = _split(records, experiment.limits.sweep)
    _validate(problem, request, section, [rows for _, rows in groups])
    for key in _KEYS_UNUSED_BY_FITS:
        if getattr(experiment, key) != Experiment.model_fields[key].default:
            warn(f"{key} is not used in a fit", UserWarning)

    if shared:
        groups = [({}, replace(records, rows=[row for _, each in groups for row in each.rows]))]
    common = {"problem": arguments, "vary": vary, "shared": shared, "bounds": section.bounds}
    common["request"] = options | {"observable": request.observable}
    common["limits"] = asdict(experiment.limits.build())
    jobs = [common | {"group": group, "records": rows.as_dict()} for group, rows in groups]
    return {_result_name(job): job for job in jobs}


def allowance(job: dict[str, Any]) -> Cost:
    """Return the cost from which a job's resources on a cluster are set. Most fits take seconds."""
    count = len(split_into_groups(Records.from_dict(job["records"]))) if job["shared"] else 1
    return Cost(seconds=540 + 60 * count, memory=1e9)


def _problem_arguments(experiment: Experiment) -> dict[str, Any]:
    """Return the arguments of the problem or system, as ``build_problem`` takes them."""
    fixed, species = experiment.fixed(), experiment.by_species()
    if not species:
        return merge_arguments(fixed, {}, {})
    return {"species": {name: merge_arguments(fixed, own, {}) for name, own in species.items()}}


def _validate(
    problem: Problem | System, request: DataRequest, section: FitSection, groups: list[Records]
) -> None:
    """Check the names in the section ``fit``, and the rows if a fault in them stops every job."""
    vary = section.vary
    if section.shared:
        shared_names(section.shared, vary)
    with warnings.catch_warnings(action="ignore"):  # the jobs record them
        parametric = ParametricProblem.of(problem)
        parametric.varying(vary, Scales(), section.bounds)
        if section.shared or section.by is None:
            for rows in groups:
                parametric.knowing(Measurements.checked(rows, request).known)


def _weight(experiment: Experiment, section: FitSection) -> str | None:
    """Return the weight of an average, which may be given under ``fit`` or beside it."""
    if len({experiment.weight, section.weight} - {None}) > 1:
        raise ValueError("a fit has one weight; give it under fit, and not beside it too")
    return section.weight or experiment.weight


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
    return f"{label[:30].strip('-') or ('joint' if job['shared'] else 'fit')}-{digest(job)}"
