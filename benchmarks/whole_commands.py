"""Benchmarks of the wall time and memory of whole `dtrw` commands.

Each public function yields rows for the table that `main.py` prints. Some compare this checkout
with the first release, which is extracted from git's history.
"""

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
    """Time the commands that should respond at once: the help, and one small solve."""
    for words, target in (("--help", 0.3), ("solve --alpha 0.7 --t 0.5", 1)):
        (elapsed,) = seconds(partial(subprocess.run, [*DTRW, *words.split()], check=True, **QUIET))
        yield Row(f"`dtrw {words}`, seconds", elapsed, "", target)


def sweep() -> Iterator[Row]:
    """Compare a sweep of 60 cheap points with one of 3, each without cached results."""
    with tempfile.TemporaryDirectory() as folder:
        calls = []
        for points in (60, 3):
            alphas = np.linspace(0.31, 0.9, points).round(2).tolist()
            file = Path(folder, f"sweep{points}.yaml")
            file.write_text(f"times: [0.5, 1]\nobservables: [variance]\nsweep: {{alpha: {alphas}}}")
            calls.append(partial(_run_uncached, ROOT, "run", file))
        many, few = seconds(*calls, rounds=3)
    yield Row(
        "a sweep of 60 cheap points over one of 3", many / few, f"{span(many)}; {span(few)}", 1.5
    )


def experiment() -> Iterator[Row]:
    """Time an example experiment against the first release, once its kernels are compiled."""
    with _first_release() as release:
        example = "config/examples/harmonic-trap.yaml"
        calls = [partial(_run_uncached, root, "run", root / example) for root in (ROOT, release)]
        seconds(*calls, rounds=1)
        yield _ratio_to_release("`dtrw run harmonic-trap.yaml`, warm", *seconds(*calls), 0.5)


def workflow() -> Iterator[Row]:
    """Time the replication with no cached results or kernels, then a rerun, then a quick run."""
    with _first_release() as release, tempfile.TemporaryDirectory() as folder:
        current, released = (
            _process_options(root, Path(folder, str(n))) for n, root in enumerate([ROOT, release])
        )
        (elapsed, largest, total), (baseline, _, _) = (
            _monitor(psutil.Popen([*DTRW, "reproduce"], **options))
            for options in (current, released)
        )
        yield _ratio_to_release("`dtrw reproduce` from nothing", elapsed, baseline, 0.7)
        detail = f"all together, counting shared pages again: {total / 2**30:.2f}"
        yield Row("its largest process, GiB", largest / 2**30, detail, 1)
        (again,) = seconds(partial(subprocess.run, [*DTRW, "reproduce"], check=True, **current))
        yield Row("`dtrw reproduce` with nothing to do, seconds", again, "", 3)
        quick = partial(subprocess.run, [*DTRW, "reproduce", "--quick"], check=True)
        elapsed, baseline = seconds(partial(quick, **current), partial(quick, **released), rounds=1)
        yield _ratio_to_release("`dtrw reproduce --quick` after it", elapsed, baseline, 0.5)


def _ratio_to_release(what: str, elapsed: float, baseline: float, at_most: float) -> Row:
    return Row(
        f"{what}, over {RELEASE}", elapsed / baseline, f"{span(elapsed)}; {span(baseline)}", at_most
    )


@contextmanager
def _first_release() -> Iterator[Path]:
    """Yield a temporary checkout of the first release, which runs on this same environment."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def _process_options(root: Path, folder: Path) -> dict:
    """Create ``folder``, and return the options that run the checkout ``root`` in it.

    Numba's cache is placed in the folder too, so no kernel is compiled beforehand.
    """
    folder.mkdir()
    variables = {"PYTHONPATH": str(root / "src"), "NUMBA_CACHE_DIR": str(folder / "cache")}
    return {"cwd": folder, "env": os.environ | variables, **QUIET}


def _run_uncached(root: Path, *words: object) -> None:
    """Run a `dtrw` command of the checkout ``root`` in an empty temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"PYTHONPATH": str(root / "src")}
        subprocess.run([*DTRW, *words], cwd=folder, env=variables, check=True, **QUIET)


def _monitor(process: psutil.Popen) -> tuple[float, int, int]:
    """Wait for a process, and sample the resident memory of it and its descendants at 4 Hz.

    Returns:
        The wall time in seconds, and the peak bytes of the largest process and of all together.
    """
    started, largest, total = time.perf_counter(), 0, 0
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [
                each.memory_info().rss for each in [process, *process.children(recursive=True)]
            ]
            largest, total = max(largest, *sizes), max(total, sum(sizes))
        time.sleep(0.25)
    if process.returncode:
        raise RuntimeError("dtrw reproduce failed")
    return time.perf_counter() - started, largest, total
