"""Snakemake's options for one run, merged from dtrw's own, any profile, and those after ``--``.

Snakemake's own parser reads them, so every option and profile means what Snakemake documents.
``launch`` consults the outcome, and starts Snakemake through it.
"""

import copy
import os
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, Self

from dtrw.files.bundled import ROOT, figure_names
from dtrw.files.yamlfile import Document, read_assignments
from dtrw.workflow import environment
from dtrw.workflow.snakemake_internals import CommandLine, available_cpu_count

READING_OPTIONS = (
    *("--dag", "--rulegraph", "--filegraph", "--d3dag", "--summary", "--detailed-summary"),
    *("--lint", "--print-compilation", "--list-rules", "--list-target-rules", "--list-changes"),
    *("--list-input-changes", "--list-params-changes", "--list-untracked", "--list-conda-envs"),
    *("--containerize", "--report"),
)
"""The options with which Snakemake runs no job, and has no need to change the output folder."""
MAINTENANCE_OPTIONS = (
    *("--unlock", "--cleanup-metadata", "--cleanup-shadow", "--archive", "--generate-unit-tests"),
    *("--conda-create-envs-only", "--conda-cleanup-envs", "--container-cleanup-images"),
    "--reporter",
)
"""The options with which Snakemake runs no job, but works in the output folder."""
OUTPUT_CHANGING_OPTIONS = ("--touch", "--delete-all-output", "--delete-temp-output")
"""Further maintenance options. Unlike the others, they heed ``--dry-run``."""
_REPORT_OPTIONS = ("--report", "--reporter")
_EDITING_OPTIONS = ("--edit-notebook", "--draft-notebook")
_SUBSET_OPTIONS = (
    *("--until", "--omit-from", "--batch", "--allowed-rules", "--target-jobs"),
    *_EDITING_OPTIONS,
)
_OUTPUT_OPTIONS = (
    *("--verbose", "--printshellcmds", "--debug", "--debug-dag", "--logger"),
    *_EDITING_OPTIONS,
)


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
        targets: The targets that the user has named.
        action: "run" if the jobs are run. It is "read" for an option such as ``--dry-run`` that
            leaves the output folder as it is, and "maintain" for one such as ``--touch``.
        is_partial: Whether the selected jobs may be fewer than the whole workflow.
        makes_report: Whether Snakemake's own report is to be written, with or without a run.
        lists_files: Whether Snakemake is to list the files that are in the output folder.
        wants_output: Whether an option such as ``--printshellcmds`` needs Snakemake's own output.

    Raises:
        ValueError: If the words name another Snakefile, directory or config file, or ask for an
            archive that would lack the workflow.
    """

    def __init__(self, snakefile: Path, out: Path, words: Sequence[str], *, slurm: bool) -> None:
        self.out = out.resolve()
        environment.prepare(self.out)  # even to parse its options, Snakemake needs a home directory
        defaults = ["--snakefile", str(snakefile), "--configfile", os.devnull]
        defaults += ["--profile", str(_slurm_profile())] if slurm else []
        defaults += ["--workflow-profile", _workflow_profile(), "--scheduler", "greedy"]
        # `lock` guards the folder, and `freshness` knows which outputs are complete. Snakemake's
        # own lock outlasts a crash, and fails under a folder with braces in its name.
        defaults += ["--nolock", "--ignore-incomplete", "--rerun-incomplete"]
        self._line = line = CommandLine([*defaults, "--directory", str(self.out), *words])

        paths = map(Path, (line["--snakefile"], line["--directory"], *line["--configfile"]))
        if list(paths) != [snakefile, self.out, Path(os.devnull)]:
            raise ValueError(
                "Snakemake's --snakefile, --directory and --configfile cannot be used here; "
                "give files and folders to dtrw itself, with --config and --out"
            )
        if line["--archive"] and not (self.out == ROOT and (ROOT / ".git").exists()):
            raise ValueError(
                f"--archive packs the files that git tracks in {self.out}, and the workflow is not "
                "among them; run it at the top of a git clone of dtrw, without --out or --quick, "
                "or pack the results with tar"
            )
        for option in ("--forcerun", "--until", "--omit-from"):
            line[option] = _expand_figure_alias(line[option])
        for executor, option in (("dryrun", "--dry-run"), ("touch", "--touch")):
            if line["--executor"] == executor:
                line["--executor"], line[option] = None, True
        if line["--report"]:
            line["--report"] = self.out / line["--report"]  # even if Snakemake works in a mirror
        if line["--cores"] is None and not slurm:
            line["--cores"] = available_cpu_count()
        self.is_local = line.has_local_executor()
        if self.is_local:
            _adjust_for_local_run(line)
        else:
            _adjust_for_cluster_run(line)

        self.cores: int = line["--cores"]
        self.targets: set[str] = set(line["targets"])
        self.action = self._find_action()
        self.is_partial = self._has_any(_SUBSET_OPTIONS) or bool(self.targets - {"all"})
        self.makes_report = self._has_any(_REPORT_OPTIONS)
        self.lists_files = self._has_any(["--list-untracked"])
        self.wants_output = self._has_any(_OUTPUT_OPTIONS)

    def config_overrides(self) -> Document:
        """Return the settings given as ``--config KEY=VALUE``, read as they would be in a file."""
        return read_assignments(self._line["--config"] or [], source="the command line")

    def as_dry_run(self) -> Self:
        """Return the options of a dry run that selects the same jobs, and does nothing else."""
        options = copy.copy(self)
        options._line = line = self._line.copy()
        for option in (*READING_OPTIONS, *MAINTENANCE_OPTIONS, *OUTPUT_CHANGING_OPTIONS):
            line[option] = None
        line["--report-after-run"] = line["--quiet"] = line["--runtime-profile"] = None
        line["--dry-run"], line["--logger"] = True, []
        return options

    def execute(self, configfile: Path, directory: Path) -> bool:
        """Run Snakemake within this process, so that it cannot outlive the launcher.

        Args:
            configfile: The file with the complete config, which includes any overrides.
            directory: The working directory, which is the output folder or a mirror of it.

        Returns:
            Whether Snakemake succeeded.
        """
        line = self._line.copy()
        line["--configfile"], line["--config"], line["--directory"] = [configfile], None, directory
        return line.run()

    def _has_any(self, options: Iterable[str]) -> bool:
        return any(self._line[option] for option in options)

    def _find_action(self) -> Literal["run", "read", "maintain"]:
        after_the_run = _REPORT_OPTIONS if self._line["--report-after-run"] else ()
        if self._has_any(set(MAINTENANCE_OPTIONS).difference(after_the_run)):
            return "maintain"
        if self._has_any({"--dry-run", *READING_OPTIONS}.difference(after_the_run)):
            return "read"
        return "maintain" if self._has_any(OUTPUT_CHANGING_OPTIONS) else "run"


def _adjust_for_local_run(line: CommandLine) -> None:
    """Change Snakemake's options in place, for jobs that all run on this machine."""
    # Given --jobs as well, Snakemake stops counting cores. A job here takes one core, so the limit
    # on jobs can become a limit on cores.
    if (jobs := line["--jobs"]) is not None:
        line["--cores"], line["--jobs"] = min(line["--cores"] or jobs, jobs), None
    # The default rate limit is meant for clusters, and its timer delays the end of a run by 1 s.
    line.drop_default_rate_limit()


def _adjust_for_cluster_run(line: CommandLine) -> None:
    """Change Snakemake's options in place, for jobs that are submitted to a scheduler."""
    line.limit_local_jobs(line["--local-cores"] or available_cpu_count())  # Snakemake ignores it
    line.keep_slurm_flag("timing", "--exclusive")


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
