"""Helpers for tests that run dtrw in a subprocess, and check which files it writes."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DTRW = [sys.executable, "-m", "dtrw"]
FORCE_THREADS = "--force-use-threads"  # Snakemake needs it if the path of Python has a space


def run(*words, cwd, command=DTRW, check=True, **environment):
    """Run a command with extra environment variables, and return the completed process.

    Its `stdout` includes standard error. With `check`, the exit status must be 0.
    """
    process = subprocess.run(
        [*command, *map(str, words)],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1200,
    )
    assert not check or process.returncode == 0, process.stdout
    return process


def wait_for(condition, seconds=300):
    """Poll a function until it returns a true value, and return that value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out after {seconds} s"
        time.sleep(0.05)
    return value


def stamps(folder, pattern="*"):
    """Return the modification time of each matching file under a folder, by relative path."""
    files = (path for path in folder.rglob(pattern) if path.is_file())
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in files}


def rewritten(before, after):
    """Return the files that were created or modified between two calls of `stamps`."""
    return {name for name, stamp in after.items() if before.get(name) != stamp}


def copy_of_the_checkout(folder):
    """Copy the package and its workflow into a folder. Run it with `PYTHONPATH=folder / "src"`."""
    for name in ("src", "workflow", "notebooks", "config"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def documented_rules():
    """Return the Snakemake examples in docs/extending.md: a Snakefile, and a new figure's rule."""
    text = (ROOT / "docs/extending.md").read_text()
    return re.findall(r"```snakemake\n(.*?)```", text, flags=re.DOTALL)
