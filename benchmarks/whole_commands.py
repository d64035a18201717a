"""Wall time and memory of whole commands."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import psutil
from clock import Row, seconds

DTRW = [sys.executable, "-m", "dtrw"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def commands() -> Iterator[Row]:
    """The short commands."""
    for words, target in (("--help", 0.3), ("solve --alpha 0.7 --t 0.5", 1)):
        (spent,) = seconds(partial(subprocess.run, [*DTRW, *words.split()], check=True, **QUIET))
        yield Row(f"`dtrw {words}`, seconds", spent, "", target)


def workflow() -> Iterator[Row]:
    """The replication from nothing, not even compiled kernels; again; and the quick run."""
    with tempfile.TemporaryDirectory() as folder:
        options = {
            "cwd": folder,
            "env": os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"},
        } | QUIET
        spent, largest, total = _watch(psutil.Popen([*DTRW, "reproduce"], **options))
        yield Row("`dtrw reproduce` from nothing, seconds", spent, "compilation included", 180)
        yield Row(
            "its largest process, GiB", largest / 2**30, f"all together: {total / 2**30:.2f}", 1
        )
        reproduce = partial(subprocess.run, check=True, **options)
        (again,) = seconds(partial(reproduce, [*DTRW, "reproduce"]))
        yield Row("`dtrw reproduce` with nothing to do, seconds", again, "", 3)
        (quick,) = seconds(partial(reproduce, [*DTRW, "reproduce", "--quick"]), rounds=1)
        yield Row("`dtrw reproduce --quick`, seconds", quick, "", 60)


def _watch(process: psutil.Popen) -> tuple[float, int, int]:
    """Wall time, and the peak resident memory of one process and of all, sampled at 4 Hz."""
    began, largest, total = time.perf_counter(), 0, 0
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [
                each.memory_info().rss for each in [process, *process.children(recursive=True)]
            ]
            largest, total = max(largest, *sizes), max(total, sum(sizes))
        time.sleep(0.25)
    if process.returncode:
        raise RuntimeError("dtrw reproduce failed")
    return time.perf_counter() - began, largest, total
