"""The process that runs jobs, whose descriptions come on standard input, one to a line."""

import json
import os
import signal
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path

from dtrw.workflow import environment, turns
from dtrw.workflow.client import delegate
from dtrw.workflow.job import Job


def main() -> None:
    """Run each job with its output in its log. Only the cause of a failure goes to the caller."""
    jobs = list(map(Job.parse, sys.stdin))
    caller = os.fdopen(os.dup(2), "w", buffering=1)
    if owner := os.environ.get(environment.OWNER):
        environment.end_with(int(owner))
    environment.set_up_libraries()
    try:
        for job in jobs:
            _run_logged(job)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        cause = str(error) or type(error).__name__
        log = Path(job.log).resolve()
        print(f"dtrw: step {job.rule} failed: {cause} (log: {log})".replace("\n", " "), file=caller)
        with suppress(OSError):
            traceback.print_exc()
        sys.exit(1)


def _run_logged(job: Job) -> None:
    with Path(job.log).open("w") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    print(f"{job.rule}: {job.outputs[0]}", json.dumps(job.parameters), flush=True)
    with turns.taking(alone=job.alone):
        began = time.monotonic()
        job.run()
    print(f"done in {time.monotonic() - began:.2f} s", flush=True)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    delegate("dtrw.workflow.worker")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    main()
