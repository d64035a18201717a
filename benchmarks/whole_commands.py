"""Wall time and memory of whole commands."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from clock import Row, seconds, span

ROOT, RELEASE = Path(__file__).resolve().parents[1], "ebe9550"
DTRW = [sys.executable, "-m", "dtrw"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def commands() -> Iterator[Row]:
    """The short commands."""
    for words, target in (("--help", 0.3), ("solve --alpha 0.7 --t 0.5", 1)):
        (spent,) = seconds(partial(subprocess.run, [*DTRW, *words.split()], check=True, **QUIET))
        yield Row(f"`dtrw {words}`, seconds", spent, "", target)


def sweep() -> Iterator[Row]:
    """Many cheap points against few, each from nothing."""
    with tempfile.TemporaryDirectory() as folder:
        calls = []
        for points in (60, 3):
            alphas = np.linspace(0.31, 0.9, points).round(2).tolist()
            file = Path(folder, f"sweep{points}.yaml")
            file.write_text(f"times: [0.5, 1]\nobservables: [variance]\nsweep: {{alpha: {alphas}}}")
            calls.append(partial(_afresh, ROOT, "run", file))
        many, few = seconds(*calls, rounds=3)
    yield Row(
        "a sweep of 60 cheap points over one of 3", many / few, f"{span(many)}; {span(few)}", 1.5
    )


def experiment() -> Iterator[Row]:
    """An example with its kernels compiled, beside the first release."""
    with _first_release() as release:
        example = "config/examples/harmonic-trap.yaml"
        calls = [partial(_afresh, root, "run", root / example) for root in (ROOT, release)]
        seconds(*calls, rounds=1)
        yield _over_the_release("`dtrw run harmonic-trap.yaml`, warm", *seconds(*calls), 0.5)


def workflow() -> Iterator[Row]:
    """The replication from nothing, not even compiled kernels; again; and the quick run."""
    with _first_release() as release, tempfile.TemporaryDirectory() as folder:
        ours, theirs = (
            _surroundings(root, Path(folder, str(n))) for n, root in enumerate([ROOT, release])
        )
        (spent, largest, total), (before, _, _) = (
            _watch(psutil.Popen([*DTRW, "reproduce"], **options)) for options in (ours, theirs)
        )
        yield _over_the_release("`dtrw reproduce` from nothing", spent, before, 0.7)
        detail = f"all together, counting shared pages again: {total / 2**30:.2f}"
        yield Row("its largest process, GiB", largest / 2**30, detail, 1)
        (again,) = seconds(partial(subprocess.run, [*DTRW, "reproduce"], check=True, **ours))
        yield Row("`dtrw reproduce` with nothing to do, seconds", again, "", 3)
        quick = partial(subprocess.run, [*DTRW, "reproduce", "--quick"], check=True)
        spent, before = seconds(partial(quick, **ours), partial(quick, **theirs), rounds=1)
        yield _over_the_release("`dtrw reproduce --quick` after it", spent, before, 0.5)


def _over_the_release(what: str, spent: float, before: float, at_most: float) -> Row:
    return Row(f"{what}, over {RELEASE}", spent / before, f"{span(spent)}; {span(before)}", at_most)


@contextmanager
def _first_release() -> Iterator[Path]:
    """Its files, from this repository's history. They run on the same libraries."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def _surroundings(root: Path, folder: Path) -> dict:
    """For running the code under ``root`` in a new folder, which also takes its kernels."""
    folder.mkdir()
    variables = {"PYTHONPATH": str(root / "src"), "NUMBA_CACHE_DIR": str(folder / "cache")}
    return {"cwd": folder, "env": os.environ | variables, **QUIET}


def _afresh(root: Path, *words: object) -> None:
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"PYTHONPATH": str(root / "src")}
        subprocess.run([*DTRW, *words], cwd=folder, env=variables, check=True, **QUIET)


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
