"""A Snakemake dry run that lists the jobs behind some targets.

``launch`` uses the list to check existing results against their jobs, so the rules remain the only
definition of the job graph.
"""

import io
import tempfile
from collections.abc import Mapping
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from snakemake.api import SnakemakeApi
from snakemake.exceptions import MissingRuleException
from snakemake.settings.types import ConfigSettings, DAGSettings, OutputSettings, ResourceSettings

from dtrw.workflow.events import subscribed
from dtrw.workflow.job import Job


def find_jobs(snakefile: Path, config: Mapping[str, Any], **selection: Any) -> list[Job]:
    """Return every job that the targets need, in an order in which the jobs can run.

    The dry run takes place in an empty temporary folder. So it lists the jobs whether or not their
    outputs exist, and it changes none of the user's files.

    Args:
        snakefile: The workflow's Snakefile.
        config: The workflow's config.
        **selection: Fields of Snakemake's ``DAGSettings``, such as ``targets``.

    Raises:
        ValueError: If a target has no rule, or a job is invalid or exceeds the configured limits.
    """
    jobs = []

    def collect(event: str, fields: dict[str, Any]) -> None:
        if event == "JOB_INFO" and fields["shellcmd"]:
            jobs.append(Job.parse(fields["shellcmd"].split("\n")[1]))  # the here-document

    with (
        tempfile.TemporaryDirectory() as empty,
        subscribed(collect),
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
            raise ValueError(_error_message(error)) from error
    return jobs


def _error_message(error: BaseException) -> str:
    """Return a short message for Snakemake's exception, from any ``ValueError`` that it wraps."""
    if isinstance(error, MissingRuleException):
        target = str(error).partition("No rule to produce ")[2].partition(" (if you use")[0]
        return f"no rule makes {target}; targets are paths within the output folder"
    cause: BaseException | None = error
    while cause and not isinstance(cause, ValueError):
        cause = cause.__cause__ or cause.__context__
    return str(cause or error)
