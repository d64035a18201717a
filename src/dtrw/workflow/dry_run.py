"""Running Snakemake so that it writes nothing in the output folder.

Even in a dry run, Snakemake creates its working directory and writes caches and logs there. So it
is given a *mirror*: a temporary folder of links to what the output folder holds.
"""

import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from dtrw.workflow import freshness
from dtrw.workflow.events import find_cause, subscribed
from dtrw.workflow.job import Job
from dtrw.workflow.options import SnakemakeOptions
from dtrw.workflow.snakemake_internals import SCRATCH_STATE, STATE_FOLDER, target_without_rule


class Plan(NamedTuple):
    """The jobs behind a run's targets.

    Attributes:
        jobs: All of them, whether they are up to date or not.
        pending: Those that Snakemake would run, in an order in which they can run.
        has_other_work: Whether it would also run a rule with a command of the user's own. Such a
            rule leaves no record, so Snakemake alone judges whether it is up to date.
    """

    jobs: list[Job]
    pending: list[Job]
    has_other_work: bool


def plan_jobs(options: SnakemakeOptions, config: Mapping[str, Any]) -> Plan:
    """Return the plan from a silent dry run, so that the rules remain the only job graph.

    Raises:
        ValueError: If a target has no rule, or a job is invalid or exceeds the configured limits.
    """
    pending, other_outputs, errors = [], [], []

    def collect(event: str, fields: dict[str, Any]) -> None:
        if event == "JOB_INFO" and (job := Job.from_command(fields["shellcmd"] or "")):
            pending.append(job)
        elif event == "JOB_INFO":
            other_outputs.extend(fields["output"])
        elif fields["levelname"] == "ERROR":
            errors.append(_error_message(fields["exception"]) or str(fields["msg"]))

    with (
        _mirror(options.out) as mirror,
        temporary_config(config) as configfile,
        subscribed(collect, silent=True),
        freshness.observing() as jobs,
    ):
        if not options.as_dry_run().execute(configfile, mirror):
            raise ValueError("\n".join(errors[:1]))
    return Plan(jobs, pending, bool(other_outputs))


def inspect(options: SnakemakeOptions, config: Mapping[str, Any]) -> bool:
    """Run a command that only reads the output folder, and return whether it succeeded."""
    with (
        _mirror(options.out, links_each_file=options.lists_files) as mirror,
        temporary_config(config) as configfile,
    ):
        return options.execute(configfile, mirror)


@contextmanager
def temporary_config(config: Mapping[str, Any], parent: Path | None = None) -> Iterator[Path]:
    """Yield a config file that lasts for the block, by default among the temporary files."""
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        (path := Path(folder, "config.json")).write_text(json.dumps(config))
        yield path


@contextmanager
def _mirror(out: Path, *, links_each_file: bool = False) -> Iterator[Path]:
    """Yield a mirror of the output folder, which need not exist.

    Args:
        out: The output folder.
        links_each_file: Whether to repeat the tree of folders, for a command that walks through it.
    """
    with tempfile.TemporaryDirectory(prefix=".") as folder:
        mirror = Path(folder)
        (mirror / STATE_FOLDER).mkdir()
        for entry in out.glob(f"{STATE_FOLDER}/*"):
            if entry.is_file():  # a database of metadata, beside which a reader writes
                shutil.copy(entry, mirror / STATE_FOLDER)
            elif entry.name not in SCRATCH_STATE:
                (mirror / STATE_FOLDER / entry.name).symlink_to(entry)
        for entry in out.glob("*"):
            if links_each_file and entry.is_dir() and not entry.name.startswith("."):
                shutil.copytree(entry, mirror / entry.name, True, copy_function=_link)
            elif entry.name != STATE_FOLDER:
                (mirror / entry.name).symlink_to(entry)
        yield mirror


def _link(target: str, link: str) -> None:
    Path(link).symlink_to(target)


def _error_message(error: BaseException | None) -> str:
    """Return a short message for Snakemake's exception, from any ``ValueError`` that it wraps."""
    if target := target_without_rule(error):
        return f"no rule makes {target}; targets are paths within the output folder"
    return str(find_cause(error, ValueError) or error or "")
