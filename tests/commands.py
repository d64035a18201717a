"""Running dtrw as a user does."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DTRW = [sys.executable, "-m", "dtrw"]
UNDER_A_SPACE = "--force-use-threads"  # what the manual adds for such a path to Python


def run(*words, cwd, command=DTRW, check=True, **environment):
    """The finished process, with standard output and error together in `stdout`."""
    done = subprocess.run(
        [*command, *map(str, words)],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1200,
    )
    assert not check or done.returncode == 0, done.stdout
    return done


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def stamps(folder, pattern="*"):
    """When each file was last written."""
    files = (path for path in folder.rglob(pattern) if path.is_file())
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in files}


def rewritten(before, after):
    return {name for name, stamp in after.items() if before.get(name) != stamp}


def copy_of_the_checkout(folder):
    """Use it with `PYTHONPATH=folder / "src"`."""
    for name in ("src", "workflow", "notebooks", "config"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def manuals_rules():
    """The module's Snakefile and the new figure's rule, as the manual prints them."""
    text = (ROOT / "docs/extending.md").read_text()
    return re.findall(r"```snakemake\n(.*?)```", text, flags=re.DOTALL)
