"""The launcher, through which the subcommands in ``dtrw.cli`` run a workflow.

Around Snakemake it adds a dry run that rejects a bad request before anything is written, a lock on
the output folder, recovery from an earlier crash, and a progress display.
"""

import json
import os
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from dtrw.files.atomic import PARTIAL_SUFFIX, write_text
from dtrw.workflow import dry_run, environment, fork_server, freshness, lock
from dtrw.workflow.batching import run_in_batches
from dtrw.workflow.events import subscribed
from dtrw.workflow.failures import FailureReporter
from dtrw.workflow.interruption import Interruption
from dtrw.workflow.job import Job
from dtrw.workflow.options import SnakemakeOptions
from dtrw.workflow.progress import ProgressDisplay
from dtrw.workflow.snakemake_internals import STATE_FOLDER

_RESUME_HINT = "dtrw: stopped early; the same command carries on from here"


def launch(
    options: SnakemakeOptions,
    config: Mapping[str, Any],
    config_path: str,
    *,
    verbose: bool,
    cheap: Collection[str] = (),
    goal: str | None = None,
) -> bool:
    """Bring a workflow's outputs up to date, and print the warnings that its results record.

    Args:
        options: The Snakefile, the output folder and Snakemake's options.
        config: The workflow's validated config.
        config_path: Where to save the config as JSON, relative to the output folder.
        verbose: Whether to show Snakemake's own output in place of the progress display.
        cheap: The paths of results, relative to the output folder, that take less time to compute
            than a job takes to start. A local run computes them in batches.
        goal: The target that the caller is going to read. By default it reads the whole workflow.

    Returns:
        Whether the goal is up to date. It is False if the options leave out a job behind the goal,
        or run no jobs, as with ``--dry-run``.

    Raises:
        ValueError: If the request is invalid, or another run holds the output folder.
        SystemExit: If the run fails or is interrupted. The cause has then been printed.
    """
    out, plan = options.out, dry_run.plan_jobs(options, config)
    if options.action != "run":
        _run_without_jobs(options, config, plan)
        return False
    configfile, text = out / config_path, json.dumps(config, indent=2) + "\n"
    if plan.pending or plan.has_other_work or options.makes_report:
        lock.acquire(out)
        _remove_crash_leftovers(out)
        write_text(configfile, text)
        for job in plan.pending:
            if freshness.is_damaged(job, out):
                path = out / job.outputs[0]
                print(f"dtrw: {path} is damaged, and will be computed again", file=sys.stderr)
        _run_jobs(options, configfile, plan.pending, cheap, verbose=verbose)
    elif not options.is_partial and (not configfile.exists() or configfile.read_text() != text):
        lock.acquire(out)  # every output matches these settings, and the saved ones are others
        write_text(configfile, text)

    records = [freshness.current_record(job, out) for job in plan.jobs]
    for message in sorted({each for r in records if r for each in r.get("warnings", ())}):
        print(f"dtrw: warning: {message}", file=sys.stderr)
    if stale := [job for job, record in zip(plan.jobs, records, strict=True) if record is None]:
        print(f"The selected jobs are done in {out}. Not up to date: {_listed(stale)}")
        return False
    if options.is_partial:
        print(f"Up to date in {out}: {' '.join(sorted(options.targets))}".rstrip(": "))
    return any(goal in job.outputs for job in plan.jobs) if goal else not options.is_partial


def _run_without_jobs(
    options: SnakemakeOptions, config: Mapping[str, Any], plan: dry_run.Plan
) -> None:
    """Carry out an option such as ``--dry-run`` or ``--touch``, without saving the config."""
    if options.makes_report and plan.pending:
        raise ValueError(
            f"the report would show outputs that are not up to date: {_listed(plan.pending)}; "
            "run the workflow first, or add --report-after-run"
        )
    if options.action == "read":
        succeeded = dry_run.inspect(options, config)
    else:
        lock.acquire(options.out)
        # Within the output folder, the config is part of what --archive packs.
        with dry_run.temporary_config(config, options.out / STATE_FOLDER) as configfile:
            succeeded = options.execute(configfile, options.out)
    if not succeeded:
        sys.exit(1)


def _run_jobs(
    options: SnakemakeOptions,
    configfile: Path,
    jobs: Sequence[Job],
    cheap: Collection[str],
    *,
    verbose: bool,
) -> None:
    """Run cheap jobs in batches and the rest by Snakemake, and exit unless all succeed."""
    out, local_jobs = options.out, jobs if options.is_local else []
    os.environ[environment.OWNER_VARIABLE] = str(os.getpid()) if options.is_local else ""
    with Interruption() as interruption, fork_server.running(local_jobs):
        run_in_batches([job for job in local_jobs if job.outputs[0] in cheap], out, options.cores)
        snakemake = partial(options.execute, configfile, out)
        _run_and_report(snakemake, out, interruption, verbose=verbose or options.wants_output)
    if interruption.has_occurred:
        print(_RESUME_HINT, file=sys.stderr)
        sys.exit(130)


def _run_and_report(
    snakemake: Callable[[], bool], out: Path, interruption: Interruption, *, verbose: bool
) -> None:
    """Call Snakemake, behind the progress display unless ``verbose``, and exit if a job fails."""
    with os.fdopen(os.dup(2), "w", errors="replace") as terminal:
        display = ProgressDisplay(terminal)
        # The jobs that an interruption ends are no failures.
        failures = FailureReporter(
            lambda line: None if interruption.has_occurred else display.print(line)
        )
        with ExitStack() as stack:
            stack.enter_context(subscribed(failures.handle_event))
            stack.enter_context(subscribed(interruption.handle_event))
            if not verbose:
                stack.enter_context(display)
                stack.enter_context(subscribed(display.handle_event))
                stack.enter_context(_stderr_to(failures.handle_line))
            succeeded = snakemake()
        if succeeded or interruption.has_occurred:
            return
        if not verbose:
            failures.report_remaining()
    if failures.resumable:
        print(_RESUME_HINT, file=sys.stderr)
    elif logs := sorted(out.glob(f"{STATE_FOLDER}/log/*.snakemake.log")):
        print(f"dtrw: finished jobs are kept. Snakemake's log: {logs[-1]}", file=sys.stderr)
    sys.exit(1)


@contextmanager
def _stderr_to(handle_line: Callable[[str], None]) -> Iterator[None]:
    """Redirect standard error, including that of child processes, to a function of each line.

    It goes through a pipe and not a file, so that this works on a full disk.
    """
    read_end, write_end = os.pipe()

    def relay() -> None:
        with os.fdopen(read_end, errors="replace") as lines:
            for line in lines:
                handle_line(line.rstrip("\n"))

    reader = threading.Thread(target=relay, daemon=True)
    reader.start()
    original = os.dup(2)
    os.dup2(write_end, 2)
    os.close(write_end)
    try:
        yield
    finally:
        sys.stderr.flush()
        os.dup2(original, 2)
        os.close(original)
        reader.join(timeout=2)  # a job that is slow to exit keeps the pipe open


def _remove_crash_leftovers(out: Path) -> None:
    """Delete any half-written files. The caller holds the folder's lock."""
    for folder, subfolders, names in chain(os.walk(out / "results"), os.walk(out / "figures")):
        if "results" in subfolders:  # the output folder of another run, such as results/quick
            subfolders.clear()
        for name in names:
            if name.startswith(".") and name.endswith(PARTIAL_SUFFIX):
                Path(folder, name).unlink(missing_ok=True)


def _listed(jobs: Sequence[Job]) -> str:
    """Return the first output of the first job, and the number of further jobs."""
    return jobs[0].outputs[0] + (f" and {len(jobs) - 1} more" if len(jobs) > 1 else "")
