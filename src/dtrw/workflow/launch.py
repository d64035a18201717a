"""Bring a workflow's outputs up to date, after clearing up what a crash may have left."""

import base64
import json
import os
import shutil
import sys
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from dtrw.files import results
from dtrw.files.atomic import PARTIAL, write_text
from dtrw.workflow import environment, lock
from dtrw.workflow.client import SERVER
from dtrw.workflow.display import Display
from dtrw.workflow.events import listening
from dtrw.workflow.failures import Failures
from dtrw.workflow.grouping import compute_together
from dtrw.workflow.job import Job
from dtrw.workflow.options import SnakemakeOptions
from dtrw.workflow.survey import survey


def launch(
    options: SnakemakeOptions,
    config: Mapping[str, Any],
    config_path: str,
    *,
    verbose: bool,
    cheap: Collection[str] = (),
) -> bool:
    """Run the workflow, and show its results' warnings. True if all its outputs are now there.

    The ``config`` is kept at ``config_path`` in the output folder. A failed run exits. The
    results named as ``cheap`` take less to compute than a job takes to start.
    """
    out = options.out
    jobs = survey(options.snakefile, config, **options.selection)
    lock.hold(out)
    _clear_debris(out)
    redo = [job.outputs[0] for job in jobs if _is_unsound(job, out)]
    write_text(out / config_path, json.dumps(config, indent=2) + "\n")
    os.environ[environment.OWNER] = str(os.getpid()) if options.is_local else ""
    if not options.is_local:
        os.environ.pop(SERVER, None)

    if not options.runs_jobs:
        if not options.execute(out / config_path, redo):
            sys.exit(1)
        return False
    _keep_finished({job.outputs[0] for job in jobs if _result_of(job, out)} - set(redo), out)
    if options.is_local:
        compute_together([job for job in jobs if job.outputs[0] in cheap], out, options.cores)
    shown = verbose or options.asks_for_output
    _execute(lambda: options.execute(out / config_path, redo), out, verbose=shown)
    for message in _cautions(jobs, out):
        print(f"dtrw: warning: {message}", file=sys.stderr)
    if options.is_partial:
        print(f"Up to date in {out}: {' '.join(sorted(options.selection['targets']))}".rstrip(": "))
    return not options.is_partial


def _execute(snakemake: Callable[[], bool], out: Path, *, verbose: bool) -> None:
    """Run Snakemake behind our display; or if ``verbose``, with its own output."""
    with os.fdopen(os.dup(2), "w", errors="replace") as terminal:
        display = Display(terminal)
        failures = Failures(say=display.say)
        with listening(failures.hear):
            if verbose:
                succeeded = snakemake()
            else:
                with display, listening(display.hear), _diverting_stderr(failures.read):
                    succeeded = snakemake()
        if succeeded:
            return
        if not verbose:
            failures.conclude()
    if failures.resumable:
        print("dtrw: stopped early; the same command carries on from here", file=sys.stderr)
    elif logs := sorted(out.glob(".snakemake/log/*.snakemake.log")):
        print(f"dtrw: finished jobs are kept. Snakemake's log: {logs[-1]}", file=sys.stderr)
    sys.exit(130 if failures.interrupted else 1)


@contextmanager
def _diverting_stderr(read: Callable[[str], None]) -> Iterator[None]:
    """Hand each line of standard error, the jobs' too, to ``read``. A pipe needs no disk space."""
    source, sink = os.pipe()

    def relay() -> None:
        with os.fdopen(source, errors="replace") as lines:
            for line in lines:
                read(line.rstrip("\n"))

    reader = threading.Thread(target=relay, daemon=True)
    reader.start()
    original = os.dup(2)
    os.dup2(sink, 2)
    os.close(sink)
    try:
        yield
    finally:
        sys.stderr.flush()
        os.dup2(original, 2)
        os.close(original)
        reader.join(timeout=2)  # a job that is slow to end keeps the pipe open


def _clear_debris(out: Path) -> None:
    """No other run is alive here, so Snakemake's lock and any scratch files are dead."""
    shutil.rmtree(out / ".snakemake" / "locks", ignore_errors=True)
    for folder, nested, names in chain(os.walk(out / "results"), os.walk(out / "figures")):
        if "results" in nested:  # the output folder of another run, such as a quick one
            nested.clear()
        for name in names:
            if name.startswith(".") and name.endswith(PARTIAL):
                Path(folder, name).unlink(missing_ok=True)


def _keep_finished(sound: set[str], out: Path) -> None:
    """A result is written whole or not at all, though a crash may keep Snakemake from noting so."""
    for result in sound:
        mark = base64.urlsafe_b64encode(result.encode()).decode()
        with suppress(OSError):
            (out / ".snakemake" / "incomplete" / mark).unlink()


def _result_of(job: Job, out: Path) -> Path | None:
    path = out / job.outputs[0]
    return path if path.suffix == ".npz" and path.exists() else None


def _is_unsound(job: Job, out: Path) -> bool:
    """Whether the job's result is damaged, or its own record shows that it is for other settings.

    Snakemake notices the latter too, but only while it has its notes on the file.
    """
    if (path := _result_of(job, out)) is None:
        return False
    try:
        return not job.made(results.load(path).record)
    except results.DamagedResult:
        print(f"dtrw: {path} is damaged, and will be computed again", file=sys.stderr)
        return True


def _cautions(jobs: Sequence[Job], out: Path) -> list[str]:
    """The warnings that the jobs' results have recorded."""
    paths = filter(None, (_result_of(job, out) for job in jobs))
    return sorted({text for path in paths for text in results.load(path).record["warnings"]})
