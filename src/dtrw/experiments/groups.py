"""The curves that an experiment fits, checked before any of them starts."""

import re
import warnings
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dtrw.experiments.planning import laid_over
from dtrw.experiments.runs import posed_by
from dtrw.experiments.settings import Experiment, FitSection
from dtrw.files.records import Records
from dtrw.files.results import digest
from dtrw.fitting.data import Data
from dtrw.fitting.family import Family
from dtrw.fitting.naming import varying
from dtrw.fitting.request import GROUP, Request
from dtrw.limits import Cost
from dtrw.problem.readings import names_a_file

A_FIT = Cost(seconds=600, memory=1e9)
"""What a job is allowed on a cluster. Most take seconds."""
_OF_SOLVING = ("times", "methods", "accuracy", "tolerance", "places", "theory")


@dataclass(frozen=True)
class Group:
    """One curve. The ``parameters`` are the arguments of ``fits.estimate``."""

    parameters: dict[str, Any]

    @cached_property
    def name(self) -> str:
        """The name of its result."""
        label = re.sub(r"[^A-Za-z0-9]+", "-", "".join(self.parameters["group"].values()))
        return f"{label[:30].strip('-') or 'fit'}-{digest(self.parameters)}"


def plan_groups(experiment: Experiment) -> list[Group]:
    """What would fail for every group is refused here; what fails for one, in its job."""
    section, species = experiment.fit or FitSection(), experiment.by_species()
    each = {name: laid_over(experiment.fixed(), own, {}) for name, own in species.items()}
    arguments = {"species": each} if species else laid_over(experiment.fixed(), {}, {})
    with warnings.catch_warnings(action="ignore"):  # the jobs record them
        posed = posed_by(arguments)
        varying(Family.of(posed), section.vary)
    asked: dict[str, Any] = {
        "observable": _observable(experiment, section),
        "columns": section.columns,
        "at": section.at,
    }
    request = Request.checked(posed, **asked)
    _warn_of_unused_keys(experiment)

    data = experiment.data["file"] if names_a_file(experiment.data) else experiment.data
    records = request.read(data, section.by)
    records = replace(records, source=Path(records.source).name)  # so that its folder may move
    if section.by is None:
        Data.checked(records, request)
    shared = {"problem": arguments, "vary": section.vary, "request": asked}
    shared["limits"] = asdict(experiment.limits.build())
    return [
        Group(shared | {"group": group, "records": rows.as_dict()})
        for group, rows in _grouped(records, experiment.limits.sweep)
    ]


def _observable(experiment: Experiment, section: FitSection) -> str | None:
    """It may stand under ``observables`` instead."""
    named = [name for name in experiment.observables if name != "density"]
    if len({*named, section.observable} - {None}) > 1:
        raise ValueError("a fit has one observable; name it under fit, and leave out observables")
    return section.observable or next(iter(named), None)


def _warn_of_unused_keys(experiment: Experiment) -> None:
    for name in _OF_SOLVING:
        if getattr(experiment, name) != Experiment.model_fields[name].default:
            warnings.warn(f"{name} is not used in a fit", stacklevel=2)


def _grouped(records: Records, most: int) -> list[tuple[dict[str, str], Records]]:
    """Each group's rows, with its heading and label."""
    if GROUP not in records.headings:
        return [({}, records)]
    heading, groups = records.headings[GROUP], records.grouped(GROUP)
    if unlabelled := groups.pop("", None):
        warnings.warn(f"rows skipped for an empty {heading}: {len(unlabelled.rows)}", stacklevel=2)
    if not groups:
        raise ValueError(f"{records.source}: no row has a value for {heading}")
    if len(groups) > most:
        raise ValueError(
            f"{heading} has {len(groups)} values, past the limit of {most} curves; raise "
            "limits.sweep in an experiment file"
        )
    return [({heading: label}, rows) for label, rows in groups.items()]
