"""Snakemake's options for one run, merged from dtrw's own, any profile, and those after ``--``.

Snakemake's own parser reads them, so every option and profile means what Snakemake documents.
``launch`` consults the outcome, and starts Snakemake through it.
"""

import os
from argparse import Namespace
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

from snakemake import cli
from snakemake.resources import Resources
from snakemake.utils import available_cpu_count
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from dtrw.files.bundled import ROOT, figure_names
from dtrw.files.yamlfile import Document, read_assignments
from dtrw.workflow import environment

_SELECTION_OPTIONS = ("targets", "forcerun", "until", "omit_from", "batch")
_SUBSET_OPTIONS = "until omit_from batch edit_notebook draft_notebook"
_NO_JOB_OPTIONS = """
    dryrun touch dag rulegraph filegraph d3dag summary detailed_summary lint print_compilation
    list_rules list_target_rules list_changes list_input_changes list_params_changes list_untracked
    unlock cleanup_metadata cleanup_shadow delete_all_output delete_temp_output archive containerize
    generate_unit_tests list_conda_envs conda_create_envs_only conda_cleanup_envs
    container_cleanup_images
"""
_OUTPUT_OPTIONS = "verbose printshellcmds debug debug_dag logger edit_notebook draft_notebook"


class SnakemakeOptions:
    """The parsed options for running a Snakefile in an output folder.

    Args:
        snakefile: The workflow's Snakefile.
        out: The output folder, which is Snakemake's working directory.
        words: The user's targets and options for Snakemake.
        slurm: Whether to use the bundled Slurm profile.

    Attributes:
        out: The output folder, as an absolute path.
        is_local: Whether every job runs on this machine.
        cores: The number of jobs that may run at once, in a local run.
        selection: The options that select jobs, as keywords for Snakemake's ``DAGSettings``.
        is_partial: Whether the selected jobs may be fewer than the whole workflow.
        runs_jobs: Whether any job is run. Options such as ``--dry-run`` and ``--unlock`` run none.
        wants_output: Whether an option such as ``--printshellcmds`` needs Snakemake's own output.

    Raises:
        ValueError: If the words name another Snakefile, directory or config file.
    """

    def __init__(self, snakefile: Path, out: Path, words: Sequence[str], *, slurm: bool) -> None:
        self.snakefile, self.out = snakefile, out.resolve()
        environment.prepare(self.out)  # even to parse its options, Snakemake needs a home directory
        defaults = ["--snakefile", str(snakefile), "--configfile", os.devnull]
        defaults += ["--profile", str(_slurm_profile())] if slurm else []
        defaults += ["--workflow-profile", _workflow_profile(), "--scheduler", "greedy"]
        defaults += ["--rerun-incomplete", "--directory", str(self.out)]
        self._parser, args = cli.parse_args([*defaults, *words])

        paths = [Path(path) for path in (args.snakefile, args.directory, *args.configfile)]
        if paths != [snakefile, self.out, Path(os.devnull)]:
            raise ValueError(
                "Snakemake's --snakefile, --directory and --configfile cannot be used here; "
                "give files and folders to dtrw itself, with --config and --out"
            )
        for option in ("forcerun", "until", "omit_from"):
            setattr(args, option, _expand_figure_alias(getattr(args, option)))
        if args.cores is None and not slurm:
            args.cores = available_cpu_count()
        executor = ExecutorPluginRegistry().get_plugin(args.executor or "local")
        self.is_local: bool = executor.common_settings.local_exec
        if self.is_local:
            _adjust_for_local_run(args)
        else:
            _adjust_for_cluster_run(args)

        def any_set(options: str) -> bool:
            return any(getattr(args, option) for option in options.split())

        self._args, self.cores = args, args.cores
        self.selection = {option: getattr(args, option) for option in _SELECTION_OPTIONS}
        self.is_partial = any_set(_SUBSET_OPTIONS) or bool(set(args.targets) - {"all"})
        only_reports = any_set("report reporter") and not args.report_after_run
        self.runs_jobs = not (only_reports or any_set(_NO_JOB_OPTIONS))
        self.wants_output = any_set(_OUTPUT_OPTIONS)

    def config_overrides(self) -> Document:
        """Return the settings given as ``--config KEY=VALUE``, read as they would be in a file."""
        return read_assignments(self._args.config or [], source="the command line")

    def execute(self, configfile: Path, force: Iterable[str]) -> bool:
        """Run Snakemake within this process, so that it cannot outlive the launcher.

        Args:
            configfile: The file with the complete config, which includes any overrides.
            force: Output files to recompute even if Snakemake takes them to be up to date.

        Returns:
            Whether Snakemake succeeded.
        """
        self._args.configfile, self._args.config = [configfile], None
        self._args.forcerun |= set(force)
        try:
            return cli.args_to_api(self._args, self._parser)
        except Exception as error:  # Snakemake reports every error itself, except in its options
            raise ValueError(str(error)) from error


def _adjust_for_local_run(args: Namespace) -> None:
    """Change Snakemake's parsed arguments in place, for jobs that all run on this machine."""
    # Given --jobs as well, Snakemake stops counting cores. A job here takes one core, so the limit
    # on jobs can become a limit on cores.
    if args.jobs is not None:
        args.cores, args.jobs = min(args.cores or args.jobs, args.jobs), None
    # The default rate limit is meant for clusters, and its timer delays the end of a run by 1 s.
    rate_limit = args.max_jobs_per_timespan
    if (rate_limit.max_jobs, rate_limit.timespan) == (100, 1):
        args.max_jobs_per_timespan = None


def _adjust_for_cluster_run(args: Namespace) -> None:
    """Change Snakemake's parsed arguments in place, for jobs that are submitted to a scheduler."""
    # Snakemake accepts --local-cores but ignores it. A resource of local scope has the same effect.
    args.default_resources = args.default_resources or Resources.default("full")
    args.default_resources["local_cores"] = 1
    args.resources["local_cores"] = args.local_cores or available_cpu_count()
    args.set_resource_scopes["local_cores"] = "local"
    # A user's slurm_extra for the timing rule would replace the rule's own --exclusive.
    resources = args.set_resources.get("timing", {})
    if "slurm_extra" in resources and "--exclusive" not in resources["slurm_extra"].raw:
        raw = resources["slurm_extra"].raw
        expression = repr(raw) if raw[:1] in "-" else f"({raw})"
        combined = [f"slurm_extra={expression} + ' --exclusive'"]
        resources.update(Resources.parse(combined, allow_expressions=True))


def _expand_figure_alias(names: Iterable[str]) -> set[str]:
    """Replace the name "figure" by the names of the rules of all the figures."""
    return {rule for name in names for rule in (figure_names() if name == "figure" else [name])}


def _workflow_profile() -> str:
    """Return the folder of the default workflow profile, or "none" if there is none.

    Snakemake would take any folder named "default" for a profile, even that of ``--out default``.
    """
    for folder in (Path("default"), Path("profiles/default")):
        if any(folder.glob("config*.yaml")) or any(folder.glob("profile*.yaml")):
            return str(folder)
    return "none"


def _slurm_profile() -> Path:
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise ValueError("--slurm needs Snakemake's Slurm plugin: pip install '.[slurm]'")
    return ROOT / "workflow" / "profiles" / "slurm"
