"""Snakemake's options: the user's own after ``--``, those of any profile, and ours."""

import os
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from snakemake import cli
from snakemake.resources import Resources
from snakemake.utils import available_cpu_count
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from dtrw.files.bundled import ROOT, figure_names
from dtrw.files.yamlfile import Document, read_assignments
from dtrw.workflow import environment

_SELECTION = ("targets", "forcerun", "until", "omit_from", "batch")
_RUNS_NO_JOB = """
    dryrun touch dag rulegraph filegraph d3dag summary detailed_summary lint print_compilation
    list_rules list_target_rules list_changes list_input_changes list_params_changes list_untracked
    unlock cleanup_metadata cleanup_shadow delete_all_output delete_temp_output archive containerize
    generate_unit_tests list_conda_envs conda_create_envs_only conda_cleanup_envs
    container_cleanup_images
"""
_ASKS_FOR_OUTPUT = "verbose printshellcmds debug debug_dag logger edit_notebook draft_notebook"


class SnakemakeOptions:
    """The options for running ``snakefile`` in the folder ``out``, with profiles resolved."""

    def __init__(self, snakefile: Path, out: Path, words: Sequence[str], *, slurm: bool) -> None:
        self.snakefile, self.out = snakefile, out.resolve()
        environment.prepare(self.out)  # even reading its options, Snakemake looks for a home
        ours = ["--snakefile", str(snakefile), "--configfile", os.devnull]
        ours += ["--profile", str(_slurm_profile())] if slurm else []
        ours += ["--workflow-profile", _workflow_profile(), "--scheduler", "greedy"]
        ours += ["--rerun-incomplete", "--directory", str(self.out)]
        self._parser, self._given = cli.parse_args([*ours, *words])

        given = self._given
        files = [Path(path) for path in (given.snakefile, given.directory, *given.configfile)]
        if files != [snakefile, self.out, Path(os.devnull)]:
            raise ValueError("give files and folders to dtrw itself, with --config and --out")
        for option in ("forcerun", "until", "omit_from"):
            setattr(given, option, _with_each_figure(getattr(given, option)))
        if given.cores is None and not slurm:
            given.cores = available_cpu_count()
        if self.is_local:
            self._count_cores_not_jobs()
            self._lift_the_default_rate_limit()
        else:
            self._limit_local_jobs()
            self._keep_timings_exclusive()

    @property
    def is_local(self) -> bool:
        """Whether every job runs on this machine."""
        plugin = ExecutorPluginRegistry().get_plugin(self._given.executor or "local")
        return plugin.common_settings.local_exec

    @property
    def cores(self) -> int:
        """How many local jobs may run at once."""
        return self._given.cores

    @property
    def runs_jobs(self) -> bool:
        """False if Snakemake is only asked to show or tidy something."""
        only_reports = self._any("report reporter") and not self._given.report_after_run
        return not (only_reports or self._any(_RUNS_NO_JOB))

    @property
    def asks_for_output(self) -> bool:
        """Whether an option is about what Snakemake itself prints."""
        return self._any(_ASKS_FOR_OUTPUT)

    @property
    def selection(self) -> dict[str, Any]:
        """The options that choose the jobs."""
        return {name: getattr(self._given, name) for name in _SELECTION}

    @property
    def is_partial(self) -> bool:
        """Whether the jobs chosen may be fewer than the whole workflow."""
        return self._any("until omit_from batch") or bool(set(self._given.targets) - {"all"})

    def settings(self) -> Document:
        """The values set with ``--config KEY=VALUE``, read as in a file."""
        return read_assignments(self._given.config or [], source="the command line")

    def execute(self, configfile: Path, redo: Iterable[str]) -> bool:
        """Run Snakemake in this process, so that whatever ends the one ends the other."""
        self._given.configfile, self._given.config = [configfile], None
        self._given.forcerun |= set(redo)
        try:
            return cli.args_to_api(self._given, self._parser)
        except Exception as error:  # Snakemake reports all but the faults in its options
            raise ValueError(str(error)) from error

    def _any(self, options: str) -> bool:
        return any(getattr(self._given, option) for option in options.split())

    def _count_cores_not_jobs(self) -> None:
        """Given ``--jobs`` as well, Snakemake stops counting cores. Our jobs take one each."""
        if self._given.jobs is not None:
            self._given.cores = min(self._given.cores or self._given.jobs, self._given.jobs)
            self._given.jobs = None

    def _lift_the_default_rate_limit(self) -> None:
        """It is meant for clusters, and its timer holds up the end of a run by a second."""
        limit = self._given.max_jobs_per_timespan
        if (limit.max_jobs, limit.timespan) == (100, 1):
            self._given.max_jobs_per_timespan = None

    def _limit_local_jobs(self) -> None:
        """Snakemake accepts ``--local-cores`` but ignores it. A local resource does the same."""
        given = self._given
        given.default_resources = given.default_resources or Resources.default("full")
        given.default_resources["local_cores"] = 1
        given.resources["local_cores"] = given.local_cores or available_cpu_count()
        given.set_resource_scopes["local_cores"] = "local"

    def _keep_timings_exclusive(self) -> None:
        """The user's own ``slurm_extra`` for timings would replace the rule's."""
        resources = self._given.set_resources.get("timing", {})
        if "slurm_extra" in resources and "--exclusive" not in resources["slurm_extra"].raw:
            written = resources["slurm_extra"].raw
            expression = repr(written) if written[:1] in "-" else f"({written})"
            joined = [f"slurm_extra={expression} + ' --exclusive'"]
            resources.update(Resources.parse(joined, allow_expressions=True))


def _with_each_figure(names: Iterable[str]) -> set[str]:
    """The name ``figure`` stands for the rules of all the figures."""
    return {rule for name in names for rule in (figure_names() if name == "figure" else [name])}


def _workflow_profile() -> str:
    """Snakemake takes any ``default`` here for a profile, even the output of ``--out default``."""
    for folder in (Path("default"), Path("profiles/default")):
        if any(folder.glob("config*.yaml")) or any(folder.glob("profile*.yaml")):
            return str(folder)
    return "none"


def _slurm_profile() -> Path:
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise ValueError("--slurm needs the extra of that name: pip install '.[slurm]'")
    return ROOT / "workflow" / "profiles" / "slurm"
