"""The launcher, through which the subcommands in ``dtrw.cli`` run a workflow.

Around Snakemake it adds a dry run that rejects a bad request before anything is written, a lock on
the output folder, recovery from an earlier crash, and a progress display.
"""

import base64
import json
import os
import shutil
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from dtrw.files import results
from dtrw.files.atomic import PARTIAL_SUFFIX, write_text
from dtrw.workflow import dry_run, environment, fork_client, lock
from dtrw.workflow.batching import run_in_batches
from dtrw.workflow.events import subscribed
from dtrw.workflow.failures import FailureReporter
from dtrw.workflow.job import Job
from dtrw.workflow.options import SnakemakeOptions
from dtrw.workflow.progress import ProgressDisplay


def launch(
    options: SnakemakeOptions,
    config: Mapping[str, Any],
    config_path: str,
    *,
    verbose: bool,
    cheap: Collection[str] = (),
) -> bool:
    """Bring a workflow's outputs up to date, and print the warnings that its results record.

    Args:
        options: The Snakefile, the output folder and Snakemake's options.
        config: The workflow's validated config.
        config_path: Where to save the config as JSON, relative to the output folder.
        verbose: Whether to show Snakemake's own output in place of the progress display.
        cheap: The paths of results, relative to the output folder, that take less time to compute
            than a job takes to start. A local run computes them in batches.

    Returns:
        Whether the whole workflow is up to date. It is False if only some targets were selected,
        or if the options run no jobs, as with ``--dry-run``.

    Raises:
        ValueError: If the request is invalid, or another run holds the output folder.
        SystemExit: If the run fails or is interrupted. The cause has then been printed.
    """
    out = options.out
    jobs = dry_run.find_jobs(options.snakefile, config, **options.selection)
    lock.acquire(out)
    _remove_crash_leftovers(out)
    existing = _existing_results(jobs, out)
    stale = {name for name, job in existing.items() if _is_stale(out / name, job)}
    write_text(out / config_path, json.dumps(config, indent=2) + "\n")
    os.environ[environment.LAUNCHER_PID_VARIABLE] = str(os.getpid()) if options.is_local else ""
    if not options.is_local:
        os.environ.pop(fork_client.SOCKET_VARIABLE, None)
    snakemake = partial(options.execute, out / config_path, force=stale)

    if not options.runs_jobs:
        if not snakemake():
            sys.exit(1)
        return False
    _mark_complete(existing.keys() - stale, out)
    if options.is_local:
        run_in_batches([job for job in jobs if job.outputs[0] in cheap], out, options.cores)
    _run_and_report(snakemake, out, verbose=verbose or options.wants_output)
    records = (results.load(out / name).record for name in _existing_results(jobs, out))
    for message in sorted({message for record in records for message in record["warnings"]}):
        print(f"dtrw: warning: {message}", file=sys.stderr)
    if options.is_partial:
        print(f"Up to date in {out}: {' '.join(sorted(options.selection['targets']))}".rstrip(": "))
    return not options.is_partial


def _run_and_report(snakemake: Callable[[], bool], out: Path, *, verbose: bool) -> None:
    """Call Snakemake, behind the progress display unless ``verbose``, and exit if it fails."""
    with os.fdopen(os.dup(2), "w", errors="replace") as terminal:
        display = ProgressDisplay(terminal)
        failures = FailureReporter(display.print)
        with subscribed(failures.handle_event):
            if verbose:
                succeeded = snakemake()
            else:
                with display, subscribed(display.handle_event), _stderr_to(failures.handle_line):
                    succeeded = snakemake()
        if succeeded:
            return
        if not verbose:
            failures.report_remaining()
    if failures.resumable:
        print("dtrw: stopped early; the same command carries on from here", file=sys.stderr)
    elif logs := sorted(out.glob(".snakemake/log/*.snakemake.log")):
        print(f"dtrw: finished jobs are kept. Snakemake's log: {logs[-1]}", file=sys.stderr)
    sys.exit(130 if failures.interrupted else 1)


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
    """Delete Snakemake's locks and any half-written files. The caller holds the folder's lock."""
    shutil.rmtree(out / ".snakemake" / "locks", ignore_errors=True)
    for folder, subfolders, names in chain(os.walk(out / "results"), os.walk(out / "figures")):
        if "results" in subfolders:  # the output folder of another run, such as results/quick
            subfolders.clear()
        for name in names:
            if name.startswith(".") and name.endswith(PARTIAL_SUFFIX):
                Path(folder, name).unlink(missing_ok=True)


def _mark_complete(names: Collection[str], out: Path) -> None:
    """Remove Snakemake's "incomplete" markers from results that are known to be valid.

    Results are written atomically, but a crash can come before Snakemake has removed the marker.
    """
    for name in names:
        marker = base64.urlsafe_b64encode(name.encode()).decode()
        with suppress(OSError):
            (out / ".snakemake" / "incomplete" / marker).unlink()


def _existing_results(jobs: Sequence[Job], out: Path) -> dict[str, Job]:
    """Return the jobs whose result files exist, by the file's path relative to ``out``."""
    saving = (job for job in jobs if job.outputs[0].endswith(".npz"))
    return {job.outputs[0]: job for job in saving if (out / job.outputs[0]).exists()}


def _is_stale(path: Path, job: Job) -> bool:
    """Return whether a job's result file is damaged, or records other parameters or code.

    Snakemake detects changed parameters too, but only while its metadata on the file survives.
    """
    try:
        return not job.matches(results.load(path).record)
    except results.DamagedResult:
        print(f"dtrw: {path} is damaged, and will be computed again", file=sys.stderr)
        return True
