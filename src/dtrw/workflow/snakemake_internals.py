"""Every use of Snakemake that its documentation does not cover. No other module imports it.

``pyproject.toml`` allows only the tested versions of Snakemake, and
``tests/workflow/test_snakemake_internals.py`` fails if one of these interfaces changes.
"""

import copy
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

from snakemake import cli
from snakemake.dag import DAG
from snakemake.exceptions import MissingRuleException, WorkflowError
from snakemake.logging import logger
from snakemake.resources import Resources
from snakemake.utils import available_cpu_count
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

__all__ = ["available_cpu_count", "logger"]

PARAMS_NAMES = "{params._names!r}"
"""The field of a shell command that gives ``{name: (index, None)}`` for the rule's params."""
STATE_FOLDER = ".snakemake"
SCRATCH_STATE = ("log", "iocache", "locks")
"""The subfolders of ``STATE_FOLDER`` in which Snakemake writes even if it runs no job."""
SBATCH_ERROR = re.compile(r"The error message was '(.*)'\.\n\s+sbatch call", re.DOTALL)
SLURM_STATE = re.compile(r"SLURM status is: '(\w+)'")
"""The Slurm plugin gives the cause of a failure only within these sentences."""
_check_incomplete = DAG.check_incomplete


class CommandLine:
    """A command line of Snakemake, as its own parser reads it, with any profiles applied.

    Options are read and set by their documented names, as in ``line["--cores"]``. The targets have
    the name "targets". Snakemake's public API takes no command line, and knows no profiles.
    """

    def __init__(self, words: Sequence[str]) -> None:
        self._parser, self._values = cli.parse_args(list(words))
        self._attributes = {
            name: action.dest
            for action in self._parser._actions
            for name in action.option_strings or [action.dest]
        }

    def __getitem__(self, option: str) -> Any:
        return getattr(self._values, self._attributes[option])

    def __setitem__(self, option: str, value: Any) -> None:
        setattr(self._values, self._attributes[option], value)

    def copy(self) -> Self:
        """Return a copy whose options can be changed without changing these."""
        duplicate = copy.copy(self)
        duplicate._values = copy.deepcopy(self._values)
        return duplicate

    def has_local_executor(self) -> bool:
        """Return whether the executor runs every job on this machine."""
        plugin = ExecutorPluginRegistry().get_plugin(self["--executor"] or "local")
        return plugin.common_settings.local_exec

    def drop_default_rate_limit(self) -> None:
        """Remove the limit on the jobs that start in a second, unless the user has changed it."""
        limit = self["--max-jobs-per-timespan"]
        if (limit.max_jobs, limit.timespan) == (100, 1):
            self["--max-jobs-per-timespan"] = None

    def limit_local_jobs(self, count: int) -> None:
        """Limit the jobs that a cluster run executes locally, through a resource of local scope."""
        self["--default-resources"] = self["--default-resources"] or Resources.default("full")
        self["--default-resources"]["local_cores"] = 1
        self["--resources"]["local_cores"] = count
        self["--set-resource-scopes"]["local_cores"] = "local"

    def keep_slurm_flag(self, rule: str, flag: str) -> None:
        """Add a flag to the ``slurm_extra`` with which the user has replaced a rule's own."""
        resources = self["--set-resources"].get(rule, {})
        if "slurm_extra" in resources and flag not in (raw := resources["slurm_extra"].raw):
            expression = repr(raw) if raw[:1] in "-" else f"({raw})"
            combined = [f"slurm_extra={expression} + ' {flag}'"]
            resources.update(Resources.parse(combined, allow_expressions=True))

    def run(self) -> bool:
        """Run Snakemake within this process, and return whether it succeeded."""
        try:
            return cli.args_to_api(self._values, self._parser)
        except Exception as error:  # Snakemake reports every error itself, except in its options
            raise ValueError(str(error)) from error


def force_jobs(needs_to_run: Callable[[str], bool]) -> None:
    """Have Snakemake ask about each job whether to force it, whenever it has built a job graph.

    A Snakefile has no documented way to force a job. Snakemake's own triggers trust any file for
    which it has no metadata, and any target whose inputs are missing.

    Args:
        needs_to_run: Takes a job's shell command, with one thread. It may raise a ``ValueError``.
    """

    async def check(dag: Any) -> None:
        # A job on a cluster has a graph of its own, which the main process has judged already.
        for job in list(dag.jobs) if dag.workflow.is_main_process else []:
            if "{params!r}" not in (template := job.rule.shellcmd or ""):
                continue
            fields = {name: getattr(job, name) for name in ("params", "input", "output", "log")}
            try:
                is_stale = needs_to_run(template.format(**fields, threads=1, rule=job.name))
            except ValueError as error:
                raise WorkflowError(str(error)) from error
            # Where no file exists, Snakemake runs the job anyway, and gives a better reason.
            files = (file for each in (job, *dag.depending[job]) for file in each.output)
            if is_stale and any(Path(file).exists() for file in files):
                dag.forcefiles.update(job.output)
        await _check_incomplete(dag)

    DAG.check_incomplete = check


def rules_behind(workflow: Any, output: str) -> dict[str, Any]:
    """Return the ``edges`` between the rules behind an output, and the ``jobs`` of each rule."""
    dag = workflow.dag
    jobs = list(dag.bfs(dag.dependencies, *(job for job in dag.jobs if output in job.output)))
    edges = {(source.name, job.name) for job in jobs for source in dag.dependencies[job]}
    return {"edges": sorted(edges), "jobs": dict(sorted(Counter(j.name for j in jobs).items()))}


def target_without_rule(error: BaseException | None) -> str | None:
    """Return the target for which Snakemake's exception says that there is no rule, or None."""
    if not isinstance(error, MissingRuleException):
        return None
    return str(error).partition("No rule to produce ")[2].partition(" (if you use")[0]
