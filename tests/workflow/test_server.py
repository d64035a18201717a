"""Jobs that are forked from a server, or grouped, behave as those in processes of their own."""

import os
import re
import signal
import subprocess
import sys

import nbformat
import psutil
import pytest
from commands import DTRW, rewritten, run, stamps, wait_for

from dtrw.workflow.client import SERVER
from dtrw.workflow.server import serving

pytestmark = [pytest.mark.workflow, pytest.mark.xdist_group("server")]

TASK = """
import os, signal, sys, time

def main():
    print(os.getppid(), os.getcwd(), os.environ["GIVEN"], sys.stdin.read(), flush=True)
    if sys.argv[1] == "sleep":
        print(os.getpid(), flush=True)
        time.sleep(300)
    if sys.argv[1] == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    sys.exit(int(sys.argv[1]))

if __name__ == "__main__":
    from dtrw.workflow.client import delegate
    delegate("task")
    main()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "task.py").write_text(TASK)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder))
        with serving([], times_jobs=False):
            socket = os.environ.pop(SERVER)
            yield folder, socket


def start(folder, socket, word):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    variables = os.environ | {"GIVEN": "é", SERVER: socket}
    return subprocess.Popen([sys.executable, "task.py", word], cwd=folder, env=variables, **pipes)


@pytest.mark.parametrize(("word", "status"), [("0", 0), ("3", 3), ("die", -signal.SIGKILL)])
@pytest.mark.parametrize("is_served", [True, False])
def test_a_job_has_its_own_surroundings_and_ending(folder, word, status, is_served):
    place, socket = folder
    with start(place, socket if is_served else str(place / "gone"), word) as process:
        parent, *rest = process.communicate("fed")[0].split()
    assert (process.returncode, rest) == (status, [str(place), "é", "fed"])
    assert (int(parent) != os.getpid()) == (is_served and sys.platform == "linux")


def test_a_fork_ends_with_its_job(folder):
    with start(*folder, "sleep") as process:
        process.stdin.close()
        process.stdout.readline()
        fork = int(process.stdout.readline())
        process.kill()
    wait_for(lambda: not psutil.pid_exists(fork), seconds=30)


def experiment_that_ends_with(code, folder):
    (folder / "one.yaml").write_text("problem: {alpha: 0.7}\ntimes: [0.5]\nnotebooks: notebooks")
    run("copy", "notebooks", cwd=folder)
    notebook = nbformat.read(path := folder / "notebooks/experiment.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(code))
    nbformat.write(notebook, path)
    return "one.yaml"


@pytest.mark.slow
def test_a_notebook_keeps_what_it_left_unflushed(tmp_path):
    code = "kept = open('kept', 'w'); kept.write('all')"
    run("run", experiment_that_ends_with(code, tmp_path), cwd=tmp_path)
    assert (tmp_path / "kept").read_text() == "all"


@pytest.mark.slow
def test_no_process_outlives_a_run_that_is_killed_in_a_notebook(tmp_path):
    file = experiment_that_ends_with("import time; Path('in').touch(); time.sleep(300)", tmp_path)
    with psutil.Popen([*DTRW, "run", file], cwd=tmp_path) as launcher:
        wait_for((tmp_path / "in").exists)
        started = launcher.children(recursive=True)
        launcher.kill()
    _, alive = psutil.wait_procs(started, timeout=30)
    lingering = [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]
    for process in lingering:
        process.kill()
    assert not lingering


@pytest.mark.slow
def test_grouped_results_are_those_of_single_jobs_and_are_cached_one_by_one(tmp_path):
    def sweep(points, *words):
        alphas = [number / 20 for number in range(5, 5 + points)]
        (tmp_path / "s.yaml").write_text(f"times: [0.5]\nsweep: {{alpha: {alphas}}}")
        return run("run", "s.yaml", *words, cwd=tmp_path).stdout

    sweep(10, "--", "--dry-run")
    assert not stamps(tmp_path, "*.npz")
    assert re.search("Computing 10 quick results together\n0 of 1 jobs", sweep(10))
    before, grouped = (
        stamps(tmp_path, "*.npz"),
        {p: p.read_bytes() for p in tmp_path.rglob("*.npz")},
    )
    sweep(11)
    assert len(rewritten(before, stamps(tmp_path, "*.npz"))) == 1
    sweep(11, "--", "--forceall")
    assert len(rewritten(before, stamps(tmp_path, "*.npz"))) == 11
    assert all(path.read_bytes() == content for path, content in grouped.items())
