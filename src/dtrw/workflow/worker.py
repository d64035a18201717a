"""The entry point of the worker process that a rule's shell command starts.

A worker reads job descriptions from standard input, one to a line, and runs them in order. It gets
one from a rule (see ``directives``) or several from ``batching``. If a fork server is running, a
child of the server does the work.
"""

import fcntl
import json
import os
import signal
import socket
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dtrw.workflow import environment, supervisor
from dtrw.workflow.fork_client import delegate
from dtrw.workflow.job import WORKER_MODULE, Job


def main() -> None:
    """Run the jobs on standard input, and exit at the first that fails.

    A job's output and any traceback go to its log. Only a one-line cause of failure goes to the
    original standard error, where ``failures`` picks it up.
    """
    from dtrw.numerics.sources import read_library  # not in a client of the fork server

    read_library()
    jobs = list(map(Job.parse, sys.stdin))
    stderr = os.fdopen(os.dup(2), "w", buffering=1)
    environment.configure_libraries()
    try:
        for job in jobs:
            _run_logged(job)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        cause = str(error) or type(error).__name__
        log = Path(job.log).resolve()
        print(f"dtrw: step {job.rule} failed: {cause} (log: {log})".replace("\n", " "), file=stderr)
        with suppress(OSError):
            traceback.print_exc()
        sys.exit(1)


def _run_logged(job: Job) -> None:
    """Redirect standard output and standard error to the job's log, and run the job."""
    from dtrw.workflow.freshness import write_receipt  # not before NumPy's threads are set

    with Path(job.log).open("w") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    print(f"{job.rule}: {job.outputs[0]}", json.dumps(job.parameters), flush=True)
    with machine_lock(exclusive=job.alone):
        started = time.monotonic()
        job.run()
    write_receipt(job)
    print(f"done in {time.monotonic() - started:.2f} s", flush=True)


@contextmanager
def machine_lock(*, exclusive: bool) -> Iterator[None]:
    """Hold the readers-writer lock that this output folder's jobs on this machine share.

    A job that measures CPU times takes the lock exclusively, and every other job takes it shared.
    The timing rule also asks Snakemake for every core, but ``--jobs`` and ``--set-threads`` can
    override that. Jobs pass through a second lock, a turnstile, so that later jobs cannot starve
    one that waits for exclusive access.
    """
    folder, host = Path(".snakemake/machine-locks"), socket.gethostname()
    folder.mkdir(parents=True, exist_ok=True)
    with (
        (folder / f"{host}.turnstile").open("a+") as turnstile,
        (folder / f"{host}.lock").open("a+") as lock,
    ):
        with suppress(OSError):  # on a file system without locks, only the scheduler isolates jobs
            fcntl.flock(turnstile, fcntl.LOCK_EX)
            fcntl.flock(lock, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH)
            fcntl.flock(turnstile, fcntl.LOCK_UN)
        yield


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a waiting client dies without a traceback
    delegate(WORKER_MODULE)
    supervisor.fork()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main()
