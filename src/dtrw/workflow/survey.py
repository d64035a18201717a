"""The jobs behind some targets, as Snakemake itself finds them from the rules."""

import io
import tempfile
from collections.abc import Mapping
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from snakemake.api import SnakemakeApi
from snakemake.exceptions import MissingRuleException
from snakemake.settings.types import ConfigSettings, DAGSettings, OutputSettings, ResourceSettings

from dtrw.workflow.directives import description_in
from dtrw.workflow.events import listening
from dtrw.workflow.job import Job


def survey(snakefile: Path, config: Mapping[str, Any], **selection: Any) -> list[Job]:
    """Every job that the ``selection`` needs, in an order in which they can run.

    This is a dry run in an empty folder, so a job past the limits or a target without a rule is
    refused before anything is touched. The ``selection`` holds fields of ``DAGSettings``.
    """
    jobs = []

    def note(event: str, fields: dict[str, Any]) -> None:
        if event == "JOB_INFO" and fields["shellcmd"]:
            jobs.append(Job.parse(description_in(fields["shellcmd"])))

    with (
        tempfile.TemporaryDirectory() as empty,
        listening(note),
        redirect_stderr(io.StringIO()),
        SnakemakeApi(OutputSettings(dryrun=True)) as api,
    ):
        try:
            workflow = api.workflow(
                ResourceSettings(cores=1),
                ConfigSettings(config=config),
                snakefile=snakefile,
                workdir=Path(empty),
            )
            workflow.dag(DAGSettings(**selection)).execute_workflow(executor="dryrun")
        except Exception as error:
            raise ValueError(_cause(error)) from error
    return jobs


def _cause(error: BaseException) -> str:
    """Our own refusal, if Snakemake has wrapped one."""
    if isinstance(error, MissingRuleException):
        target = str(error).partition("No rule to produce ")[2].partition(" (if you use")[0]
        return f"no rule makes {target}; targets are paths within the output folder"
    inner: BaseException | None = error
    while inner and not isinstance(inner, ValueError):
        inner = inner.__cause__ or inner.__context__
    return str(inner or error)
