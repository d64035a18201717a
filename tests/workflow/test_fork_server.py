"""Jobs that run in the fork server, or in batches, behave like jobs in their own processes."""

import os
import re
import signal
import subprocess
import sys

import nbformat
import psutil
import pytest
from commands import DTRW, rewritten, run, stamps, wait_for

from dtrw.workflow import fork_server
from dtrw.workflow.fork_client import SOCKET_VARIABLE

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
    from dtrw.workflow.fork_client import delegate
    delegate("task")
    main()
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Run a fork server that can import `TASK`, and provide that folder and the socket's path."""
    folder = tmp_path_factory.mktemp("served")
    (folder / "task.py").write_text(TASK)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder))
        with fork_server.running([], has_timings=False):
            socket = os.environ.pop(SOCKET_VARIABLE)
            yield folder, socket


def start(folder, socket, word):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    variables = os.environ | {"GIVEN": "é", SOCKET_VARIABLE: socket}
    return subprocess.Popen([sys.executable, "task.py", word], cwd=folder, env=variables, **pipes)


@pytest.mark.parametrize(("word", "status"), [("0", 0), ("3", 3), ("die", -signal.SIGKILL)])
@pytest.mark.parametrize("is_served", [True, False])
def test_a_job_keeps_its_streams_directory_environment_and_exit_status(
    server, word, status, is_served
):
    folder, socket = server
    with start(folder, socket if is_served else str(folder / "gone"), word) as process:
        parent, *rest = process.communicate("fed")[0].split()
    assert (process.returncode, rest) == (status, [str(folder), "é", "fed"])
    assert (int(parent) != os.getpid()) == (is_served and sys.platform == "linux")


def test_a_forked_child_exits_when_its_client_is_killed(server):
    with start(*server, "sleep") as process:
        process.stdin.close()
        process.stdout.readline()
        fork = int(process.stdout.readline())
        process.kill()
    wait_for(lambda: not psutil.pid_exists(fork), seconds=30)


def experiment_that_ends_with(code, folder):
    """Write an experiment whose notebook has `code` as a last cell, and return its file's name."""
    (folder / "one.yaml").write_text("problem: {alpha: 0.7}\ntimes: [0.5]\nnotebooks: notebooks")
    run("copy", "notebooks", cwd=folder)
    notebook = nbformat.read(path := folder / "notebooks/experiment.ipynb", 4)
    notebook.cells.append(nbformat.v4.new_code_cell(code))
    nbformat.write(notebook, path)
    return "one.yaml"


@pytest.mark.slow
def test_files_that_a_notebook_leaves_open_are_flushed(tmp_path):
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
def test_batched_results_equal_those_of_single_jobs_and_are_cached_separately(tmp_path):
    def sweep(points, *words):
        alphas = [number / 20 for number in range(5, 5 + points)]
        (tmp_path / "s.yaml").write_text(f"times: [0.5]\nsweep: {{alpha: {alphas}}}")
        return run("run", "s.yaml", *words, cwd=tmp_path).stdout

    sweep(10, "--", "--dry-run")
    assert not stamps(tmp_path, "*.npz")
    assert re.search("Computing 10 quick results together\n0 of 1 jobs", sweep(10))
    before, batched = (
        stamps(tmp_path, "*.npz"),
        {p: p.read_bytes() for p in tmp_path.rglob("*.npz")},
    )
    sweep(11)
    assert len(rewritten(before, stamps(tmp_path, "*.npz"))) == 1
    sweep(11, "--", "--forceall")
    assert len(rewritten(before, stamps(tmp_path, "*.npz"))) == 11
    assert all(path.read_bytes() == content for path, content in batched.items())
