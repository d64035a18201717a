"""Run one job: ``step.py THREADS LOG [NOTEBOOK]``, with its description on standard input."""

import json
import os
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path


def end_with(owner: int) -> None:
    """Stop if the run that started this job is killed, rather than compete with the next run."""
    with suppress(ProcessLookupError):
        while True:
            os.kill(owner, 0)
            time.sleep(0.2)
    os._exit(1)


def main(threads: str, log: str, notebook: str | None = None) -> None:
    spec, began = json.load(sys.stdin), time.monotonic()
    job = f"{spec['rule']}: {spec['outputs'][0]}"
    terminal = os.fdopen(os.dup(2), "w", buffering=1)
    print(f"  {job}", file=terminal)
    if owner := os.environ.get("DTRW_OWNER"):
        threading.Thread(target=end_with, args=(int(owner),), daemon=True).start()
    # Threads come from the job alone. One for BLAS also keeps the order of its sums fixed.
    os.environ.update(NUMBA_NUM_THREADS=threads, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    # Optional extras of jsonschema and papermill that no job needs, and that take seconds to load.
    sys.modules.update(dict.fromkeys(["rfc3987_syntax", "black"]))
    try:
        with Path(log).open("w") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        from dtrw.workflow.step import Step

        print(job, json.dumps(spec["parameters"]), flush=True)
        Step(spec, int(threads), notebook).run()
        print(f"done in {time.monotonic() - began:.2f} s", flush=True)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        print(
            f"dtrw: step {spec['rule']} failed: {error} (log: {Path(log).resolve()})", file=terminal
        )
        with suppress(OSError):
            traceback.print_exc()
        sys.exit(1)


if __name__ == "__main__":
    main(*sys.argv[1:])
