"""The process that runs one job, whose description comes on standard input."""

import json
import os
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path

from dtrw.workflow import environment, turns
from dtrw.workflow.job import Job

_UNWANTED = ("rfc3987_syntax", "black")
"""Optional extras of jsonschema and papermill that no job needs, and that take seconds to load."""


def main() -> None:
    """Run the job with its output in its log. Only the cause of a failure goes to the caller."""
    job = Job.parse(sys.stdin.read())
    caller = os.fdopen(os.dup(2), "w", buffering=1)
    if owner := os.environ.get(environment.OWNER):
        threading.Thread(target=_end_with, args=(int(owner),), daemon=True).start()
    environment.limit_libraries_to_one_thread()
    sys.modules.update(dict.fromkeys(_UNWANTED))  # type: ignore[arg-type]
    try:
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


def _end_with(owner: int) -> None:
    """Stop if the run that started this job is killed, rather than compete with the next run."""
    with suppress(ProcessLookupError):
        while True:
            os.kill(owner, 0)
            time.sleep(0.2)
    with suppress(OSError):
        os.write(2, b"ended, because the run that started this job is gone\n")
    os._exit(1)


if __name__ == "__main__":
    main()
